"""Random problems of every kind. Each is made twice from one seed: tame, for an oracle, and in a disguise."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

import spanflow as sf
from spanflow import generators
from spanflow._model.network import view_of
from spanflow._model.problem import Problem
from spanflow._model.special.assignment import Assignment
from spanflow._model.special.matrix import pairs_of
from spanflow._model.special.max_flow import MaxFlow
from spanflow._model.special.shortest_paths import ShortestPaths
from spanflow._model.special.transportation import Transportation
from spanflow._runtime.types import Array

from .._highs import solve_with_highs, written
from .._random import GAINS, random_network
from . import oracles
from .designs import design
from .disguise import Case, Disguise
from .plans import plan

LARGE_EVERY = 60  # seeds: one so often is past the sizes at which the code takes other paths


def _size(seed: int) -> int:
    return (6, 12, 40, 150)[seed % 7 // 2]


# Each is past the size from which the automatic choice tries the method beside it.
LARGE: list[Callable[[int], sf.Network]] = [
    lambda seed: generators.application("earth-moving", 0.1, seed=seed),  # multilevel
    lambda seed: generators.application("tracking", 0.05, seed=seed),  # successive-paths
    lambda seed: generators.application("balanced-clusters", 0.07, seed=seed),  # few-sinks
    lambda seed: generators.skip_grid(200, 24, seed=seed),  # cost-scaling, after the simplex has stalled
    lambda seed: generators.netgen("netgen-8-12a", seed=seed + 1),  # the simplex on a restricted problem
    lambda seed: generators.random_transportation(600, 55_000, seed=seed),  # the simplex on a working set
    lambda seed: generators.road_like(48, 10, seed=seed),
    lambda seed: generators.application(generators.application_names()[seed % 14], 0.05, seed=seed),
]


def _large(seed: int) -> sf.Network:
    """One time in three, half of the bounds go, so that stand-ins can take their place."""
    network = LARGE[seed // LARGE_EVERY % len(LARGE)](seed // LARGE_EVERY)
    is_open = (np.random.default_rng(seed).random(network.n_arcs) < 0.5) & (network.cost > 0)
    return network.replace(upper=np.where(is_open & (seed // LARGE_EVERY % 3 == 0), math.inf, network.upper))


def plain(seed: int) -> Case:
    network = _large(seed) if seed % LARGE_EVERY == 1 else random_network(seed, seed % 2 == 1, _size(seed))
    return Case(lambda disguise: disguise.network(network), solve_with_highs(network))


def tiny_masses(seed: int) -> Case:
    """Histograms whose tails fall through hundreds of orders of magnitude."""
    rng = np.random.default_rng(seed)
    places = np.sort(rng.uniform(0, 100, 80 if seed % 10 == 1 else rng.integers(2, 30)))

    def histogram() -> Array:
        power = (
            (places - rng.choice(places)) ** 2 / rng.uniform(2, 50)
            if seed % 2
            else rng.exponential(40, len(places))
        )
        masses: Array = np.exp(power.min() - power)
        return np.asarray(masses / masses.sum())

    supply, demand = histogram(), histogram()

    def make(disguise: Disguise) -> Problem:
        cost = (places[:, None] - places) ** 2 * disguise.price
        return Transportation(cost, supply * disguise.amount, demand * disguise.amount)

    return Case(make, oracles.on_a_line(places, supply, demand), can_forbid=False)


def gains(seed: int) -> Case:
    kind = list(GAINS)[seed % len(GAINS)]
    network = random_network(seed, seed % 2 == 1, min(_size(seed), 40), kind)
    if seed % LARGE_EVERY == 1:
        network = generators.netgen_gains("netgen-8-10a", seed=seed + 1)
    # Gains can carry a flow or a potential up to a stand-in, which then counts.
    least = 1e30 if kind in ("wide", "unit-cycles", "near-1") else 1e12

    def make(disguise: Disguise) -> Problem:
        return disguise._replace(
            no_bound=max(disguise.no_bound, least),
            forbidden=disguise.forbidden and max(disguise.forbidden, least),
        ).network(network)

    return Case(make, solve_with_highs(network))


def _upward(seed: int) -> sf.Network:
    """No flow is negative."""
    network = random_network(seed, seed % 2 == 1, 8)
    return network.replace(lower=0, upper=np.abs(network.upper) + 2, cost=np.abs(network.cost))


def rules(seed: int) -> Case:
    rng, network = np.random.default_rng(seed), _upward(seed)
    through, two_way = rng.choice([3, 6, 9, math.inf], network.n_nodes), rng.random(network.n_arcs) < 0.4
    low, high = view_of(network).given_range
    members, has = np.flatnonzero(low >= 0)[:3].tolist(), rng.random(4) < 0.5
    most = float(np.minimum(high[members], 9).sum() * rng.choice([0.5, 1, 2]))

    def make(disguise: Disguise) -> sf.Network:
        return disguise.network(network).replace(
            through=disguise.bounds(through) if has[0] or not has.any() else None,
            two_way=two_way if has[1] else None,
            groups={"g": sf.Group(members, low=-disguise.no_bound, high=most * disguise.amount)}
            if has[2]
            else None,
            deliver_most=bool(has[3]),
        )

    return Case(make, oracles.with_rules(make(Disguise())), can_forbid=False)


def side(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    network = random_network(
        seed, seed % 2 == 1, min(_size(seed), 40), "degenerate" if seed % 5 == 0 else None
    )
    count = 35 if seed % LARGE_EVERY == 1 else rng.integers(1, 6)
    matrix = rng.integers(-2, 6, (count, network.n_arcs)) * (rng.random((count, network.n_arcs)) < 0.4)
    other = sf.solve(network.replace(cost=rng.integers(0, 9, network.n_arcs)))
    centre = matrix @ other.flow if other.status == "optimal" else np.zeros(count)
    below, above = rng.choice([0, 1, 4, math.inf, math.inf], (2, count))
    centre, power = centre + 3 * (rng.random(count) < 0.05), rng.integers(-2, 3, count)

    def make(disguise: Disguise) -> Problem:
        disguised, scale = disguise.network(network), disguise.rows**power
        wide = np.pad(matrix * scale[:, None], ((0, 0), (0, disguised.n_arcs - network.n_arcs)))
        low, high = (
            np.where(np.isinf(end), disguise.bounds(end), end * disguise.amount * scale)
            for end in (centre - below, centre + above)
        )
        if disguise.no_bound < 1e15:  # such a row's own terms could reach the stand-in
            low, high = (
                np.where(np.isinf(below) & (scale > 1), -math.inf, low),
                np.where(np.isinf(above) & (scale > 1), math.inf, high),
            )
        return sf.SideConstrained(disguised, LinearConstraint(wide, low, high))

    return Case(make, solve_with_highs(make(Disguise())))


def program(seed: int) -> Case:
    case = side(seed)
    return case._replace(make=lambda disguise: written(case.make(disguise)))


def pairs(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 9))
    tail, head = np.append(
        rng.integers(0, nodes, (2, 2 * nodes)), [np.arange(nodes), np.roll(np.arange(nodes), 1)], axis=1
    )
    capacity = rng.choice([0, 1, 3, 7.5, 12, math.inf, math.inf], len(tail))
    ends, demand, cost = (
        rng.integers(0, nodes, (2, 4)),
        rng.integers(0, 8, 4) * 1.0,
        rng.integers(0, 9, len(tail)),
    )
    if seed % (4 * LARGE_EVERY) == 1:
        large = generators.multicommodity(60, 400, 150, binding=0.3, seed=seed)
        tail, head, cost, capacity, demand = large.tail, large.head, large.cost, large.capacity, large.demand
        nodes, ends = large.n_nodes, np.array([large.origin, large.destination])
    network = sf.Network(tail, head, cost, np.zeros(nodes), upper=capacity)

    def make(disguise: Disguise) -> Problem:
        arcs = disguise.network(network)
        return sf.Multicommodity(
            arcs.tail,
            arcs.head,
            arcs.cost,
            arcs.upper,
            ends[0],
            ends[1],
            demand * disguise.amount,
            labels=range(nodes),
        )

    return Case(make, solve_with_highs(make(Disguise())))


def commodities(seed: int) -> Case:
    rng, first = np.random.default_rng(seed), random_network(seed, seed % 2 == 1, 6)
    networks = [first, first.replace(cost=rng.integers(0, 9, first.n_arcs))]
    capacity = rng.choice([4, 8, 12, math.inf], first.n_arcs)

    def make(disguise: Disguise) -> Problem:
        own = [disguise.network(each) for each in networks]
        shared = np.append(capacity, np.full(own[0].n_arcs - first.n_arcs, math.inf))
        return sf.Multicommodity.from_networks(own, disguise.bounds(shared))

    return Case(make, solve_with_highs(make(Disguise())))


def convex(seed: int) -> Case:
    network = random_network(
        seed, seed % 2 == 1, min(_size(seed), 40), "degenerate" if seed % 5 == 0 else None
    )
    curvature, family = np.random.default_rng(seed).uniform(0.1, 2, network.n_arcs), seed // 7 % 8

    def make(disguise: Disguise) -> Problem:
        disguised = disguise.network(network)
        q = (
            np.append(curvature, np.ones(disguised.n_arcs - network.n_arcs))
            * disguise.price
            / disguise.amount
        )
        if family == 0 and network.n_arcs < 20:
            return sf.ConvexNetwork(
                disguised, sf.costs.Custom(lambda x, arc: q[arc] * x * x / 2, lambda x, arc: q[arc] * x)
            )
        return sf.ConvexNetwork(disguised, sf.costs.Power(q / 2, 2) if family == 1 else sf.costs.Quadratic(q))

    return Case(make, oracles.quadratic(network, curvature))


def whole_convex(seed: int) -> Case:
    network = _upward(2 * seed)
    curvature = np.random.default_rng(seed).uniform(0.1, 2, network.n_arcs)

    def make(disguise: Disguise) -> Problem:
        return sf.ConvexNetwork(
            disguise.network(network), sf.costs.Quadratic(curvature * disguise.price), integer=True
        )

    truth = oracles.whole_quadratic(network.replace(upper=np.minimum(network.upper, 60)), curvature)
    return Case(make, truth, can_forbid=False, can_scale=False)


def traffic(seed: int) -> Case:
    """From one origin, and with times that grow in a line, it is a quadratic flow problem."""
    rng, network = np.random.default_rng(seed), _upward(seed)
    nodes = np.arange(network.n_nodes)
    demand, slope = (
        rng.integers(0, 5, len(nodes)) * (nodes > 0) * (rng.random(len(nodes)) < 0.5),
        rng.uniform(0.1, 2, network.n_arcs),
    )
    network = network.replace(cost=network.cost + 1, upper=None, supply=demand.sum() * (nodes == 0) - demand)

    def make(disguise: Disguise) -> Problem:
        time = sf.costs.BPR(network.cost * disguise.price, disguise.amount, slope / network.cost, 1)
        return sf.Traffic(network.tail, network.head, time, 0 * nodes, nodes, demand * disguise.amount)

    return Case(make, oracles.quadratic(network, slope), can_forbid=False, tolerance=3e-4)


def assignment(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    rows, columns = np.sort(rng.integers(1, 70 if seed % 10 == 1 else 8, 2))
    cost = np.where(
        rng.random((rows, columns)) < 0.3, math.inf, rng.integers(0, 30, (rows, columns)) / (1 + seed % 2 * 6)
    )
    tame = Assignment(pairs_of(cost, ("row", "column")), False, "all")

    def make(disguise: Disguise) -> Problem:
        given = np.minimum(cost * disguise.price, disguise.forbidden or math.inf)
        return Assignment(pairs_of(given, ("row", "column")), False, "all")

    return Case(make, solve_with_highs(tame.network), can_scale=False)


def transportation(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    supply, demand = (rng.integers(0, 9, rng.integers(1, 8)) / (1 + seed % 2 * 2) for _ in range(2))
    supply[0] = math.inf if seed % 3 == 0 else supply[0]
    cost = np.where(
        rng.random((len(supply), len(demand))) < 0.2, math.inf, rng.uniform(0, 9, (len(supply), len(demand)))
    )

    def make(disguise: Disguise) -> Transportation:
        ample = np.minimum(
            disguise.bounds(supply),
            disguise.no_bound if disguise.no_bound < math.inf else 99 * disguise.amount,
        )
        return Transportation(
            np.minimum(cost * disguise.price, disguise.forbidden or math.inf), ample, demand * disguise.amount
        )

    return Case(make, solve_with_highs(make(Disguise()).network))


def matrix(seed: int) -> Case:
    """Every pair is allowed, and the totals are equal."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 300 if seed % LARGE_EVERY == 1 else 12, 2)
    cost, plan = (
        rng.integers(0, 30, (rows, columns)) / (1 + seed % 2 * 6),
        rng.integers(1, 4, (rows, columns)),
    )

    def make(disguise: Disguise) -> Transportation:
        return Transportation(
            cost * disguise.price, plan.sum(1) * disguise.amount, plan.sum(0) * disguise.amount
        )

    return Case(make, solve_with_highs(make(Disguise()).network), can_forbid=False)


def points(seed: int) -> Case:
    """On a coarse grid, so that there are ties and repeated points."""
    rng, metric = np.random.default_rng(seed), ("euclidean", "cityblock")[seed % 2]
    counts, dimension = rng.integers(1, 300 if seed % LARGE_EVERY == 1 else 30, 2), rng.integers(1, 5)
    (x, y), plan = (
        (rng.integers(0, 9, (count, dimension)) for count in counts),
        rng.integers(0, 3, counts) + 0.5,
    )

    def make(disguise: Disguise) -> Problem:
        distances = sf.Distances(x * disguise.price, y * disguise.price, metric)
        return distances.problem(plan.sum(1) * disguise.amount, plan.sum(0) * disguise.amount)

    dense = Transportation(cdist(x, y, metric), plan.sum(1), plan.sum(0))
    return Case(make, solve_with_highs(dense.network), can_forbid=False)


def max_flow(seed: int) -> Case:
    network = _upward(seed)
    nodes = network.n_nodes + 1
    tail, head = np.append(network.tail, [nodes - 2, nodes - 1]), np.append(network.head, [nodes - 1, 0])
    upper = np.append(network.upper, [math.inf, math.inf])
    status, least = solve_with_highs(
        sf.Network(tail, head, -1.0 * (tail == nodes - 1), np.zeros(nodes), upper=upper)
    )

    def make(disguise: Disguise) -> Problem:
        scaled = disguise._replace(
            amount=disguise.amount * disguise.price, no_bound=max(disguise.no_bound, 1e15)
        )
        return MaxFlow(tail[:-1], head[:-1], scaled.bounds(upper[:-1]), 0, nodes - 1)

    return Case(make, (status, -least), can_forbid=False)


def shortest_paths(seed: int) -> Case:
    network = random_network(seed, seed % 2 == 1, _size(seed))
    nodes = np.arange(network.n_nodes)
    tail, head = np.append(network.tail, 0 * nodes), np.append(network.head, nodes)
    network = sf.Network(
        tail, head, np.append(network.cost + 2, 0 * nodes + 20), len(nodes) * (nodes == 0) - 1
    )

    def make(disguise: Disguise) -> Problem:
        disguised = disguise.network(network)
        return ShortestPaths(disguised.tail, disguised.head, disguised.cost, 0)

    return Case(make, solve_with_highs(network), can_scale=False)


KINDS = [
    plain, gains, rules, side, program, pairs, commodities, convex, whole_convex, traffic,
    assignment, transportation, max_flow, shortest_paths, tiny_masses, matrix, points, plan, design,
]  # fmt: skip
