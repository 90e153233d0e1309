"""The disk cache of compiled kernels.

Numba's own cache misses edits to a callee in another file, raises when no folder is writable, and
keeps an index that two processes can corrupt. This one stores each compiled signature in a file of
its own, named by a digest of all that went into it, so a file is either right or absent.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from .types import Compiler

_OWN_IMPORT = re.compile(rb"^from ((?:\.|spanflow)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_USER = None if sys.platform == "win32" else os.getuid()
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def _candidate_folders() -> Iterator[Path]:
    for variable in ("SPANFLOW_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "spanflow"
    with contextlib.suppress(RuntimeError):
        yield Path.home() / ".cache" / "spanflow"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"spanflow-{_USER or 0}"


@functools.cache
def cache_folder() -> Path | None:
    """The first usable folder. It holds code that will be run, so it must be the user's own."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            owned = _USER in (None, folder.stat().st_uid)
            if owned and os.access(folder, os.W_OK):
                return folder
    return None


@functools.cache
def _source(name: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's digest, and the modules of this package that it imports."""
    module = sys.modules[name]
    text = Path(getattr(module, "__file__", None) or "").read_bytes()
    imported = []
    for origin, members in _OWN_IMPORT.findall(text):
        base = importlib.util.resolve_name(origin.decode(), module.__package__)
        imported += [base, *(f"{base}.{member}" for member in re.findall(r"\w+", members.decode()))]
    return hashlib.sha256(text).digest(), tuple(each for each in imported if each in sys.modules)


def _source_digests(modules: list[str]) -> list[bytes]:
    seen = set(modules)
    for name in modules:  # grows as it is read
        fresh = set(_source(name)[1]) - seen
        seen |= fresh
        modules += fresh
    return [_source(name)[0] for name in sorted(seen)]


def _variant_modules(argument_types: Compiler) -> Iterator[str]:
    """The modules that define the named tuples among the arguments, whose methods get compiled in."""
    for each in argument_types:
        if isinstance(each, numba.types.BaseNamedTuple):
            yield each.instance_class.__module__
            yield from _variant_modules(each.types)


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        kept = "once; later runs reuse them" if cache_folder() else "each run, as no cache folder is writable"
        print(f"spanflow: compiling kernels for this machine ({kept})", file=sys.stderr, flush=True)


@functools.cache
def _give_up() -> None:
    warnings.warn(
        f"the kernel cache does not work with Numba {numba.__version__}, so kernels are compiled in each run; "
        "upgrade spanflow, or install an older Numba",
        stacklevel=2,
    )


@contextlib.contextmanager
def _unless_numba_changed() -> Iterator[None]:
    """The cache needs private parts of Numba, which a new version may move or drop."""
    try:
        yield
    except (AttributeError, ImportError, TypeError):
        _give_up()


def attach_cache(dispatcher: Compiler, function: Callable[..., object]) -> None:
    with _unless_numba_changed():
        _ = dispatcher._cache.load_overload
        dispatcher._cache = KernelCache(function)


class KernelCache:
    """What a Numba dispatcher expects of its cache, for one function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now: by the first call, the files may no longer be the ones that were imported.
        with contextlib.suppress(OSError):
            _source_digests([function.__module__])

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def _path(self, signature: Compiler, context: Compiler) -> Path | None:
        folder = cache_folder()
        try:
            sources = _source_digests([self._function.__module__, *_variant_modules(signature)])
        except OSError:  # defined at a prompt or in a notebook: there is no source to compare
            return None
        key = (
            self._function.__module__,
            str(signature),
            sources,
            context.codegen().magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            [getattr(numba.config, setting, None) for setting in _SETTINGS],
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        return folder and folder / f"{self._function.__name__}-{digest}.bin"

    def load_overload(self, signature: Compiler, context: Compiler) -> Compiler:
        with _unless_numba_changed():
            return self._load(signature, context)
        return None

    def save_overload(self, signature: Compiler, compiled: Compiler) -> None:
        with _unless_numba_changed():
            self._save(signature, compiled)

    def _load(self, signature: Compiler, context: Compiler) -> Compiler:
        path = self._path(signature, context)
        stored = b""
        if path is not None:
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
        payload = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != stored[:_CHECKSUM_BYTES]:
            _announce()
            return None
        importlib.import_module("numba.core.runtime").rtsys.initialize(context)
        return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def _save(self, signature: Compiler, compiled: Compiler) -> None:
        path = self._path(signature, compiled.target_context)
        if path is None or compiled.library.has_dynamic_globals:
            return
        payload = numba.core.serialize.dumps(compiled._reduce())
        with contextlib.suppress(OSError):  # a full disk costs a later compilation, not this solve
            with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            os.replace(file.name, path)

    def flush(self) -> None:
        """Nothing to drop: a stale file is never asked for."""
