"""Bottlenecks, sweeps, scenarios and reports for plans. Each figure is held against solving again."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from plans import frames, plan_of, program_of, random_tables, written

import spanflow as sf

SEEDS = [seed for seed in range(14) if program_of(random_tables(seed)).optimum() is not None]


def eased(tables, row, amount):
    """The tables with this shared limit eased in all periods; None for the other kinds."""
    tables, name = {title: each.copy() for title, each in tables.items()}, row["name"]
    places = {
        "capacity": [("lanes", "Capacity"), ("shuttle", "Capacity")],
        "max supply": [("plants", "Capacity"), ("shutdowns", "Capacity")],
        "throughput": [("depots", "Throughput")],
        "storage": [("depots", "Storage capacity")],
        "limit": [("limits", "Max")],
    }
    if row["kind"] not in places or " on " in name or " at " in name:
        return None
    for title, column in (each for each in places[row["kind"]] if each[0] in tables):
        table = tables[title]
        names = table["From"] + " -> " + table["To"] if "From" in table else table.iloc[:, 0]
        table[column] = table[column] + amount * (names == name)
    return tables


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bottleneck_saves_what_it_says_in_all_periods_and_no_further(seed):
    tables = random_tables(seed)
    solution = sf.solve(plan_of(tables))
    rows = solution.bottlenecks(None)
    assert (
        not rows["kind"].eq("max demand").diff().fillna(False).to_numpy()[rows["kind"] != "max demand"].any()
    )
    checked = 0
    for _, row in rows.iterrows():
        reach = min(row["up_to"], 500)
        if eased(tables, row, 0) is not None:
            saving = solution.objective - program_of(eased(tables, row, reach)).optimum()
            assert saving == pytest.approx(row["saves"] * reach, rel=1e-5, abs=1e-6)
            further = solution.objective - program_of(eased(tables, row, reach + 1)).optimum()
            assert reach == 500 or further < row["saves"] * (reach + 1) - 1e-7
            checked += 1
    assert checked or not rows["kind"].isin(["limit", "storage", "throughput"]).any()
    assert len(solution.bottlenecks(None, by_period=True)) >= (rows["kind"] == "limit").any()


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_the_curve_of_a_limit_is_the_optimum_all_the_way(seed):
    plan = plan_of(random_tables(seed))
    name = plan._limits[-1].name
    curve = sf.sweep(plan, name, gap=1e-9)
    values, costs = curve["limit"].to_numpy(), curve["objective"].to_numpy()
    for value in (
        *((a + b) / 2 for a, b in itertools.pairwise(values[:: max(len(values) // 5, 1)])),
        values[-1] + 50,
    ):
        assert sf.solve(plan.with_limits({name: value})).objective == pytest.approx(
            np.interp(value, values, costs), rel=1e-6
        )
    assert sf.solve(plan.with_limits({name: values[0] - 0.01})).status == "infeasible"
    assert curve.plot().get_xlabel() == name


def test_bottlenecks_of_commodities_include_a_plant_and_a_shared_depot():
    def commodity(supply):
        ends = {"tail": [0, 2, 1, 0], "head": [2, 3, 3, 3], "labels": ["near", "far", "depot", "shop"]}
        return sf.Network(cost=[1, 1, 9, 5], supply=sf.Between([0, 0, 0, -6], [supply, 9, 0, -6]), **ends)

    goods = {"ale": commodity(4), "gin": commodity(9)}
    plain = sf.solve(sf.Multicommodity.from_networks(goods, np.inf)).bottlenecks()
    assert plain[["kind", "name", "saves", "up_to"]].values.tolist() == [["max supply", "near for ale", 7, 2]]
    shared = sf.solve(sf.Multicommodity.from_networks(goods, np.inf, through={"depot": 7})).bottlenecks()
    assert shared[["kind", "name", "saves", "up_to"]].values.tolist() == [
        ["max supply", "near for ale", 4, 2],
        ["throughput", "depot", 3, 3],
    ]


@pytest.fixture
def quarter(tmp_path):
    tables = frames(
        lanes="From,To,Cost,Capacity;Mill,Hub,1,6;Hub,Shop,1,;Mill,Shop,7,",
        plants="Plant,Capacity,Cost;Mill,20,2",
        depots="Depot,Holding cost,Opening stock,Handling cost;Hub,1,2,1",
        demand="Customer,Month,Demand;Shop,Jan,9;Shop,Feb,8;Shop,Mar,10",
    )
    return written(tmp_path, tables)


def test_a_network_over_time_sums_a_limits_savings_and_lists_no_opening_stock(quarter):
    solution = sf.solve(sf.read(quarter))
    assert solution.bottlenecks()["saves"].tolist() == [4, 4, 4]
    summed = solution.bottlenecks(by_period=False)
    assert summed[["name", "limit", "saves"]].values.tolist() == [["Mill -> Hub", 6, pytest.approx(12)]]
    served = solution.cost_to_serve()
    assert served["delivered"].tolist() == [27] and served["cost"].sum() == pytest.approx(solution.objective)
    assert served[["production", "handling"]].to_numpy().tolist() == [pytest.approx([50, 18])]


SCENARIOS = {
    "all months": (
        "Node,Demand;Shop,5",
        {"demand": "Customer,Month,Demand;Shop,Jan,5;Shop,Feb,5;Shop,Mar,5"},
    ),
    "one month": (
        "Node,Period,Demand;Shop,Feb,+50%",
        {"demand": "Customer,Month,Demand;Shop,Jan,9;Shop,Feb,12;Shop,Mar,10"},
    ),
    "all demand": ("Demand;x2", {"demand": "Customer,Month,Demand;Shop,Jan,18;Shop,Feb,16;Shop,Mar,20"}),
    "all freight": ("Cost;+100%", {"lanes": "From,To,Cost,Capacity;Mill,Hub,2,6;Hub,Shop,2,;Mill,Shop,14,"}),
    "a lane": (
        "From,To,Capacity;Mill,Hub,7",
        {"lanes": "From,To,Cost,Capacity;Mill,Hub,1,7;Hub,Shop,1,;Mill,Shop,7,"},
    ),
    "a plant": ("Node,Capacity;Mill,9", {"plants": "Plant,Capacity,Cost;Mill,9,2"}),
    "new lane": ("From,To,Cost,Capacity;Shop,Hub,-4,3", {"more": "From,To,Cost,Capacity;Shop,Hub,-4,3"}),
}


@pytest.mark.parametrize("as_plan", [False, True])
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_is_the_plan_with_its_tables_changed(quarter, name, as_plan):
    if as_plan:
        written(quarter, frames(limits="Limit,Column,Max;rent,Holding cost,99"))
    base, (changes, tables) = sf.read(quarter), SCENARIOS[name]
    rows = pd.concat(
        [frames(own=changes)["own"].assign(Scenario=name), pd.DataFrame({"Scenario": ["none"], "Cost": "x1"})]
    )
    table = sf.solve_scenarios(base, rows)
    changed = sf.solve(sf.read(written(quarter, frames(**tables))))
    assert table["objective"].tolist() == pytest.approx([changed.objective, sf.solve(base).objective])
    assert table["message"].tolist() == ["It adds the lane Shop -> Hub." * (name == "new lane"), ""]


@pytest.mark.filterwarnings("error:.*makes no use")
def test_a_scenario_may_name_a_product_or_a_limit():
    tables = random_tables(SEEDS[0])
    rows = frames(own="Scenario,Product,Limit,Demand,Max;more ale,ale,,+25%,;green,,carbon,,-20%")["own"]
    tables["demand"] = tables["demand"].drop(columns="Max demand", errors="ignore")
    table = sf.solve_scenarios(plan_of(tables), rows)
    more, green = (dict(tables) for _ in range(2))
    more["demand"] = (demand := tables["demand"]).assign(
        Demand=demand["Demand"] * np.where(demand["Product"] == "ale", 1.25, 1)
    )
    green["limits"] = (own := tables["limits"]).assign(
        Max=own["Max"] * np.where(own["Limit"] == "carbon", 0.8, 1)
    )
    assert table["objective"].tolist() == pytest.approx(
        [program_of(each).optimum() for each in (more, green)]
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("From,To,Capacity;Shop,Mill,3", "no (lane|arc) has these ends"),
        ("Node,Period,Demand;Shop,May,3", "there is no period May"),
        ("Demand;3", "names no site or lane|no column node"),
    ],
)
@pytest.mark.parametrize("as_plan", [False, True])
def test_a_scenario_that_names_nothing_known_is_refused(quarter, changes, cause, as_plan):
    if as_plan:
        written(quarter, frames(limits="Limit,Column,Max;rent,Holding cost,99"))
    with pytest.raises(sf.InputError, match=cause):
        sf.solve_scenarios(quarter, frames(own=changes)["own"].assign(Scenario="a"))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_to_serve_adds_up_to_what_is_spent_on_deliveries(seed):
    tables = random_tables(seed)
    tables["stock"] = tables["stock"].drop(columns=["Closing stock", "Opening stock"], errors="ignore")
    solution = sf.solve(plan_of(tables))
    spend, parts = (
        solution.tables()["spend"].set_index("kind")["cost"],
        ["production", "transport", "handling", "stock"],
    )
    assert solution.cost_to_serve()[parts].sum().tolist() == pytest.approx(
        spend.reindex(parts, fill_value=0).tolist(), abs=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_report_and_the_workbook_tell_a_manager_what_matters(seed, tmp_path):
    tables = {name: each.replace({"ale": "<b>=ale"}) for name, each in random_tables(seed).items()}
    with warnings.catch_warnings(action="ignore"):
        solution = sf.solve(sf.Plan.from_frames(tables))
    solution.report(tmp_path / "plan.html")
    sf.write(solution, tmp_path / "plan.xlsx")
    page, book = (tmp_path / "plan.html").read_text(), pd.read_excel(tmp_path / "plan.xlsx", None)
    assert "<b>" not in page and "bottlenecks" in book
    if solution.status == "optimal":
        assert {"spend", "use", "shortfall", "limits", "cost to serve"} <= book.keys()
        assert book["shortfall"]["short"].sum() == pytest.approx(solution.unserved)
        assert ("goes unserved" in page[: page.index("<h2")]) == bool(solution.unserved)
        assert page.count("by period") == len(solution.problem.products) and "Use against capacity" in page


def test_no_name_covers_a_site_in_a_crowded_picture():
    from spanflow._io.plot.scene import Scene

    places = np.random.default_rng(0).normal(size=(70, 2)) ** 3
    network = sf.Network(
        [0] * 69, range(1, 70), 1, [69] + [-1] * 69, labels=[f"Customer {k}" for k in range(70)]
    )
    scene = Scene(sf.solve(network), places, 1500)
    texts = scene.lettering.boxes[70:]
    assert (
        (np.abs(texts[:, None, :2] - scene.pixel) >= texts[:, None, 2:] + scene.radius - 1e-9)
        .any(axis=2)
        .all()
    )
    assert len(texts) > 20
