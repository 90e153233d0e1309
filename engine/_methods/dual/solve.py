"""Solve a `Network` by a method that works in whole numbers.

They prove an optimum for whole numbers, and for floats that are multiples of one unit. Two steps are always the
simplex's, as `stats.method` then says: it finishes what they had to round, and it finds the certificate if there is no
optimum.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._model.network import Network, view_of
from ..._model.solution import NetworkSolution, Solution, Stats, Status
from ..._runtime.control import Control
from ..._runtime.types import Array
from ..arithmetic import UNLIMITED
from ..base import GaveUp, NoOptions, Request
from ..simplex.answer import imbalance, solve_network, to_solution
from ..simplex.driver import Outcome
from ..simplex.options import DEFAULTS
from ..standard_form import Standardized
from .few_sinks import few_sinks
from .integral import Integral
from .local_search import successive_paths
from .refine import DONE, PAUSED, ROUGH, DualResult
from .relaxation import relaxation
from .scaling import cost_scaling

SUCCESSIVE_PATHS, FEW_SINKS, COST_SCALING = "successive-paths", "few-sinks", "cost-scaling"
Algorithm: TypeAlias = Callable[[Integral, Control], DualResult]


def refuse_gains(network: Network) -> str | None:
    return (
        None
        if view_of(network).gain is None
        else "takes no gains; a network with gains needs the method 'simplex'"
    )


def solve_by_successive_paths(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    standard = request.once(Standardized, network)
    if (solution := at_a_glance(standard, SUCCESSIVE_PATHS, request.control)) is not None:
        return solution
    integral = Integral(standard.net)
    result = successive_paths(integral, request.control, prices_of(request.start, standard, integral))
    return conclude(standard, integral, result, SUCCESSIVE_PATHS, request.control)


def solve_by_few_sinks(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return _solve(network, FEW_SINKS, few_sinks, request)


def solve_by_cost_scaling(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return _solve(network, COST_SCALING, cost_scaling, request)


def solve_by_relaxation(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return _solve(network, "relaxation", relaxation, request)


def _solve(network: Network, method: str, algorithm: Algorithm, request: Request) -> NetworkSolution | GaveUp:
    standard, control = request.once(Standardized, network), request.control
    if (solution := at_a_glance(standard, method, control)) is not None:
        return solution
    integral = Integral(standard.net)
    result = algorithm(integral, control)
    return conclude(standard, integral, result, method, control)


def at_a_glance(standard: Standardized, method: str, control: Control) -> NetworkSolution | None:
    """The answer, if the supplies do not add up or there is no node."""
    network = standard.network
    if (cut := imbalance(standard)) is not None:
        return NetworkSolution(network, Status.INFEASIBLE, Stats(method=method), certificate=cut)
    return None if network.n_nodes else solve_network(network, DEFAULTS, control)


def prices_of(start: Solution | None, standard: Standardized, integral: Integral) -> Array | None:
    """Give the start's flow to the integral, and return the prices that go with it; None if it has neither."""
    network = standard.network
    if start is None or start._flow is None or start._potential is None:
        return None
    if np.shape(start._flow) != (network.n_arcs,) or np.shape(start._potential) != (network.n_nodes,):
        return None
    flow = np.nan_to_num(start._flow.astype(float)).clip(-UNLIMITED / 2, UNLIMITED / 2)
    flow = flow.astype(standard.net.supply.dtype)
    return integral.start_from(standard.flows(flow), standard.prices(start._potential))


def conclude(
    standard: Standardized, integral: Integral, result: DualResult, method: str, control: Control
) -> NetworkSolution | GaveUp:
    code, potential, rounds = result
    if integral.is_exact and (code == PAUSED or (code == DONE and not integral.wants_more(potential))):
        status = Status.OPTIMAL if code == DONE else Status.LIMIT
        outcome = Outcome(status, None, integral.flow(), potential, not integral.excess.any())
        return to_solution(standard, outcome, Stats(method=method, iterations=rounds))
    if code == DONE and (scaled := integral.in_floats(potential)) is not None:
        outcome = Outcome(Status.OPTIMAL, None, *scaled, True)
        return to_solution(standard, outcome, Stats(method=method, iterations=rounds))
    guess = integral.guess(potential) if code in (DONE, ROUGH) else None
    solution = solve_network(standard.network, DEFAULTS, control, guess)
    solution.stats.method, solution.stats.iterations = f"{method}, then simplex", rounds
    if (
        integral.is_exact and solution.status == Status.OPTIMAL
    ):  # so it was not a certificate that was missing
        return GaveUp("it stopped short of the optimum", solution.stats, solution)
    return solution
