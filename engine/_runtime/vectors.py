"""Eight floats at a time, for the kernels that scan the rows of a matrix.

A vector is LLVM's generic type, which becomes whatever registers the processor has. These functions exist only inside
kernels. Numba's own loops would not do: they are not vectorised where they seek the place of a minimum.
"""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .jit import step
from .types import Compiler

LANES = 8
_DOUBLES, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("spanflow.vector")


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
vector = VectorType()


def padded(length: int) -> int:
    """The length of an array that whole vectors can cover."""
    return -(-length // LANES) * LANES


step(padded)


def _address(
    context: Compiler, builder: Compiler, kind: Compiler, array: Compiler, start: Compiler
) -> Compiler:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


def _repeated(builder: Compiler, number: Compiler) -> Compiler:
    first = builder.insert_element(ir.Constant(_DOUBLES, None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), [0] * LANES))


def _lower(builder: Compiler, left: Compiler, right: Compiler) -> Compiler:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _of_two(operation: Callable[[Compiler, Compiler, Compiler], Compiler]) -> Any:
    def typer(context: Compiler, left: Compiler, right: Compiler) -> Compiler:
        return vector(vector, vector), lambda context, builder, _, values: operation(builder, *values)

    return intrinsic(typer)


def _of_one(name: str) -> Any:
    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), values
        )

    return intrinsic(lambda context, values: (vector(vector), generate))


def _lanes_below(context: Compiler, left: Compiler, right: Compiler) -> Compiler:
    """A bit for each lane where `left < right`, with the first lane lowest."""

    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        bits = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES))
        return builder.zext(bits if sys.byteorder == "little" else builder.bitreverse(bits), ir.IntType(64))

    return types.int64(vector, vector), generate


def _repeat(context: Compiler, number: Compiler) -> Compiler:
    """The same number in every lane."""
    return vector(types.float64), lambda context, builder, _, values: _repeated(builder, values[0])


def _lane_numbers(context: Compiler) -> Compiler:
    return vector(), lambda *_: ir.Constant(_DOUBLES, list(map(float, range(LANES))))


def _load(context: Compiler, array: Compiler, start: Compiler) -> Compiler:
    """From a contiguous array, counted in one dimension. No bound is checked."""

    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        return builder.load(_address(context, builder, array, *values), align=8)

    return vector(array, types.int64), generate


def _load_before(context: Compiler, array: Compiler, start: Compiler, stop: Compiler) -> Compiler:
    """As `load`, but the lanes from the place `stop` on are not read, and hold zero."""

    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        address, count = _address(context, builder, array, *values[:2]), builder.sub(values[2], values[1])
        result = cgutils.alloca_once(builder, _DOUBLES)
        with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES)), likely=True) as (
            whole,
            part,
        ):
            with whole:
                builder.store(builder.load(address, align=8), result)
            with part:
                lanes = ir.Constant(_DOUBLES, list(map(float, range(LANES))))
                mask = builder.fcmp_ordered(
                    "<", lanes, _repeated(builder, builder.sitofp(count, ir.DoubleType()))
                )
                kind = ir.FunctionType(_DOUBLES, [address.type, _INDEX, mask.type, _DOUBLES])
                masked = cgutils.get_or_insert_function(
                    builder.module, kind, f"llvm.masked.load.v{LANES}f64.p0"
                )
                builder.store(
                    builder.call(masked, [address, _INDEX(8), mask, ir.Constant(_DOUBLES, None)]), result
                )
        return builder.load(result)

    return vector(array, types.int64, types.int64), generate


def _store(context: Compiler, array: Compiler, start: Compiler, values: Compiler) -> Compiler:
    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, vector), generate


def _where_less(
    context: Compiler, left: Compiler, right: Compiler, then: Compiler, other: Compiler
) -> Compiler:
    """`then` in the lanes where `left < right`, and `other` in the rest, also where one of them is NaN."""

    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return vector(vector, vector, vector, vector), generate


def _least(context: Compiler, values: Compiler) -> Compiler:
    """The least of the lanes."""

    def generate(context: Compiler, builder: Compiler, _: Compiler, values: Compiler) -> Compiler:
        folded, width = values[0], LANES
        while width > 1:
            width //= 2
            halves = (
                ir.Constant(ir.VectorType(_INDEX, width), list(range(at, at + width))) for at in (0, width)
            )
            folded = _lower(builder, *(builder.shuffle_vector(folded, folded, half) for half in halves))
        return builder.extract_element(folded, _INDEX(0))

    return types.float64(vector), generate


repeat, lane_numbers, least = intrinsic(_repeat), intrinsic(_lane_numbers), intrinsic(_least)
load, load_before, store = intrinsic(_load), intrinsic(_load_before), intrinsic(_store)
where_less, minimum = intrinsic(_where_less), _of_two(_lower)
add = _of_two(lambda builder, left, right: builder.fadd(left, right))
subtract = _of_two(lambda builder, left, right: builder.fsub(left, right))
multiply = _of_two(lambda builder, left, right: builder.fmul(left, right))
absolute, square_root = _of_one("fabs"), _of_one("sqrt")
lanes_below = intrinsic(_lanes_below)
