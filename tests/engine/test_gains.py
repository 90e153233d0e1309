"""The one-tree simplex."""

import collections
import dataclasses

import numpy as np
import pytest

import spanflow as sf
from spanflow._methods.gains import engine
from spanflow._methods.simplex.pricing import RULES
from spanflow.generators import cash_flow, netgen_gains, reservoir_chain
from spanflow.harness._races.gains import lossy
from spanflow.harness._random import GAINS
from support import agrees_with_highs, command, needs_data, published, random_network


@pytest.mark.parametrize("gains", GAINS)
def test_random_networks_agree_with_highs(gains):
    seen = collections.Counter()
    for seed in range(500):
        network = random_network(seed, seed % 2, 12 if seed % 10 else 30, gains)
        seen[agrees_with_highs(network, sf.solve(network), 1e-7)] += 1
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > 10


@pytest.mark.parametrize("pricing", RULES)
@pytest.mark.parametrize("penalty", ["big", "gradual"])
def test_pricing_rules_and_penalties(pricing, penalty):
    for seed in range(40):
        network = random_network(seed, most_nodes=150, gains="degenerate")
        agrees_with_highs(network, sf.solve(network, pricing=pricing, penalty=penalty))


def test_each_pivot_leaves_what_a_fresh_start_would_find(monkeypatch):
    """Also counts the kinds of pivot, to show that all of them were met."""
    pivot_until, kinds = engine.pivot_until, collections.Counter()

    def shape(arcs, basis):
        tops = np.flatnonzero((basis.parent == len(basis.parent) - 1) & (basis.arc < len(arcs.cost)))
        cycles = (arcs.tail[basis.arc[tops]] != len(basis.parent) - 1) & (
            arcs.head[basis.arc[tops]] != len(basis.parent) - 1
        )
        return frozenset(basis.arc[tops][cycles].tolist())

    def checked(arcs, basis, *rest):
        tally, before = rest[-2], shape(arcs, basis)
        code = pivot_until(arcs, basis, *rest[:-4], int(tally[0]) + 1, *rest[-3:])
        basic = arcs.state == 3
        assert sorted(basis.arc[basis.arc < len(basic)]) == np.flatnonzero(basic).tolist()
        reduced = arcs.cost - basis.potential[arcs.tail] + arcs.gain * basis.potential[arcs.head]
        assert np.abs(reduced[basic]).max(initial=0) <= 1e-9 * (1 + np.abs(basis.potential).max())
        after = shape(arcs, basis)
        kinds[bool(before - after), bool(after - before)] += 1
        return 1 if code == 2 else code  # out of pivots counts as a pause

    monkeypatch.setattr(engine, "pivot_until", checked)
    for seed in range(150):
        assert sf.solve(random_network(seed, True, 14, "signed")).verify()
    assert len(kinds) == 4 and min(kinds.values()) > 20


@pytest.mark.parametrize(
    "network",
    [
        cash_flow(),
        cash_flow(1, 1),
        reservoir_chain(),
        netgen_gains("netgen-8-10a", nodes=2100),
        netgen_gains("standard-1", min_gain=0.01, max_gain=0.2),
    ],
    ids=repr,
)
def test_generated_problems_are_feasible(network):
    assert agrees_with_highs(network, sf.solve(network)) == "optimal"


def test_gains_of_one_take_the_pure_engine():
    solution = sf.solve(sf.Network([0], [1], [3], [2, -2], gain=[1.0]))
    assert solution.stats.method == "simplex" and type(solution.objective) is int


@pytest.mark.parametrize("excess", [1e-6, 1e-9])
def test_a_cycle_of_gain_almost_one_is_used_when_nothing_else_will_do(excess):
    solution = sf.solve(sf.Network([0, 1], [1, 0], 1, [-1, 0], gain=[1, 1 + excess]))
    assert solution.objective == pytest.approx(2 / ((1 + excess) - 1), rel=1e-6)


def test_infeasibility_is_told_by_its_nodes():
    supply = sf.Between([0, 0, -9], [10, 0, -9])
    solution = sf.solve(sf.Network([0, 1], [1, 2], 1, supply, gain=[0.5, 0.8], upper=[6, 9], labels="abc"))
    assert (
        "nodes c and b need 9, but at most 2.4 can reach them, within the bounds of a -> b"
        in solution.message
    )
    solution.certificate = dataclasses.replace(
        solution.certificate, weight=np.array([-1.0, -1.0]), nodes=[1, 0]
    )
    with pytest.raises(sf.VerificationError):
        solution.verify()


def test_tampered_answers_are_rejected():
    solution = sf.solve(sf.Network([0, 1], [1, 0], [-1, 0], [0, 0], gain=[2, 0.5]))
    assert solution.status == "unbounded"
    solution.certificate = dataclasses.replace(solution.certificate, direction=np.ones(2))
    with pytest.raises(sf.VerificationError, match="do not form"):
        solution.verify()
    solution = sf.solve(reservoir_chain())
    solution.potential[3] += 0.01
    with pytest.raises(sf.VerificationError, match="not proven optimal"):
        solution.verify()


def test_limits_and_instruments():
    network = netgen_gains("standard-1")
    stopped, best = sf.solve(network, max_pivots=20), sf.solve(network, instruments=True)
    assert stopped.status == "limit" and stopped.stats.pivots == 20
    assert stopped.lower_bound <= best.objective <= stopped.upper_bound
    assert best.stats.instruments.cycle_arcs > best.stats.pivots


def test_files_with_gains(tmp_path):
    assert (
        command("generate", "netgen", "standard-1", "--gains", 0.9, 1.1, "-o", tmp_path / "p.min").returncode
        == 0
    )
    assert sf.solve(sf.read(tmp_path / "p.min")).objective == sf.solve(netgen_gains("standard-1")).objective
    for seed in range(40):
        network = random_network(seed, gains="signed")
        sf.write(network, tmp_path / "p.min")
        sf.write(sf.solve(network), tmp_path / "a.sol")
        assert sf.read_solution(tmp_path / "a.sol", sf.read(tmp_path / "p.min")).verify()


@needs_data
@pytest.mark.parametrize(("path", "optimum", "tolerance"), published("generalized/*"))
def test_published_optima(path, optimum, tolerance):
    solution = sf.solve(sf.read(path, format=None if "links" in path.name else "gap"))
    assert solution.verify()
    if optimum == "infeasible":
        assert solution.status == "infeasible" and ".2002-" in solution.message
    else:
        assert solution.objective == pytest.approx(float(optimum), rel=tolerance)


@pytest.mark.parametrize(
    "header", ["", "Links, dry year\n\n", "i,j,k,cost,amplitude,lower_bound,upper_bound\n"]
)
def test_calvin_tables_keep_their_convention(tmp_path, header):
    (tmp_path / "links.csv").write_text(header + "SOURCE,A,0,2,0.5,0,100\nA,SINK,0,0,1,10,10\n")
    solution = sf.solve(sf.read(tmp_path / "links.csv"))
    links = solution.to_frames()[0]
    assert solution.objective == 20 and solution.flow.tolist() == [20, 10]
    assert links["flow"].tolist() == [10, 10] and links["cost"].tolist() == [2, 0] and "k" in links


def test_generalized_assignment_files(tmp_path):
    one = "2 2\n1 4\n3 2\n2 2\n2 2\n1 9\n"
    (tmp_path / "gap").write_text(one)
    assert sf.solve(sf.read(tmp_path / "gap", format="gap")).objective == 4
    (tmp_path / "gap").write_text("2\n" + one + one.replace("1 9", "9 9"))
    assert sf.solve(sf.read(tmp_path / "gap", format="gap", instance=2)).objective == 3
    with pytest.raises(sf.InputError, match="holds 2 problems"):
        sf.read(tmp_path / "gap", format="gap")
    (tmp_path / "gap").write_text(one[:-3])
    with pytest.raises(sf.InputError, match=r"line 6: .* cut short"):
        sf.read(tmp_path / "gap", format="gap")


@pytest.mark.parametrize(
    ("shape", "size", "least"), [("supply-chain", 0.15, 0.97), ("tracking", 0.05, 0.999)]
)
def test_a_start_without_the_gains_leads_to_the_same_optimum(shape, size, least):
    (network,) = lossy(shape, size, least, 1)
    solution, cold = sf.solve(network), sf.solve(network, method="simplex")
    assert "without the gains" in solution.stats.method and cold.stats.method == "one-tree simplex"
    assert solution.verify() and solution.objective == pytest.approx(cold.objective, 1e-9)
