"""Draw how an iterative method closed its gap."""

import numpy as np

from ..._model.convex import Round
from ..._runtime.extras import extra
from ..._runtime.types import Axes


def plot_history(history: list[Round], axes: Axes) -> Axes:
    if axes is None:
        axes = extra("matplotlib.pyplot").figure(layout="constrained").add_subplot()
    objective, bound, grid = np.reshape(history, (-1, 3)).T
    lines = {
        "objective less bound": objective - bound,
        "objective less the last": objective - objective[-1:],
        "grid size": grid,
    }
    for name, values in lines.items():
        axes.plot(np.arange(len(grid)) + 1, np.where(values > 0, values, np.nan), "o-", label=name)
    axes.set(xlabel="round", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    return axes
