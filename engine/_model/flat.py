"""Any problem's costs and bounds as three flat arrays of floats, and the problem with others in their place."""

import dataclasses
import math
from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats
from .convex import ConvexNetwork
from .linear import LinearProgram
from .multi import Multicommodity
from .network import Network, in_floats, network_of, unchecked, view_of, with_range
from .numbers import frozen
from .problem import Problem
from .side import SideConstrained


class Numbers(NamedTuple):
    """The costs of the variables, and the bounds of first the variables and then the balances and rows."""

    cost: Floats
    lower: Floats
    upper: Floats


class Flat:
    """For a problem that is one network. Other kinds have more networks, or rows after the balances."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def networks(self) -> Sequence[Network]:
        return [network_of(self.problem)]

    def rows(self) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty(0)

    def rebuilt(self, networks: list[Network], low: Floats, high: Floats) -> Problem:
        return networks[0]

    def numbers(self) -> Numbers:
        views, (low, high) = [view_of(in_floats(each)) for each in self.networks()], self.rows()
        cost = [each.cost for each in views]
        lower = [*(each.lower for each in views), *(each.low for each in views), low]
        upper = [*(each.upper for each in views), *(each.high for each in views), high]
        return Numbers(*(np.concatenate(each).astype(float) for each in (cost, lower, upper)))

    def with_numbers(self, numbers: Numbers) -> Problem:
        networks, arc, node = [], 0, len(numbers.cost)
        for each in self.networks():
            arcs, nodes = slice(arc, arc + each.n_arcs), slice(node, node + each.n_nodes)
            cost, lower, upper = (frozen(array[arcs]) for array in numbers)
            changed = unchecked(in_floats(each), cost=cost, lower=lower, upper=upper)
            networks.append(with_range(changed, numbers.lower[nodes], numbers.upper[nodes]))
            arc, node = arcs.stop, nodes.stop
        return self.rebuilt(networks, numbers.lower[node:], numbers.upper[node:])

    def levels(self, values: Floats) -> Floats:
        """What each bound of `Numbers` applies to."""
        networks = self.networks()
        flows = values.reshape(len(networks), self.problem.n_arcs)
        outflows = [
            np.bincount(each.tail, flow, each.n_nodes)
            - np.bincount(each.head, flow * each.gain, each.n_nodes)
            for each, flow in zip(networks, flows, strict=True)
        ]
        return np.concatenate([values, *outflows, flows.sum(axis=0)[: len(self.rows()[0])]])


class FlatConvex(Flat):
    problem: ConvexNetwork

    def rebuilt(self, networks: list[Network], low: Floats, high: Floats) -> Problem:
        ceiling = self.problem.cost._ceiling()
        upper = np.minimum(networks[0].upper, np.floor(ceiling) if self.problem.integer else ceiling)
        return self.problem._with(network=networks[0], _domain=unchecked(networks[0], upper=frozen(upper)))


class FlatSide(Flat):
    problem: SideConstrained

    def networks(self) -> Sequence[Network]:
        return [self.problem.network, self.problem._extras]

    def rows(self) -> tuple[Floats, Floats]:
        return self.problem.low, self.problem.high

    def rebuilt(self, networks: list[Network], low: Floats, high: Floats) -> Problem:
        extras = {f"extra_{name}": getattr(networks[1], name) for name in Numbers._fields}
        return self.problem._with(network=networks[0], low=low, high=high, **extras)

    def levels(self, values: Floats) -> Floats:
        return np.append(values, self.problem._program().matrix @ values)


class FlatCommodities(Flat):
    problem: Multicommodity

    def networks(self) -> Sequence[Network]:
        return self.problem.commodities

    def rows(self) -> tuple[Floats, Floats]:
        return np.full(self.problem.n_arcs, -math.inf), self.problem.capacity

    def rebuilt(self, networks: list[Network], low: Floats, high: Floats) -> Problem:
        return self.problem._with(
            commodities=tuple(networks), network=self.problem.network.replace(upper=high)
        )


class FlatPairs(Flat):
    """The variables are the total flows, and the demands stand in the place of balances."""

    problem: Multicommodity

    def numbers(self) -> Numbers:
        cost, capacity, demand = self.problem.cost, self.problem.capacity, self.problem.demand
        bounds = np.append(np.zeros(len(cost)), demand), np.append(capacity, demand).astype(float)
        return Numbers(cost.astype(float), *bounds)

    def with_numbers(self, numbers: Numbers) -> Problem:
        upper = numbers.upper[: len(numbers.cost)]
        return self.problem._with(network=self.problem.network.replace(cost=numbers.cost, upper=upper))

    def levels(self, values: Floats) -> Floats:
        return np.append(values, np.zeros(len(self.problem.demand)))


class FlatProgram(Flat):
    problem: LinearProgram

    def numbers(self) -> Numbers:
        program = self.problem
        return Numbers(
            program.cost, np.append(program.lower, program.low), np.append(program.upper, program.high)
        )

    def with_numbers(self, numbers: Numbers) -> Problem:
        (lower, low), (upper, high) = (np.split(each, [len(numbers.cost)]) for each in numbers[1:])
        return dataclasses.replace(
            self.problem, cost=numbers.cost, lower=lower, upper=upper, low=low, high=high
        )

    def levels(self, values: Floats) -> Floats:
        return np.append(values, self.problem.matrix @ values)


@singledispatch
def flat(problem: Problem) -> Flat:
    return Flat(problem)


flat.register(ConvexNetwork, FlatConvex)
flat.register(SideConstrained, FlatSide)
flat.register(LinearProgram, FlatProgram)
flat.register(
    Multicommodity, lambda problem: (FlatCommodities if problem.commodities else FlatPairs)(problem)
)
