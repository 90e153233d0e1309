"""Network optimization, with a certificate for every answer.

The names listed here are the public interface. Modules that start with an underscore are private.
"""

from . import costs
from ._batch.many import Failure, solve_as_completed, solve_many
from ._batch.scenarios import solve_scenarios
from ._errors import (
    ClusterError,
    InputError,
    NoSolutionError,
    NumericalError,
    SpanflowError,
    VerificationError,
)
from ._formats import read, read_solution, write
from ._formats.source import Limits
from ._model.certificates import Cut, Cycle, Farkas, Shortage, Stranded
from ._model.convex import ConvexNetwork
from ._model.multi import Multicommodity
from ._model.network import Between, Network
from ._model.routes import Route
from ._model.rules import Group
from ._model.side import SideConstrained
from ._model.solution import Solution, Stats, Status
from ._model.traffic import Traffic, Vehicle
from ._solve import solve
from ._special.assignment import assignment
from ._special.max_flow import max_flow
from ._special.shortest_paths import shortest_paths
from ._special.transportation import transportation
from ._version import __version__

__all__ = [
    "Between",
    "ClusterError",
    "ConvexNetwork",
    "Cut",
    "Cycle",
    "Failure",
    "Farkas",
    "Group",
    "InputError",
    "Limits",
    "Multicommodity",
    "Network",
    "NoSolutionError",
    "NumericalError",
    "Route",
    "Shortage",
    "SideConstrained",
    "Solution",
    "SpanflowError",
    "Stats",
    "Status",
    "Stranded",
    "Traffic",
    "Vehicle",
    "VerificationError",
    "__version__",
    "assignment",
    "costs",
    "max_flow",
    "read",
    "read_solution",
    "shortest_paths",
    "solve",
    "solve_as_completed",
    "solve_many",
    "solve_scenarios",
    "transportation",
    "write",
]
