"""Plans for several products, as the tables that a planner would have."""

import numpy as np

from spanflow._model.plan.problem import check_size
from spanflow._runtime.errors import whole_number
from spanflow._runtime.types import DataFrame

from ._gains import _random

CHOICES = 4  # each depot and customer has lanes from so many of the nearest sites of the tier above


def product_plan(
    products: int = 10, periods: int = 12, customers: int = 100, *, seed: int = 0
) -> dict[str, DataFrame]:
    """Tables for `Plan.from_frames`: plants, depots with stock, and customers whose demand peaks in mid-plan.

    The products share the plants, the lanes and the storage. At the peak, some demand goes short.
    """
    import pandas as pd
    from scipy.spatial import KDTree

    for name, count in ("products", products), ("periods", periods), ("customers", customers):
        whole_number(name, count, 1)
    check_size(products, periods, (CHOICES + 2) * customers)
    rng = _random(seed)
    counts = {"plant": 2 + customers // 50, "depot": 3 + customers // 12, "customer": customers}
    names = [np.array([f"{word} {number + 1}" for number in range(count)]) for word, count in counts.items()]
    places = [800 * rng.rand(count, 2) for count in counts.values()]
    goods = pd.DataFrame(
        {
            "Product": [f"product {each + 1}" for each in range(products)],
            "Volume": 2.0 ** rng.randint(-1, 2, products),
        }
    )
    size, season = (
        rng.randint(4, 17, customers),
        1 + 0.45 * np.sin(2 * np.pi * (np.arange(periods) / periods - 0.25)),
    )
    keys = {"Product": goods["Product"], "Customer": names[2], "Period": range(1, periods + 1)}
    demand = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    demand["Demand"] = rng.poisson(np.tile(np.outer(size, season).ravel(), products))
    demand["Shortage cost"] = rng.randint(120, 360, len(demand))
    by_customer = size * goods["Volume"].sum()  # the mean volume in a period
    whole, tiers = by_customer.sum(), []
    for tier, room in enumerate(
        (np.full(counts["depot"], 0.75 * whole / counts["depot"]), 1.15 * by_customer)
    ):
        far, near = KDTree(places[tier]).query(places[tier + 1], range(1, min(CHOICES, len(names[tier])) + 1))
        sink = np.repeat(np.arange(len(near)), near.shape[1])
        ends = {"From": names[tier][near.ravel()], "To": names[tier + 1][sink]}
        tiers.append(pd.DataFrame(ends | {"Capacity": room[sink].round(), "Cost": far.ravel()}))
    lanes = pd.concat(tiers, ignore_index=True)
    rates = goods[["Product"]].merge(lanes.drop(columns="Capacity"), "cross")
    rates["Cost"] = (rates["Cost"] * (0.06 + 0.08 * rng.rand(len(rates)))).round(2)
    storage = {
        "Holding cost": rng.randint(1, 5, counts["depot"]),
        "Storage capacity": round(whole / counts["depot"]),
    }
    return {
        "products": goods,
        "lanes": lanes.drop(columns="Cost"),
        "rates": rates,
        "plants": pd.DataFrame({"Plant": names[0], "Capacity": round(1.1 * whole / counts["plant"])}),
        "depots": pd.DataFrame({"Depot": names[1], **storage}),
        "demand": demand,
    }
