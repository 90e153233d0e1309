"""Races on multicommodity flow and side constraints."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow.generators import multicommodity, product_plan

from .._highs import run_highs
from .._peers import Runner, timed
from .._race import Race
from .gains import HIGHS, public
from .linear import reseeded


def with_budgets(name: str, rows: int, seed: int) -> Iterator[sf.SideConstrained]:
    """Dense rows, each cut to 0.9 of what the network's own optimum spends."""
    network = reseeded(name, seed)
    matrix = np.random.default_rng(seed).integers(1, 101, (rows, network.n_arcs))
    yield sf.SideConstrained(network, LinearConstraint(matrix, ub=0.9 * matrix @ sf.solve(network).flow))


def solved(problem: Any, **options: Any) -> tuple[float, Any]:
    seconds, solution = timed(lambda: sf.solve(problem, progress=False, fallback=False, **options))
    solution.verify()
    return (seconds if solution.status == "optimal" else np.inf), solution.upper_bound


def plan_files(products: int, customers: int, seed: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name, table in product_plan(products, 12, customers, seed=seed).items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        yield folder


def from_files(folder: str) -> tuple[float, Any]:
    seconds, plan = timed(lambda: sf.read(folder))
    solving, objective = solved(plan, gap=1e-4)
    return seconds + solving, objective


def plan_with_highs(folder: str) -> tuple[float, Any]:
    """It gets the whole program ready made."""
    sf.write(sf.read(folder), path := Path(folder, ".plan.mps"))
    program = sf.read(path)
    path.unlink()
    return run_highs(program, "simplex")


def on_two_workers(seed: int) -> Iterator[tuple[Any, sf.Multicommodity]]:
    from spanflow._runtime.cluster.connect import connect

    with connect(workers=2) as client:
        yield client, multicommodity(20_000, 80_000, 400, binding=0.001, seed=seed)


def shared(name: str, _: int) -> list[Any]:
    return [public(f"multicommodity/{name}")]


METHODS: dict[str, Runner] = {
    "partitioning": partial(solved, method="partitioning", time_limit=10),  # it is exact, and takes no gap
    "resource-directive": partial(solved, method="resource-directive", gap=1e-6, time_limit=10),
}

RACES = {
    "multicommodity": Race(
        "To a gap of 1e-6, beside the linear program with one commodity for each origin.",
        {name: partial(shared, name) for name in ("grid7", "planar150")},
        partial(solved, gap=1e-6),
        HIGHS,
        list(HIGHS),
        1e-6,
    ),
    "budgets": Race(
        "netgen-8-12a with dense binding rows.",
        {f"{rows} row(s)": partial(with_budgets, "netgen-8-12a", rows) for rows in (1, 5)},
        solved,
        HIGHS | METHODS,
        list(HIGHS),
        1e-7,
    ),
    "binding": Race(
        "Dantzig-Wolfe beside the other methods, on 200 nodes, 800 arcs and 30 commodities.",
        {
            f"{count} binding": partial(
                lambda count, seed: [multicommodity(200, 800, 30, binding=count / 800, seed=seed)], count
            )
            for count in (2, 8, 32, 128)
        },
        partial(solved, gap=1e-6),
        METHODS,
        list(METHODS),
        None,
    ),
    "products": Race(
        "Plans of twelve periods, from CSV files to a gap of 1e-4, beside the whole program in HiGHS.",
        {
            f"{products} x {customers}": partial(plan_files, products, customers)
            for products, customers in ((3, 40), (5, 60), (10, 100), (20, 200))
        },
        from_files,
        {"highs": plan_with_highs},
        ["highs"],
        1e-4,
    ),
    "workers": Race(
        "400 commodities on 20,000 nodes: two Dask workers beside one thread.",
        {"generated": on_two_workers},
        lambda job: solved(job[1], gap=1e-6, client=job[0]),
        {"inline": lambda job: solved(job[1], gap=1e-6)},
        ["inline"],
        1e-6,
    ),
}
