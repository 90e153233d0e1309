"""What any tree structure or pricing rule must do. It looks only at what a variant does, and never at its arrays."""

import copy
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks.basics import require
from .._methods.simplex.driver import Simplex
from .._methods.simplex.engine import Engine, Stop
from .._methods.simplex.options import Options
from .._methods.simplex.pricing import RULES
from .._methods.simplex.pricing.base import Pricing, show_basis
from .._methods.simplex.probe import PIVOTS
from .._methods.simplex.state import NO_ARC, Arcs, Scratch
from .._methods.simplex.trees.base import Tree
from .._methods.simplex.variants import Variant, imported, variant_of
from .._methods.standard_form import Standardized
from .._model.network import Network
from .._runtime.cluster.wire import pack
from .._runtime.control import NO_LIMIT, Control
from .._runtime.errors import NumericalError, VerificationError
from .._runtime.jit import index, kernel
from .._runtime.types import Array, Indices, Record
from .front import solve

SIZES = *[(25, 110)] * 10, (3, 4), (120, 500)  # nodes and arcs; the last gets a first basis of short paths
RENUMBERED = 2500, 15_000


def check_apart(given: Any, time_limit: float) -> bool:
    given = imported(given) if isinstance(given, str) and ":" in given else given
    is_rule = (
        given in RULES
        if isinstance(given, str)
        else hasattr(given.kind if isinstance(given, Variant) else given, "select")
    )
    option = "pricing" if is_rule else "tree"
    packed = pack({option: variant_of(option, given)})
    paths = [str(Path(sys.modules[__name__.partition(".")[0]].__file__ or "").parents[1]), *sys.path]
    variables = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(filter(None, paths))}
    words = [sys.executable, "-c", f"import {__name__} as own; own.serve()"]
    try:
        done = subprocess.run(words, input=packed, capture_output=True, env=variables, timeout=time_limit)
    except subprocess.TimeoutExpired:
        raise VerificationError(
            f"the variant did not finish in {time_limit:g} s; one of its loops may never end"
        ) from None
    if done.returncode:
        raise VerificationError(
            done.stderr.decode(errors="replace").strip()
            or f"the variant crashed with the code {done.returncode}"
        )
    return True


def serve() -> None:
    try:
        check_here(pickle.loads(sys.stdin.buffer.read()))
    except (VerificationError, NumericalError) as error:
        sys.exit(str(error))
    except IndexError:
        sys.exit("the variant used an index past the end of an array")


def _network(seed: int, nodes: int, arcs: int) -> Network:
    """Feasible, with many ties, and with capacities that bind."""
    rng = np.random.default_rng(seed)
    (tail, head), flow = (
        rng.integers(0, nodes, (2, arcs)),
        rng.integers(0, 9, arcs) * (rng.random(arcs) < 0.2),
    )
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    return Network(tail, head, rng.integers(-2, 40, arcs), supply, upper=flow + rng.integers(1, 9, arcs))


def check_here(chosen: Record) -> None:
    is_tree = "tree" in chosen
    for seed, size in enumerate(SIZES):
        network = _network(seed, *size)
        usual: Record = {"smaller_side": seed % 2 == 0, "penalty": ["big", "gradual"][seed % 3 == 0]}
        history = _history(network, Options(**usual | chosen))
        for pivot, pair in enumerate(zip(history, _history(network, Options(**usual)), strict=False)):
            fault = f"after pivot {pivot} of network {seed}, the tree is not that of the usual structure"
            require(not is_tree or pair[0] == pair[1], f"{fault}; `rehang` may miscount the nodes that move")
    for network in [_network(seed, *size) for seed, size in enumerate([*SIZES, RENUMBERED])]:
        own, known = (
            solve(network, method="simplex", fallback=False, crash=False, **each) for each in (chosen, {})
        )
        require(
            own.verify() and own.objective == known.objective,
            f"it finds {own.objective}, not {known.objective}",
        )
        require(
            not is_tree or own.stats.pivots == known.stats.pivots,
            "it goes wrong once `build` is called again",
        )


def _history(network: Network, options: Options) -> list[list[int]]:
    """The parents after each pivot. This patches the engine, as it has the process to itself."""
    run, parents = Engine.run, []

    def one_at_a_time(engine: Engine, control: Control, most_pivots: int = NO_LIMIT) -> Stop:
        while True:
            pivots = engine.meter.tally.item(PIVOTS)
            if hasattr(engine.pricing, "reset") and not pivots:
                show_basis(engine.pricing, engine.arcs, engine.basis)
            _check_state(engine, f"after pivot {pivots}")
            parents.append(engine.basis.parent.tolist())
            require(pivots < 200 * len(engine.arcs.cost), "the pivots never end")
            if (stop := run(engine, Control(), pivots + 1)) != Stop.LIMIT:
                return stop

    Engine.run = one_at_a_time  # type: ignore[method-assign, assignment]
    try:
        Simplex(Standardized(network).net, options).solve(Control())
    finally:
        Engine.run = run  # type: ignore[method-assign]
    return parents


def _paths(parent: list[int], when: str) -> Iterator[list[int]]:
    for node in range(len(parent)):
        path = [node]
        while path[-1] != len(parent) - 1:
            require(
                parent[path[-1]] < len(parent) and len(path) <= len(parent),
                f"{when}, the parents are no tree",
            )
            path.append(parent[path[-1]])
        yield path


def _check_state(engine: Engine, when: str) -> None:
    arcs, basis = engine.arcs, engine.basis
    paths = list(_paths(parent := basis.parent.tolist(), when))
    reduced = arcs.cost - basis.potential[arcs.tail] + basis.potential[arcs.head]
    in_tree = basis.arc[:-1][basis.parent[:-1] != engine.nodes]
    require(
        not reduced[in_tree].any(),
        f"{when}, an arc of the tree has a reduced cost: `shift` missed some nodes, or the structure has lost them",
    )
    for tail, head in np.random.default_rng(len(in_tree)).integers(0, engine.nodes, (8, 2)).tolist():
        tree, scratch = copy.deepcopy((engine.tree, engine.scratch))
        lengths = _traced(tree, basis.parent, tail, head, scratch)
        shared = set(paths[tail]) & set(paths[head])
        for end, found, length in zip((tail, head), scratch, lengths, strict=False):
            below = [each for each in paths[end] if each not in shared]
            require(found[:length].tolist() == below, f"{when}, `trace` does not climb from {end} by {below}")
    require(basis.parent.tolist() == parent, f"{when}, `trace` leaves the parents changed")
    own, potential = copy.deepcopy((arcs, basis.potential))
    chosen = _selected(copy.deepcopy(engine.pricing), own, potential)
    is_same = all(map(np.array_equal, (*own, potential), (*arcs, basis.potential)))
    require(is_same, f"{when}, `select` changes the arcs or the potentials")
    if chosen == NO_ARC:
        require(reduced.min() >= 0, f"{when}, `select` finds no arc, though arc {reduced.argmin()} may enter")
    else:
        require(
            0 <= chosen < len(reduced) and reduced[chosen] < 0,
            f"{when}, `select` gives arc {chosen}, which may not enter",
        )


@kernel
def _traced(tree: Tree, parent: Indices, tail: int, head: int, scratch: Scratch) -> tuple[int, int]:
    return tree.trace(parent, index(tail), index(head), scratch)


@kernel
def _selected(rule: Pricing, arcs: Arcs, potential: Array) -> int:
    return rule.select(arcs, potential)[0]
