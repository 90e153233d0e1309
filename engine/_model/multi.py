"""Several commodities that share the arcs' capacities."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError, NoSolutionError
from .._runtime.types import Array, DataFrame, Floats, Label, Record, Sparse
from . import door
from .labels import checked_labels
from .linear import LinearProgram, program_of
from .network import Network, OnSharedArcs, count_nodes, rules_of, view_of
from .numbers import column, frozen, node_column
from .routes import PathFlows, Route, decompose
from .solution import BoundedSolution

LARGEST_EXPANSION = 50_000_000  # arcs times origins, where a method or a file needs a network for each origin


class Multicommodity(OnSharedArcs):
    """Demands between pairs of nodes, over arcs whose capacities they share.

    Parameters
    ----------
    tail, head, cost, capacity : for each arc; costs are not negative, and a capacity may be infinite
    origin, destination, demand : for each commodity
    through, node_cost : as in a `Network`, for all commodities together
    labels, names : what results and messages call the nodes and the commodities

    `from_networks` gives each commodity its own supplies, costs, bounds and gains instead.
    """

    network: Network  # the shared arcs, with the capacities as upper bounds
    origin: Array
    destination: Array
    demand: Floats
    commodities: tuple[Network, ...] = ()  # only from `from_networks`
    names: Sequence[Hashable]

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        capacity: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        demand: ArrayLike,
        *,
        labels: Iterable[Hashable] | None = None,
        names: Iterable[Hashable] | None = None,
        through: ArrayLike | Mapping[Label, float] | None = None,
        node_cost: ArrayLike | Mapping[Label, float] | None = None,
    ) -> None:
        ends = {"tail": tail, "head": head, "origin": origin, "destination": destination}
        labels = labels if labels is None or isinstance(labels, range | tuple) else list(labels)
        nodes = count_nodes(labels, **ends)
        network = Network(
            tail,
            head,
            cost,
            np.zeros(nodes, np.int64),
            upper=capacity,
            labels=labels,
            through=through,
            node_cost=node_cost,
        )
        if network.node_cost is not None and (network.node_cost < 0).any():
            raise InputError("a node has a negative cost; for that, use Multicommodity.from_networks")
        origin = node_column("origin", origin, nodes)
        amounts = frozen(column("demand", demand, len(origin)).astype(float))
        if (network.cost < 0).any():
            arc = view_of(network).name_arc(int(np.argmax(network.cost < 0)))
            raise InputError(f"{arc} has a negative cost; for that, use Multicommodity.from_networks")
        if (amounts < 0).any():
            raise InputError(f"demand[{np.argmax(amounts < 0)}] is negative")
        destination = node_column("destination", destination, nodes, len(origin))
        self._set(network=network, origin=origin, destination=destination, demand=amounts)
        self._set(names=checked_labels(names, len(origin)))

    @classmethod
    def from_networks(
        cls,
        commodities: "Sequence[Network] | Mapping[Label, Network]",
        capacity: ArrayLike,
        *,
        through: ArrayLike | Mapping[Label, float] | None = None,
    ) -> "Multicommodity":
        """A network for each commodity, in a list or by name. All have the same nodes and arcs.

        `capacity` bounds the sum of the commodities' flows on each arc, measured at its tail, and `through` the
        sum of what passes each node. A network's own rules hold for that commodity alone.
        """
        networks = tuple(commodities.values() if isinstance(commodities, Mapping) else commodities)
        names = tuple(commodities) if isinstance(commodities, Mapping) else range(len(networks))
        if not networks or not all(isinstance(each, Network) and not each.deliver_most for each in networks):
            raise InputError("give at least one commodity, each a Network without deliver_most")
        first = networks[0]
        for name, each in zip(names, networks, strict=True):
            if each.n_nodes != first.n_nodes or not all(
                np.array_equal(getattr(each, end), getattr(first, end)) for end in ("tail", "head")
            ):
                raise InputError(
                    f"commodity {name} does not have the same nodes and arcs as commodity {names[0]}"
                )
        problem = object.__new__(cls)
        own = dict.fromkeys(["lower", "gain", "node_cost", "two_way", "groups", "holds_stock"])
        shared = first.replace(supply=np.zeros(first.n_nodes), upper=capacity, through=through, **own)
        problem._set(network=shared, commodities=networks, names=names)
        return problem

    @classmethod
    def from_frames(
        cls,
        arcs: DataFrame,
        demands: DataFrame,
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
    ) -> "Multicommodity":
        """From a DataFrame of arcs and one of demands; see docs/multicommodity.md."""
        return door.multicommodity_from_frames(arcs, demands, columns, ignore)

    @property
    def cost(self) -> Array:
        return self.network.cost

    @property
    def capacity(self) -> Array:
        return self.network.upper

    @property
    def n_commodities(self) -> int:
        return len(self.names)

    @property
    def _has_rules(self) -> bool:
        return any(rules_of(each) is not None for each in (self.network, *self.commodities))

    @property
    def _travelling(self) -> Array:
        """The demands that need a path, by origin."""
        moving = np.flatnonzero((self.demand > 0) & (self.origin != self.destination))
        return moving[np.argsort(self.origin[moving], kind="stable")]

    def _networks(self) -> list[Network]:
        """The commodities; for demands between pairs, one for each origin."""
        if self.commodities:
            return list(self.commodities)
        moving, networks = self._travelling, []
        origins, firsts = np.unique(self.origin[moving], return_index=True)
        if len(origins) * self.n_arcs > LARGEST_EXPANSION:
            raise InputError(
                f"{len(origins):,} origins times {self.n_arcs:,} arcs are past the limit of {LARGEST_EXPANSION:,} "
                "variables; dantzig-wolfe has no such limit"
            )
        for origin, own in zip(origins, np.split(moving, firsts[1:]), strict=False):
            supply = -np.bincount(self.destination[own], self.demand[own], self.n_nodes)
            supply[origin] = math.fsum(self.demand[own])
            networks.append(self.network.replace(supply=supply, upper=None))
        return networks or [self.network.replace(upper=None)]

    def _program(self) -> LinearProgram:
        from scipy import sparse

        assert not self._has_rules
        networks, capacity = self._networks(), self.capacity.astype(float)
        limited = np.flatnonzero(capacity < math.inf)
        rows = sparse.hstack([sparse.eye_array(self.n_arcs, format="csr")[limited]] * len(networks))
        return program_of(networks, rows, np.full(len(limited), -math.inf), capacity[limited])

    def __repr__(self) -> str:
        return f"<Multicommodity: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {self.n_commodities:,} commodities>"


class MulticommoditySolution(BoundedSolution):
    """`flow` is the total on each arc.

    `to_frames()` gives the arcs, with total flows and prices, and a row for each commodity and arc in use.
    """

    problem: Multicommodity
    # Paths, for demands between pairs. Otherwise each is a commodity's flow, with an amount for each arc.
    _pieces: PathFlows | None = None
    _node_potential: Floats | None = None

    _table_names = ("arcs", "commodities")

    @property
    def price(self) -> Floats:
        """For each arc, the dual value of its capacity. One more unit saves at most that; see `bottlenecks`."""
        return super().potential

    @property
    def potential(self) -> Floats:
        """By commodity and node, for a problem from `from_networks`."""
        if not self.problem.commodities:
            raise NoSolutionError(
                "demands between pairs have no stored potentials; they are the distances under cost + price"
            )
        return np.reshape(self._known("potential", self._node_potential), (self.problem.n_commodities, -1))

    @cached_property
    def reduced_cost(self) -> Floats:
        """By commodity and arc, for a problem from `from_networks`."""
        pairs = zip(self.problem.commodities, self.potential, strict=True)
        return np.array(
            [
                view_of(each).cost + self.price - at[each.tail] + each.gain * at[each.head]
                for each, at in pairs
            ]
        )

    @cached_property
    def commodity_flow(self) -> Sparse:
        """A sparse array with a row for each commodity and a column for each arc."""
        _ = self.flow
        return self._by_commodity()

    def _by_commodity(self) -> Sparse:
        from scipy import sparse

        problem, pieces = self.problem, self._pieces
        assert pieces is not None
        lengths = np.diff(pieces.first)
        amounts = pieces.amount if problem.commodities else np.repeat(pieces.amount, lengths)
        places = np.repeat(pieces.owner, lengths), pieces.arcs
        return sparse.csr_array((np.asarray(amounts, float), places), (problem.n_commodities, problem.n_arcs))

    def paths(self, commodity: Hashable) -> list[Route]:
        """The routes of the commodity with this name, which by default is its number."""
        problem, pieces = self.problem, self._known("flow", self._pieces)
        if commodity not in problem.names:
            raise InputError(f"there is no commodity {commodity!r}")
        number = problem.names.index(commodity)
        if problem.commodities:
            return decompose(problem.commodities[number], self.commodity_flow[[number]].toarray()[0])
        routes = []
        for piece in np.flatnonzero(pieces.owner == number):
            arcs, amount = (
                pieces.arcs_of(piece),
                float(pieces.amount[piece]),
            )
            passed, node_cost = [problem.origin[number], *problem.head[arcs]], problem.network.node_cost
            nodes, at_nodes = (
                tuple(problem.labels[node] for node in passed),
                0 if node_cost is None else node_cost[passed].sum(),
            )
            routes.append(
                Route(
                    nodes,
                    tuple(arcs.tolist()),
                    amount,
                    amount,
                    amount * float(problem.cost[arcs].sum() + at_nodes),
                    False,
                )
            )
        return routes

    def decompose(self) -> list[Route]:
        """The routes of all commodities, one after another."""
        return [route for name in self.problem.names for route in self.paths(name)]

    @property
    def _size(self) -> str:
        return f"{super()._size}, {self.problem.n_commodities:,} commodities"

    def _save_fields(self) -> Record:
        fields = super()._save_fields() | (self._pieces._asdict() if self._pieces else {})
        return fields | ({} if self._node_potential is None else {"potential": self._node_potential})

    def _load_fields(self, stored: Record) -> None:
        super()._load_fields(stored)
        self._pieces, self._node_potential = PathFlows.stored_in(stored), stored.get("potential")
