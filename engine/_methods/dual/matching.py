"""Sparse assignment, after Jonker and Volgenant (1987). `dense.py` does the same on a full matrix.

Each column has a price, and a matched row always holds a column of least cost plus price. Rows first bid
for columns, as in an auction without an epsilon, which matches most of them cheaply. Each row that is
left then finds its shortest path to a free column. Prices only rise, and a free column's stays zero,
so the prices also prove a matching that leaves some columns out.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed
from ..._runtime.types import Array
from ..graph.dijkstra import Search, rise, sink
from .refine import DONE, PAUSED, STUCK

FREE = -1
BIDS_PER_ROW = 4  # without an epsilon, bids can go round for ever
AUCTIONS, AUCTION_BIDS = 3, 20  # the bids are for each row; a few rows may go on bidding for long
FIRST_EPSILON, FALL = 1 / 32, 8  # of the spread of the costs, and from one auction to the next


class Rows(NamedTuple):
    """The entries of row r are at the places `first[r]` up to `first[r + 1]`."""

    first: Array
    column: Array  # plus `offset`
    cost: Array
    offset: int


class Matching(NamedTuple):
    price: Array  # these four are by column
    row: Array
    via: Array  # the row from which the search came
    scanned: Array  # a list
    place: Array  # by row: its entry, or FREE


def match(rows: Rows, columns: int, control: Control) -> tuple[int, Matching]:
    count, search = len(rows.first) - 1, Search.allocate(columns)
    via, scanned = np.zeros((2, columns), np.int64)
    state = Matching(np.zeros(columns), np.full(columns, FREE), via, scanned, np.full(count, FREE))
    search.distance[:], code, row = np.inf, PAUSED, 0
    if count == columns:  # with no column left out, any first prices will do
        _auction(rows, state, control)
    bid(rows, state, 0.0, BIDS_PER_ROW * count)
    while code == PAUSED and not control.out_of_time():
        code, row, work = match_sparse(rows, state, search, row, WORK_PER_CALL)
        control.work += work
        control.tell(f"row {row:,}")
    return code, state


def _auction(rows: Rows, state: Matching, control: Control) -> None:
    """Nearly right prices, from Bertsekas's auction with a falling epsilon. They keep the searches short."""
    sample = rows.cost[:: len(rows.cost) // 1000 + 1]
    epsilon = float(np.ptp(np.quantile(sample, [0.1, 0.9]))) * FIRST_EPSILON
    for _ in range(AUCTIONS):
        if rows.cost.dtype.kind == "i":
            epsilon = float(int(epsilon))  # prices must stay whole
        if epsilon > 0 and not control.out_of_time():
            bid(rows, state, epsilon, AUCTION_BIDS * len(state.place))
            state.row[:], state.place[:], epsilon = FREE, FREE, epsilon / FALL
    state.price[:] -= state.price.min()


@kernel
def bid(rows: Rows, state: Matching, epsilon: float, most: int) -> None:
    """A row takes its best column, and raises its price until the second best is as good, and by `epsilon`."""
    for turn in range(2 * len(state.place)):
        row = turn % len(state.place)
        while row != FREE and state.place[row] == FREE:
            best = second = FREE
            least = next_least = np.inf
            for place in range(rows.first[row], rows.first[row + 1]):
                value = rows.cost[index(place)] + state.price[index(rows.column[index(place)] - rows.offset)]
                if value < next_least:
                    if value < least:
                        best, second, least, next_least = place, best, value, least
                    else:
                        second, next_least = place, value
            if best == FREE:
                return
            column = rows.column[best] - rows.offset
            is_raised = least < next_least + epsilon < np.inf
            if is_raised:
                state.price[column] += next_least - least + epsilon
            elif second != FREE and state.row[column] != FREE:
                best, column = second, rows.column[second] - rows.offset
            loser, state.row[column], state.place[row] = state.row[column], row, best
            if loser != FREE:
                state.place[loser] = FREE
            most -= 1
            row = loser if is_raised and most > 0 else FREE


@kernel
def match_sparse(
    rows: Rows, state: Matching, search: Search, start: int, max_work: int
) -> tuple[int, int, int]:
    """Go on from the row `start`; return a code, the next row and the work. `search.distance` is left infinite."""
    work, distance, price = 0, search.distance, state.price
    for free in range(start, len(state.place)):
        if work >= max_work:
            return PAUSED, free, work
        if state.place[free] != FREE:
            continue
        row, base, waiting, done, nearest, end, bound = free, 0.0, 0, 0, -np.inf, FREE, np.inf
        while True:
            work += rows.first[row + 1] - rows.first[row]
            for place in range(rows.first[row], rows.first[row + 1]):
                column = index(rows.column[index(place)] - rows.offset)
                through = max(base + rows.cost[index(place)] + price[column], nearest)
                if through < bound and through < distance[column]:
                    state.via[column], search.via[column] = row, place
                    if state.row[column] == FREE:  # no longer path can matter now
                        end, bound = signed(column), through
                        continue
                    is_new, distance[column] = distance[column] == np.inf, through
                    rise(search, waiting if is_new else signed(search.slot[column]), column, through)
                    waiting += is_new
            if not waiting or search.key[0] >= bound:
                break
            column, nearest = search.heap[0], search.key[0]
            waiting -= 1
            sink(search, waiting)
            state.scanned[done], row, done = column, state.row[column], done + 1
            base = nearest - rows.cost[state.place[row]] - price[column]
        if end == FREE:
            return STUCK, free, work
        for each in state.scanned[:done]:
            price[each], distance[each] = price[each] + (bound - distance[each]), np.inf
        for waited in search.heap[:waiting]:
            distance[waited] = np.inf
        while end != FREE:
            row = state.row[end] = state.via[end]
            held, state.place[row] = state.place[row], search.via[end]
            end = FREE if held == FREE else rows.column[held] - rows.offset
    return DONE, len(state.place), work
