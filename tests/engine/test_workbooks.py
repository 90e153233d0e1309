"""Workbooks and sets of files as planners keep them. The optima were worked by hand."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import spanflow as sf
from spanflow._io.tables import workbook
from support import agrees_with_highs, command, random_network, saved, solved_as_saved


def rows(text):
    return [
        [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")]
        for line in text.splitlines()
    ]


def book(**sheets):
    return {
        "b.xlsx": {title: rows(each) if isinstance(each, str) else each for title, each in sheets.items()}
    }


ARCS, NODES = (
    "from,to,cost\nAvon,Bath,1\nTees,Bath,2\n",
    "node,max_supply,demand\nAvon,10,\nTees,10,\nBath,,10\n",
)
INBOUND, OUTBOUND = (
    "Avon,W1,1\nAvon,W2,3\nTees,W1,4\nTees,W2,2\n",
    "W1,Bath,1\nW2,Bath,3\nW1,York,2\nW2,York,2\n",
)
CHAIN = {
    "Plants": "Plant,Capacity\nAvon,80\nTees,60\n",
    "Warehouses": "Warehouse,Capacity\nW1,40\nW2,100\n",
    "Customers": "Customer,Demand\nBath,30\nYork,40\n",
    "Lanes": f"From,To,Cost\n{INBOUND}{OUTBOUND}",
}
SITES = "Name,Max supply,Demand\nAvon,80,\nTees,60,\nBath,,30\nYork,,40\n"
MATRIX = "Plant,Bath,York,Hull,Supply\nAvon,4,6,9,50\nTees,5,3,7,60\nDemand,30,40,20,\n"
MONTH = datetime.datetime(2026, 1, 1)


def two(arcs=ARCS, nodes=NODES):
    return {"arcs.csv": arcs, "nodes.csv": nodes}


READ = {
    "a sheet for each tier": (book(**CHAIN), 210, None),
    "a file for each tier": ({f"{name}.csv": text for name, text in CHAIN.items()}, 210, None),
    "a second sheet of nodes": (
        book(Sites=SITES, Stores="Name,Capacity\nW1,40\nW2,100", Lanes=CHAIN["Lanes"]),
        210,
        None,
    ),
    "a warehouse that nothing reaches": (
        book(**CHAIN | {"Warehouses": CHAIN["Warehouses"] + "W3,99", "Lanes": CHAIN["Lanes"] + "W3,Bath,0"}),
        210,
        None,
    ),
    "two sheets of lanes": (
        book(In=f"From,To,Cost\n{INBOUND}", Out=f"Warehouse,Customer,Freight\n{OUTBOUND}", Sites=SITES),
        180,
        None,
    ),
    "the customer first": (
        book(Lanes="Customer,Plant,Rate\nBath,Avon,1\nBath,Tees,2", Sites=NODES),
        10,
        None,
    ),
    "last year's shipments": (
        book(Lanes=ARCS, Sites=NODES, LastYear="From,To,Quantity\nAvon,Bath,3"),
        10,
        "LastYear",
    ),
    "another version of the lanes": (book(Lanes=ARCS, Old=ARCS, Sites=NODES), 10, "same lanes"),
    "a sheet of notes": (book(Notes="Read me\nAsk the depot", Lanes=ARCS, Sites=NODES, Empty=""), 10, None),
    "a matrix": (book(Costs=MATRIX), 380, None),
    "a matrix with gaps": ({"m.csv": MATRIX.replace("Plant", "").replace(",9,", ",,")}, 380, None),
    "a matrix turned": (
        {"m.csv": "Costs\n\n,Avon,Tees,Demand\nBath,4,5,30\nYork,6,3,40\nHull,-,7,20\nSupply,50,60,\n"},
        380,
        None,
    ),
    "a matrix beside its nodes": (
        book(Costs=",Bath\nAvon,1\nTees,2\nTotal,3\n".replace("Bath", "Bath,York"), Sites=NODES),
        10,
        None,
    ),
    "a merged capacity": (
        book(
            Lanes=[*rows("From,To,Cost,Capacity\nAvon,Bath,1,4\nTees,Bath,2,\nTees,Bath,9"), "D2:D3"],
            Sites=NODES,
        ),
        30,
        "merged",
    ),
    "a merged name": (
        book(Lanes=[*rows("From,To,Cost\nAvon,Bath,1\nTees,,2"), "B2:B3"], Sites=NODES),
        10,
        None,
    ),
    "dates as names": (
        book(Lanes=[["From", "To", "Cost"], ["Avon", MONTH, 2]])
        | {"n.csv": "node,supply\nAvon,3\n2026-01-01,-3"},
        6,
        None,
    ),
    "a cost at a node": (
        two(nodes="node,max_supply,demand,cost\nAvon,10,,50\nTees,10,,5\nBath,,10,\n"),
        70,
        None,
    ),
    "a yield": (two("from,to,cost,yield\nAvon,Bath,1,0.4\nTees,Bath,2,1\n"), 20, None),
    "a loss in percent": (two("from,to,cost,Loss (%)\nAvon,Bath,1,20\nTees,Bath,2,\n"), 14, None),
    "percentages": (two("from,to,cost,gain\nAvon,Bath,1,80%\nTees,Bath,2,100%\n"), 14, None),
    "tonnes beside a rate": (
        two("Origin,Destination,Rate ($/t),Weight (t)\nAvon,Bath,1,24\nTees,Bath,2,18\n"),
        10,
        "Weight",
    ),
    "a name in capitals": (two(ARCS.replace("Avon", "AVON")), 20, "Avon"),
    "currency": (two('from,to,cost\nAvon,Bath,$1.00\nTees,Bath,"$2,000.00"\n'), 10, None),
    "two currencies": (two("from,to,cost\nAvon,Bath,1 \u20ac\nTees,Bath,\u00a32\n"), 10, "one currency"),
    "brackets": (two("from,to,cost\nAvon,Bath,($1.50)\nTees,Bath,-$1\n"), -15, None),
    "no bound": (
        two("from,to,cost,capacity\nAvon,Bath,1,n/a\nTees,Bath,2,-\n", NODES.replace("Avon,10", "Avon,n/a")),
        10,
        None,
    ),
    "totals": (two(ARCS + "Total,,3\n", NODES + "Total,20,10\n"), 10, None),
    "totals in a long file": (two(ARCS + "Tees,Bath,$3\n" * 9000 + "Grand total,,3\n"), 10, None),
    "a node called Total": (two(*(each.replace("Avon", "Total") for each in (ARCS, NODES))), 10, None),
    "an unnamed index": (two(nodes=",supply\nAvon,10\nBath,-10\n"), 10, None),
    "low": (two("tail,head,low,cap,cost\nAvon,Bath,0,10,1\nTees,Bath,3,10,2\n"), 13, None),
    "no rows": (two(nodes="node,supply\n"), 0, "nodes.csv has no rows"),
    "a supply without an arc": (two(nodes=NODES + "Hull,5,\n"), 10, "no arc leads to or from .*Hull"),
}


@pytest.mark.parametrize("case", READ)
def test_what_is_read(case, tmp_path):
    files, optimum, told = READ[case]
    assert solved_as_saved(tmp_path, files, told).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (book(Lanes=ARCS + "#N/A,Bath,3", Sites=NODES), "row 4: .* is #N/A"),
        (book(Lanes=ARCS + "=A2,Bath,3", Sites=NODES), "row 4: .* never calculated"),
        (book(Lanes=ARCS, Sites=NODES, More="Name,Demand\nBath,7"), "'More', row 2: another table"),
        (two("from,to,cost,loss\nAvon,Bath,1,5\n"), "line 2: the loss must be a share"),
        (two("from,to,cost\nAvon,Bath,n/a\n"), "line 2: the cost is missing"),
        (
            two(ARCS.replace("cost", "cost,note") + "a,b,1,x\n" * 9000 + 'a,b,1,"open\na,b,1,x\n'),
            "quotation mark",
        ),
        ({"m.csv": MATRIX.replace(",6,", ",six,")}, "line 2, under 'York': the cost 'six'"),
    ],
    ids=range(7),
)
def test_what_is_refused(files, cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause):
        sf.read(*saved(tmp_path, files))


def test_the_user_can_say_what_each_table_is(tmp_path):
    files = book(Lanes=ARCS, Rail="A,B,Price\nTees,Bath,0", Sites=NODES, Old=ARCS.replace("1", "0"))
    columns = {"tail": "A", "head": "B", "cost": "Price"}
    assert solved_as_saved(tmp_path, files, "Rail", sheets={"old": "unused"}).objective == 10
    assert (
        solved_as_saved(tmp_path, files, "same lanes", sheets={"Old": "unused"}, columns=columns).objective
        == 0
    )
    for options, cause in (
        ({"sheets": {"Road": "arcs"}}, "no sheet or file 'Road'"),
        ({"columns": {"upper": "Z"}}, "no column 'Z'"),
    ):
        with pytest.raises(sf.InputError, match=cause):
            sf.read(tmp_path / "b.xlsx", **{"sheets": {"Old": "unused"}} | options)


def test_the_commands_say_what_was_read(tmp_path):
    (path,) = saved(
        tmp_path, book(**CHAIN | {"Customers": "Customer,Demand,Phone\nBath,30,x\nYork,40,y"}, Old="a,1")
    )
    tables = json.loads(command("inspect", path, "--json", "--sheet", "unused=Old").stdout)["tables"]
    assert [(each["role"], each["rows"]) for each in tables] == [
        ("arcs", 8),
        *[("nodes", 2)] * 3,
        ("unused", 1),
    ]
    assert tables[3]["columns"] == [["Customer", "node"], ["Demand", "demand"], ["Phone", "unused"]]
    assert "Capacity: site_capacity" in command("inspect", path).stdout
    result = command("solve", path, "-o", tmp_path / "out.csv")
    assert "not using 'Phone'" in result.stdout and "'Old' is unused" in result.stderr
    nodes = pd.read_csv(tmp_path / "out.nodes.csv").set_index("node")
    assert nodes["throughput"]["W1"] == nodes["Capacity"]["W1"] == 40 and nodes["Phone"]["York"] == "y"
    refused = command("solve", path, "-o", tmp_path / "out.gpkg")
    assert refused.returncode == 2 and "cannot write the gpkg" in refused.stderr and not refused.stdout


def random_chain(rng):
    """Lanes, and a name, capacity or demand, and cost for each node of three tiers."""
    tiers = [
        [
            [f"{word} {place}", int(rng.integers(*amounts)), int(rng.integers(0, 5))]
            for place in range(rng.integers(2, 5))
        ]
        for word, amounts in (("P", (40, 90)), ("W", (40, 70)), ("C", (1, 20)))
    ]
    lanes = [
        [[a[0], b[0], int(rng.integers(1, 3000))] for a in tiers[k] for b in tiers[k + 1]] for k in (0, 1)
    ]
    return lanes, tiers


def optimum_of(lanes, tiers):
    names, amount, cost = map(np.array, zip(*(row for tier in tiers for row in tier), strict=True))
    number, kind = {name: node for node, name in enumerate(names)}, np.array([name[0] for name in names])
    tail, head, price = zip(*((number[a], number[b], c) for each in lanes for a, b, c in each), strict=True)
    supply = sf.Between(-amount * (kind == "C"), amount * (kind == "P") - amount * (kind == "C"))
    through = np.where(kind == "W", amount, np.inf)
    solution = sf.solve(sf.Network(tail, head, price + cost[list(tail)], supply, through=through))
    return solution.objective + (amount * cost)[kind == "C"].sum()


def random_layout(rng, lanes, tiers):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    money = pick(lambda x: x, "${:,.2f}".format, "{} EUR".format)
    words = (
        pick("Plant", "Supplier", "Factory name"),
        pick("Warehouse", "Depot", "DC"),
        pick("Customer", "Store"),
    )
    tables = {}
    for k, part in enumerate(pick(lanes, [lanes[0] + lanes[1]])):
        ends = pick(["From", "To"], ["Origin", "Destination"], *[list(words[k : k + 2])] * (part is lanes[k]))
        tables[f"lanes{k}"] = [
            [*ends, pick("Cost", "Rate ($/t)", "FREIGHT")],
            *([a, b, money(c)] for a, b, c in part),
        ]
    if pick(True, False):
        for word, tier, amount in zip(
            words, tiers, ("Capacity", pick("Capacity", "Throughput"), "Demand"), strict=True
        ):
            tables[word] = [
                [word, amount, pick("Cost", "Handling cost")],
                *map(list, tier),
                *pick([], [["Total", 7, None]]),
            ]
    else:
        listed = (
            [name, *[amount, None][:: -1 if name[0] == "C" else 1], cost]
            for tier in tiers
            for name, amount, cost in tier
        )
        tables["sites"] = [[pick("Site", "Name", None), "Capacity", "Demand", "Cost"], *listed]
    return {
        str(name): pick([], [["Plan for May"], []]) + tables[name] for name in rng.permutation(list(tables))
    }


def as_files(tables, as_book):
    if as_book:
        return {"b.xlsx": tables}
    lines = {
        name: (",".join("" if cell is None else f'"{cell}"' for cell in row) for row in each)
        for name, each in tables.items()
    }
    return {f"{name}.csv": "\n".join(each) + "\n" for name, each in lines.items()}


@pytest.mark.parametrize("seed", range(12))
def test_one_network_in_many_layouts_has_one_optimum(seed, tmp_path):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng)
    for turn in range(8):
        assert solved_as_saved(
            tmp_path, as_files(random_layout(rng, *chain), turn % 2)
        ).objective == optimum_of(*chain)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_stray_sheet_or_column_is_named(seed, tmp_path):
    rng = np.random.default_rng(seed)
    tables = random_layout(rng, *(chain := random_chain(rng)))
    for row in tables[rng.choice(list(tables))]:
        row += [] if len(row) < 2 else ["Zebra" if isinstance(row[-1], str) and row[-1][0] in "CRFH" else 5]
    tables["Stray"] = rows(["Month,Demand\nMay,5", "From,To,Tonnes\nP 0,W 0,4", "7,8\n9,1"][seed % 3])
    problem = sf.read(*saved(tmp_path, as_files(tables, seed % 2)))
    unused = [each.title for each in problem.reading.tables if each.role == "unused"]
    assert (
        len(unused) == 1 and "Stray" in unused[0] and any("Stray" in note for note in problem.reading.notes)
    )
    assert "Zebra: unused" in str(problem.reading) and sf.solve(problem).objective == optimum_of(*chain)


def test_a_cost_at_each_node_agrees_with_highs_on_costs_moved_to_the_arcs():
    for seed in range(200):
        network = random_network(seed, seed % 2 == 1)
        network = network.replace(lower=np.maximum(network.lower, 0), upper=np.maximum(network.upper, 0))
        if isinstance(network.supply, sf.Between):
            continue
        cost = np.random.default_rng(seed).integers(-1, 5, network.n_nodes)
        moved = network.replace(cost=network.cost + cost[network.tail])
        solution, expected = sf.solve(network.replace(node_cost=cost)), sf.solve(moved)
        assert solution.verify() and solution.status == agrees_with_highs(moved, expected)
        if solution.status == "optimal":
            assert solution.objective == pytest.approx(
                expected.objective + cost @ np.maximum(-network.supply, 0)
            )


def test_transportation_from_a_table_with_its_edges():
    table = pd.DataFrame(
        [[4, 6, None, 50], [5, 3, 7, 60], [30, 40, 20, None]],
        ["Avon", "Tees", "Demand"],
        ["Bath", "York", "Hull", "Supply"],
    )
    solution = sf.transportation(table)
    assert solution.objective == 380 and solution.plan.loc["Tees", "Hull"] == 20 and not solution.unmet
    short = sf.transportation([[1, 2]], [5], [4, 4])
    assert short.unmet == 3 and "3 of it is left unmet" in short.message
    with pytest.raises(sf.InputError, match="give the supply"):
        sf.transportation([[1, 2]])


def test_messages_lead_on():
    assert "max_supply" in sf.solve(sf.Network([0], [1], [1], [5, -3])).message
    for seed in range(400):
        message = sf.solve(random_network(seed)).message
        assert not any(f"{words} -" in message for words in ("need", "needs", "send out", "at most")), message


@pytest.mark.parametrize(
    "last", [["Tees", MONTH, 2.5], ["Tees", "Bath", "=1+1"], ["Tees", "Bath", 1, "#N/A"]]
)
def test_a_long_sheet_is_read_as_a_short_one_is(last, monkeypatch, tmp_path):
    (path,) = saved(
        tmp_path,
        book(Lanes=[[], *rows("From,To,Cost,Capacity\nAvon,Bath,1,4\nTees,7,2,"), last], Sites=NODES),
    )

    def read():
        try:
            network = sf.read(path)
        except sf.InputError as error:
            return str(error)
        return network.labels, network.cost.tolist(), network.upper.tolist()

    expected = read()
    monkeypatch.setattr(workbook, "LONG_FROM", 0)
    assert read() == expected and ("row 5" in expected) == (last[1] == "Bath")
