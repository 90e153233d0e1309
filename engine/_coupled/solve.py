"""Solve each kind of coupled problem, and put the verdict in its terms."""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError, NumericalError, VerificationError, choose, whole_number
from .._model.certificates import Certificate
from .._model.linear import LinearProgram, LinearSolution, ray_of, shortage_of
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.routes import decompose
from .._model.side import SideConstrained, SideSolution
from .._model.solution import Solution, Status
from .._request import Request
from .._types import Floats
from .blocks import Blocks
from .choose import run_method, run_side
from .common import LEAST_GAP, Settings, Verdict
from .general import solve_with_highs
from .hidden import Hidden
from .paths import Paths
from .resource import ALLOCATIONS

LEAST_NETWORK_SHARE = 0.7  # of the rows; with fewer in the network, `auto` hands a program to HiGHS
MOST_SIDE_ROWS = 2000  # and so it does with more side rows than these


def _settings(request: Request) -> Settings:
    options = dict(request.options)
    most, allocation = options.pop("max_iterations", None), options.pop("allocation", "both")
    if options:
        raise InputError(f"unknown option {min(options)!r} for this kind of problem")
    if request.start is not None:
        raise InputError("this kind of problem takes no start")
    choose("allocation", allocation, ALLOCATIONS)
    most = math.inf if most is None else whole_number("max_iterations", most, 1)
    return Settings(request.control, max(request.gap or 0, LEAST_GAP), most, allocation)


def _answer(
    kind: type[Solution], problem: Any, verdict: Verdict, settings: Settings, cost: float, **fields: Any
) -> Solution:
    is_exact = verdict.status == Status.OPTIMAL and verdict.lower_bound == -math.inf
    if verdict.status in (Status.OPTIMAL, Status.LIMIT):
        fields |= {
            "objective": cost,
            "lower_bound": cost
            if is_exact
            else min(verdict.lower_bound, cost if verdict.feasible else math.inf),
        }
    else:
        del fields["potential"]
    solution = kind(problem, verdict.status, verdict.stats, feasible=verdict.feasible, **fields)
    solution._more = {"gap": LEAST_GAP if is_exact else settings.gap}
    return solution


def _proven(solution: Solution) -> Solution:
    try:
        solution.verify()
    except VerificationError as error:
        raise NumericalError(
            f"{solution.stats.method} found no answer that could be proven: {error}. "
            "Rescale the data, or try another method"
        ) from None
    return solution


def solve_side(problem: SideConstrained, request: Request) -> Solution:
    settings = _settings(request)
    verdict, cost = (
        run_side(problem, request.method, settings, request),
        np.append(problem.network._cost, problem.extra_cost),
    )
    duals, proof = np.concatenate([verdict.potential, [0], verdict.dual]), None
    if verdict.status == Status.INFEASIBLE:
        proof = shortage_of(
            duals, problem.n_nodes + 1, "No flow satisfies side row(s) {} together.", str, verdict.reason
        )
    objective = 0.0 if verdict.values is None else math.fsum(cost * verdict.values)
    certificate = proof if verdict.ray is None else ray_of(verdict.ray, cost, problem._name_column)
    return _proven(
        _answer(
            SideSolution,
            problem,
            verdict,
            settings,
            objective,
            flow=verdict.values,
            potential=duals,
            certificate=certificate,
        )
    )


def method_for(hidden: Hidden) -> str:
    rows, side = len(hidden.program.low), len(hidden.side)
    return "highs" if side > min((1 - LEAST_NETWORK_SHARE) * rows, MOST_SIDE_ROWS) else "partitioning"


def solve_program(program: LinearProgram, request: Request) -> Solution:
    settings, method = _settings(request), request.method
    hidden = None if method == "highs" else Hidden(program)
    if hidden is not None and method == "auto":
        method = "dantzig-wolfe" if request.client is not None else method_for(hidden)
    if hidden is None or method == "highs":
        verdict = solve_with_highs(program, request.control)
    else:
        verdict = run_side(hidden.problem, method, settings, request)
        verdict.values, verdict.ray = (
            None if each is None else hidden.values(each) for each in (verdict.values, verdict.ray)
        )
        verdict.dual = hidden.duals(verdict.potential, verdict.dual)
        verdict.stats.details |= hidden.describe()
    values = None if verdict.values is None else np.clip(verdict.values, program.lower, program.upper)
    proof = None
    if verdict.status == Status.INFEASIBLE:
        proof = shortage_of(
            verdict.dual, 0, "Row(s) {} cannot all hold within the variables' bounds.", program._name_row
        )
    verdict.lower_bound += program.offset
    objective = 0.0 if values is None else math.fsum(program.cost * values) + program.offset
    certificate = proof if verdict.ray is None else ray_of(verdict.ray, program.cost, program._name_column)
    duals = -verdict.dual if program.maximize else verdict.dual
    solution = _answer(
        LinearSolution,
        program,
        verdict,
        settings,
        objective,
        flow=values,
        potential=duals,
        certificate=certificate,
    )
    if program.maximize:
        solution._maximized()
    return _proven(solution)


def solve_multicommodity(problem: Multicommodity, request: Request) -> Solution:
    settings, arcs = _settings(request), problem.n_arcs
    method = "dantzig-wolfe" if request.method == "auto" else request.method
    if method == "dantzig-wolfe" and not problem.commodities:
        verdict = run_method(method, Paths(problem), settings, request)
        pieces = verdict.values
    else:
        networks = problem._networks()
        names = (
            [f"Commodity {name} has no flow even by itself. " for name in problem.names]
            if problem.commodities
            else [""] * len(networks)
        )
        identity, capacity = sparse.eye_array(arcs, format="csr"), problem.capacity.astype(float)
        verdict = run_method(
            method,
            Blocks(networks, [identity] * len(networks), np.full(arcs, -math.inf), capacity, names),
            settings,
            request,
        )
        pieces = (
            None
            if verdict.values is None
            else _pieces(problem, networks, verdict.values.reshape(len(networks), arcs))
        )
    potential = verdict.potential if problem.commodities else np.empty(0)

    certificate: Certificate | None = None
    flow, cost = None, 0.0
    if pieces is None or verdict.status == Status.INFEASIBLE:
        pieces = None
        weight = np.append(potential, verdict.dual)
        proof = shortage_of(
            weight,
            len(potential),
            "The capacity of {} is too short for the commodities together.",
            problem.network._name_arc,
            verdict.reason,
        )
        certificate = dataclasses.replace(proof, arcs=proof.rows)
    else:
        amount = (
            pieces["amount"] if problem.commodities else np.repeat(pieces["amount"], np.diff(pieces["first"]))
        )
        flow = np.bincount(pieces["arcs"], amount, arcs).astype(float)
        costs = (
            np.concatenate([each._cost for each in problem.commodities])
            if problem.commodities
            else problem.cost
        )
        cost = math.fsum(costs * (verdict.values if problem.commodities else flow))
        if verdict.ray is not None:
            certificate = ray_of(
                verdict.ray,
                costs,
                lambda at: (
                    f"{problem.network._name_arc(at % arcs)} for commodity {problem.names[at // arcs]}"
                ),
            )
    solution = _answer(
        MulticommoditySolution,
        problem,
        verdict,
        settings,
        cost,
        flow=flow,
        potential=0 - verdict.dual,
        certificate=certificate,
    )
    solution._more |= (pieces or {}) | (
        {"potential": potential} if problem.commodities and certificate is None else {}
    )
    return _proven(solution) if problem.commodities or method != "dantzig-wolfe" else solution


def _pieces(problem: Multicommodity, networks: list[Any], flows: Floats) -> dict[str, Any]:
    if problem.commodities:
        stored = sparse.csr_array(flows)
        return {
            "owner": np.arange(len(flows)),
            "first": stored.indptr,
            "arcs": stored.indices,
            "amount": stored.data,
        }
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
    return {
        "owner": np.array([owner for owner, _, _ in paths], np.int64),
        "amount": np.array([amount for _, amount, _ in paths], float),
        "first": np.cumsum([0, *(len(arcs) for _, _, arcs in paths)]),
        "arcs": np.array([arc for _, _, arcs in paths for arc in arcs], np.int64),
    }
