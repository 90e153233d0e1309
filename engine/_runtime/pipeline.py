"""Compile with less waste, which shortens the first call on a machine.

Numba optimises every function that it meets and turns it into machine code, and then does so again in each caller. A
step only ever runs inside a kernel, so here it is left as it was lowered, for that kernel's own optimisation.

This needs private parts of Numba. With a version that it has not been tested on, Numba's own pipeline is used.
"""

import contextlib
import gc
from collections.abc import Iterator
from typing import ClassVar

import numba
from numba.core.compiler import Compiler as StandardPipeline

from .types import Compiler, Record

_TESTED = numba.version_info.short == (0, 68)
_FOR_ALLOCATING = (
    "InlineClosureLikes",
    "NopythonRewrites",
    "WithLifting",
)  # comprehensions, array expressions, `with`


@contextlib.contextmanager
def _without_collector() -> Iterator[None]:
    """It would go through the compiler's many objects again and again, and find little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class KernelPipeline(StandardPipeline):  # type: ignore[misc]
    tuning: ClassVar[Record] = {}

    def __init__(self, *arguments: Compiler) -> None:
        with _without_collector():  # the first one imports most of Numba
            super().__init__(*arguments)

    def compile_extra(self, function: Compiler) -> Compiler:
        with _without_collector():
            if _TESTED:
                self.state.library = self._library(function.__qualname__)
            return super().compile_extra(function)

    def define_pipelines(self) -> Compiler:
        pipelines = super().define_pipelines()
        if _TESTED and not self.state.flags.nrt:
            for each in pipelines:
                each.passes = [stage for stage in each.passes if stage[0].__name__ not in _FOR_ALLOCATING]
        return pipelines

    def _library(self, name: str) -> Compiler:
        library = self.state.targetctx.codegen().create_library(name)
        library.enable_object_caching()
        codegen = library.codegen

        def optimise() -> None:
            """Numba goes over each function, and then twice over the module, to be rid of reference counts."""
            passes, builder = codegen._module_pass_manager(**self.tuning)
            passes.run(library._final_module, builder)

        if not self.state.flags.nrt:
            library._optimize_functions = lambda module: setattr(module, "data_layout", codegen._data_layout)
            library._optimize_final_module = optimise
        return library


class ShortLoopPipeline(KernelPipeline):
    """Vector and unrolled copies of a loop are most of the compiler's work, and do not pay on a few dozen turns."""

    tuning: ClassVar[Record] = {"opt": 1, "loop_vectorize": False, "slp_vectorize": False}


class StepPipeline(KernelPipeline):
    def compile_extra(self, function: Compiler) -> Compiler:
        if not _TESTED:
            return super().compile_extra(function)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers find the code by its entry point, which is never called itself.
        described = result.fndesc
        entry = numba._dynfunc.make_function(
            described.lookup_module(), described.qualname, "", 0, result.environment, ()
        )
        result.target_context.insert_user_function(entry, described, [result.library])
        return result._replace(entry_point=entry)

    def _library(self, name: str) -> Compiler:
        library = super()._library(name)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        return library
