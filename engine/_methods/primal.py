"""The method "simplex": on spanning trees for a pure network, and on one-trees for one with gains."""

from .._model.network import Network, view_of
from .._model.solution import NetworkSolution
from .base import Request
from .gains.driver import solve_generalized
from .simplex.answer import solve_network
from .simplex.options import Options


def solve_by_simplex(network: Network, options: Options, request: Request) -> NetworkSolution:
    solve = solve_network if view_of(network).gain is None else solve_generalized
    return solve(network, options, request.control, request.start)
