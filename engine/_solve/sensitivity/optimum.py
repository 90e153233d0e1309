"""From an answer to the plain problem and the optimum that lie under it."""

from typing import Any, NamedTuple, cast

from ..._model.commodities import CommodityExpansion
from ..._model.expansion import Expansion
from ..._model.kinds import kind_of, reduction_of
from ..._model.multi import Multicommodity
from ..._model.network import Network, network_of, view_of
from ..._model.plan.expansion import PlanExpansion
from ..._model.problem import Problem
from ..._model.reduction import Reduction, parts_of
from ..._model.solution import Solution, Status
from ..._model.special.assignment import Assignment
from ..._model.special.max_flow import MaxFlow
from ..._model.special.transportation import Transportation
from ..._runtime.errors import InputError, NoSolutionError
from ..._runtime.types import Number
from ..front import solve
from .plain import without_rules


class Optimum(NamedTuple):
    problem: Problem  # in the user's terms, with its rules
    plain: Solution
    expansion: Any = None  # the reduction that leads there
    reward: Number = 0  # as in `Plain`


def as_network(solution: Solution) -> Solution:
    """A special problem's answer as that to a network, whose first arcs are the user's."""
    is_special = isinstance(solution.problem, Assignment | Transportation | MaxFlow)
    return parts_of(solution)[-1] if is_special else solution


def is_pure(problem: Problem) -> bool:
    return isinstance(problem, Network) and view_of(problem).gain is None


def not_offered(what: str, problem: Problem) -> InputError:
    kind = "a network with gains" if isinstance(problem, Network) else f"the kind {kind_of(problem).name!r}"
    return InputError(
        f"{what} is not offered for {kind}, and dual values could mislead; change the problem and solve it again"
    )


def _reduction(problem: Problem) -> Reduction | None:
    """Commodities are set side by side even without rules, as only there their own limits can be eased."""
    has_networks = isinstance(problem, Multicommodity) and problem.commodities
    return CommodityExpansion(cast(Multicommodity, problem)) if has_networks else reduction_of(problem)


def expansion_of(problem: Problem) -> Reduction | None:
    """The one that knows where the user's limits are."""
    reduction = _reduction(problem)
    is_own = isinstance(reduction, CommodityExpansion | PlanExpansion | None)
    return reduction if is_own else Expansion(network_of(problem))


def stage_of(problem: Problem) -> Problem:
    reduction = _reduction(problem)
    return problem if reduction is None else cast(Problem, reduction.stage([]))


def optimum_of(solution: Solution, what: str) -> Optimum:
    if solution.status != Status.OPTIMAL:
        raise NoSolutionError(f"{what} needs an optimum. {solution.message}")
    problem, parts = solution.problem, parts_of(solution)
    if solution._is_stored:
        solution.verify()
    if isinstance(expansion := expansion_of(problem), CommodityExpansion | PlanExpansion):
        return Optimum(problem, parts[-1] if parts else solve(stage_of(problem), progress=False), expansion)
    if not parts:
        return Optimum(problem, solution)
    if not network_of(problem).deliver_most:
        return Optimum(problem, parts[-1], expansion)
    assert isinstance(problem, Network)
    network, expansion, reward = without_rules(problem)
    # Any optimal potentials suit any optimal flow.
    priced = solve(network, start=parts[-1], progress=False)
    both = Solution(network, priced.status, priced.stats, flow=parts[-1].flow, potential=priced.potential)
    return Optimum(problem, both, expansion, reward)
