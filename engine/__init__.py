"""Network optimization, with a certificate for every answer.

The names listed here are the public interface. Modules that start with an underscore are private.
"""

from ._errors import InputError, NoSolutionError, NumericalError, SpanflowError, VerificationError
from ._formats import read, read_solution, write
from ._formats.source import Limits
from ._model.certificates import Cut, Cycle, Farkas
from ._model.network import Between, Network
from ._model.solution import Solution, Stats, Status
from ._solve import solve
from ._version import __version__

__all__ = [
    "Between",
    "Cut",
    "Cycle",
    "Farkas",
    "InputError",
    "Limits",
    "Network",
    "NoSolutionError",
    "NumericalError",
    "Solution",
    "SpanflowError",
    "Stats",
    "Status",
    "VerificationError",
    "__version__",
    "read",
    "read_solution",
    "solve",
    "write",
]
