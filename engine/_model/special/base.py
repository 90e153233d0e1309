"""What the special problems share."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError, whole_number
from ..network import MAX_SIZE, Network, OnNetwork
from ..numbers import highest_node


class Special(OnNetwork):
    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs>"


def graph(
    tail: ArrayLike, head: ArrayLike, labels: Iterable[Hashable] | None, ends: dict[str, int], **values: Any
) -> Network:
    """A network without supplies, with enough nodes for the arcs and the `ends`, or one for each label."""
    named = [whole_number(name, node, 0) for name, node in ends.items()]
    if labels is None:
        nodes = max(*named, highest_node("tail", tail), highest_node("head", head)) + 1
    else:
        labels = labels if isinstance(labels, range) else list(labels)
        nodes = len(labels)
    if max(named) >= nodes or nodes > MAX_SIZE:
        raise InputError(
            f"the {' and '.join(ends)} and the arcs' ends must be nodes in 0..{min(nodes, MAX_SIZE) - 1}"
        )
    return Network(tail, head, supply=np.zeros(nodes, np.int64), labels=labels, **values)
