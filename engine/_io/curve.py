"""`sweep`, and the table that it returns."""

from .._model.network import Network
from .._model.plan.problem import Plan
from .._runtime.errors import InputError
from .._runtime.types import DataFrame


def sweep(problem: Network | Plan, other: Network | str, *, gap: float = 1e-6) -> DataFrame:
    """The optimum all the way from one network to another, as a DataFrame of the curve's breakpoints.

    The two may differ in their costs, or in their bounds and supplies. At a `share` s each number is
    (1 - s) times the first network's plus s times the second's. Between two rows the `objective` is a straight line.
    The rows cover only the shares that have an optimum, and `note` says what lies beyond. `plot()` draws the curve.

    For a `Plan`, `other` is the name of a limit. The rows then have its value in `limit`, from the tightest that can be
    met to the one from which it no longer binds. Bends of under the share `gap` of the objective are left out.
    """
    if isinstance(problem, Plan):
        from .._solve.sensitivity.limit_curve import limit_points
        from .plot.curve import limit_curve

        if not isinstance(other, str) or not 0 < gap < 1:
            raise InputError(
                "a Plan is swept by the name of a limit, as in sweep(plan, 'CO2'), with a gap between 0 and 1"
            )
        return limit_curve(other, *limit_points(problem, other, gap), "price" in problem._own)
    if isinstance(other, str):
        raise InputError(f"only a Plan has named limits, such as {other!r}; give a second Network")
    from .._solve.sensitivity.sweep import sweep_points
    from .plot.curve import curve_of

    return curve_of(sweep_points(problem, other))
