"""Random plans, for the soak."""

import itertools
import math
import warnings

import numpy as np
from scipy.optimize import LinearConstraint

import spanflow as sf

from .._highs import solve_with_highs
from .disguise import Case, Disguise


def plan(seed: int) -> Case:
    """Products that share lanes by volume, under a named limit. The oracle gets them as one network with side rows."""
    rng = np.random.default_rng(seed)
    products, sites = int(rng.integers(1, 4)), int(rng.integers(3, 8))
    pairs = np.array(list(itertools.permutations(range(sites), 2)))
    tail, head = pairs[(rng.random(len(pairs)) < 0.5) | (pairs[:, 1] == pairs[:, 0] + 1)].T
    cost, volume = rng.integers(0, 9, (products, len(tail))), rng.choice([0.5, 1, 2], products)
    capacity, fumes = rng.choice([2, 5, 12, math.inf, math.inf], len(tail)), rng.integers(0, 5, len(tail))
    demand, most = rng.integers(0, 5, (products, sites)) * (np.arange(sites) > 0), rng.choice([15, 40, 300])
    first = sites * np.arange(products)[:, None]
    supply = sf.Between(-demand.ravel(), np.where(np.arange(sites) > 0, -demand, math.inf).ravel())
    whole = sf.Network((first + tail).ravel(), (first + head).ravel(), cost.ravel(), supply)
    rows = np.vstack([np.kron(volume, np.eye(len(tail))), np.tile(fumes, products)])

    def make(disguise: Disguise) -> sf.Plan:
        product, lane = np.divmod(np.arange(cost.size), len(tail))
        owner, site = np.divmod(np.arange(demand.size), sites)
        tables = {
            "products": {"Product": range(products), "Volume": volume},
            "rates": {
                "Product": product,
                "From": tail[lane],
                "To": head[lane],
                "Cost": cost.ravel() * disguise.price,
            },
            "lanes": {
                "From": tail,
                "To": head,
                "Capacity": disguise.bounds(capacity),
                "Fumes": fumes * disguise.rows,
            },
            "plants": {"Plant": [0], "Max supply": disguise.bounds([math.inf])},
            "demand": {"Product": owner, "Node": site, "Demand": demand.ravel() * disguise.amount},
            "limits": {"Limit": ["air"], "Column": "Fumes", "Max": most * disguise.amount * disguise.rows},
        }
        with warnings.catch_warnings(action="ignore"):
            return sf.Plan.from_frames(tables)

    truth = solve_with_highs(sf.SideConstrained(whole, LinearConstraint(rows, ub=np.append(capacity, most))))
    return Case(make, truth, can_forbid=False)
