"""Network optimization, with a certificate for every answer.

The names listed here are the public interface. Modules that start with an underscore are private.
"""

import importlib as _importlib
import typing as _typing

from . import costs
from ._batch.draws import solve_draws
from ._batch.failure import Failure
from ._batch.groups import solve_groups
from ._batch.histograms import transport_costs
from ._batch.many import solve_as_completed, solve_many
from ._batch.scenarios import solve_scenarios
from ._io.curve import sweep
from ._io.formats import read, read_solution, write
from ._io.formats.source import Limits
from ._io.plan import over_time
from ._model.certificates import Conflict, Cut, Cycle, Farkas, Shortage, Stranded
from ._model.convex import ConvexNetwork, ConvexSolution
from ._model.design.problem import Design
from ._model.design.solution import DesignSolution
from ._model.linear import LinearProgram, LinearSolution
from ._model.multi import Multicommodity, MulticommoditySolution
from ._model.network import Between, Network
from ._model.over_time import Stock
from ._model.plan.problem import Plan
from ._model.plan.solution import PlanSolution
from ._model.routes import Route
from ._model.rules import Group
from ._model.side import SideConstrained, SideSolution
from ._model.solution import Attempt, NetworkSolution, Solution, Stats, Status
from ._model.special.assignment import AssignmentSolution
from ._model.special.distances import Distances
from ._model.special.max_flow import MaxFlowSolution
from ._model.special.points import PointSolution
from ._model.special.shortest_paths import ShortestPathSolution
from ._model.special.transportation import TransportationSolution
from ._model.traffic import Traffic
from ._model.traffic_solution import TrafficSolution
from ._model.vehicles import Vehicle
from ._runtime.errors import (
    ClusterError,
    InputError,
    NoSolutionError,
    NumericalError,
    SpanflowError,
    VerificationError,
)
from ._solve.front import solve
from ._solve.method import Method
from ._solve.special import assignment, max_flow, shortest_paths, transportation
from ._solve.table import methods
from ._version import __version__

__all__ = [
    "AssignmentSolution",
    "Attempt",
    "Between",
    "ClusterError",
    "Conflict",
    "ConvexNetwork",
    "ConvexSolution",
    "Cut",
    "Cycle",
    "Design",
    "DesignSolution",
    "Distances",
    "Failure",
    "Farkas",
    "Group",
    "InputError",
    "Limits",
    "LinearProgram",
    "LinearSolution",
    "MaxFlowSolution",
    "Method",
    "Multicommodity",
    "MulticommoditySolution",
    "Network",
    "NetworkSolution",
    "NoSolutionError",
    "NumericalError",
    "Plan",
    "PlanSolution",
    "PointSolution",
    "Route",
    "Shortage",
    "ShortestPathSolution",
    "SideConstrained",
    "SideSolution",
    "Solution",
    "Solver",
    "SpanflowError",
    "Stats",
    "Status",
    "Stock",
    "Stranded",
    "Traffic",
    "TrafficSolution",
    "TransportationSolution",
    "Vehicle",
    "VerificationError",
    "__version__",
    "assignment",
    "costs",
    "kernels",
    "lab",
    "max_flow",
    "methods",
    "over_time",
    "read",
    "read_solution",
    "shortest_paths",
    "solve",
    "solve_as_completed",
    "solve_draws",
    "solve_groups",
    "solve_many",
    "solve_scenarios",
    "sweep",
    "transport_costs",
    "transportation",
    "write",
]

if _typing.TYPE_CHECKING:
    from . import kernels, lab
    from ._batch.solver import Solver
else:

    def __getattr__(name):
        """These would lengthen the start of every command."""
        if name in ("kernels", "lab"):
            return _importlib.import_module(f".{name}", __name__)
        if name == "Solver":
            return _importlib.import_module("._batch.solver", __name__).Solver
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
