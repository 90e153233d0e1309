"""The answer to a `Design` as tables."""

import numpy as np
import pandas as pd

from ..._model.design.problem import Terms
from ..._model.design.solution import DesignSolution
from ..._model.plan.problem import EVERY, Plan
from ..._model.solution import relative_gap
from ..._runtime.types import Array, DataFrame
from .plans import keys_of


def design_history(solution: DesignSolution) -> DataFrame:
    frame = pd.DataFrame(solution._search._history, columns=["seconds", "objective", "lower_bound"])
    return frame.assign(gap=list(map(relative_gap, frame["lower_bound"], frame["objective"])))


def decision_frame(solution: DesignSolution) -> DataFrame:
    """Of the lanes that only compete to be a single source, it lists the chosen ones."""
    design, decisions, fixed = solution.problem, solution._decisions, solution._search.problem.fixed
    keys, is_open = decisions.keys, solution._is_open
    of_use = Terms.joined(decisions.floors, *(each.terms for each in decisions.rules[1:]))
    is_shown = is_open | (fixed > 0) | np.isin(decisions.codes(keys), decisions.codes(of_use))
    free = decisions.costs.where(~np.isin(decisions.codes(decisions.costs), decisions.codes(keys)))
    terms = Terms.joined(keys._replace(value=fixed).where(is_shown), free)
    flow = solution._amount_at(terms)
    is_open = np.append(is_open[is_shown], flow[terms.size - free.size :] > 0)
    order = np.lexsort((terms.period, terms.product, terms.place, terms.on_lanes))
    dimensions = (each if (each != EVERY).any() else None for each in terms[1:3])
    table = {
        "kind": np.where(terms.on_lanes, "lane", "site"),
        "index": terms.place,
        "name": [
            design._name(*each) for each in zip(terms.on_lanes.tolist(), terms.place.tolist(), strict=True)
        ],
        **(keys_of(design._flows, *dimensions) if isinstance(design._flows, Plan) else {}),
    }
    frame = pd.DataFrame(table | {"open": is_open, "fixed_cost": terms.value, "flow": flow})
    return frame.iloc[order].reset_index(drop=True).infer_objects()


def count_frame(solution: DesignSolution) -> DataFrame:
    """The limits that count what is open."""
    design, decisions, rows = solution.problem, solution._decisions, []
    for limit, terms in decisions.counts:
        name = design._flows._name_limit(limit) if isinstance(design._flows, Plan) else limit.name
        ends: Array = np.where(np.isinf(limit[2:4]), np.nan, limit[2:4])
        rows.append(
            [name, limit.column, float(terms.value @ solution._is_open[decisions.switch_of(terms)]), *ends]
        )
    return pd.DataFrame(rows, columns=["limit", "column", "total", "min", "max"])
