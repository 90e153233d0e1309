"""Bushes from an earlier solution."""

import numpy as np
from scipy import sparse

from ...._model.routes import Bushes, PathFlows, gathered
from ...._model.traffic_solution import TrafficSolution
from ...._runtime.types import Array
from ..roads import in_order
from ..run import Run
from ..warm import carried_over
from .share import Share


def bushes_from(start: object, run: Run) -> tuple[Bushes | None, Array]:
    """Demand that the start's paths no longer serve takes its shortest path. Also return the pairs that have none."""
    parts, members, stranded = [], [], [np.empty(0, np.int64)]
    volume = np.zeros(len(run.roads.star.arc))
    if (
        isinstance(start, TrafficSolution)
        and start._flow is not None
        and len(start._flow) == run.problem.n_arcs
    ):
        volume = in_order(run.roads.star.arc, start._flow)

    def load_on_trees(commodities: Array, given: Bushes | None) -> None:
        share = Share(run.roads.some(commodities), run.links, run.control)
        stranded.append(gathered(run.roads.first_pair, commodities)[1][share.load_on_trees(volume, given)[1]])
        parts.append(share.stored_bushes())
        members.append(commodities)

    for paths in carried_over(start, run.problem, run.roads):
        if len(paths.owner):
            load_on_trees(*_as_side_flows(run.roads.first_pair, paths, len(volume)))
    if not parts:
        return None, stranded[0]
    if len(rest := np.setdiff1d(np.arange(len(run.roads.origin)), np.concatenate(members))):
        load_on_trees(rest, None)
    return Bushes.joined(parts).some(np.argsort(np.concatenate(members))), np.sort(np.concatenate(stranded))


def _as_side_flows(first_pair: Array, paths: PathFlows, links: int) -> tuple[Array, Bushes]:
    """The commodities of these paths, and their flows as bushes without trees."""
    commodities, row = np.unique(np.searchsorted(first_pair, paths.owner, "right") - 1, return_inverse=True)
    uses = sparse.csr_array((np.ones(len(paths.arcs)), paths.arcs, paths.first), (len(row), links))
    flows = sparse.csr_array((paths.amount, (row, np.arange(len(row))))) @ uses
    trees = np.zeros((len(commodities), links // 8 + 1), np.uint8)
    return commodities, Bushes(
        trees, flows.indptr.astype(np.int64), flows.indices.astype(np.uint32), flows.data
    )
