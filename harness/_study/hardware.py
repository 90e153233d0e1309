"""The processor's own counts of instructions and cache misses, where Linux offers them."""

import contextlib
import ctypes
import os
import platform
import struct
import sys
from collections.abc import Iterator

EVENTS = {"instructions": 1, "cache_misses": 3}  # their numbers in `perf_event_open`
SYSTEM_CALL = {"x86_64": 298, "aarch64": 241}
INHERITED, WITHOUT_KERNEL, WITHOUT_HYPERVISOR = 1 << 1, 1 << 5, 1 << 6


def _opened(event: int) -> int:
    """A file descriptor that counts from now on, or -1."""
    if sys.platform != "linux" or platform.machine() not in SYSTEM_CALL:
        return -1
    flags = INHERITED | WITHOUT_KERNEL | WITHOUT_HYPERVISOR
    attributes = ctypes.create_string_buffer(struct.pack("IIQQQQQ", 0, 64, event, 0, 0, 0, flags), 64)
    arguments = map(ctypes.c_long, (0, -1, -1, 0))  # this thread, on any core, in no group
    return int(
        ctypes.CDLL(None).syscall(ctypes.c_long(SYSTEM_CALL[platform.machine()]), attributes, *arguments)
    )


@contextlib.contextmanager
def counting() -> Iterator[dict[str, int]]:
    """The dict gets its counts at the end. It stays empty where the machine offers none."""
    counts: dict[str, int] = {}
    files = {name: file for name, event in EVENTS.items() if (file := _opened(event)) >= 0}
    try:
        yield counts
    finally:
        for name, file in files.items():
            counts |= {name: count} if (count := int.from_bytes(os.read(file, 8), sys.byteorder)) else {}
            os.close(file)
