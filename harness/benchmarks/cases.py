"""A problem for every method, and for each variant of the simplex. Each is solved in about a tenth of a second."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import spanflow as sf
from spanflow import generators
from spanflow.generators import netgen

from .common import application, need

Case = tuple[Callable[[], Any], dict[str, Any]]  # what makes the problem, and the keywords of `solve`


def in_floats() -> Any:
    network = netgen("netgen-sr-12a")
    return network.replace(cost=network.cost / 7)


def assignment() -> Any:
    return sf.assignment(np.random.RandomState(0).randint(10**6, size=(600, 600))).problem


def max_flow() -> Any:
    grid = generators.skip_grid(192, 64)
    return sf.max_flow(grid.tail, grid.head, grid.cost % 97 + 1, 0, grid.n_nodes - 1).problem


def shortest_paths() -> Any:
    network = netgen("netgen-8-14a")
    return sf.shortest_paths(network.tail, network.head, network.cost, 0).problem


def generated(name: str, *sizes: Any, **options: Any) -> Any:
    need(generators, name)
    return getattr(generators, name)(*sizes, **options)


def plan() -> Any:
    tables = generated("product_plan", 4, 6, 40)
    return sf.Plan.from_frames(tables)


def points() -> Any:
    need(sf, "Distances")
    return sf.Distances(*np.random.RandomState(0).rand(2, 3000, 2)).problem()


def budgets() -> Any:
    from scipy.optimize import LinearConstraint

    network = netgen("netgen-8-10a")
    matrix = np.random.RandomState(0).randint(1, 101, (3, network.n_arcs))
    return sf.SideConstrained(network, LinearConstraint(matrix, ub=0.9 * matrix @ sf.solve(network).flow))


def quadratic() -> Any:
    network = netgen("netgen-8-10a")
    return sf.ConvexNetwork(network, sf.costs.Quadratic(1 + network.head % 50))


def case(make: Callable[[], Any], method: str, **options: Any) -> Case:
    return make, {"method": method, **options}


medium, large = partial(netgen, "netgen-8-12a"), partial(netgen, "netgen-8-14a")
few, many = partial(generators.multicommodity, 20, 80, 10), partial(generators.multicommodity, 80, 320, 40)
village, town = partial(generators.city, 5, 5, 10, load=0.6), partial(generators.city, 14, 14, 60, load=0.6)

BARE = {"crash": False, "working_set": False}  # so that nearly all the time goes into the pivots

# These are worked in whole numbers.
WHOLE: dict[str, Case] = {
    "simplex": case(large, "simplex"),
    "simplex-pivots": case(
        partial(netgen, "standard-123"), "simplex", working_set=False
    ),  # nearly all is pivots
    "simplex-dense": case(partial(netgen, "netgen-deg-06a"), "simplex"),
    **{
        f"tree-{tree}": case(medium, "simplex", tree=tree, **BARE)
        for tree in ("thread", "depth", "rnet", "successors", "preorder")
    },
    **{
        f"pricing-{rule}": case(
            partial(netgen, "netgen-8-10a" if rule == "dantzig" else "netgen-8-12a"),
            "simplex",
            pricing=rule,
            **BARE,
        )
        for rule in ("dantzig", "first", "block", "candidates", "random")
    },
    "successive-paths": case(partial(application, "tracking", 0.5), "successive-paths"),
    "few-sinks": case(partial(application, "balanced-clusters", 0.5), "few-sinks"),
    "multilevel": case(partial(application, "earth-moving", 0.3), "multilevel"),
    "cost-scaling": case(partial(generators.skip_grid, 128, 32), "cost-scaling"),
    "relaxation": case(partial(netgen, "standard-101"), "relaxation"),
    "augmenting-paths": case(assignment, "augmenting-paths"),
    **{name: case(max_flow, name) for name in ("pseudoflow", "push-relabel", "dinic")},
    "dijkstra": case(shortest_paths, "dijkstra"),
}
CASES = WHOLE | {
    "simplex-floats": case(in_floats, "simplex"),
    "coarse-to-fine": case(points, "coarse-to-fine"),
    "matrix-coarse-to-fine": case(partial(application, "picture-transport", 0.3), "coarse-to-fine"),
    "gains": case(partial(generators.netgen_gains, "netgen-8-14a"), "simplex"),
    "reservoirs": case(partial(generators.reservoir_chain, 20, 240), "simplex"),
    "dantzig-wolfe": case(many, "dantzig-wolfe", gap=1e-6),
    "partitioning": case(many, "partitioning"),
    "resource-directive": case(few, "resource-directive", gap=1e-6),
    "highs": case(few, "highs"),
    "sifting": case(plan, "sifting"),
    "branch-and-cut": case(partial(generated, "fixed_charge", 40, sinks=12), "branch-and-cut"),
    "local-search": case(partial(generated, "facility_location", 20, 200), "local-search", gap=0.015),
    "budgets": case(budgets, "dantzig-wolfe"),
    **{name: case(quadratic, name) for name in ("piecewise", "reduced-gradient", "interior-point")},
    **{name: case(town, name, gap=1e-10) for name in ("projection", "bushes")},
    **{name: case(town, name, gap=1e-3) for name in ("frank-wolfe", "simplicial")},
    "traffic-piecewise": case(village, "piecewise", gap=1e-3),
}
