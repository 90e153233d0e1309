"""Random plans as tables, and the linear program that docs/products.md says they mean."""

import io
import itertools
import math
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import spanflow as sf

PLANTS, DEPOTS, SHOPS = ["P1", "P2"], ["D1", "D2"], ["S1", "S2", "S3"]


def plan_of(tables):
    with warnings.catch_warnings(action="ignore"):
        return sf.Plan.from_frames(tables)


def frames(**tables):
    """Each table is given as CSV, with semicolons between its lines."""
    return {name: pd.read_csv(io.StringIO(text.replace(";", "\n"))) for name, text in tables.items()}


def written(folder, tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def random_tables(seed, periods=None):
    """Each feature is there about half of the time."""
    rng = np.random.default_rng(seed)
    goods, weeks = (
        ["ale", "gin", "rum"][: rng.integers(2, 4)],
        list(range(1, 1 + (periods or rng.integers(2, 4)))),
    )

    def table(keys, columns, share=1.0):
        frame = pd.DataFrame(itertools.product(*keys.values()), columns=list(keys))
        if "Lane" in frame:
            frame[["From", "To"]] = frame.pop("Lane").tolist()
        for name, (low, high, present, filled) in columns.items():
            if rng.random() < present:
                values = (
                    rng.integers(low, high, len(frame)) if high > 1 else rng.choice([low, high], len(frame))
                )
                frame[name] = np.where(rng.random(len(frame)) < filled, values, math.nan)
        return frame[rng.random(len(frame)) < share].reset_index(drop=True)

    lanes = [*itertools.product(PLANTS, DEPOTS), *itertools.product(DEPOTS, SHOPS), ("P1", "S1")]
    tables = {
        "products": pd.DataFrame({"Product": goods, "Volume": rng.choice([0.5, 1, 2], len(goods))}),
        "rates": table(
            {"Product": goods, "Lane": lanes}, {"Cost": (1, 9, 1, 1), "Yield": (0.9, 1, 0.4, 0.4)}, 0.9
        ),
        "lanes": table(
            {"Lane": lanes},
            {"Capacity": (15, 60, 1, 0.7), "Lead time": (0, 2, 0.4, 0.3), "CO2": (0, 6, 1, 1)},
        ),
        "own limits": table({"Product": goods, "Lane": lanes}, {"Capacity": (3, 20, 1, 1)}, 0.15),
        "shuttle": pd.DataFrame(
            [["D1", "D2", 1, rng.integers(3, 20), 2, "yes"]],
            columns=["From", "To", "Cost", "Capacity", "CO2", "Two way"],
        ),
        "plants": table(
            {"Plant": PLANTS}, {"Capacity": (30, 90, 1, 1), "Cost": (1, 6, 0.6, 1), "CO2": (1, 4, 0.5, 1)}
        ),
        "shutdowns": table({"Plant": PLANTS, "Period": weeks}, {"Capacity": (10, 40, 1, 1)}, 0.3),
        "depots": table(
            {"Depot": DEPOTS},
            {
                "Throughput": (30, 90, 0.5, 0.7),
                "Handling cost": (1, 3, 0.5, 1),
                "Storage capacity": (5, 40, 1, 1),
            },
        ),
        "stock": table(
            {"Product": goods, "Depot": DEPOTS},
            {
                "Holding cost": (1, 3, 1, 1),
                "Opening stock": (0, 3, 0.5, 1),
                "Closing stock": (0, 2, 0.3, 1),
                "Spoilage": (0, 0.25, 0.4, 1),
            },
        ),
        "demand": table(
            {"Product": goods, "Customer": SHOPS, "Period": weeks},
            {
                "Demand": (0, 9, 1, 1),
                "Shortage cost": (15, 50, 0.85, 0.93),
                "Backlog cost": (1, 5, 0.5, 1),
                "Price": (8, 30, 0.5, 1),
                "Max demand": (9, 14, 0.4, 0.5),
            },
        ),
    }
    known = {*zip(*(tables["rates"][end] for end in ("From", "To")), strict=True)}
    for name in "lanes", "own limits":
        tables[name] = tables[name][
            [each in known for each in zip(tables[name]["From"], tables[name]["To"], strict=True)]
        ]
    if rng.random() < 0.5:
        tables["recipes"] = pd.DataFrame(
            {"Product": goods[:2], "Input": "malt", "Amount": rng.choice([0.5, 2], 2)}
        )
        tables["suppliers"] = pd.DataFrame(
            [["Farm", "malt", rng.integers(20, 90)]], columns=["Supplier", "Product", "Max supply"]
        )
        tables["inbound"] = pd.DataFrame({"Product": "malt", "From": "Farm", "To": PLANTS, "Cost": [1, 2]})
        tables["products"].loc[len(goods)] = "malt", 1
        tables["recipes"] = pd.concat(
            [tables["recipes"], pd.DataFrame({"Product": goods[2:], "Input": "malt", "Amount": 1})]
        )
    limits = [
        ["carbon", "CO2", rng.integers(150, 700), math.nan, ""],
        ["weekly carbon", "CO2", rng.integers(90, 300), math.nan, "period"],
        ["rent", "Holding cost", rng.integers(5, 30), math.nan, ""],
    ]
    tables["limits"] = pd.DataFrame(limits, columns=["Limit", "Column", "Max", "Min", "Per"])[
        rng.random(3) < [1, 0.5, 0.4]
    ]
    return {name: each for name, each in tables.items() if len(each)}


def rows_of(tables, *names):
    """As dicts without the empty cells."""
    frames = [tables[name] for name in names if name in tables]
    return [
        {key: cell for key, cell in row.items() if cell == cell}
        for each in frames
        for row in each.to_dict("records")
    ]


class Program:
    def __init__(self):
        self.columns, self.entries, self.bounds, self.offset = [], defaultdict(float), {}, 0

    def column(self, cost, rows, lower=0, upper=math.inf, is_whole=False):
        for row, entry in rows:
            self.entries[row, len(self.columns)] += entry
        self.columns.append((cost, lower, upper, is_whole))
        return len(self.columns) - 1

    def optimum(self):
        """None if it is infeasible. A balance that has no bounds must be zero, and any other such row is free."""
        bounds = {row: (0, 0) for row, _ in self.entries if row[0] in ("in", "out", "owed")} | self.bounds
        number = {row: place for place, row in enumerate(bounds)}
        own = [(entry, number[row], column) for (row, column), entry in self.entries.items() if row in number]
        entry, row, column = zip(*own, strict=True)
        matrix = sparse.csr_array((entry, (row, column)), (len(number), len(self.columns)))
        cost, lower, upper, is_whole = np.array(self.columns, float).T
        rows = optimize.LinearConstraint(matrix, *np.array(list(bounds.values()), float).T)
        found = optimize.milp(
            cost, constraints=rows, bounds=(lower, upper), integrality=is_whole, options={"mip_rel_gap": 0}
        )
        assert found.status in (0, 2), found.message
        return None if found.status else found.fun + self.offset


def program_of(tables):
    lp, inf = Program(), math.inf
    volume = dict(tables["products"].to_numpy())
    weeks = sorted(set(tables["demand"]["Period"]))
    lanes = {(row["From"], row["To"]): row for row in rows_of(tables, "lanes", "shuttle")}
    own = {(row["Product"], row["From"], row["To"]): row["Capacity"] for row in rows_of(tables, "own limits")}
    rates = rows_of(tables, "rates", "inbound") + [
        row | {"Product": k} for row in rows_of(tables, "shuttle") for k in volume
    ]

    def counted(column, week, weight):
        return [(("total", column), weight), (("total", column, week), weight)]

    for row, t in itertools.product(rates, weeks):
        k, ends = row["Product"], (row["From"], row["To"])
        lane = lanes.get(ends, {})
        lp.bounds["lane", ends, t] = -inf, lane.get("Capacity", inf)
        for a, b in (ends, ends[::-1]) if "Two way" in lane else (ends,):
            if (arrives := t + lane.get("Lead time", 0)) <= weeks[-1]:
                rows = [
                    (("out", k, a, t), -1),
                    (("in", k, b, arrives), row.get("Yield", 1)),
                    (("lane", ends, t), volume[k]),
                ]
                lp.column(
                    row["Cost"], rows + counted("CO2", t, lane.get("CO2", 0)), 0, own.get((k, *ends), inf)
                )
    sites = {row.get("Plant") or row["Depot"]: row for row in rows_of(tables, "plants", "depots")}
    shutdowns = {(row["Plant"], row["Period"]): row["Capacity"] for row in rows_of(tables, "shutdowns")}
    for k, name, t in itertools.product(volume, [*PLANTS, *DEPOTS, *SHOPS, "Farm"], weeks):
        site = sites.get(name, {})
        cost = site.get("Cost", 0) * (k != "malt") + site.get("Handling cost", 0)
        rows = [(("in", k, name, t), -1), (("out", k, name, t), 1), (("site", name, t), volume[k])]
        lp.column(cost, rows + counted("CO2", t, site.get("CO2", 0) * (k != "malt")))
        lp.bounds["site", name, t] = -inf, site.get("Throughput", inf)
        if name in PLANTS and k != "malt":
            inputs = [
                (("out", "malt", name, t), -row["Amount"])
                for row in rows_of(tables, "recipes")
                if row["Product"] == k
            ]
            lp.column(0, [(("in", k, name, t), 1), (("plant", name, t), volume[k]), *inputs])
            lp.bounds["plant", name, t] = -inf, shutdowns.get((name, t), site["Capacity"])
    for row, t in itertools.product(rows_of(tables, "suppliers"), weeks):
        lp.column(0, [(("in", "malt", "Farm", t), 1)], 0, row["Max supply"])
    stock = {(row["Product"], row["Depot"]): row for row in rows_of(tables, "stock")}
    for k, name, t in itertools.product(volume, DEPOTS, weeks):
        row = stock.get((k, name), {})
        rows = [
            (("out", k, name, t), -1),
            (("store", name, t), volume[k]),
            *counted("Holding cost", t, row.get("Holding cost", 0)),
        ]
        rows += [(("out", k, name, t + 1), 1 - row.get("Spoilage", 0))] * (t < weeks[-1])
        lp.column(row.get("Holding cost", 0), rows, row.get("Closing stock", 0) * (t == weeks[-1]))
        lp.bounds["store", name, t] = -inf, sites[name]["Storage capacity"]
        lp.bounds["out", k, name, 1] = (-row.get("Opening stock", 0),) * 2
    for row in rows_of(tables, "demand"):
        k, name, t, price = row["Product"], row["Customer"], row["Period"], row.get("Price", 0)
        lp.bounds["owed", k, name, t], lp.offset = (row["Demand"],) * 2, lp.offset - price * row["Demand"]
        lp.column(0, [(("out", k, name, t), -1), (("owed", k, name, t), 1)])
        lp.column(
            -price, [(("out", k, name, t), -1)], 0, row.get("Max demand", row["Demand"]) - row["Demand"]
        )
        if "Shortage cost" in row:
            lp.column(row["Shortage cost"] + price, [(("owed", k, name, t), 1)], 0, row["Demand"])
        if "Backlog cost" in row and t < weeks[-1]:
            lp.column(row["Backlog cost"], [(("owed", k, name, t), 1), (("owed", k, name, t + 1), -1)])
    for row in rows_of(tables, "limits"):
        for period in [(t,) for t in weeks] if row.get("Per") else [()]:
            lp.bounds["total", row["Column"], *period] = row.get("Min", -inf), row.get("Max", inf)
    return lp
