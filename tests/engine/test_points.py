"""Transport between points with no matrix, against the dense solve, SciPy and false proofs."""

import copy
import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

import spanflow as sf
from spanflow._methods.points import boxes, offers, pairs
from spanflow._methods.points.order import tree_order
from spanflow._model.special.distances import METRICS


@numba.njit
def lopsided(p, q):
    """Not symmetric, often negative, and infinite for some pairs."""
    return np.inf if p[0] > q[0] + 2.5 else np.abs(p - q).sum() + 2 * max(p[0] - q[0], 0) - 1


def haversine(x, y):
    (east, north), (other_east, other_north) = np.radians(x).T[:, :, None], np.radians(y).T
    half = np.sin((north - other_north) / 2) ** 2
    half += np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half.clip(0, 1)))


def matrix_of(x, y, metric):
    return haversine(x, y) if metric == "great-circle" else cdist(x, y, metric)


def clouds(rng, metric, most=330):
    counts = rng.integers(1, rng.choice([6, 90, most]), 2)
    axes = 2 if metric == "great-circle" else rng.choice([1, 2, 2, 3, 9])
    x, y = (rng.normal(size=(count, axes)) for count in counts)
    match rng.integers(5):
        case 0:  # ties and repeated points
            x, y = np.rint(2 * x), np.rint(2 * y)
        case 1:
            y = y / 9 + 2 * rng.normal(size=(3, axes))[rng.integers(3, size=len(y))]
        case 2:  # on one line
            x, y = x[:, :1] * np.ones(axes), y[:, :1] * np.ones(axes)
        case 3:  # the same points, or nearly
            y = rng.permutation(x) + rng.choice([0, 1e-7]) * rng.normal(size=x.shape)
    if metric == "great-circle":
        return ((each * rng.choice([0.1, 30])).clip(-89, 89) for each in (x, y))
    return x, y


def masses(rng, counts):
    match rng.integers(6):
        case 0:
            return [np.full(count, 1 / count) for count in counts]
        case 1:  # whole, with empty points and unequal totals
            return [rng.integers(0, 4, count) for count in counts]
        case 2:
            return [rng.multinomial(500, np.full(count, 1 / count)) for count in counts]
        case 3:
            return [rng.random(count) for count in counts]
        case 4:  # tiny masses
            weights = [np.exp(-rng.uniform(0, 70, count)) for count in counts]
        case _:
            weights = [rng.random(count) for count in counts]
    return [each / each.sum() for each in weights]


def assert_same(solution, matrix, supply, demand):
    assert solution.verify() and solution.stats.method == "coarse-to-fine"
    try:
        dense = sf.transportation(matrix, supply, demand, method="simplex")
    except sf.NumericalError:  # it has no cut to show where only a tiny mass lacks partners
        assert solution.status == "infeasible" and solution.certificate.demand < 1e-12
        return solution.status
    assert solution.status == dense.status
    if dense.status == "optimal":
        assert solution.objective == pytest.approx(dense.objective, rel=1e-8, abs=1e-11)
        plan, (worth, price) = solution.to_sparse(), np.split(solution.potential, [len(supply)])
        assert (plan.sum(axis=1) <= supply * (1 + 1e-3)).all() and (
            plan.sum(axis=0) <= demand * (1 + 1e-3)
        ).all()
        assert plan.sum() == pytest.approx(min(supply.sum(), demand.sum()), rel=1e-9)
        assert (matrix - worth[:, None] + price).min() >= -1e-6
    return dense.status


@pytest.mark.parametrize("metric", [*METRICS, lopsided])
def test_it_agrees_with_the_dense_solve(metric):
    seen = set()
    for seed in range(70):
        rng = np.random.default_rng(seed)
        x, y = clouds(rng, metric, 120 if callable(metric) else 330)
        matrix, limit = matrix_of(x, y, metric), None
        if seed % 3 == 0 and np.isfinite(matrix).any():
            limit = np.quantile(matrix[np.isfinite(matrix)], rng.uniform(0.2, 0.9)) * (1 + 1e-6)
            matrix[matrix > limit] = np.inf
        supply, demand = masses(rng, matrix.shape)
        cost = sf.Distances(x, y, metric, max_distance=limit)
        assert cost.to_array() == pytest.approx(matrix, rel=1e-6, abs=1e-9)
        seen.add(
            assert_same(sf.transportation(cost, supply, demand, threads=1 + seed % 2), matrix, supply, demand)
        )
    assert seen == {"optimal", "infeasible"}


@pytest.mark.parametrize("metric", METRICS)
def test_the_tree_finds_the_offers_that_a_scan_finds(metric):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        cost = sf.Distances(*clouds(rng, metric, 900), metric)
        x, y = np.array(cost._points[0]), cost._points[1][tree_order(cost._points[1])]
        partners = x[rng.integers(len(x), size=len(y))] if seed % 2 else y + 1
        price = -cdist(x[:1], y)[0] + rng.random(len(y)) * (seed % 3)
        targets, found = offers.Targets.of(cost._kind, np.inf if seed % 4 else 2.0, y, price), []
        for _ in range(2):
            found.append(offers.Offers.below(np.full(len(x), np.inf), 3))
        offers.scan_all(x, targets, found[0], np.empty(8))
        boxes.search(
            x,
            targets,
            boxes.Boxes.around(y, partners, targets),
            found[1],
            boxes.Stack.allocate(),
            np.empty(8),
        )
        assert found[1].value == pytest.approx(found[0].value, rel=1e-12, abs=1e-10)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@pytest.mark.parametrize("shape", [(700, 700, 2), (900, 300, 3), (40, 1100, 2), (500, 600, 20)])
def test_assignments_agree_with_scipy(metric, shape, monkeypatch):
    monkeypatch.setattr(pairs, "MOST_PAIRS", 6)  # so that idle pairs are dropped
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=shape[::2]), rng.random(shape[1:]) * 3
    matrix, solution = cdist(x, y, metric), sf.assignment(sf.Distances(x, y, metric))
    assert solution.objective == pytest.approx(
        matrix[optimize.linear_sum_assignment(matrix)].sum(), rel=1e-10
    )
    assert (
        solution.objective == pytest.approx(matrix[solution.rows, solution.columns].sum())
        and solution.verify()
    )
    assert len(set(solution.rows)) == len(set(solution.columns)) == min(shape[:2])


def test_other_assignments_take_the_allowed_pairs():
    cost = sf.Distances([0, 1, 9], [0.5, 20, 2], "euclidean", max_distance=2)
    assert "may have no partner" in sf.assignment(cost).message
    assert sf.assignment(cost, match="most").objective == 1.5
    assert sf.assignment(sf.Distances([0, 1], [0, 3]), maximize=True).objective == 10


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock"])
@pytest.mark.parametrize("shape", [(400,), (18, 21), (7, 6, 8)])
def test_pictures(metric, shape):
    rng, cells = np.random.default_rng(1), np.indices(shape).reshape(len(shape), -1).T
    whole = rng.integers(0, 9, shape) * (rng.random(shape) < 0.9)
    blobs = [
        np.exp(-((cells - centre) ** 2).sum(axis=1) / (shape[0] / 4)).reshape(shape) for centre in (2, 6)
    ]
    for spacing, first, second in (
        (1, whole, rng.permutation(whole.ravel()).reshape(shape)),
        (0.3, *(each / each.sum() for each in rng.random((2, *shape)))),
        (1, *(each / each.sum() for each in blobs)),
    ):
        solution = sf.transportation(
            sf.Distances.on_grid(shape, metric=metric, spacing=spacing), first, second
        )
        assert_same(solution, cdist(spacing * cells, spacing * cells, metric), first.ravel(), second.ravel())
        assert isinstance(solution.objective, int) == (first is whole)
        assert solution.to_sparse().sum(axis=1) == pytest.approx(first.ravel(), rel=1e-3, abs=0)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_points_that_hardly_move_are_proven_from_any_start(metric, noise):
    rng = np.random.default_rng(9)
    x = rng.normal(size=(150, 2))
    cost = sf.Distances(x, x + noise * rng.normal(size=x.shape), metric)
    for start in None, sf.transportation(cost, *rng.dirichlet(np.ones(150), 2)):
        solution = sf.transportation(cost, start=start)
        assert solution.verify() and (solution.rows == solution.columns).all()


def test_far_clusters_and_outliers_keep_their_digits():
    rng = np.random.default_rng(2)
    x, y = rng.random((2, 300, 2))
    near = sum(
        sf.assignment(sf.Distances(x[part], y[part])).objective for part in (slice(100), slice(100, None))
    )
    x[:100, 0] += 2.0**20
    y[:100, 0] += 2.0**20
    solution = sf.assignment(sf.Distances(x, y))
    assert solution.verify() and solution.objective == pytest.approx(near, rel=1e-7)


@pytest.mark.parametrize(
    "metric", ["sqeuclidean", "euclidean", "great-circle", lambda p, q: np.abs(p - q).sum() ** 0.5]
)
def test_a_plan_that_only_one_far_pair_disproves_is_rejected(metric):
    """It is the optimum without the longest pair of the true one, and no longer pair is allowed."""
    x, y = np.random.default_rng(8).random((2, 400, 2))
    true = sf.assignment(sf.Distances(x, y, metric))
    longest = true.problem.cost.to_array()[true.rows, true.columns].max()
    allowed, without = (sf.Distances(x, y, metric, max_distance=longest + step) for step in (1e-12, -1e-12))
    assert np.isfinite(allowed.to_array()).sum() == np.isfinite(without.to_array()).sum() + 1
    false = sf.assignment(without)
    assert false.verify() and false.objective > true.objective
    false.problem = allowed.problem(np.ones(400), np.ones(400))
    with pytest.raises(sf.VerificationError, match="not proven optimal"):
        false.verify()


def test_other_false_claims_are_rejected():
    rng = np.random.default_rng(3)
    cost = sf.Distances(*rng.random((2, 50, 2)), max_distance=0.5)
    true = sf.transportation(cost)
    for name, value in (
        ("_columns", np.roll(true.columns, 1)),
        ("_rows", true.rows + 1),
        ("_flow", true.flow * 1.000001),
        ("_flow", true.flow[1:]),
        ("_objective", true.objective * 0.99),
        ("_potential", true.potential * 0),
    ):
        false = copy.copy(true)
        setattr(false, name, value)
        with pytest.raises(sf.VerificationError):
            false.verify()
    cut = sf.transportation(sf.Distances(*cost._given, max_distance=0.01))
    assert cut.status == "infeasible" and cut.verify()
    cut.problem = true.problem
    with pytest.raises(sf.VerificationError, match="crosses the cut"):
        cut.verify()


def test_frames_keep_their_labels():
    depots = pd.DataFrame({"Lat": [51.5, 48.86], "Lon": [-0.13, 2.35]}, ["London", "Paris"])
    shops = pd.DataFrame({"lon": [4.35, -2.24], "lat": [50.85, 53.48]}, ["Brussels", "Manchester"])
    cost = sf.Distances(depots, shops, "great-circle")
    solution = sf.transportation(cost, {"Paris": 3, "London": 2}, pd.Series({"Manchester": 2, "Brussels": 3}))
    assert solution.objective == pytest.approx(2 * 262 + 3 * 264, rel=0.01) and "Paris -> Brussels: 3" in str(
        solution
    )
    assert solution.to_frames()[0].iloc[:, :2].to_numpy().tolist() == [
        ["London", "Manchester"],
        ["Paris", "Brussels"],
    ]
    assert sf.assignment(sf.Distances(shops, shops[["lat", "lon"]])).objective == 0


def test_a_plan_is_stored_plotted_and_starts_a_nearby_problem(tmp_path):
    from matplotlib.figure import Figure

    rng = np.random.default_rng(4)
    x, y = rng.random((2, 900, 2))
    problem = sf.Distances(x, y).problem()
    solution = sf.solve(pickle.loads(pickle.dumps(problem)))
    sf.write(solution, tmp_path / "plan.json")
    sf.write(solution, tmp_path / "plan.csv")
    stored = sf.read_solution(tmp_path / "plan.json", problem)
    assert stored.verify() and (stored.to_sparse() != solution.plan).nnz == 0
    assert len(stored.plot(ax=Figure().add_subplot()).collections[-1].get_segments()) == 900
    weights = rng.uniform(1, 1.05, 900)
    for cost, supply in (sf.Distances(x + 1e-4 * rng.normal(size=x.shape), y), None), (problem.cost, weights):
        cold, warm = sf.transportation(cost, supply), sf.transportation(cost, supply, start=stored)
        assert (
            warm.objective == pytest.approx(cold.objective, rel=1e-9)
            and warm.stats.pivots < cold.stats.pivots
        )
    with pytest.warns(UserWarning, match="start is not"):
        sf.transportation(sf.Distances(x[1:], y), start=stored)
    for refused in (
        solution.bottlenecks,
        solution.cost_range,
        lambda: sf.write(problem, tmp_path / "problem.min"),
    ):
        with pytest.raises(sf.InputError, match=r"to_array|not offered"):
            refused()


def test_a_limit_leaves_a_feasible_plan():
    cost = sf.Distances(*np.random.default_rng(5).random((2, 3000, 2)))
    best = sf.transportation(cost)
    for seconds in 0, 0.02:
        stopped = sf.transportation(cost, time_limit=seconds)
        assert (
            stopped.verify()
            and stopped.feasible
            and stopped.lower_bound <= best.objective <= stopped.upper_bound
        )
    assert sf.transportation(cost, time_limit=0).status == "limit"


@pytest.mark.parametrize("kind", ["floats", "whole", "unequal", "assignment"])
def test_a_matrix_of_distances_is_solved_from_coarse_to_fine(kind):
    rng = np.random.default_rng(6)
    matrix = cdist(
        rng.normal(size=(450, 2)), rng.normal(size=(520, 2)) / 3 + rng.integers(0, 3, (520, 1)), "sqeuclidean"
    )
    supply, demand = (
        rng.multinomial(2000, np.full(450, 1 / 450)),
        rng.multinomial(2000, np.full(520, 1 / 520)),
    )
    arguments = {
        "floats": (matrix, supply / 2000, demand / 2000),
        "whole": (np.rint(100 * matrix) - 50, supply, demand),
        "unequal": (matrix, supply + 1, demand),
        "assignment": (matrix, np.ones(450), np.ones(520)),
    }[kind]
    solution, simplex = sf.transportation(*arguments), sf.transportation(*arguments, method="simplex")
    assert [each.method for each in solution.stats.attempts] == ["coarse-to-fine"] and solution.verify()
    assert solution.objective == pytest.approx(simplex.objective, rel=1e-10)
    assert sf.transportation(*arguments, start=solution).objective == pytest.approx(
        simplex.objective, rel=1e-10
    )
    assert sf.transportation(rng.random(matrix.shape), supply, demand).stats.method != "coarse-to-fine"


def test_any_matrix_can_be_given_to_the_method():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-5, 9, rng.integers(1, rng.choice([5, 150]), 2)) * rng.choice([1, 0.37])
        supply, demand = masses(rng, matrix.shape)
        own, simplex = (
            sf.transportation(matrix, supply, demand, method=each) for each in ("coarse-to-fine", "simplex")
        )
        assert own.objective == pytest.approx(simplex.objective, rel=1e-9, abs=1e-12) and own.verify()


def test_costs_between_many_histograms(cluster):
    rng = np.random.default_rng(7)
    pictures, grid = rng.dirichlet(np.ones(30), 4).reshape(4, 5, 6), sf.Distances.on_grid((5, 6))
    expected = [[sf.kernels.emd2(a.ravel(), b.ravel(), grid.to_array()) for b in pictures] for a in pictures]
    assert sf.transport_costs(grid, pictures) == pytest.approx(np.array(expected))
    assert sf.transport_costs(grid, pictures[:1], pictures[1:]) == pytest.approx(np.array(expected)[:1, 1:])
    cluster.add_workers(1)
    assert sf.transport_costs(grid, pictures, client=cluster.client) == pytest.approx(np.array(expected))
    with pytest.raises(sf.InputError, match="from histogram 0 to 1: demand"):
        sf.transport_costs(grid, [pictures[0], -pictures[1]])


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: sf.Distances([[0, 1]], [[0, 1, 2]]), "as many columns"),
        (lambda: sf.Distances([[0, np.nan]], [[0, 1]]), r"x\[0, 1\] is nan"),
        (lambda: sf.Distances([], [1]), "a row for each"),
        (lambda: sf.Distances(pd.DataFrame({"name": ["a"]}), [1]), "only numbers"),
        (lambda: sf.Distances(pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})), "only one has 'a'"),
        (lambda: sf.Distances([1], [1], "cosine"), "sqeuclidean"),
        (lambda: sf.Distances([[10, 120]], [[0, 0]], "great-circle"), "no longitude and latitude"),
        (lambda: sf.Distances([1], [1], lambda p, q: object()), "cannot compile"),
        (lambda: sf.Distances([1], [1], lambda p, q: np.nan), "NaN"),
        (lambda: sf.Distances([1], [1], max_distance="far"), "must be a number"),
        (lambda: sf.transportation(sf.Distances([1, 2], [1]), [1, 1, 1], [3]), "3 entries"),
        (lambda: sf.transportation(sf.Distances([1], [1]), upper=1), "to_array"),
        (lambda: sf.transportation(sf.Distances.on_grid((2, 3)), np.ones((3, 2))), r"its grid has \(2, 3\)"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(sf.InputError, match=cause):
        make()
