"""Price several arcs at once, with one branch for them all.

The code is LLVM's generic vector type, which becomes whatever the processor has. Potentials are fetched by
plain loads, as gather instructions were slower. `lanes_below` is the same thing in portable Python.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from .._intrinsics import INLINED
from .._jit import index, step
from .._types import Array, Scalar

LANES = 16


@step
def lanes_below(arcs: Any, potential: Array, start: int, bar: Scalar) -> int:
    """A bit for each of the arcs from `start` whose reduced cost is below `bar`."""
    lanes = 0
    for lane in range(LANES):
        lanes |= int(arcs.reduced_cost(potential, index(start + lane)) < bar) << lane
    return lanes


def in_vectors(arcs: Any, potential: Array, start: int, bar: Scalar) -> int:
    """`lanes_below` for the pure simplex's arcs."""
    return lanes_below(arcs, potential, start, bar)


def _vector_code(context: Any, tail: Any, head: Any, cost: Any, potential: Any, start: Any, bar: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tail, head, cost, potential = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], values[:4], strict=True)
        )
        start, bar = values[4:]
        vector, word = ir.VectorType(bar.type, LANES), ir.IntType(64)

        def by_lane(entry: Any) -> Any:
            whole = ir.Constant(vector, None)
            for lane in range(LANES):
                whole = builder.insert_element(whole, entry(builder.add(start, word(lane))), word(lane))
            return whole

        def at(array: Any, place: Any) -> Any:
            return builder.load(builder.gep(array, [builder.zext(place, word)]))

        costs = builder.load(builder.bitcast(builder.gep(cost, [start]), vector.as_pointer()), align=4)
        reduced = builder.sub(costs, by_lane(lambda arc: at(potential, at(tail, arc))))
        reduced = builder.add(reduced, by_lane(lambda arc: at(potential, at(head, arc))))
        is_below = builder.icmp_signed("<", reduced, by_lane(lambda _: bar))
        return builder.zext(builder.bitcast(is_below, ir.IntType(LANES)), word)

    return types.int64(tail, head, cost, potential, types.int64, cost.dtype), generate


_vectors = intrinsic(_vector_code)
if sys.byteorder == "little":
    overload(in_vectors, **INLINED)(
        lambda arcs, potential, start, bar: (
            lambda arcs, potential, start, bar: _vectors(
                arcs.tail, arcs.head, arcs.cost, potential, start, bar
            )
        )
    )
else:  # the bits would come out in the other order
    step(in_vectors)
