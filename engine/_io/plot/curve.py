"""The breakpoints of a sweep, as a DataFrame that draws itself."""

from typing import Any

import pandas as pd

from ..._runtime.errors import warn
from ..._runtime.extras import extra
from ..._runtime.types import Axes
from ..._solve.sensitivity.sweep import Points


class Curve(pd.DataFrame):  # type: ignore[misc]
    def plot(self, *arguments: Any, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the curve, and shade the shares without an optimum. With other arguments, plot as pandas does."""
        if arguments or options:
            return pd.DataFrame(self).plot(*arguments, ax=ax, **options)
        axes = ax or extra("matplotlib.pyplot").figure(layout="constrained").add_subplot()
        if "limit" in self:
            shown = "profit" if "profit" in self else "objective"
            axes.plot(self["limit"], self[shown], "o-", color="#0072b2", markersize=3)
            axes.set(
                xlabel=self.attrs.get("limit", "limit").replace("$", r"\$"),
                ylabel=shown.replace("objective", "cost"),
            )
            axes.grid(alpha=0.3)
            return axes
        axes.plot(self["share"], self["objective"], "o-", color="#0072b2", markersize=4)
        ends = (self["share"].iloc[0], self["share"].iloc[-1]) if len(self) else (1, 1)
        for begin, end in (0, ends[0]), (ends[1], 1):
            if begin < end:
                axes.axvspan(begin, end, color="#d55e00", alpha=0.15, linewidth=0)
                where = {
                    "transform": axes.get_xaxis_transform(),
                    "ha": "center",
                    "va": "center",
                    "rotation": 90,
                }
                axes.text((begin + end) / 2, 0.5, self.attrs.get("elsewhere", ""), **where)
        axes.set(xlabel="share of the way to the other problem", ylabel="optimum", xlim=(-0.01, 1.01))
        axes.grid(alpha=0.3)
        return axes


def curve_of(points: Points) -> Curve:
    shares, elsewhere = points.shares, points.elsewhere
    notes = [""] * len(shares)
    if not shares:
        warn(f"the problem is {elsewhere} all the way, so the curve has no points")
    elif shares[0] == shares[-1]:
        notes[0] = f"{elsewhere} at every other share"
    else:
        notes[0], notes[-1] = (
            f"{elsewhere} before" * (shares[0] > 0),
            f"{elsewhere} beyond" * (shares[-1] < 1),
        )
    curve = Curve({"share": pd.Series(shares, dtype=float), "objective": points.objectives, "note": notes})
    curve.attrs["elsewhere"] = str(elsewhere or "")
    return curve


def limit_curve(name: str, values: list[float], objectives: list[float], has_prices: bool) -> Curve:
    notes = [""] * len(values)
    notes[-1], notes[0] = "no gain beyond", "infeasible if tighter"
    profit = {"profit": [0 - each for each in objectives]} if has_prices else {}
    curve = Curve({"limit": values, "objective": objectives, **profit, "note": notes})
    curve.attrs["limit"] = name
    return curve
