"""Run a method for maximum flow, and put its flow and cut in the terms of the circulation that proves them."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias, cast

import numpy as np

from ..._model.network import Network, view_of
from ..._model.numbers import INT64_MAX, extremes, frozen, total
from ..._model.solution import Solution, Stats, Status
from ..._model.special.max_flow import MaxFlow, MaxFlowReduction, answer_by_cut, circulation
from ..._model.view import View
from ..._runtime.control import Control
from ..._runtime.types import Array, Mask, Number
from ..arithmetic import UNLIMITED
from ..base import NoOptions, Request
from ..graph.residual import Flows
from ..simplex.answer import bound_from_below
from .dinic import Dinic
from .pseudoflow import pseudoflow
from .push_relabel import push_relabel

# A flow, and the source's side of a minimum cut; None in its place if time ran out.
FlowAndCut: TypeAlias = tuple[Array, Mask | None]
Algorithm: TypeAlias = Callable[[Flows, int, int, int, Control], Mask | None]


def _ample(view: View) -> float:
    """More than any flow that is bounded."""
    return float(view.upper.sum(dtype=float, where=view.upper != INT64_MAX) * (1 + 1e-9) + 1)


def refuse_inexact(problem: MaxFlow) -> str | None:
    view = view_of(problem.network)
    if view.exact and extremes(view.upper)[1] * len(view.upper) < UNLIMITED:
        return None
    if view.exact and _ample(view) * (1 + np.count_nonzero(view.upper == INT64_MAX)) < UNLIMITED:
        return None
    return "needs whole capacities that add up to less than 2**62; use dinic"


def solve_by_pseudoflow(problem: MaxFlow, _: NoOptions, request: Request) -> Solution:
    return _solve(problem, "pseudoflow", partial(_run, pseudoflow, problem, request.control), request)


def solve_by_push_relabel(problem: MaxFlow, _: NoOptions, request: Request) -> Solution:
    return _solve(problem, "push-relabel", partial(_run, push_relabel, problem, request.control), request)


def _run(algorithm: Algorithm, problem: MaxFlow, control: Control, view: View) -> FlowAndCut:
    width = view.upper if extremes(view.upper)[1] < INT64_MAX else np.minimum(view.upper, int(_ample(view)))
    flows = Flows(
        view.tail, view.head, view.cost, frozen(np.ascontiguousarray(width)), np.zeros(len(width), np.int64)
    )
    return flows.flow, algorithm(flows, problem.n_nodes, problem.source, problem.sink, control)


def solve_by_dinic(problem: MaxFlow, _: NoOptions, request: Request) -> Solution:
    def run(view: View) -> FlowAndCut:
        dinic = Dinic(view.tail, view.head, view.upper, problem.n_nodes)
        is_done = dinic.run(problem.source, problem.sink, request.control)
        return dinic.flow(), dinic.source_side() if is_done else None

    return _solve(problem, "dinic", run, request)


def _solve(problem: MaxFlow, method: str, run: Callable[[View], FlowAndCut], request: Request) -> Solution:
    reduction, view = MaxFlowReduction(problem), view_of(problem.network)
    if _has_open_path(
        problem, request.control
    ):  # the simplex finds the certificate, or refuses the flow's size
        return reduction.interpret(
            [request.solve_network(cast(Network, reduction.stage([])), request.control)]
        )
    flow, cut = run(view)
    side = np.arange(problem.n_nodes) == problem.source if cut is None else cut
    if view.exact and refuse_inexact(problem) is None:
        value: Number = int(flow[view.tail == problem.source].sum() - flow[view.head == problem.source].sum())
    else:  # the cut's arcs are exactly full, while a balance has rounding in it
        leaves, enters = side[view.tail], side[view.head]
        value = total(np.append(flow[leaves > enters], -flow[enters > leaves]), view.exact)
    if cut is not None:
        return answer_by_cut(problem, Stats(method=method), flow, value, cut)
    part = circulation(problem, Status.LIMIT, Stats(method=method), flow, value, side.astype(flow.dtype) - 1)
    bound_from_below(part)
    return reduction.interpret([part])


def _has_open_path(problem: MaxFlow, control: Control) -> bool:
    network, view = problem.network, view_of(problem.network)
    if not (is_open := view.upper == (INT64_MAX if view.exact else math.inf)).any():
        return False
    trial = Dinic(
        network.tail[is_open], network.head[is_open], np.ones(is_open.sum(), np.int64), network.n_nodes
    )
    return trial.run(problem.source, problem.sink, control) and trial.layers.sent[0] > 0
