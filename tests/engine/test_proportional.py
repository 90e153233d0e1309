"""Class flows, turns, skims and select-link: against listed routes of the greatest entropy, and between methods."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import threadpoolctl
from scipy import optimize

import spanflow as sf
from spanflow._methods.traffic.proportional import blocks, choices, weights
from spanflow.generators import city
from support import DATA, needs_data, random_roads

TRUCKS = {"truck": sf.Vehicle(share=0.1, car_equivalent=2)}


def grid(seed, side=4):
    """Nearly all routes that never turn back are in use."""
    rng = np.random.default_rng(seed)
    tail, head = np.array(
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side).to_directed()).edges
    ).T
    origin, destination = np.array(list(itertools.permutations([0, 1, side, side * side - 1], 2))).T
    time = sf.costs.BPR(rng.uniform(1, 1.3, len(tail)), rng.uniform(8, 12, len(tail)), 1, 1)
    return sf.Traffic(
        tail, head, time, origin, destination, rng.uniform(5, 30, 12), length=rng.random(len(tail))
    )


def listed_routes(solution):
    """Every shortest route as its trip and its links, and the flows of the greatest entropy, by scaling in turns."""
    problem, graph, routes = solution.problem, nx.DiGraph(), []
    for link in np.flatnonzero(solution.flow > 1e-7):
        graph.add_edge(problem.tail[link], problem.head[link], link=link)
    for trip, ends in enumerate(zip(problem.origin, problem.destination, strict=True)):
        paths = [
            [graph.edges[each]["link"] for each in path] for path in nx.all_simple_edge_paths(graph, *ends)
        ]
        least = min(solution.time[path].sum() for path in paths)
        routes += [(trip, path) for path in paths if solution.time[path].sum() < least + 1e-6]
    rows = np.zeros((problem.n_arcs + len(problem.demand), len(routes)))
    for number, (trip, path) in enumerate(routes):
        rows[[*path, problem.n_arcs + trip], number] = 1
    wanted = np.append(solution.flow, problem.demand)
    duals = optimize.minimize(
        lambda y: (np.exp(y @ rows).sum() - y @ wanted, rows @ np.exp(y @ rows) - wanted),
        np.zeros(len(rows)), jac=True, method="BFGS", options={"gtol": 1e-7},
    ).x  # fmt: skip
    return routes, np.exp(duals @ rows)


@pytest.fixture(params=["_by_factors", "_by_products"])
def each_kind_of_step(request, monkeypatch):
    if request.param == "_by_products":
        monkeypatch.setattr(weights, "MOST_FACTORED", 0)
    else:
        monkeypatch.delattr(weights.Fit, "_by_products")


@pytest.mark.parametrize("method", ["projection", "bushes"])
@pytest.mark.parametrize("seed", range(3))
def test_against_listed_routes_of_the_greatest_entropy(seed, method, each_kind_of_step):
    solution = sf.solve(grid(seed), method=method, gap=1e-13)
    problem, (routes, amounts) = solution.problem, listed_routes(solution)
    turns, distance = {}, np.zeros(len(problem.demand))
    for (trip, path), amount in zip(routes, amounts, strict=True):
        distance[trip] += amount * problem.length[path].sum() / problem.demand[trip]
        for turn in itertools.pairwise(path):
            turns[turn] = turns.get(turn, 0) + amount
    found = solution.turn_flows().set_index(["from_link", "to_link"])["flow"].to_dict()
    for turn in turns.keys() | found.keys():
        assert found.get(turn, 0) == pytest.approx(turns.get(turn, 0), abs=1e-3)
    skim = solution.skims()["distance"]
    assert [
        skim.loc[each] for each in zip(problem.origin, problem.destination, strict=True)
    ] == pytest.approx(distance, abs=1e-4)
    links = [int(each) for each in max(routes, key=lambda route: len(route[1]))[1][1:4]]
    for every, test in (False, any), (True, all):
        trips, flow = solution.select_link(links, every=every)
        expected = np.zeros(problem.n_arcs)
        users = [number for number, (_, path) in enumerate(routes) if test(link in path for link in links)]
        for number in users:
            expected[routes[number][1]] += amounts[number]
        assert flow == pytest.approx(expected, abs=1e-3)
        assert trips["flow"].sum() == pytest.approx(amounts[users].sum(), abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_blocks_are_the_distinct_biconnected_components(seed):
    problem = city(7, 7, 12, diagonals=5, load=0.5, seed=seed).replace(classes=TRUCKS)
    proportional = sf.solve(problem, gap=1e-6)._proportional
    star, expected = proportional._roads.star, []
    for part in proportional._parts:
        for links in np.split(part.links, part.first[1:-1]):
            graph = nx.Graph((end[link], (link,)) for link in links for end in (star.tail, star.head))
            for component in nx.biconnected_components(graph):
                expected.append(tuple(sorted(each[0] for each in component if isinstance(each, tuple))))
    expected = [links for links in expected if len(links) > 1]
    found = blocks.blocks_of(star, proportional._parts)
    listed = sorted(tuple(sorted(links)) for links in np.split(found.links, found.first[1:-1]))
    assert listed == sorted(set(expected)) and 1 < len(listed) < len(expected)


def test_the_threads_of_the_blas_come_back():
    solution = sf.solve(grid(0))
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threadpoolctl.threadpool_info()
        solution.turn_flows()
        assert threadpoolctl.threadpool_info() == before


def results(problem, method, **options):
    solution = sf.solve(problem, method=method, **options)
    assert solution.stats.method == method
    turns = solution.turn_flows().set_index(["from_link", "to_link"])["flow"]
    return solution, turns, solution.skims(next(iter(problem.classes)))


def assert_alike(problem, **options):
    (one, turns, skims), (_, other_turns, other_skims) = (
        results(problem, method, **options) for method in ("projection", "bushes")
    )
    assert turns.sub(other_turns, fill_value=0).abs().max(skipna=False) <= 2e-3 * turns.mean() or not len(
        turns
    )
    for name, table in skims.items():
        assert table.to_numpy() == pytest.approx(other_skims[name].to_numpy(), rel=2e-3, abs=1e-6)
    assert one.proportionality_error < 1e-7
    return one


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_agree_with_turns_zones_and_bans(seed):
    problem = random_roads(seed)
    assert_alike(problem.replace(length=1 + np.arange(problem.n_arcs) % 5), gap=1e-12)


def assert_totals(solution):
    problem = solution.problem
    for name, vehicle in problem.classes.items():
        skims = solution.skims(name, columns={"links": 1})
        names = [problem.labels[node] for node in problem.zones]
        ends = tuple(np.searchsorted(problem.zones, each) for each in (problem.origin, problem.destination))
        for skim, values in (
            ("distance", problem.length),
            ("time", solution.time),
            ("links", np.ones(problem.n_arcs)),
        ):
            total = skims[skim].loc[names, names].to_numpy()[ends] @ problem.demand * vehicle.share
            assert total == pytest.approx(solution.class_flow[name] @ values, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "gap"), [("projection", 1e-10), ("bushes", 1e-2), ("frank-wolfe", 1e-2), ("piecewise", 1e-2)]
)
def test_trips_times_skims_are_the_totals_on_the_links(method, gap, monkeypatch, each_kind_of_step):
    """Far from the equilibrium too, where an origin's routes form cycles."""
    monkeypatch.setattr(choices, "ROOM", 50)
    problem = city(5, 5, 8, load=1.2)
    problem = problem.replace(classes=TRUCKS, length=np.arange(problem.n_arcs) % 7)
    assert_totals(sf.solve(problem, method=method, gap=gap))


@needs_data
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_public_cities(name):
    problem = sf.read(
        *(DATA / "traffic" / f"{name}_{part}.tntp" for part in ("net", "trips")), classes=TRUCKS
    )
    solution = assert_alike(problem, gap=1e-12)
    assert_totals(solution)
    assert solution.class_flow["truck"] == pytest.approx(solution.flow / 11, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_users_of_a_link_add_up_to_its_flow_after_a_rough_fit(seed, monkeypatch):
    monkeypatch.setattr(weights, "EXACT", 1e-3)
    solution = sf.solve(city(seed=seed), gap=1e-8)
    assert solution.proportionality_error > 1e-9
    for link, flow in enumerate(solution.flow):
        trips, by_link = solution.select_link(link)
        assert [trips["flow"].sum(), by_link[link]] == pytest.approx([flow, flow], rel=1e-13)


def test_a_toll_skim_gives_the_revenue():
    """600 of the 1,000 pay 5."""
    time = sf.costs.BPR([10, 15], 1000, 1, 1)
    skims = sf.solve(sf.Traffic([0, 0], [1, 1], time, [0], [1], [1000], toll=[5, 0], toll_weight=1)).skims()
    assert [skims[name].loc[0, 1] for name in ("toll", "time", "cost")] == pytest.approx([3, 18, 21])
    assert skims["toll"].loc[1, 0] == math.inf


def test_links_that_cost_nothing_may_tie_in_a_circle():
    time = sf.costs.BPR([1, 1, 0, 0, 1, 1], 10, 1, 1)
    problem = sf.Traffic([0, 0, 1, 2, 1, 2], [1, 2, 2, 1, 3, 4], time, [0, 0], [3, 4], [4, 12], length=1)
    solution = sf.solve(problem)
    assert solution.skims()["distance"].loc[0, [3, 4]] @ problem.demand == pytest.approx(solution.flow.sum())


def test_a_trip_within_a_zone_is_a_share_of_the_nearest_one():
    time = sf.costs.BPR([2, 2, 6, 6], 1, 0)
    solution = sf.solve(sf.Traffic([0, 1, 1, 2], [1, 0, 2, 1], time, [0], [2], [1], zones=[0, 1, 2]))
    assert np.diag(solution.skims()["time"]).tolist() == [0, 0, 0]
    assert solution.skims(intrazonal=0.5)["time"].to_numpy().tolist() == [[1, 2, 8], [2, 1, 6], [8, 6, 3]]
