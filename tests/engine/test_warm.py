"""A warm solve must give what a cold one gives."""

import collections
import pickle

import numpy as np
import pytest

import spanflow as sf
from spanflow._methods.resolver import Resolver
from spanflow._model.network import view_of
from spanflow._runtime.control import Control
from spanflow._solve.chain import solve_inner
from spanflow.generators import netgen, netgen_gains
from spanflow.harness._random import GAINS
from support import EXAMPLE, random_network


def edited(network, base, rng, floats):
    """One argument changes in a few places, or goes back to what it was."""
    name = rng.choice(["cost", "cost", "upper", "lower", "supply", "gain", "all"])
    chosen = rng.random(network.n_arcs) < 0.25
    noise = rng.integers(-4, 5, network.n_arcs) * (rng.random() if floats else 1)
    if name == "cost":
        return network.replace(cost=network.cost + noise * chosen)
    if name == "upper":
        upper = np.where(noise > 3, np.inf, np.maximum(network.lower, 0) + np.abs(noise))
        return network.replace(upper=np.where(chosen, upper, network.upper))
    if name == "lower":
        lower = np.where(noise < -3, -np.inf, np.minimum(network.upper, noise))
        return network.replace(lower=np.where(chosen, lower, network.lower))
    if name == "supply":
        low, high = view_of(base).given_range
        shift = np.diff(rng.integers(0, 3, network.n_nodes), prepend=0)
        shift[0] -= shift.sum()
        return network.replace(
            supply=sf.Between(low + shift, high + shift + rng.integers(0, 2, len(low)) * rng.integers(2))
        )
    if name == "gain" and view_of(base).gain is not None:
        return network.replace(
            gain=np.where(chosen, GAINS["degenerate"](rng, len(chosen)), network.gain)
            if rng.random() < 0.8
            else 1
        )
    return base


@pytest.mark.parametrize("gains", [None, "near-1", "degenerate"])
@pytest.mark.parametrize("floats", [False, True])
def test_warm_equals_cold_over_sequences_of_edits(gains, floats):
    moves = collections.Counter()
    for seed in range(100):
        rng, base = np.random.default_rng(seed), random_network(seed, floats, 12 if seed % 8 else 150, gains)
        last = sf.solve(base, max_pivots=None if seed % 5 else 2)
        for turn in range(12):
            network = edited(last.problem, base, rng, floats)
            warm, cold = (
                sf.solve(network, start=pickle.loads(pickle.dumps(last)) if turn % 4 == 0 else last),
                sf.solve(network),
            )
            assert warm.verify() and warm.status == cold.status
            if warm.status == "optimal":
                assert warm.objective == pytest.approx(
                    cold.objective, rel=0 if view_of(network).exact else 1e-8, abs=1e-8
                )
            moves[last.status, warm.status] += 1
            last = warm
    for other in "infeasible", "unbounded":
        assert moves["optimal", other] and moves[other, "optimal"]


@pytest.mark.parametrize("name", ["cost", "upper", "supply"])
@pytest.mark.parametrize(
    "base", [netgen("netgen-8-12a"), netgen("netgen-sr-12a"), netgen_gains("netgen-8-12a")], ids=repr
)
def test_the_basis_is_reused_and_stays_usable(base, name):
    first = sf.solve(base)
    used = np.flatnonzero(first.flow)[::100]
    if name == "supply":
        shift = np.bincount(base.tail[used], minlength=base.n_nodes) - np.bincount(
            base.head[used], minlength=base.n_nodes
        )
        changed = base.replace(supply=sf.Between(view_of(base).low - shift, view_of(base).high - shift))
    else:
        values = getattr(base, name).copy()
        values[used] = np.maximum(values[used] * 9 // 10, 1)
        changed = base.replace(**{name: values})
    cold, warm, again = sf.solve(changed), sf.solve(changed, start=first), sf.solve(changed, start=first)
    assert warm.verify() and warm.objective == pytest.approx(cold.objective, rel=1e-10)
    assert warm.stats.pivots == again.stats.pivots < cold.stats.pivots / 3
    assert first.verify() and sf.solve(base, start=first).objective == pytest.approx(
        first.objective, rel=1e-12
    )


def test_costs_that_outgrow_32_bits_and_become_floats():
    network = netgen("standard-1")
    last = sf.solve(network)
    for factor in 10**6, 2**48, 0.1, 1:
        changed = network.replace(cost=network.cost[::-1] * factor)
        last = sf.solve(changed, start=last)
        assert last.verify() and last.status == "optimal"


def test_starts_that_do_not_fit():
    network = sf.read(EXAMPLE)
    with pytest.raises(sf.InputError, match="is for 2 nodes and 1 arcs"):
        sf.solve(network, start=sf.solve(sf.Network([0], [1], 1, [0, 0])))
    with pytest.raises(sf.InputError, match="its arc 0 is 3 -> 1"):
        sf.solve(network, start=sf.solve(network.replace(tail=network.head, head=network.tail)))
    with pytest.raises(sf.InputError, match="must be a solution"):
        sf.solve(network, start=[1])


def test_starts_from_a_file_and_across_rules(tmp_path):
    network = sf.read(EXAMPLE)
    sf.write(sf.solve(network), tmp_path / "a.sol")
    last = sf.read_solution(tmp_path / "a.sol", network)
    for changed in (
        network,
        network.replace(through=70),
        network.replace(through=70, deliver_most=True),
        network,
    ):
        last = sf.solve(changed, start=last)
        assert last.verify() and last.objective == sf.solve(changed).objective


def test_the_inner_resolver_keeps_its_arrays():
    network, rng = netgen("standard-16"), np.random.default_rng(0)
    resolver = Resolver(network, solve_inner)
    engine = resolver.solve(Control())._basis.simplex.engine
    cost = network.cost * rng.uniform(0.9, 1.1, network.n_arcs)
    solution = resolver.solve(Control(), cost=cost)
    assert solution._basis.simplex.engine is engine and solution.verify()
    assert solution.objective == pytest.approx(sf.solve(network.replace(cost=cost)).objective, rel=1e-12)
    assert resolver.solve(Control(), upper=network.upper * 1.5).verify()
