"""What the tests share: an oracle, random problems, and the way to the optional public data."""

import csv
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import spanflow as sf
from spanflow.harness._highs import solve_with_highs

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


def agrees_with_highs(problem, solution):
    """Verify the answer, and compare it with that of an LP solver."""
    assert solution.verify()
    status, objective = solve_with_highs(problem)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=1e-9, abs=1e-7)
    return status


def random_network(seed, floats=False, most_nodes=9):
    """A small network with every feature: loops, parallel arcs, negative and infinite bounds, ranges."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(1, most_nodes + 1)
    arcs = rng.integers(0, 4 * nodes)
    tail, head = rng.integers(0, nodes, (2, arcs))

    def draw(low, high, size):
        return rng.uniform(low, high, size) if floats else rng.integers(low, high + 1, size).astype(float)

    lower = np.where(rng.random(arcs) < rng.choice([0, 0.3]), draw(-4, 3, arcs), 0)
    width = draw(0, 6, arcs)
    flow = lower + np.where(rng.random(arcs) < 0.5, 0, np.floor(width * rng.random(arcs)))
    upper = np.where(rng.random(arcs) < rng.choice([0, 0.3, 0.9]), math.inf, lower + width)
    lower[rng.random(arcs) < rng.choice([0, 0, 0.15])] = -math.inf
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes) + 0.0
    if rng.random() < 0.3:
        moved = draw(1, 5, 1)[0]
        supply[rng.integers(nodes)] += moved
        supply[rng.integers(nodes)] -= moved * (rng.random() < 0.8)
    if rng.random() < 0.3:
        below, above = rng.choice([0, 0, 0, 1, 3, math.inf], (2, nodes))
        supply = sf.Between(supply - below, supply + above)
    return sf.Network(tail, head, draw(rng.choice([0, -3]), 9, arcs), supply, lower=lower, upper=upper)


def command(*arguments, module="spanflow", **options):
    words = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=600, **options)
