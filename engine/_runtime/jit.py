"""The one home of the Numba options.

Kernels are compiled without Numba's reference counting. They therefore cannot allocate, and passing
tuples of arrays from call to call costs nothing.
"""

import inspect
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core.typing.templates import AttributeTemplate, infer_getattr, make_overload_method_template
from numba.extending import overload, register_jitable

from .cache import attach_cache
from .errors import SpanflowError
from .pipeline import KernelPipeline, ShortLoopPipeline, StepPipeline
from .types import Compiler

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": KernelPipeline}
_INLINE = {**_OPTIONS, "forceinline": True, "pipeline_class": StepPipeline}
_METHODS: dict[str, Compiler] = {}  # of all interfaces, by name

# A cast to an unsigned index. Numba makes every signed index pay for Python's negative indexing.
index: Callable[[Any], Any] = numba.uint32
# A cast that stops unsigned values from mixing with signed ones, which Numba would turn into floats.
signed: Callable[[Any], int] = numba.int64


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, cached on disk, and releasing the GIL."""
    return _compiled(function, _OPTIONS)


def small_kernel(function: F) -> F:
    """A kernel that small problems need, and that is therefore made quick to compile."""
    return _compiled(function, _OPTIONS | {"pipeline_class": ShortLoopPipeline})


def allocating_kernel(function: F) -> F:
    """A kernel with reference counting, for a loop over whole problems that must make arrays without Python."""
    return _compiled(function, _OPTIONS | {"_nrt": True})


def _compiled(function: F, options: dict[str, Any]) -> F:
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse)
    dispatcher = numba.njit(nogil=True, **options)(function)
    attach_cache(dispatcher, function)
    return cast(F, dispatcher)


def _refuse(*_: object) -> NoReturn:
    """Kernels rely on the widths and the wrapping of machine integers, so as plain Python they would answer wrongly."""
    raise SpanflowError("spanflow's kernels must be compiled; unset NUMBA_DISABLE_JIT")


def step(function: F) -> F:
    """Let kernels call a function. It is inlined there, and stays plain Python elsewhere."""
    return cast(F, register_jitable(**_INLINE)(function))


def allocating_step(function: F) -> F:
    """A function that makes arrays. It is plain Python, but allocating kernels and users' own can call it too."""
    return cast(F, register_jitable(_nrt=True, error_model="numpy")(function))


def is_compiled(function: object) -> bool:
    """Whether a user's function has been through `numba.njit`."""
    return hasattr(function, "py_func")


def slicing_step(function: F) -> F:
    """A step that returns a slice. Without reference counts, Numba allows that only if it pastes the code in."""
    return cast(F, numba.njit(inline="always")(function))


def interface(protocol: C) -> C:
    """Let kernels call a protocol's methods on any named tuple that defines them.

    The tuple's class selects the code at compile time, so a variant costs nothing when it runs and
    is compiled only if it is used.
    """
    for name, method in vars(protocol).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _dispatch_by_class(name, method)
    return protocol


def if_defined(declared: F) -> F:
    """Let kernels call the method of this name on a named tuple, if it has one. Otherwise they run this function."""

    def choose(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, declared.__name__, declared)

    choose.__signature__ = inspect.signature(declared)  # type: ignore[attr-defined]
    overload(declared, jit_options=_INLINE, strict=False)(choose)
    return declared


@infer_getattr
class _MethodsOfVariants(AttributeTemplate):  # type: ignore[misc]
    """Numba's `overload_method` would claim a name on all named tuples, and hide other people's fields of that name."""

    key = numba.types.BaseNamedTuple

    def generic_resolve(self, kind: Compiler, name: str) -> Compiler:
        is_method = name in _METHODS and inspect.isfunction(getattr(kind.instance_class, name, None))
        return _METHODS[name](self.context).resolve(kind, name) if is_method else None


def _dispatch_by_class(name: str, declared: Callable[..., Any]) -> None:
    def choose(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    choose.__signature__ = inspect.signature(declared)  # type: ignore[attr-defined]
    overload(choose, jit_options=_INLINE, strict=False)(choose)
    _METHODS[name] = make_overload_method_template(numba.types.BaseNamedTuple, name, choose, inline="never")
