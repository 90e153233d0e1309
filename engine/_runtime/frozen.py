"""A user's class, with a copy of all the code and constants that it reaches.

Numba fixes a global's value when it compiles, and keeps the result. If it compiled the user's own functions, an edit
to a helper or a constant would go unnoticed. So it gets copies, which nothing can change, and the copied class has
their digest in its name. That name is part of every kernel's key, in memory and on disk. The copies also travel to
workers whole.
"""

import collections
import dis
import enum
import functools
import hashlib
import inspect
import pickle
import sys
import sysconfig
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .jit import step
from .types import Record

LIBRARIES = "spanflow", "numba", "numpy", "llvmlite"
PLAIN = type(None), bool, int, float, complex, str, bytes, np.generic, np.dtype, range
_lock = threading.RLock()


def is_record_class(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, tuple) and hasattr(item, "_fields")


def is_own_variant(item: object) -> bool:
    """Whether it is a tree or a pricing rule from outside spanflow."""
    return (
        is_record_class(item)
        and hasattr(item, "allocate")
        and (hasattr(item, "_digest") or not _is_library(item))
    )


def frozen(kind: Any) -> Any:
    """The copy of a named tuple's class. The same code and constants always give the same class."""
    if "_digest" in vars(kind):
        return kind
    copier = Copier()
    twin = copier.copy(kind, ())
    return _registered(twin, kind.__name__, copier.digest.hexdigest()[:16], copier.functions)


def _registered(twin: Any, title: str, digest: str, functions: list[Any]) -> Any:
    name = f"{title}_{digest}"
    with _lock:
        if name not in globals():
            twin.__name__ = twin.__qualname__ = name
            twin.__module__, twin._title, twin._digest = __name__, title, digest
            for function in functions:
                step(function)
            twin._functions, globals()[name] = functions, twin
        return globals()[name]


def for_travel(kind: Any) -> tuple[Any, tuple[bytes]]:
    """What a pickler stores in its place, for a machine that cannot import the user's file."""
    import cloudpickle

    twin, copier = frozen(kind), Copier()
    return _arrived, (
        cloudpickle.dumps((copier.copy_class(twin), twin._title, twin._digest, copier.functions)),
    )


@functools.cache
def _arrived(packed: bytes) -> Any:
    return _registered(*pickle.loads(packed))


def _is_library(item: Any) -> bool:
    name = item.__name__ if isinstance(item, types.ModuleType) else getattr(item, "__module__", None) or ""
    package = name.partition(".")[0]
    if package in LIBRARIES:
        return name != __name__
    file = getattr(sys.modules.get(name), "__file__", None)
    is_standard = file is None or (
        file.startswith(sysconfig.get_path("stdlib")) and "site-packages" not in file
    )
    return package in sys.stdlib_module_names and is_standard


@functools.cache
def library_digest() -> str:
    """Of the source of spanflow's solvers."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in "_checks", "_methods", "_model", "_runtime", "_solve", "_transforms":
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


class Copier:
    def __init__(self) -> None:
        self.digest, self.functions = hashlib.sha256(library_digest().encode()), list[Any]()
        self._copies: dict[object, Any] = {}

    def _note(self, *facts: object) -> None:
        self.digest.update(repr(facts).encode())

    def copy(self, item: Any, names: tuple[str, ...]) -> Any:
        """`names` are the attributes that the code in hand can ask for."""
        if hasattr(item, "py_func") and not _is_library(
            item.py_func
        ):  # Numba's cache of it could be stale too
            item = item.py_func
        if isinstance(item, enum.Enum):
            self._note(item.value)
        elif isinstance(item, PLAIN):
            self._note(type(item).__name__, item)
        elif isinstance(item, np.ndarray):
            self._note(item.dtype, item.shape, hashlib.sha256(item.tobytes()).digest())
            return item.copy()
        elif is_record_class(type(item)):
            return self.copy(type(item), names)(*(self.copy(each, names) for each in item))
        elif type(item) in (tuple, list):
            self._note(type(item), len(item))
            return type(item)(self.copy(each, names) for each in item)
        elif type(item) is dict:
            return {self.copy(key, names): self.copy(each, names) for key, each in item.items()}
        elif isinstance(item, classmethod | staticmethod):
            return type(item)(self.copy(item.__func__, names))
        elif (isinstance(item, types.ModuleType) or callable(item)) and _is_library(item):
            self._note(
                getattr(item, "__module__", ""), getattr(item, "__qualname__", getattr(item, "__name__", ""))
            )
        elif inspect.isfunction(item) or is_record_class(item):
            if item in self._copies:
                self._note("again", list(self._copies).index(item))
                return self._copies[item]
            return self._copy_function(item) if inspect.isfunction(item) else self.copy_class(item)
        elif isinstance(item, types.ModuleType):
            return self._copy_module(item, names)
        else:  # Numba can take little else. Its attributes may still be constants, and at worst it is compiled anew
            self._note(item, [repr(getattr(item, name, None)) for name in names])
        return item

    def _copy_module(self, module: types.ModuleType, names: tuple[str, ...]) -> types.ModuleType:
        if (module, names) not in self._copies:
            twin = self._copies[module, names] = types.ModuleType(f"copy of {module.__name__}")
            vars(twin).update(
                {name: self.copy(vars(module)[name], names) for name in names if name in vars(module)}
            )
        copied: types.ModuleType = self._copies[module, names]
        return copied

    def _copy_function(self, function: Any) -> Any:
        codes = list(_nested(function.__code__))
        names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
        used = [
            each.argval
            for code in codes
            for each in dis.get_instructions(code)
            if each.opname == "LOAD_GLOBAL"
        ]
        scope: Record = {"__builtins__": __builtins__, "__name__": __name__}
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        twin = self._copies[function] = types.FunctionType(
            function.__code__, scope, function.__name__, None, cells
        )
        self.functions.append(twin)
        for code in codes:
            constants = [
                sorted(map(repr, each)) if isinstance(each, frozenset) else each
                for each in code.co_consts
                if not isinstance(each, types.CodeType)
            ]
            self._note(code.co_code, code.co_names, code.co_varnames, code.co_argcount, constants)
        for name in (each for each in dict.fromkeys(used) if each in function.__globals__):
            scope[name] = self.copy(function.__globals__[name], names)
        for cell, given in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.copy(given.cell_contents, names)
        twin.__defaults__, twin.__kwdefaults__ = self.copy(
            (function.__defaults__, function.__kwdefaults__), names
        )
        twin.__qualname__ = (
            f"{function.__name__}_{self.digest.hexdigest()[:16]}"  # for the symbols of its machine code
        )
        return twin

    def copy_class(self, kind: Any) -> Any:
        twin: Any = collections.namedtuple(getattr(kind, "_title", kind.__name__), kind._fields)  # type: ignore[misc]
        self._copies[kind] = twin
        self._note(kind._fields)
        twin.__new__.__defaults__ = self.copy(kind.__new__.__defaults__, ())
        for name in sorted({name for base in kind.__mro__[:-2] for name in vars(base)} - set(kind._fields)):
            if not name.startswith("_"):
                self._note(name)
                setattr(twin, name, self.copy(inspect.getattr_static(kind, name), ()))
        return twin
