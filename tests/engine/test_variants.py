"""One suite over every tree structure, pricing rule and start."""

import itertools

import numpy as np
import pytest

import spanflow as sf
from spanflow._methods.simplex.driver import Simplex
from spanflow._methods.simplex.engine import Engine, Stop
from spanflow._methods.simplex.options import Options
from spanflow._methods.simplex.pricing import RULES
from spanflow._methods.simplex.trees import TREES
from spanflow._methods.standard_form import Standardized
from spanflow._runtime.control import Control
from spanflow.generators import netgen
from support import agrees_with_highs, random_network

SWITCHES = ["crash", "working_set", "renumber", "smaller_side"]


@pytest.mark.parametrize("penalty", ["big", "gradual"])
@pytest.mark.parametrize("pricing", RULES)
def test_all_trees_take_the_same_pivots(pricing, penalty):
    network = netgen("netgen-8-10a", nodes=2100, arcs=9000)  # large enough to be renumbered
    for limit in 700, None:
        first, *others = (
            sf.solve(network, tree=tree, pricing=pricing, penalty=penalty, max_pivots=limit) for tree in TREES
        )
        assert first.verify() and first.status == ("limit" if limit else "optimal")
        for other in others:
            assert other.stats.pivots == first.stats.pivots
            assert other.stats.degenerate_pivots == first.stats.degenerate_pivots
            assert np.array_equal(other.flow, first.flow) and np.array_equal(other.potential, first.potential)


@pytest.mark.parametrize(("tree", "pricing"), list(itertools.product(TREES, RULES)))
def test_every_variant_agrees_with_highs(tree, pricing):
    for seed in range(120):
        network = random_network(seed, most_nodes=14)
        options = {
            "penalty": ["big", "gradual"][seed % 2],
            "block_size": [None, 1, 3][seed % 3],
            "seed": seed,
        }
        agrees_with_highs(network, sf.solve(network, tree=tree, pricing=pricing, **options))


def check_basis(engine):
    """Return each node's path to the root, having checked the arrays that all structures share."""
    basis, arcs, root = engine.basis, engine.arcs, engine.nodes
    paths = []
    for node in range(root + 1):
        paths.append([node])
        while paths[-1][-1] != root:
            paths[-1].append(int(basis.parent[paths[-1][-1]]))
            assert len(paths[-1]) <= root + 1
    assert (basis.up[:-1] > 0).all() and (basis.down[:-1] >= 0).all()  # strongly feasible
    for node in np.flatnonzero(basis.parent != root):
        arc = basis.arc[node]
        assert {arcs.tail[arc], arcs.head[arc]} == {node, basis.parent[node]}
        ends = basis.potential[[arcs.tail[arc], arcs.head[arc]]]
        assert arcs.cost[arc] == (ends[:1] - ends[1:])[0]
    return paths


def check_structure(tree, paths):
    """Each array must mean what its name says."""
    root = len(paths) - 1
    under = [{node for node, path in enumerate(paths) if top in path} for top in range(root + 1)]
    meaning = {"depth": [len(path) - 1 for path in paths], "size": [len(nodes) for nodes in under]}
    if hasattr(tree, "order"):
        meaning["position"] = np.argsort(tree.order).tolist()
        thread = np.roll(tree.order, -1)[tree.position]
    else:
        thread = tree.thread
    meaning["before"], meaning["last"] = np.argsort(thread).tolist(), []
    assert sorted(thread) == list(range(root + 1))
    for top in range(root + 1):
        run = [top]
        while len(run) < len(under[top]):
            run.append(int(thread[run[-1]]))
        assert set(run) == under[top] or (top == root and thread[root] == root)
        meaning["last"].append(run[-1])
    for name in set(tree._fields) - {"thread", "order"}:
        assert getattr(tree, name).tolist() == meaning[name], name


@pytest.mark.parametrize("tree", TREES)
def test_invariants_hold_after_every_pivot(tree, monkeypatch):
    run, parents = Engine.run, []

    def one_pivot_at_a_time(engine, control):
        while True:
            stop = run(engine, Control(max_pivots=int(engine.meter.tally[0]) + 1))
            check_structure(engine.tree, check_basis(engine))
            parents.append(engine.basis.parent.tolist())
            if stop != Stop.LIMIT:
                return stop

    def history(name):
        parents.clear()
        for seed in range(1, 13):
            network = netgen(seed=seed, nodes=25, arcs=110, sources=4, sinks=5, supply=300, max_capacity=40)
            Simplex(Standardized(network).net, Options(tree=name, pricing="first")).solve(Control())
        return list(parents)

    monkeypatch.setattr(Engine, "run", one_pivot_at_a_time)
    assert history(tree) == history("successors") and len(parents) > 500


@pytest.mark.parametrize("switch", SWITCHES)
def test_each_tuning_step_can_be_switched_off(switch):
    network = netgen("netgen-sr-12a" if switch == "working_set" else "netgen-8-12a")
    tuned, plain = (sf.solve(network, instruments=True, **{switch: on}) for on in (True, False))
    assert plain.objective == tuned.objective
    counter = {"renumber": "renumberings", "smaller_side": "potential_updates"}.get(switch, "arcs_priced")
    assert getattr(plain.stats.instruments, counter) != getattr(tuned.stats.instruments, counter)


def test_random_pricing_follows_its_seed():
    pivots = [sf.solve(netgen("standard-1"), pricing="random", seed=seed).stats.pivots for seed in (1, 1, 2)]
    assert pivots[0] == pivots[1] != pivots[2]


def test_instruments():
    network = netgen("standard-16")
    assert sf.solve(network).stats.instruments is None
    stats = sf.solve(network, instruments=True).stats
    counts = stats.instruments
    assert stats.pivots == sf.solve(network).stats.pivots > stats.degenerate_pivots > 0
    assert counts.arcs_priced > counts.cycle_arcs > stats.pivots and counts.tree_writes > 0
    phases = [value for name, value in vars(counts).items() if name.endswith("_seconds")]
    assert len(phases) == 4 and min(phases) > 0 and sum(phases) <= stats.seconds
    lean = sf.solve(network, instruments=True, tree="thread").stats.instruments
    assert counts.bytes_per_node - lean.bytes_per_node == 12 and lean.cycle_arcs == counts.cycle_arcs
