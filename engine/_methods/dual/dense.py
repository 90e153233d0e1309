"""Assignment on a full matrix, after Jonker and Volgenant (1987), with each row scanned in vector instructions.

Each column has a price, and a matched row always holds a column of least cost plus price. Rows first bid for columns,
as in an auction without an epsilon, which matches most of them cheaply. Each row that is left then finds its shortest
path to a free column. With more columns than rows a free column's price stays zero, so the prices prove that too.

Where costs are distances, those paths are long. So if the searches turn out dear, a few rounds of Bertsekas's auction
with a falling epsilon bring the prices near their optimum, and the matching starts again from those.
"""

import numpy as np

from ..._runtime.jit import allocating_step, index, small_kernel, step
from ..._runtime.types import Array, Floats, Scalar
from ..._runtime.vectors import (
    LANES,
    add,
    lane_numbers,
    least,
    load,
    load_before,
    minimum,
    multiply,
    padded,
    repeat,
    store,
    where_less,
)

# ROUGH means done, but with high prices that may have rounded small costs away.
DONE, PAUSED, INFEASIBLE, INVALID, ROUGH = range(5)
FREE = -1
# The rows of `reals`. BASE is by turn in a search, and in the end by row: its least cost plus price.
PRICE, DISTANCE, TAKEN, BASE, KEPT, REALS = range(6)
COLUMN, ROW, SCANNED, STATE, LINKS = range(5)  # the rows of `links`: the first by row, the second by column
NEXT_ROW, SCANS, AUCTIONS = range(3)  # in its STATE
BIDS_PER_ROW = 4  # without an epsilon, bids can go round for ever
AUCTION_BIDS = 24  # for each row, in one round of the auction
FALL = 6  # of epsilon, from round to round
ROUNDS = 6
FIRST_EPSILON = 1 / 8  # of the mean reduced cost
SPREAD = 1e5  # times the mean cost in use: the highest price that is not too high
EPSILON = TOTAL = -1  # the spare last entries of the rows BASE and KEPT


@allocating_step
def workspace(columns: int) -> tuple[Floats, Array]:
    """For a matrix with no more rows than columns. It can be used again."""
    width = padded(columns + 1)
    return np.empty((REALS, width)), np.empty((LINKS, width), np.int64)


@small_kernel
def match_dense(
    cost: Floats, sign: float, is_whole: bool, reals: Floats, links: Array, is_new: bool, most: int
) -> int:
    """Minimise `sign * cost`, whose infinite entries are forbidden. After about `most` scans of a row it pauses.

    With `is_whole`, the prices stay whole numbers.
    """
    rows, columns = cost.shape
    state = links[STATE]
    if is_new:
        state[NEXT_ROW], state[SCANS], state[AUCTIONS], reals[BASE, EPSILON] = FREE, 0, 0, 0.0
        code = first_prices(cost, sign, reals)
        if code != DONE:
            return code
    stop = state[SCANS] + most
    while state[NEXT_ROW] < rows:
        row, before, epsilon = state[NEXT_ROW], state[SCANS], reals[BASE, EPSILON]
        if before > stop:
            return PAUSED
        if row == FREE:
            epsilon = np.floor(epsilon) if is_whole else epsilon
            bid(cost, sign, epsilon, reals, links)
            state[AUCTIONS] += epsilon > 0
            state[NEXT_ROW] = FREE if epsilon > 0 else 0
            reals[BASE, EPSILON] = epsilon / FALL if state[AUCTIONS] <= ROUNDS else 0.0
            continue
        state[NEXT_ROW] += 1
        if links[COLUMN, row] == FREE:
            if not search(cost, sign, row, reals, links):
                return INFEASIBLE
            if rows == columns and not state[AUCTIONS] and is_dear(links, rows, row, state[SCANS] - before):
                state[NEXT_ROW], state[AUCTIONS] = FREE, 1
                reals[BASE, EPSILON] = FIRST_EPSILON * mean_reduced_cost(cost, sign, row, reals, links)
    total = size = highest = 0.0
    for row in range(rows):
        used, price = cost[row, links[COLUMN, row]], reals[PRICE, links[COLUMN, row]]
        reals[BASE, row], total, size = sign * used + price, total + used, size + abs(used)
        highest = abs(price) if abs(price) > highest else highest
    reals[KEPT, TOTAL] = total
    return DONE if is_whole or highest * rows <= SPREAD * size < np.inf else ROUGH


@step
def mean_reduced_cost(cost: Floats, sign: float, row: int, reals: Floats, links: Array) -> float:
    """Of one matched row. Forbidden pairs count as zero."""
    total, own = 0.0, sign * cost[row, links[COLUMN, row]] + reals[PRICE, links[COLUMN, row]]
    for column in range(len(cost)):
        reduced = sign * cost[row, column] + reals[PRICE, column] - own
        total += reduced if reduced < SPREAD * (abs(own) + abs(reals[PRICE, column])) else 0.0
    return total / len(cost)


@step
def is_dear(links: Array, rows: int, row: int, scans: int) -> bool:
    """Whether the searches that are left, if each were like the last, would cost more than the auction."""
    left = 0
    for later in range(row + 1, rows if scans > AUCTION_BIDS else 0):
        left += links[COLUMN, later] == FREE
    return left * scans > AUCTION_BIDS * rows


@step
def first_prices(cost: Floats, sign: float, reals: Floats) -> int:
    """In a square matrix, each column's least cost is taken off. The same pass looks for NaN and minus infinity."""
    (rows, columns), price = cost.shape, reals[PRICE]
    for column in range(len(price)):
        price[column] = np.inf
    soundness = repeat(0.0)
    for row in range(rows):
        first = row * columns
        for start in range(0, columns, LANES):
            costs = multiply(load_before(cost, first + start, first + columns), repeat(sign))
            soundness = where_less(repeat(-np.inf), costs, soundness, repeat(-1.0))
            store(price, start, minimum(costs, load(price, start)))
    if least(soundness) < 0:
        return INVALID
    for column in range(len(price)):
        if column < rows == columns and price[column] == np.inf:
            return INFEASIBLE
        price[column] = np.inf if column >= columns else -price[column] if rows == columns else 0.0
    return DONE


@step
def bid(cost: Floats, sign: float, epsilon: float, reals: Floats, links: Array) -> None:
    """From an empty matching. A row takes its best column, and raises its price until the second best is as good, and
    by `epsilon`. It displaces another row only if the price rises."""
    (rows, columns), price = cost.shape, reals[PRICE]
    for column in range(len(price)):
        links[COLUMN, column] = links[ROW, column] = FREE
        reals[TAKEN, column] = 0.0
    left = rows * (AUCTION_BIDS if epsilon > 0 else BIDS_PER_ROW)
    for turn in range(rows):
        row = turn
        while row != FREE:
            first, lanes = row * columns, lane_numbers()
            best = second = place = repeat(np.inf)
            for start in range(0, columns, LANES):
                costs = multiply(load_before(cost, first + start, first + columns), repeat(sign))
                offer = add(costs, load(price, start))
                second = minimum(where_less(offer, best, best, offer), second)
                place, best = where_less(offer, best, lanes, place), minimum(offer, best)
                lanes = add(lanes, repeat(LANES))
            lowest = least(best)
            if lowest == np.inf:
                break
            places = where_less(repeat(lowest), best, repeat(np.inf), place)
            chosen = least(places)
            rise = least(where_less(repeat(chosen), places, best, second)) - lowest + epsilon
            column = index(chosen)
            loser, is_raised = links[ROW, column], 0 < rise < np.inf
            left -= 1
            links[STATE, SCANS] += 1
            if loser != FREE and not (is_raised and left > rows - turn):
                break
            price[column] += rise if is_raised else 0.0
            links[ROW, column], links[COLUMN, row], reals[TAKEN, column] = row, column, np.inf
            if loser != FREE:
                links[COLUMN, loser] = FREE
            row = loser


@step
def search(cost: Floats, sign: float, free: int, reals: Floats, links: Array) -> bool:
    """Match a free row along its shortest path; return False if there is none.

    A scanned column's price and distance are infinite for the time of the search, which keeps it out of the scans.
    """
    columns, price, distance = cost.shape[1], reals[PRICE], reals[DISTANCE]
    for start in range(0, columns, LANES):
        store(distance, start, repeat(np.inf))
    row, turn, base, level = free, 0, 0.0, -np.inf
    while True:
        first, lanes = row * columns, lane_numbers()
        best = place = repeat(np.inf)
        for start in range(0, columns, LANES):
            costs = multiply(load_before(cost, first + start, first + columns), repeat(sign))
            reached = minimum(add(add(costs, load(price, start)), repeat(base)), load(distance, start))
            store(distance, start, reached)
            place, best = where_less(reached, best, lanes, place), minimum(reached, best)
            lanes = add(lanes, repeat(LANES))
        is_tie, level = least(best) <= level, least(best)
        if level == np.inf:
            return False
        end = index(least(where_less(repeat(level), best, repeat(np.inf), place)))
        if is_tie and links[ROW, end] != FREE:  # among equals, a free column ends the search at once
            end = free_column(reals, columns, level, end)
        reals[BASE, turn] = base
        if links[ROW, end] == FREE:
            break
        row = links[ROW, end]
        links[SCANNED, turn], reals[KEPT, turn] = end, price[end] - level
        base = level - (sign * cost[row, end] + price[end])
        price[end] = distance[end] = np.inf
        turn += 1
    links[STATE, SCANS] += turn + 1
    for earlier in range(turn):
        price[links[SCANNED, earlier]] = reals[KEPT, earlier] + level
    reals[TAKEN, end] = np.inf
    augment(cost, sign, free, end, turn, reals, links)
    return True


@step
def free_column(reals: Floats, columns: int, level: float, otherwise: int) -> Scalar:
    for start in range(0, columns, LANES):
        distances = add(load(reals[DISTANCE], start), load(reals[TAKEN], start))
        if least(distances) <= level:
            return index(start + least(where_less(repeat(level), distances, repeat(np.inf), lane_numbers())))
    return index(otherwise)


@step
def augment(cost: Floats, sign: float, free: int, end: int, turn: int, reals: Floats, links: Array) -> None:
    """The scans keep no predecessors. A column's is whichever of the rows scanned before it reaches it best."""
    column = index(end)
    while True:
        best, row, lowest = 0, free, reals[BASE, 0] + sign * cost[free, column]
        for earlier in range(turn):
            other = links[ROW, links[SCANNED, earlier]]
            reached = reals[BASE, earlier + 1] + sign * cost[other, column]
            if reached < lowest:
                best, row, lowest = earlier, other, reached
        links[ROW, column], links[COLUMN, row] = row, column
        if row == free:
            return
        column, turn = index(links[SCANNED, best]), best
