"""A network with general rows and extra columns."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.types import Floats, Record, Sparse
from .linear import LinearProgram, ProgramSolution, checked_matrix, program_of
from .network import Between, Network, OnNetwork, rules_of, view_of
from .numbers import column


class SideConstrained(OnNetwork):
    """A network whose flow must also satisfy low <= matrix @ x <= high.

    Parameters
    ----------
    network : a `Network`; it may have rules and gains
    constraints : a `scipy.optimize.LinearConstraint`, or a list of them
        The first columns are the network's arcs, and any further ones are extra variables.
    extra_cost, extra_lower, extra_upper : numbers for the extra variables
        `extra_cost` has an entry for each. The bounds are by default zero and infinity.
    """

    network: Network
    matrix: Sparse
    low: Floats
    high: Floats
    extra_cost: Floats
    extra_lower: Floats
    extra_upper: Floats
    _has_commodities = False  # it stands for a multicommodity problem
    _has_products = False  # it stands for a plan

    def __init__(
        self,
        network: Network,
        constraints: Any,
        *,
        extra_cost: ArrayLike = (),
        extra_lower: ArrayLike = 0,
        extra_upper: ArrayLike = math.inf,
    ) -> None:
        from scipy import sparse

        if not isinstance(network, Network):
            raise InputError(f"side constraints need a Network, not {type(network).__name__}")
        cost = column("extra_cost", extra_cost).astype(float)
        lower = column("extra_lower", extra_lower, len(cost), -math.inf).astype(float)
        upper = column("extra_upper", extra_upper, len(cost), math.inf).astype(float)
        width = network.n_arcs + len(cost)
        matrices, lows, highs = [sparse.csr_array((0, width))], [np.empty(0)], [np.empty(0)]
        for each in constraints if isinstance(constraints, list | tuple) else [constraints]:
            if not all(hasattr(each, name) for name in ("A", "lb", "ub")):
                raise InputError(
                    f"a constraint must be a scipy.optimize.LinearConstraint, not {type(each).__name__}"
                )
            matrices.append(checked_matrix("the constraint's matrix", each.A))
            rows, columns = matrices[-1].shape
            if columns != width:
                raise InputError(
                    f"the constraint has {columns} columns, for {network.n_arcs} arcs and {len(cost)} extra costs"
                )
            lows.append(column("lb", each.lb, rows, -math.inf).astype(float))
            highs.append(column("ub", each.ub, rows, math.inf).astype(float))
        low, high = np.concatenate(lows), np.concatenate(highs)
        for what, empty in ("row", low > high), ("extra variable", lower > upper):
            if empty.any():
                raise InputError(f"{what} {np.argmax(empty)} has its lower bound above its upper one")
        self.__setstate__(
            {"network": network, "matrix": sparse.vstack(matrices, "csr"), "low": low, "high": high}
            | {"extra_cost": cost, "extra_lower": lower, "extra_upper": upper}
        )

    @property
    def _extras(self) -> Network:
        return loops(self.extra_cost, self.extra_lower, self.extra_upper)

    def _program(self) -> LinearProgram:
        """The extras' one empty row lies between the nodes and the side rows."""
        assert rules_of(self.network) is None
        return program_of([self.network, self._extras], self.matrix, self.low, self.high)

    def _name_column(self, place: int) -> str:
        return (
            view_of(self.network).name_arc(place)
            if place < self.n_arcs
            else f"extra variable {place - self.n_arcs}"
        )

    def __repr__(self) -> str:
        return f"<SideConstrained: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {len(self.low):,} rows>"


def loops(cost: Floats, lower: Floats, upper: Floats) -> Network:
    """Variables that touch no balance, as self-loops of one node."""
    ends = np.zeros(len(cost), np.int64)
    return Network(ends, ends, cost, [0], lower=lower, upper=upper)


def stacked(networks: list[Network]) -> Network:
    """Several networks side by side, as one."""
    offsets = np.cumsum([0, *(each.n_nodes for each in networks)])
    tail, head = (
        np.concatenate([getattr(each, end) + offset for each, offset in zip(networks, offsets, strict=False)])
        for end in ("tail", "head")
    )
    values: Record = {
        name: np.concatenate([getattr(each, name).astype(float) for each in networks])
        for name in ("cost", "lower", "upper", "gain")
    }
    low, high = (
        np.concatenate([view_of(each).given_range[end].astype(float) for each in networks]) for end in (0, 1)
    )
    return Network(tail, head, supply=Between(low, high), **values)


class SideSolution(ProgramSolution):
    """`values` holds the flow and then the extra variables. `duals` has an entry for each side row."""

    problem: SideConstrained

    @property
    def flow(self) -> Floats:
        return self.values[: self.problem.n_arcs]

    @property
    def extra(self) -> Floats:
        return self.values[self.problem.n_arcs :]

    @property
    def potential(self) -> Floats:
        return super().duals[: self.problem.n_nodes]

    @property
    def duals(self) -> Floats:
        return super().duals[self.problem.n_nodes + 1 :]

    @property
    def _size(self) -> str:
        return f"{self.problem.n_nodes:,} nodes, {self.problem.n_arcs:,} arcs, {len(self.problem.low):,} side rows"

    def _name_flow(self, place: int) -> str:
        return self.problem._name_column(place)
