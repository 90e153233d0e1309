"""What travels between a client and its workers."""

import ctypes
import functools
import io
import os
import pickle
import platform
import threading
import time
from typing import Any

import cloudpickle
import numpy as np

from ..frozen import for_travel, is_own_variant
from ..types import Array
from .pools import is_pending

WORTH_NARROWING = 200  # entries
WORTH_AN_ARRAY = 50_000  # bytes
NARROW = [(np.iinfo(kind).min, np.iinfo(kind).max, kind) for kind in (np.int8, np.int16, np.int32)]
KEPT_SHARED = 8  # pools whose shared data a worker holds, in case their clients never came to drop it
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
RUNNING = "executing", "long-running"
MISSING = b""  # a worker's reply if it lacks the shared data

_shared: dict[str, object] = {}
_lock, _arriving = threading.Lock(), threading.local()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends integers in the fewest bytes that hold them, which is often a quarter of their own.

    Futures and delayed objects are set aside in `inputs`. Dask brings their values to the worker.
    """

    inputs: list[Any] | None = None

    def reducer_override(self, item: Any) -> Any:
        if type(item) is not np.ndarray:
            if is_own_variant(item):
                return for_travel(item)
            if self.inputs is not None and is_pending(item):
                self.inputs.append(item)
                return _input, (len(self.inputs) - 1,)
            return super().reducer_override(item)
        if item.ndim != 1 or len(item) < WORTH_NARROWING:
            return NotImplemented
        if item.strides == (0,) and item.dtype in (np.float64, np.int64):
            return np.broadcast_to, (item[0], len(item))
        if item.dtype.kind != "i" or item.itemsize == 1:
            return NotImplemented
        least, most = item.item(item.argmin()), item.item(item.argmax())
        for low, high, kind in NARROW:
            if low <= least and most <= high:
                content = (item[:1] if least == most else item).astype(kind)
                return _widened, (content.tobytes(), content.dtype.str, item.dtype.str, len(item))
        return NotImplemented


def _widened(content: bytes, narrow: str, wide: str, length: int) -> Array:
    array = np.empty(length, wide)
    array[:] = np.frombuffer(content, narrow)
    return array


def _input(number: int) -> Any:
    return _arriving.inputs[number]


def pack(item: object, inputs: list[Any] | None = None) -> bytes:
    stream = io.BytesIO()
    packer = _Packer(stream, pickle.HIGHEST_PROTOCOL)
    packer.inputs = inputs
    packer.dump(item)
    return stream.getvalue()


def uncopied(packed: bytes) -> bytes | Array:
    """Dask copies a task's bytes several times on their way, but passes an array's memory along."""
    return packed if len(packed) < WORTH_AN_ARRAY else np.frombuffer(packed, np.uint8)


def keep(token: str, packed: bytes | None) -> None:
    """Hold a pool's shared data, or drop it."""
    with _lock:
        if packed is None:
            _shared.pop(token, None)
        elif token not in _shared:
            _shared[token] = pickle.loads(packed)
            if len(_shared) > KEPT_SHARED:
                del _shared[next(iter(_shared))]


@functools.cache
def _keep_freed_memory() -> None:
    """Dask's nanny has glibc return freed memory at once, so each solve would fault all its arrays in
    again. This sets the two thresholds to the most that glibc would itself raise them to."""
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") and platform.libc_ver()[0] == "glibc":
        for parameter, size in (M_MMAP_THRESHOLD, 2**25), (M_TRIM_THRESHOLD, 2**26):
            ctypes.CDLL(None).mallopt(parameter, size)


def serve(token: str | None, packed_shared: bytes | None, packed_task: Any, *inputs: object) -> bytes:
    _keep_freed_memory()
    if token is not None and packed_shared is not None:
        keep(token, packed_shared)
    shared = _shared.get(token or "")
    if token is not None and shared is None:
        return MISSING
    _arriving.inputs = inputs
    try:
        task, argument = pickle.loads(packed_task)
    finally:
        del _arriving.inputs
    return pack(task(shared, argument))


def hold(key: bytes) -> None:
    """A task that takes no thread, and lasts until it is cancelled. An adaptive cluster retires no worker with one."""
    from distributed import get_worker, secede

    worker = get_worker()
    secede()
    while (
        worker.status.name in ("running", "paused")
        and getattr(worker.state.tasks.get(key.decode()), "state", "") in RUNNING
    ):
        time.sleep(0.1)


def doorman() -> Any:
    """The function that Dask calls. Being a local one, it travels as code, so it can run on a worker
    without spanflow and say so; and the scheduler needs no spanflow at all."""

    def spanflow_task(version: str, action: str | None, *arguments: object) -> Any:
        import importlib

        try:
            found = importlib.import_module("spanflow").__version__
        except Exception as error:
            return f"cannot import spanflow ({error})"
        if found != version:
            return f"has spanflow {found}"
        return action and getattr(importlib.import_module("spanflow._runtime.cluster.wire"), action)(
            *arguments
        )

    return spanflow_task
