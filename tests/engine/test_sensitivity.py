"""Every saving, range and curve is compared with solving again."""

import math
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow.generators import netgen
from support import ROOT, random_network


def ruled_network(seed, deliver_most=False):
    """Feasible as a rule, and with few different numbers, so that ties abound."""
    rng = np.random.default_rng(seed)
    base = random_network(seed, most_nodes=7)
    nodes, arcs = base.n_nodes, base.n_arcs
    cost = np.round(base.cost / 2)
    rules = {
        "through": np.where(rng.random(nodes) < 0.4, rng.integers(2, 12, nodes), math.inf),
        "node_cost": rng.integers(0, 3, nodes) * (rng.random(nodes) < 0.4),
        "two_way": (rng.random(arcs) < 0.3) & (cost >= 0) & (base.lower == 0),
    }
    low, high = supply_range(base)
    low, high = low - rng.choice([0, 0, 1, 3], nodes), high + rng.choice([0, 0, 1, 3], nodes)
    members = np.flatnonzero((rng.random(nodes) < 0.6) & ((low >= 0) | (not deliver_most)))
    total = np.clip(0, low, high)[members].sum()
    rules["groups"] = {
        "g": sf.Group(members.tolist(), low=total - rng.integers(3), high=total + rng.integers(3))
    }
    rules = {name: value for name, value in rules.items() if rng.random() < 0.6}
    supply = sf.Between(low, high) if rng.random() < 0.7 or "groups" in rules else base.supply
    return base.replace(cost=cost, supply=supply, deliver_most=deliver_most, **rules)


def supply_range(network):
    supply = network.supply
    ends = (supply.low, supply.high) if isinstance(supply, sf.Between) else (supply, supply)
    return [np.array(each, float) for each in ends]


def limits(network):
    """Each as (kind, index, value, how far it can be eased, a function of the easing)."""

    def moved(values, place, step):
        return np.where(np.arange(len(values)) == place, values + step, values)

    low, high = supply_range(network)
    if network.deliver_most:
        low, high = np.where(low == high, [np.minimum(low, 0), np.maximum(high, 0)], [low, high])
    for arc in range(network.n_arcs):
        lower, upper = network.lower[arc], network.upper[arc]
        has_rules = network.through is not None or network.node_cost is not None
        reach = -upper if upper < 0 and has_rules else math.inf
        yield "capacity", arc, upper, reach, lambda t, a=arc: {"upper": moved(network.upper, a, t)}
        if lower:
            reach = lower if lower > 0 else math.inf
            yield "lower bound", arc, lower, reach, lambda t, a=arc: {"lower": moved(network.lower, a, -t)}
    for node in range(network.n_nodes):
        if network.through is not None:
            value = network.through[node]
            yield (
                "throughput",
                node,
                value,
                math.inf,
                lambda t, v=node: {"through": moved(network.through, v, t)},
            )
        if low[node] < high[node] and high[node]:
            kind, reach = ("max supply", math.inf) if high[node] > 0 else ("min demand", -high[node])
            yield (
                kind,
                node,
                abs(high[node]),
                reach,
                lambda t, v=node: {"supply": sf.Between(low, moved(high, v, t))},
            )
        if low[node] < high[node] and low[node]:
            kind, reach = ("min supply", low[node]) if low[node] > 0 else ("max demand", math.inf)
            yield (
                kind,
                node,
                abs(low[node]),
                reach,
                lambda t, v=node: {"supply": sf.Between(moved(low, v, -t), high)},
            )
    for g in network.groups.values():
        yield (
            "group",
            0,
            g.high,
            math.inf,
            lambda t, g=g: {"groups": {"g": sf.Group(g.nodes, low=g.low, high=g.high + t)}},
        )
        yield (
            "group",
            0,
            g.low,
            math.inf,
            lambda t, g=g: {"groups": {"g": sf.Group(g.nodes, low=g.low - t, high=g.high)}},
        )


def worth(solution):
    return solution.objective - (1000 * solution.delivered if solution.problem.deliver_most else 0)


def check_bottlenecks(network, step):
    solution = sf.solve(network)
    if solution.status != "optimal":
        return 0
    rows = solution.bottlenecks(None).to_dict("records")
    found = len(rows)
    for kind, index, value, reach, eased in limits(network):
        if math.isinf(value):
            continue

        def saved(easing, eased=eased):
            return worth(solution) - worth(sf.solve(network.replace(**eased(easing))))

        if saved(min(step, reach)) < 1e-9:
            continue
        (row,) = [
            each for each in rows if (each["kind"], each["index"], each["limit"]) == (kind, index, value)
        ]
        rows.remove(row)
        rate, far = row["saves"] + 1000 * row.get("delivers", 0), min(row["up_to"], 500)
        assert far > 0 and saved(far) == pytest.approx(rate * far, rel=1e-6)
        if far < min(reach, 500):
            beyond = min(far + 1, reach)
            assert saved(beyond) < rate * beyond - 1e-9
    assert not rows
    return found


@pytest.mark.parametrize("deliver_most", [False, True])
def test_savings_are_those_of_solving_again(deliver_most):
    assert sum(check_bottlenecks(ruled_network(seed, deliver_most), 1) for seed in range(250)) > 100


def test_savings_with_floats_and_with_gains():
    networks = [ruled_network(seed) for seed in range(100)]
    assert sum(check_bottlenecks(each.replace(cost=each.cost * 0.1), 1) for each in networks) > 30
    assert sum(check_bottlenecks(random_network(seed, gains="degenerate"), 1e-3) for seed in range(100)) > 30


def test_a_reduced_cost_is_not_a_saving():
    solution = sf.solve(sf.read(ROOT / "examples" / "arcs.csv", ROOT / "examples" / "nodes.csv"))
    assert solution.flow[3] == 40 and "Cardiff -> Luton" not in solution.bottlenecks(None)["name"].tolist()


def test_the_top_is_the_start_of_the_whole_list():
    solution = sf.solve(netgen("standard-123"))
    whole = solution.bottlenecks(None)
    assert len(whole) > 5 and whole["saves"].is_monotonic_decreasing
    assert solution.bottlenecks(5).equals(whole[:5]) and solution.bottlenecks(0).empty


def test_side_rows_and_shared_capacities():
    net = sf.Network([0, 0, 0], [1, 1, 1], [1, 2, 5], [10, -10], upper=[8, 3, 20])
    table = sf.solve(sf.SideConstrained(net, LinearConstraint([[2, 0, 0]], ub=8))).bottlenecks()
    assert table["kind"].tolist() == ["capacity", "side row"]
    assert table[["saves", "up_to"]].to_numpy() == pytest.approx(np.array([[3, 3], [2, 6]]))
    problem = sf.Multicommodity([0, 1, 0], [1, 2, 2], [1, 1, 7], [4, 4, 20], [0], [2], [10])
    assert sf.solve(problem).bottlenecks().empty  # each of the two is in the other's way
    problem = sf.Multicommodity([0, 1, 0], [1, 2, 2], [1, 1, 7], [4, 6, 20], [0], [2], [10])
    assert sf.solve(problem).bottlenecks()[["index", "saves", "up_to"]].to_numpy() == pytest.approx(
        np.array([[0, 5, 2]])
    )


def test_special_problems_and_those_without_an_offer():
    assert sf.max_flow([0, 1], [1, 2], [2, 5], 0, 2).bottlenecks()[
        ["index", "saves", "up_to"]
    ].values.tolist() == [[0, 1, 3]]
    ranges = sf.assignment([[9, 2], [6, 3]], maximize=True).cost_range([0])
    assert ranges[["low", "high"]].values.tolist() == [[5, math.inf]]
    net = sf.Network([0], [1], [1], [1, -1])
    with pytest.raises(sf.InputError, match="not offered"):
        sf.solve(sf.ConvexNetwork(net, sf.costs.Quadratic(1))).bottlenecks()
    with pytest.raises(sf.InputError, match="not offered for a network with gains"):
        sf.solve(net.replace(gain=0.5, supply=[2, -1])).cost_range()


def test_the_least_easing_is_enough_and_none_of_it_is_spare():
    seen = 0
    for seed in range(400):
        network = ruled_network(seed)
        if (solution := sf.solve(network)).status != "infeasible":
            continue
        rows = solution.bottlenecks().to_dict("records")
        if any(row["kind"] in ("supply", "demand", "group") for row in rows):
            continue

        def eased_by(amounts, network=network, rows=rows):
            for row, amount in zip(rows, amounts, strict=True):
                (eased,) = [each[4] for each in limits(network) if each[:2] == (row["kind"], row["index"])]
                network = network.replace(**eased(amount))
            return sf.solve(network).status

        amounts, seen = np.array([row["up_to"] for row in rows]), seen + 1
        assert eased_by(amounts) != "infeasible"
        assert all(eased_by(amounts - less) == "infeasible" for less in np.eye(len(rows)))
    assert seen > 30


def test_the_least_easing_of_other_kinds():
    def told(problem):
        return sf.solve(problem).bottlenecks()[["kind", "index", "up_to"]].values.tolist()

    net = sf.Network([0, 1], [1, 2], [1, 1], [10, 0, -10], upper=[7, 12])
    assert told(net) == [["capacity", 0, 3]]
    assert told(net.replace(supply=[5, 0, -7])) == [["demand", 2, 2]]
    assert told(sf.SideConstrained(net.replace(upper=None), LinearConstraint([[1, 1]], ub=19))) == [
        ["side row", 0, 1]
    ]
    assert told(sf.Multicommodity([0, 1], [1, 2], [1, 1], [math.inf, 7], [0, 1], [2, 2], [4, 5])) == [
        ["capacity", 1, 2]
    ]


@pytest.mark.parametrize("deliver_most", [False, True])
def test_the_flow_is_optimal_to_each_end_of_a_range_and_no_further(deliver_most):
    ends = 0
    for seed in range(120):
        network = ruled_network(seed, deliver_most)
        if (solution := sf.solve(network)).status != "optimal":
            continue

        def stays(arc, cost, network=network, solution=solution):
            again = sf.solve(
                network.replace(cost=np.where(np.arange(network.n_arcs) == arc, cost, network.cost))
            )
            is_two_way = network.two_way is not None and network.two_way[arc]
            flow = abs(solution.flow[arc]) if is_two_way else solution.flow[arc]
            return (
                again.status == "optimal"
                and again.objective == solution.objective + (cost - network.cost[arc]) * flow
            )

        for arc, row in solution.cost_range().iterrows():
            for end, step in (row["low"], -1), (row["high"], 1):
                assert stays(arc, np.clip(end, -500, 500))
                if math.isfinite(end) and not (
                    end == 0 and step < 0 and network.two_way is not None and network.two_way[arc]
                ):
                    assert not stays(arc, end + step)
                    ends += 1
    assert ends > 200


def test_the_cost_of_more_demand():
    finite = 0
    for seed in range(200):
        network = ruled_network(seed)
        if (solution := sf.solve(network)).status != "optimal":
            continue
        low, high = supply_range(network)
        for source in [None] + [0] * np.array_equal(low, high) * (not network.groups):
            for node, cost in enumerate(solution.demand_cost(source)["demand_cost"]):
                step = np.eye(network.n_nodes)[node] - (
                    0 if source is None else np.eye(network.n_nodes)[source]
                )
                again = sf.solve(network.replace(supply=sf.Between(low - step, high - step)))
                assert cost == (
                    again.objective - solution.objective if again.status == "optimal" else math.inf
                )
                finite += math.isfinite(cost)
    assert finite > 200


@pytest.mark.parametrize("moves", ["costs", "bounds"])
@pytest.mark.parametrize("kind", ["rules", "deliver_most", "gains"])
def test_a_sweep_agrees_with_solving_again(moves, kind):
    bends = edges = 0
    for seed in range(70):
        rng = np.random.default_rng(seed)
        first = (
            random_network(seed, gains="degenerate")
            if kind == "gains"
            else ruled_network(seed, kind == "deliver_most")
        )
        low, high = supply_range(first)
        cost, room = (
            rng.integers(0 if kind != "gains" else -4, 7, first.n_arcs),
            rng.integers(-3, 5, first.n_arcs),
        )
        room, shift = np.maximum(room, first.lower - first.upper), rng.integers(-3, 4, first.n_nodes)
        shift = (shift - np.roll(shift, 1)) * (kind != "deliver_most")

        def at(share, first=first, cost=cost, room=room, low=low, high=high, shift=shift):
            if moves == "costs":
                return first.replace(cost=first.cost + share * (cost - first.cost))
            supply = sf.Between(low + share * shift, high + share * shift)
            return first.replace(upper=np.maximum(first.upper + share * room, first.lower), supply=supply)

        with warnings.catch_warnings(action="ignore", category=UserWarning):
            curve = sf.sweep(at(0), at(1))
        shares, objectives = curve["share"].to_numpy(), curve["objective"].to_numpy()
        for share in [
            *np.linspace(0, 1, 9),
            *(shares[1:] + shares[:-1]) / 2,
            *shares[1:-1],
            *shares - 1e-4,
            *shares + 1e-4,
        ]:
            if not 0 <= share <= 1 or (len(shares) and 0 < np.abs(shares[[0, -1]] - share).min() < 1e-9):
                continue
            again = sf.solve(at(share))
            assert (again.status == "optimal") == bool(len(shares) and shares[0] <= share <= shares[-1])
            if again.status == "optimal":
                assert again.objective == pytest.approx(np.interp(share, shares, objectives), abs=1e-7)
        slopes = np.diff(objectives) / np.diff(shares)
        assert (np.abs(np.diff(slopes)) > 1e-7).all()
        bends, edges = bends + max(len(shares) - 2, 0), edges + (curve["note"] != "").sum()
    assert bends > 3 and (edges or moves == "costs" or kind == "deliver_most")


def test_a_sweep_says_where_it_ends_and_plots():
    net = sf.Network([0, 0], [1, 1], [1, 3], [0, 0], upper=[2, 4])
    curve = sf.sweep(net, net.replace(supply=[8, -8]))
    assert curve.values.tolist() == [[0, 0, ""], [0.25, 2, ""], [0.75, 14, "infeasible beyond"]]
    assert [text.get_text() for text in curve.plot().texts] == ["infeasible"]
    with pytest.raises(sf.InputError, match="one of those at a time"):
        sf.sweep(net, net.replace(cost=2, upper=5))


def test_a_sweep_of_whole_supplies_meets_every_optimum_on_the_way():
    for seed in range(120):
        rng, nodes = np.random.default_rng(seed), 3 + seed % 10
        (tail, head), flow = rng.integers(0, nodes, (2, 2 * nodes)), rng.integers(0, 5, 2 * nodes)
        supply = (np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)).astype(int)
        one = sf.Network(
            tail, head, rng.integers(1, 9, 2 * nodes), supply, upper=flow + rng.integers(0, 3, 2 * nodes)
        )
        other = one.replace(supply=-supply * (1 + seed % 3) if seed % 2 else rng.permutation(supply))
        curve = sf.sweep(one, other)
        for eighths in range(9):
            mixed = (8 - eighths) * one.supply + eighths * other.supply
            exact = sf.solve(one.replace(supply=mixed, upper=8 * one.upper))
            is_covered = curve.share.min() - 1e-9 <= eighths / 8 <= curve.share.max() + 1e-9
            assert is_covered == (exact.status == "optimal"), seed
            if is_covered:
                assert np.interp(eighths / 8, curve.share, curve.objective) == pytest.approx(
                    exact.objective / 8, abs=1e-7
                )


def test_bottlenecks_in_tenths_are_those_in_whole_numbers():
    for seed in range(150):
        whole = random_network(seed, most_nodes=8)
        whole = whole.replace(cost=whole.cost % 3)
        if isinstance(whole.supply, sf.Between) or sf.solve(whole).status != "optimal":
            continue
        tenths = whole.replace(
            **{name: 0.1 * getattr(whole, name) for name in ("cost", "supply", "lower", "upper")}
        )
        one, other = (
            sf.solve(each).bottlenecks(None).sort_values(["kind", "index"]) for each in (whole, tenths)
        )
        assert np.allclose(0.1 * one.up_to.to_numpy(float), other.up_to.to_numpy(float)), seed


def test_a_saving_in_floats_holds_over_all_tied_paths():
    tail = [0, 3, 2, 1, 1, 3, 0, 1, 5, 3, 4, 5, 1, 4, 4, 2, 6, 0, 5, 2, 5, 4]
    head = [2, 2, 5, 5, 1, 6, 1, 2, 6, 4, 5, 2, 0, 3, 1, 4, 3, 5, 5, 0, 1, 1]
    cost = np.array([2, 2, 2, 1, 1, 0, 1, 2, 2, 2, 0, 2, 1, 1, 2, 2, 1, 0, 1, 0, 2, 0])
    lower = np.array([0, 0, 0, 0, 0, 0, 2, 0, 1, -1, 0, 0, 0, -1, 0, -1, -2, 0, 0, -1, 0, 0])
    upper = np.array([3, 5, 3, 4, np.inf, 2, 3, 2, 2, 1, 0, 1, 0, 2, 1, 1, 1, 0, 2, 4, 1, 4])
    supply = np.array([3, -3, -3, 4, 2, -1, -2])
    found = sf.solve(sf.Network(tail, head, cost / 10, supply * 0.1, lower=lower * 0.1, upper=upper * 0.1))
    assert found.bottlenecks(None).sort_values(["kind", "index"]).up_to.tolist() == pytest.approx(
        [0.2, 0.2, 0.1, 0.2, 0.3]
    )
