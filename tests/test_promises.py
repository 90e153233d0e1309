"""A program written against a release keeps working."""

import json
import shutil
import warnings

import pytest

import spanflow as sf
from support import EXAMPLE, ROOT, command
from surface import sample_solutions, surface

POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def accepts_the_same_calls(old, new):
    by_name = {name: (kind, default) for name, kind, default in new}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            is_kept = any(each[1] == kind for each in new)
        else:
            is_kept = name in by_name and default in (None, by_name[name][1])
        if not is_kept or (
            kind in POSITIONAL and [each[:2] for each in new[place : place + 1]] != [[name, kind]]
        ):
            return False
    added = by_name.keys() - {name for name, _, _ in old}
    return all(by_name[name][0].startswith("VAR") or by_name[name][1] is not None for name in added)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "stored").glob("surface-*.json")), ids=lambda path: path.stem
)
def test_every_released_name_argument_attribute_and_flag_is_still_there(path):
    now, broken = surface(), []
    for owner, members in json.loads(path.read_text()).items():
        for name, parameters in members.items():
            if name not in now.get(owner, {}) or (
                parameters and not accepts_the_same_calls(parameters, now[owner][name])
            ):
                broken.append(f"{owner}: {name}")
    assert not broken


def test_the_comparison_sees_a_changed_call():
    old = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]]
    assert accepts_the_same_calls(old, [*old, ["c", "KEYWORD_ONLY", "None"]])
    for new in old[:1], old[::-1], [old[0], ["b", "KEYWORD_ONLY", "2"]], [*old, ["c", "KEYWORD_ONLY", None]]:
        assert not accepts_the_same_calls(old, new)


def test_released_methods_and_options_are_still_taken():
    names = "simplex cost-scaling relaxation augmenting-paths push-relabel dinic dijkstra"
    names += " dantzig-wolfe resource-directive"
    names += " partitioning highs piecewise reduced-gradient projection frank-wolfe simplicial"
    names += " successive-paths few-sinks multilevel pseudoflow interior-point bushes"
    assert set(names.split()) <= {each.name for each in sf.methods()}
    options = {
        "tree": "depth",
        "pricing": "block",
        "block_size": 4,
        "candidates": 2,
        "seed": 1,
        "penalty": "big",
    }
    options |= dict.fromkeys(
        ["crash", "working_set", "renumber", "smaller_side", "instruments", "conjugate"], True
    )
    options |= {
        "max_iterations": 9,
        "allocation": "both",
        "alpha": 0.5,
        "points": 3,
        "mapping": "subsets",
        "subsets": 2,
    }
    with warnings.catch_warnings(action="ignore"):
        assert sf.solve(sf.Network([0], [1], [2], [1, -1]), early_stop=0.1, gap=0.1, **options).objective == 2


RELEASE = ROOT / "tests" / "stored" / "54c8d66"


def test_a_solution_of_every_kind_from_the_second_release_opens_whole():
    for name, fresh in sample_solutions().items():
        for path in [RELEASE / f"{name}.json", *RELEASE.glob(f"{name}.sol")]:
            stored = sf.read_solution(path, fresh.problem)
            assert stored.verify() and stored.status == fresh.status and stored.stats.attempts == ()
            assert stored.upper_bound == pytest.approx(fresh.upper_bound)


def test_the_second_releases_roads_and_batch_folder_open(tmp_path):
    roads = sf.read(RELEASE / "roads.json")
    bushes = sf.read_solution(RELEASE / "bushes.json", roads)
    assert bushes.verify() and sf.solve(roads, start=bushes).objective == pytest.approx(bushes.objective)
    shutil.copytree(RELEASE / "batch", tmp_path / "out")
    shutil.copy(EXAMPLE, tmp_path)
    before = (tmp_path / "out" / "summary.csv").read_text()
    assert command("batch", EXAMPLE.name, "-o", "out", cwd=tmp_path).returncode == 0
    assert (tmp_path / "out" / "summary.csv").read_text() == before  # nothing was solved again
