import shutil

import pytest

import spanflow as sf
from spanflow.harness._study import plan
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
    assert page.index("The best variant is") < page.index("<h2>") and "<td>unwrap-grid:size=0.02</td>" in page
