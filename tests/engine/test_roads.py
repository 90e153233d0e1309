"""Turns, zones, bans and give-way links, against networks that are expanded here by hand; and bushes on a cluster."""

import json
import math

import numpy as np
import pytest
from scipy import optimize

import spanflow as sf
from spanflow._methods.traffic import solve as traffic_solve
from spanflow._methods.traffic.bushes import unfold
from spanflow._runtime.control import Control
from spanflow.generators import city
from support import DATA, ROOT, needs_data, random_roads

EXACT = ["projection", "bushes"]


def solved(problem, **options):
    solution = sf.solve(problem, **options)
    assert solution.verify() and solution.status == "optimal"
    return solution


def by_hand(problem):
    """Each link has two nodes of its own, and each turn, start and end is a link."""
    links, penalty = problem.n_arcs, {(before, after): time for before, after, time in problem.turns}
    zone = {node: name for name, members in problem.zone_nodes.items() for node in members}
    extra, first = [], 2 * links
    for link in np.flatnonzero(~problem.banned):
        tail, head = problem.tail[link], problem.head[link]
        extra += [
            (first + 2 * zone.get(tail, tail), link, 0),
            (links + link, first + 2 * zone.get(head, head) + 1, 0),
        ]
        for after in np.flatnonzero(
            (problem.tail == head) & ~problem.banned & (head not in problem.no_through)
        ):
            if penalty.get((link, after), 0) < math.inf:
                extra.append((links + link, after, penalty.get((link, after), 0)))
    tail, head, time = np.transpose(extra)
    return sf.Traffic(
        np.r_[np.arange(links), tail],
        np.r_[links + np.arange(links), head],
        sf.costs.BPR(
            np.r_[problem.time.free_time, time],
            np.r_[problem.time.capacity, 1 + time],
            [0.15] * links + [0] * len(time),
        ),
        first + 2 * problem.origin,
        first + 2 * problem.destination + 1,
        problem.demand * (problem.origin != problem.destination),
        labels=range(first + 2 * problem.n_nodes),
        assign_reachable=True,
    )


@pytest.mark.parametrize("seed", range(40))
def test_turns_and_zones_agree_with_a_network_expanded_by_hand(seed, tmp_path):
    problem = random_roads(seed)
    expected = solved(by_hand(problem))
    for method in EXACT:
        solution = solved(problem, method=method)
        assert solution.objective == pytest.approx(expected.objective, 1e-9)
        assert solution.total_time == pytest.approx(expected.total_time, 1e-4)
        assert sum(route.cost for route in solution.decompose()) == pytest.approx(solution.total_time)
        turns = solution.turn_flows().query("flow > 0")
        assert solution.flow @ solution.time + turns["flow"] @ turns["penalty"] == pytest.approx(
            solution.total_time
        )
        sf.write(solution, tmp_path / "s.json")
        sf.write(problem, tmp_path / "p.json")
        stored = sf.read_solution(tmp_path / "s.json", sf.read(tmp_path / "p.json"))
        assert (
            stored.verify()
            and solved(problem, start=stored, method=EXACT[seed % 2], gap=1e-9).stats.iterations == 0
        )
        changed = problem.replace(turns=problem.turns[::2], banned=problem.banned[::-1], demand_factor=1.5)
        assert solved(changed, start=stored, method=method).objective == pytest.approx(
            solved(changed).objective, 1e-9
        )
    rough = solved(problem, method=["frank-wolfe", "simplicial", "piecewise"][seed % 3], gap=1e-3)
    assert rough.lower_bound - 1e-7 <= expected.objective <= rough.objective + 1e-7


def round_the_block(**changes):
    """From 0 through 1 to 2. The block 1, 3, 4, 1 avoids the turn."""
    time = sf.costs.BPR(1, 10, 0)
    return sf.Traffic([0, 1, 1, 3, 4], [1, 2, 3, 4, 1], time, [0], [2], [5], length=2, **changes)


@pytest.mark.parametrize("method", EXACT)
def test_a_path_may_pass_a_node_twice_and_verify_knows_the_turns(method):
    solution = solved(round_the_block(turns=[(0, 1, math.inf)]), method=method)
    assert [route.nodes for route in solution.paths(0, 2)] == [(0, 1, 3, 4, 1, 2)]
    skims = solved(round_the_block(turns=[(0, 1, 2.5)], toll=3, toll_weight=0.1), method=method).skims()
    assert [skims[name].loc[0, 2] for name in ("cost", "time", "distance", "toll")] == pytest.approx(
        [5.1, 4.5, 4, 6]
    )
    assert skims["distance"].loc[2, 0] == math.inf and skims["time"].loc[0, 0] == 0


@pytest.mark.parametrize(
    ("solved_with", "claimed_for", "complaint"),
    [
        ({}, {"turns": [(0, 1, math.inf)]}, "turn that is banned"),
        ({}, {"turns": [(0, 1, 1)]}, "objective"),
        ({"turns": [(0, 1, 9)]}, {"turns": [(0, 1, 1)]}, "not proven|relative gap"),
        ({}, {"banned": [1]}, "link that is banned"),
    ],
)
def test_verify_finds_false_turns_and_bans(solved_with, claimed_for, complaint):
    claim = solved(round_the_block(**solved_with))
    claim.problem = round_the_block(**claimed_for)
    with pytest.raises(sf.VerificationError, match=complaint):
        claim.verify()


@pytest.mark.parametrize("method", [*EXACT, "frank-wolfe", "piecewise"])
def test_links_and_turns_banned_or_tolled_by_class(method):
    classes = {
        name: sf.Vehicle(share=share) for name, share in {"car": 0.5, "van": 0.3, "truck": 0.2}.items()
    }
    problem = round_the_block(classes=classes, turns={"truck": [(0, 1, math.inf)]})
    assert solved(problem, method=method).class_flow["truck"].tolist() == [1] * 5
    three = sf.Traffic(
        [0, 0, 0], [1, 1, 1], sf.costs.BPR([1, 2, 3], 10, 0), [0], [1], [10],
        classes=classes, toll_weight=1, class_toll={"van": [9, 0, 0]}, banned={"truck": [0, 1]},
    )  # fmt: skip
    assert solved(three, method=method).flow.tolist() == [5, 3, 2]
    cut_off = sf.solve(three.replace(banned={"van": [0, 1, 2]}), method=method)
    assert cut_off.status == "infeasible" and cut_off.verify()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"turns": [(0, 3, 1)]}, "do not meet"),
        ({"turns": [(0, 1, -1)]}, "at least 0"),
        ({"turns": [(0, 1, 1), (0, 1, 2)]}, "twice"),
        ({"turns": [0, 1]}, "rows of three"),
        ({"banned": [7]}, "links are 0..4"),
        ({"banned": {"bus": [0]}}, "class 'bus'"),
        ({"preload": -1}, "preload"),
        ({"zone_nodes": {3: [4]}}, "has links"),
    ],
)
def test_bad_arguments(changes, cause):
    with pytest.raises(sf.InputError, match=cause):
        round_the_block(**changes)


def test_select_link_for_several_links(monkeypatch):
    """The users of either of two links, and those of both, add up to the users of each. No method changes them."""
    monkeypatch.setattr(unfold, "PIECE", 8)
    solutions = [solved(city(5, 5, 8, load=0.7), method=method) for method in EXACT]
    links = list(max(solutions[0].decompose(), key=lambda route: len(route.arcs)).arcs[1:3])
    for solution in solutions:
        either, both = (solution.select_link(links, every=every) for every in (False, True))
        assert either[0]["flow"].sum() + both[0]["flow"].sum() == pytest.approx(solution.flow[links].sum())
        assert either[1] + both[1] == pytest.approx(sum(solution.select_link(link)[1] for link in links))
        assert both[1].any() and both[1] == pytest.approx(
            solutions[0].select_link(links, every=True)[1], abs=1e-3
        )


@pytest.mark.parametrize("method", EXACT)
def test_interacting_times_against_a_linear_solve(method):
    """The moves of diagonalisation would circle here for ever, if they were not damped."""
    effect, free = np.array([[1, 1.5, 0], [0, 1, 1.5], [1.5, 0, 1]]), np.array([1.0, 2, 3])
    time = sf.costs.Interacting(lambda x, link, flow: free[link] + (effect @ flow - flow)[link] + x)
    solution = solved(sf.Traffic([0] * 3, [1] * 3, time, [0], [1], [30]), method=method, gap=1e-8)
    expected = np.linalg.solve(np.block([[effect, -np.ones((3, 1))], [np.ones(3), 0]]), np.append(-free, 30))
    assert solution.flow == pytest.approx(expected[:3], abs=1e-4) and solution.lower_bound == -math.inf


def test_give_way_by_its_formula_and_a_failure_to_converge():
    def difference(v):
        return (
            1
            + 5 * math.log(1 + math.exp(0.8 * (v / 800 + (1500 - v) / 1000 - 1)))
            - 6 * (1 + 0.1 * ((1500 - v) / 1000) ** 1.5)
        )

    problem = sf.Traffic(
        [0, 0], [1, 1], sf.costs.GiveWay([1, 6], 500, [0, 1], 400, hours=2), [0], [1], [1500]
    )
    assert solved(problem).flow[0] == pytest.approx(optimize.brentq(difference, 0, 1500), 1e-6)
    assert [each.name for each in sf.methods(problem)] == EXACT
    with pytest.raises(sf.InputError, match="no system optimum"):
        problem.replace(objective="system")
    jump = sf.costs.Interacting(lambda x, link, flow: np.where(link == 0, 1 + 9.0 * (flow[1] < 600), 5.0))
    for method in EXACT:
        stalled = sf.solve(problem.replace(time=jump), method=method)
        assert stalled.status == "limit" and stalled.verify()


@needs_data
@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("name", "hours", "capacity", "total"),
    [("Winnipeg", 7, 400, 1.012941e8), ("Terrassa", 5, 4000, 1.532981e9)],
)
def test_the_public_asymmetric_cities(name, hours, capacity, total, method):
    problem = sf.read(
        *(DATA / "traffic").glob(f"{name}-Asym*"),
        function="give-way",
        hours=hours,
        give_way_capacity=capacity,
    )
    assert solved(problem, method=method, gap=1e-7).total_time == pytest.approx(total, 1e-5)


def test_stored_bushes_of_format_2_open_and_damaged_ones_are_refused(tmp_path):
    folder = ROOT / "tests" / "stored"
    problem = sf.read(folder / "roads-1.json")
    assert (
        problem.turns and problem.zone_nodes and sf.read_solution(folder / "bushes-2.json", problem).verify()
    )
    record = json.loads((folder / "bushes-2.json").read_text())
    for name, other in ("side", "tree"), ("tree", "side"), ("flow", "first"), ("first", "flow"):
        damaged = record["more"]["bushes"] | {name: record["more"]["bushes"][other]}
        (tmp_path / "s.json").write_text(json.dumps(record | {"more": record["more"] | {"bushes": damaged}}))
        with pytest.raises((sf.InputError, sf.VerificationError)):
            sf.read_solution(tmp_path / "s.json", problem).verify()


def test_a_limit_that_leaves_no_time_for_the_gap_keeps_the_flows(monkeypatch):
    def run_out(control, _):
        control.deadline = 0.0

    monkeypatch.setattr(Control, "inner", lambda control: control)
    monkeypatch.setattr(Control, "tell", run_out)
    solution = sf.solve(round_the_block(), method="bushes")
    assert solution.status == "limit" and solution.gap == math.inf
    assert solution.flow.tolist() == [5, 5, 0, 0, 0] and solution.verify()


def test_running_out_of_memory_says_what_to_change(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(traffic_solve, "lay_roads", fail)
    for method, advice in ("projection", "method='bushes'"), ("bushes", "more machines"):
        with pytest.raises(MemoryError, match=advice):
            sf.solve(round_the_block(), method=method)


@pytest.mark.parametrize("threads", [2, 7])
def test_shares_of_the_origins_reach_the_same_optimum(threads):
    problem = city(9, 9, 30, load=0.7)
    assert solved(problem, method="bushes", threads=threads, gap=1e-7).objective == pytest.approx(
        solved(problem).objective, 1e-7
    )


def test_routes_stay_on_their_workers_and_a_lost_share_is_rebuilt(cluster, monkeypatch):
    problem = city(12, 12, 100, load=0.6)
    expected = solved(problem).objective
    cluster.add_workers(2)
    solution = solved(problem, client=cluster.client, gap=1e-7)
    between = solution.tasks.iloc[2:-2]  # the first tasks bring the demands, and the last fetch the routes
    assert solution.stats.method == "bushes" and between.groupby("worker")["commodities"].max().tolist() == [
        50,
        50,
    ]
    assert between[["bytes_sent", "bytes_received"]].max(axis=None) < 8 * problem.n_arcs + 1000
    monkeypatch.setattr(
        Control, "tell", lambda _, text: text.startswith("round 2") and cluster.workers[0].kill()
    )
    survivor = solved(problem, client=cluster.client, gap=1e-7)
    assert cluster.workers[0].poll() is not None
    assert [solution.objective, survivor.objective] == pytest.approx([expected] * 2, 1e-7)


@pytest.mark.parametrize("has_connectors", [True, False])
def test_bushes_with_links_that_take_no_time_both_ways(has_connectors):
    for seed in range(6):
        rng, grid = np.random.default_rng(seed), np.arange(64).reshape(8, 8)
        one, other = (
            np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()],
            np.r_[grid[1:].ravel(), grid[:, 1:].ravel()],
        )
        free, (origin, destination) = rng.uniform(0.5, 5, len(one)), rng.integers(0, 64, (2, 128))
        if has_connectors:
            one, other = np.r_[one, 64 + np.arange(32) // 2], np.r_[other, rng.integers(0, 64, 32)]
            free, origin, destination = np.r_[free, np.zeros(32)], 64 + origin % 16, 64 + destination % 16
        else:
            free *= rng.random(len(free)) >= 0.1
        time = sf.costs.BPR(np.tile(free, 2), rng.uniform(50, 200, 2 * len(one)))
        town = sf.Traffic(
            np.r_[one, other], np.r_[other, one], time, origin, destination, rng.uniform(0, 100, 128)
        )
        solution = sf.solve(town, method="bushes", gap=1e-8)
        assert solution.status == "optimal" and solution.verify()
        assert solution.objective == pytest.approx(sf.solve(town, method="projection").objective, rel=1e-7)
