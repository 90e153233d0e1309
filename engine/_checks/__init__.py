"""Checks of answers. They use NumPy and the problem as the user gave it, and no part of a solver."""

import numpy as np

from .._model.convex import ConvexSolution
from .._model.kinds import reduction_of
from .._model.linear import ProgramSolution
from .._model.multi import MulticommoditySolution
from .._model.network import Network, network_of, view_of
from .._model.reduction import Reduced, parts_of
from .._model.solution import Solution
from .._model.traffic_solution import TrafficSolution
from .._runtime.errors import VerificationError
from .network import check_network


def check(solution: Solution) -> None:
    """Raise `VerificationError` unless the certificate for the solution's status holds."""
    # The others need SciPy, which is slow to import.
    match solution:
        case Reduced():
            _check_stages(solution)
        case ProgramSolution():
            from .linear import check_linear

            check_linear(solution)
        case MulticommoditySolution():
            from .multi import check_multicommodity

            check_multicommodity(solution)
        case ConvexSolution():
            from .convex import check_convex

            check_convex(solution)
        case TrafficSolution():
            from .traffic import check_traffic

            check_traffic(solution)
        case _:
            check_network(solution)


def _check_stages(solution: Reduced) -> None:
    reduction, parts = reduction_of(solution.problem), parts_of(solution)
    assert reduction is not None
    for done, part in enumerate([*parts, None]):
        stage = reduction.stage(parts[:done])
        if (stage is None) != (part is None) or (
            stage and part and not _same(stage, network_of(part.problem))
        ):
            raise VerificationError("the answer belongs to another problem")
        if part is not None:
            part.verify()
    fresh = reduction.interpret(parts)
    for name in "status", "_objective", "_flow", "_potential", "lower_bound":
        if not np.array_equal(getattr(solution, name), getattr(fresh, name)):
            raise VerificationError(f"the {name.strip('_')} is not the one that the certificate proves")
    if str(solution.certificate) != str(fresh.certificate):
        raise VerificationError("the certificate is not the one that was proven")


def _same(network: Network, other: Network) -> bool:
    one, two = view_of(network), view_of(other)
    names = "tail", "head", "cost", "lower", "upper", "low", "high", "gain"
    return one is two or all(np.array_equal(getattr(one, name), getattr(two, name)) for name in names)
