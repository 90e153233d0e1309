"""Solve each kind of coupled problem, and put the result in its terms."""

import dataclasses
import math
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from ..._model.certificates import Certificate, cycle_along
from ..._model.linear import LinearProgram, LinearSolution, program_of, ray_of, shortage_of
from ..._model.multi import Multicommodity, MulticommoditySolution
from ..._model.network import Network, view_of
from ..._model.problem import Problem
from ..._model.routes import PathFlows, decompose
from ..._model.side import SideConstrained, SideSolution
from ..._model.solution import BoundedSolution, NetworkSolution, Solution, Status
from ..._runtime.control import NO_LIMIT
from ..._runtime.types import Floats
from ..base import GaveUp, IterativeOptions, NoOptions, Request, stalled
from ..gains.farkas import explain_weights
from .blocks import Blocks
from .common import LEAST_GAP, CoupledResult, Settings
from .general import solve_with_highs
from .hidden import Hidden
from .options import ResourceOptions
from .paths import PathSubproblems
from .run import run_method, run_side
from .start import start_for

Coupled: TypeAlias = Multicommodity | SideConstrained | LinearProgram
PIVOTS_PER_COLUMN = 2  # of a trial; where partitioning wins it needs under one
S = TypeVar("S", bound=BoundedSolution)


def solve_by_dantzig_wolfe(
    problem: Coupled, options: IterativeOptions, request: Request
) -> Solution | GaveUp:
    return _solve(problem, "dantzig-wolfe", ResourceOptions(max_iterations=options.max_iterations), request)


def solve_by_sifting(problem: Coupled, options: IterativeOptions, request: Request) -> Solution | GaveUp:
    return _solve(problem, "sifting", ResourceOptions(max_iterations=options.max_iterations), request)


def solve_by_resources(
    problem: Multicommodity, options: ResourceOptions, request: Request
) -> Solution | GaveUp:
    return _solve(problem, "resource-directive", options, request)


def solve_by_partitioning(problem: Coupled, _: NoOptions, request: Request) -> Solution | GaveUp:
    return _solve(problem, "partitioning", ResourceOptions(), request)


def try_partitioning(problem: Coupled, options: NoOptions, request: Request) -> Solution | GaveUp:
    """For the automatic choice: it gives up after more pivots than it needs where it wins."""
    control = request.control
    if control.max_pivots != NO_LIMIT:
        return solve_by_partitioning(problem, options, request)
    trial = control.inner()
    trial.max_pivots, trial.report = PIVOTS_PER_COLUMN * problem.n_arcs, control.report
    outcome = solve_by_partitioning(problem, options, dataclasses.replace(request, control=trial))
    if isinstance(outcome, Solution) and outcome.status == Status.LIMIT and not control.out_of_time():
        return GaveUp("it used up its allowance of pivots", outcome.stats)
    return outcome


def solve_by_highs(problem: Coupled | Network, _: NoOptions, request: Request) -> Solution | GaveUp:
    if isinstance(problem, Network):
        return _with_gains(problem, solve_with_highs(program_of([problem]), request.control))
    return _solve(problem, "highs", ResourceOptions(), request)


def refuse_own_rules(problem: Multicommodity) -> str | None:
    return (
        "takes no networks with rules; use dantzig-wolfe"
        if problem.commodities and problem._has_rules
        else None
    )


def refuse_pure(problem: Problem) -> str | None:
    is_pure = isinstance(problem, Network) and view_of(problem).gain is None
    return "takes a single network only if it has gains" if is_pure else None


def _with_gains(network: Network, result: CoupledResult) -> Solution:
    status, stats, flow = result.status, result.stats, result.values
    if status == Status.INFEASIBLE:
        weight = result.dual / (np.abs(result.dual).max(initial=0) or 1)
        return NetworkSolution(network, status, stats, certificate=explain_weights(network, weight, weight))
    if result.ray is not None:
        cycle = cycle_along(network, np.flatnonzero(result.ray), result.ray[result.ray != 0])
        return NetworkSolution(network, status, stats, flow=flow, certificate=cycle)
    objective = math.fsum(view_of(network).cost * flow)
    return NetworkSolution(
        network,
        status,
        stats,
        objective=objective,
        flow=flow,
        potential=result.dual,
        feasible=result.feasible,
    )


def _solve(problem: Coupled, method: str, options: ResourceOptions, request: Request) -> Solution | GaveUp:
    gap, most = max(request.gap or 0, LEAST_GAP), options.max_iterations or math.inf
    settings = Settings(
        request.control, gap, most, options.allocation, method, request.client, request.solve_network
    )
    hidden = (
        request.once(Hidden, problem) if isinstance(problem, LinearProgram) and method != "highs" else None
    )
    settings = settings._replace(start=start_for(problem, request.start, hidden))
    if isinstance(problem, Multicommodity):
        return _solve_multicommodity(problem, settings)
    if isinstance(problem, SideConstrained):
        return _solve_side(problem, settings)
    return _solve_program(problem, hidden, settings)


def _answer(
    kind: type[S], problem: Coupled, result: CoupledResult, settings: Settings, cost: float, **fields: Any
) -> S:
    is_exact = result.status == Status.OPTIMAL and result.lower_bound == -math.inf
    if result.status in (Status.OPTIMAL, Status.LIMIT):
        fields |= {
            "objective": cost,
            "lower_bound": cost
            if is_exact
            else min(result.lower_bound, cost if result.feasible else math.inf),
        }
    else:
        del fields["potential"]
    solution = kind(problem, result.status, result.stats, feasible=result.feasible, **fields)
    solution._target_gap = LEAST_GAP if is_exact else settings.gap
    return solution


def _outcome(solution: Solution, result: CoupledResult) -> Solution | GaveUp:
    return stalled(solution) if result.has_stalled else solution


def _solve_side(problem: SideConstrained, settings: Settings) -> Solution | GaveUp:
    cost = np.append(view_of(problem.network).cost, problem.extra_cost)
    if settings.method == "highs":
        result = solve_with_highs(problem._program(), settings.control)
        result.potential, result.dual = result.dual[: problem.n_nodes], result.dual[problem.n_nodes + 1 :]
    else:
        result = run_side(problem, settings)
    duals, proof = np.concatenate([result.potential, [0], result.dual]), None
    if result.status == Status.INFEASIBLE:
        proof = shortage_of(
            duals, problem.n_nodes + 1, "No flow satisfies side row(s) {} together.", str, result.reason
        )
    objective = 0.0 if result.values is None else math.fsum(cost * result.values)
    certificate = proof if result.ray is None else ray_of(result.ray, cost, problem._name_column)
    solution = _answer(
        SideSolution,
        problem,
        result,
        settings,
        objective,
        flow=result.values,
        potential=duals,
        certificate=certificate,
    )
    return _outcome(solution, result)


def _solve_program(program: LinearProgram, hidden: Hidden | None, settings: Settings) -> Solution | GaveUp:
    if hidden is None:
        result = solve_with_highs(program, settings.control)
    else:
        result = run_side(hidden.problem, settings)
        result.values, result.ray = (
            None if each is None else hidden.values(each) for each in (result.values, result.ray)
        )
        result.dual = hidden.duals(result.potential, result.dual)
        result.stats.details |= hidden.describe()
    values = None if result.values is None else np.clip(result.values, program.lower, program.upper)
    proof = None
    if result.status == Status.INFEASIBLE:
        proof = shortage_of(
            result.dual, 0, "Row(s) {} cannot all hold within the variables' bounds.", program._name_row
        )
    result.lower_bound += program.offset
    objective = 0.0 if values is None else math.fsum(program.cost * values) + program.offset
    certificate = proof if result.ray is None else ray_of(result.ray, program.cost, program._name_column)
    duals = -result.dual if program.maximize else result.dual
    solution = _answer(
        LinearSolution,
        program,
        result,
        settings,
        objective,
        flow=values,
        potential=duals,
        certificate=certificate,
    )
    if program.maximize:
        solution._maximized()
    return _outcome(solution, result)


def _solve_multicommodity(problem: Multicommodity, settings: Settings) -> Solution | GaveUp:
    by_paths = settings.method == "dantzig-wolfe" and not problem.commodities
    if by_paths:
        result = run_method(PathSubproblems(problem), settings)
        pieces = result.values
    else:
        result, pieces = _by_networks(problem, settings)
    potential = result.potential if problem.commodities else np.empty(0)
    name_arc, arcs = view_of(problem.network).name_arc, problem.n_arcs
    certificate: Certificate | None = None
    flow, cost = None, 0.0
    if pieces is None or result.status == Status.INFEASIBLE:
        what = "The capacity of {} is too short for the commodities together."
        proof = shortage_of(np.append(potential, result.dual), len(potential), what, name_arc, result.reason)
        certificate, pieces = dataclasses.replace(proof, arcs=proof.rows), None
    elif problem.commodities:
        flow = np.bincount(pieces.arcs, pieces.amount, arcs).astype(float)
        costs = np.concatenate([view_of(each).cost for each in problem.commodities])
        cost = math.fsum(costs * result.values)
        if result.ray is not None:
            certificate = ray_of(
                result.ray,
                costs,
                lambda at: f"{name_arc(at % arcs)} for commodity {problem.names[at // arcs]}",
            )
    else:
        flow = np.bincount(pieces.arcs, np.repeat(pieces.amount, np.diff(pieces.first)), arcs).astype(float)
        cost = math.fsum(problem.cost * flow)
    solution = _answer(
        MulticommoditySolution,
        problem,
        result,
        settings,
        cost,
        flow=flow,
        potential=0 - result.dual,
        certificate=certificate,
    )
    solution._pieces = pieces
    if problem.commodities and certificate is None:
        solution._node_potential = potential
    return _outcome(solution, result)


def _by_networks(problem: Multicommodity, settings: Settings) -> tuple[CoupledResult, PathFlows | None]:
    networks, arcs = problem._networks(), problem.n_arcs
    names = [""] * len(networks)
    if problem.commodities:
        names = [f"Commodity {name} has no flow even by itself. " for name in problem.names]
    matrices = [sparse.eye_array(arcs, format="csr")] * len(networks)
    blocks = Blocks(
        networks,
        matrices,
        np.full(arcs, -math.inf),
        problem.capacity.astype(float),
        names,
        settings.solve_network,
    )
    if settings.method == "highs":
        result, nodes = (
            solve_with_highs(problem._program(), settings.control),
            len(networks) * problem.n_nodes,
        )
        result.potential, limited, result.dual = result.dual[:nodes], result.dual[nodes:], np.zeros(arcs)
        result.dual[problem.capacity < math.inf] = limited
    else:
        result = run_method(blocks, settings)
    if result.values is None:
        return result, None
    return result, _pieces(problem, networks, result.values.reshape(len(networks), arcs))


def _pieces(problem: Multicommodity, networks: list[Network], flows: Floats) -> PathFlows:
    if problem.commodities:
        stored = sparse.csr_array(flows)
        return PathFlows(np.arange(len(flows)), stored.indptr, stored.indices, stored.data)
    # One flow for each origin is taken apart into paths, which the demands of a pair share.
    moving, paths = problem._travelling, []
    for origin, network, flow in zip(np.unique(problem.origin[moving]), networks, flows, strict=False):
        own = moving[problem.origin[moving] == origin]
        routes = [
            route
            for route in decompose(network, flow)
            if not route.is_cycle and network.tail[route.arcs[0]] == origin
        ]
        for commodity in own.tolist():
            ending = [
                route for route in routes if network.head[route.arcs[-1]] == problem.destination[commodity]
            ]
            share = problem.demand[commodity] / (math.fsum(route.amount for route in ending) or 1)
            paths += [(commodity, share * route.amount, route.arcs) for route in ending]
    return PathFlows(
        owner=np.array([owner for owner, _, _ in paths], np.int64),
        amount=np.array([amount for _, amount, _ in paths], float),
        first=np.cumsum([0, *(len(arcs) for _, _, arcs in paths)]),
        arcs=np.array([arc for _, _, arcs in paths for arc in arcs], np.int64),
    )
