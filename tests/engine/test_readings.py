"""Tables that once gave a wrong answer in silence, or were refused. The right values are model-labelled."""

import re
import warnings
import zipfile

import numpy as np
import pytest

import spanflow as sf
from support import drafted, saved

SITES = "node,max_supply,demand\nAvon,10,\nTees,10,\nBath,,6\nYork,,6\n"
COSTS = ",Bath,York\nAvon,10,20\nTees,30,25\n"  # with SITES, the optimum is 190
ENDS = {"plants": "Plant,Capacity\nA,20\nB,20\n", "customers": "Customer,Demand\nX,10\n"}
BY_PRODUCT = "Commodity,Node,{}\nNails,A,5\nNails,X,-5\nBolts,A,5\nBolts,X,-5\n"
WITH_YIELD = {
    "lanes": "from,to,cost,Yield (%)\nP,C,1,95\n",
    "nodes": "node,max_supply,demand\nP,200,\nC,,95\n",
}
REPORT = (
    "Sensitivity Report\n\n,Cell,Name,Value,Cost,Increase\n,$B$8,Avon Bath,6,0,15\n,$C$8,Avon York,4,0,5\n"
)


def csv(**tables):
    return {f"{name}.csv": text for name, text in tables.items()}


def book(**sheets):
    def cells(line):
        return [int(cell) if cell.lstrip("-").isdigit() else cell or None for cell in line.split(",")]

    return {"book.xlsx": {name: list(map(cells, text.splitlines())) for name, text in sheets.items()}}


def heard(folder, files):
    """The verified solution, and the text of all warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = sf.solve(sf.read(*saved(folder, files)))
    assert solution.verify()
    assert [str(each.message) for each in caught] == solution.problem.reading.doubts
    return solution, "\n".join(solution.problem.reading.doubts)


REFUSED = {
    "Quantity": csv(lanes="from,to,cost\nA,X,5\n", amounts=BY_PRODUCT.format("Quantity")),
    "no node has a demand.*'orders'": csv(lanes="from,to,cost\nA,X,5\n", sites="site,capacity,orders\nA,9,\nX,,6\n"),
    "daily_demand": csv(
        lanes="from,to,cost\nA,X,5\n", depots="warehouse_id,capacity\nA,9\n", demand="facility_id,daily_demand\nX,6\n"
    ),
    "days": csv(
        lanes="From,To,Cost,Lead time (days)\nA,X,1,2\nB,X,5,0\n", plants=ENDS["plants"],
        demand="Customer,Jan,Feb,Mar\nX,10,10,10\n",
    ),
    r"\$/km.*formulas": csv(lanes="From,To,Distance (km),Rate ($/km)\nA,X,500,1\nB,X,10,2\n", **ENDS),
    "kt": csv(
        lanes="From,To,Cost\nA,X,1\n", plants="Plant,Capacity (kt)\nA,0.02\n", customers="Customer,Demand (t)\nX,10\n"
    ),
    "negative demand is a supply": csv(
        lanes="from,to,cost\nA,X,5\n", supply="node,supply\nA,6\n", demand="node,demand\nX,-6\n"
    ),
    "supply_demand": csv(
        min_cost_arcs="from,to,cost\nF1,W1,1\nF1,W2,2\n",
        min_cost_nodes="node_id,type,supply_demand\nF1,Factory,6\nW1,Warehouse,-3\nW2,Warehouse,-3\n",
    ),
    "LP format": {"p.lp": "\\* plan *\\\nMinimize\nOBJ: x + 2 y\nSubject To\nneed: x + y >= 4\nEnd\n"},
    "LGF format": {"p.lgf": "@nodes\nlabel\n1\n2\n@arcs\n\t\tcost\n1\t2\t5\n"},
    "QSECTION": {"q.mps": "NAME q\nROWS\n N o\n L c\nCOLUMNS\n x o -1 c 1\nRHS\n r c 6\nQSECTION c\n x x 2\nENDATA\n"},
}  # fmt: skip


@pytest.mark.parametrize("cause", REFUSED)
def test_a_sign_of_a_wrong_reading_is_an_error(cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause), warnings.catch_warnings(action="ignore"):
        sf.read(*saved(tmp_path, REFUSED[cause]))


DOUBTED = {
    "Bth": csv(lanes="from,to,cost\nAvon,Bth,10\nAvon,York,20\nTees,Bath,30\nTees,York,25\n", sites=SITES),
    "scenario": csv(lanes="scenario,from,to,cost,capacity\nn,A,X,1,5\nn,B,X,2,5\ns,A,X,10,5\ns,B,X,20,5\n", **ENDS),
    "Break": csv(lanes="From,To,Tier,Break,Rate\nA,X,1,0,5\nA,X,2,100,3\nB,X,1,0,9\n", **ENDS),
    "MOQ": csv(lanes="From,To,Cost,MOQ\nA,X,1,50\nB,X,2,0\n", **ENDS),
    "fixed": csv(lanes="From,To,Cost\nA,X,1\n", **ENDS | {"plants": "Plant,Capacity,Cost (fixed)\nA,20,500\n"}),
    "'Status' holds": csv(lanes="From,To,Cost,Status\nA,X,1,closed\nB,X,2,open\n", **ENDS),
    "'Haul' holds": csv(lanes="From,To,Cost,Haul\nA,X,1,900 km\nB,X,2,5 km\n", **ENDS),
    "'Flow' holds": csv(lanes="From,To,Cost,Flow\nA,X,1,3\nB,X,2,0\n", **ENDS),
    "'0.15' holds": csv(lanes="From,To,Cost,,Surcharge,0.15\nA,X,1\nB,X,2\n", **ENDS),
    "above the header": csv(lanes="Surcharge,15%\n\nFrom,To,Cost\nA,X,1\nB,X,2\n", **ENDS),
    "'Basis' gives units": csv(lanes="From,To,Cost,Basis\nA,X,1,per km\nB,X,2,per tonne\n", **ENDS),
    "namesake": csv(
        lanes="Grade,From,To,Cost\nN,A,X,1\nM,B,X,9\n", **ENDS | {"customers": "Customer,Grade,Demand\nX,M,10\n"}
    ),
    "whatever '000'": csv(lanes="From,To,Cost\nA,X,1\n", **ENDS | {"customers": "Customer,Demand (000)\nX,10\n"}),
    "not in the money": csv(
        lanes="From,To,Cost (cents)\nA,X,1\n", **ENDS | {"plants": "Plant,Capacity,Cost ($)\nA,20,1\n"}
    ),
    "Hazardous": csv(lanes="From,To,Cost,Hazardous\nA,X,1,yes\nB,X,2,no\n", **ENDS),
}  # fmt: skip


@pytest.mark.parametrize("word", DOUBTED)
def test_what_could_change_the_answer_is_a_doubt(word, tmp_path):
    assert word in heard(tmp_path, DOUBTED[word])[1]


READ = {
    "suppliers with a location and a cost": (12, csv(
        lanes="from,to,cost\nS1,C1,1\nP1,C1,9\n", plants="plant,capacity\nP1,9\n",
        suppliers="supplier,location,capacity,cost\nS1,Leeds,9,1\n", demand="customer,demand\nC1,6\n",
    )),
    "lanes by month": (100, csv(
        lanes="From,To,Month,Cost\nA,X,Jan,1\nA,X,Feb,9\n", plants="Plant,Capacity\nA,20\n",
        demand="Customer,Jan,Feb\nX,10,10\n",
    )),
    "a yield in percent by period": (200, csv(**WITH_YIELD, periods="period,from,to,Yield (%)\n1,P,C,95\n2,P,C,95\n")),
    "a matrix of capacities": (230, book(Cost=COSTS, Capacity=",Bath,York\nAvon,4,4\nTees,9,9\n", Sites=SITES)),
    "a matrix of shipments": (190, book(Cost=COSTS, Shipments=",Bath,York\nAvon,6,4\nTees,0,2\n", Sites=SITES)),
    "two stages of matrices": (118, book(
        Inbound=",Ely,Rye\nAvon,5,6\nTees,7,6\n", Outbound=",Bath,York\nEly,5,4\nRye,7,6\n", Sites=SITES,
    )),
    "plurals": (10, csv(lanes="start,end,capacities,unit costs\nA,X,4,1\nA,X,9,3\n", sites="node,supply\nA,6\nX,-6\n")),
    "ends named for their sites": (30, csv(
        regions="region,demand\nX,6\n", depots="warehouse,capacity\nA,9\n",
        lanes="from_warehouse,to_region,cost_per_unit\nA,X,5\n",
    )),
    "a solver's report": (190, book(Report=REPORT, Costs=COSTS, Sites=SITES)),
    "tables side by side": (10, book(
        Data="Routes,,,,Supply,,,Demand,\nwarehouse,store,cost,,warehouse,supply,,store,demand\n"
        "Avon,Bath,1,,Avon,4,,Bath,6\nTees,Bath,3,,Tees,2,,,\n",
    )),
    "an unnamed first column": (10, csv(lanes="source,target,cost\n0,1,1\n", nodes=",posx,demand\n0,1,-10\n1,0,10\n")),
}  # fmt: skip


@pytest.mark.parametrize("name", READ)
def test_it_is_read_rightly_and_its_draft_gives_the_same(name, tmp_path):
    optimum, files = READ[name]
    assert heard(tmp_path, files)[0].objective == pytest.approx(optimum)
    assert sf.solve(drafted(tmp_path, files)).objective == pytest.approx(optimum)


HUB = {
    "lanes": "from,to,cost,two_way\nHub,P,5,yes\nHub,C,1,yes\n",
    "nodes": "node,max_supply,demand,capacity\nP,20,,\nC,,10,\nHub,,,50\n",
}
PLAIN = {"lanes": "From,To,Cost\nA,X,1\nB,X,2\n", **ENDS}


@pytest.mark.parametrize(
    ("tables", "changes", "optimum"),
    [
        (PLAIN, "node,demand\nit,X,+10%", 11),
        (PLAIN, "node,demand\nit,X,-10%", 9),
        (PLAIN, "from,to,cost\nit,A,X,x1.5", 15),
        (PLAIN, "node,capacity\nit,A,x0.25", 15),
        (WITH_YIELD, "from,to,Yield (%)\nit,P,C,95", 100),
        (HUB, "node,capacity\nit,Hub,50", 60),
    ],
)
def test_a_scenario_is_read_as_its_base_is_and_may_be_relative(tables, changes, optimum, tmp_path):
    *base, scenarios = saved(tmp_path, csv(**tables, changes=f"scenario,{changes}\n"))
    assert sf.solve_scenarios(sf.read(*base), scenarios)["objective"][0] == pytest.approx(optimum)


def test_an_unused_number_comes_back_as_a_number(tmp_path):
    files = csv(lanes="From,To,Cost,CO2,Code\nA,X,1,2.5,007\n", nodes="Node,Supply\nA,3\nX,-3\n")
    arcs = heard(tmp_path, files)[0].to_frames()[0]
    assert arcs["CO2"].dtype == np.float64 and arcs["Code"][0] == "007"


def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_no_cost(tmp_path):
    arcs = [["from", "to", "km", "cost"], ["A", "B", 100, "=C2*2"], ["A", "B", 10, "=C3*2"]]
    (first,) = saved(
        tmp_path, {"first.xlsx": {"arcs": arcs, "nodes": [["node", "supply"], ["A", 5], ["B", -5]]}}
    )
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
        assert b'fullCalcOnLoad="1"' in old.read("xl/workbook.xml")
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f>(<v\s*/>|<v></v>)", b"</f><v>0</v>", old.read(name)))
    with pytest.raises(sf.InputError, match="never calculated"):
        sf.read(tmp_path / "book.xlsx")


def test_rates_by_commodity_hold_for_that_commodity(tmp_path):
    lanes = "Commodity,From,To,Cost\nNails,A,X,1\nBolts,A,X,9\n"
    solution, doubts = heard(tmp_path, csv(lanes=lanes, amounts=BY_PRODUCT.format("Supply")))
    assert (solution.objective, doubts) == (50, "")
