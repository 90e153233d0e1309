"""Tables in, and tables out."""

import json
import math
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spanflow as sf
from spanflow._io.tables import delimited
from support import ROOT, command

ARCS = "from,to,cost,capacity\nKöln,NA,1.5,1200\nNA,007,2,\nKöln,007,1000.25,\n"
NODES = "node,supply\nKöln,1500\n007,-1500\n"
OPTIMUM = 1200 * 3.5 + 300 * 1000.25


def european(text):
    return (
        text.replace(",", ";")
        .replace(".", ",")
        .replace("1000,", "1.000,")
        .replace("1200", "1.200")
        .replace("1500", "1.500")
    )


SAVED_AS = {
    "clean": lambda text: text.encode(),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows": lambda text: text.encode("cp1252"),
    "european": lambda text: european(text).encode(),
    "sep line": lambda text: ("sep=;\n" + european(text)).encode(),
    "thousands": lambda text: text.replace("1200", '"1,200"').replace("1000.25", "1 000.25").encode(),
    "title": lambda text: ("Shipping plan, 2026\n\n" + text).encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "\u00a0\n").encode(),
    "quoted": lambda text: "\n".join(
        ",".join(f'"{cell}" ' for cell in line.split(",")) for line in text.split()
    ).encode(),
    "trailing commas": lambda text: text.replace("\n", ",,\n").encode(),
    "other names": lambda text: text.replace(
        "from,to,cost,capacity", "SOURCE,Target,Weight (EUR),upper"
    ).encode(),
    "decomposed accents": lambda text: text.replace("ö", "o\u0308", 1).encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(arcs=ARCS, nodes=NODES, **options):
        for name, content in ("arcs.csv", arcs), ("nodes.csv", nodes):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sf.read(tmp_path / "arcs.csv", tmp_path / "nodes.csv", **options)

    return load


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(load, form, long):
    arcs = ARCS + "NA,a name that is much longer than the others,3,4\n" * long * 3
    arcs = arcs.replace("NA,a name", "NA,Köln,2,1\n" * (delimited.LONG_FROM // 8) + "NA,a name", 1)
    with warnings.catch_warnings(record=True, action="always") as said:
        network = load(
            SAVED_AS[form](arcs if form != "quoted" else arcs.replace(" ", "_")), SAVED_AS[form](NODES)
        )
    assert bool(said) == (form == "windows")
    assert network.labels[:3] == ("Köln", "007", "NA") and len(network.labels[-1]) == (42 if long else 2)
    assert sf.solve(network).objective == OPTIMUM


@pytest.mark.parametrize(
    ("arcs", "nodes", "cause"),
    [
        (ARCS.replace("2,", ","), NODES, "arcs.csv, line 3: the cost is missing"),
        (ARCS + "a,b,1,1\n" * 9000 + "a,b,,1\n", NODES, "arcs.csv, line 9005: the cost is missing"),
        (ARCS.replace("2,", "two,"), NODES, "line 3: the cost 'two' is not a number"),
        (ARCS.replace("2,", "2,NaN"), NODES, "line 3: the capacity 'NaN' is not a number"),
        (ARCS.replace("2,", "2,-1"), NODES, "line 3: the capacity is below the lower bound"),
        (ARCS.replace("1.5", "1,5"), NODES, "line 2: has more cells"),
        (ARCS.replace("NA,007", "NA,"), NODES, "line 3: the head in column 'to' is missing"),
        (ARCS.replace("NA,007", '"NA,007'), NODES, "line 3: a quotation mark"),
        (ARCS[:-5], NODES, "line 4: the last row stops early"),
        (ARCS.replace("cost", "price"), NODES, "line 1: there is no column for the cost"),
        (ARCS.replace("capacity", "weight"), NODES, "'cost', 'weight' could each be the cost"),
        (ARCS.replace("capacity", "Max tons"), NODES, "'Max tons' looks like a bound"),
        ("from;to;cost\nKöln;007;1.200\n", NODES, "line 2: .*'1.200' could have a decimal mark or"),
        ("from;to;cost\nKöln;007;1,5\nKöln;007;1.5\n", NODES, "line 3: .* decimal mark is ','"),
        (ARCS, NODES + "007,1\n", "nodes.csv, line 4: node 007 is listed already, in line 3"),
        (ARCS, "node,supply\nParis,0\n", "none of its nodes"),
        (ARCS, "node,amount\nKöln,1\n", "no column for the supply"),
        (ARCS, "node,supply,demand\nKöln,1,-1\n", "must not be negative"),
        (ARCS, "", "nodes.csv: is empty"),
        (ARCS.encode() + b"a\xff,b,1,\n", NODES, "line 5: has a byte that is not UTF-8"),
    ],
    ids=range(20),
)
def test_doubtful_tables_are_refused_with_the_cause(load, arcs, nodes, cause):
    with pytest.raises(sf.InputError, match=cause):
        load(arcs, nodes)


def test_options_settle_the_doubts(load):
    arcs = "a;b;price;max speed\nKöln;007;1.200;80\n"
    columns = {"from": "a", "head": "B", "cost": "price"}
    assert load(arcs, columns=columns, ignore=["max speed"], decimal=",").cost[0] == 1200
    assert load(arcs, columns=columns | {"upper": "max speed"}, decimal=".").upper[0] == 80
    assert (
        load(
            *(text.replace("Köln", "Łódź").encode("cp1250") for text in (ARCS, NODES)), encoding="cp1250"
        ).labels[0]
        == "Łódź"
    )


def test_demands_ranges_and_either_order(load):
    assert sf.solve(load("node,demand\nKöln,-1500\n007,1500\n", ARCS)).objective == OPTIMUM
    assert sf.solve(load(nodes="node,max supply,demand\nKöln,9999,\n007,,1500\n")).objective == OPTIMUM
    assert (
        sf.solve(load(nodes="id,supply,through\nKöln,1500,\n007,-1500,\nNA,,0\n")).objective == 1500 * 1000.25
    )


def test_large_integers_keep_every_digit(load):
    arcs = f"from,to,cost,capacity\nKöln,007,{2**53 + 1},{2**60 + 1}\n" + "a,b,1,\n" * 9000
    network = load(arcs)
    assert network.upper[0] == 2**60 + 1 and sf.solve(network).objective == 1500 * (2**53 + 1)


def frames():
    arcs = pd.DataFrame(
        {
            "From": ["=1+1", "NA"],
            "To": ["NA", "007"],
            "cost": [1, 2],
            "capacity": [5, None],
            "flow": ["@x", "y"],
        }
    )
    return arcs, pd.DataFrame({"node": ["=1+1", "007"], "supply": [4, -4], "note": ["-a", None]})


def test_frames_in_and_out():
    arcs, nodes = frames()
    solution = sf.solve(sf.Network.from_frames(arcs, nodes.set_index("node")))
    flows, potentials = solution.to_frames()
    assert list(flows) == ["From", "To", "cost", "capacity", "flow_input", "flow", "reduced_cost"]
    assert flows["flow"].tolist() == [4, 4] and flows["capacity"][1] == math.inf
    assert potentials["node"].tolist() == ["=1+1", "007", "NA"] and potentials["net_outflow"].tolist() == [
        4,
        -4,
        0,
    ]
    changed = sf.solve(solution.problem.replace(cost=[7, 7], supply=[1, -1, 0])).to_frames()
    assert changed[0]["cost"].tolist() == [7, 7] and "supply" not in changed[1]
    numbered = sf.Network.from_frames(
        pd.DataFrame({"tail": [10], "head": [20.0], "cost": [1]}), {"node": [20], "demand": [0]}
    )
    assert numbered.labels == (20, 10)


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_typed_files(tmp_path, kind):
    arcs, nodes = (frame.replace("=1+1", "A") for frame in frames())
    paths = [tmp_path / f"{name}.{kind}" for name in ("arcs", "nodes")]
    if kind == "xlsx":
        with pd.ExcelWriter(paths.pop() and paths[0]) as book:
            nodes.to_excel(book, sheet_name="places")
            arcs.to_excel(book, sheet_name="links", index=False, startrow=2, startcol=1)
    else:
        arcs.to_parquet(paths[0])
        nodes.to_parquet(paths[1])
    solution = sf.solve(sf.read(*paths))
    assert solution.objective == 12 and solution.problem.labels == ("A", "007", "NA")
    paths[0].write_bytes(paths[0].read_bytes()[:200])
    with pytest.raises(sf.InputError, match="is not a whole"):
        sf.read(*paths)


def test_a_formula_that_was_never_calculated_is_not_an_empty_capacity(tmp_path):
    book = openpyxl.Workbook()
    for row in ["from", "to", "cost", "capacity"], ["a", "b", 1, "=2*3"]:
        book.active.append(row)
    book.save(tmp_path / "arcs.xlsx")
    with (
        pytest.raises(sf.InputError, match="row 2: the capacity '=2"),
        warnings.catch_warnings(action="ignore"),
    ):
        sf.read(tmp_path / "arcs.xlsx")


def test_written_text_stays_text(tmp_path):
    solution = sf.solve(sf.Network.from_frames(*frames()))
    for kind in "csv", "xlsx", "parquet", "json":
        sf.write(solution, tmp_path / f"out.{kind}")
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("'=1+1,NA,1,5.0,'@x,4")
    assert "'-a" in (tmp_path / "out.nodes.csv").read_text()
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["arcs"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["B3"].value, sheet["F2"].value) == (
        "=1+1",
        "s",
        "007",
        4,
    )
    assert pd.read_parquet(tmp_path / "out.nodes.parquet")["node"][0] == "=1+1"
    assert json.loads((tmp_path / "out.json").read_text())["arcs"][1]["To"] == "007"
    assert sf.read_solution(tmp_path / "out.json", solution.problem).verify()
    hostile = sf.solve(sf.Network([0], [1], 1, [1, -1], labels=["<script>", "\x1b[2J"]))
    assert "<script>" not in hostile._repr_html_() and "\x1b" not in str(hostile)


def test_the_command_takes_tables(tmp_path):
    files = ROOT / "examples" / "arcs.csv", ROOT / "examples" / "nodes.csv"
    result = command("solve", *files, "-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    assert result.returncode == 0 and "Leeds -> Derby: 50" in result.stdout
    flows = pd.read_csv(tmp_path / "out.csv")
    assert flows["flow"] @ flows["cost"] == 720 and "carrier" in flows
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_random_long_tables_are_read_to_the_last_digit(tmp_path):
    rng = np.random.default_rng(0)
    arcs = pd.DataFrame(
        {
            "tail": rng.integers(0, 500, 9000),
            "head": rng.integers(0, 500, 9000),
            "cost": rng.normal(size=9000) * 10.0 ** rng.integers(-1, 9, 9000),
        }
    )
    arcs.to_csv(tmp_path / "arcs.csv", sep=";", decimal=",")
    with pytest.warns(UserWarning, match="every supply is zero"):
        network = sf.read(tmp_path / "arcs.csv")
    assert np.array_equal(network.cost, arcs["cost"])
    assert np.array_equal(np.array(network.labels, int)[network.head], arcs["head"])


@pytest.mark.parametrize("cell", ['"the ""big"", one"', '5" pipe', '"two\nlines"', 'a""b'])
def test_quotation_marks_in_a_long_file(load, cell):
    short, long = (load(ARCS + "a,b,1,\n" * count + f"a,{cell},1,\n") for count in (1, 9000))
    assert short.labels == long.labels and long.n_arcs == 9004
