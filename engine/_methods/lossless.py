"""The automatic choice for a network with gains: start from the optimum without them, where that comes cheaply.

The one-tree simplex is the only method for gains. But if they are near 1, the network without them has nearly the same
optimum, and there other methods can be many times quicker than any simplex.
"""

import numpy as np

from .._model.network import Between, Network, view_of
from .._model.solution import NetworkSolution, Solution, Status
from .base import GaveUp, NoOptions, Request
from .dual.solve import solve_by_cost_scaling
from .gains.driver import solve_generalized
from .simplex.options import DEFAULTS
from .simplex.warm import restated
from .standard_form import Standardized

NEAR, ALL_WITHIN = 0.03, 0.5  # of 1: the mean gain's distance, and the farthest
# A mean distance at which the optimum hardly moves. Beyond it only the method for few sinks pays.
SLIGHT = 0.002
FINER = 16  # the costs are multiplied by this, so that whole numbers can show the worth of the losses


def without_gains(network: Network) -> Standardized:
    return Standardized(network.replace(gain=1))


def is_slight(network: Network) -> bool:
    return bool(np.abs(network.gain - 1).mean() <= SLIGHT)


def is_nearly_lossless(network: Network, request: Request) -> bool:
    distance = np.abs(network.gain - 1)
    if distance.mean() > NEAR or distance.max() > ALL_WITHIN:
        return False
    standard = request.once(without_gains, network)
    return not (
        view_of(standard.network).exact and standard.net.supply.sum() != 0
    )  # or only the gains balance it


def solve_from_lossless(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    pure = request.once(without_gains, network).network
    return _from_guess(network, request.solve_network(pure, request.control), request)


def solve_from_scaling(network: Network, options: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    """For where the simplex with gains stalls, as it then would without them too."""
    pure = request.once(without_gains, network).network
    return _from_guess(network, solve_by_cost_scaling(pure, options, request), request)


def _from_guess(
    network: Network, guess: NetworkSolution | GaveUp, request: Request
) -> NetworkSolution | GaveUp:
    if isinstance(guess, GaveUp) or guess.status != Status.OPTIMAL:
        return GaveUp("no optimum was found without the gains", guess.stats)
    start = guess if is_slight(network) else _linearised(network, guess, request)
    solution = solve_generalized(network, DEFAULTS, request.control, start)
    solution.stats.method = f"{guess.stats.method} without the gains, then {solution.stats.method}"
    solution.stats.pivots += guess.stats.pivots
    return solution


def _linearised(network: Network, guess: NetworkSolution, request: Request) -> Solution:
    """Solve a pure network once more: with the guess's losses as demands, and their worth as costs."""
    extra, view = network.gain - 1, view_of(network)
    cost = FINER * (view.cost + extra * guess.potential[network.head])
    gained = np.bincount(network.head, extra * guess.flow, network.n_nodes)
    if view_of(guess.problem).exact:
        cost, gained = np.rint(cost), np.rint(gained)
    low, high = view.given_range
    pure = guess.problem.replace(cost=cost, supply=Between(low + gained, high + gained))
    better = request.solve_network(pure, request.control)
    if better.status != Status.OPTIMAL:
        return guess
    return restated(pure, [better], _potential=better.potential / FINER)
