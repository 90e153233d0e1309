"""Check an answer that has rules together with side constraints, convex costs or commodities.

As for a plain network, the rules are written down afresh, and all amounts are worked out from the user's flow. The
solver's stages give only prices. The kind's own check then runs on that.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import cast

import numpy as np
from scipy import sparse

from .._model.certificates import Cut, Cycle, Farkas, Shortage
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.multi import MulticommoditySolution
from .._model.network import Network, in_floats, rules_of
from .._model.rules import Rules
from .._model.side import SideConstrained
from .._model.solution import Stats, Status
from .._runtime.types import Floats, Mask, Number
from .basics import certificate_of, indices, require, vector
from .claims import Answer, Proof
from .convex import prove_convex
from .floats import LOOSE, TOLERANCE
from .inexact import prove_in_floats
from .linear import prove_program
from .program import side_by_side, written_out
from .rules import RuleBalances, prove_with_rules, within

# Checks a stage's evidence, given the network of the rules and whether that counts deliveries.
StageCheck = Callable[[Network, Answer, bool], Proof | None]


def _balances(network: Network, also_limited: Mask | bool = False) -> RuleBalances:
    return RuleBalances(network, rules_of(network) or Rules.none(network.n_nodes), also_limited)


def _amounts(balance: RuleBalances, flow: Floats) -> Floats:
    return within(in_floats(balance.as_network(None)), balance.amounts(flow), 2 * len(flow))


def _evidence(answer: Answer, columns: int, written: Callable[[Floats, bool], Floats]) -> Answer:
    """The last stage's prices, with the user's values and ray as `written` puts them."""
    require(
        answer.parts and answer.parts[-1].status == answer.status, "the status is not the one that was proven"
    )
    stage = Answer.of(answer.parts[-1])
    if answer.status == Status.INFEASIBLE:
        proof = stage.certificate
        if isinstance(proof, Cut | Farkas):
            return stage._replace(certificate=dataclasses.replace(proof, arcs=np.empty(0, np.int64)))
        return stage
    stage = stage._replace(
        flow=written(vector(answer.flow, columns, "flow"), False), is_feasible=answer.is_feasible
    )
    if answer.status != Status.UNBOUNDED:
        return stage
    cycle = certificate_of(answer.certificate, Cycle, "ray")
    own = indices(cycle.arcs, columns, "an arc")
    ray = written(np.bincount(own, vector(cycle.direction, len(own), "ray"), columns).astype(float), True)
    ray[np.abs(ray) < 1e-14 * np.abs(ray).max(initial=0)] = 0
    return stage._replace(
        certificate=dataclasses.replace(cycle, arcs=np.flatnonzero(ray), direction=ray[ray != 0])
    )


def _prove_stages(balance: RuleBalances, answer: Answer, evidence: Answer, check: StageCheck) -> Proof | None:
    if answer.certificate is None:
        told, proven = np.asarray(answer.potential), np.asarray(evidence.potential)
        rest = proven[len(proven) - len(told) + len(balance.shown) :]
        require(
            np.array_equal(told, np.append(proven[balance.shown], rest)),
            "the potential is not the proven one",
        )
    if not balance.rules.deliver_most:
        return check(balance.as_network(None), evidence, False)
    counted = balance.as_network(None, counts_deliveries=True)
    if len(answer.parts) == 1 and answer.certificate is not None:
        return check(counted, evidence, True)
    if len(answer.parts) == 1:
        require(not answer.is_feasible, "it is not proven that the most is delivered")
        return cast(Proof, check(balance.as_network(None), evidence, False))._replace(bound=-math.inf)
    delivered = -answer.parts[0].objective
    if answer.is_feasible:
        most = cast(Proof, check(counted, Answer.of(answer.parts[0])._replace(flow=evidence.flow), True))
        is_most = -delivered <= cast(Number, most.bound) + most.slack + LOOSE * delivered
        require(is_most, "it is not proven that the most is delivered")
    return check(balance.as_network(delivered), evidence, False)


def prove_side_with_rules(problem: SideConstrained, answer: Answer) -> Proof | None:
    balance, arcs, matrix = _balances(problem.network), problem.n_arcs, problem.matrix.tocsc()

    def written(values: Floats, is_ray: bool) -> Floats:
        return np.append(
            balance.amounts(values[:arcs], True) if is_ray else _amounts(balance, values[:arcs]),
            values[arcs:],
        )

    def check(network: Network, evidence: Answer, counts_deliveries: bool) -> Proof | None:
        idle = sparse.csc_array((len(problem.low), network.n_arcs - 2 * arcs))
        rows = sparse.hstack([matrix[:, :arcs], matrix[:, :arcs], idle, matrix[:, arcs:]], "csr")
        twin = problem._with(
            network=network, matrix=rows, extra_cost=problem.extra_cost * (not counts_deliveries)
        )
        return prove_program(written_out(twin), evidence)

    return _prove_stages(balance, answer, _evidence(answer, matrix.shape[1], written), check)


def prove_convex_with_rules(problem: ConvexNetwork, answer: Answer, with_bound: bool) -> Proof | None:
    user = problem._domain
    balance, arcs = _balances(user), np.arange(user.n_arcs)
    if user.deliver_most and len(answer.parts) == 1 and answer.certificate is not None:
        return prove_with_rules(user, balance.rules, answer)
    reverses = (user.lower < 0) | (user.two_way is not None and user.two_way)

    def check(network: Network, evidence: Answer, counts_deliveries: bool) -> Proof | None:
        if counts_deliveries:
            prices = vector(evidence.potential, network.n_nodes, "potential")
            return prove_in_floats(in_floats(network), cast(Floats, evidence.flow), prices, True)
        owner = np.concatenate(
            [arcs, np.where(reverses, arcs, -1), np.full(network.n_arcs - 2 * len(arcs), -1)]
        )
        status, is_feasible, flow, potential, certificate, _ = evidence
        claim = ConvexSolution(
            problem._over(network, owner), status, Stats(method=""),
            flow=flow, potential=potential, certificate=certificate, feasible=is_feasible,
        )  # fmt: skip
        return prove_convex(claim, with_bound)

    def written(flow: Floats, is_ray: bool) -> Floats:
        return balance.amounts(flow, True) if is_ray else _amounts(balance, flow)

    return _prove_stages(balance, answer, _evidence(answer, user.n_arcs, written), check)


def prove_commodities_with_rules(solution: MulticommoditySolution) -> Proof | None:
    problem, answer, arcs = solution.problem, Answer.of(solution), solution.problem.n_arcs
    through = _balances(problem.network).rules.passage(problem.n_nodes)[0]
    balances = [_balances(each, through < math.inf) for each in problem.commodities]
    networks, loads = [each.as_network(None) for each in balances], []
    for balance, network in zip(balances, networks, strict=True):
        two_way, own = balance.rules.two_way, np.arange(arcs)
        entries = np.concatenate(
            [
                np.ones(arcs),
                1 - 2.0 * (own < 0 if two_way is None else two_way),
                np.ones(len(balance.limited)),
            ]
        )
        rows = np.concatenate([own, own, arcs + balance.limited])
        loads.append(
            sparse.csr_array(
                (entries, (rows, np.arange(len(rows)))), (arcs + problem.n_nodes, network.n_arcs)
            )
        )
    load, limits = sparse.hstack(loads, "csr"), np.append(problem.capacity, through).astype(float)
    limited, nodes = np.flatnonzero(limits < math.inf), sum(each.n_nodes for each in networks)
    program = side_by_side(networks, load[limited], np.full(len(limited), -math.inf), limits[limited])

    def written(values: Floats, is_ray: bool) -> Floats:
        pairs = zip(balances, values.reshape(len(balances), arcs), strict=True)
        return np.concatenate(
            [each.amounts(flow, True) if is_ray else _amounts(each, flow) for each, flow in pairs]
        )

    if answer.status != Status.INFEASIBLE:
        require(solution._pieces is not None, "the solution has no flows by commodity")
        answer = answer._replace(flow=solution._by_commodity().toarray().ravel())
    evidence = _evidence(answer, arcs * len(balances), written)
    if answer.status == Status.INFEASIBLE:  # the stage has one idle row after its nodes
        proof = certificate_of(evidence.certificate, Shortage, "weight for each row")
        return prove_program(
            program,
            evidence._replace(certificate=dataclasses.replace(proof, weight=np.delete(proof.weight, nodes))),
        )
    total, told = load[:arcs] @ evidence.flow, vector(Answer.of(solution).flow, arcs, "flow")
    require(
        np.allclose(total, told, TOLERANCE, TOLERANCE * np.abs(total).max(initial=0)),
        "the flow is not the sum of the commodities'",
    )
    if answer.certificate is None:
        duals = np.delete(vector(evidence.potential, len(program.low) + 1, "duals"), nodes)
        price = np.zeros(len(limits))
        price[limited] = -duals[nodes:]
        require(
            np.array_equal(price[:arcs], np.asarray(answer.potential)), "the prices are not the proven ones"
        )
        evidence = evidence._replace(potential=duals)
    return prove_program(program, evidence)
