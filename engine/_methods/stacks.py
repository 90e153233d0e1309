"""Many problems of one shape, solved in compiled loops that release the GIL, and shared out among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._runtime.control import cores
from .._runtime.errors import InputError, whole_number
from .._runtime.jit import allocating_kernel
from .._runtime.types import Array, Floats
from .arrays import assign, masses, route, transport

PIECE = 200_000  # entries of the input: some milliseconds of work, after which Python looks at Ctrl-C


def run_stack(
    loop: Callable[..., None], arguments: tuple[object, ...], count: int, size: int, threads: int | None
) -> None:
    """Call `loop(at, stop, *arguments)` on all `count` problems. It counts in `at[0]`, to name one that fails."""
    stride = PIECE // (size + 1) + 1

    def piece(start: int) -> None:
        at = np.array([start])
        try:
            loop(at, min(start + stride, count), *arguments)
        except InputError as error:
            raise type(error)(f"problem {at[0]} of the stack: {error}") from None

    starts = range(0, count, stride)
    width = min(cores() if threads is None else whole_number("threads", threads, 1), len(starts))
    if width <= 1:
        for start in starts:
            piece(start)
        return
    pool = ThreadPoolExecutor(width)
    try:
        list(pool.map(piece, starts))
    finally:
        pool.shutdown(cancel_futures=True)


@allocating_kernel
def assign_all(at: Array, stop: int, cost: Floats, maximize: bool, rows: Array, columns: Array) -> None:
    for each in range(at[0], stop):
        at[0] = each
        matched, partners = assign(cost[each], maximize)
        for place in range(len(matched)):
            rows[each, place], columns[each, place] = matched[place], partners[place]


@allocating_kernel
def transport_all(
    at: Array,
    stop: int,
    a: Floats,
    b: Floats,
    cost: Floats,
    check: bool,
    plans: Floats,
    values: Floats,
    prices: Floats,
) -> None:
    """An input with one row serves all problems. `plans` may have no rows, if they are not wanted."""
    for each in range(at[0], stop):
        at[0], matrix = each, cost[each % len(cost)]
        plan, values[each], potential = transport(
            masses(a[each % len(a)], b[each % len(b)], matrix, check), matrix
        )
        _copy(potential, prices[each])
        if len(plans):
            _copy(plan.reshape(plan.size), plans[each].reshape(plan.size))


@allocating_kernel
def route_all(
    at: Array, stop: int, tail: Array, head: Array, cost: Floats, supply: Floats, upper: Floats, is_whole: bool,
    codes: Array, values: Floats, flows: Floats, prices: Floats,
) -> None:  # fmt: skip
    for each in range(at[0], stop):
        at[0] = each
        codes[each], values[each], flow, potential = route(
            tail[each % len(tail)], head[each % len(head)], cost[each % len(cost)], supply[each % len(supply)],
            upper[each % len(upper)], is_whole,
        )  # fmt: skip
        _copy(flow, flows[each])
        _copy(potential, prices[each])


@allocating_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Numba takes seconds to compile an assignment to a slice."""
    for place in range(len(source)):
        target[place] = source[place]
