"""The model file, which says what the tables mean."""

import shutil

import numpy as np
import pytest

import spanflow as sf
from spanflow._io.model_file.formulas import Formula
from support import ROOT, command, saved, solved_as_saved

STORED = ROOT / "tests" / "stored" / "model-1"
TABLES = {"lanes.csv": "A,B,km,Note\na,b,5,x\na,b,7,\n", "sites.csv": "Name,Net\na,4\nb,-4\n"}
MODEL = """version = 1
[[table]]
file = "lanes.csv"
kind = "arcs"
columns = { tail = "A", head = "B" }
formulas = { cost = "[km] * 2" }
unused = ["Note"]
[[table]]
file = "sites.csv"
kind = "nodes"
columns = { node = "Name", supply = "Net" }
"""


def solved(folder, model, files=TABLES):
    saved(folder, files)
    return solved_as_saved(folder, {"model.toml": model})


def test_version_1_opens_with_its_cells_formula_matrix_and_rows():
    for path in STORED / "model.toml", STORED:
        solution = sf.solve(sf.read(path))
        assert solution.verify() and solution.objective == 230 and not solution.problem.reading.doubts
    assert solution.to_frames()[0]["Note"][1] == "by night"


def test_every_command_takes_it(tmp_path):
    model = shutil.copytree(STORED, tmp_path / "plan") / "model.toml"
    assert "230" in command("solve", model, "-o", tmp_path / "out.json").stdout
    assert command("verify", model, tmp_path / "out.json").returncode == 0
    assert "in a formula" in command("inspect", model).stdout
    changes = saved(tmp_path, {"changes.csv": "scenario,node,demand\nless,York,x0.5\n"})
    assert sf.solve_scenarios(model, *changes)["objective"][0] == 160
    assert "160" in command("scenarios", model, *changes).stdout
    assert sf.solve_many([model])[0].objective == 230


def test_a_failed_guess_is_drafted_too_and_its_message_has_the_line_that_settles_it(tmp_path):
    files = {"lanes.csv": "From,To,km,Rate ($/km)\na,b,5,2\n", "sites.csv": "node,supply\na,4\nb,-4\n"}
    model = tmp_path / "m.toml"
    command("inspect", *saved(tmp_path, files), "--write", model)
    text = model.read_text()
    assert text.startswith("# The guess failed") and "formulas = {" in text
    text = text.replace(', cost = "Rate ($/km)" }', ' }\nformulas = { cost = "[km] * [Rate ($/km)]" }')
    assert solved(tmp_path, text, {}).objective == 40
    assert "not taken" in command("inspect", *saved(tmp_path, files), "--write", model).stderr


def test_doubts_stand_beside_the_status_and_at_the_top_of_the_report(tmp_path):
    files = saved(
        tmp_path, {"lanes.csv": "from,to,cost,CO2\na,b,5,2\n", "sites.csv": "node,supply\na,4\nb,-4\n"}
    )
    lines = command("solve", *files, "--report", tmp_path / "out.html").stdout.splitlines()
    assert "optimal" in lines[0] and "1 doubt" in lines[1]
    page = (tmp_path / "out.html").read_text()
    assert page.index("CO2") < page.index("<table")


def test_sheets_ranges_and_joined_tables_of_a_workbook(tmp_path):
    rows = [["Costs"], ["Src", "Dst", "$", None, "Dst", "Src", "Max"], ["a", "b", 1, None, "c", "a", 9]]
    rows += [["a", "c", 2, None, "b", "a", 1], ["c", "b", 2], [], ["Name", "a", "b"], ["Net", 4, -4]]
    model = "version = 1\n" + "".join(
        f'[[table]]\nfile = "b.xlsx"\nsheet = "Data"\ncells = "{cells}"\n{rest}\n'
        for cells, rest in [
            ("A2:C5", 'kind = "arcs"\ncolumns = { from = "Src", to = "Dst", cost = "$" }'),
            ("E2:G4", 'kind = "arcs"\ncolumns = { from = "Src", to = "Dst", capacity = "Max" }'),
            ("A7:C8", 'kind = "nodes"\ntransposed = true\ncolumns = { node = "Name", supply = "Net" }'),
        ]
    )
    assert solved(tmp_path, model, {"b.xlsx": {"Data": rows}}).objective == 1 + 3 * 4


def test_a_table_without_a_header_and_a_matrix_of_one_column(tmp_path):
    model = """version = 1
    [[table]]
    file = "miles.csv"
    kind = "matrix"
    formulas = { cost = "[cell] * 90 / 1000" }
    [[table]]
    file = "sites.csv"
    kind = "nodes"
    header = ["Name", "Net"]
    columns = { node = "Name", supply = "Net" }
    """
    files = {"miles.csv": ",x\na,100\nb,300\n", "sites.csv": "a,1\nb,1\nx,-2\n"}
    assert solved(tmp_path, model, files).objective == 36


def test_a_road_model_with_a_formula(tmp_path):
    files = {"r.csv": "A,B,Secs,Vph\n1,2,600,1000\n", "t.csv": "O,D,N\n1,2,500\n"}
    model = """version = 1
    [[table]]
    file = "r.csv"
    kind = "links"
    columns = { tail = "A", head = "B", capacity = "Vph" }
    formulas = { free_time = "[Secs] / 60" }
    [[table]]
    file = "t.csv"
    kind = "trips"
    columns = { origin = "O", destination = "D" }
    formulas = { demand = "2 * [N]" }
    """
    assert solved(tmp_path, model, files).total_time == pytest.approx(11_500)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "needs a newer spanflow"),
        ("version = 1", "", "must start with the line version = 1"),
        ("version = 1", "version = ", "is not valid TOML"),
        ('unused = ["Note"]', "", "does not name 'Note'"),
        ('unused = ["Note"]', 'unused = "Note"', "unused must have the form"),
        ('unused = ["Note"]', 'unusd = ["Note"]', "unknown key 'unusd'"),
        ('tail = "A"', 'tail = "Z"', "there is no column 'Z'"),
        ('tail = "A"', 'colour = "A"', "unknown role 'colour'"),
        ('"arcs"', '"recipes"', "unknown role 'tail' for this kind of table"),
        ("lanes.csv", "lost.csv", "lost.csv"),
        ("[km] * 2", "[km] / 0", "line 2: the formula for the cost divides by zero"),
        ("[km] * 2", "[km] * [Note]", "'x' is not a number"),
        ("[km] * 2", "__import__('os')", "a heading stands in square brackets"),
        ("[km] * 2", "([km] * 2", "not closed"),
        ("[km] * 2", "[km] 2", "out of place"),
        ("[km] * 2", "(" * 999, "has over 200 parts"),
    ],
)
def test_a_fault_is_named(old, new, cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause):
        solved(tmp_path, MODEL.replace(old, new))


def test_formulas_follow_the_rules_of_arithmetic():
    rng = np.random.default_rng(0)

    def term(depth):
        if not depth:
            return rng.choice(["[a]", "[b]", "2.5", "3e1", ".5"])
        return rng.choice(["{} + {}", "{}-{}", "{} * {}", "{}/[a]", "({} + {})", "-{}"]).format(
            term(depth - 1), term(depth - 1)
        )

    for text in (term(3) for _ in range(200)):
        right = eval(text.replace("[a]", "1.7").replace("[b]", "(-4)"))
        assert Formula(text).evaluate(lambda name: np.array([{"a": 1.7, "b": -4}[name]])) == pytest.approx(
            right
        )
