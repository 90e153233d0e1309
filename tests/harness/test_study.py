import shutil

import numpy as np
import pytest

import spanflow as sf
from spanflow.harness._study import plan, statistics
from spanflow.harness._study.report import write_report
from spanflow.harness._study.run import run_study
from spanflow.harness._study.table import Table
from support import EXAMPLE, ROOT, command


def test_sweeps_and_patterns():
    names = [each.name for each in plan.instances(["standard-10[12]", "standard-1:seed=1,2:max-cost=9"])]
    assert names == [
        "standard-101",
        "standard-102",
        "standard-1:seed=1:max_cost=9",
        "standard-1:seed=2:max_cost=9",
    ]
    assert plan.variants(["default", "renumber=off"]) == {
        "default": {},
        "renumber=false": {"renumber": False},
    }
    with pytest.raises(sf.InputError, match="neither a file nor"):
        plan.instances(["missing.min"])


@pytest.mark.slow
def test_a_study_resumes_after_a_kill_and_keeps_names_as_text(tmp_path):
    name = "=<b>$x^$.min"
    shutil.copy(EXAMPLE, tmp_path / name)
    words = ["study", name, "standard-1", "--variant", "tree=depth,successors", "--repeats", "2", "-o", "out"]
    assert command(*words, module="spanflow.harness", cwd=tmp_path).returncode == 0
    table = tmp_path / "out" / "runs.csv"
    lines = table.read_text().splitlines(keepends=True)
    assert len(lines) == 1 + 2 * 2 * 3 and lines[1].startswith("'=<b>")

    table.write_text("".join(lines[:8]) + lines[8][:25])
    assert command(*words, module="spanflow.harness", cwd=tmp_path).returncode == 0
    again = table.read_text().splitlines(keepends=True)
    assert again[:8] == lines[:8]
    assert [line.split(",")[:3] for line in again] == [line.split(",")[:3] for line in lines]
    page = (tmp_path / "out" / "report.html").read_text()
    assert (
        page.count("data:image/png") == 3
        and "<b>" not in page
        and "http" not in page.replace("base64", "")[:3000]
    )

    (tmp_path / name).write_text(EXAMPLE.read_text().replace("50 4", "50 5"))
    assert "another version" in command(*words, module="spanflow.harness", cwd=tmp_path).stderr


def test_runs_that_hit_the_limit_are_reported_so(tmp_path):
    run_study(
        Table(tmp_path), plan.instances(["standard-1"]), plan.variants(["default", "max_pivots=1"]), 1, None
    )
    assert "<td>limit</td>" in write_report(Table(tmp_path)).read_text()


def test_the_released_table_format_still_opens(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "study-1.csv", tmp_path / "runs.csv")
    assert len(Table(tmp_path).rows) == 4 and "tree=depth" in write_report(Table(tmp_path)).read_text()


def test_any_method_on_the_shapes_of_applications(tmp_path):
    instances = plan.instances(["application-unwrap-*:size=0.02", str(EXAMPLE)])
    run_study(
        Table(tmp_path), instances, plan.variants(["default", "method=auto,successive-paths,dinic"]), 1, None
    )
    rows = Table(tmp_path).rows
    assert {row["status"] for row in rows if row["variant"] == "method=dinic"} == {"refused"}
    assert len({(row["instance"], row["objective"]) for row in rows if row["status"] == "optimal"}) == 3
    page = write_report(Table(tmp_path)).read_text()
    assert page.index("times as long as") < page.index("<h2>") and "<td>unwrap-grid:size=0.02</td>" in page


def made_up(folder, seconds):
    """A table of these times, by variant and instance. None stands for a run that was refused."""
    table, rng = Table(folder), np.random.default_rng(0)
    for variant, times in seconds.items():
        for number, each in enumerate(times):
            for repeat in 1, 2, 3:
                row = {
                    "instance": f"i{number}",
                    "variant": variant,
                    "repeat": repeat,
                    "family": "f",
                    "arcs": 2**number,
                }
                noisy = each and each * rng.uniform(0.99, 1.01)
                table.append(
                    row | ({"status": "optimal", "seconds": noisy} if each else {"status": "refused"})
                )
    return write_report(Table(folder)).read_text()


def test_the_ranking_is_by_the_mean_that_it_quotes(tmp_path):
    page = made_up(tmp_path / "a", {"steady": [1.3] * 18 + [1] * 2, "quick": [1] * 18 + [5] * 2})
    assert "steady takes 1.08" in page and "best variant is steady" not in page
    page = made_up(tmp_path / "b", {"lucky": [1.2] * 18 + [0.001] * 2, "sound": [1] * 20})
    assert "best variant" not in page and "no difference" in page


def test_a_variant_that_is_mostly_refused_does_not_win(tmp_path):
    page = made_up(tmp_path, {"picky": [0.1] * 2 + [None] * 18, "sound": [1] * 20})
    assert "The best variant is sound." in page and "it finished 2." in page


def test_it_fits_growth_and_writes_figures_and_tables_for_print(tmp_path):
    page = made_up(
        tmp_path,
        {"a_1 & 50%": [2 ** (1.5 * each) for each in range(12)], "b": [2.0**each for each in range(12)]},
    )
    assert "1.50 (1.50 to 1.50)" in page and "The best variant is b." in page
    assert r"a\_1 \& 50\% &" in (tmp_path / "overall.tex").read_text()
    assert (tmp_path / "sizes.pdf").read_bytes().startswith(b"%PDF") and (tmp_path / "profiles.svg").exists()


@pytest.mark.parametrize("instances", [2, 30])
def test_noise_is_no_difference_and_intervals_hold_the_truth(instances):
    times = np.exp(np.random.default_rng(instances).normal(0, 0.1, (100, 2, instances, 7)))
    assert sum(statistics.compare(*each).differs() for each in times) <= 4
    slower = [statistics.compare(1.3 * own, other) for own, other in times]
    assert (
        sum(each.differs() for each in slower) >= 95
        and sum(each.low < 1.3 < each.high for each in slower) >= 80
    )


def test_a_higher_time_limit_runs_again_what_the_lower_one_stopped(tmp_path):
    instances, variants = plan.instances(["standard-1"]), plan.variants([])
    for _ in range(2):
        run_study(Table(tmp_path), instances, variants, 1, 0)
    assert [row["status"] for row in Table(tmp_path).rows] == ["limit"] * 2
    with pytest.warns(UserWarning, match="made again"):
        run_study(Table(tmp_path), instances, variants, 1, 60)
    counted, timed = Table(tmp_path).current()
    assert counted["status"] == timed["status"] == "optimal" and float(timed["cpu_seconds"]) > 0
    assert int(counted["tree_reads"]) > int(counted["tree_writes"])


def test_a_released_table_takes_new_rows_and_keeps_its_own(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "study-1.csv", tmp_path / "runs.csv")
    old = Table(tmp_path).rows
    Table(tmp_path).append({"instance": "new", "code": "abc"})
    assert Table(tmp_path).rows[:-1] == old and Table(tmp_path).rows[-1]["code"] == "abc"


def test_a_folder_is_a_family_and_the_preset_is_plain(tmp_path):
    (folder := tmp_path / "depots").mkdir()
    for name in "ab":
        shutil.copy(EXAMPLE, folder / f"{name}.min")
    assert [(each.family, each.load().n_arcs) for each in plan.instances([str(folder)])] == [
        ("depots", sf.read(EXAMPLE).n_arcs)
    ] * 2
    assert len(plan.instances(plan.ORIGINAL)) == 29
    assert [each["crash"] for each in plan.variants([], "plain").values()] == [False] * 5
    assert plan.variants(["default", "default", "pricing=mine:Rule(a=1,b=2),block:seed=3"]) == {
        "default": {},
        "default again": {},
        "pricing=mine:Rule(a=1,b=2):seed=3": {"pricing": "mine:Rule(a=1,b=2)", "seed": 3},
        "pricing=block:seed=3": {"pricing": "block", "seed": 3},
    }
