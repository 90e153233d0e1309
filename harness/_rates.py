"""How fast the objective's error falls from round to round, beside the predicted alpha squared."""

from pathlib import Path

import numpy as np
import pandas as pd

import spanflow as sf
from spanflow._io.formats.target import atomic
from spanflow._runtime.extras import extra

from ._page import Page
from ._races.convex import quadratic

ALPHAS = 1 / 2, 1 / 4, 1 / 8
INSTANCES = "standard-123", "netgen-8-12a"
SETTLED, NOISE = 1e-2, 1e-9  # the rate is fitted to the relative errors between these


def study_rates(folder: Path) -> Path:
    rows = []
    for name in INSTANCES:
        (problem,) = quadratic(name, 0)
        best = sf.solve(problem, gap=0).objective
        for alpha in ALPHAS:
            solution = sf.solve(problem, alpha=alpha, gap=NOISE)
            solution.verify()
            for number, each in enumerate(solution.history, 1):
                run = {"instance": name, "alpha": alpha, "round": number, "grid": each.grid}
                rows.append(
                    run | {"error": each.objective / best - 1, "pivots_in_all": solution.stats.pivots}
                )
    table = pd.DataFrame(rows).assign(format_version=1)
    folder.mkdir(parents=True, exist_ok=True)
    with atomic(folder / "rounds.csv") as file:
        file.write(table.to_csv(index=False).encode())

    figure = extra("matplotlib.figure").Figure((10, 4), layout="constrained")
    axes, rates = dict(zip(INSTANCES, figure.subplots(1, len(INSTANCES), sharey=True), strict=True)), []
    for (name, alpha), run in table[table["error"] > 0].groupby(["instance", "alpha"], sort=False):
        fitted = run[run["error"].between(NOISE, SETTLED)]
        rate = np.exp(np.polyfit(fitted["round"], np.log(fitted["error"]), 1)[0])
        work = {"rounds": len(run), "pivots": run["pivots_in_all"].iloc[0]}
        rates.append({"instance": name, "alpha": alpha, "predicted": alpha**2, "measured": rate} | work)
        (line,) = axes[name].semilogy(run["round"], run["error"], "o", label=f"alpha = {alpha:g}")
        predicted = fitted["error"].iloc[0] * alpha ** (2 * (run["round"] - fitted["round"].iloc[0]))
        axes[name].semilogy(run["round"], predicted, "--", color=line.get_color())
        axes[name].set(title=name, xlabel="round", ylabel="relative error")
    axes[INSTANCES[0]].legend(title="dashed: predicted")
    page = Page(folder, "The objective's error by round")
    page.add(
        "p", f"The measured rate is fitted to the rounds whose error lies between {NOISE:g} and {SETTLED:g}."
    )
    page.table(pd.DataFrame(rates))
    page.figure("errors", figure)
    return page.save()
