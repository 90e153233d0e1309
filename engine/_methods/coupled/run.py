"""Run one of the methods on coupled networks."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._model.labels import Distinct
from ..._model.network import Between, Network, in_floats, view_of
from ..._model.side import SideConstrained
from ..._model.solution import Stats, Status
from ..._runtime.cluster import open_pool
from ..._runtime.control import LimitReached
from ..._runtime.types import Array
from .blocks import Blocks
from .common import CoupledResult, CoupledStart, Pricer, Settings, Subproblems, row_scales
from .dantzig_wolfe import dantzig_wolfe
from .partitioning import partitioning
from .resource import resource_directive
from .sifting import sifting

DECOMPOSITIONS = {
    "dantzig-wolfe": dantzig_wolfe,
    "resource-directive": resource_directive,
    "sifting": sifting,
}
MOST_BLOCKS = 256  # more make for fewer rounds, but each costs a fraction of a millisecond in every round


def run_method(subproblems: Subproblems, settings: Settings) -> CoupledResult:
    try:
        return _run(subproblems, settings)
    except LimitReached:  # before the subproblems had been solved once
        values, potential = subproblems.unsolved()
        return CoupledResult(
            Status.LIMIT, Stats(method=settings.method), np.zeros(len(subproblems.low)), potential, values
        )


def _run(subproblems: Subproblems, settings: Settings) -> CoupledResult:
    if settings.method == "partitioning":
        assert isinstance(subproblems, Blocks)
        return partitioning(subproblems, settings)
    with open_pool(settings.client, settings.control.threads, settings.control.deadline) as pool:
        return DECOMPOSITIONS[settings.method](Pricer(subproblems, pool, settings.control), settings)


def run_side(problem: SideConstrained, settings: Settings) -> CoupledResult:
    """The result, in the problem's own order."""
    network, arcs = problem.network, problem.n_arcs
    block = components(network) % MOST_BLOCKS * (settings.method != "partitioning")
    scale = row_scales(problem.matrix)
    matrix, count = (sparse.diags_array(scale) @ problem.matrix).tocsc(), block.max(initial=0) + 1
    node_lists, arc_lists = _groups(block, count), _groups(block[network.tail], count)
    networks = (
        [network]
        if count == 1
        else [_part(network, *each) for each in zip(node_lists, arc_lists, strict=True)]
    )
    extras = (in_floats(problem._extras), matrix[:, arcs:]) if len(problem.extra_cost) else None
    blocks = Blocks(
        networks,
        [matrix[:, own].tocsr() for own in arc_lists],
        problem.low * scale,
        problem.high * scale,
        [""] * count,
        settings.solve_network,
        extras,
    )
    columns = np.concatenate([*arc_lists, np.arange(arcs, matrix.shape[1])])
    if (start := settings.start) is not None:
        values = None if start.values is None else np.asarray(start.values)[columns]
        settings = settings._replace(start=CoupledStart(start.dual / scale, values))
    result = run_method(blocks, settings)

    result.dual = result.dual * scale
    order = np.argsort(columns)
    result.values, result.ray = (
        None if each is None else each[order] for each in (result.values, result.ray)
    )
    result.potential = result.potential[np.argsort(np.concatenate(node_lists))]
    return result


def components(network: Network) -> Array:
    links = sparse.coo_array((np.ones(network.n_arcs), (network.tail, network.head)), (network.n_nodes,) * 2)
    numbers: Array = csgraph.connected_components(links, False)[1]
    return numbers


def _groups(group: Array, count: int) -> list[Array]:
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))[:-1])


def _part(network: Network, nodes: Array, arcs: Array) -> Network:
    ends = {end: np.searchsorted(nodes, getattr(network, end)[arcs]) for end in ("tail", "head")}
    values = {name: getattr(network, name)[arcs] for name in ("cost", "lower", "upper", "gain")}
    supply = Between(*(end[nodes] for end in view_of(network).given_range))
    return network.replace(
        **ends, **values, supply=supply, labels=Distinct(network.labels[node] for node in nodes)
    )
