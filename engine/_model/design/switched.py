"""What the methods see of a design: a plain flow problem, and switches that let its columns carry flow."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Array, Floats, Mask, Record, Sparse
from ..network import OnNetwork
from ..side import SideConstrained
from ..solution import BoundedSolution


class Loads(NamedTuple):
    """Sums of flows, each with an amount."""

    matrix: Sparse
    amount: Floats

    def where(self, chosen: Array) -> "Loads":
        return Loads(self.matrix[chosen], self.amount[chosen])


class Switched(OnNetwork):
    """A *choice* has a 0 or a 1 for each switch, and then a whole number for each batch.

    The *conditions* are the rules, the floors and the batches, in that order.
    """

    flows: SideConstrained  # its network has no rules
    use: Sparse  # for each switch, a 1 at each column that needs it to be open
    fixed: Floats  # for each switch
    rules: Sparse  # low <= rules @ switches <= high
    low: Floats
    high: Floats
    is_exclusive: Mask  # by rule: it lets one of the lanes into a node be open
    floors: Loads  # each is at least its amount, if its switch is open
    floor_switch: Array
    batches: Loads  # each is a whole number of times its amount

    def __init__(self, flows: SideConstrained, **fields: object) -> None:
        self._set(flows=flows, network=flows.network, **fields)

    @property
    def n_switches(self) -> int:
        return len(self.fixed)

    @property
    def n_conditions(self) -> int:
        return len(self.low) + len(self.floor_switch) + len(self.batches.amount)

    def only(self, conditions: Array) -> "Switched":
        """Without the other conditions."""
        ends = np.cumsum([len(self.low), len(self.floor_switch)])
        rules, floors, batches = map(
            np.flatnonzero, np.split(np.isin(range(self.n_conditions), conditions), ends)
        )
        fields = {name: getattr(self, name)[rules] for name in ("rules", "low", "high", "is_exclusive")}
        fields |= {"floors": self.floors.where(floors), "floor_switch": self.floor_switch[floors]}
        return self._with(**fields, batches=self.batches.where(batches))

    def excess(self, is_open: Mask) -> Floats:
        """By rule: how far it is broken, in units of its largest weight."""
        total, size = self.rules @ is_open.astype(float), abs(self.rules) @ is_open.astype(float)
        beyond = np.maximum(np.maximum(total - self.high, self.low - total), 0)
        return np.where(beyond > 1e-9 * size, beyond / np.abs(self.rules.data).max(initial=1e-300), 0)

    def without_idle(self, is_open: Mask, is_used: Mask) -> Mask:
        """A switch through which nothing passes is shut, unless a rule may need it."""
        low, high = (1.0 * (np.abs(each) < math.inf) for each in (self.low, self.high))
        is_held = low @ (self.rules > 0) + high @ (self.rules < 0) > 0
        tidy: Mask = is_open & (is_used | is_held)
        return tidy


class SwitchedSolution(BoundedSolution):
    """`flow` is the choice. Without a design, the status "unbounded" or "limit" comes with no choice."""

    problem: Switched
    _history: Floats = np.empty((0, 3))  # seconds, the best design's cost, and the bound
    _format_version = 2

    def _save_fields(self) -> Record:
        return super()._save_fields() | {"history": np.ravel(self._history)}

    def _load_fields(self, stored: Record) -> None:
        super()._load_fields(stored)
        history = np.array(stored.get("history", ()), float).reshape(-1, 3)
        self._history = np.where(np.isnan(history), [0, math.inf, -math.inf], history)
