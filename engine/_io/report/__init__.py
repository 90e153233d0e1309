"""One self-contained page about an answer, for someone who will not run the program."""

from typing import Any

import numpy as np

from ..._model.certificates import Conflict
from ..._model.linear import LinearProgram
from ..._model.network import network_of
from ..._model.solution import Solution, Status
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.types import DataFrame, FilePath
from ..formats.target import atomic
from ..plot.scene import Scene
from ..results.summaries import has_flows, quick_bottlenecks, summaries
from .charts import by_period, use_of_capacity
from .overview import headline, in_one_picture, series_of
from .page import Page
from .roads import add_roads
from .svg import as_svg

MOST_ROWS, MOST_ARCS_DRAWN = 300, 1500
AMOUNTS = (
    "in_certificate",
    "short",
    "flow",
    "value",
    "throughput",
    "activity",
    "demand",
    "delivered",
)  # that say which rows matter most
DUALS = ["reduced_cost", "potential", "dual", "price"]  # left out, as they would be taken for true prices


def write_report(solution: Solution, path: FilePath, **for_roads: Any) -> None:
    page, problem = Page("Network report"), solution.problem
    tables = summaries(solution) if has_flows(solution) else {}
    if "shortfall" in tables and solution.feasible:
        page.add("p", headline(solution, tables["shortfall"]), f"outcome {solution.status}")
        page.add("p", solution.message, "remark")
    else:
        page.add("p", solution.message, f"outcome {solution.status}")
    if problem.reading and problem.reading.doubts:
        page.add("h2", "Doubts about the input, which could change this answer")
        for doubt in problem.reading.doubts:
            page.add("p", doubt, "doubt")
    if tables:
        _summaries(page, solution, tables)
    if tables and isinstance(solution, TrafficSolution):
        add_roads(page, solution, **for_roads)
    _bottlenecks(page, solution)
    if not isinstance(problem, LinearProgram) and (tables or solution.certificate):
        scene = Scene(in_one_picture(solution), None, MOST_ARCS_DRAWN)
        page.add("h2", "Picture")
        page.parts.append(as_svg(scene))
        page.add("p", f"Point at a node or an arc for its values. {scene.remark}", "remark")
    details = {"what goes unserved or late": tables["shortfall"]} if len(tables.get("shortfall", ())) else {}
    if "use" in tables and (network_of(problem).gain >= 0).all():
        details["cost to serve"] = solution.cost_to_serve()
    for title, frame in (
        details | dict(zip(solution._table_names, solution.to_frames(), strict=True))
    ).items():
        page.add("h2", title.capitalize())
        page.table(_most_telling(frame.drop(columns=DUALS, errors="ignore")))
        if len(frame) > MOST_ROWS:
            page.add("p", f"These are the {MOST_ROWS} largest of {len(frame):,} rows.", "remark")
    page.add("h2", "What was read and solved")
    facts = [each for each in solution._facts() if each[0] in ("size", "method")]
    page.facts((problem.reading._facts(in_full=False) if problem.reading else [])[:MOST_ROWS] + facts)
    with atomic(path) as file:
        file.write(page.html().encode(errors="replace"))


def _summaries(page: Page, solution: Solution, tables: dict[str, DataFrame]) -> None:
    if len(decisions := tables.get("decisions", ())):
        page.add("h2", "What is open")
        page.table(
            _most_telling(
                tables["decisions"]
                .drop(columns="index")
                .assign(open=np.where(tables["decisions"]["open"], "open", "shut"))
            )
        )
        if len(decisions) > MOST_ROWS:
            page.add("p", f"These are the {MOST_ROWS} busiest of {len(decisions):,} decisions.", "remark")
    page.add("h2", "Cost by kind")
    page.table(tables["spend"])
    if len(tables.get("limits", ())):
        page.add("h2", "Limits")
        page.table(tables["limits"].dropna(axis=1, how="all")[:MOST_ROWS])
    if charts := [by_period(*each) for each in series_of(solution)]:
        page.add("h2", "Production, stock and demand")
        page.parts += charts
    if len(tables.get("use", ())):
        page.add("h2", "Use against capacity")
        page.parts.append(use_of_capacity(tables["use"]))
        marks = " A bar is the use over all periods, and the mark is the fullest period." * (
            "period" in tables["use"]
        )
        page.add("p", f"These are the fullest sites and lanes.{marks}", "remark")


def _most_telling(frame: DataFrame) -> DataFrame:
    """In the order of the problem."""
    amount = next(
        (name for name in AMOUNTS if name in frame and (name != "short" or "throughput" not in frame)), None
    )
    if len(frame) <= MOST_ROWS or amount is None:
        return frame[:MOST_ROWS]
    return frame.iloc[np.sort(np.argsort(-np.abs(frame[amount].to_numpy(float)), kind="stable")[:MOST_ROWS])]


def _bottlenecks(page: Page, solution: Solution) -> None:
    has_none = isinstance(solution, TrafficSolution) or isinstance(solution.certificate, Conflict)
    if has_none or solution.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return
    is_optimal = solution.status == Status.OPTIMAL
    page.add("h2", "Bottlenecks" if is_optimal else "What would make it feasible")
    if isinstance(table := quick_bottlenecks(solution), str):
        page.add("p", table, "remark")
        return
    if not is_optimal:
        page.add("p", "Easing all of these limits, by these amounts, is the least change that is enough.")
        page.table(table.drop(columns="saves").rename(columns={"up_to": "ease by"})[:MOST_ROWS])
    elif len(table):
        page.add(
            "p",
            "Each row is what one limit holds back: easing it alone saves so much a unit, for up to so many units.",
        )
        page.table(table.drop(columns="holds_for", errors="ignore"))
        if "holds_for" in table:
            page.add(
                "p",
                "This holds for the chosen design. After a change, another design may be better.",
                "remark",
            )
        if any(series_of(solution)):
            page.add(
                "p", "A limit that holds in each period is eased in all of them, and saves the sum.", "remark"
            )
    else:
        page.add("p", "No limit would save anything if it alone were eased.")
