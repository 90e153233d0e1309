"""The single-commodity flow problem."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError, choose
from .._runtime.types import Array, DataFrame, Floats, Label, Record, Sparse
from . import door
from .labels import checked_labels
from .metadata import Metadata
from .numbers import (
    INT64_MAX,
    as_array,
    as_type,
    column,
    constant,
    filled,
    frozen,
    highest_node,
    is_tensor,
    is_whole,
    node_column,
)
from .problem import Problem
from .rules import Group, Rules, checked_rules
from .view import View

MAX_SIZE = 2**28  # nodes or arcs: kernels index them, with the arcs that they add, in 31 bits


@dataclass(frozen=True, eq=False)
class Between:
    """A range for each node's net outflow. Either end may be one number, or infinite."""

    low: Any
    high: Any


class Network(Problem):
    """A minimum-cost flow problem on the nodes 0..n-1.

    Parameters
    ----------
    tail, head : (m,) integers
        Each arc takes flow from its tail and delivers it at its head.
    cost : (m,) numbers, or one
        The cost of a unit of flow.
    supply : (n,) numbers, or `Between`
        Each node's net outflow: positive at a source, negative at a sink.
    upper, lower : (m,) numbers, or one
        Bounds on the flow; by default infinity and zero.
    gain : (m,) numbers, or one
        An arc takes x from its tail and delivers gain * x. Cost and bounds apply to x.
    labels : (n,) names
        What results and messages call the nodes.
    node_cost : (n,) numbers, one, or a dict by label
        The cost of each unit that passes a node, its own supply or demand included.
    through : (n,) numbers, one, or a dict by label
        The most that may pass a node, its own supply or demand included.
    two_way : (m,) booleans, or one
        Such an arc carries up to `upper` in either direction, at `cost` a unit.
    holds_stock : (m,) booleans, or one
        What such an arc brings is not counted again in the flow through its head; see `over_time`.
    groups : dict of `Group` by name
        Bounds on the total supply of some nodes.
    deliver_most : bool
        Bring the sinks as much as possible, at least cost. Fixed supplies and demands become limits.

    The arrays are copied. If every finite number is whole and every gain is 1, the problem is solved exactly.
    """

    tail: Array
    head: Array
    cost: Array
    supply: "Array | Between"
    upper: Array
    lower: Array
    gain: Array
    labels: Sequence[Hashable]

    _view: View
    _rules: Rules | None = None
    _metadata = Metadata()

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        supply: "ArrayLike | Between",
        *,
        upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        through: ArrayLike | Mapping[Label, float] | None = None,
        two_way: ArrayLike | None = None,
        groups: Mapping[Label, Group] | None = None,
        deliver_most: bool = False,
        node_cost: ArrayLike | Mapping[Label, float] | None = None,
        holds_stock: ArrayLike | None = None,
    ) -> None:
        if not isinstance(tail, Sized) or getattr(tail, "ndim", 1) == 0:
            raise InputError("tail must be a sequence of node indices")
        arcs = len(tail)
        low, high = _supply_range(supply)
        nodes = len(low)
        if max(nodes, arcs) > MAX_SIZE:
            raise InputError(f"a network can have at most {MAX_SIZE:,} nodes and as many arcs")
        cost = column("cost", cost, arcs)
        floor = filled(0, arcs) if lower is None else column("lower", lower, arcs, -math.inf)
        ceiling = None if upper is None else column("upper", upper, arcs, math.inf)
        exact = all(is_whole(array) for array in (cost, low, high, floor, ceiling) if array is not None)
        gains = None if gain is None else column("gain", gain, arcs)
        has_gains = gains is not None and bool((gains != 1).any())
        exact &= not has_gains
        given = supply.low if isinstance(supply, Between) else supply
        given = as_array(given) if is_tensor(given) else given
        single = getattr(getattr(given, "dtype", None), "type", None) is np.float32
        if single and np.abs(low).max(initial=0) >= 2**24:  # whole only because float32 rounded them
            exact = False
        least = as_type(low, exact)
        no_bound = INT64_MAX if exact else math.inf
        view = View(
            node_column("tail", tail, nodes, arcs),
            node_column("head", head, nodes, arcs),
            as_type(cost, exact),
            filled(0.0, arcs) if lower is None and not exact else as_type(floor, exact),
            filled(no_bound, arcs) if ceiling is None else as_type(ceiling, exact),
            least,
            least if high is low else as_type(high, exact),
            as_type(gains, False) if gains is not None and has_gains else None,
            exact,
            (low, high),
            checked_labels(labels, nodes),
            single,
        )
        self._set(
            tail=view.tail,
            head=view.head,
            cost=cost,
            supply=Between(low, high) if isinstance(supply, Between) else low,
            lower=floor,
            upper=constant(math.inf, arcs) if ceiling is None else ceiling,
            gain=constant(1.0, arcs) if gains is None else gains,
            labels=view.labels,
            _view=view,
        )
        if ceiling is not None and np.count_nonzero(view.lower > view.upper):
            arc = int(np.argmax(view.lower > view.upper))
            raise InputError(
                f"arc {arc} ({view.name_arc(arc)}) has lower bound {floor[arc]} above its upper bound "
                f"{ceiling[arc]}"
            )
        if (
            groups
            or deliver_most
            or any(each is not None for each in (through, two_way, node_cost, holds_stock))
        ):
            self._set(
                _rules=checked_rules(view, through, two_way, groups, deliver_most, node_cost, holds_stock)
            )

    @classmethod
    def from_frames(
        cls,
        arcs: DataFrame,
        nodes: DataFrame | None = None,
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
        **rules: Any,
    ) -> "Network":
        """A network from a DataFrame of arcs and one of nodes; see docs/tables.md.

        `columns` maps roles to column names, `ignore` lists columns that only look like bounds, and
        `rules` are `through`, `node_cost`, `two_way`, `groups` and `deliver_most`.
        """
        network = door.network_from_frames(arcs, nodes, columns, ignore, **rules)
        if not isinstance(network, Network):
            raise InputError(
                "the arcs have a quadratic cost; use ConvexNetwork.from_frames, or ignore that column"
            )
        return network

    @classmethod
    def from_sparse(cls, cost: Sparse, supply: "ArrayLike | Between", **others: Any) -> "Network":
        """An arc for each stored entry of a square sparse matrix. Bounds and gains may be matrices too."""
        return door.from_sparse(cost, supply, **others)

    def to_sparse(self, values: str = "cost") -> Sparse:
        """The arcs' "cost", "upper", "lower" or "gain", as a sparse matrix from tails to heads."""
        choose("values", values, dict.fromkeys(["cost", "upper", "lower", "gain"]))
        return door.to_sparse(self, getattr(self, values), may_add=False)

    def index(self, label: Hashable) -> int:
        """The number of the node that has this label."""
        return self._view.index(label)

    @property
    def node_cost(self) -> Array | None:
        return None if self._rules is None else self._rules.node_cost

    @property
    def through(self) -> Array | None:
        return None if self._rules is None else self._rules.through

    @property
    def two_way(self) -> Array | None:
        return None if self._rules is None else self._rules.two_way

    @property
    def holds_stock(self) -> Array | None:
        return None if self._rules is None else self._rules.holds_stock

    @property
    def groups(self) -> dict[Hashable, Group]:
        return {} if self._rules is None else dict(self._rules.groups)

    @property
    def deliver_most(self) -> bool:
        return self._rules is not None and self._rules.deliver_most

    @property
    def n_nodes(self) -> int:
        return len(self._view.low)

    @property
    def n_arcs(self) -> int:
        return len(self.tail)

    def replace(self, **changes: Any) -> "Network":
        """A new network with some of the arguments changed."""
        arguments = arguments_of(self)
        if unknown := changes.keys() - arguments.keys():
            raise InputError(f"cannot replace {min(unknown)!r}; choose from {', '.join(arguments)}")
        if changes.keys() == {"cost"}:  # the commonest change; the other arrays can be shared
            cost = changes["cost"] = column("cost", changes["cost"], self.n_arcs)
            if self._rules is None and self._view.exact == is_whole(cost):
                changed = unchecked(self, cost=as_type(cost, self._view.exact))
                changed._set(cost=cost, reading=None)
                return changed
        changed = Network(**arguments | changes)
        if "supply" not in changes:
            changed._view.is_float32 = self._view.is_float32
        if not changes.keys() & {"tail", "head"} and changed.n_nodes == self.n_nodes:
            changed._set(_metadata=self._metadata.without(changes))
        return changed

    def __repr__(self) -> str:
        kind = (
            "integer data" if self._view.exact else "float data" if self._view.gain is None else "with gains"
        )
        return f"<Network: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {kind}>"


class OnNetwork(Problem):
    """A problem that adds something to the nodes and arcs of a `network`."""

    network: Network

    @property
    def n_nodes(self) -> int:
        return self.network.n_nodes

    @property
    def n_arcs(self) -> int:
        return self.network.n_arcs


class OnSharedArcs(OnNetwork):
    """A problem of many commodities, which shows its network's arcs as its own."""

    @property
    def tail(self) -> Array:
        return self.network.tail

    @property
    def head(self) -> Array:
        return self.network.head

    @property
    def labels(self) -> Sequence[Label]:
        return self.network.labels


def view_of(network: Network) -> View:
    return network._view


def rules_of(network: Network) -> Rules | None:
    return network._rules


def metadata_of(network: Network) -> Metadata:
    return network._metadata


def attach(network: Network, metadata: Metadata) -> None:
    """For whoever has just built the network."""
    network._set(_metadata=metadata)


def network_of(problem: Problem) -> Network:
    """The user's nodes and arcs."""
    if isinstance(problem, Network):
        return problem
    if isinstance(problem, OnNetwork):
        return problem.network
    raise InputError(problem._why_no_arcs)


def first_difference(network: Network, other: Network) -> int | None:
    """The first arc whose ends differ between two networks of one size."""
    for ends, others in (network.tail, other.tail), (network.head, other.head):
        if ends is not others and not np.array_equal(ends, others):
            return int(np.argmax(ends != others))
    return None


def has_same_arcs(problem: Problem, other: Problem) -> bool:
    new, old = network_of(problem), network_of(other)
    return (old.n_nodes, old.n_arcs) == (new.n_nodes, new.n_arcs) and first_difference(new, old) is None


def arguments_of(network: Network) -> Record:
    """The keywords that would build it again."""
    names = (
        "tail head cost supply upper lower labels through node_cost two_way holds_stock groups deliver_most"
    )
    return {name: getattr(network, name) for name in names.split()} | {"gain": network._view.gain}


def unchecked(network: Network, **arrays: Array) -> Network:
    """With other costs or bounds, which must be read-only, sound, and of the type that kernels take."""
    changed, view = object.__new__(Network), copy.copy(network._view)
    vars(view).update(arrays)
    changed._set(**vars(network) | arrays | {"_view": view})
    return changed


def part_of(network: Network, nodes: Array, arcs: Array | slice) -> Network:
    """These arcs of a plain network, on these nodes, which are in order and include all their ends."""
    whole = network._view
    if network.n_nodes < 8 * len(whole.tail):
        number = np.zeros(network.n_nodes, np.int32)
        number[nodes] = np.arange(len(nodes))
        tail, head = number[whole.tail[arcs]], number[whole.head[arcs]]
    else:
        tail, head = (np.searchsorted(nodes, end[arcs]).astype(np.int32) for end in (whole.tail, whole.head))
    part = unchecked(network, tail=frozen(tail), head=frozen(head))
    view, (low, high) = part._view, (frozen(end[nodes]) for end in whole.given_range)
    view.cost, view.lower, view.upper = (
        frozen(each[arcs]) for each in (whole.cost, whole.lower, whole.upper)
    )
    view.gain = None if whole.gain is None else frozen(whole.gain[arcs])
    view.low = frozen(whole.low[nodes])
    view.high = view.low if whole.high is whole.low else frozen(whole.high[nodes])
    view.given_range, view.labels = (low, high), range(len(nodes))
    vars(view).pop("numbers", None)
    part._set(**{name: frozen(getattr(network, name)[arcs]) for name in ("cost", "lower", "upper", "gain")})
    part._set(supply=Between(low, high) if isinstance(network.supply, Between) else low, labels=view.labels)
    return part


def with_range(network: Network, low: Floats, high: Floats) -> Network:
    """A float network with other supplies, which must be sound."""
    if np.array_equal(low, network._view.low) and np.array_equal(high, network._view.high):
        return network
    changed = unchecked(network)
    view = changed._view
    view.low, view.high = view.given_range = frozen(low), frozen(high)
    changed._set(supply=Between(low, high))
    return changed


def in_floats(network: Network) -> Network:
    """The same network, to be solved in floats even if its numbers are whole."""
    arrays = {name: as_type(getattr(network, name), False) for name in ("cost", "lower", "upper")}
    changed = unchecked(network, **arrays)
    view = changed._view
    if view.exact:
        view.low, view.high = view.given_range = tuple(as_type(end, False) for end in view.given_range)  # type: ignore[assignment]
        view.exact, view.is_float32 = False, None
        vars(view).pop("rounding", None)
        changed._set(supply=Between(view.low, view.high) if isinstance(network.supply, Between) else view.low)
    return changed


def count_nodes(labels: Sized | None, **ends: ArrayLike) -> int:
    nodes = (
        max(highest_node(name, each) + 1 for name, each in ends.items()) if labels is None else len(labels)
    )
    if nodes > MAX_SIZE:
        raise InputError(f"a network can have at most {MAX_SIZE:,} nodes")
    return nodes


def _supply_range(supply: ArrayLike | Between) -> tuple[Array, Array]:
    if not isinstance(supply, Between):
        fixed = column("supply", supply)
        return fixed, fixed
    lengths = [len(end) for end in (supply.low, supply.high) if np.ndim(end)]
    if not lengths:
        raise InputError("at least one end of Between must have an entry for each node")
    low = column("supply.low", supply.low, lengths[0], -math.inf)
    high = column("supply.high", supply.high, lengths[0], math.inf)
    if (low > high).any():
        node = int(np.argmax(low > high))
        raise InputError(f"the supply range of node {node} is empty: {low[node]} is above {high[node]}")
    return low, high
