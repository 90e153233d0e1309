"""Network design: its meaning, its two methods, and its proofs."""

import _thread
import copy
import csv
import json
import math
import pickle
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from plans import DEPOTS, PLANTS, SHOPS, frames, program_of, random_tables, written
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow import generators
from spanflow.harness._designs import public_design, with_plain_highs
from spanflow.harness._soak.designs import design as random_design
from spanflow.harness._soak.disguise import Disguise
from support import DATA, command, drafted, needs_data, saved

DEPOT_CHOICE = {
    "plants": "Plant,Capacity;Mill,100",
    "depots": "Depot,Throughput,Fixed cost;North,20,30;South,20,25;West,40,90",
    "customers": "Customer,Demand;X,12;Y,12",
    "lanes": "From,To,Cost;Mill,North,1;Mill,South,1;Mill,West,1;"
    "North,X,1;North,Y,4;South,X,4;South,Y,1;West,X,1;West,Y,1",
}


def design_of(**changes):
    return sf.Design.from_frames(frames(**DEPOT_CHOICE | changes))


def solved(design, **keywords):
    solution = sf.solve(design, fallback=False, **keywords)
    assert solution.verify()
    return solution


@pytest.mark.parametrize("seed", range(120))
def test_a_small_design_agrees_with_trying_every_choice(seed):
    case = random_design(seed)
    status, optimum = case.truth
    for no_bound in (math.inf, 1e9, 1e15) if status in ("optimal", "infeasible") else (math.inf,):
        solution = solved(case.make(Disguise(no_bound)), method="branch-and-cut")
        assert solution.stats.attempts[-1].method == "branch-and-cut"
        assert status in ("unknown", solution.status)
        if status == "optimal":
            assert solution.objective == pytest.approx(optimum, abs=1e-6)
            assert not solution.flow[~solution.open].any()
    if status == "optimal":
        rough = solved(case.make(Disguise()), method="local-search")
        assert rough.lower_bound <= optimum + 1e-6 <= rough.objective + 2e-6


def with_decisions(seed):
    """Random tables with decisions, and their mixed-integer program."""
    tables, rng = random_tables(seed, periods=2), np.random.default_rng(seed)
    lp, has = program_of(tables), rng.random(7) < 0.5
    goods, weeks = list(tables["products"]["Product"]), (1, 2)

    def switch(cost, rows, least=0):
        """A copy of each row, which only the switch can open."""
        name = len(lp.columns)
        for (row, column), entry in list(lp.entries.items()):
            if row in rows:
                lp.entries[("most", name), column] += entry
                lp.entries[("least", name), column] += entry
        lp.bounds["most", name], lp.bounds["least", name] = (-math.inf, 0), (0, math.inf)
        return lp.column(cost, [(("most", name), -3000), (("least", name), -least)], 0, 1, True)

    def rule(name, entries, low, high):
        lp.bounds["rule", name] = low, high
        lp.entries.update({(("rule", name), column): entry for column, entry in entries})

    once = dict(zip(DEPOTS, rng.integers(0, 150, 2), strict=True))
    tables["depots"]["Fixed cost"] = tables["depots"]["Depot"].map(once)
    opened = [switch(cost, {("site", name, t) for t in weeks}) for name, cost in once.items()]
    if has[0]:
        count = pd.DataFrame([["depots", "Depot", 1, "use"]], columns=["Limit", "Column", "Max", "Per"])
        tables["counts"] = count
        rule("count", [(each, 1) for each in opened], 0, 1)
    if has[1]:
        rows = [[name, t, rng.integers(0, 60), rng.choice([0, 12, 25])] for name in PLANTS for t in weeks]
        tables["runs"] = pd.DataFrame(rows, columns=["Plant", "Period", "Fixed cost", "Min if used"])
        runs = {(name, t): switch(cost, {("site", name, t)}, least) for name, t, cost, least in rows}
        if has[2]:
            tables["plants"]["Stays open"] = ["yes", "no"]
            rule("stays", [(runs["P1", 2], 1), (runs["P1", 1], -1)], 0, 1)
    lanes = list(zip(tables["lanes"]["From"], tables["lanes"]["To"], strict=True))
    if has[3]:
        tables["lanes"]["Batch size"] = [4] + [None] * (len(lanes) - 1)
        for t in weeks:
            lp.bounds["batch", t] = 0, 0
            lp.entries.update(
                {
                    (("batch", t), j): e
                    for (row, j), e in list(lp.entries.items())
                    if row == ("lane", lanes[0], t)
                }
            )
            lp.column(0, [(("batch", t), -4)], is_whole=True)
    if has[4]:
        tables["shops"] = pd.DataFrame({"Customer": SHOPS, "Single source": ["no", "yes", None]})
        rule(
            "single",
            [(switch(0, {("lane", each, t) for t in weeks}), 1) for each in lanes if each[1] == "S2"],
            0,
            1,
        )
    if has[5]:
        tables["lanes"]["Fixed cost"] = costs = rng.choice([0, 10, 40], len(lanes))
        for ends, cost in zip(lanes, costs, strict=True):
            switch(cost, {("lane", ends, t) for t in weeks})
    if has[6]:
        tables["setups"] = pd.DataFrame([["P2", goods[0], 35]], columns=["Plant", "Product", "Fixed cost"])
        passes = [j for (row, j), e in lp.entries.items() if row[:3] == ("in", goods[0], "P2") and e < 0]
        lp.entries.update({(("setup",), column): 1 for column in passes})
        switch(35, {("setup",)})
    return tables, lp


@pytest.mark.parametrize("seed", range(40))
def test_decisions_combine_with_products_periods_gains_and_limits(seed, tmp_path):
    tables, program = with_decisions(seed)
    with warnings.catch_warnings(action="ignore"):
        design = sf.read(written(tmp_path, tables)) if seed % 2 else sf.Design.from_frames(tables)
    solution, optimum = solved(design), program.optimum()
    assert solution.status == ("infeasible" if optimum is None else "optimal")
    sf.write(solution, tmp_path / "answer.json")
    stored = sf.read_solution(tmp_path / "answer.json", design)
    assert stored.verify() and stored.message == solution.message
    if optimum is not None:
        assert solution.objective == pytest.approx(optimum, abs=1e-4)
        assert solution.fixed_cost + solution.variable_cost - solution.revenue == pytest.approx(
            optimum, abs=1e-4
        )
        decisions = solution.decisions()
        assert decisions["fixed_cost"][decisions["open"]].sum() == pytest.approx(solution.fixed_cost)
        assert stored.history.equals(solution.history)
    if seed < 8:
        solution.report(tmp_path / "report.html")
        sf.write(solution, tmp_path / "answer.xlsx")
        assert ("decisions" in pd.ExcelFile(tmp_path / "answer.xlsx", engine="openpyxl").sheet_names) == (
            optimum is not None
        )


@pytest.mark.parametrize(
    "design",
    [
        *(generators.fixed_charge(24, sources=1 + seed, sinks=7, seed=seed) for seed in range(4)),
        *(
            generators.facility_location(8, 25, slack=2, single_source=seed > 1, seed=seed)
            for seed in range(4)
        ),
    ],
)
def test_cuts_and_bounds_keep_the_optimum_of_the_plain_model(design):
    _, optimum, _ = with_plain_highs(design, 1e-9, 100)
    assert solved(design, method="branch-and-cut").objective == pytest.approx(optimum)
    rough = solved(design, method="local-search")
    assert (
        rough.lower_bound <= optimum * (1 + 1e-9) and optimum * (1 - 1e-9) <= rough.objective <= 1.2 * optimum
    )


def test_whole_data_gives_a_whole_answer_and_a_huge_bound_leaks_nothing():
    network = sf.Network([0, 0, 1], [2, 1, 2], [5, 1, 1], [3, 0, -3], upper=10**12)
    solution = solved(sf.Design(network, fixed_cost=[1, 7, 7]))
    assert (solution.objective, solution.lower_bound, solution.fixed_cost, solution.variable_cost) == (
        16,
        16,
        1,
        15,
    )
    assert type(solution.objective) is int and solution.open.tolist() == [True, False, False]
    assert "word of" in solution.message and solution.decompose()[0].arcs == (0,)
    assert solution.to_frames()[0]["open"].tolist() == [True, False, False]
    assert pickle.loads(pickle.dumps(solution)).verify()


def test_commodities_side_rows_and_two_way_arcs_can_be_designed_on(tmp_path):
    pairs = sf.Multicommodity([0, 0, 1], [2, 1, 2], [3, 1, 1], [9, 9, 5], [0, 1], [2, 2], [4, 3])
    assert solved(sf.Design(pairs, fixed_cost=[1, 20, 2])).objective == 12 + 3 + 3
    files = {"lanes.csv": "from,to,cost,capacity,Fixed cost\n0,2,3,9,1\n0,1,1,9,20\n1,2,1,5,2\n"}
    files["trips.csv"] = "origin,destination,demand\n0,2,4\n1,2,3\n"
    assert solved(sf.read(*saved(tmp_path, files))).objective == 18
    network = sf.Network([1, 0], [0, 1], [1, 3], [4, -4], two_way=[True, False])
    assert solved(sf.Design(network, fixed_cost=[7, 0])).flow.tolist() == [-4, 0]
    assert solved(sf.Design(network, fixed_cost=[9, 0])).objective == 12
    side = sf.SideConstrained(network, LinearConstraint([[0, 1]], ub=3))
    assert solved(sf.Design(side, fixed_cost=[9, 0])).objective == 13


def test_it_tells_what_is_open_and_what_forcing_would_cost():
    solution = solved(design_of())
    assert solution.objective == 103 and "2 of 3 sites open" in solution.message
    assert solution.decisions().set_index("name")["open"].to_dict() == {
        "North": True,
        "South": True,
        "West": False,
    }
    forced = solution.cost_to_force().set_index("name")
    assert forced["extra_cost"].to_dict() == {"North": 35, "South": 35, "West": 35}
    assert forced.loc["North", ["forced", "open"]].tolist() == ["shut", "West"]
    spend = solution.tables()["spend"].set_index("kind")["cost"]
    assert spend.to_dict() == {"fixed, of sites": 55, "transport": 48, "total": 103}
    assert solution.history["gap"].iloc[-1] <= 1e-9 and solution.history["objective"].is_monotonic_decreasing


def test_sensitivity_is_for_the_chosen_design_and_says_so(tmp_path):
    solution = solved(design_of(customers="Customer,Demand;X,25;Y,12"))
    found = solution.bottlenecks()
    assert found["name"].tolist() == ["North"] and (found["holds_for"] == "the chosen design").all()
    solution.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(
        each in page for each in ("It opens North and South", "shut site", "holds for the chosen design")
    )


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"limits": "Limit,Column,Max,Per;Budget,Fixed cost,50,use"}, "keeps the limit Budget."),
        ({"customers": "Customer,Demand,Single source;X,45,yes;Y,5,yes"}, "keeps the single source of X."),
        ({"customers": "Customer,Demand;X,120;Y,5"}, "No plan meets"),
        ({"rules": "Depot,Force;North,shut;West,closed"}, "forced on North and the decision forced on West."),
    ],
)
def test_an_infeasible_design_says_why(changes, told, tmp_path):
    for method in "branch-and-cut", "local-search":
        solution = solved(design_of(**changes), method=method)
        assert solution.status == "infeasible" and told in solution.message
    solution.report(tmp_path / "report.html")
    sf.write(solution, tmp_path / "answer.xlsx")
    with pytest.raises(sf.NoSolutionError):
        _ = solution.open


def test_a_limit_and_ctrl_c_keep_the_best_design(tmp_path):
    design = generators.facility_location(40, 300, slack=1.3)
    early = solved(design, time_limit=0)
    assert early.status == "limit" and not early.feasible and "before any design" in early.message
    early.report(tmp_path / "report.html")
    sf.write(early, tmp_path / "early.json")
    assert sf.read_solution(tmp_path / "early.json", design).verify()
    brief = solved(design, max_iterations=1)
    assert brief.status == "limit" and brief.lower_bound < brief.objective < 1.2 * brief.lower_bound
    assert solved(design, start=brief, max_iterations=1).objective <= brief.objective


def test_ctrl_c_in_the_search_of_highs(monkeypatch, interruptible):
    from spanflow._methods.design import mip

    run = mip.run_beside

    def interrupted(*arguments, **keywords):
        threading.Timer(0.05, _thread.interrupt_main).start()
        run(*arguments, **keywords)
        threading.Event().wait(5)

    monkeypatch.setattr(mip, "run_beside", interrupted)
    with pytest.warns(UserWarning, match="best design so far"):
        solution = solved(generators.fixed_charge(70, sources=20, sinks=20))
    assert solution.feasible and solution.stats.details["interrupted"]


def test_verify_finds_a_false_claim(tmp_path):
    design = design_of(customers="Customer,Demand,Single source;X,12,yes;Y,12,yes")
    sf.write(solved(design), tmp_path / "answer.json")
    record = json.loads((tmp_path / "answer.json").read_text())

    def cheaper(each):
        each["objective"] = each["upper_bound"] = each["lower_bound"] = 100

    def shut(each):
        each["parts"][0]["flow"] = [0] * len(each["parts"][0]["flow"])

    for forge in cheaper, shut, lambda each: each.update(lower_bound=90), lambda each: each["flow"].reverse():
        forge(forged := copy.deepcopy(record))
        (tmp_path / "forged.json").write_text(json.dumps(forged))
        with pytest.raises(sf.VerificationError):
            sf.read_solution(tmp_path / "forged.json", design).verify()
    for other in {"rules": "Depot,Min if used;North,15"}, {"limits": "Limit,Column,Max,Per;Few,Depot,1,use"}:
        stricter = design_of(customers="Customer,Demand,Single source;X,12,yes;Y,12,yes", **other)
        with pytest.raises(sf.VerificationError):
            sf.read_solution(tmp_path / "answer.json", stricter).verify()


def test_scenarios_change_decisions_limits_and_the_base():
    design = design_of(limits="Limit,Column,Max,Per;Few,Depot,3,use")
    (changes,) = frames(
        changes="Scenario,Site,Limit,Fixed cost,Force,Demand,Max;cheap,West,,10,,,;shut,North,,,shut,,;"
        "more,X,,,,30,;dear,,,x5,,,;one,,Few,,,,1"
    ).values()
    table = sf.solve_scenarios(design, changes).set_index("scenario")
    assert table["objective"].to_dict() == {"cheap": 58, "shut": 138, "more": 199, "dear": 323, "one": 138}
    assert table["open"]["dear"] == "North and South"
    plain = sf.Design(sf.Network([0, 0], [1, 1], [1, 3], [4, -4]), fixed_cost=[5, 1])
    table = sf.solve_scenarios(
        plain, {"scenario": ["a", "b"], "arc": [0, 0], "fixed cost": [20, None], "cost": [None, 2]}
    )
    assert table["objective"].tolist() == [13, 13]
    assert [each.objective for each in sf.solve_many([plain, design])] == [9, 103]


def test_fixed_costs_may_come_as_a_matrix_or_by_period(tmp_path):
    files = {
        "Cost.csv": ",Ely,Rye\nA,1,2\nB,2,1\n",
        "Fixed cost.csv": ",Ely,Rye\nA,3,3\nB,3,30\n",
        "sites.csv": "Site,Max supply,Demand\nA,20,\nB,20,\nEly,,5\nRye,,5\n",
    }
    assert (
        solved(sf.read(*saved(tmp_path, files))).objective == solved(drafted(tmp_path, files)).objective == 21
    )
    wide = {"plants": "Plant,Capacity,Holding cost;A,50,1", "lanes": "From,To,Cost;A,X,0"}
    wide |= {"demand": "Customer,Jan,Feb,Mar;X,5,5,5", "Fixed cost": "Plant,Jan,Feb,Mar;A,7,7,4"}
    assert solved(sf.Design.from_frames(frames(**wide))).objective == 7 + 5 + 4


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"fixed_cost": [1, -1]}, "fixed cost of 0 -> 1 must be finite and not negative"),
        ({"fixed_cost": [1]}, "fixed_cost"),
        ({"fixed_cost": {5: 1}}, "names arc 5"),
        ({"batch_size": 2}, "both directions and a batch size"),
        ({"node_fixed_cost": {"Rome": 1}}, "no node 'Rome'"),
        ({"max_open": 1}, "there are none"),
        ({"force": [True, False]}, "must be a dict"),
    ],
)
def test_bad_input_is_named(keywords, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.Design(sf.Network([1, 0], [0, 1], [1, 3], [4, -4], two_way=[True, False]), **keywords)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"more": "Depot,Fixed cost;North,31"}, "row 0: this fixed cost is given already"),
        ({"more": "Depot,Min if used;North,-1"}, "row 0: .* is negative"),
        ({"more": "Depot,Batch size;North,5"}, "a site has no"),
        ({"more": "Depot,Single source;North,maybe"}, "must be yes or no"),
        ({"limits": "Limit,Column,Max;Budget,Fixed cost,50"}, "needs 'use'"),
    ],
)
def test_a_bad_table_is_named(changes, cause):
    with pytest.raises(sf.InputError, match=cause):
        design_of(**changes)


def test_the_command_solves_and_verifies_and_no_format_drops_the_decisions(tmp_path):
    (folder := tmp_path / "tables").mkdir()
    written(folder, frames(**DEPOT_CHOICE))
    done = command("solve", folder, "-o", tmp_path / "answer.json", "--plot", tmp_path / "sites.png")
    assert done.returncode == 0 and "103" in done.stdout and not done.stderr
    assert command("verify", folder, tmp_path / "answer.json").returncode == 0
    with pytest.raises(sf.InputError, match="no format"):
        sf.write(design_of(), tmp_path / "design.mps")


@needs_data
def test_the_public_models_with_decisions(tmp_path):
    folder = DATA / "planning"
    customers = pd.read_csv(folder / "gurobi-ex2" / "ex2_customers.csv")["cust_id"]
    pd.DataFrame({"Customer": customers, "Single source": "yes"}).to_csv(tmp_path / "single.csv", index=False)
    (tmp_path / "ex2.toml").write_text(f"""version = 1
[[table]]
file = "{folder}/gurobi-ex2/ex2_lanes.csv"
kind = "arcs"
columns = {{tail = "dc", head = "cust", cost = "cost"}}
unused = ["distance"]
[[table]]
file = "{folder}/gurobi-ex2/ex2_dcs.csv"
kind = "nodes"
columns = {{node = "dc_id", max_supply = "supply", x = "lon", y = "lat"}}
[[table]]
file = "{folder}/gurobi-ex2/ex2_customers.csv"
kind = "nodes"
columns = {{node = "cust_id", demand = "demand", x = "lon", y = "lat"}}
unused = ["min_demand"]
[[table]]
file = "single.csv"
kind = "nodes"
columns = {{node = "Customer", single_source = "Single source"}}
""")
    assert solved(sf.read(tmp_path / "ex2.toml")).objective == pytest.approx(7_914_263, abs=0.5)
    (tmp_path / "split.toml").write_text((tmp_path / "ex2.toml").read_text().rpartition("[[table]]")[0])
    assert sf.solve(sf.read(tmp_path / "split.toml")).objective == pytest.approx(7_909_173.7, abs=0.1)
    demand = pd.read_csv(folder / "jump-factory" / "factory_schedule_demand.txt", sep=r"\s+")
    demand.assign(market="all", penalty=10_000).to_csv(tmp_path / "demand.csv", index=False)
    (tmp_path / "lanes.csv").write_text("from,to,cost\nA,all,0\nB,all,0\n")
    (tmp_path / "jump.toml").write_text(f"""version = 1
[[table]]
file = "{folder}/jump-factory/factory_schedule_factories.txt"
kind = "periods"
delimiter = " "
[table.columns]
node = "factory"
period = "month"
min_if_used = "min_production"
max_supply = "max_production"
fixed_cost = "fixed_cost"
cost = "variable_cost"
[[table]]
file = "demand.csv"
kind = "periods"
columns = {{node = "market", period = "month", demand = "demand", shortage_cost = "penalty"}}
[[table]]
file = "lanes.csv"
kind = "arcs"
columns = {{tail = "from", head = "to", cost = "cost"}}
""")
    assert solved(sf.read(tmp_path / "jump.toml")).objective == 12_906_400
    depots = solved(sf.read(folder / "gurobi-supply-network" / "snd2.xlsx"))
    assert set(depots.decisions().query("not open")["name"]) == {
        "Newcastle",
        "Bristol",
    }  # as in Williams's book


@needs_data
@pytest.mark.parametrize(
    "name", ["beasleyC2", "berlin", "k20x380b", "r20x100", "r02.8", "N104", "p13", "cap41"]
)
def test_a_public_instance_has_its_optimum(name):
    with (DATA / "design" / "optima.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if f"/{name}" in row["file"])
    solution = solved(public_design(DATA / "design" / row["file"]))
    assert solution.upper_bound == pytest.approx(float(row["optimum"].replace("infeasible", "inf")))
