"""The few machine operations that Numba does not offer."""

import ctypes
import platform
import sys
import time
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, overload, type_callable

from .types import Array, Compiler, Scalar


def plus(left: Scalar, right: Scalar) -> Scalar:
    """The sum in the width of `left`, wrapping around. Numba's `+` widens, and may not overflow."""
    return left + right


def minus(left: Scalar, right: Scalar) -> Scalar:
    """The difference in the width of `left`, wrapping around."""
    return left - right


def _in_width_of_left(function: Callable[..., Scalar], for_integers: str, for_floats: str) -> None:
    """These two are in every inner loop. An overload of them would be compiled anew for each type, which takes time."""
    type_callable(function)(
        lambda context: lambda left, right: types.unliteral(left)(*[types.unliteral(left)] * 2)
    )

    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        return getattr(builder, for_floats if isinstance(signature.args[0], types.Float) else for_integers)(
            *values
        )

    lower_builtin(function, types.Number, types.Number)(generate)


_in_width_of_left(plus, "add", "fadd")
_in_width_of_left(minus, "sub", "fsub")


def ticks() -> int:
    """A clock of unknown rate that is cheap to read."""
    return time.perf_counter_ns()


def _cycle_counter(context: Compiler) -> Compiler:
    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        if platform.machine().lower() in ("x86_64", "amd64"):
            name, width = "llvm.readcyclecounter", 64
        else:  # on ARM that counter is closed to user programs, so C's own clock stands in
            name, width = "clock", 8 * ctypes.sizeof(ctypes.c_long)
        kind = ir.FunctionType(ir.IntType(width), [])
        ticks = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
        return builder.zext(ticks, ir.IntType(64))

    return types.int64(), generate


def word_at(text: Array, at: int) -> Scalar:
    """Eight bytes as one unsigned number, the first of them lowest."""
    return np.uint64(int.from_bytes(text[at : at + 8].tobytes(), "little"))


def _unaligned_load(context: Compiler, text: Compiler, at: Compiler) -> Compiler:
    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        start = builder.gep(context.make_array(text)(context, builder, values[0]).data, [values[1]])
        word = builder.load(builder.bitcast(start, ir.IntType(64).as_pointer()), align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return types.uint64(text, types.int64), generate


def prefetch(array: Array, place: Scalar) -> None:
    """Ask for an entry of a contiguous array, counted in one dimension, to be brought into the cache."""


def _prefetch_hint(context: Compiler, array: Compiler, place: Compiler) -> Compiler:
    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        start = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            hint, [builder.bitcast(start, byte), number(0), number(3), number(1)]
        )  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set."""
    return (bits & -bits).bit_length() - 1


def call_address(address: int, x: float, arc: Scalar) -> float:
    """Call a C function of a double and a 64-bit integer. An address, unlike a function, leaves kernels cacheable."""
    return float(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64)(address)(x, arc))


def _indirect_call(context: Compiler, address: Compiler, x: Compiler, arc: Compiler) -> Compiler:
    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), ir.IntType(64)])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.float64(types.int64, types.float64, types.int64), generate


_trailing_zeros = intrinsic(
    lambda context, bits: (
        bits(bits),
        lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0)),
    )
)
_hint = intrinsic(_prefetch_hint)
_call = intrinsic(_indirect_call)
_load_word = intrinsic(_unaligned_load)
_read_counter = intrinsic(_cycle_counter)
INLINED = {"strict": False, "jit_options": {"forceinline": True, "_nrt": False}}
overload(ticks, **INLINED)(lambda: lambda: _read_counter())
overload(word_at, **INLINED)(lambda text, at: lambda text, at: _load_word(text, at))
overload(call_address, **INLINED)(lambda address, x, arc: lambda address, x, arc: _call(address, x, arc))
overload(prefetch, **INLINED)(lambda array, place: lambda array, place: _hint(array, place))
overload(lowest_bit, **INLINED)(lambda bits: lambda bits: _trailing_zeros(bits))
