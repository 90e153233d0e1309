"""The choice of method for one network."""

from ._control import NO_LIMIT, Control
from ._errors import InputError
from ._gains.driver import solve_generalized
from ._model.network import Network
from ._model.solution import Solution
from ._simplex.answer import solve_network
from ._simplex.options import DEFAULTS, Options

LINEAR_METHODS = "simplex", "cost-scaling", "relaxation", "augmenting-paths"
FEW_ARCS = 2000  # up to here the choice would take longer than it could save


def solve_plain(
    network: Network, method: str, options: Options, control: Control, start: Solution | None
) -> Solution:
    if network._gain is not None:
        if method not in ("auto", "simplex"):
            raise InputError(f"a network with gains needs the method 'simplex', not {method!r}")
        return solve_generalized(network, options, control, start)
    asks_for_pivots = options is not DEFAULTS or start is not None or control.max_pivots != NO_LIMIT
    if method == "simplex" or (method == "auto" and (asks_for_pivots or network.n_arcs <= FEW_ARCS)):
        return solve_network(network, options, control, start)

    from ._dual import assignment
    from ._dual.solve import solve_dual

    if method in ("auto", assignment.METHOD):
        if (shape := assignment.sides(network)) is not None:
            solution = assignment.solve_assignment(network, *shape, control)
            if solution is None:
                solution = solve_network(network, DEFAULTS, control)
                solution.stats.method = f"{assignment.METHOD}, then simplex"
            return solution
        if method != "auto":
            raise InputError(f"{method} needs an assignment problem that matches all of its shorter side")
        return solve_network(network, DEFAULTS, control)
    return solve_dual(network, method, control)
