"""Convex costs, against Clarabel, SciPy and linear programs."""

import collections
import math

import numba
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize

import spanflow as sf
from spanflow import costs
from spanflow._model.network import view_of
from spanflow.generators import application, netgen
from spanflow.harness._races.convex import run_clarabel
from support import EXAMPLE, ROOT, needs_data, published, random_network, solved_by


def some(rng, arcs, low=0.1, high=2):
    """A parameter that leaves a third of the arcs linear."""
    return rng.uniform(low, high, arcs) * (rng.random(arcs) < 0.67)


@pytest.mark.parametrize("method", ["piecewise", "reduced-gradient", "interior-point"])
def test_quadratic_costs_agree_with_clarabel(method):
    seen, handed_over = collections.Counter(), 0
    for seed in range(400):
        network = random_network(seed, seed % 2, gains=[None, None, "degenerate"][seed % 3])
        problem = sf.ConvexNetwork(
            network, costs.Quadratic(some(np.random.default_rng(seed), network.n_arcs))
        )
        (solution, answered), expected = solved_by(problem, method), run_clarabel(problem)[1]
        seen[solution.status] += solution.verify()
        handed_over += solution.status == "optimal" and answered != method
        assert solution.status != "limit" and solution.upper_bound == pytest.approx(
            expected, rel=1e-6, abs=1e-6
        ), seed
    assert min(seen.values()) > 15 and len(seen) == 3
    assert handed_over <= (method == "interior-point")  # one of these networks with gains defeats it


def smooth_families(rng, arcs):
    weight, capacity, power = some(rng, arcs), rng.uniform(55, 90, arcs), rng.uniform(1.5, 3, arcs)
    return {
        "power": (costs.Power(weight / 10, power), lambda x: weight / 10 * np.abs(x) ** power),
        "entropy": (costs.Entropy(weight), lambda x: weight * x * np.log(np.maximum(x, 1e-300))),
        "delay": (costs.Delay(capacity, 50 * weight), lambda x: 50 * weight * x / (capacity - x)),
        "bpr": (costs.BPR(weight, capacity / 4), lambda x: weight * (x + 0.03 * x**5 / (capacity / 4) ** 4)),
        "numpy": (
            costs.Custom(
                lambda x, arc: weight[arc] * np.exp(x / 9), lambda x, arc: weight[arc] * np.exp(x / 9) / 9
            ),
            lambda x: weight * np.exp(x / 9),
        ),
    }


def with_scipy(network, function):
    nodes = np.eye(network.n_nodes)
    balance = optimize.LinearConstraint(
        (nodes[:, network.tail] - nodes[:, network.head] * network.gain)[1:],
        *(end[1:] for end in view_of(network).given_range),
    )
    bounds, start = optimize.Bounds(network.lower, network.upper), sf.solve(network).flow
    scale = abs(network.cost @ start + function(start))
    found = optimize.minimize(
        lambda x: (network.cost @ x + function(x)) / scale,
        start,
        bounds=bounds,
        constraints=balance,
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 2000},
    )
    return found.fun * scale


def depots(seed):
    """The first plant may supply any amount, so that gains keep the problem feasible."""
    network = sf.read(EXAMPLE)
    free = np.arange(7) == 0
    supply = sf.Between(np.where(free, -math.inf, network.supply), np.where(free, math.inf, network.supply))
    return network.replace(
        supply=supply, gain=np.random.default_rng(seed).uniform(0.97, 1.03, 11) if seed % 2 else None
    )


@pytest.mark.parametrize("method", ["piecewise", "reduced-gradient", "interior-point"])
@pytest.mark.parametrize("family", ["power", "entropy", "delay", "bpr", "numpy"])
def test_smooth_families_agree_with_scipy(family, method):
    for seed in range(8):
        network, (cost, function) = depots(seed), smooth_families(np.random.default_rng(seed), 11)[family]
        solution = sf.solve(sf.ConvexNetwork(network, cost), method=method)
        assert solution.status == "optimal" and solution.verify() and solution.gap <= 1e-8
        assert solution.objective == pytest.approx(
            with_scipy(network, lambda x, f=function: f(x).sum()), rel=1e-6
        )


@pytest.mark.parametrize(
    "cost",
    [costs.Power(1, 1), costs.Power(0.5, 1.3), costs.Entropy(2), costs.Delay(9), costs.BPR(2, 3)],
    ids=lambda cost: type(cost).__name__,
)
def test_awkward_networks_get_proven_answers(cost):
    for seed in range(150):
        network = random_network(seed, seed % 2, gains=[None, None, "degenerate"][seed % 3])
        if cost._needs_positive_flow:
            network = network.replace(lower=np.maximum(network.lower, 0), upper=np.maximum(network.upper, 0))
        solution = sf.solve(sf.ConvexNetwork(network, cost), gap=1e-7)
        assert solution.verify() and solution.status != "limit", seed


def in_parallel(network, corners, slopes):
    """The same cost, from zero up, as one linear arc for each segment."""
    widths = np.diff(np.minimum([*corners, math.inf], np.asarray(network.upper, float)[:, None]), axis=1)
    ends = (np.repeat(end, len(slopes)) for end in (network.tail, network.head))
    return sf.Network(
        *ends,
        np.add.outer(network.cost, slopes).ravel(),
        network.supply,
        upper=widths.ravel(),
        gain=np.repeat(network.gain, len(slopes)),
    )


def test_breakpoints_agree_with_parallel_arcs():
    seen = collections.Counter()
    for seed in range(300):
        network = random_network(seed, seed % 2, gains=[None, None, "degenerate"][seed % 3])
        network = network.replace(lower=0, upper=np.abs(network.upper), cost=network.cost - 2)
        solution = sf.solve(
            sf.ConvexNetwork(network, costs.PiecewiseLinear([(0, 0), (1.5, -1.5), (3, -1.5), (4, 0.5)]))
        )
        expected = sf.solve(in_parallel(network, [0, 1.5, 3], [-1, 0, 2]))
        seen[solution.status] += solution.verify()
        assert solution.status == expected.status and solution.upper_bound == pytest.approx(
            expected.upper_bound
        )
    assert len(seen) == 3


def test_the_integer_optimum_agrees_with_unit_arcs():
    for seed in range(1, 30):
        network = netgen(
            seed=seed, nodes=12, arcs=50, sources=2, sinks=3, supply=60, max_cost=20, max_capacity=40
        )
        solution = sf.solve(sf.ConvexNetwork(network, costs.Quadratic(3), integer=True))
        assert solution.verify() and solution.flow.dtype.kind == "i" and solution.status == "optimal"
        assert (
            solution.objective == sf.solve(in_parallel(network, range(60), 3 * np.arange(60) + 1.5)).objective
        )


def test_a_compiled_function_is_never_called_outside_the_bounds():
    network = sf.read(EXAMPLE).replace(lower=1)
    upper = np.array(network.upper)
    function = numba.njit(lambda x, arc: x * x / 4 if 1 <= x <= upper[arc] else np.nan)
    solution = sf.solve(sf.ConvexNetwork(network, costs.Custom(function)))
    assert solution.verify() and solution.objective == pytest.approx(
        sf.solve(sf.ConvexNetwork(network, costs.Quadratic(0.5))).objective, rel=1e-7
    )


@pytest.mark.parametrize("has_gradient", [False, True])
def test_joint_costs_agree_with_scipy(has_gradient):
    for seed in range(4):
        root, network = np.random.default_rng(seed).normal(size=(14, 11)) / 9, depots(seed)
        cost = costs.Joint(
            lambda x, r=root: (r @ x) @ (r @ x),
            (lambda x, r=root: 2 * r.T @ (r @ x)) if has_gradient else None,
        )
        solution = sf.solve(sf.ConvexNetwork(network, cost))
        assert solution.status == "optimal" and solution.verify()
        assert solution.objective == pytest.approx(with_scipy(network, cost.function), rel=2e-6)


@pytest.mark.parametrize(
    "cost",
    [
        costs.Quadratic([1, 1, -1, *[1] * 8]),
        costs.Power(1, [2, 2, 0.5, *[2] * 8]),
        costs.PiecewiseLinear({2: [(0, 0), (1, 2), (2, 3)]}),
        costs.Custom(lambda x, arc: np.where(arc == 2, np.sqrt(x), x * x)),
        costs.Joint(lambda x: x @ x - 2 * x[2] ** 2),
    ],
    ids=lambda cost: type(cost).__name__,
)
def test_a_cost_that_is_not_convex_is_refused_by_arc(cost):
    with pytest.raises(sf.InputError, match=r"arc 2 \(2 -> 3\) is not convex"):
        sf.solve(sf.ConvexNetwork(sf.read(EXAMPLE), cost))


def test_history_limits_storage_and_tampering(tmp_path):
    problem = sf.ConvexNetwork(netgen("standard-1"), costs.Quadratic(5))
    solution, stopped = sf.solve(problem, alpha=0.5), sf.solve(problem, max_iterations=2)
    assert (
        stopped.status == "limit"
        and stopped.verify()
        and stopped.lower_bound < solution.objective < stopped.objective
    )
    assert sf.solve(problem, max_pivots=5).verify()
    assert (
        solution.history[1].grid == solution.history[0].grid / 2
        and len(solution.plot_history(ax=Figure().add_subplot()).lines) == 3
    )
    sf.write(solution, tmp_path / "a.json")
    stored = sf.read_solution(tmp_path / "a.json", problem)
    assert stored.verify() and stored.history == solution.history
    stored.potential[0] += 500
    with pytest.raises(sf.VerificationError, match="prove only"):
        stored.verify()


def test_a_quadratic_column(tmp_path):
    (tmp_path / "arcs.csv").write_text("from,to,cost,quadratic\nLeeds,Dover,0,1\nLeeds,Dover,1,\n")
    (tmp_path / "nodes.csv").write_text("node,supply\nLeeds,3\nDover,-3\n")
    problem = sf.read(tmp_path / "arcs.csv", tmp_path / "nodes.csv")
    assert sf.solve(problem).to_frames()[0]["flow"].tolist() == pytest.approx([1, 2], abs=1e-3)
    assert sf.read_solution(ROOT / "tests" / "stored" / "convex-1.json", problem).verify()


@needs_data
@pytest.mark.parametrize(("path", "optimum", "tolerance"), published("*.QPS.gz"))
def test_published_optima(path, optimum, tolerance):
    solution = sf.solve(sf.read(path))
    assert solution.status == "optimal" and solution.verify()
    assert solution.objective == pytest.approx(float(optimum), rel=tolerance)


@pytest.mark.parametrize("shape", ["earth-moving", "storage-year", "netgen"])
@pytest.mark.parametrize("family", ["quadratic", "power", "entropy", "bpr"])
def test_the_interior_point_on_larger_networks(shape, family):
    """The NETGEN network's factor would fill in, so it takes conjugate gradients."""
    network = netgen("netgen-8-12a") if shape == "netgen" else application(shape, 0.02)
    weight = np.random.default_rng(0).uniform(0.1, 1, network.n_arcs)
    cost = {
        "quadratic": costs.Quadratic(weight),
        "power": costs.Power(weight, 2.5),
        "entropy": costs.Entropy(100 * weight),
        "bpr": costs.BPR(weight, 200),
    }[family]
    problem = sf.ConvexNetwork(network, cost)
    solution = sf.solve(problem, gap=1e-7)
    assert solution.verify() and solution.status == "optimal"
    # There entropy leaves flows of every size down to 1e-18, which only a basis can balance exactly.
    assert solution.stats.method == "interior-point" + ", then piecewise" * (
        (shape, family) == ("netgen", "entropy")
    )
    assert solution.objective == pytest.approx(
        sf.solve(problem, method="piecewise", gap=1e-7).objective, 2e-7
    )
