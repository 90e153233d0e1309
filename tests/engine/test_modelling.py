"""Rules on a network, against a linear program that states them directly; and paths and pictures."""

import collections
import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linprog

import spanflow as sf
from spanflow._model.network import view_of
from spanflow.generators import netgen
from support import EXAMPLE, ROOT, random_network


def ruled_network(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = 6, 16
    gain = rng.choice([1, 1, 0.8], arcs) if seed % 3 == 0 else np.ones(arcs)
    two_way = (rng.random(arcs) < 0.3) & (gain == 1)
    deliver_most = seed % 2 == 1
    return sf.Network(
        *rng.integers(0, nodes, (2, arcs)),
        rng.integers(0, 9, arcs) + (seed % 5 == 0) * rng.random(arcs),
        sf.Between([0, 0, 0, 0, -5, -4], [6, 6, 0, 0, -2 * (seed % 4 != 1), -1 * (seed % 4 != 1)]),
        upper=rng.integers(1, 7, arcs),
        lower=np.where((rng.random(arcs) < 0.2) & ~two_way, -2, 0),
        gain=gain,
        labels="abcdef",
        through=rng.choice([2, 4, 6, math.inf], nodes),
        two_way=two_way,
        groups={
            "plants": sf.Group(["a", "b"], high=rng.integers(2, 9)),
            "towns": sf.Group(["e", "f"], low=-6),
        },
        deliver_most=deliver_most,
    )


def stated_directly(network):
    """Variables: forward flow, backward flow, and each node's net outflow."""
    n, m = network.n_nodes, network.n_arcs
    two_way = np.zeros(m, bool) if network.two_way is None else network.two_way
    at_tail, at_head = np.eye(n)[:, network.tail], np.eye(n)[:, network.head] * network.gain
    balance = np.hstack([at_tail - at_head, at_head - at_tail, -np.eye(n)])
    passing = np.hstack([at_head, at_tail, np.diag(network.supply.high > 0)])
    totals = np.hstack([np.zeros((2, 2 * m)), [[1, 1, 0, 0, 0, 0], [0, 0, 0, 0, -1, -1]]])
    rows = {
        "A_ub": np.vstack([passing, totals]),
        "b_ub": [*np.minimum(network.through, 1e6), network.groups["plants"].high, 6],
    }
    backward = np.where(two_way, network.upper, -network.lower)
    bounds = [
        *((0, top) for top in (*network.upper, *backward)),
        *zip(*view_of(network).given_range, strict=True),
    ]
    rows |= {"A_eq": balance, "b_eq": np.zeros(n), "bounds": bounds}
    if network.deliver_most:
        most = linprog(-totals[1], **rows)
        if most.status:
            return None
        rows |= {"A_eq": np.vstack([balance, totals[1]]), "b_eq": [*np.zeros(n), -most.fun]}
    return linprog(
        np.concatenate([network.cost, np.where(two_way, 1, -1) * network.cost, np.zeros(n)]), **rows
    ).fun


def test_rules_agree_with_a_linear_program(tmp_path):
    seen = collections.Counter()
    for seed in range(400):
        network = ruled_network(seed)
        solution, expected = sf.solve(network), stated_directly(network)
        seen[solution.status] += solution.verify()
        if expected is None:
            assert solution.status == "infeasible" and max(solution.certificate.nodes, default=0) < 6
        else:
            assert solution.objective == pytest.approx(expected, abs=1e-6)
            assert (
                solution.flow.shape == solution.reduced_cost.shape == (16,)
                and len(solution.to_frames()[1]) == 6
            )
        if seed % 7 == 0:
            sf.write(solution, tmp_path / "a.json")
            assert sf.read_solution(tmp_path / "a.json", network).verify()
            assert pickle.loads(pickle.dumps(solution)).verify()
            assert sf.solve(network, max_pivots=3).verify()
    assert min(seen["optimal"], seen["infeasible"]) > 50


def chain(**rules):
    return sf.Network([0, 1], [1, 2], 1, [5, 0, -5], labels=["well", "pump", "town"], **rules)


def test_messages_speak_of_the_users_model():
    assert "within the bounds of the flow through pump" in sf.solve(chain(through={"pump": 3})).message
    most = sf.solve(chain(through={"pump": 3}, deliver_most=True))
    assert (most.delivered, most.objective, most.flow.tolist()) == (3, 6, [3, 3])
    ranged = chain(groups={"wells": sf.Group(["well"], high=4)}).replace(
        supply=sf.Between([0, 0, -5], [9, 0, -5])
    )
    assert "wells" in sf.solve(ranged).message or "supply 4 in all and demand 5" in sf.solve(ranged).message
    assert sf.solve(chain(two_way=True).replace(supply=[-5, 0, 5])).flow.tolist() == [-5, -5]


def test_a_tampered_answer_is_rejected():
    solution = sf.solve(chain(through=9))
    solution.flow[0] += 1
    with pytest.raises(sf.VerificationError, match="flow"):
        solution.verify()


def test_the_released_format_with_parts_still_opens():
    stored = sf.read_solution(ROOT / "tests" / "stored" / "rules-1.json", ruled_network(1))
    assert stored.verify() and stored.objective == pytest.approx(stated_directly(ruled_network(1)))


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"through": {"lake": 1}}, "no node 'lake'"),
        ({"through": -1}, "negative"),
        ({"two_way": True, "lower": 1}, "cannot have a lower bound"),
        ({"groups": {1: sf.Group(["well"]), 2: sf.Group(["well"])}}, "well is in two groups"),
    ],
)
def test_bad_rules(rules, cause):
    with pytest.raises(sf.InputError, match=cause):
        chain(**rules)


@pytest.mark.parametrize("gains", [None, "near-1", "unit-cycles"])
def test_paths_and_cycles_add_up_to_the_flow(gains):
    kinds = collections.Counter()
    for seed in range(300):
        network = random_network(seed, seed % 2, gains=gains)
        solution = sf.solve(network)
        if solution.status != "optimal":
            continue
        routes, total = solution.decompose(), np.zeros(network.n_arcs)
        for route in routes:
            amount = route.amount
            for arc, start in zip(route.arcs, route.nodes, strict=False):
                forward = solution.flow[arc] > 0
                assert start == (network.tail if forward else network.head)[arc] and amount > 0
                total[arc] += amount if forward else -amount / network.gain[arc]
                amount *= network.gain[arc] if forward else 1 / network.gain[arc]
            assert route.is_cycle == (route.nodes[0] == route.nodes[-1]) and route.delivered == pytest.approx(
                amount
            )
            kinds[route.is_cycle] += 1
        assert total == pytest.approx(solution.flow, rel=1e-9, abs=1e-9)
        assert sum(route.cost for route in routes) == pytest.approx(solution.objective, rel=1e-9, abs=1e-7)
    assert min(kinds[True], kinds[False]) > 50


def test_pictures():
    large = netgen("netgen-8-12a")
    problems = [
        sf.read(EXAMPLE),
        large,
        large.replace(supply=50 * large.supply),
        chain(upper=3),
        sf.Network([], [], [], []),
    ]
    for problem in [*problems, *map(random_network, range(8)), chain().replace(labels=["$^$", "<", "_"])]:
        solution, figure = sf.solve(problem), Figure()
        axes = solution.plot(ax=figure.add_subplot())
        figure.draw_without_rendering()
        assert solution.message[:20] in axes.get_title() and len(axes.texts) < 200
    axes = sf.solve(chain()).plot(ax=Figure().add_subplot(), positions={"well": (0, 0), "town": (4, 2)})
    assert axes.collections[0].get_offsets()[1].tolist() == pytest.approx([2, 1])


def test_the_routes_add_up_to_the_objective_with_costs_at_the_nodes():
    solved = 0
    for seed in range(300):
        rng, network = (
            np.random.default_rng(seed),
            random_network(seed, seed % 2 == 1, gains=[None, "near-1"][seed % 3 == 0]),
        )
        is_stock = (network.lower >= 0) & (rng.random(network.n_arcs) < 0.2)
        solution = sf.solve(
            network.replace(node_cost=rng.integers(0, 9, network.n_nodes), holds_stock=is_stock)
        )
        if solution.status == "optimal":
            assert sum(route.cost for route in solution.decompose()) == pytest.approx(
                solution.objective, abs=1e-6
            ), seed
            solved += 1
    assert solved > 100
