"""Road models as their programs publish them, and scenarios on them. The right values are model-labelled."""

import json
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest

import spanflow as sf
from support import drafted, saved

HEAD = "from,to,free_flow_time,capacity"
DETOUR = HEAD + "\n1,3,1,1e6\n3,2,1,1e6\n1,2,10,1e6\n"
GMNS = "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity"
ONE_LINK = GMNS + "\n1,1,2,10,60,1,1000\n"
GMNS_DETOUR = GMNS + "\n1,1,3,1,60,1,1e6\n2,3,2,1,60,1,1e6\n3,1,2,10,60,1,1e6\n"
ZONES = "node_id,zone_id,x_coord,y_coord\n1,1,0,0\n2,2,1,0\n3,,0,1\n4,,1,1\n"
DEMAND, FEW = "o_zone_id,d_zone_id,volume\n1,2,1000\n", "o_zone_id,d_zone_id,volume\n1,2,100\n"
AEQUILIBRAE = (
    "link_id,a_node,b_node,direction,modes,travel_time_ab,capacity_ab\n"
    "1,1,3,1,ct,1,1e6\n2,3,2,1,ct,1,1e6\n3,1,2,1,ct,10,1e6\n"
)
TURNS = "restriction_id,from_node,via_node,to_node,penalty,modes\n"
HOURS = "number_of_iterations,demand_period_starting_hours,demand_period_ending_hours"
HALF = {"truck": sf.Vehicle(share=0.5)}


def plain(links, **more):
    files = {"links": links, "trips": "origin,destination,demand\n1,2,1000\n"} | more
    return {f"{name}.csv": text for name, text in files.items()}


def folder(link, **more):
    files = {"link": link, "node": ZONES, "demand": DEMAND} | more
    return {"settings.yml" if name == "yaml" else f"{name}.csv": text for name, text in files.items()}


def gmns(link, **more):
    return folder(link, **{"config": "long_length,speed\nkm,kph\n"} | more)


def taplite(*links, heading="", **more):
    """Each link has its ends, its time, and any further cells."""
    rows = "".join(f"{number},{link[0]},1000,60,1,1e6,{link[1]}\n" for number, link in enumerate(links, 1))
    return folder(f"{GMNS},vdf_fftt{heading}\n{rows}", **{"settings": HOURS + "\n20,7,8\n"} | more)


def path4gmns(link, event="", **more):
    settings = (
        "agents:\n  - {type: a, name: auto, vot: 10, pce: 1}\n  - {type: t, name: truck, vot: 10, pce: 1}\n"
        f"demand_periods:\n  - period: AM\n    time_period: 0700-0800\n{event}"
        "demand_files:\n  - {file_name: demand.csv, period: AM, agent_type: a}\n"
    ) + "  - {file_name: lorries.csv, period: AM, agent_type: t}\n" * ("lorries" in more)
    return folder(link, yaml=settings, **more)


def event(ratio):
    return f"    special_event: {{enable: true, affected_links: [{{link_id: 1, capacity_ratio: {ratio}}}]}}\n"


def dtalite(link, mode, factor):
    return folder(link, yaml=(
        "unit:\n  length_unit: mile\n  speed_unit: mph\n"
        "mode_types:\n  - {mode_type: auto, vot: 10, pce: 1}\n  - {mode_type: truck, vot: 10, pce: 2}\n"
        f"demand_files:\n  - {{file_name: demand.csv, demand_period: am, mode_type: {mode}, scale_factor: {factor}}}\n"
    ))  # fmt: skip


def exported(uses):
    """As AequilibraE writes one two-way link as GMNS."""
    return gmns(
        "link_id,from_node_id,to_node_id,directed,length,allowed_uses,dir_flag,capacity,free_speed\n"
        f"1,1,2,0,10,{uses},1,1000,60\n1,2,1,1,10,{uses},-1,1000,60\n",
        demand=DEMAND.replace("1,2,", "2,1,"),
        use_definition="use,persons_per_vehicle,pce,description,mode_id\ncar,1,1,,c\n",
    )


SECTIONS = "[assignment],,assignment_mode\n,,ue\n,,,\n[agent_type],agent_type,name,VOT\n,p,car,10\n"
MODES = "mode_type,vot,pce,demand_file\nsov,10,1,demand.csv\n"
TOLLED = HEAD + ",{}\n1,2,1,1e6,10\n1,2,5,1e6,0\n"
BY_TOLL = {"classes": HALF, "toll_weight": 1}
# The files, what is compared, its right value, and any options.
MODELS = {
    "an empty penalty is a ban": (plain(AEQUILIBRAE, turn_restrictions=TURNS + "1,1,3,2,,ct\n"), "flow", [0, 0, 1000]),
    "a turn is for its modes": (
        plain(AEQUILIBRAE, turn_restrictions=TURNS + "1,1,3,2,20,t\n"), "flow", [900, 900, 100],
        {"classes": {"truck": sf.Vehicle(share=0.1, use="t")}},
    ),
    "letters for uses": (exported("c"), "total_time", 11500),
    "the way back is listed twice": (exported(""), "total_time", 11500),
    "TAPLite's movements are bans": (
        taplite(("1,3", 1), ("3,2", 1), ("3,4", 1), ("4,2", 1),
                movement="mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,3,1,2,99\n"),
        "flow", [1000, 0, 1000, 1000],
    ),
    "allowed_use": (
        taplite(("1,2", "1,hov"), ("1,2", "5,"), heading=",allowed_use", mode_type=MODES + "hov,10,1,hov.csv\n",
                hov=FEW),
        "flow", [100, 1000],
    ),
    "a first through node": (
        taplite(("1,3", 1), ("3,2", 1), ("1,4", 5), ("4,2", 5), node=ZONES.replace("3,,", "3,3,"),
                settings=HOURS + ",first_through_node_id\n20,7,8,1\n"),
        "flow", [1000, 1000, 0, 0],
    ),
    "a copy of mode_type": (
        folder(GMNS_DETOUR, mode_type=MODES, sample_mode_type=MODES), "flow", [1000, 1000, 0],
    ),
    "DTALite's settings beside Path4GMNS's": (path4gmns(ONE_LINK, settings=SECTIONS), "flow", [1000]),
    "an event halves a capacity": (path4gmns(ONE_LINK, event(0.5)), "time", [34]),
    "an event closes a link": (path4gmns(GMNS_DETOUR, event(0)), "flow", [0, 0, 1000]),
    "auto is not for trucks": (
        path4gmns(GMNS + ",allowed_uses\n1,1,2,1,60,1,1e6,auto\n2,1,2,5,60,1,1e6,all\n", lorries=FEW),
        "flow", [1000, 100],
    ),
    "zone.csv names the nodes": (
        path4gmns(GMNS_DETOUR, node="node_id,zone_id\n1,\n2,\n3,\n", zone="zone_id,activity_nodes\n1,3\n2,2\n"),
        "flow", [0, 1000, 0],
    ),
    "restricted_turn_nodes": (
        path4gmns(GMNS + ",restricted_turn_nodes\n1,1,3,1,60,1,1e6,2\n2,3,2,1,60,1,1e6,\n3,1,2,10,60,1,1e6,\n"),
        "flow", [0, 0, 1000],
    ),
    "osm2gmns's nodes": (
        path4gmns(GMNS_DETOUR, node="node_id,zone_id,is_boundary,production\n1,1,0,15\n2,2,1,0\n3,,0,0\n"),
        "total_time", 2000,
    ),
    "no volume within a zone": (path4gmns(GMNS_DETOUR, demand=DEMAND + "1,1,\n"), "total_time", 2000),
    "DTALite's units": (dtalite(GMNS + ",VDF_alpha\n1,1,2,5,60,1,1e6,0.15\n", "auto", 1), "total_time", 5000),
    "DTALite's trucks and factor": (dtalite(GMNS_DETOUR, "truck", 1.5), "flow", [3000, 3000, 0]),
    "a bus lane": (
        gmns(GMNS + "\n1,1,2,1,60,1,1e6\n2,1,2,5,60,1,1e6\n", lane="lane_id,link_id,allowed_uses\n1,1,bus\n"),
        "flow", [0, 1000],
    ),
    "c for cars": (gmns(GMNS + ",allowed_uses\n1,1,2,5,60,1,1e6,c\n"), "flow", [1000]),
    "trips headed like the links": (
        plain("init_node,term_node,capacity,free_flow_time\n1,2,1000,10\n",
              trips="init_node,term_node,demand\n1,2,1000\n"),
        "total_time", 11500,
    ),
    "truck_toll": (plain(TOLLED.format("truck_toll")), "flow", [500, 500], BY_TOLL),
    "toll_truck_ab": (plain(TOLLED.format("toll_truck_ab")), "flow", [500, 500], BY_TOLL),
    "bpr_alpha": (plain(HEAD + ",bpr_alpha,bpr_beta\n1,2,10,1000,1,1\n"), "time", [20]),
    "vdf_type 1 is conical": (
        taplite(("1,2", "10,4,1"), heading=",vdf_alpha,vdf_type", demand=DEMAND.replace("1000", "1e6")), "time", [20],
    ),
    "a column closed": (plain(HEAD + ",closed\n1,2,1,1e6,yes\n1,2,5,1e6,no\n"), "flow", [0, 1000]),
    "a penalty in seconds": (
        plain(DETOUR.replace("time", "time (min)"), turns="from_node,via_node,to_node,penalty (s)\n1,3,2,30\n"),
        "total_time", 2500,
    ),
}  # fmt: skip


def read(path, files, **options):
    with warnings.catch_warnings(action="ignore"):
        return sf.read(*saved(path, files), **options)


@pytest.mark.parametrize("name", MODELS)
def test_it_is_read_rightly_and_its_draft_gives_the_same(name, tmp_path):
    files, what, right, options = (*MODELS[name], {})[:4]
    for problem in read(tmp_path, files, **options), drafted(tmp_path, files, **options):
        solution = sf.solve(problem)
        assert solution.verify() and getattr(solution, what) == pytest.approx(right, abs=1e-3)


TOLD = {
    "period": (plain(DETOUR, trips="origin,destination,period,demand\n1,2,AM,1000\n1,2,PM,700\n"), {}),
    "veh/day": (
        plain(HEAD + " (veh/day)\n1,2,1,9\n", trips="origin,destination,demand (veh/h)\n1,2,5\n"),
        {},
    ),
    "toll_lorry": (plain(TOLLED.format("toll_lorry")), BY_TOLL),
    "unit": (folder(GMNS + ",VDF_alpha,VDF_beta\n1,1,3,10,60,1,1e6,0.15,4\n2,3,2,15,60,1,1e6,0.15,4\n"), {}),
}


@pytest.mark.parametrize("word", TOLD)
def test_what_is_not_read_is_told(word, tmp_path):
    files, options = TOLD[word]
    try:
        told = read(tmp_path, files, **options).reading.doubts
    except sf.InputError as error:
        told = [error]
    assert word in str(told)


PLANNED = GMNS + "\n1,1,2,1,60,0,500\n2,1,2,20,60,1,1e6\n"
OF_USES = GMNS + ",allowed_uses\n1,1,2,1,60,1,1e6,{}\n2,1,2,5,60,1,1e6,all\n"


@pytest.mark.parametrize(
    ("links", "options", "changes", "total_time"),
    [
        (OF_USES.format("car"), {"classes": HALF}, {"closed": "no", "add_lanes": 1}, 3000),
        (OF_USES.format("walk"), {}, {"closed": "no"}, 5000),
        (PLANNED, {}, {"lanes": 2}, 1150),
        (PLANNED, {}, {"lanes": 2, "closed": "no"}, 1150),
        (GMNS + ",toll,toll_truck\n1,1,2,1,60,1,1e6,5,0\n2,1,2,3,60,1,1e6,0,0\n", BY_TOLL, {"toll": 5}, 2000),
        (ONE_LINK, {}, {"capacity": "-50%"}, 34_000),
    ],
)
def test_a_scenario_changes_only_what_it_names(links, options, changes, total_time, tmp_path):
    table = pd.DataFrame([{"scenario": "it", "link_id": 1} | changes])
    result = sf.solve_scenarios(read(tmp_path, gmns(links), **options), table)
    assert result["total_time"][0] == pytest.approx(total_time)


def test_a_start_from_files_fits_the_same_frames(tmp_path):
    first = sf.solve(read(tmp_path, plain(DETOUR)))
    frames = (pd.read_csv(tmp_path / name) for name in ("links.csv", "trips.csv"))
    assert sf.solve(sf.Traffic.from_frames(*frames), start=first).flow == pytest.approx([1000, 1000, 0])


def test_an_omx_file_without_a_lookup_is_between_the_centroids(tmp_path):
    with h5py.File(tmp_path / "trips.omx", "w") as file:
        file["data/matrix"] = np.array([[0, 1000.0], [0, 0]])
    links, nodes = (
        HEAD + "\n10,1,1,1e6\n1,2,1,1e6\n2,20,1,1e6\n",
        "node_id,is_centroid\n10,1\n20,1\n1,0\n2,0\n",
    )
    saved(tmp_path, {"links.csv": links, "nodes.csv": nodes})
    assert sf.solve(read_folder(tmp_path)).flow == pytest.approx([1000] * 3)


def read_folder(path):
    with warnings.catch_warnings(action="ignore"):
        return sf.read(path)


def test_results_keep_counts_and_any_crs_and_are_not_read_back_as_demand(tmp_path):
    files = gmns(
        GMNS + ",count\n1,1,2,1,60,1,1e6,950.5\n", config="long_length,speed,crs\nkm,kph,ESRI:102719\n"
    )
    solution = sf.solve(read(tmp_path, files))
    sf.write(solution, tmp_path / "flows.csv")
    assert sf.solve(read_folder(tmp_path)).flow == pytest.approx([1000])
    sf.write(solution, tmp_path / "links.geojson")
    found = json.loads((tmp_path / "links.geojson").read_text())
    assert found["features"][0]["properties"]["count"] == 950.5 and "102719" in str(found["crs"])
