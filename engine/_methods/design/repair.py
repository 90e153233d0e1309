"""Mend a point that breaks a condition, by letting HiGHS search among the columns near it."""

import dataclasses
import math

import numpy as np

from ..._runtime.control import Control
from ..._runtime.types import Floats
from .search import Point, Search
from .tree import Tree

BRIEFLY = {"mip_rel_gap": 1e-3, "mip_max_nodes": 100}


def repair(search: Search, point: Point, rate: Floats, control: Control) -> None:
    """First come the columns in use and the other lanes of split demands, and then ever more by their reduced costs."""
    model, problem, best = search.model, search.problem, search.best
    program = model.program
    is_used = (search.kept.spread(point.flow) != 0) | (model.flows.lower != 0)
    is_shut = 1.0 * (search.matters & ~point.is_open) @ model.behind > 0
    is_split = problem.is_exclusive & (problem.excess(point.is_open) > 0)
    is_near = is_used | ((1.0 * is_split @ problem.rules @ problem.use > 0) & ~is_shut)
    order, count = np.lexsort((rate, is_shut, ~is_near)), int(is_near.sum())
    if best.stats.method == "local-search":
        best.stats.method = "local-search, mended by HiGHS"
    while True:
        upper, is_last = program.upper.copy(), best.values is not None or count >= model.n_flows
        upper[order[count:]] = 0
        upper[model.switches][(problem.use @ upper[: model.n_flows] == 0) & ~search.matters] = 0
        if (
            best.values is None and count >= model.n_flows
        ):  # only a full search can tell whether there is a design
            Tree(model, best, control, False, mip_rel_gap=0.5).search(program)
            return best.raise_bound(math.inf if best.values is None else -math.inf, "HiGHS")
        Tree(model, best, control, False, **BRIEFLY).search(dataclasses.replace(program, upper=upper))
        if is_last:
            return
        count += count // 2 + 20
