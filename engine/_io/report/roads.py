"""The parts of a report that only traffic has."""

import base64
import importlib.util
import io
from collections.abc import Hashable

from ..._model.network import metadata_of
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.extras import extra
from ..._runtime.types import DataFrame, FilePath
from ..plot.flows import SIZE
from .page import Page

MOST_ROWS = 50


def add_roads(
    page: Page,
    solution: TrafficSolution,
    counts: "DataFrame | FilePath | None" = None,
    base: TrafficSolution | None = None,
    by: Hashable = None,
) -> None:
    page.add("h2", "Travel")
    page.table(solution.totals(by))
    page.add("p", "Vehicle distance and vehicle time are in the units of the links' own table.", "remark")
    if counts is not None:
        tables = solution.compare_counts(counts)
        page.add("h2", "Against the counts")
        page.table(tables["summary"])
        if len(tables["screenlines"]):
            page.table(tables["screenlines"])
        page.table(tables["counts"].nlargest(MOST_ROWS, "geh"))
        page.add("p", f"The worst fits come first, up to {MOST_ROWS} of them.", "remark")
    if base is not None:
        table, change = solution.difference(base), solution.total_time - base.total_time
        page.add("h2", "Against the base")
        page.add(
            "p",
            f"The total time goes from {base.total_time:,.0f} to {solution.total_time:,.0f}: {change:+,.0f}.",
        )
        if metadata_of(solution.problem.network).position is not None and importlib.util.find_spec(
            "matplotlib"
        ):
            page.parts.append(_map(solution, base))
        page.table(table.loc[table["difference"].abs().nlargest(MOST_ROWS).index])
        page.add("p", f"The largest changes of flow come first, up to {MOST_ROWS} of them.", "remark")


def _map(solution: TrafficSolution, base: TrafficSolution) -> str:
    figure, picture = extra("matplotlib.figure").Figure(figsize=SIZE, layout="constrained"), io.BytesIO()
    solution.plot_difference(base, ax=figure.add_subplot())
    figure.savefig(picture, format="png", dpi=120)
    source = base64.b64encode(picture.getvalue()).decode()
    return (
        f'<img alt="A map of the change in flow" style="max-width:100%" src="data:image/png;base64,{source}">'
    )
