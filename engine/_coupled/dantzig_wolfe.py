"""Price-directive decomposition (Dantzig and Wolfe, 1960).

The master mixes the flows that the subproblems have offered so far, and puts a price on each
coupling row. The subproblems answer those prices with new flows, and with a Lagrangian lower bound.
"""

import math

import highspy
import numpy as np

from .._errors import NumericalError
from .._model.solution import Stats, Status
from .common import Offer, Pricer, Settings, Verdict, is_close, run_highs, tell_bounds
from .master import Master
from .warm_up import warm_up

PENALTY_GROWTH = 4.0
HIGHEST_PENALTY = 1e5  # times the first; past that, feasibility is settled without costs
ROUGH = 0.1  # the penalty rises once the penalised problem is solved to this share of what breaking costs


def dantzig_wolfe(price: Pricer, settings: Settings) -> Verdict | None:
    """None if rays keep it from a proof, as when the master is unbounded. Another method then takes over."""
    problem, control = price.subproblems, settings.control
    stats, zero = Stats(method="dantzig-wolfe"), np.zeros(len(problem.low))
    first = price(zero, 1.0, math.inf)
    if (first.least == math.inf).any():
        return Verdict(
            Status.INFEASIBLE,
            stats,
            zero,
            price(zero, 0.0, with_potential=True).potential,
            reason=first.reason or problem.stranded(first.least),
        )
    best = Verdict(Status.LIMIT, stats, zero, lower_bound=price.bound(first, zero, 1.0)[0])
    base, others = first.some(~first.is_ray), first.some(first.is_ray)
    if problem.is_congested(first):
        base, others = warm_up(price, first, settings, best)
        if best.status == Status.OPTIMAL:
            stats.method += "'s warm-up, the method of multipliers"
            return best
    master = Master(problem, base)
    master.aim(1.0, max(problem.first_penalty, -1.5 * best.dual.min(initial=0)))
    master.add(others)
    master.activate(np.flatnonzero(best.dual))
    upper, mixture, size, is_settled = math.inf, master.mixture(), 0.0, False

    while stats.iterations < settings.max_iterations:
        status = run_highs(master.highs, control)
        if status is None:
            break
        if status != highspy.HighsModelStatus.kOptimal:
            if is_settled or master.penalty > HIGHEST_PENALTY * problem.first_penalty or not master.weight:
                return None
            master.aim(
                1.0, PENALTY_GROWTH**2 * master.penalty
            )  # unbounded, perhaps only as breaking rows is cheap
            continue
        violated, weight = master.read(), master.weight
        stats.iterations += 1
        is_feasible = not (len(violated) or master.is_strained)
        if upper == math.inf or (is_feasible and master.objective < upper):
            upper, mixture = master.objective if is_feasible else math.inf, master.mixture()
        if is_close(best.lower_bound, upper, size, settings.gap):
            break
        if is_feasible and not weight:
            master.aim(1.0, HIGHEST_PENALTY * problem.first_penalty)
            is_settled = True
            continue
        penalised = weight * master.objective + master.strain_cost
        if len(violated) and (
            problem.rows_first or is_close(best.lower_bound, penalised, size, settings.gap)
        ):
            master.activate(violated)
            continue

        # Duals pulled toward the best ones so far zigzag less (Wentges, 1997). If they bring nothing, use the master's.
        for pull in (
            (problem.smoothing, 0.0)
            if problem.smoothing and weight and best.lower_bound > -math.inf
            else (0.0,)
        ):
            dual = pull * best.dual + (1 - pull) * master.dual
            offer = price(dual, weight, master.bars(dual))
            bound, size = price.bound(offer, dual, weight)
            if weight and bound > best.lower_bound:
                best.lower_bound, best.dual = bound, dual
            if _improves(master, offer):
                break
        tell_bounds(control, stats.iterations, best.lower_bound, upper)
        if is_close(best.lower_bound, upper, size, settings.gap):
            break
        is_done = not (len(violated) or _improves(master, offer))
        if master.is_strained and (is_done or penalised - bound < ROUGH * master.strain_cost):
            if upper == math.inf and (refuted := price.refutation(master.dual, stats)):
                return refuted
            if weight and (is_settled or master.penalty < HIGHEST_PENALTY * problem.first_penalty):
                master.aim(1.0, PENALTY_GROWTH * master.penalty)
            elif weight:
                master.aim(0.0, problem.first_penalty)
            elif is_done:
                raise NumericalError(
                    "the problem is too near the edge of feasibility to tell on which side it is"
                )
        elif is_done and bound == -math.inf:  # a ray costs nothing, but rounding says that it pays
            return None
        elif is_done:
            break
        master.drop_stale()
        master.add(offer)
        master.activate(violated)

    best.values, best.feasible = problem.values(*mixture), upper < math.inf
    if problem.has_potentials:
        best.potential = price(best.dual, 1.0, with_potential=True).potential
    if is_close(best.lower_bound, upper, size, settings.gap):
        best.status = Status.OPTIMAL
    stats.pivots, stats.details = (
        price.pivots,
        {"rows": int((master.active < master.rows).sum()), "columns": len(master.owner)},
    )
    return best


def _improves(master: Master, offer: Offer) -> bool:
    """Whether any new column would enter at the master's own duals."""
    priced = master.weight * offer.cost - offer.usage @ master.dual
    margin = 1e-9 * (np.abs(master.weight * offer.cost) + abs(offer.usage) @ np.abs(master.dual))
    return bool((priced < np.where(offer.is_ray, -margin, master.bars(master.dual)[offer.owner])).any())
