"""Counts, schemes beside their base, and a modeller's daily needs."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import spanflow as sf
from support import ROOT, command

TOWN = ROOT / "examples" / "town-gmns"
LINKS = pd.DataFrame(
    {"link_id": ["1", "2", "3"], "from": ["a", "b", "a"], "to": ["b", "c", "c"], "two_way": [True, True, False],
     "free_flow_time": [1, 1, 9], "capacity": 1e3, "length": [2, 3, 4], "facility_type": ["street", "street", "lane"]}
)  # fmt: skip
TRIPS = pd.DataFrame({"origin": ["a", "c"], "destination": ["c", "a"], "demand": [100, 40]})


def small(**options):
    return sf.Traffic.from_frames(LINKS, TRIPS, **options)


def test_counts_by_id_by_ends_and_by_class():
    solution = sf.solve(small(classes={"truck": sf.Vehicle(share=0.1, car_equivalent=3)}))
    counts = pd.DataFrame(
        {"link_id": [1, 2, 3, 2], "from": [None, "b", None, None], "to": [None, "c", None, None],
         "count": [60, 100, None, 14], "class": [None, None, None, "truck"], "screenline": ["x", "x", None, None]}
    )  # fmt: skip
    fit = solution.compare_counts(counts)
    assert fit["counts"]["flow"].tolist() == pytest.approx([140, 100, 14])
    assert fit["counts"]["geh"].tolist() == pytest.approx([8, 0, 0], abs=1e-9)
    assert fit["screenlines"].iloc[0].tolist() == [
        "x",
        160,
        *map(pytest.approx, [240, 80, 80 / math.sqrt(200)]),
    ]
    assert fit["summary"].iloc[0].tolist() == pytest.approx(
        [3, 254 / 174, 80 / 3**0.5, 8000 / 3**0.5 / 58, 2 / 3]
    )


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"link_id": [9], "count": [1]}, "no link has the id 9"),
        ({"link_id": [1], "count": [-1]}, "negative"),
        ({"link_id": [1], "count": [None]}, "no counts"),
        ({"link_id": [1], "from": ["b"], "to": ["c"], "count": [1]}, "does not run from b to c"),
        ({"link_id": [1], "count": [1], "class": ["bus"]}, "no class 'bus'"),
        ({"link_id": [1], "volume": [5]}, "no column called count"),
        ({"link_id": [1], "count": [1], "direction": ["NB"]}, "'NB' is not ab or ba"),
        ({"link_id": [3], "count": [1], "way": ["ba"]}, "has no direction ba"),
    ],
)
def test_bad_counts(counts, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.solve(small()).compare_counts(pd.DataFrame(counts))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [["link_id", "way"], ["from", "to"], None])
def test_counts_that_are_the_results_fit_exactly_however_they_name_the_links(names):
    solution = sf.solve(small())
    links = solution.to_frames()[0]
    counts = (links if names is None else links[names]).assign(count=links["flow"])
    assert solution.compare_counts(counts)["counts"]["difference"].tolist() == [0] * 5


@pytest.mark.parametrize(
    ("counts", "doubt"),
    [
        ({"link_id": [1], "count": [5], "trucks": [2]}, "unused: 'trucks'"),
        ({"link_id": [1, 1], "count": [5, 6]}, "counts a link again"),
        (LINKS.assign(count=[140, None, 0]), "1 count.* on two-way roads"),
    ],
)
def test_counts_that_may_mean_something_else_are_doubted(counts, doubt):
    with pytest.warns(UserWarning, match=doubt):
        sf.solve(small()).compare_counts(pd.DataFrame(counts))


@pytest.mark.parametrize("types", [["street", "street", "lane"], [1, 1, 2]])
def test_a_scheme_keeps_the_columns_that_describe_its_links(types):
    problem = sf.Traffic.from_frames(
        LINKS.assign(facility_type=types, noise=[1, 2, 4]), TRIPS, ignore=["noise"]
    )
    wider = {"scenario": "one", "link_id": "1", "capacity": 2000}
    links = sf.solve(problem.scenario(pd.DataFrame([wider]))).to_frames()[0]
    assert links["facility_type"][:3].tolist() == types and "capacity" not in links
    new = {"scenario": "one", "from": "c", "to": "a", "free_flow_time": 1, "capacity": 500, "length": 4}
    scheme = sf.solve(problem.scenario(pd.DataFrame([wider, new | {"Facility type": types[2], "noise": 2}])))
    totals = scheme.totals("facility_type").set_index("facility_type")["vehicle_distance"]
    assert totals.to_dict() == {types[0]: 500, types[2]: 160}
    assert scheme.skims(columns=["noise"])["noise"].to_numpy().tolist() == [[0, 3], [2, 0]]
    with pytest.raises(sf.InputError, match="only for a new link"):
        problem.scenario(pd.DataFrame([wider | {"noise": 9}]))


def test_totals_and_skims_by_a_column():
    solution = sf.solve(small())
    assert solution.totals("facility_type").set_index("facility_type")["vehicle_distance"].to_dict() == {
        "street": 700, "lane": 0,
    }  # fmt: skip
    assert solution.totals()["vehicle_time"][0] == pytest.approx(solution.total_time)
    assert solution.skims(columns=["capacity"])["capacity"].loc["a", "c"] == 2000


@pytest.mark.parametrize(("unit", "kilometres"), [("km", 1), ("mile", 1.609344)])
def test_vehicle_kilometres_and_hours_are_given_where_the_units_are_known(unit, kilometres):
    links = LINKS.drop(columns="free_flow_time").assign(free_speed=50, capacity=1e9)[:2]
    totals = sf.solve(sf.Traffic.from_frames(links, TRIPS, length_unit=unit, speed_unit="km/h")).totals()
    assert totals[["vehicle_km", "vehicle_hours"]].to_numpy()[0] == pytest.approx(
        [700 * kilometres, 14 * kilometres]
    )
    assert list(sf.solve(small()).totals()) == ["links", "vehicle_distance", "vehicle_time"]


def test_select_link_takes_an_id_as_text():
    solution = sf.solve(small())
    assert solution.select_link(solution.turn_flows()["to_link"][0])[0]["flow"].tolist() == [100, 40]
    assert solution.select_link("3")[1].sum() == 0 and solution.select_link(3)[0]["flow"].tolist() == [40]
    with pytest.raises(sf.InputError, match="one direction"):
        solution.select_link(["1", "2"], every=True)


def test_every_centroid_has_skims():
    nodes = pd.DataFrame({"node": ["a", "b", "c"], "is_centroid": [1, 1, 1]})
    problem = sf.Traffic.from_frames(LINKS, TRIPS[:1], nodes)
    assert sf.solve(problem).skims()["distance"].loc["a"].to_dict() == {"a": 0, "b": 2, "c": 4}


def highest_points(plot, *arguments, **options):
    """Of each line on a map, from its start."""
    lines = plot(*arguments, ax=Figure().add_subplot(), **options).collections[0].get_segments()
    return sorted(round(np.abs(line[:, 1] - line[0, 1]).max(), 3) for line in lines)


def test_maps_follow_the_geometry_and_bend_a_new_road():
    town = sf.read(TOWN)
    road = {
        "scenario": ["new"],
        "link_id": ["new"],
        "from": [4],
        "to": [6],
        "free_flow_time": [5],
        "capacity": [900],
    }
    base, scheme = sf.solve(town), sf.solve(town.scenario(road))
    today = [0] * 8 + [0.03, 0.03, 0.04, 0.04]  # the level roads, the one to the south, and the bypass
    assert highest_points(base.plot) == today
    assert highest_points(scheme.plot_difference, base) == sorted([*today, 0.006])
    assert highest_points(base.plot_difference, scheme) == [0, *today]
    nodes = pd.read_csv(TOWN / "node.csv")
    larger = {str(row.node_id): (100 * row.x_coord, 100 * row.y_coord) for row in nodes.itertuples()}
    assert highest_points(base.plot, positions=larger) == pytest.approx(100 * np.array(today))


SCHEMES = pd.DataFrame(
    {"scenario": ["link", "ban", "both", "both"], "link_id": ["new", None, "new", None],
     "from": ["a", "a", "c", "c"], "via": [None, "b", None, "b"], "to": ["c", "c", "a", "a"],
     "free_flow_time": [1, None, 5, None], "capacity": [500, None, 10, None], "two_way": ["yes", None, None, None],
     "penalty": [None, "ban", None, "ban"]}
)  # fmt: skip


def test_a_scenario_adds_links_and_changes_turns():
    problem = small()
    base, scheme = sf.solve(problem), sf.solve(problem.scenario(SCHEMES, "link"))
    change = scheme.difference(base).groupby("link_id")["difference"].sum().to_dict()
    assert scheme.verify() and change == pytest.approx({"1": -140, "2": -140, "3": 0, "new": 140})
    assert scheme.time[5] == pytest.approx(1 + 0.15 * (100 / 500) ** 4)
    assert base.difference(scheme)["difference"].tolist() == pytest.approx(
        -scheme.difference(base)["difference"]
    )
    table = sf.solve_scenarios(problem, SCHEMES, flows=True).set_index(["scenario", "link_id", "tail"])[
        "difference"
    ]
    assert table["ban"]["3", "a"] == pytest.approx(100) and table["both"]["new", "c"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"from": "c", "to": "z", "free_flow_time": 1, "capacity": 1}, "no node z"),
        ({"from": "c", "to": "a", "capacity": 1}, "no arc has these ends"),
        ({"from": "a", "to": "b", "capacity": 1, "length": 3}, "only for a new link"),
        ({"from": "c", "via": "a", "to": "b", "penalty": 1}, "no link from c to a"),
        ({"from": "a", "to": "b", "penalty": 1}, "a turn needs"),
    ],
)
def test_bad_schemes(row, cause):
    with pytest.raises(sf.InputError, match=cause):
        small().scenario(pd.DataFrame([{"scenario": "one"} | row]))


def test_u_turns_can_be_banned_and_stay_so_in_a_file(tmp_path):
    """With the turn from 0 to 2 banned, a driver turns round at 3, or takes the long way."""
    time = sf.costs.BPR([1, 1, 1, 1, 20], 1, 0)
    problem = sf.Traffic([0, 1, 1, 3, 0], [1, 2, 3, 1, 2], time, [0], [2], [1], turns=[(0, 1, math.inf)])
    sf.write(problem.replace(ban_u_turns=True), tmp_path / "model.json")
    banned = sf.read(tmp_path / "model.json")
    assert [sf.solve(each).total_time for each in (problem, banned)] == [4, 20]
    assert sf.solve(banned.replace(turns=[(0, 1, math.inf), (2, 3, 0)])).total_time == 4
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 2


def test_a_matrix_replaces_the_demand():
    problem = small()
    frame = pd.DataFrame([[7, 0], [0, 5]], index=["c", "a"], columns=["a", "c"])
    cells = np.array([[0, 5], [7, 0]])
    for matrix in frame, frame.replace(0, None), cells, sparse.csr_array(cells):
        assert sf.solve(problem.replace(demand=matrix)).flow.tolist() == [5, 5, 0, 7, 7]
    by_class = problem.replace(vehicle=["car", "truck"], classes=None).replace(demand={"car": frame})
    assert {name: flow[3] for name, flow in sf.solve(by_class).class_flow.items()} == pytest.approx(
        {"car": 7, "truck": 40}
    )
    for wrong, cause in [
        (np.ones((3, 3)), "2 zones"),
        (frame.rename({"c": "b"}), "no zone"),
        (frame.rename({"c": "a"}), "'a' twice"),
        (-frame, "from c to a cannot be -7"),
        (frame.replace(7, "many"), "must hold numbers"),
    ]:
        with pytest.raises(sf.InputError, match=cause):
            problem.replace(demand=wrong)


def test_the_command_starts_warm_selects_links_and_compares_counts(tmp_path):
    (tmp_path / "counts.csv").write_text("link_id,count\nwest,2950\n")
    command("solve", TOWN, "-o", "base.json", cwd=tmp_path)
    words = (
        "--start base.json --select-link west --selected users.csv --counts counts.csv --report report.html"
    )
    done = command("solve", TOWN, *words.split(), "--crs", "EPSG:2056", "-o", "links.geojson", cwd=tmp_path)
    assert done.returncode == 0 and "rmse" in done.stdout, done.stderr
    assert pd.read_csv(tmp_path / "users.csv")["flow"].sum() == pytest.approx(2950)
    assert pd.read_csv(tmp_path / "users.links.csv")["selected_flow"].max() == pytest.approx(1800)
    assert "Against the counts" in (tmp_path / "report.html").read_text()
    assert "2056" in json.loads((tmp_path / "links.geojson").read_text())["crs"]["properties"]["name"]
    done = command("solve", TOWN, "--counts", "counts.csv", "-o", "counts.csv", cwd=tmp_path)
    assert done.returncode == 2 and "would be overwritten" in done.stderr
