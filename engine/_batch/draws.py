"""One network under many draws of its numbers."""

import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._methods.simplex.answer import is_small
from .._model.network import Between, Network, rules_of, view_of
from .._runtime.cluster import open_pool
from .._runtime.cluster.pools import Pool, resolved
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError
from .._runtime.progress import ProgressBar
from .._runtime.types import Array, Client, DataFrame, Floats, Record
from .._solve.keywords import BatchKeywords, check_for_batch
from .failure import Failure, guarded, unless_lost
from .spread import Spread

STATUSES = "optimal", "infeasible", "unbounded", "limit", "error"
NAMES = {"cost": "cost", "lower": "lower", "upper": "upper", "low": "supply", "high": "supply"}
BLOCK = 40_000  # arcs times draws: the least that goes into a task
STACK = 200_000  # and the most that is laid out at once


class Block(NamedTuple):
    """Some draws. Each of the `values` is a matrix, or a delayed one."""

    first: int
    size: int
    roles: tuple[str, ...]
    values: list[Any]


class Outcome(NamedTuple):
    status: Array  # places in `STATUSES`
    objective: Floats
    messages: dict[int, str]
    flows: Floats | Spread


class Drawer:
    """What a worker holds. The solvers are a cache, with one for each thread."""

    def __init__(self, network: Network, arcs: Array, is_summed: bool, options: Record) -> None:
        self.network, self.arcs, self.is_summed, self.options = network, arcs, is_summed, options
        self.solvers: dict[int, tuple[Any, Record]] = {}

    @property
    def base(self) -> Record:
        low, high = view_of(self.network).given_range
        return {role: getattr(self.network, role) for role in ("cost", "lower", "upper")} | {
            "low": low,
            "high": high,
        }

    def solve(self, block: Block) -> Outcome:
        drawn = dict(zip(block.roles, map(np.asarray, resolved(block.values)), strict=True))
        drawn |= {"high": drawn["low"]} if "low" in drawn and "high" not in drawn else {}
        status, objective = np.full(block.size, -1, np.int8), np.full(block.size, math.nan)
        flows, messages = np.full((block.size, len(self.arcs)), math.nan), {}
        network = self.network
        if (
            is_small(network)
            and rules_of(network) is None
            and view_of(network).gain is None
            and not self.options
        ):
            step = max(STACK // (network.n_arcs + network.n_nodes), 1)
            for rows in (slice(first, first + step) for first in range(0, block.size, step)):
                self._stacked(
                    {role: each[rows] for role, each in drawn.items()},
                    status[rows],
                    objective[rows],
                    flows[rows],
                )
        for row in np.flatnonzero(status < 0).tolist():
            result = guarded(partial(self._one, {role: each[row] for role, each in drawn.items()}))
            status[row], objective[row], flows[row] = STATUSES.index(result.status), math.nan, math.nan
            if isinstance(result, Failure) or result.status == "limit":
                messages[row] = result.message
            if not isinstance(result, Failure) and math.isfinite(result.upper_bound):
                objective[row], flows[row] = result.objective, result.flow[self.arcs]
        return Outcome(
            status, objective, messages, Spread.of(flows[status == 0]) if self.is_summed else flows
        )

    def _stacked(self, drawn: Record, status: Array, objective: Floats, flows: Floats) -> None:
        from .._solve.stack import Stack, solve_stack

        network, count = self.network, len(status)
        values = {"tail": network.tail, "head": network.head} | self.base | drawn
        firsts = np.arange(count + 1) * network.n_arcs, np.arange(count + 1) * network.n_nodes
        flat = (np.broadcast_to(each, (count, each.shape[-1])).ravel() for each in values.values())
        optima = solve_stack(Stack._make([*firsts, *flat]))
        status[optima.is_solved], objective[:], flows[:] = (
            0,
            optima.objective,
            optima.flow.reshape(count, -1)[:, self.arcs],
        )

    def _one(self, drawn: Record) -> Any:
        """The thread's solver is told only what differs from its last draw. After a fault it is made anew."""
        from .solver import Solver

        solver, last = self.solvers.pop(threading.get_ident(), None) or (
            Solver(self.network, **self.options),
            self.base,
        )
        now = last | drawn

        def changed(*roles: str) -> Array:
            return np.flatnonzero(np.any([now[role] != last[role] for role in roles], axis=0))

        if len(arcs := changed("cost")):
            solver.set_cost(arcs, now["cost"][arcs])
        if len(arcs := changed("lower", "upper")):
            solver.set_bounds(arcs, now["lower"][arcs], now["upper"][arcs])
        if len(nodes := changed("low", "high")):
            low, high = now["low"][nodes], now["high"][nodes]
            solver.set_supply(
                nodes,
                low if np.array_equal(low, high, equal_nan=low.dtype.kind == "f") else Between(low, high),
            )
        solution = solver.solution()
        self.solvers[threading.get_ident()] = solver, {role: each.copy() for role, each in now.items()}
        return solution


def _solve_blocks(drawer: Drawer, blocks: list[Block]) -> list[Outcome | Failure]:
    return [guarded(partial(drawer.solve, each)) for each in blocks]


def _matrices(network: Network, given: Record) -> tuple[Record, int]:
    matrices = {}
    for role, values in given.items():
        name, width = NAMES[role], network.n_nodes if role in ("low", "high") else network.n_arcs
        if hasattr(values, "to_dask_array"):
            values = values.to_dask_array(lengths=True)
        if hasattr(values, "compute_chunk_sizes"):
            values = values.compute_chunk_sizes() if math.isnan(values.size) else values
        else:
            try:
                values = np.asarray(values)
                values = values.astype(float) if values.dtype == object else values
            except (ValueError, TypeError) as error:
                raise InputError(f"{name} is not a matrix of numbers: {error}") from None
        if values.dtype.kind not in "iufb" or values.ndim > 2 or values.shape[-1:] not in ((), (width,)):
            what = "node" if name == "supply" else "arc"
            raise InputError(
                f"{name} needs a row for each draw and a number for each {what}, {width:,} in all; "
                f"it has the shape {values.shape} and the type {values.dtype}"
            )
        matrices[role] = values if values.ndim == 2 else np.broadcast_to(np.asarray(values), width)
    counts = {NAMES[role]: len(each) for role, each in matrices.items() if each.ndim == 2}
    if len({len(each) for each in matrices.values() if each.ndim == 2}) != 1:
        found = ", ".join(f"{name} has {count:,}" for name, count in counts.items())
        raise InputError(
            f"give cost, lower, upper or supply as matrices with equally many rows; {found or 'there is none'}"
        )
    count = max(counts.values())
    return {
        role: each if each.ndim == 2 else np.broadcast_to(each, (count, len(each)))
        for role, each in matrices.items()
    }, count


def _blocks(matrices: Record, count: int, weight: int, pool: Pool) -> tuple[Iterator[Block], int]:
    """And their number. The chunks of Dask arrays are kept, unless they are too few for the workers."""
    lazy = [each for each in matrices.values() if hasattr(each, "chunks")]
    marks: Sequence[int] = range(0, count, max(BLOCK // weight, 1))
    if lazy and count:
        is_enough = max(each.numblocks[0] for each in lazy) >= 2 * pool.width
        even = range(0, count, count if is_enough else -(-count // (4 * pool.width)))
        marks = sorted(
            {*even, *(mark for each in lazy for mark in itertools.accumulate(each.chunks[0]))} - {count}
        )
        chunks = tuple(np.diff([*marks, count]).tolist()), -1
        matrices = {
            role: each.rechunk(chunks).to_delayed()[:, 0].tolist() if hasattr(each, "chunks") else each
            for role, each in matrices.items()
        }
    spans = enumerate(itertools.pairwise(itertools.chain(marks, [count])))
    return (
        Block(
            first,
            stop - first,
            tuple(matrices),
            [each[place] if isinstance(each, list) else each[first:stop] for each in matrices.values()],
        )
        for place, (first, stop) in spans
    ), len(marks)


def _chosen(network: Network, flows: ArrayLike | None, is_summed: bool) -> Array:
    if flows is None or isinstance(flows, bool):
        return np.arange(network.n_arcs if flows or is_summed else 0)
    from .editable import indices

    return indices("arc", flows, network.n_arcs)


@overload
def solve_draws(
    network: Network,
    *,
    cost: Any = None,
    lower: Any = None,
    upper: Any = None,
    supply: Any = None,
    client: Client | None = None,
    flows: ArrayLike | None = None,
    quantiles: None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> DataFrame: ...
@overload
def solve_draws(
    network: Network,
    *,
    cost: Any = None,
    lower: Any = None,
    upper: Any = None,
    supply: Any = None,
    client: Client | None = None,
    flows: ArrayLike | None = None,
    quantiles: Sequence[float],
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> tuple[DataFrame, DataFrame]: ...
def solve_draws(
    network: Network,
    *,
    cost: Any = None,
    lower: Any = None,
    upper: Any = None,
    supply: Any = None,
    client: Client | None = None,
    flows: ArrayLike | None = None,
    quantiles: Sequence[float] | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> Any:
    """Solve one network under many draws, and return a DataFrame with each draw's `status`, `objective` and `message`.

    Parameters
    ----------
    cost, lower, upper, supply : NumPy or Dask matrices, with a row for each draw. `supply` may be a `Between` of two
    client : a `distributed.Client`; by default this machine's cores are used
    flows : arcs whose flows get a column each, as numbers or as a mask; or True for all
    quantiles : shares from 0 to 1. In place of those columns, a second DataFrame then has a row for each arc, with the
        mean, the standard deviation and these quantiles of its flow over the optimal draws
    **options : as for `solve`
    """
    import pandas as pd

    if not isinstance(network, Network):
        raise InputError(
            f"solve_draws needs a Network, not {type(network).__name__}; solve_many with build= takes any problem"
        )
    check_for_batch(options)
    shares = [] if quantiles is None else np.ravel(quantiles).tolist()
    if not all(isinstance(each, int | float) and 0 <= each <= 1 for each in shares):
        raise InputError(f"quantiles must be shares from 0 to 1, not {quantiles!r}")
    ends = {"low": supply.low, "high": supply.high} if isinstance(supply, Between) else {"low": supply}
    given = {
        role: each
        for role, each in ({"cost": cost, "lower": lower, "upper": upper} | ends).items()
        if each is not None
    }
    (matrices, count), is_summed = _matrices(network, given), quantiles is not None
    arcs, weight = _chosen(network, flows, is_summed), network.n_arcs + network.n_nodes + 1
    status, objective, message = np.empty(count, np.int8), np.full(count, math.nan), np.zeros(count, np.int32)
    kept, spreads = (
        np.full((count, len(arcs) * (not is_summed)), math.nan),
        [Spread.of(np.empty((0, len(arcs))))],
    )
    bar, done, texts = ProgressBar(progress, count), 0, {"": 0}
    try:
        with open_pool(client, cores()) as pool:
            pool.share(Drawer(network, arcs, is_summed, dict(options)))
            blocks, number = _blocks(matrices, count, weight, pool)
            for _, block, reply in stream(
                pool, _solve_blocks, blocks, lambda each: each.size * weight // 8 + 1, number, is_joint=True
            ):
                rows, outcome = slice(block.first, block.first + block.size), unless_lost(reply)
                if isinstance(outcome, Failure):
                    status[rows], message[rows] = (
                        STATUSES.index("error"),
                        texts.setdefault(outcome.message, len(texts)),
                    )
                else:
                    status[rows], objective[rows] = outcome.status, outcome.objective
                    for row, text in outcome.messages.items():
                        message[block.first + row] = texts.setdefault(text, len(texts))
                    if not isinstance(outcome.flows, Spread):
                        kept[rows] = outcome.flows
                    elif sum(len(each.keys) + 100 for each in [*spreads[1:], outcome.flows]) > len(
                        spreads[0].keys
                    ):
                        spreads = [Spread.joined([*spreads, outcome.flows])]
                    else:
                        spreads.append(outcome.flows)
                bar(f"{(done := done + block.size):,} draws", done)
    finally:
        bar.close()
    columns = {
        "status": pd.Index(STATUSES).take(status),
        "objective": objective,
        "message": pd.Index(list(texts)).take(message),
    }
    table = pd.DataFrame(
        columns | {f"flow {arc}": each for arc, each in zip(arcs.tolist(), kept.T, strict=False)}, copy=False
    )
    table.index.name = "draw"
    return (table, _by_arc(network, arcs, Spread.joined(spreads), shares)) if is_summed else table


def _by_arc(network: Network, arcs: Array, spread: Spread, shares: list[float]) -> DataFrame:
    import pandas as pd

    labels, unknown = np.fromiter(network.labels, object, network.n_nodes), np.full(len(arcs), math.nan)
    columns = {
        "tail": labels[network.tail[arcs]],
        "head": labels[network.head[arcs]],
        "mean": spread.mean if spread.draws else unknown,
    }
    columns["std"] = np.sqrt(spread.squares / (spread.draws - 1)) if spread.draws > 1 else unknown
    columns |= {f"{100 * share:g}%": spread.quantile(share) for share in shares}
    return pd.DataFrame(columns, pd.Index(arcs, name="arc")).infer_objects()
