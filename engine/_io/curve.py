"""`sweep`, and the table that it returns."""

from .._model.network import Network
from .._runtime.types import DataFrame


def sweep(problem: Network, other: Network) -> DataFrame:
    """The optimum all the way from one network to another, as a DataFrame of the curve's breakpoints.

    The two may differ in their costs, or in their bounds and supplies. At a `share` s each number is
    (1 - s) times the first network's plus s times the second's. Between two rows the `objective` is a straight line.
    The rows cover only the shares that have an optimum, and `note` says what lies beyond. `plot()` draws the curve.
    """
    from .._solve.sensitivity.sweep import sweep_points
    from .plot.curve import curve_of

    return curve_of(sweep_points(problem, other))
