"""Trees and pricing rules from a user's own files."""

import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

import spanflow as sf
from spanflow import lab
from spanflow._methods.simplex.trees.depth import DepthTree
from spanflow._runtime.frozen import frozen
from spanflow.generators import netgen
from support import command

RULE = """
from typing import NamedTuple
import numpy as np
from spanflow import lab
import helpers

class Rule(NamedTuple):
    cursor: np.ndarray
    calls: np.ndarray
    @classmethod
    def allocate(cls, arcs, cost_type, sizes, start=0):
        return cls(np.full(1, start), np.zeros(1, np.int64))
    def select(self, arcs, potential):
        self.calls[0] += 1
        arc, priced, self.cursor[0] = lab.best_of_next_block(arcs, potential, self.cursor[0], helpers.block())
        return arc, priced
    def counters(self):
        return {"calls": self.calls[0]}
"""
HELPERS = "import numba\nSIZE = {}\n@numba.njit(cache=True)\ndef block():\n    return SIZE\n"
SIZES = np.array([5])


def block_rule(size):
    class Rule(NamedTuple):
        cursor: np.ndarray

        @classmethod
        def allocate(cls, arcs, cost_type, sizes):
            return cls(np.zeros(1, np.int64))

        def select(self, arcs, potential):
            arc, priced, self.cursor[0] = lab.best_of_next_block(
                arcs, potential, self.cursor[0], size * first_size()
            )
            return arc, priced

    return Rule


def first_size():
    return SIZES[0]


def pivots_of_blocks(size):
    return sf.solve(netgen("standard-1"), pricing="block", block_size=size).stats.pivots


@pytest.mark.slow
def test_two_rules_from_one_factory_and_a_changed_constant_are_compiled_apart(monkeypatch):
    def pivots(rule):
        return sf.solve(netgen("standard-1"), pricing=rule).stats.pivots

    assert (
        pivots(rule := block_rule(1))
        == pivots_of_blocks(5)
        != pivots(block_rule(20))
        == pivots_of_blocks(100)
    )
    assert frozen(block_rule(1)) is frozen(rule)
    monkeypatch.setitem(globals(), "SIZES", np.array([9]))
    assert pivots(rule) == pivots_of_blocks(9)


@pytest.mark.slow
def test_an_edit_to_a_second_file_reaches_solves_studies_and_workers(tmp_path, cluster):
    (tmp_path / "mine.py").write_text(RULE)
    cluster.add_workers(1)  # it cannot import these files
    script = f"""import distributed, mine, spanflow as sf
from spanflow.generators import netgen
with distributed.Client({cluster.address!r}) as client:
    (far,) = sf.solve_many([netgen("standard-1")], client, pricing=mine.Rule)
near = sf.solve(netgen("standard-1"), pricing=mine.Rule)
print(far.stats.pivots, near.stats.pivots, far.stats.details["counters"]["calls"] > far.stats.pivots)"""
    for size in 3, 200:
        (tmp_path / "helpers.py").write_text(HELPERS.format(size))
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
        assert done.stdout.split() == [str(pivots_of_blocks(size))] * 2 + ["True"], done.stderr
        words = "study", "standard-1", "--variant", "pricing=mine:Rule(start=0)", "--repeats", 1, "-o", "out"
        done = command(*words, module="spanflow.harness", cwd=tmp_path)
        assert done.returncode == 0 and ("made again" in done.stderr) == (size == 200), done.stderr
        page = (tmp_path / "out" / "report.html").read_text()
        assert f"<td>{pivots_of_blocks(size):,}</td>" in page and "<th>calls</th>" in page


class Listener(NamedTuple):
    """Dantzig's rule. It keeps the set of the tree's arcs from what it is told, and counts where that is wrong."""

    is_basic: np.ndarray
    counts: np.ndarray

    @classmethod
    def allocate(cls, arcs, cost_type, sizes):
        return cls(np.zeros(arcs, np.bool_), np.zeros(2, np.int64))

    def select(self, arcs, potential):
        return lab.best_in(arcs, potential, 0, len(self.is_basic)), len(self.is_basic)

    def reset(self, arcs, basis):
        for node in range(len(basis.parent) - 1):
            if basis.arc[node] < len(self.is_basic):
                self.is_basic[basis.arc[node]] = True

    def changed(self, arcs, basis, change):
        self.counts[0] += 1
        self.counts[1] += self.is_basic[change.entering] or (
            change.moved > 0 and basis.arc[change.top] != change.entering
        )
        self.is_basic[change.entering] = True
        if change.leaving != lab.NO_ARC:
            self.counts[1] += not self.is_basic[change.leaving]
            self.is_basic[change.leaving] = False

    def counters(self):
        return {"told": self.counts[0], "wrong": self.counts[1]}


def test_a_rule_is_told_of_each_change_of_basis():
    stats = sf.solve(netgen("standard-20"), pricing=Listener).stats
    assert stats.details["counters"] == {"told": stats.pivots, "wrong": 0}


class GivesUp(NamedTuple):
    arcs: int

    @classmethod
    def allocate(cls, arcs, cost_type, sizes):
        return cls(arcs)

    def select(self, arcs, potential):
        return lab.best_in(arcs, potential, 0, self.arcs - self.arcs // 4), self.arcs


class Forgetful(DepthTree):
    def shift(self, potential, top, moved, change, smaller_side, scratch):
        return lab.shift_listed(potential, scratch.moved, 0, min(moved, 6), change)


class Overrunning(DepthTree):
    def shift(self, potential, top, moved, change, smaller_side, scratch):
        return lab.shift_listed(potential, scratch.moved, 0, moved, change) + lab.signed(
            self.depth[len(potential)]
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "fault"),
    [(GivesUp, "finds no arc"), (Forgetful, "`shift` missed"), (Overrunning, "past the end")],
)
def test_check_names_the_fault(variant, fault):
    with pytest.raises(sf.VerificationError, match=fault):
        lab.check(variant)


@pytest.mark.slow
def test_a_wrong_variant_gives_no_answer():
    with pytest.raises(sf.NumericalError, match="simplex failed"):
        sf.solve(netgen("standard-1"), pricing=GivesUp)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"tree": GivesUp}, "lacks the method build"),
        ({"tree": dict}, "class of a NamedTuple"),
        ({"tree": "nowhere:Tree"}, "cannot load nowhere:Tree"),
        ({"pricing": lab.with_options(GivesUp, colour=1)}, "colour"),
    ],
)
def test_what_is_no_variant_is_refused(keywords, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.solve(netgen("standard-1"), **keywords)


def test_reads_are_counted_without_changing_the_pivots():
    plain = sf.solve(network := netgen("standard-20"), tree="depth", instruments=True).stats
    counted = sf.solve(network, tree="depth", count_reads=True).stats
    assert (counted.pivots, counted.instruments.tree_writes) == (plain.pivots, plain.instruments.tree_writes)
    # A step round the cycle reads two depths and a parent, and a node that moves at least its thread and its depth.
    least = 3 * (plain.instruments.cycle_arcs - plain.pivots) + 2 * plain.instruments.potential_updates
    assert plain.instruments.tree_reads == 0 and least <= counted.instruments.tree_reads
