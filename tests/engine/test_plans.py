"""Plans over time, against a linear program that is written out here; and scenarios from files."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import spanflow as sf
from support import ROOT, command, saved, solved_as_saved

BASE = sf.Network(
    [0, 1],
    [1, 2],
    [1, 2],
    sf.Between([0, 0, 0], [10, 0, 0]),
    labels=["plant", "depot", "shop"],
    through={"depot": 12},
    node_cost={"plant": 3, "depot": 1},
)


def by_hand(demand, cost, stock, lead):
    """The variables are what leaves the plant, what leaves the depot, and the depot's stock, in each period."""
    count = len(demand)
    one, earlier = np.eye(count), np.eye(count, k=-1)
    arrives = np.eye(count, k=-lead)
    balance = np.block([[arrives, -one, (1 - stock.loss) * earlier - one], [0 * one, one, 0 * one]])
    right = np.concatenate([-stock.opening * one[0], demand])
    bounds = (
        [(0, 10)] * count
        + [(0, None)] * count
        + [(0, stock.limit)] * (count - 1)
        + [(stock.closing, stock.limit)]
    )
    prices = np.concatenate([cost + 3 + 1, [2] * count, [stock.cost] * count])
    return linprog(prices, A_eq=balance, b_eq=right, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_is_the_program_that_it_stands_for(seed):
    rng = np.random.default_rng(seed)
    demand, cost, lead = rng.integers(2, 12, 6), rng.integers(1, 9, 6), seed % 2
    stock = sf.Stock(cost=seed % 3, limit=20, loss=0.1 * (seed % 4 == 0), opening=14, closing=seed % 5)
    table = pd.concat(
        [
            pd.DataFrame({"period": range(6), "node": "shop", "demand": demand}),
            pd.DataFrame({"period": range(6), "from": "plant", "to": "depot", "cost": cost}),
        ]
    ).sample(frac=1, random_state=seed)
    solution = sf.solve(sf.over_time(BASE, table, stock={"depot": stock}, lead_time=[lead, 0]))
    assert solution.verify() and solution.objective == pytest.approx(by_hand(demand, cost, stock, lead))
    arcs, nodes = solution.to_frames()
    assert arcs["period"].is_monotonic_increasing
    depot = nodes[nodes["node"] == "depot"]
    assert depot["stock"].tolist() == arcs.loc[arcs["kind"] == "stock", "flow"].tolist()
    assert depot["throughput"].sum() == pytest.approx(arcs.loc[arcs["from"] == "plant", "flow"].sum())
    assert solution.problem.index(("depot", 1)) == 4


@pytest.mark.parametrize(
    ("given", "order"),
    [
        (["Mar", "Jan", "Feb"], [0, 1, 2]),
        (["Jan", "Mar", "Feb"], [0, 2, 1]),
        (["Nov", "Dec", "Jan"], [0, 1, 2]),
        (["W10", "W9", "W11"], [1, 0, 2]),
        (["Jan 2027", "Dec 2026", "Feb 2027"], [1, 0, 2]),
        ([datetime.date(2026, month, 1) for month in (10, 9, 11)], [1, 0, 2]),
        (["spring", "autumn", "winter"], [0, 1, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:the period")
def test_periods_are_put_in_order(given, order):
    plan = sf.over_time(BASE, {"period": given, "node": "shop", "demand": 1})
    assert [period for _, period in plan.labels[::3]] == [given[each] for each in order]


def test_doubts_about_periods():
    with pytest.warns(UserWarning, match="4 is taken to follow 2"):
        sf.over_time(BASE, {"period": [1, 2, 4], "node": "shop", "demand": 1})
    assert sf.over_time(BASE, {"period": [2], "node": "shop", "demand": 1}, periods=3).n_nodes == 9
    with pytest.raises(sf.InputError, match="changes for 5"):
        sf.over_time(BASE, {"period": [5], "node": "shop", "demand": 1}, periods=3)
    with pytest.raises(sf.InputError, match="row 0: there is no node mill"):
        sf.over_time(BASE, {"period": [1], "node": "mill", "demand": 1})


SHEETS = {
    "Plants": [["Plant", "Capacity", "Cost"], ["plant", 10, 3]],
    "Warehouses": [
        ["Warehouse", "Capacity", "Handling cost", "Holding cost", "Storage capacity", "Opening stock"],
        ["depot", 12, 1, 1, 20, 14],
    ],
    "Lanes": [
        ["From", "To", "Cost", "Lead time", "Mode"],
        ["plant", "depot", 1, 1, "rail"],
        ["depot", "shop", 2, None, "van"],
    ],
}


@pytest.mark.parametrize(
    "demand",
    [
        [["Customer", "Jan", "Feb", "Mar", "Total"], ["shop", 5, 8, 17, 30], ["Total", 5, 8, 17, 30]],
        [["Demand by month"], [None, 1, 2, 3], ["shop", 5, 8, 17]],
        [["Month", "Customer", "Demand"], ["Jan", "shop", 5], ["Mar", "shop", 17], ["Feb", "shop", 8]],
    ],
)
def test_a_plan_from_a_workbook(demand, tmp_path):
    solution = solved_as_saved(tmp_path, {"plan.xlsx": SHEETS | {"Demand": demand}})
    stock = sf.Stock(cost=1, limit=20, opening=14)
    assert solution.objective == pytest.approx(by_hand(np.array([5, 8, 17]), np.ones(3), stock, 1))
    assert solution.to_frames()[0]["Mode"].dropna().tolist() == ["rail", "van"] * 2 + ["van"]
    for name in "out.json", "out.sol":
        sf.write(solution, tmp_path / name)
        assert sf.read_solution(tmp_path / name, solution.problem).verify()


def test_a_date_in_a_plain_table_makes_no_plan(tmp_path):
    files = {
        "a.csv": "from,to,cost,month\na,b,2,Jan\nb,a,3,Feb\n",
        "n.csv": "node,supply,year\na,1,1990\nb,-1,2001\n",
    }
    assert solved_as_saved(tmp_path, files, told="'year' holds numbers").problem.n_nodes == 2
    with pytest.raises(sf.InputError, match="'month' holds periods"):
        solved_as_saved(tmp_path, files | {"a.csv": "from,to,cost,month\na,b,2,Jan\na,b,3,Feb\n"})


def test_scenarios_take_files_and_any_column(tmp_path):
    changes = "Scenario,Warehouse,From,To,Capacity,Cost,Throughput,Loss,Note\n"
    changes += "small,depot,,,5,,,,x\nsmaller,depot,,,,,4,,\ndear,depot,,,,2,,,\n"
    changes += "weak,plant,,,5,,,,\nleak,,plant,depot,,,,25%,\n"
    lanes = "from,to,cost\nplant,depot,1\ndepot,shop,2\nplant,shop,10\n"
    nodes = "node,max_supply,demand\nplant,10,\nshop,,6\n"
    files = saved(tmp_path, {"lanes.csv": lanes, "nodes.csv": nodes, "changes.csv": changes})
    table = sf.solve_scenarios(files[:2], files[2])
    assert table["objective"].tolist() == pytest.approx([25, 32, 30, math.nan, 20], nan_ok=True)
    result = command("scenarios", *files, "-o", tmp_path / "out.csv")
    assert result.returncode == 0 and "infeasible" in result.stdout
    assert pd.read_csv(tmp_path / "out.csv")["objective"].equals(table["objective"].astype(float))
    assert command("scenarios", *files, "--workers", 1).stdout.count("optimal") == 4
    with pytest.raises(sf.InputError, match="'colour' means nothing"):
        sf.solve_scenarios(ROOT / "examples" / "depots.min", {"scenario": [1], "arc": [0], "colour": [1]})


@pytest.mark.parametrize("periods", [10**9, np.int64(10**9), 10**30, range(10**9), range(10**7)])
def test_too_many_periods_are_refused_before_they_are_listed(periods):
    with pytest.raises(sf.InputError, match="at most 5,000,000 periods"):
        sf.over_time(sf.Network([0], [1], 1, [1, -1]), periods=periods)
