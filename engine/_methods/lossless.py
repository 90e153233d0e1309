"""The automatic choice for a network with gains: start from the optimum without them, where that comes cheaply.

The one-tree simplex is the only method for gains. But if they are near 1, the network without them has nearly the same
optimum, and there other methods can be many times quicker than any simplex.
"""

import numpy as np

from .._model.network import Between, Network, view_of
from .._model.solution import NetworkSolution, Status
from .automatic import Overtaken, Watch, by_shortcut, solve_automatically
from .base import NoOptions, Request
from .dual.clients import has_few_sinks
from .gains.driver import solve_generalized
from .simplex.options import DEFAULTS
from .standard_form import Standardized

NEAR, ALL_WITHIN = 0.03, 0.5  # of 1: the mean gain's distance, and the farthest
# A mean distance at which the optimum hardly moves. Beyond it only the method for few sinks pays.
SLIGHT = 0.002
FINER = 16  # the costs are multiplied by this, so that whole numbers can show the worth of the losses


def solve_with_gains(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    control, distance = request.control, np.abs(network.gain - 1)
    if request.start is not None or distance.mean() > NEAR or distance.max() > ALL_WITHIN:
        return solve_generalized(network, DEFAULTS, control, request.start)
    standard = Standardized(network.replace(gain=1))
    if standard.net.supply.sum() != 0 and view_of(standard.network).exact:  # only the gains make it balance
        return solve_generalized(network, DEFAULTS, control)
    is_slight = distance.mean() <= SLIGHT
    try:
        guess = by_shortcut(standard, control) if is_slight or has_few_sinks(standard.net) else None
        if guess is None:
            return solve_generalized(network, DEFAULTS, control, watch=Watch(standard, control))
    except Overtaken as overtaken:
        guess = overtaken.solution
    if guess.status != Status.OPTIMAL:
        return solve_generalized(network, DEFAULTS, control)
    start = guess if is_slight else _linearised(network, guess, request)
    solution = solve_generalized(network, DEFAULTS, control, start)
    solution.stats.method = f"{guess.stats.method} without the gains, then {solution.stats.method}"
    solution.stats.pivots += guess.stats.pivots
    return solution


def _linearised(network: Network, guess: NetworkSolution, request: Request) -> NetworkSolution:
    """Solve a pure network once more: with the guess's losses as demands, and their worth as costs."""
    extra, view = network.gain - 1, view_of(network)
    cost = FINER * (view.cost + extra * guess.potential[network.head])
    gained = np.bincount(network.head, extra * guess.flow, network.n_nodes)
    if view_of(guess.problem).exact:
        cost, gained = np.rint(cost), np.rint(gained)
    low, high = view.given_range
    pure = guess.problem.replace(cost=cost, supply=Between(low + gained, high + gained))
    better = solve_automatically(pure, NoOptions(), request)
    if better.status != Status.OPTIMAL:
        return guess
    better._potential = better.potential / FINER
    return better
