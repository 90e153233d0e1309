"""What the limits and the decisions of a chosen design cost."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..._model.design.problem import Terms, with_terms
from ..._model.design.solution import DesignSolution, noted
from ..._model.numbers import column
from ..._model.solution import Status
from ..._runtime.errors import InputError, NoSolutionError
from ..._runtime.types import Array, DataFrame, Label, Mask, Record
from ..front import solve
from .bottlenecks import bottlenecks

MOST_UNASKED = 50  # solves
DECIDED = {"capacity": True, "lower bound": True, "throughput": False, "min throughput": False}  # on lanes?


def design_bottlenecks(solution: DesignSolution, top: int | None, by_period: bool | None) -> DataFrame:
    """The bounds that only stand for a decision are no limits to ease: a shut site, or a number of batches."""
    if solution.status == Status.INFEASIBLE and len(solution._parts) > 1:
        return solution._parts[-1].bottlenecks(top, by_period=by_period)
    if not solution.feasible or solution.certificate is not None:
        raise NoSolutionError(
            f"bottlenecks() needs a design, or flows that are infeasible by themselves. {solution.message}"
        )
    batched = solution._decisions.batches.place

    def is_limit(kind: str, index: Array, value: Array) -> Mask:
        is_decided = (value == 0) | (np.isin(index, batched) & DECIDED.get(kind, False))
        return np.where(is_decided, kind not in DECIDED, True)

    return noted(bottlenecks(solution._chosen, top, by_period, is_limit))


def cost_to_force(
    solution: DesignSolution, nodes: Iterable[Label] | None, arcs: ArrayLike | None, keywords: Record
) -> DataFrame:
    import pandas as pd

    design, rows, objective = solution.problem, [], solution.objective
    places = [
        (False, design.network.index(each))
        for each in ([nodes] if isinstance(nodes, str) else () if nodes is None else nodes)
    ]
    places += [] if arcs is None else [(True, each) for each in column("arcs", np.atleast_1d(arcs)).tolist()]
    if wrong := [place for on_lanes, place in places if on_lanes and place not in range(design.n_arcs)]:
        raise InputError(f"there is no arc {wrong[0]}")
    if nodes is None and arcs is None:
        on_lanes, decided = solution._decided
        if len(decided) > MOST_UNASKED:
            raise InputError(
                f"each of the {len(decided):,} decisions would take a solve; name those to try, in nodes or arcs"
            )
        places = [(on_lanes, each) for each in decided.tolist()]
    keywords = {"start": solution, "progress": False, **keywords}
    for on_lanes, place in places:
        is_open, old = bool(solution._open_places(on_lanes)[place]), design._terms["force"]
        others = old.where((old.on_lanes != on_lanes) | (old.place != place))
        force = Terms.joined(others, Terms.at(on_lanes, np.array([place]), not is_open))
        other = solve(
            with_terms(design, {"force": force}, design._counts),
            **keywords,
        )
        if other.stats.details.get("interrupted"):
            raise KeyboardInterrupt
        names = other._open_names if math.isfinite(other.upper_bound) else ""
        forced, extra = "shut" if is_open else "open", other.upper_bound - objective
        rows.append(
            [design._name(on_lanes, place), forced, str(other.status), other.upper_bound, extra, names]
        )
    return pd.DataFrame(rows, columns=["name", "forced", "status", "objective", "extra_cost", "open"])
