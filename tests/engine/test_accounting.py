"""Properties of the table reader, for flows and for roads, on random tables."""

import string
import warnings

import numpy as np
import pandas as pd
import pytest

import spanflow as sf
from spanflow._io.tables.account import HARMLESS
from spanflow._io.tables.road_roles import HARMLESS_ON_ROADS
from spanflow._io.tables.roles import plain
from support import drafted, saved

WORDS = "Total Index Toll_2 Age Weight Score Hours Size Price Value Rank Volume Type Level Load Share Time"


def flow_tables(rng):
    """Plants, depots and shops, under headings and in forms that differ from seed to seed."""
    pairs = [(f"P{i}", f"D{j}") for i in range(3) for j in range(2)]
    pairs += [(f"D{i}", f"S{j}") for i in range(2) for j in range(3)]
    tail, head = [("From", "To"), ("origin", "destination"), ("source", "target")][rng.integers(3)]
    lanes = pd.DataFrame(pairs, columns=[tail, head])
    lanes[rng.choice(["Cost", "Unit cost ($)", "cost_per_unit"])] = rng.integers(10, 99, 12) / 4
    lanes[rng.choice(["Capacity", "upper", "Capacity (t)"])] = rng.integers(40, 90, 12)
    share = rng.integers(90, 100, 12)
    heading, cells = [
        ("Yield (%)", share), ("Yield", share / 100), ("Loss (%)", 100 - share),
        ("Loss", [f"{100 - each}%" for each in share]), ("Minimum", share * 0 + 1),
    ][rng.integers(5)]  # fmt: skip
    lanes[heading] = cells
    return {
        "lanes": lanes,
        "plants": pd.DataFrame({"Plant": ["P0", "P1", "P2"], "Capacity": rng.integers(30, 50, 3)}),
        "depots": pd.DataFrame({"Depot": ["D0", "D1"], "Capacity": rng.integers(35, 50, 2), "Cost": [1, 2]}),
        "shops": pd.DataFrame({"Customer": ["S0", "S1", "S2"], "Demand": rng.integers(5, 18, 3)}),
    }


def road_tables(rng):
    links = pd.DataFrame([(1, 3), (3, 2), (1, 4), (4, 2), (3, 4), (1, 2)], columns=["from", "to"])
    name, scale = [("free_flow_time", 1), ("free_flow_time (s)", 60), ("travel_time (min)", 1)][
        rng.integers(3)
    ]
    links[name] = rng.integers(2, 20, 6) * scale
    links["capacity"], links["toll"] = rng.integers(300, 900, 6), rng.integers(0, 3, 6)
    trips = pd.DataFrame({"origin": [1, 3], "destination": [2, 2], "demand": rng.integers(500, 999, 2)})
    return {"links": links, "trips": trips}


def files_of(tables, seed=0):
    style = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}][seed % 3]
    return {f"{name}.csv": table.to_csv(index=False, **style) for name, table in tables.items()}


def read(folder, tables, seed=0):
    with warnings.catch_warnings(action="ignore"):
        return sf.read(*saved(folder, files_of(tables, seed)))


EITHER = pytest.mark.parametrize("make", [flow_tables, road_tables])


@EITHER
def test_an_extra_column_of_numbers_is_reported_under_any_name(make, tmp_path):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        tables = make(rng)
        name = "".join(rng.choice(list(string.ascii_letters + " _"), rng.integers(3, 12))).strip(" _") + "q"
        name = rng.choice(WORDS.split()) if seed % 2 else name
        table = tables[rng.choice(list(tables))]
        if HARMLESS.fullmatch(plain(name)) or HARMLESS_ON_ROADS.fullmatch(plain(name)):
            continue
        table.insert(
            rng.integers(1, table.shape[1] + 1), name, rng.integers(1, 99, len(table)) / (1 + seed % 4)
        )
        try:
            reading = read(tmp_path, tables, seed).reading
        except sf.InputError as error:
            assert name in str(error), seed
            continue
        (role,) = (role for each in reading.tables for heading, role in each.columns if heading == name)
        assert role != "unused" or any(repr(str(name)) in doubt for doubt in reading.doubts), seed


@EITHER
def test_a_scenario_that_repeats_the_base_changes_nothing(make, tmp_path):
    for seed in range(25):
        tables = make(np.random.default_rng(seed))
        base = read(tmp_path, tables, seed)
        right = sf.solve(base).objective
        for table in (table for name, table in tables.items() if name != "trips"):
            (changes,) = saved(tmp_path, files_of({"changes": table.assign(scenario="same")}, seed))
            assert sf.solve_scenarios(base, changes)["objective"][0] == pytest.approx(right, rel=1e-5), seed


def test_periods_that_repeat_the_base_change_nothing(tmp_path):
    for seed in range(25):
        tables = flow_tables(np.random.default_rng(seed))
        right = sf.solve(read(tmp_path, tables, seed)).objective
        for table in tables.values():
            twice = pd.concat([table.assign(period=1), table.assign(period=2)])
            plan = read(tmp_path, tables | {"periods": twice}, seed)
            assert sf.solve(plan).objective == pytest.approx(2 * right), seed


@EITHER
def test_a_drafted_model_file_gives_the_same_problem(make, tmp_path):
    for seed in range(25):
        tables, folder = make(np.random.default_rng(seed)), tmp_path / str(seed)
        folder.mkdir()
        next(iter(tables.values()))['CO2 "é" [x]'] = 3
        for name, problem in (
            ("guess", read(folder, tables, seed)),
            ("draft", drafted(folder, files_of(tables, seed))),
        ):
            sf.write(sf.solve(problem), folder / f"{name}.json")
        assert not problem.reading.doubts
        assert sf.read_solution(folder / "guess.json", problem).verify()  # which compares the fingerprints
        assert sf.read_solution(folder / "draft.json", problem).objective == sf.solve(problem).objective


CELLS = [
    "1.200",
    "1,200",
    "2,5",
    "2.5",
    "007",
    "1e3",
    "+4",
    " 12 ",
    "$5",
    "1 200",
    "1.200,5",
    "1,200.5",
    "",
    "5.",
    "9%",
]


@pytest.mark.parametrize("heading", ["from\tto\tcost\tcapacity", "from\tto\tfree_flow_time\tcapacity"])
def test_no_cell_changes_its_value_with_the_length_of_its_file(heading, tmp_path):
    def values(rows, times):
        other = "node,supply\n1,1\n2,-1\n" if "cost" in heading else "origin,destination,demand\n1,2,1\n"
        files = saved(tmp_path, {"a.tsv": f"{heading}\n{rows[0] * times}{rows[1]}", "b.csv": other})
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = sf.read(*files)
        except sf.InputError:
            return "refused"
        network = getattr(problem, "network", problem)
        capacity = problem.time.capacity if isinstance(problem, sf.Traffic) else network.upper
        return [network.cost[0], network.cost[-1], capacity[0], capacity[-1]]

    rng, read_ones = np.random.default_rng(0), 0
    for _ in range(40):
        rows = ["1\t2\t{}\t{}\n".format(*rng.choice(CELLS, 2)) for _ in range(2)]
        assert values(rows, 1) == values(rows, 12_000), rows
        read_ones += values(rows, 1) != "refused"
    assert read_ones > 10
