"""The table of methods, and all that is derived from it."""

import json
import subprocess
import sys
import typing

import pytest

import spanflow as sf
from spanflow._cli.methods import describe
from spanflow._solve.keywords import OptionKeywords
from support import EXAMPLE, ROOT, command

NETWORK = sf.Network([0, 0], [1, 1], [1, 3], [4, -4], upper=3)
ROADS = sf.Traffic([0], [1], sf.costs.BPR(1, 1), [0], [1], [1])
SCRIPT = """
from typing import assert_type

import spanflow as sf


def use(
    network: sf.Network, roads: sf.Traffic, shared: sf.Multicommodity, side: sf.SideConstrained,
    convex: sf.ConvexNetwork, program: sf.LinearProgram,
) -> None:
    assert_type(sf.solve(network, pricing="block", time_limit=5).problem, sf.Network)
    assert_type(sf.solve(roads, gap=1e-6).paths(1, 2), list[sf.Route])
    assert_type(sf.solve(roads).relative_gap, float)
    assert_type(sf.solve(shared, allocation="both"), sf.MulticommoditySolution)
    assert_type(sf.solve(convex).history[0].grid, float)
    print(sf.solve(side).extra.sum(), sf.solve(program).duals.sum(), sf.solve(network).delivered)
    print(sf.assignment([[1]], method="simplex").rows, sf.transportation([[1]], [1], [1]).plan)
    assert_type(sf.max_flow([0], [1], [1], 0, 1).cut, sf.Cut)
    print(sf.shortest_paths([0], [1], [1], 0).path(1), [each.name for each in sf.methods(network)])
    sf.solve(network, pricng="block")  # wrong
    sf.solve(network, block_size="large")  # wrong
    sf.solve(sf.read("roads.min"), gpa=1)  # wrong
    sf.assignment([[1]], methd="simplex")  # wrong
    sf.solve_many([network], time_limt=1)  # wrong
    print(sf.solve(network).paths)  # wrong
"""


def names(problem):
    return {each.name for each in sf.methods(problem)}


def test_the_methods_for_a_problem_are_those_that_solve_it():
    assert names(ROADS) == {"projection", "bushes", "frank-wolfe", "simplicial", "piecewise"}
    assert names(NETWORK.replace(gain=0.5)) == {"simplex", "highs"}
    assert "augmenting-paths" in names(sf.assignment([[1]]).problem) - names(NETWORK)
    assert "push-relabel" not in names(sf.max_flow([0], [1], [0.5], 0, 1).problem)
    for problem in NETWORK, ROADS, NETWORK.replace(through=9), sf.max_flow([0], [1], [1], 0, 1).problem:
        for name in names(problem):
            assert sf.solve(problem, method=name).objective == pytest.approx(sf.solve(problem).objective)


@pytest.mark.parametrize(
    ("problem", "keywords"),
    [
        (NETWORK, {"method": "relaxation", "tree": "depth"}),
        (NETWORK, {"method": "cost-scaling", "threads": 2}),
        (NETWORK, {"method": "simplex", "gap": 0.1}),
        (NETWORK, {"alpha": 0.5}),
        (ROADS, {"mapping": "fixed"}),
    ],
)
def test_an_option_of_no_use_gives_a_warning_at_the_callers_line(problem, keywords):
    with pytest.warns(UserWarning, match=f"makes no use of {list(keywords)[-1]}") as heard:
        assert sf.solve(problem, **keywords).status == "optimal"
    assert heard[0].filename == __file__


def test_an_unknown_option_is_refused_with_the_nearest_name():
    for attempt in (
        (lambda: sf.solve(NETWORK, method="relaxation", gpa=1)),
        lambda: sf.solve_many([NETWORK], gpa=1),
    ):
        with pytest.raises(sf.InputError, match="unknown option 'gpa'; did you mean 'gap'"):
            attempt()
    with pytest.raises(sf.InputError, match="alpha must be"):
        sf.solve_many([ROADS], alpha=2)


def test_the_typed_keywords_are_the_tables():
    hints = {name: typing.get_type_hints(each.options)[name] for each in sf.methods() for name in each.help}
    assert hints == typing.get_type_hints(OptionKeywords)


def test_the_manual_and_the_command_list_the_table():
    page = (ROOT / "docs" / "methods.md").read_text()
    rows = [describe(each) for each in sf.methods()]
    for row in rows:
        keywords = ", ".join(f"`{name}`" for name in (*row["obeys"], *row["options"]))
        assert f"| `{row['name']}` | {', '.join(row['kinds'])} | {row['about']} | {keywords} |" in page
    assert page.partition("\n## ")[0].count("\n| `") == len(rows) + 1
    assert json.loads(command("methods", "--json").stdout) == json.loads(json.dumps(rows))
    printed = command("methods", EXAMPLE).stdout
    assert "--block-size" in printed and "frank-wolfe" not in printed


@pytest.mark.slow
def test_a_type_checker_knows_each_result_and_each_option(package, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    words = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    printed = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True).stdout
    faulted = {int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line}
    assert faulted == {number for number, line in enumerate(SCRIPT.splitlines(), 1) if "# wrong" in line}, (
        printed
    )
