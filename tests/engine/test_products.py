"""Plans with products, prices, recipes and limits: their meaning, their methods, and their proofs."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from plans import frames, plan_of, program_of, random_tables, written

import spanflow as sf
from spanflow import generators
from support import DATA, needs_data

TWO_PRODUCTS = {
    "products": "Product,Volume;ale,1;gin,2",
    "lanes": "From,To,Cost,Capacity,CO2;Mill,Hub,1,14,1;Hub,Shop,1,,1;Mill,Shop,5,,0",
    "plants": "Plant,Capacity,Cost;Mill,30,2",
    "demand": "Product,Customer,Demand;ale,Shop,10;gin,Shop,5",
}


@pytest.mark.parametrize("seed", range(60))
def test_a_random_plan_has_the_optimum_of_its_linear_program(seed):
    tables = random_tables(seed)
    plan, optimum = plan_of(tables), program_of(tables).optimum()
    for method in "auto", "sifting", *["partitioning", "dantzig-wolfe"] * (seed % 5 == 0):
        solution = sf.solve(plan, method=method, fallback=False)
        assert method == "auto" or solution.stats.attempts[-1].method == method
        assert solution.verify()
        assert solution.status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)
    if optimum is not None:
        spend = solution.tables()["spend"].set_index("kind")["cost"]
        assert spend[:"total"].iloc[:-1].sum() == pytest.approx(spend["total"])
        assert solution.profit == pytest.approx(solution.revenue - solution.cost)


@pytest.mark.parametrize("seed", range(6))
def test_files_a_workbook_a_draft_and_a_stored_answer_all_agree(seed, tmp_path):
    from spanflow._io.model_file.draft import write_draft

    tables = random_tables(seed)
    solution = sf.solve(plan_of(tables))
    (tmp_path / "tables").mkdir()
    shuffled = {name: each.sample(frac=1, random_state=seed) for name, each in tables.items()}
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        for name, table in reversed(tables.items()):
            table.to_excel(book, sheet_name=name.title(), index=False, startrow=2)
    with warnings.catch_warnings(action="ignore"):
        write_draft(tmp_path / "model.toml", [tmp_path / "plan.xlsx"], {})
        others = [
            sf.read(each)
            for each in (
                written(tmp_path / "tables", shuffled),
                tmp_path / "plan.xlsx",
                tmp_path / "model.toml",
            )
        ]
    for other in others:
        assert sf.solve(other).upper_bound == pytest.approx(solution.upper_bound)
    sf.write(solution, tmp_path / "answer.json")
    stored = sf.read_solution(tmp_path / "answer.json", solution.problem)
    assert stored.verify() and stored.message == solution.message
    sf.write(solution.problem, tmp_path / "plan.mps")
    assert sf.solve(sf.read(tmp_path / "plan.mps")).upper_bound == pytest.approx(solution.upper_bound)


def test_capacities_without_a_product_are_shared_by_volume():
    solution = sf.solve(sf.Plan.from_frames(frames(**TWO_PRODUCTS), ignore=["CO2"]))
    lanes, sites = solution.to_frames()
    assert solution.objective == 2 * 15 + 2 * 12 + 5 * 3
    assert lanes[["product", "from", "to", "flow"]].values.tolist() == [
        ["ale", "Mill", "Hub", 10], ["ale", "Hub", "Shop", 10],
        ["gin", "Mill", "Hub", 2], ["gin", "Hub", "Shop", 2], ["gin", "Mill", "Shop", 3],
    ]  # fmt: skip
    assert sites.query("node == 'Mill'")["supplied"].tolist() == [10, 5]
    assert solution.tables()["use"][["name", "used", "capacity"]].values.tolist() == [
        ["Mill -> Hub", 14, 14],
        ["Mill", 20, 30],
    ]


@pytest.mark.parametrize(
    ("amount", "complaint"),
    [
        ({("ale", 0): 1}, "what comes and goes differs for ale at Mill"),
        ({("gin", 0): 1, ("gin", 1): 1, ("gin", 2): -1}, "shared bounds for Mill -> Hub"),
        ({("gin", 0): -1, ("gin", 1): -1, ("gin", 2): 1}, "the flow costs"),
    ],
)
def test_verify_names_a_fault_in_the_plans_own_terms(amount, complaint):
    solution = sf.solve(plan_of(frames(**TWO_PRODUCTS)))
    for (product, lane), change in amount.items():
        solution._flow[3 * solution.problem.products.index(product) + lane] += change
    with pytest.raises(sf.VerificationError, match=complaint):
        solution.verify()


def test_verify_refuses_a_dearer_plan_a_broken_limit_and_a_false_shortage():
    tables = frames(**TWO_PRODUCTS, limits="Limit,Column,Max;carbon,CO2,10")
    plan = plan_of(tables)
    tight, loose = sf.solve(plan), sf.solve(plan.with_limits({"carbon": 99}))
    tight.problem, loose.problem = loose.problem, tight.problem
    with pytest.raises(sf.VerificationError, match="not proven optimal"):
        tight.verify()
    with pytest.raises(sf.VerificationError, match="the limit carbon is broken"):
        loose.verify()
    short = sf.solve(plan_of(frames(**TWO_PRODUCTS | {"plants": "Plant,Capacity;Mill,19"})))
    assert "the supply of Mill" in short.message and "gin at Shop" in short.message
    assert short.bottlenecks()[["kind", "name", "up_to"]].values.tolist() == [["max supply", "Mill", 1]]
    short.certificate = dataclasses.replace(short.certificate, weight=0 * short.certificate.weight)
    with pytest.raises(sf.VerificationError, match="do not contradict"):
        short.verify()


def test_a_sale_without_any_bound_is_unbounded():
    tables = frames(
        lanes="From,To,Cost;Mill,Shop,1",
        plants="Plant,Cost;Mill,1",
        demand="Customer,Max demand,Price;Shop,inf,5",
    )
    solution = sf.solve(sf.Plan.from_frames(tables))
    assert solution.status == "unbounded" and "Mill -> Shop" in solution.message and solution.verify()


def test_a_limit_counts_a_two_way_lane_in_either_direction():
    tables = frames(
        lanes="From,To,Cost,Two way,Hours;B,A,1,yes,2;A,B,4,no,0",
        sites="Node,Supply,Demand;A,10,;B,,10",
        limits="Limit,Column,Max;shift,Hours,8",
    )
    solution = sf.solve(sf.Plan.from_frames(tables))
    assert solution.flow.tolist() == [-4, 6] and solution.tables()["limits"]["total"].tolist() == [8]


def test_a_backlog_waits_through_a_period_without_demand_and_earns_the_price_of_its_own():
    tables = frames(
        lanes="From,To,Cost;Mill,Shop,0",
        plants="Plant,Period,Capacity;Mill,1,0;Mill,2,0;Mill,3,9",
        demand="Customer,Period,Demand,Backlog cost,Price;Shop,1,4,1,10;Shop,3,1,1,20",
    )
    solution = sf.solve(sf.Plan.from_frames(tables))
    assert (solution.revenue, solution.cost, solution.profit, solution.unserved) == (60, 8, 52, 0)
    assert "a profit of 52" in solution.message


def test_a_plant_makes_what_its_recipes_say_and_not_its_inputs():
    tables = frames(
        lanes="From,To,Cost;Farm,Mill,1;Mill,Bakery,1;Bakery,Shop,1",
        suppliers="Supplier,Product,Max supply,Cost;Farm,wheat,100,2",
        plants="Plant,Capacity,Cost;Mill,50,3;Bakery,50,5",
        recipes="Product,Input,Amount,Plant;flour,wheat,2,Mill;bread,flour,0.5,Bakery",
        demand="Product,Customer,Demand;bread,Shop,10",
    )
    solution = sf.solve(sf.Plan.from_frames(tables))
    assert solution.objective == 10 * (2 + 1) + 5 * (3 + 1) + 10 * (5 + 1)
    served = solution.cost_to_serve()
    assert served[["production", "transport", "unit_cost"]].to_numpy().tolist() == [
        pytest.approx([85, 25, 11])
    ]


@pytest.mark.parametrize("seed", range(8))
def test_a_limit_that_does_not_bind_changes_nothing_for_one_product(seed, tmp_path):
    """So a `Plan` and a `Network` over time mean the same by the same tables."""
    tables = random_tables(seed, periods=3)
    one = {
        name: each[each["Product"] == "ale"].drop(columns="Product") if "Product" in each else each
        for name, each in tables.items()
    }
    one = {
        name: one[name]
        for name in ("rates", "lanes", "shuttle", "plants", "shutdowns", "depots", "stock", "demand")
        if name in one
    }
    one["demand"] = one["demand"][["Customer", "Period", "Demand"]]
    one["lanes"] = one["rates"].merge(one.pop("lanes")).drop(columns="CO2")
    one["shuttle"]["Lead time"] = seed % 2
    del one["rates"]
    with warnings.catch_warnings(action="ignore"):
        network = sf.read(written(tmp_path, one))
        plan = sf.read(written(tmp_path, frames(limits="Limit,Column,Max;budget,Cost,1e6")))
    assert (type(network), type(plan)) == (sf.Network, sf.Plan)
    assert sf.solve(plan).upper_bound == pytest.approx(sf.solve(network).upper_bound)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"demand": "Customer,Demand;Shop,10"},
            "row 0: the plan has several products, so this demand needs a Product",
        ),
        ({"demand": "Product,Customer,Demand;ale,Shop,1;ale,Shop,1"}, "row 1: this demand is given already"),
        ({"rates": "Product,From,To,Cost;ale,Hub,Far,"}, "the cost is missing"),
        ({"limits": "Limit,Column,Max;carbon,CO3,1"}, "no table of lanes or sites has a column 'CO3'"),
        ({"limits": "Limit,Column,Max,Per;carbon,CO2,1,lorry"}, "Per must be"),
        ({"limits": "Limit,Column,Max;c,CO2,1;c,CO2,2"}, "listed twice"),
        ({"recipes": "Product,Input,Amount,Plant;gin,ale,1,Mull"}, "there is no site Mull"),
        ({"recipes": "Product,Input,Amount;gin,gin,1"}, "its own input"),
        ({"products": "Product,Volume;ale,-1;gin,1"}, "the volume is negative"),
        ({"demand": "Product,Customer,Demand,Max demand;ale,Shop,5,4"}, "ale at Shop has a max demand below"),
        (
            {"lanes": "From,To,Cost;Mill,Shop,1;Mill,Shop,2", "caps": "From,To,Capacity;Mill,Shop,4"},
            "several lanes have these ends",
        ),
    ],
)
def test_a_fault_in_the_tables_is_named(changes, cause):
    with pytest.raises(sf.InputError, match=cause):
        plan_of(frames(**TWO_PRODUCTS | changes))


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"demand": "Product,Customer,Demand;ale,Shop,1;Gin,Shop,1"}, "'Gin' are in no table of products"),
        ({"costs": "Plant,Product,Cost;Mill,ale,1", "plants": "Plant,Capacity;Mill,30"}, "gin at Mill can be supplied"),
        ({"caps": "From,To,Min flow;Shop,Mill,1"}, "1 of its lanes have no cost"),
        ({"depots": "Depot,Throughput;The hub,3"}, "no lane leads to or from node The hub"),
        ({"demand": "Product,Customer,Demand,Shortage cost;ale,Shop,1,9;gin,Store,1,9"}, "to or from node Store"),
        ({"lanes": TWO_PRODUCTS["lanes"].replace("Mill,Hub", "Mill,Centre")}, "nothing can pass nodes"),
    ],
)  # fmt: skip
def test_what_may_not_be_meant_is_doubted(changes, doubt):
    assert any(doubt in each for each in plan_of(frames(**TWO_PRODUCTS | changes)).reading.doubts)


def test_a_column_for_each_period_and_any_heading_for_the_sites(tmp_path):
    tables = frames(**TWO_PRODUCTS | {"demand": "SKU,Outlet,Jan,Feb;ale,Shop,10,0;gin,Shop,5,1"})
    assert sf.solve(sf.read(written(tmp_path, tables), ignore=["CO2"])).objective == 69 + 4
    tables["demand"] = frames(demand="SKU,Outlet,Demand;ale,Shop,10;gin,Shop,5")["demand"]
    assert sf.solve(sf.read(written(tmp_path, tables), ignore=["CO2"])).objective == 69


def test_too_large_a_plan_is_refused_at_once():
    demand = pd.DataFrame({"Product": range(9000), "Customer": "Shop", "Period": range(9000), "Demand": 1})
    with pytest.raises(sf.InputError, match="past the limit of 50,000,000"):
        plan_of(frames(lanes=TWO_PRODUCTS["lanes"]) | {"demand": demand})


@pytest.fixture(scope="module")
def large():
    plan = sf.Plan.from_frames(generators.product_plan(8, 6, 100, seed=1))
    return plan, sf.solve(plan, method="highs")


def test_sifting_solves_a_large_plan_on_few_of_its_arcs_and_rows_and_ends_at_a_vertex(large):
    plan, whole = large
    solution, stage = sf.solve(plan), whole._parts[-1].problem
    assert solution.stats.attempts[-1].method == "sifting" and "HiGHS" in solution.stats.method
    assert solution.objective == pytest.approx(whole.objective, rel=1e-9)
    assert solution.stats.details["arcs"] < 0.6 * stage.n_arcs and solution.stats.details["rows"] < 0.6 * len(
        stage.low
    )
    assert np.allclose(8 * solution.shipped, np.round(8 * solution.shipped))  # the volumes are halves


def test_sifting_gives_one_answer_alone_on_threads_on_a_cluster_and_from_a_start(large, cluster):
    plan, whole = large
    cluster.add_workers(2)
    for keywords in {"threads": 2}, {"client": cluster.client}, {"start": whole}:
        solution = sf.solve(plan, method="sifting", fallback=False, **keywords)
        assert solution.objective == pytest.approx(whole.objective, rel=1e-9)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_pivots": 6000}, {"max_iterations": 1}])
def test_a_plan_that_is_stopped_has_true_bounds(large, limit):
    plan, whole = large
    solution = sf.solve(plan, **limit)
    assert solution.verify() and solution.lower_bound <= whole.objective * (
        1 + 1e-9
    ) <= solution.upper_bound * (1 + 1e-8)


def test_commodities_take_periods_and_scenarios_from_python():
    ends = {"tail": [0, 0], "head": [1, 2], "labels": ["mill", "north", "south"]}
    networks = {
        "ale": sf.Network(cost=[1, 2], supply=sf.Between([0, -2, 0], [9, -2, 0]), **ends),
        "gin": sf.Network(cost=[3, 4], supply=sf.Between([0, -1, 0], [9, -1, 0]), **ends),
    }
    problem = sf.Multicommodity.from_networks(networks, [4, np.inf])
    demand = {"period": [2], "product": "gin", "node": "north", "demand": 3}
    plan = sf.over_time(problem, demand, stock={"north": sf.Stock(cost=1)}, periods=2)
    assert sf.solve(plan).objective == 4 * 1 + 4 * 3 + 1
    table = sf.solve_scenarios(problem, {"scenario": ["dear gin"], "product": "gin", "cost": "x2"})
    assert table["objective"].tolist() == [2 + 6]


MODEL = """version = 1
[[table]]
file = "plants.csv"
kind = "nodes"
columns = { node = "Works", max_supply = "Most", x = "X", y = "Y" }
[[table]]
file = "shops.csv"
kind = "nodes"
columns = { node = "Shop", demand = "Wants", x = "X", y = "Y" }
[[lanes]]
from = "plants"
to = "shops.csv"
"""
PLACES = {"plants": "Works,Most,X,Y;A,5,0,0;B,9,6,0;C,9,50,0", "shops": "Shop,Wants,X,Y;S,8,0,8"}


def test_lanes_join_all_places_or_the_nearest(tmp_path):
    model = written(tmp_path, frames(**PLACES)) / "model.toml"
    for more, lanes in ("", 3), ("nearest = 2", 2), ("within = 10.5", 2):
        model.write_text(MODEL + more + '\nformulas = { cost = "1 + 2 * [distance]" }')
        network = sf.read(model)
        assert network.n_arcs == lanes and sf.solve(network).objective == 5 * 17 + 3 * 21
    model.write_text(MODEL + 'distance = "km"\nformulas = { cost = "[Distance]" }')
    assert sf.read(model).cost[0] == pytest.approx(8 * 111.195, rel=1e-5)
    model.write_text(MODEL.replace('"plants"', '"works"') + 'formulas = { cost = "1" }')
    with pytest.raises(sf.InputError, match="lanes 1: there is no table of nodes 'works'"):
        sf.read(model)


def test_a_limit_may_count_a_formula(tmp_path):
    model = written(tmp_path, frames(**PLACES, caps="Name,Of,Least;jobs,Hours,140")) / "model.toml"
    limits = '[[table]]\nfile = "caps.csv"\nkind = "limits"\ncolumns = { limit = "Name", column = "Of", min = "Least" }'
    model.write_text(
        MODEL + f'nearest = 2\nformulas = {{ cost = "[distance]", Hours = "2 * [distance]" }}\n{limits}'
    )
    assert sf.solve(sf.read(model)).objective == pytest.approx(70)
    assert sf.solve(sf.read(model).with_limits({"jobs": 150})).objective == pytest.approx(75)


@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("gurobi-netflow/mcfdata.v1.xlsx", 5_500),
        ("gurobi-netflow/mcfdata.v2.xlsx", 18_490),
        ("ticdat-netflow", 5_500),
        ("gurobi-supply-network/snd1.xlsx", 198_500),
    ],
)
def test_a_public_model_reaches_its_optimum_as_it_is(name, optimum):
    solution = sf.solve(sf.read(DATA / "planning" / name))
    assert solution.verify() and solution.objective == pytest.approx(optimum)
