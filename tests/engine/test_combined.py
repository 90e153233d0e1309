"""Rules with side constraints, convex costs and commodities, against programs that are written out here."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

import spanflow as sf
from spanflow import generators
from support import solved_as_saved, solved_by

NODES, ARCS = 5, 14


def ruled(seed, **more):
    """Node 0 gives, and the last two take. The dear arcs at the end make most of these feasible."""
    rng = np.random.default_rng(seed)
    shape = np.random.default_rng(seed // 10)
    tail, head = np.append(shape.integers(0, NODES, (2, ARCS - 2)), [[0, 0], [3, 4]], axis=1)
    return sf.Network(
        tail,
        head,
        np.append(rng.integers(0, 6, ARCS - 2), [30, 30]),
        sf.Between([0, 0, 0, -4, -5], [12, 0, 0, -4, -5]),
        upper=rng.integers(3, 9, ARCS),
        through=np.append(math.inf, rng.integers(2, 12, NODES - 1)),
        node_cost=rng.integers(0, 3, NODES),
        two_way=rng.random(ARCS) < 0.3,
        **more,
    )


def written(net):
    """Variables: each arc forward, each backward, and what node 0 gives. Last comes what passes each node."""
    out, into = np.eye(NODES)[net.tail].T, np.eye(NODES)[net.head].T
    gives = np.eye(NODES)[:, :1]
    passes = np.hstack([into, out, gives])
    cost = np.concatenate([net.cost, net.cost, [0]]) + net.node_cost @ passes
    two_way = False if net.two_way is None else net.two_way
    return (
        cost,
        np.concatenate([net.upper, net.upper * two_way, [12]]),
        passes - np.hstack([out, into, 0 * gives]),
        passes,
    )


def optimum(cost, upper, balance, rows, limits, repeats=1):
    keep = np.isfinite(limits)
    bounds = np.column_stack([0 * upper, upper])
    result = linprog(cost, rows[keep], limits[keep], balance, [0, 0, 0, 4, 5] * repeats, bounds)
    return result.fun if result.status == 0 else math.inf


def checked(problem, tmp_path, **options):
    solution = solved_by(problem, **options)[0] if options else sf.solve(problem)
    sf.write(solution, tmp_path / "s.json")
    assert solution.verify() and sf.read_solution(tmp_path / "s.json", problem).verify()
    if solution.status == "optimal":
        assert sf.solve(problem, start=solution).objective == pytest.approx(solution.objective)
    return solution.upper_bound


@pytest.mark.parametrize("method", ["dantzig-wolfe", "partitioning", "highs"])
def test_side_constraints(method, tmp_path):
    found = []
    for seed in range(25):
        net, row = ruled(seed), np.random.default_rng(seed).integers(0, 4, ARCS)
        cost, upper, balance, passes = written(net)
        expected = optimum(
            cost, upper, balance, np.vstack([passes, [*row, *-row, 0]]), np.append(net.through, 14)
        )
        found.append(
            checked(sf.SideConstrained(net, LinearConstraint([row], ub=14)), tmp_path, method=method)
        )
        assert found[-1] == pytest.approx(expected)
    assert 8 < np.isfinite(found).sum() < 25


@pytest.mark.parametrize("method", ["piecewise", "interior-point"])
def test_convex_costs(method, tmp_path):
    """In whole flows, x squared is unit arcs that cost 1, 3, 5 and so on. That bounds the continuous optimum."""
    for seed in range(20):
        net = ruled(seed)
        steps = (
            {name: np.tile(getattr(net, name), 8) for name in ("tail", "head", "two_way")}
            if net.two_way is not None
            else None
        )
        if steps is None:
            continue
        step = np.arange(8).repeat(ARCS)
        whole = sf.solve(
            net.replace(
                **steps,
                cost=np.tile(net.cost, 8) + 2 * step + 1,
                upper=1 * (step < np.tile(net.upper, 8)),
                lower=0,
            )
        )
        assert (
            checked(sf.ConvexNetwork(net, sf.costs.Quadratic(2), integer=True), tmp_path) == whole.upper_bound
        )
        found = checked(sf.ConvexNetwork(net, sf.costs.Quadratic(2)), tmp_path, method=method)
        assert whole.upper_bound - ARCS / 4 <= found <= whole.upper_bound + 1e-5


def test_commodities_with_their_own_rules_and_shared_ones(tmp_path):
    from scipy.linalg import block_diag

    found = []
    for seed in range(0, 200, 10):
        nets, through = [ruled(seed), ruled(seed + 1)], np.array([math.inf, 7, 7, 14, math.inf])
        cost, upper, balance, passes = zip(*map(written, nets), strict=True)
        rows = np.vstack(
            [
                block_diag(*passes),
                np.hstack(passes),
                np.hstack([np.eye(ARCS), np.eye(ARCS), np.zeros((ARCS, 1))] * 2),
            ]
        )
        limits = np.concatenate([nets[0].through, nets[1].through, through, [8] * ARCS])
        expected = optimum(np.concatenate(cost), np.concatenate(upper), block_diag(*balance), rows, limits, 2)
        found.append(checked(sf.Multicommodity.from_networks(nets, 8, through=through), tmp_path))
        assert found[-1] == pytest.approx(expected)
    assert 3 < np.isfinite(found).sum() < 20


def test_demands_between_pairs_share_a_hub(tmp_path):
    files = {
        "lanes.csv": "from,to,cost\na,hub,1\nb,hub,1\nhub,c,1\na,c,6\nb,c,9\n",
        "orders.csv": "origin,destination,demand\na,c,4\nb,c,3\n",
        "sites.csv": "node,throughput,handling cost\nhub,5,2\n",
    }
    solution = solved_as_saved(tmp_path, files)
    assert checked(solution.problem, tmp_path) == pytest.approx(5 * 4 + 2 * 6)
    assert [(route.nodes, route.cost) for route in solution.paths(1)] == [(("b", "hub", "c"), 12)]
    assert solution.bottlenecks()[["kind", "saves", "up_to"]].values.tolist() == [["throughput", 2, 2]]
    short = sf.Multicommodity([0, 1], [1, 2], 1, 9, [0], [2], [4], through={1: 3})
    assert checked(short, tmp_path) == math.inf and "capacity of 1 is too short" in sf.solve(short).message


def test_delivering_the_most(tmp_path):
    net = sf.Network([0, 0], [1, 1], [1, 2], [10, -10], upper=[4, 3], deliver_most=True)
    side = sf.SideConstrained(net, LinearConstraint([[2, 1]], ub=7))
    assert checked(side, tmp_path) == pytest.approx(8) and sf.solve(side).delivered == pytest.approx(5)
    assert checked(sf.ConvexNetwork(net, sf.costs.Quadratic(2)), tmp_path) == pytest.approx(35)
    for problem in side, sf.ConvexNetwork(net, sf.costs.Quadratic(2)):
        assert sf.solve(problem, time_limit=0).verify()


def test_a_plan_with_smooth_production_and_a_budget(tmp_path):
    month = sf.Network([0], [1], [0], sf.Between(0, [99, 0]), labels=["plant", "shop"], node_cost={"shop": 1})
    plan = sf.over_time(
        month, {"period": [1, 2], "node": "shop", "demand": [2, 10]}, stock={"shop": sf.Stock()}
    )
    is_lane = ~plan.holds_stock
    assert checked(sf.ConvexNetwork(plan, sf.costs.Quadratic(2 * is_lane)), tmp_path) == pytest.approx(
        72 + 12
    )
    assert checked(sf.SideConstrained(plan, LinearConstraint([1 * is_lane], ub=11)), tmp_path) == math.inf
    assert checked(sf.Multicommodity.from_networks([plan, plan], 12), tmp_path) == pytest.approx(24)


def test_a_forged_flow_is_held_against_the_rules():
    net = sf.Network([0, 0, 1], [2, 1, 2], [5, 1, 1], [6, 0, -6], through={1: 2})
    for problem in sf.ConvexNetwork(net, sf.costs.Quadratic(0.01)), sf.SideConstrained(net, []):
        solution = sf.solve(problem)
        solution._flow = np.array([0.0, 6, 6])
        with pytest.raises(sf.VerificationError):
            solution.verify()


def test_a_start_saves_work():
    problem = generators.multicommodity(60, 240, 40, binding=0.2, seed=3)
    parts = (
        problem.tail,
        problem.head,
        problem.cost,
        problem.capacity * 1.01,
        problem.origin,
        problem.destination,
    )
    changed = sf.Multicommodity(*parts, problem.demand)
    net = generators.netgen("standard-20")
    rows, flow = np.random.default_rng(0).random((4, net.n_arcs)), sf.solve(net).flow
    sides = [
        sf.SideConstrained(net, LinearConstraint(rows, ub=share * rows @ flow)) for share in (0.9, 0.901)
    ]
    curved = [sf.ConvexNetwork(net, sf.costs.Quadratic(q)) for q in (0.01, 0.0101)]
    for first, second, method, work in [
        (problem, changed, "dantzig-wolfe", "iterations"),
        (*sides, "dantzig-wolfe", "iterations"),
        (*sides, "partitioning", "pivots"),
        (*curved, "piecewise", "pivots"),
        (*curved, "interior-point", "iterations"),
    ]:
        cold, warm = (sf.solve(second, method=method, start=start) for start in (None, sf.solve(first)))
        assert warm.verify() and warm.objective == pytest.approx(cold.objective)
        assert getattr(warm.stats, work) < getattr(cold.stats, work), method
    with pytest.warns(UserWarning, match="not used"):
        sf.solve(curved[0], start=sf.solve(problem))
