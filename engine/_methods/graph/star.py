"""Arcs grouped by the node that they leave: the forward star."""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel
from ..._runtime.types import Array, Indices


class Star(NamedTuple):
    """The arcs out of `node` are at the places `first[node]` up to `first[node + 1]`."""

    first: Indices
    tail: Indices  # these three are by place
    head: Indices
    arc: Indices  # the index in the arrays that it was made from


def forward_star(tail: Array, head: Array, nodes: int) -> Star:
    star = Star(np.zeros(nodes + 1, np.uint32), *np.empty((3, len(tail)), np.uint32))
    _sort(tail.astype(np.uint32), head.astype(np.uint32), star)
    return star


@kernel
def _sort(tail: Indices, head: Indices, star: Star) -> None:
    for node in tail:
        star.first[node] += 1
    for node in range(1, len(star.first)):
        star.first[node] += star.first[node - 1]
    for arc in range(len(tail) - 1, -1, -1):
        place = star.first[tail[arc]] = index(star.first[tail[arc]] - 1)
        star.tail[place], star.head[place], star.arc[place] = tail[arc], head[arc], arc
