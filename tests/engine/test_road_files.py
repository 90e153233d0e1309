"""Road models as modellers keep them, and what they take from a solution. The right values were worked by hand."""

import json
import math

import h5py
import numpy as np
import openmatrix
import pandas as pd
import pytest

import spanflow as sf
from support import DATA, ROOT, command, needs_data, saved, solved_as_saved

HEAD, TRIPS = "from,to,free_flow_time,capacity", "origin,destination,demand\n1,2,1000\n"
GMNS = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity"
ZONES = "node_id,zone_id,x_coord,y_coord\n1,1,0,0\n2,2,1,0\n3,,0,1\n"
DETOUR = HEAD + "\n1,3,1,1e6\n3,2,1,1e6\n1,2,10,1e6\n"
GMNS_DETOUR = GMNS + "\na,1,3,true,1,60,1,1e6\nb,3,2,true,1,60,1,1e6\nc,1,2,true,10,60,1,1e6\n"
MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,type,penalty\n1,3,a,b,left,{}\n"
NET = "<NUMBER OF LINKS> 1\n<END OF METADATA>\n1 2 1000 1 10 0.15 4 0 0 1 ;\n"
TWO = {"car": sf.Vehicle(), "truck": sf.Vehicle(car_equivalent=2)}
SHORT, LONG = [1000, 1000, 0], [0, 0, 1000]
TOWN = ROOT / "examples" / "town-gmns"


def plain(links, trips=TRIPS, **more):
    return {f"{name}.csv": text for name, text in ({"links": links, "trips": trips} | more).items()}


def gmns(links, nodes=ZONES, **more):
    tables = {"link": links, "node": nodes, "demand": "o_zone_id,d_zone_id,volume\n1,2,1000\n"}
    tables |= {"config": "long_length,speed\nkm,kph\n"} | more
    return {f"{name}.csv": text for name, text in tables.items() if text}


def case(files, right, told=None, **options):
    """`right` is the flows, or the total time."""
    return files, right, told, options


CASES = {
    "a tenth are trucks": case(
        plain(HEAD + "\n1,2,10,1000\n"), [1100], classes={"truck": sf.Vehicle(share=0.1, car_equivalent=2)}
    ),
    "percentages": case(
        plain(HEAD + "\n1,2,10,1000\n"),
        [1000],
        "percentages",
        classes={"a": sf.Vehicle(share=10), "b": sf.Vehicle(share=90)},
    ),
    **{
        name: case(plain(f"{HEAD},{name}\n2,1,1,1000,{both}\n1,2,50,1000,{one}\n"), 1150)
        for name, both, one in (
            ("two_way", "yes", "no"),
            ("bidirectional", "yes", "no"),
            ("directed", "false", "true"),
            ("direction", 0, 1),
            ("oneway", -1, "yes"),
        )
    },
    "a compass direction": case(plain(HEAD + ",direction\n1,2,10,1000,N\n"), 11500, "'direction' is unused"),
    "conical alpha": case(plain(HEAD + ",alpha\n1,2,10,2000,9\n"), 10612.329, function="conical"),
    "centroids": case(plain(DETOUR, nodes="node_id,is_centroid\n1,1\n2,1\n3,1\n"), LONG),
    "open centroids": case(plain(DETOUR, nodes="node_id,is_centroid\n3,1\n"), SHORT, open_zones=True),
    "square": case(plain(DETOUR, ",1,2,3\n1,0,1000,\n2,0,0,0\n3,0,0,0\n"), SHORT),
    "square with totals": case(
        plain(DETOUR, "Peak\n\nzone;2;1;Total\n1;999,5;-;999,5\n2;;;0\nTotal;999,5;0;999,5\n"),
        [999.5, 999.5, 0],
    ),
    "square from R": case(plain(DETOUR, '"1","2"\n"1",0,1000\n"2",0,0\n'), SHORT),
    "a second column": case(
        plain(DETOUR, "origin,destination,trips,truck_trips\n1,2,1000,300\n"), SHORT, "truck_trips"
    ),
    "a column for each class": case(
        plain(DETOUR, "origin,destination,trips,truck_trips\n1,2,1000,300\n"), [1600, 1600, 0], classes=TWO
    ),
    "a table for each class": case(
        plain(DETOUR, TRIPS.replace("1000", "1"), cars=TRIPS), [1002, 1002, 0], classes=TWO
    ),
    "an unused cost": case(plain(HEAD + ",cost\n1,2,10,1000,0\n"), 11500),
    "TNTP links": case({"n.tntp": NET, "t.csv": TRIPS}, 11500),
    "TNTP trips": case({"t.tntp": "Origin 1\n2 : 1000;\n", "links.csv": DETOUR}, SHORT),
    "lanes in doubt": case(plain(HEAD + ",lanes\n1,2,10,1000,2\n"), 11500, "capacity-per-lane"),
    "lanes": case(plain(HEAD + ",lanes\n1,2,10,500,2\n"), 11500, capacity_per_lane=True),
    "modes in words": case(plain(HEAD + ",modes\n1,2,1,1000,bicycle\n1,2,10,1000,auto\n"), [0, 1000]),
    "a period": case(plain(HEAD + "\n1,2,10,250\n"), 11500, capacity_factor=4),
    "preload": case(plain(HEAD + ",preload\n1,2,10,2000,1000\n"), 11500),
    "a function by type": case(
        plain(HEAD + ",link_type\n1,3,10,1000,ramp\n3,2,10,1000,road\n"), 31500, function={"Ramp": "conical"}
    ),
    "Akcelik": case(
        plain(HEAD + ",j\n1,2,10,500,0.2\n"), 1000 * (10 + 30 * 0.04), function="akcelik", hours=2
    ),
    "turns by nodes": case(plain(DETOUR, turns="from_node,via_node,to_node,penalty\n1,3,2,ban\n"), LONG),
    "AequilibraE": case(
        plain(
            "link_id,a_node,b_node,direction,distance,modes,speed_ab,speed_ba,capacity_ab,capacity_ba\n"
            "1,2,1,0,10000,cw,1,60,1,1000\n2,1,2,1,10,w,5,,9,\n3,1,2,-1,10,c,,50,,9\n"
        ),
        11500,
    ),
    "GMNS speed": case(gmns(GMNS + "\n1,1,2,true,1,60,1,1000\n"), 1150),
    "GMNS lanes": case(gmns(GMNS + "\n1,1,2,true,10,60,3,500\n2,1,2,true,10,60,1,500\n"), [750, 250]),
    "GMNS delay": case(gmns(GMNS + ",vdf_alpha,vdf_beta\n1,1,2,true,10,60,1,1000,1,1\n"), 20000),
    "GMNS footway": case(
        gmns(GMNS + ",allowed_uses\n1,1,2,true,1,60,0,,walk\n2,1,2,true,10,60,1,1000,auto\n"), [0, 1000]
    ),
    "GMNS groups": case(
        gmns(GMNS + ',allowed_uses\n1,1,2,,1,60,1,1e6,"CAR; bike"\n2,1,2,NaN,10,60,1,1e6,All\n'),
        [900, 200],
        classes={"truck": sf.Vehicle(share=0.1, car_equivalent=2)},
    ),
    "GMNS ids with a point": case(gmns(GMNS_DETOUR, "node_id,zone_id\n1.0,1.0\n2.0,2\n3.0,\n"), SHORT),
    "GMNS unknown use": case(
        gmns(GMNS + ",allowed_uses\n1,1,2,1,1,60,1,9,autp\n2,1,2,1,10,60,1,1000,Auto.\n"), [0, 1000], "'autp'"
    ),
    "GMNS zone 1 is node 3": case(gmns(GMNS_DETOUR, "node_id,zone_id\n1,\n2,2\n3,1\n"), [0, 1000, 0]),
    "GMNS zone of two nodes": case(
        gmns(
            GMNS_DETOUR, "node_id,zone_id\n1,7\n2,2\n3,7.0\n", demand="o_zone_id,d_zone_id,volume\n7,2,1000\n"
        ),
        [0, 1000, 0],
    ),
    "GMNS zone without a node": case(
        gmns(GMNS_DETOUR, "node_id,zone_id\n1,0\n2,2\n3,0\n"), SHORT, "have no node"
    ),
    "GMNS slow turn": case(gmns(GMNS_DETOUR, movement=MOVEMENT.format(600)), LONG),
    "GMNS quick turn": case(gmns(GMNS_DETOUR, movement=MOVEMENT.format(60)), 3000),
    "GMNS unlisted turn": case(
        gmns(GMNS_DETOUR + "d,3,1,1,1,60,1,9\n", movement=MOVEMENT.replace("a,b", "a,d").format("")),
        [*LONG, 0],
    ),
    "GMNS in feet": case(
        gmns(GMNS + "\n1,1,2,true,5280,60,1,1000\n", config="long_length,speed\nmiles,mph\n"),
        1150 * 5280,
        "unit may be wrong",
    ),
    "GMNS told of feet": case(
        gmns(GMNS + "\n1,1,2,true,5280,60,1,1000\n", config="long_length,speed\nmile,mph\n"),
        1150,
        length_unit="feet",
    ),
    "GMNS Plus": case(
        gmns(
            GMNS + ",vdf_plf,toll_truck\n1,1,2,1,1000,60,1,1000,0.5,9\n2,1,2,1,5000,60,1,1e6,1,\n",
            config="",
            settings="demand_period_starting_hours,demand_period_ending_hours\n7,9\n",
            mode_type="mode_type,vot,pce,demand_file\ntruck,10,2,heavy.csv\nsov,10,1,demand.csv\n",
            heavy=TRIPS.replace("1000", "5"),
        ),
        1150 + 50,
    ),
    "GMNS Plus closes zones": case(
        gmns(GMNS_DETOUR.replace("capacity", "vdf_cap"), "node_id,zone_id\n1,1\n2,2\n3,3\n4,\n"), LONG
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_tables_as_modellers_keep_them(name, tmp_path):
    files, right, told, options = CASES[name]
    solution = solved_as_saved(tmp_path, files, told, **options)
    assert (solution.flow if isinstance(right, list) else solution.total_time) == pytest.approx(
        right, 1e-6, 1e-4
    )
    sf.write(solution.problem, tmp_path / "whole.json")
    assert sf.solve(sf.read(tmp_path / "whole.json")).objective == solution.objective


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        (gmns(GMNS_DETOUR, demand=""), {}, "needs the demand"),
        (
            gmns(GMNS_DETOUR, demand=TRIPS.replace("1,2", "1,9")),
            {},
            "line 2: the destination 9 is no node's zone",
        ),
        (gmns(GMNS_DETOUR.replace(",60,", ",0,")), {}, "line 2: the speed"),
        (gmns(GMNS_DETOUR, config="long_length\nfurlong\n"), {}, "unknown length_unit 'furlong'"),
        (gmns(GMNS_DETOUR) | {"settings.yml": "agents: [{name: a}]"}, {}, "settings.yml.*no 'type'"),
        (plain(DETOUR, ",1,2\n1,0,x\n2,0,0\n"), {}, "line 2, under '2'.*not a number"),
        (plain(DETOUR, ",1,2\n1,0,-1\n2,0,0\n"), {}, "from 1 to 2.*negative"),
        (plain(DETOUR, turns="from,via,to,penalty\n1,2,3,1\n"), {}, "no link from 2 to 3"),
        (plain(DETOUR), {"function": "give-way"}, "give_way_capacity"),
        ({"n.tntp": NET, "t.omx": "not HDF5"}, {}, "not a whole OMX"),
    ],
)
def test_a_model_is_told_what_it_lacks(files, options, cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause):
        sf.read(*saved(tmp_path, files), **options)


def test_omx_matrices_go_to_their_classes(tmp_path):
    (links,) = saved(tmp_path, {"links.csv": DETOUR})
    with openmatrix.open_file(tmp_path / "m.omx", "w") as file:
        file["Trucks"], file["car"] = (
            np.array([[0, 0], [5, 0]]),
            np.array([[0, np.nan], [100, 0]], np.float32),
        )
        file.create_mapping("taz", [2, 1])
        file.create_mapping("index", [0, 1])
    assert sf.solve(sf.read(tmp_path / "m.omx", links, classes=TWO)).flow.tolist() == [110, 110, 0]
    assert sf.solve(sf.read(links, tmp_path / "m.omx", matrix="trucks")).flow.tolist() == [5, 5, 0]
    with pytest.raises(sf.InputError, match="Choose one"):
        sf.read(links, tmp_path / "m.omx")
    with h5py.File(tmp_path / "huge.omx", "w") as file:
        file.create_dataset("data/all", (10**6, 10**6), chunks=True, dtype=float)
    with pytest.raises(sf.InputError, match="past the limit"):
        sf.read(links, tmp_path / "huge.omx")


def test_frames_may_hold_a_square_matrix_and_turns():
    links = pd.DataFrame({"from": [1, 3, 1], "to": [3, 2, 2], "free_flow_time": [1, 1, 10], "capacity": 1e6})
    square = pd.DataFrame([[0, 7], [0, 0]], [1, 2], [1, 2])
    turns = pd.DataFrame({"from": [1], "via": [3], "to": [2], "penalty": [math.inf]})
    assert sf.solve(sf.Traffic.from_frames(links, square)).flow.tolist() == [7, 7, 0]
    assert sf.solve(sf.Traffic.from_frames(links, square, turns=turns)).flow.tolist() == [0, 0, 7]


def test_the_command_writes_skims_turns_geojson_and_link_results(tmp_path):
    words = "solve", TOWN, "--vehicle", "truck:share=0.1,car_equivalent=2"
    done = command(
        *words, "-o", "links.geojson", "--skims", "skims.omx", "--turns", "turns.csv", cwd=tmp_path
    )
    assert (
        done.returncode == 0 and "turns that it does not list are banned" in done.stdout and not done.stderr
    )
    solution = sf.solve(sf.read(TOWN, classes={"truck": sf.Vehicle(share=0.1, car_equivalent=2)}))
    with openmatrix.open_file(tmp_path / "skims.omx") as file:
        assert len(file.list_matrices()) == 8 and file.mapping("zone") == {1: 0, 2: 1, 3: 2}
        assert np.array(file["truck_time"]) == pytest.approx(solution.skims("truck")["time"].to_numpy())
    features = json.loads((tmp_path / "links.geojson").read_text())["features"]
    assert [each["properties"]["flow"] for each in features] == pytest.approx(solution.flow)
    there, back = (each for each in features if each["properties"]["link_id"] == "bypass")
    assert (there["properties"]["way"], back["properties"]["way"]) == ("ab", "ba")
    assert (
        len(line := there["geometry"]["coordinates"]) == 3 and back["geometry"]["coordinates"] == line[::-1]
    )
    assert pd.read_csv(tmp_path / "turns.csv")["flow"].sum() == pytest.approx(
        solution.turn_flows()["flow"].sum()
    )

    sf.write(solution, tmp_path / "link_performance.csv")
    sf.write(solution, tmp_path / "skims.csv", format="skims")
    results = pd.read_csv(tmp_path / "link_performance.csv")
    assert list(results)[:8] == [
        "link_id",
        "from_node_id",
        "to_node_id",
        "volume",
        "travel_time",
        "speed",
        "VOC",
        "geometry",
    ]
    assert results["speed"].between(5, 80).all() and pd.read_csv(tmp_path / "skims.csv").shape == (18, 7)
    with pytest.raises(sf.InputError, match="traffic problem"):
        sf.write(sf.solve(sf.Network([0], [1], [1], [1, -1])), tmp_path / "x.omx")


def test_scenarios_close_links_add_lanes_and_change_tolls_and_demands(tmp_path):
    base = sf.read(
        *saved(tmp_path, gmns(GMNS + "\na,1,2,true,10,60,1,500\nb,2,1,false,10,60,1,500\n")), toll_weight=1
    )
    changes = """scenario,link_id,closed,add_lanes,capacity,toll,demand_factor
shut,b,yes,,,,
wider,a,,2,,,
faster,a,,,1500,,
tolled,a,,,,100,
busier,,,,,,2
cut off,a,yes,,,,
cut off,b,,-1,,,
"""
    table = sf.solve_scenarios(base, saved(tmp_path, {"changes.csv": changes})[0])
    assert table["total_time"][:5].tolist() == pytest.approx([34000, 10093.75, 10093.75, 34000, 68000])
    assert table["status"].tolist() == ["optimal"] * 5 + ["infeasible"]


def test_a_table_of_scenarios_may_mix_ids_ends_numbers_and_zones(tmp_path):
    base = sf.read(*saved(tmp_path, gmns(GMNS_DETOUR)))
    head = "scenario,link_id,from,to,arc,free_flow_time,origin,demand_factor\n"
    rows = "ends,,1,3,,2,,\nid,b,,,,3,,\nnumber,,,,0,4,,\nzone,,,,,,1,3\nidle zone,,,,,,2,3\n"
    table = sf.solve_scenarios(base, saved(tmp_path, {"changes.csv": head + rows})[0])
    assert table["total_time"].tolist() == pytest.approx([3000, 4000, 5000, 6000, 2000])
    for row, cause in (
        ("x,z,,,,1,,", "line 7: no link has the id z"),
        ("x,,,,,,9,2", "line 7: there is no zone 9"),
    ):
        with pytest.raises(sf.InputError, match=cause):
            sf.solve_scenarios(base, saved(tmp_path, {"changes.csv": head + rows + row})[0])


@pytest.mark.slow
def test_a_batch_takes_gmns_folders_tntp_pairs_and_written_problems(tmp_path):
    town = [ROOT / "examples" / f"town_{part}.tntp" for part in ("net", "trips")]
    sf.write(sf.read(*town), tmp_path / "town.json")
    for already in 0, 3:
        done = command("batch", TOWN, *town, "town.json", "-o", "out", "--workers", "1", cwd=tmp_path)
        assert done.stdout.startswith(f"3 optimal; {already} were done")
    objectives = pd.read_csv(tmp_path / "out" / "summary.csv")["objective"]
    assert objectives.tolist() == pytest.approx(
        [each.objective for each in sf.solve_many([TOWN, town, town])]
    )


@needs_data
@pytest.mark.parametrize(
    "files",
    [
        "gmns/gmns-plus/Sioux_Falls",
        "gmns/path4gmns/Sioux_Falls",
        "traffic/SiouxFalls_net.tntp omx/demand.omx",
    ],
)
def test_sioux_falls_has_one_optimum(files):
    assert sf.solve(sf.read(*(DATA / each for each in files.split()))).objective == pytest.approx(
        4231335.28710744, 1e-10
    )


@needs_data
def test_lima_with_its_movements():
    with pytest.warns(UserWarning, match="25 zones have no node"):
        problem = sf.read(DATA / "gmns" / "gmns-spec" / "Lima", length_unit="foot")
    solution = sf.solve(problem, gap=1e-8)
    assert solution.status == "optimal" and solution.verify()
    assert [each.rows for each in problem.reading.tables if each.role == "movements"] == [12627]
