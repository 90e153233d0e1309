"""What the tests share: an oracle, random problems, and the way to the optional public data."""

import csv
import json
import math
import subprocess
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import spanflow as sf
from spanflow.harness._highs import solve_with_highs
from spanflow.harness._random import random_network as random_network

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
EXAMPLE = ROOT / "examples" / "depots.min"
EXAMPLE_OPTIMUM = 705

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data in ../shared/data is not here")


def published(*patterns):
    """The rows of optima.csv whose file matches a pattern."""
    if not DATA.is_dir():
        return []
    with (DATA / "optima.csv").open() as file:
        rows = [
            row for row in csv.DictReader(file) if any(Path(row["file"]).match(each) for each in patterns)
        ]
    return [
        pytest.param(DATA / row["file"], row["optimum"], float(row["relative_tolerance"]), id=row["file"])
        for row in rows
    ]


def edge_cases():
    return json.loads((DATA / "edge_cases.json").read_text()) if DATA.is_dir() else []


def number(text):
    if "inf" in text:
        return float(text)
    value = Fraction(text)
    return int(value) if text.lstrip("-").isdigit() else float(value)


def agrees_with_highs(problem, solution, tolerance=1e-9, method=None):
    """Verify the answer, and compare it with that of an LP solver.

    It must be from `method`; or, if none is given, from the first that was tried in earnest, and not from HiGHS.
    """
    assert solution.verify()
    ran = [each.method for each in solution.stats.attempts]
    if method is None:
        assert "highs" not in ran and (len(set(ran)) == 1 or "first_attempt" not in solution.stats.details), (
            ran
        )
    else:
        assert ran[-1] == method
    status, objective = solve_with_highs(problem)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=tolerance, abs=1e-7)
    return status


def has_free_flow(problem):
    """Whether a commodity has no lower bound on some arc. The capacities cannot then be shared out."""
    return any((each.lower == -float("inf")).any() for each in getattr(problem, "commodities", ()))


def has_gains(problem):
    return isinstance(problem, sf.ConvexNetwork) and (problem.network.gain != 1).any()


def solved_by(problem, method, **options):
    """This method's own answer, and its name. Another may answer only where the manual says that this one cannot."""
    try:
        return sf.solve(problem, method=method, fallback=False, **options), method
    except sf.NumericalError:
        with pytest.warns(UserWarning, match=f"as {method} failed"):
            solution = sf.solve(problem, method=method, **options)
    excuses = {
        "dantzig-wolfe": solution.status != "optimal"
        or "without a bound" in solution.stats.attempts[0].reason,
        "resource-directive": solution.status != "optimal" or has_free_flow(problem),
        "interior-point": solution.status != "optimal" or has_gains(problem),
    }
    assert excuses.get(method), solution.stats.attempts
    return solution, solution.stats.attempts[-1].method


def method_agrees_with_highs(problem, method, tolerance=1e-9):
    solution, name = solved_by(problem, method)
    return agrees_with_highs(problem, solution, tolerance, name)


def command(*arguments, module="spanflow", **options):
    words = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=600, **options)


def saved(folder, files):
    """Write these files, each a text or a dict of sheets, and return their paths. A text as a row merges cells."""
    import openpyxl

    for name, content in files.items():
        if isinstance(content, str):
            (folder / name).write_text(content, encoding="utf-8")
            continue
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.merge_cells(row) if isinstance(row, str) else sheet.append(row)
        book.save(folder / name)
    return [folder / name for name in files]


def solved_as_saved(folder, files, told=None, **options):
    """The verified solution. There must be a warning that matches `told`, and otherwise none."""
    with (
        pytest.warns(UserWarning, match=told)
        if told
        else warnings.catch_warnings(action="error", category=UserWarning)
    ):
        solution = sf.solve(sf.read(*saved(folder, files), **options))
    assert solution.verify()
    return solution


def drafted(folder, files, **options):
    """The problem of the model file that is drafted for these files, which have been saved."""
    from spanflow._io.model_file.draft import write_draft

    with warnings.catch_warnings(action="ignore"):
        write_draft(folder / "drafted.toml", [folder / name for name in files], options)
        return sf.read(folder / "drafted.toml")


def random_roads(seed):
    """Zones 0 to 2 are nodes, and the last node stands for two others."""
    rng = np.random.default_rng(seed)
    nodes, links = int(rng.integers(5, 9)), int(rng.integers(12, 36))
    tail, head = rng.integers(0, nodes, (2, links))
    turns = [
        (before, after, rng.choice([0.5, 4, math.inf]))
        for before, after in zip(*np.nonzero(head[:, None] == tail), strict=True)
        if rng.random() < 0.4
    ]
    return sf.Traffic(
        tail, head, sf.costs.BPR(rng.uniform(1, 4, links), rng.uniform(3, 9, links)),
        *rng.choice([0, 1, 2, nodes], (2, 9)), rng.integers(1, 9, 9),
        labels=range(nodes + 1), zone_nodes={nodes: [3, 4]}, turns=turns, no_through=rng.random(nodes + 1) < 0.15,
        banned=rng.random(links) < 0.1, assign_reachable=True,
    )  # fmt: skip
