"""What the special problems share."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._errors import InputError, whole_number
from .._model.network import MAX_SIZE, Network
from .._model.numbers import column
from .._model.problem import Problem


class Special(Problem):
    network: Network  # the user's nodes and arcs

    @property
    def n_nodes(self) -> int:
        return self.network.n_nodes

    @property
    def n_arcs(self) -> int:
        return self.network.n_arcs

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs>"


def graph(
    tail: Any, head: Any, labels: Iterable[Hashable] | None, ends: dict[str, Any], **values: Any
) -> Network:
    """A network without supplies, with enough nodes for the arcs and the `ends`, or one for each label."""
    named = [whole_number(name, node, 0) for name, node in ends.items()]
    if labels is None:
        nodes = (
            int(
                max(
                    *named,
                    *(column(name, each).max(initial=0) for name, each in (("tail", tail), ("head", head))),
                )
            )
            + 1
        )
    else:
        labels = labels if isinstance(labels, range) else list(labels)
        nodes = len(labels)
    if max(named) >= nodes or nodes > MAX_SIZE:
        raise InputError(
            f"the {' and '.join(ends)} and the arcs' ends must be nodes in 0..{min(nodes, MAX_SIZE) - 1}"
        )
    return Network(tail, head, supply=np.zeros(nodes, np.int64), labels=labels, **values)
