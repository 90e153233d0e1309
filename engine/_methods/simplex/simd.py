"""Price several arcs at once, with one branch for them all.

The code is LLVM's generic vector type, which becomes whatever the processor has. Potentials are fetched by
plain loads, as gather instructions were slower. `mask_below` is the same thing in portable Python.
"""

import sys

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from ..._runtime.intrinsics import INLINED
from ..._runtime.jit import index, step
from ..._runtime.types import Array, Compiler, Scalar

VECTOR_LENGTH = 16  # 32-bit costs then fill one 512-bit register


@step
def mask_below(arcs: Scalar, potential: Array, start: int, bar: Scalar) -> int:
    """A bit for each of the arcs from `start` whose reduced cost is below `bar`."""
    mask = 0
    for element in range(VECTOR_LENGTH):
        mask |= int(arcs.reduced_cost(potential, index(start + element)) < bar) << element
    return mask


def mask_in_vectors(arcs: Scalar, potential: Array, start: int, bar: Scalar) -> int:
    """`mask_below` for the pure simplex's arcs."""
    return mask_below(arcs, potential, start, bar)


def _vector_code(
    context: Compiler,
    tail: Compiler,
    head: Compiler,
    cost: Compiler,
    potential: Compiler,
    start: Compiler,
    bar: Compiler,
) -> Compiler:
    def generate(context: Compiler, builder: Compiler, signature: Compiler, values: Compiler) -> Compiler:
        tail, head, cost, potential = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], values[:4], strict=True)
        )
        start, bar = values[4:]
        vector, word = ir.VectorType(bar.type, VECTOR_LENGTH), ir.IntType(64)

        def by_element(entry: Compiler) -> Compiler:
            vector_of = ir.Constant(vector, None)
            for element in range(VECTOR_LENGTH):
                vector_of = builder.insert_element(
                    vector_of, entry(builder.add(start, word(element))), word(element)
                )
            return vector_of

        def at(array: Compiler, place: Compiler) -> Compiler:
            return builder.load(builder.gep(array, [builder.zext(place, word)]))

        costs = builder.load(builder.bitcast(builder.gep(cost, [start]), vector.as_pointer()), align=4)
        reduced = builder.sub(costs, by_element(lambda arc: at(potential, at(tail, arc))))
        reduced = builder.add(reduced, by_element(lambda arc: at(potential, at(head, arc))))
        is_below = builder.icmp_signed("<", reduced, by_element(lambda _: bar))
        return builder.zext(builder.bitcast(is_below, ir.IntType(VECTOR_LENGTH)), word)

    return types.int64(tail, head, cost, potential, types.int64, cost.dtype), generate


_vectors = intrinsic(_vector_code)
if sys.byteorder == "little":
    overload(mask_in_vectors, **INLINED)(
        lambda arcs, potential, start, bar: (
            lambda arcs, potential, start, bar: _vectors(
                arcs.tail, arcs.head, arcs.cost, potential, start, bar
            )
        )
    )
else:  # the bits would come out in the other order
    step(mask_in_vectors)
