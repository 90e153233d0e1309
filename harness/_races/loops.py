"""Races for those who solve in a loop: edits of a kept solver, and small problems on bare arrays."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, spatial

import spanflow as sf
from spanflow import generators, kernels

from .._peers import need, timed
from .._race import Race
from ..benchmarks.edits import EDITED, narrowed
from .linear import reseeded

EDITS = 200
ENTRIES = 400_000  # of all the matrices that are timed as one


def network_named(name: str, seed: int) -> list[sf.Network]:
    return [reseeded(name, seed) if name.startswith("netgen") else generators.application(name, seed=seed)]


def mean_edit(network: sf.Network) -> tuple[float, None]:
    solver = sf.Solver(network)
    seconds = list(narrowed(solver, EDITS))
    final = solver.solution()
    if not (final.verify() and final.objective == sf.solve(solver.network).objective):
        raise AssertionError("the edited solver missed the optimum")
    return float(np.mean(seconds)), None


def matrices(size: int, is_geometric: bool, seed: int) -> Iterator[Any]:
    rng, count = np.random.default_rng(seed), max(ENTRIES // size**2, 1)
    if is_geometric:
        yield np.array(
            [spatial.distance.cdist(*rng.random((2, size, 2)), "sqeuclidean") for _ in range(count)]
        )
    else:
        yield rng.random((count, size, size))


def match_each(match: Callable[[Any], Any], stack: Any) -> tuple[float, float]:
    seconds, pairs = timed(lambda: [match(cost) for cost in stack])
    return seconds, sum(cost[each].sum() for cost, each in zip(stack, pairs, strict=True))


def match_stack(stack: Any) -> tuple[float, float]:
    seconds, (rows, columns) = timed(lambda: kernels.linear_sum_assignment(stack, threads=1))
    return seconds, stack[np.arange(len(stack))[:, None], rows, columns].sum()


def as_solutions(stack: Any) -> tuple[float, float]:
    return timed(lambda: sum(sf.assignment(cost).objective for cost in stack))


def move_each(emd: Callable[..., Any], stack: Any) -> tuple[float, float]:
    masses = np.random.default_rng(0).dirichlet(np.ones(stack.shape[1]), (len(stack), 2))
    seconds, plans = timed(lambda: [emd(a, b, cost) for (a, b), cost in zip(masses, stack, strict=True)])
    return seconds, (np.array(plans) * stack).sum()


def sized(*sizes: int) -> dict[str, Callable[[int], Iterator[Any]]]:
    return {
        f"{size} x {size}, {'distances' if is_geometric else 'uniform'}": partial(
            matrices, size, is_geometric
        )
        for size in sizes
        for is_geometric in (False, True)
    }


SCIPY = {"scipy": partial(match_each, optimize.linear_sum_assignment)}
RACES = {
    "edits": Race(
        "The mean time of a `Solver` when an arc in use loses a tenth of its flow, beside a cold solve.",
        {name: partial(network_named, name) for name in EDITED},
        mean_edit,
        {"cold": lambda network: (timed(lambda: sf.solve(network, progress=False))[0], None)},
        ["cold"],
        None,
    ),
    "kernel-assignment": Race(
        "`kernels.linear_sum_assignment`, on one matrix at a time.",
        sized(20, 100, 1000),
        partial(match_each, kernels.linear_sum_assignment),
        SCIPY,
        ["scipy"],
        1e-12,
    ),
    "kernel-stack": Race(
        "The same on a stack, on one thread.", sized(20), match_stack, SCIPY, ["scipy"], 1e-12
    ),
    "small-assignment": Race(
        "`sf.assignment`, with its check.", sized(20), as_solutions, SCIPY, ["scipy"], 1e-12
    ),
    "kernel-transport": Race(
        "`kernels.emd`, between random masses.",
        sized(50),
        partial(move_each, kernels.emd),
        {"pot": lambda stack: move_each(need("ot", "pot").emd, stack)},
        ["pot"],
        1e-9,
    ),
}
