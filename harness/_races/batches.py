"""Races on re-solving and on batches."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import spanflow as sf
from spanflow._model.network import view_of
from spanflow.generators import netgen_gains

from .._peers import Runner, need, timed
from .._race import Race
from .linear import reseeded

Edit = tuple[sf.NetworkSolution, str, Any]  # a solved network, one of its arguments, and a new value for that


def edits(name: str, gains: bool, seed: int) -> Iterator[Edit]:
    """Ten times: 0.1% of the values change by up to 10%."""
    base = (
        netgen_gains("netgen-8-14a", backstop=False, seed=seed + 1)
        if gains
        else reseeded("netgen-8-14a", seed)
    )
    first, rng = sf.solve(base), np.random.default_rng(seed)
    for _ in range(10):
        values, chosen = (
            getattr(base, name).copy(),
            rng.choice(base.n_arcs, base.n_arcs // 1000, replace=False),
        )
        values[chosen] = np.rint(values[chosen] * rng.uniform(0.9, 1.1, len(chosen)))
        yield first, name, values


def again(edit: Edit, warm: bool) -> tuple[float, Any]:
    first, name, values = edit
    seconds, solution = timed(
        lambda: sf.solve(first.problem.replace(**{name: values}), start=first if warm else None)
    )
    solution.verify()
    return seconds, solution.upper_bound


def again_with_pylmcf(edit: Edit) -> tuple[float, Any]:
    first, name, values = edit
    network = first.problem
    order = np.lexsort((network.head, network.tail))  # it wants the arcs sorted
    graph = need("pylmcf").Graph(
        network.n_nodes, *(end[order].astype(np.int64) for end in (network.tail, network.head))
    )
    setters = {"cost": graph.set_edge_costs, "upper": graph.set_edge_capacities}
    for each, setter in setters.items():
        setter(getattr(network, each)[order])
    graph.set_node_supply(view_of(network).low.copy())
    graph.solve()
    values = values[order]
    return timed(lambda: (setters[name](values), graph.solve(), graph.result(), graph.total_cost())[-1])


def on_two_workers(name: str, count: int, seed: int) -> Iterator[tuple[Any, list[sf.Network]]]:
    from spanflow._runtime.cluster.connect import connect

    problems = [reseeded(name, seed * count + each) for each in range(count)]
    with connect(workers=2) as client:
        yield client, problems


def batch(job: tuple[Any, list[sf.Network]], serial: bool) -> tuple[float, Any]:
    client, problems = job
    seconds, solutions = timed(
        lambda: (
            [sf.solve(each) for each in problems]
            if serial
            else sf.solve_many(problems, client, progress=False)
        )
    )
    return seconds, sum(number * each.objective for number, each in enumerate(solutions, 1))


def with_a_network(seed: int) -> Iterator[tuple[Any, sf.Network]]:
    from spanflow._runtime.cluster.connect import connect

    with connect(workers=2) as client:
        yield client, reseeded("netgen-8-14a", seed)


def drawn(base: sf.Network, seed: int) -> sf.Network:
    return base.replace(
        cost=np.rint(base.cost * np.random.default_rng(seed).uniform(0.8, 1.2, base.n_arcs)).astype(np.int64)
    )


def monte_carlo(job: tuple[Any, sf.Network], serial: bool) -> tuple[float, Any]:
    (client, base), seeds = job, range(150)
    seconds, objectives = timed(
        lambda: (
            [sf.solve(drawn(base, seed)).objective for seed in seeds]
            if serial
            else sf.solve_many(
                seeds, client, build=partial(drawn, base), keep=lambda each: each.objective, progress=False
            )
        )
    )
    return seconds, hash(tuple(objectives))


RESOLVERS: dict[str, Runner] = {"cold": partial(again, warm=False), "pylmcf-warm": again_with_pylmcf}

RACES = {
    "warm": Race(
        "Ten re-solves of netgen-8-14a, each with 0.1% of its values changed by up to 10%.",
        {"costs": partial(edits, "cost", False), "capacities": partial(edits, "upper", False)},
        partial(again, warm=True),
        RESOLVERS,
        list(RESOLVERS),
    ),
    "warm-gains": Race(
        "The same with gains.",
        {"costs": partial(edits, "cost", True), "capacities": partial(edits, "upper", True)},
        partial(again, warm=True),
        RESOLVERS,
        ["cold"],
        1e-9,
    ),
    "draws": Race(
        "150 draws of the costs of netgen-8-14a, with build and keep on two running workers, beside a plain loop.",
        {"150 draws": with_a_network},
        partial(monte_carlo, serial=False),
        {"loop": partial(monte_carlo, serial=True)},
        ["loop"],
    ),
    "batch": Race(
        "solve_many on two Dask worker processes that are already running, beside a plain loop.",
        {
            "60 netgen-8-14a": partial(on_two_workers, "netgen-8-14a", 60),
            "10,000 netgen-8-08a": partial(on_two_workers, "netgen-8-08a", 10_000),
        },
        partial(batch, serial=False),
        {"loop": partial(batch, serial=True)},
        ["loop"],
    ),
}
