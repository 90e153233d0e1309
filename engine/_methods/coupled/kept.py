"""A linear program that HiGHS keeps at its optimum, while a few of its bounds move."""

import numpy as np

from ..._model.linear import LinearProgram
from ..._runtime.control import Control
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array, Floats
from .general import TOLERANCES, Scaled, as_highs
from .highs import Model, checked, new_highs, run_once, run_warm

RULED_OUT = 1e-7  # a reduced cost from here on is no rounding


class KeptProgram:
    """Its *places* are the columns and then the rows."""

    def __init__(self, program: LinearProgram, values: Floats, duals: Floats) -> None:
        """`values` and `duals` are those of an optimum, from which the first basis is made."""
        scaled, self.columns = Scaled(program), program.n_arcs
        self.unit = scaled.amount / np.append(np.ones(self.columns), scaled.rows)  # by place
        self.worth, self.price = float(scaled.amount * scaled.price), scaled.price
        self.highs, own = new_highs(**TOLERANCES), scaled.program
        checked(self.highs.passModel(as_highs(own)))
        # With the columns fixed that the duals rule out, presolve leaves little, and its basis is nearly optimal.
        fixed = np.flatnonzero(
            np.abs(program.cost - duals @ program.matrix) > RULED_OUT * scaled.price
        ).astype(np.int32)
        at = values[fixed] / scaled.amount
        checked(self.highs.changeColsBounds(len(fixed), fixed, at, at))
        run_once(self.highs, Control())
        checked(self.highs.changeColsBounds(len(fixed), fixed, own.lower[fixed], own.upper[fixed]))

    def move(self, places: Array, lower: Floats, upper: Floats) -> None:
        lower, upper = lower / self.unit[places], upper / self.unit[places]
        for place, low, high in zip(places.tolist(), lower, upper, strict=True):
            if place < self.columns:
                checked(self.highs.changeColBounds(place, low, high))
            else:
                checked(self.highs.changeRowBounds(place - self.columns, low, high))

    def set_costs(self, cost: Floats) -> None:
        checked(self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / self.price))

    def solve(self, places: Array) -> tuple[float, Floats]:
        """The optimum, and its rate of change with the bound that holds each of these places."""
        if (status := run_warm(self.highs, Control())) != Model.kOptimal:
            raise NumericalError(
                f"with a limit moved, the problem is {self.highs.modelStatusToString(status).lower()}"
            )
        solution, is_row = self.highs.getSolution(), places >= self.columns
        duals = np.zeros(len(places))
        if is_row.any():
            duals[is_row] = np.take(solution.row_dual, places[is_row] - self.columns)
        if not is_row.all():
            duals[~is_row] = np.take(solution.col_dual, places[~is_row])
        return self.highs.getObjectiveValue() * self.worth, duals * self.worth / self.unit[places]
