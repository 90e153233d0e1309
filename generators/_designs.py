"""Design problems: sites to open, and lanes to build."""

import numpy as np

from spanflow import Between, Design, InputError, Network
from spanflow._runtime.errors import whole_number

from ._gains import _random


def facility_location(
    sites: int = 20, customers: int = 100, *, slack: float = 5, single_source: bool = False, seed: int = 0
) -> Design:
    """Candidate sites and customers in a square, after Cornuéjols, Sridharan and Thizy (1991).

    Every site can serve every customer, at ten times their distance for each unit. The capacities add up to `slack`
    times the demand, and a site's fixed cost grows with the root of its capacity.
    """
    sites, customers = whole_number("sites", sites, 1), whole_number("customers", customers, 1)
    if not slack >= 1:
        raise InputError(f"slack must be at least 1, not {slack!r}")
    rng = _random(seed)
    place, demand, size = (
        rng.random_sample((sites + customers, 2)),
        rng.randint(5, 36, customers),
        rng.uniform(10, 160, sites),
    )
    capacity = np.ceil(size * slack * demand.sum() / size.sum())
    fixed = np.rint(rng.uniform(100, 110, sites) * np.sqrt(size) + rng.uniform(0, 90, sites))
    tail, head = np.divmod(np.arange(sites * customers), customers)
    cost = np.round(10 * np.hypot(*(place[tail] - place[sites + head]).T), 3)
    labels = [
        *(f"site {each + 1}" for each in range(sites)),
        *(f"customer {each + 1}" for each in range(customers)),
    ]
    supply = Between(np.append(0 * capacity, -demand), np.append(capacity, -demand))
    return Design(
        Network(tail, sites + head, cost, supply, labels=labels),
        node_fixed_cost=np.append(fixed, 0 * demand),
        single_source=(np.arange(sites + customers) >= sites) & single_source,
    )


def fixed_charge(nodes: int = 50, *, sources: int = 1, sinks: int = 15, seed: int = 0) -> Design:
    """Lanes without capacities, each way between near points in a square.

    Both of their costs grow with their length.
    """
    sources, sinks = whole_number("sources", sources, 1), whole_number("sinks", sinks, 1)
    nodes, rng = whole_number("nodes", nodes, max(sources + sinks, 4)), _random(seed)
    from scipy.spatial import Delaunay

    place = rng.random_sample((nodes, 2))
    first, head = Delaunay(place).vertex_neighbor_vertices
    tail, demand = np.repeat(np.arange(nodes), np.diff(first)), rng.randint(10, 100, sinks)
    length = np.hypot(*(place[tail] - place[head]).T) * np.sqrt(nodes)
    supply = np.concatenate(
        [
            rng.multinomial(demand.sum(), np.full(sources, 1 / sources)),
            -demand,
            np.zeros(nodes - sources - sinks, int),
        ]
    )
    network = Network(tail, head, np.ceil(length * rng.uniform(1, 4, len(tail))), supply)
    return Design(network, fixed_cost=np.ceil(length * rng.uniform(300, 900, len(tail))))
