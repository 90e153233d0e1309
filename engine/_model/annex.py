"""What came with a network that no solver needs, kept for the results."""

from collections.abc import Container
from typing import Any, NamedTuple, TypeAlias

from .._types import Array

# Each column's name, and its cells or else the role under which the network holds them.
Columns: TypeAlias = list[tuple[Any, Any]]


class Annex(NamedTuple):
    arcs: Columns | None = None
    nodes: Columns | None = None
    position: Array | None = None  # (n, 2) coordinates, NaN where unknown
    counts_arrivals: bool = False  # the user's tables measure flow at the head of an arc, as CALVIN's do
    supply_columns: tuple[Any, ...] = ()  # the names of those of `nodes` that gave the supplies

    def without(self, changes: Container[str]) -> "Annex":
        """Less the columns that such changes to the network would make untrue."""
        if "supply" not in changes or self.nodes is None:
            return self
        return self._replace(nodes=[column for column in self.nodes if column[0] not in self.supply_columns])
