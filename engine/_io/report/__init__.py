"""One self-contained page about an answer, for someone who will not run the program."""

from pathlib import Path

import numpy as np

from ..._model.linear import LinearProgram
from ..._model.solution import Solution, Status
from ..._runtime.errors import SpanflowError
from ..._runtime.types import DataFrame, FilePath
from ..._solve.sensitivity.optimum import as_network, is_pure
from ..formats.target import atomic
from ..plot.scene import Scene
from .costs import cost_by_kind
from .page import Page
from .svg import as_svg

MOST_ROWS, MOST_ARCS_DRAWN, MOST_BOTTLENECKS = 300, 1500, 20
QUICK = 0.5  # seconds: bottlenecks that need many more solves are sought only after a solve this short
AMOUNTS = (
    "in_certificate",
    "flow",
    "value",
    "throughput",
    "activity",
    "demand",
)  # that say which rows matter most
DUALS = ["reduced_cost", "potential", "dual", "price"]  # left out, as they would be taken for true prices


def write_report(solution: Solution, path: FilePath) -> None:
    page, problem = Page("Network report"), solution.problem
    page.add("p", solution.message, f"outcome {solution.status}")
    if problem.reading and problem.reading.doubts:
        page.add("h2", "Doubts about the input, which could change this answer")
        for doubt in problem.reading.doubts:
            page.add("p", doubt, "doubt")
    if solution.certificate is None:
        page.add("h2", "Cost by kind")
        page.table(cost_by_kind(solution))
    if not isinstance(problem, LinearProgram):
        scene = Scene(solution, None, MOST_ARCS_DRAWN)
        page.add("h2", "Picture")
        page.parts.append(as_svg(scene))
        page.add("p", f"Point at a node or an arc for its values. {scene.remark}", "remark")
    _bottlenecks(page, solution)
    for title, frame in zip(solution._table_names, solution.to_frames(), strict=True):
        page.add("h2", title.capitalize())
        page.table(_most_telling(frame.drop(columns=DUALS, errors="ignore")))
        if len(frame) > MOST_ROWS:
            page.add("p", f"These are the {MOST_ROWS} largest of {len(frame):,} rows.", "remark")
    page.add("h2", "What was read and solved")
    facts = [each for each in solution._facts() if each[0] in ("size", "method")]
    page.facts((problem.reading._facts(in_full=False) if problem.reading else [])[:MOST_ROWS] + facts)
    with atomic(Path(path)) as file:
        file.write(page.html().encode(errors="replace"))


def _most_telling(frame: DataFrame) -> DataFrame:
    """In the order of the problem."""
    amount = next((name for name in AMOUNTS if name in frame), None)
    if len(frame) <= MOST_ROWS or amount is None:
        return frame[:MOST_ROWS]
    return frame.iloc[np.sort(np.argsort(-np.abs(frame[amount].to_numpy(float)), kind="stable")[:MOST_ROWS])]


def _bottlenecks(page: Page, solution: Solution) -> None:
    if solution.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return
    is_optimal = solution.status == Status.OPTIMAL
    page.add("h2", "Bottlenecks" if is_optimal else "What would make it feasible")
    if not is_pure(as_network(solution).problem) and solution.stats.seconds > QUICK:
        page.add("p", "These are left out, as finding them means solving this problem many times.", "remark")
        return
    try:
        table = solution.bottlenecks(MOST_BOTTLENECKS).drop(columns="index")
    except SpanflowError:
        page.add("p", "These cannot be told for this problem.", "remark")
        return
    if not is_optimal:
        page.add("p", "Easing all of these limits, by these amounts, is the least change that is enough.")
        page.table(table.drop(columns="saves").rename(columns={"up_to": "ease by"})[:MOST_ROWS])
    elif len(table):
        page.add(
            "p",
            "Each row is what one limit holds back: easing it alone saves so much a unit, for up to so many units.",
        )
        page.table(table)
    else:
        page.add("p", "No limit would save anything if it alone were eased.")
