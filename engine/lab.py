"""Try a tree structure or a pricing rule of your own in the network simplex. docs/new-tree.md has examples.

A variant is a `NamedTuple` of arrays and numbers, with the methods of `Tree` or of `Pricing`. Give its class to
`solve`, as `tree=` or `pricing=`. Its methods, and the plain functions that they call, are compiled into the pivot
loop. They can therefore not allocate, except in `allocate` and `counters`, which stay Python.
"""

from typing import Any as _Any

from ._methods.simplex import variants as _variants
from ._methods.simplex.pricing.base import Change, Pricing, Sizes, best_in, best_of_next_block
from ._methods.simplex.state import NO_ARC, Arcs, Basis, Scratch, Swap
from ._methods.simplex.trees.base import Tree, shift_listed, trace_by_rank
from ._methods.simplex.trees.thread import trace_by_marks
from ._runtime.intrinsics import minus, plus
from ._runtime.jit import index, signed

__all__ = [
    "NO_ARC", "Arcs", "Basis", "Change", "Pricing", "Scratch", "Sizes", "Swap", "Tree", "best_in", "best_of_next_block",
    "check", "index", "minus", "plus", "shift_listed", "signed", "trace_by_marks", "trace_by_rank", "with_options",
]  # fmt: skip


def with_options(variant: type, **options: _Any) -> _variants.Variant:
    """A tree or a rule whose `allocate` gets these keywords. It stands wherever the class could."""
    return _variants.Variant(variant, tuple(options.items()))


def check(variant: "str | type | _variants.Variant", *, time_limit: float = 300) -> bool:
    """Test a tree or a rule after every pivot of many small networks. Return True, or raise `VerificationError`.

    It runs in a process of its own, with every index checked, so a variant that crashes or never ends is reported too.
    """
    from ._solve.invariants import check_apart

    return check_apart(variant, time_limit)
