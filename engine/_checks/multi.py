"""Check an answer to a multicommodity problem. Shortest paths come from SciPy."""

import math
from typing import cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._model.certificates import Shortage
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import view_of
from .._model.routes import PathFlows
from .._model.solution import Status
from .._runtime.types import Array, Floats
from .basics import require
from .linear import (
    FEASIBILITY,
    NOISE,
    ROUNDING,
    allowance,
    check_bounds,
    check_point,
    check_ray,
    lagrangian,
    vector,
)

DISTANCES_AT_ONCE = 4_000_000  # entries of SciPy's table, which then takes 32 MB


def check_multicommodity(solution: MulticommoditySolution) -> None:
    problem, proof = solution.problem, solution.certificate
    if solution.status == Status.INFEASIBLE:
        require(isinstance(proof, Shortage), "an infeasible answer needs a price for each capacity")
        weight = np.asarray(cast(Shortage, proof).weight, float)
        cut = max(len(weight) - problem.n_arcs, 0)
        bound, size = _bound(problem, False, -weight[cut:], weight[:cut])
        require(
            bound == math.inf or bound > NOISE * size, "the prices do not show that the capacities are short"
        )
        return
    flows, total = solution._by_commodity(), vector(solution._flow, problem.n_arcs, "flow")
    sizes = abs(flows).sum(axis=0)
    require(
        (np.abs(flows.sum(axis=0) - total) <= ROUNDING * sizes).all(),
        "the flow is not the sum of the commodities'",
    )
    if solution.feasible or solution.status != Status.LIMIT:
        over = total > problem.capacity + allowance(sizes, FEASIBILITY)
        require(
            not over.any(),
            f"{view_of(problem.network).name_arc(np.argmax(over)) if over.any() else ''} is over its capacity",
        )
        if problem.commodities:
            check_point(problem._program(), flows.toarray().ravel())
        else:
            _check_paths(problem, cast(PathFlows, solution._pieces))
    if solution.status == Status.UNBOUNDED:
        check_ray(problem._program(), proof)
        return
    costs = (
        flows.multiply(np.array([view_of(each).cost for each in problem.commodities])).data
        if problem.commodities
        else total * problem.cost
    )
    bound, size = _bound(problem, True, solution._potential, solution._node_potential)
    check_bounds(
        solution, math.fsum(costs), np.abs(costs).sum() + (size if math.isfinite(size) else 0), bound
    )


def _check_paths(problem: Multicommodity, paths: PathFlows) -> None:
    owner, first, arcs, amount = map(np.asarray, paths)
    require(
        (amount >= 0).all() and (np.diff(first) > 0).all(), "a path is empty or carries less than nothing"
    )
    expected = np.roll(problem.head[arcs], 1)
    expected[first[:-1]] = problem.origin[owner]
    is_joined = (problem.tail[arcs] == expected).all()
    require(
        is_joined and (problem.head[arcs[first[1:] - 1]] == problem.destination[owner]).all(),
        "a path does not lead from its origin to its destination",
    )
    wanted = problem.demand * (problem.origin != problem.destination)
    require(
        (np.abs(np.bincount(owner, amount, len(wanted)) - wanted) <= 10 * ROUNDING * wanted).all(),
        "a demand is not met",
    )


def _bound(
    problem: Multicommodity, with_costs: bool, price: Array | None, potential: Array | None
) -> tuple[float, float]:
    price, limited = vector(price, problem.n_arcs, "prices"), problem.capacity < math.inf
    require(
        (price >= 0).all() and not price[~limited].any(),
        "a price is negative, or is on an arc without a capacity",
    )
    if problem.commodities:
        program = problem._program()
        potential = vector(potential, problem.n_commodities * problem.n_nodes, "potentials")
        return lagrangian(program, program.cost * with_costs, np.concatenate([potential, -price[limited]]))
    paid, earned = (
        _cheapest_routing(problem, problem.cost * with_costs + price),
        float(price[limited] @ problem.capacity[limited]),
    )
    return paid - earned, paid + earned


def _cheapest_routing(problem: Multicommodity, length: Floats) -> float:
    order = np.lexsort((length, problem.head, problem.tail))
    tail, head, nodes = problem.tail[order], problem.head[order], problem.n_nodes
    shortest = np.diff(tail.astype(np.int64) * nodes + head, prepend=-1) != 0  # of parallel arcs
    graph = sparse.csr_array(
        (length[order][shortest].astype(float), (tail[shortest], head[shortest])), (nodes, nodes)
    )
    wanted = np.flatnonzero(problem.demand > 0)
    origins, row = np.unique(problem.origin[wanted], return_inverse=True)
    terms, step = [], DISTANCES_AT_ONCE // max(nodes, 1) + 1
    for start in range(0, len(origins), step):
        distance, own = (
            csgraph.dijkstra(graph, indices=origins[start : start + step]),
            row // step == start // step,
        )
        terms += (
            problem.demand[wanted[own]] * distance[row[own] - start, problem.destination[wanted[own]]]
        ).tolist()
    return math.fsum(terms)
