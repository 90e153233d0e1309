import pickle

import numpy as np
import pytest
from scipy import integrate, optimize

import spanflow as sf
from spanflow._runtime.control import Control
from spanflow.generators import city
from support import DATA, needs_data, published

METHODS = ["projection", "bushes", "frank-wolfe", "simplicial", "piecewise"]
VARIANTS = [
    {"method": "frank-wolfe", "conjugate": False},
    {"method": "frank-wolfe"},
    {"method": "simplicial"},
    {"method": "piecewise"},
    {"method": "piecewise", "mapping": "dynamic"},
    {"method": "piecewise", "mapping": "subsets"},
    {"method": "piecewise", "early_stop": 0.1},
]


def linear(a, b):
    """Times a + b * flow."""
    a, b = np.array(a, float), np.array(b, float)
    return sf.costs.Time(lambda x, link: a[link] + b[link] * x, lambda x, link: b[link])


def solved(problem, **options):
    solution = sf.solve(problem, **options)
    assert solution.verify() and solution.status == "optimal"
    return solution


def public(name, **options):
    return sf.read(*(DATA / "traffic" / f"{name}_{part}.tntp" for part in ("net", "trips")), **options)


@pytest.mark.parametrize(("path", "optimum", "tolerance"), published("traffic/*"))
@pytest.mark.parametrize("method", METHODS[:2])
def test_published_optima_and_flows(path, optimum, tolerance, method):
    name, is_weighted = path.name.removesuffix("_net.tntp"), optimum.startswith("17313018")
    problem = public(name, **({"toll_weight": 0.02, "distance_weight": 0.04} if is_weighted else {}))
    solution = solved(problem, gap=1e-12, threads=2, method=method)
    assert solution.objective == pytest.approx(float(optimum), rel=tolerance)
    if (best := path.with_name(f"{name}_flow.tntp")).exists() and is_weighted == (name == "ChicagoSketch"):
        rises = problem.time.free_time * problem.time.b * problem.time.power > 0
        assert solution.flow[rises] == pytest.approx(np.loadtxt(best, skiprows=1)[rises, 2], abs=0.01)


@needs_data
@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize(
    ("name", "optimum"), [("SiouxFalls", 4231335.28710744), ("Anaheim", 1286032.17109602)]
)
def test_every_method_reaches_its_gap(name, optimum, options):
    solution = solved(public(name), gap=1e-4, **options)
    assert solution.gap <= 1e-4 and solution.lower_bound <= optimum <= solution.objective <= optimum * (
        1 + 2e-4
    )


@pytest.mark.parametrize("method", METHODS)
def test_cases_by_hand(method):
    def flow(*arguments, **options):
        return solved(sf.Traffic(*arguments, **options), method=method, gap=1e-9).flow

    parallel = [0, 0], [1, 1], linear([10, 20], [1, 1]), [0], [1], [30]
    assert flow(*parallel) == pytest.approx([20, 10], abs=1e-5)
    assert flow(*parallel, objective="system") == pytest.approx([17.5, 12.5], abs=1e-5)
    assert flow(*parallel, toll=[100, 0], toll_weight=0.1) == pytest.approx([15, 15], abs=1e-5)
    assert flow(*parallel, demand_factor=0.2) == pytest.approx([6, 0], abs=1e-5)
    # Node 1 is the short way to 2, but may only end a path or start one.
    detour = [0, 1, 0], [1, 2, 2], sf.costs.BPR([1, 1, 9], 100), [0, 0, 1], [2, 1, 2], [5, 3, 2]
    assert flow(*detour) == pytest.approx([8, 7, 0])
    assert flow(*detour, no_through=[1]) == pytest.approx([3, 2, 5])
    # A cycle of zero times, and trips from a zone to itself.
    free = [0, 1, 1, 0], [1, 0, 2, 2], linear([0, 0, 0, 4], [0, 0, 1, 0]), [0, 2], [2, 2], [10, 7]
    assert flow(*free) == pytest.approx([4, 0, 4, 6], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_two_classes(method):
    """Trucks shun the toll. Their 10 car equivalents leave the cars to balance 10 + x with 10 + (30 - x) + 10."""
    classes = {"car": sf.Vehicle(), "truck": sf.Vehicle(car_equivalent=2, toll_weight=1)}
    problem = sf.Traffic(
        [0, 0], [1, 1], linear([10, 10], [1, 1]), [0, 0], [1, 1], [30, 5],
        toll=[50, 0], classes=classes, vehicle=["car", "truck"],
    )  # fmt: skip
    solution = solved(problem, method=method, gap=1e-9)
    assert solution.class_flow["car"] == pytest.approx([20, 10], abs=1e-4)
    assert solution.class_flow["truck"] == pytest.approx([0, 5], abs=1e-4)
    assert solution.zone_costs("truck").loc[0, 1] == pytest.approx(30)
    assert solution.zone_costs("car").loc[1, 0] == np.inf


@pytest.mark.parametrize("name", ["van", 0, ""])
def test_the_class_without_a_share_takes_the_rest_under_any_name(name):
    classes = {name: sf.Vehicle(), "truck": sf.Vehicle(share=0.1)}
    solution = solved(sf.Traffic([0], [1], linear([1], [1]), [0], [1], [10], classes=classes))
    assert {key: flow[0] for key, flow in solution.class_flow.items()} == pytest.approx({name: 9, "truck": 1})


@pytest.mark.parametrize("objective", ["user", "system"])
@pytest.mark.parametrize("name", ["conical", "delay", "root", "own", "akcelik", "by type"])
@pytest.mark.parametrize("preload", [0, 2])
@pytest.mark.parametrize("method", METHODS[:2])
def test_cost_functions_against_a_root_finder(name, objective, preload, method):
    free, capacity = np.array([2.0, 3.0]), np.array([10.0, 20.0])
    beta = 7 / 6
    time = {
        "conical": lambda x, k: (
            free[k] * (2 + np.hypot(4 * (1 - x / capacity[k]), beta) - 4 * (1 - x / capacity[k]) - beta)
        ),
        "delay": lambda x, k: free[k] / (capacity[k] - x),
        "root": lambda x, k: free[k] * (1 + (x / capacity[k]) ** 0.5),
        "own": lambda x, k: free[k] * np.exp(x / capacity[k]),
        "akcelik": lambda x, k: (
            free[k]
            + 15 * (x / capacity[k] - 1 + np.sqrt((x / capacity[k] - 1) ** 2 + 3.2 * x / capacity[k] ** 2))
        ),
        "by type": lambda x, k: (
            free[k] / (capacity[k] - x) if k else free[k] * (1 + 0.15 * (x / capacity[k]) ** 4)
        ),
    }[name]
    cost = {
        "conical": sf.costs.Conical(free, capacity),
        "delay": sf.costs.Delay(capacity, free),
        "root": sf.costs.BPR(free, capacity, 1, 0.5),
        "own": sf.costs.Time(time),
        "akcelik": sf.costs.Akcelik(free, capacity),
        "by type": sf.costs.ByType(
            {"a": sf.costs.BPR(free, capacity), "b": sf.costs.Delay(capacity, free)}, "ab"
        ),
    }[name]

    def part(x, k):
        if objective == "user":
            return integrate.quad(time, preload, preload + x, (k,), epsrel=1e-11)[0]
        return (x + preload) * time(x + preload, k) - preload * time(preload, k)

    bounds = {"delay": (5.001 + preload, 9.999 - preload), "by type": (5.001 + preload, 25)}.get(
        name, (0, 25)
    )
    best = optimize.minimize_scalar(
        lambda x: part(x, 0) + part(25 - x, 1), bounds=bounds, options={"xatol": 1e-9}
    )
    solution = solved(
        sf.Traffic([0, 0], [1, 1], cost, [0], [1], [25], objective=objective, preload=preload), method=method
    )
    assert solution.flow[0] == pytest.approx(best.x, abs=1e-4)
    assert solution.objective == pytest.approx(best.fun, rel=1e-8)


@pytest.mark.parametrize(
    "cost", [sf.costs.Conical([2, 3], [10, 20]), sf.costs.Time(lambda x, arc: 1 + arc + x**2)]
)
def test_a_convex_network_shares_the_costs(cost):
    single = sf.solve(sf.ConvexNetwork(sf.Network([0, 0], [1, 1], 0, [25, -25]), cost), gap=1e-8)
    assert single.objective == pytest.approx(
        solved(sf.Traffic([0, 0], [1, 1], cost, [0], [1], [25])).objective, rel=1e-7
    )


@pytest.mark.parametrize("method", METHODS)
def test_queues_near_and_past_their_capacities(method):
    def solve(demand):
        problem = sf.Traffic([0, 0], [1, 1], sf.costs.Delay([10, 20]), [0], [1], [demand])
        solution = sf.solve(problem, method=method, gap=1e-8)
        assert solution.verify()
        return solution

    assert solve(29.98).flow == pytest.approx([9.99, 19.99], abs=1e-6)
    assert solve(30.1).status == "infeasible" and "capacities" in solve(31).message


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_agree_between_methods(seed):
    rng = np.random.default_rng(seed)
    nodes, links = rng.integers(2, 9), rng.integers(1, 30)
    time = sf.costs.BPR(
        rng.integers(0, 4, links),
        rng.uniform(2, 9, links),
        rng.choice([0, 0.15, 2], links),
        rng.choice([0, 0.5, 1, 4], links),
    )
    problem = sf.Traffic(
        *rng.integers(0, nodes, (2, links)), time, *rng.integers(0, nodes, (2, 8)), rng.integers(0, 9, 8),
        labels=range(nodes), no_through=rng.random(nodes) < 0.2, assign_reachable=True, toll=rng.random(links),
        objective=["user", "system"][seed % 2],
        classes={"a": sf.Vehicle(share=0.7), "b": sf.Vehicle(share=0.3, car_equivalent=2, toll_weight=1)},
    )  # fmt: skip
    best = solved(problem)
    for method in METHODS[1:]:
        other = solved(problem, method=method, gap=1e-3)
        assert other.lower_bound - 1e-9 <= best.objective <= other.objective + 1e-7


def test_trips_without_a_path_are_named_or_left_out():
    problem = sf.Traffic(
        [0], [1], sf.costs.BPR(1, 9), [0, 1, 0], [1, 0, 2], [4, 2.5, 1], labels=["a", "b", "c"]
    )
    solution = sf.solve(problem)
    assert solution.status == "infeasible" and solution.verify()
    assert "1 from a to c and 2.5 from b to a" in solution.message
    with pytest.raises(sf.NoSolutionError):
        _ = solution.flow
    rest = solved(problem.replace(assign_reachable=True))
    assert rest.flow.tolist() == [4] and rest.unassigned["demand"].sum() == 3.5 and "left out" in rest.message
    assert rest.to_frames()[1]["cost"].tolist()[1:] == [np.inf, np.inf]


@pytest.mark.parametrize("method", METHODS)
def test_paths_and_select_links_add_up(method):
    problem = city(5, 5, 8, load=0.7)
    solution = pickle.loads(pickle.dumps(sf.solve(problem, method=method, gap=1e-3)))
    link = int(np.argmax(solution.flow))
    trips, flow = solution.select_link(link)
    assert trips["flow"].sum() == pytest.approx(solution.flow[link]) == flow[link]
    assert (flow <= solution.flow + 1e-9).all()
    routes = solution.paths(problem.origin[1], problem.destination[1])
    assert sum(route.amount for route in routes) == pytest.approx(problem.demand[1])
    assert sum(route.cost for route in solution.decompose()) == pytest.approx(solution.total_time)
    pairs = solution.to_frames()[1]
    excess = solution.total_time / pairs["demand"].sum() - np.average(pairs["cost"], weights=pairs["demand"])
    assert solution.average_excess_cost == pytest.approx(excess, abs=1e-10)


@pytest.mark.parametrize("earlier", METHODS[:2])
@pytest.mark.parametrize("method", METHODS[:2])
def test_a_warm_start_survives_changed_demands_and_links(earlier, method):
    problem = city(8, 8, 20, load=0.6)
    first = solved(problem, method=earlier)
    assert solved(problem, start=first, method=method).stats.iterations == 0
    kept, time = np.arange(problem.n_arcs) != np.argmax(first.flow), problem.time
    closed = problem.replace(
        tail=problem.tail[kept], head=problem.head[kept], toll=0, length=0, no_through=[27],
        time=sf.costs.BPR(time.free_time[kept], time.capacity[kept]),
    )  # fmt: skip
    for changed in problem.replace(demand_factor=1.02), closed:
        warm, cold = solved(changed, start=first, method=method), solved(changed, method=method)
        assert warm.objective == pytest.approx(cold.objective, rel=1e-9)
        assert warm.history["relative_gap"][0] < cold.history["relative_gap"][0]


def test_limits_and_stalls_are_not_convergence():
    problem = city(6, 6, 12)
    for options in (
        {"max_iterations": 1},
        {"time_limit": 0},
        {"method": "piecewise", "max_iterations": 2},
        {"method": "bushes", "time_limit": 0},
    ):
        solution = sf.solve(problem, **options)
        assert solution.status == "limit" and solution.feasible and solution.verify()
    # The time jumps, so no flow balances the two links.
    jump = sf.costs.Time(lambda x, link: np.where(link == 0, 1 + 9.0 * (x > 4), 5.0), lambda x, link: 0 * x)
    stalled = sf.solve(sf.Traffic([0, 0], [1, 1], jump, [0], [1], [10]))
    assert stalled.status == "limit" and "Stalled" in stalled.message and stalled.gap > 0.01


def test_verify_finds_false_claims():
    problem = city(4, 4, 6)
    rough = sf.solve(problem, max_iterations=1)
    rough.status, rough._convergence.relative_gap = sf.Status.OPTIMAL, 0.0
    moved, short, barred = solved(problem), solved(problem), solved(problem)
    moved._flow = moved.flow + 1
    short.problem = problem.replace(demand_factor=1.01)
    barred.problem = problem.replace(no_through=[5, 6, 9])
    for claim, complaint in (
        (rough, "relative gap"),
        (moved, "add up"),
        (short, "demands"),
        (barred, "closed"),
    ):
        with pytest.raises(sf.VerificationError, match=complaint):
            claim.verify()


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"demand": [-1]}, {}, "negative"),
        ({"time": [1]}, {}, "time must be"),
        ({"toll": -5, "toll_weight": 1}, {}, "not negative"),
        ({"demand_factor": np.nan}, {}, "demand_factor"),
        ({"classes": {"a": sf.Vehicle(), "b": sf.Vehicle()}}, {}, "needs a share"),
        ({"time": sf.costs.Time(lambda x, link: 9 - x)}, {}, "falls"),
        ({}, {"maping": "fixed"}, "did you mean 'mapping'"),
        ({}, {"method": "piecewise", "mapping": "ring"}, "unknown mapping"),
        ({}, {"method": "simplex"}, "unknown method"),
    ],
)
def test_bad_input(changes, options, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.solve(sf.Traffic([0], [1], sf.costs.BPR(1, 1), [0], [1], [1]).replace(**changes), **options)


@pytest.mark.slow
def test_threads_and_a_cluster_that_loses_a_worker_change_nothing(cluster, monkeypatch):
    problem = city(5, 5, 8, load=0.6)
    assert np.array_equal(solved(problem).flow, solved(problem, threads=2).flow)
    cluster.add_workers(2)
    for options in VARIANTS[1:]:
        inline, remote = (
            solved(problem, gap=1e-2, client=client, **options) for client in (None, cluster.client)
        )
        assert remote.flow == pytest.approx(inline.flow, rel=1e-6)
        tasks = remote.tasks
        assert tasks["worker"].nunique() == 2 and (
            tasks[["compute", "bytes_sent", "bytes_received"]] > 0
        ).all(axis=None)
    inline = solved(problem, method="piecewise", gap=1e-3)
    monkeypatch.setattr(
        Control, "tell", lambda _, text: text.startswith("round 2") and cluster.workers[0].kill()
    )
    assert np.array_equal(
        solved(problem, method="piecewise", gap=1e-3, client=cluster.client).flow, inline.flow
    )
    assert cluster.workers[0].poll() is not None
