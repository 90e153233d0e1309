import json
import re

import numpy as np
import pandas as pd
import pytest

import spanflow as sf
from support import ROOT, command, solved_as_saved

NET, TRIPS, NODES = (ROOT / "examples" / f"town_{part}.tntp" for part in ("net", "trips", "node"))


def read(folder, net=str, trips=str, **options):
    for path, change in (NET, net), (TRIPS, trips):
        (folder / path.name).write_bytes(change(path.read_text()).encode())
    return sf.read(folder / NET.name, folder / TRIPS.name, **options)


def renumbered(text):
    """Gaps in the numbers, and zones that are not 1..Z."""
    text = re.sub(r"(?m)^\t(\d)\t(\d)", r"\t\g<1>0\t\g<2>0", text).replace("NODE> 4", "NODE> 40")
    return re.sub(r"(Origin \d|\d(?= :))", r"\g<1>0", text)


@pytest.mark.parametrize(
    ("net", "trips"),
    [
        (lambda text: text.replace("\t;", ";"), lambda text: text.replace(" : ", ":")),
        (lambda text: text.replace(";", ""), lambda text: text.replace(";", "")),
        (
            lambda text: text.replace("\t1500\t", "\t1.5e+003\t"),
            lambda text: text.replace("1500", "1.5e+003"),
        ),
        (lambda text: text.replace("\t", " "), lambda text: text.replace("\n    ", " ")),
        (lambda text: "\ufeff" + text.replace("\n", "\r\n"), lambda text: text.replace("\n", " ~ a note\r")),
        (lambda text: text.replace("<FIRST THRU NODE> 4\n", ""), lambda text: text + "3 : 0; \n"),
        (lambda text: text.replace("~", ""), str.lower),
        (lambda text: text.replace("toll\tlink_type", "toll (cents)\tlanes"), str),
        (renumbered, renumbered),
    ],
)
def test_the_quirks_of_published_files(tmp_path, net, trips):
    expected = sf.solve(sf.read(TRIPS, NET, toll_weight=0.02))
    assert sf.solve(read(tmp_path, net, trips, toll_weight=0.02)).flow == pytest.approx(expected.flow)


def test_a_ninth_column_is_the_toll_only_if_nothing_says_otherwise(tmp_path):
    assert read(tmp_path).toll.max() == 50
    assert read(tmp_path, lambda text: text.replace("toll", "critical_speed")).toll.max() == 0
    assert read(tmp_path, lambda text: "<TOLL FACTOR> 0.5\n" + text).toll_weight == 0.5


@pytest.mark.parametrize(
    ("net", "trips", "cause"),
    [
        (lambda text: text[: text.rindex("\t6\t5")], str, "11 links.*cut short"),
        (lambda text: text.replace("\t1000\t", "\t0\t"), str, "line 13: the capacity must be above 0"),
        (lambda text: text.replace("6.5", "6,5"), str, "line 15.*free_flow_time"),
        (lambda text: text.replace("LINKS> 12", "LINKS> 999999999999"), str, "past the limit"),
        (str, lambda text: text.replace("400", "-400"), "line 6: a demand cannot be negative"),
        (str, lambda text: text.replace("3 : 150", "3 150"), "line 8: expected entries"),
        (str, lambda text: text.replace("3 : 150", "9 : 150"), "line 8: names a zone"),
        (str, lambda text: NET.read_text(), "2 of links"),
        (lambda text: "", str, "net.tntp: is empty"),
    ],
)
def test_bad_files(tmp_path, net, trips, cause):
    with pytest.raises(sf.InputError, match=cause):
        read(tmp_path, net, trips)


def test_trips_that_miss_their_total_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="is it whole"):
        read(tmp_path, trips=lambda text: text[: text.index("Origin 3")])


def test_tables_give_the_same_problem(tmp_path):
    expected = sf.solve(sf.read(NET, TRIPS, distance_weight=0.3))
    links, pairs = expected.to_frames()
    links, pairs = links.iloc[:, :8], pairs.iloc[:, :3]
    nodes = pd.DataFrame({"node": [1, 2, 3], "x": [0, 1, 2.5], "y": [0, 1, 0], "no_through": "yes"})
    framed = sf.Traffic.from_frames(links, pairs, nodes, distance_weight=0.3)
    for name, table in {"links": links, "pairs": pairs, "nodes": nodes}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False, sep=";", decimal=",")
    saved = sf.read(*(tmp_path / f"{name}.csv" for name in ("pairs", "nodes", "links")), distance_weight=0.3)
    for problem in framed, saved:
        assert (
            sf.solve(problem).objective == pytest.approx(expected.objective) and len(problem.no_through) == 3
        )


def test_the_command_writes_flows_tables_maps_and_solutions(tmp_path):
    classes = "--vehicle", "car:share=0.9", "--vehicle", "truck:share=0.1,car_equivalent=2,toll_weight=0.1"
    done = command(
        "solve", NET, TRIPS, NODES, *classes, "--json", "-o", "s.json", "--plot", "map.png", cwd=tmp_path
    )
    assert json.loads(done.stdout)["status"] == "optimal" and (tmp_path / "map.png").stat().st_size > 5000
    assert command("verify", NET, TRIPS, "s.json", *classes, cwd=tmp_path).returncode == 0
    assert command("verify", NET, TRIPS, "s.json", cwd=tmp_path).returncode == 1
    solution = sf.solve(sf.read(NET, TRIPS), method="frank-wolfe")
    for name in "flow.tntp", "flow.csv", "flow.xlsx", "flow.json":
        sf.write(solution, tmp_path / name)
    assert np.loadtxt(tmp_path / "flow.tntp", skiprows=1)[:, 2:].T.tolist() == [
        solution.flow.tolist(),
        solution.time.tolist(),
    ]
    assert pd.read_csv(tmp_path / "flow.pairs.csv")["demand"].sum() == 4350.5
    assert sf.read_solution(tmp_path / "flow.json", solution.problem).verify()
    assert solution.plot().get_ylabel() == "relative gap"


def test_a_stored_solution_of_format_1_opens_and_starts_a_solve():
    problem = sf.read(NET, TRIPS)
    stored = sf.read_solution(ROOT / "tests" / "stored" / "traffic-1.json", problem)
    assert (
        stored.verify()
        and len(stored.paths(1, 2)) == 2
        and sf.solve(problem, start=stored).stats.iterations == 0
    )


def test_an_infeasible_answer_is_stored_too(tmp_path):
    problem = sf.Traffic([0], [1], sf.costs.BPR(1, 9), [1], [0], [4])
    sf.write(sf.solve(problem), tmp_path / "s.json")
    assert sf.read_solution(tmp_path / "s.json", problem).verify()


TOLLED = (
    "\t1\t2\t10\t1\t5\t0\t4\t0\t100\t1\t;\n"
    "\t1\t3\t10\t1\t3\t0\t4\t0\t0\t1\t;\n\t3\t2\t10\t1\t3\t0\t4\t0\t0\t1\t;\n"
)
DIRECT, ROUND = [10, 0, 0], [0, 10, 10]


def tolled(heading="", links=TOLLED, tags=""):
    """The direct link is quicker, and has a toll."""
    return {
        "net.tntp": f"<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n"
        f"<END OF METADATA>\n{heading}\n{links}",
        "trips.tntp": f"<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 10\n{tags}<END OF METADATA>\nOrigin 1\n 2 : 10;\n",
    }


@pytest.mark.parametrize(
    ("heading", "flow"),
    [
        (
            "~ Tail Head Capacity (veh/h) Length (ft) Free Flow Time (min) B Power Speed (ft/min) Toll Type ;",
            ROUND,
        ),
        ("~ From To Capacity Length FFT B Power Speed limit Toll Type ;", ROUND),
        ("~ From To Capacity Length Time at no load B Power Top speed Toll Type ;", ROUND),
        (
            "~\ta\tb\tcapacity\tlength\ttime\tb\tpower\tspeed\ttoll\ttype\t;\n"
            "~ All link capacities are in vehicles per hour",
            ROUND,
        ),
        ("~\ta\tb\tcapacity\tlength\ttime\tb\tpower\tspeed\tcritical_speed\tlanes\t;", DIRECT),
    ],
)
def test_a_heading_does_not_move_the_toll(heading, flow, tmp_path):
    assert solved_as_saved(tmp_path, tolled(heading), toll_weight=1).flow.tolist() == flow


@pytest.mark.parametrize(
    ("files", "flow", "told"),
    [
        (tolled(tags="<TOLL FACTOR> 1\n"), ROUND, None),
        (tolled(tags="<DEMAND MULTIPLIER> 2\n"), [20, 0, 0], None),
        (tolled(tags="<PEAK FACTOR> 2\n"), DIRECT, "<PEAK FACTOR> is unused"),
        (tolled(links=TOLLED.replace("\t1\t5\t0\t4", "\t\t7\t0\t4")), ROUND, "empty field"),
        (tolled(links=TOLLED.replace("\t1\t3\t0\t4", "\t0\tinf\t0\t4")), ROUND, "infinite times"),
        (tolled(links=TOLLED.replace("\t10\t", "\t10\t\t")), DIRECT, None),
        (tolled() | {"vans.tntp": tolled(tags="<TOLL FACTOR> 1\n")["trips.tntp"]}, [10, 10, 10], None),
    ],
)
def test_tags_and_empty_fields(files, flow, told, tmp_path):
    assert solved_as_saved(tmp_path, files, told).flow.tolist() == flow
