"""Run a method for maximum flow, and put its flow and cut in the terms of the circulation that proves them."""

import math
from collections.abc import Callable
from typing import TypeAlias, cast

import numpy as np

from ..._model.network import Network, view_of
from ..._model.numbers import INT64_MAX, total
from ..._model.solution import NetworkSolution, Solution, Stats, Status
from ..._model.special.max_flow import MaxFlow, MaxFlowReduction
from ..._model.view import View
from ..._runtime.control import Control
from ..._runtime.types import Array, Mask
from ..base import NoOptions, Request
from ..graph.residual import Flows
from ..simplex.answer import bound_from_below
from ..standard_form import FLOW_LIMIT
from .dinic import Dinic
from .push_relabel import push_relabel

# A flow, and the source's side of a minimum cut; None in its place if time ran out.
FlowAndCut: TypeAlias = tuple[Array, Mask | None]


def _ample(view: View) -> float:
    """More than any flow that is bounded."""
    return float(view.upper.sum(dtype=float, where=view.upper != INT64_MAX) * (1 + 1e-9) + 1)


def refuse_inexact(problem: MaxFlow) -> str | None:
    view = view_of(problem.network)
    if view.exact and _ample(view) * (1 + np.count_nonzero(view.upper == INT64_MAX)) < FLOW_LIMIT:
        return None
    return "needs whole capacities that add up to less than 2**62; use dinic"


def solve_by_push_relabel(problem: MaxFlow, _: NoOptions, request: Request) -> Solution:
    def run(view: View) -> FlowAndCut:
        flow = np.zeros(problem.n_arcs, np.int64)
        flows = Flows(view.tail, view.head, view.cost, np.minimum(view.upper, int(_ample(view))), flow)
        return flow, push_relabel(flows, problem.n_nodes, problem.source, problem.sink, request.control)

    return _solve(problem, "push-relabel", run, request)


def solve_by_dinic(problem: MaxFlow, _: NoOptions, request: Request) -> Solution:
    def run(view: View) -> FlowAndCut:
        dinic = Dinic(view.tail, view.head, view.upper, problem.n_nodes)
        is_done = dinic.run(problem.source, problem.sink, request.control)
        return dinic.flow(), dinic.source_side() if is_done else None

    return _solve(problem, "dinic", run, request)


def _solve(problem: MaxFlow, method: str, run: Callable[[View], FlowAndCut], request: Request) -> Solution:
    reduction, view = MaxFlowReduction(problem), view_of(problem.network)
    stage = cast(Network, reduction.stage([]))
    if _has_open_path(problem, request.control):  # the simplex finds it, as the certificate
        return reduction.interpret([request.solve_network(stage, request.control)])
    flow, cut = run(view)
    side = np.arange(problem.n_nodes) == problem.source if cut is None else cut
    leaves, enters = side[view.tail], side[view.head]
    value = total(np.append(flow[leaves > enters], -flow[enters > leaves]), view.exact)
    circulation = NetworkSolution(
        stage,
        Status.LIMIT if cut is None else Status.OPTIMAL,
        Stats(method=method),
        objective=0 - value,
        flow=np.append(flow, value),
        potential=(~side).astype(flow.dtype) * -1,
        feasible=True,
    )
    if cut is None:
        bound_from_below(circulation)
    return reduction.interpret([circulation])


def _has_open_path(problem: MaxFlow, control: Control) -> bool:
    network = problem.network
    if not (is_open := network.upper == math.inf).any():
        return False
    trial = Dinic(
        network.tail[is_open], network.head[is_open], np.ones(is_open.sum(), np.int64), network.n_nodes
    )
    return trial.run(problem.source, problem.sink, control) and trial.levels.sent[0] > 0
