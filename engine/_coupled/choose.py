"""Run one of the methods on coupled networks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._cluster import open_pool
from .._errors import NumericalError
from .._model.network import Between
from .._model.side import SideConstrained
from .._request import Request
from .._types import Array
from .blocks import Blocks
from .common import Pricer, Settings, Subproblems, Verdict
from .dantzig_wolfe import dantzig_wolfe
from .partitioning import partitioning
from .resource import resource_directive

DECOMPOSITIONS = {"dantzig-wolfe": dantzig_wolfe, "resource-directive": resource_directive}
MOST_BLOCKS = 256  # more make for fewer rounds, but each costs a fraction of a millisecond in every round
FEW_ROWS = (
    30  # up to here decomposition beats partitioning even on a single network; see docs/multicommodity.md
)


def run_method(method: str, subproblems: Subproblems, settings: Settings, request: Request) -> Verdict:
    if method in DECOMPOSITIONS:
        with open_pool(request.client, request.threads) as pool:
            verdict = DECOMPOSITIONS[method](Pricer(subproblems, pool), settings)
        if verdict is not None:
            return verdict
    if not isinstance(subproblems, Blocks):
        raise NumericalError("HiGHS could not solve the master program; rescale the demands or the costs")
    verdict = partitioning(subproblems, settings)
    if method != "partitioning":
        verdict.stats.method += f", as {method} met flows without bound"
    return verdict


def run_side(problem: SideConstrained, method: str, settings: Settings, request: Request) -> Verdict:
    """The verdict, in the problem's own order."""
    network, arcs = problem.network, problem.n_arcs
    if method == "auto":
        method = (
            "dantzig-wolfe" if len(problem.low) <= FEW_ROWS or request.client is not None else "partitioning"
        )
    links = sparse.coo_array((np.ones(arcs), (network.tail, network.head)), (network.n_nodes,) * 2)
    block = csgraph.connected_components(links, False)[1] % MOST_BLOCKS * (method != "partitioning")
    matrix, count = problem.matrix.tocsc(), block.max(initial=0) + 1
    node_lists, arc_lists = _groups(block, count), _groups(block[network.tail], count)
    networks = (
        [network]
        if count == 1
        else [_part(network, *each) for each in zip(node_lists, arc_lists, strict=True)]
    )
    extras = (problem._extras._in_floats(), matrix[:, arcs:]) if len(problem.extra_cost) else None
    blocks = Blocks(
        networks,
        [matrix[:, own].tocsr() for own in arc_lists],
        problem.low,
        problem.high,
        [""] * count,
        extras,
    )
    verdict = run_method(method, blocks, settings, request)

    order = np.argsort(np.concatenate([*arc_lists, np.arange(arcs, matrix.shape[1])]))
    verdict.values, verdict.ray = (
        None if each is None else each[order] for each in (verdict.values, verdict.ray)
    )
    verdict.potential = verdict.potential[np.argsort(np.concatenate(node_lists))]
    return verdict


def _groups(group: Array, count: int) -> list[Array]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))[:-1])


def _part(network: Any, nodes: Array, arcs: Array) -> Any:
    ends = {end: np.searchsorted(nodes, getattr(network, end)[arcs]) for end in ("tail", "head")}
    values = {name: getattr(network, name)[arcs] for name in ("cost", "lower", "upper", "gain")}
    supply = Between(*(end[nodes] for end in network._range))
    return network.replace(**ends, **values, supply=supply, labels=[network.labels[node] for node in nodes])
