"""The single-commodity flow problem."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, choose
from .._types import Array
from .annex import Annex
from .labels import checked_labels
from .numbers import INT64_MAX, as_type, column, constant, filled, is_whole, node_column
from .problem import Problem
from .rules import Group, Rules, checked_rules

MAX_SIZE = 2**28  # nodes or arcs: kernels index them, with the arcs that they add, in 31 bits

# Supplies may miss a balance by this share of their absolute sum: a few hundred roundings of a
# float64, or a few of a float32.
FLOAT64_ROUNDING = 2.0**-44
FLOAT32_ROUNDING = 2.0**-22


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
    through : (n,) numbers, one, or a dict by label
        The most that may pass a node, its own supply or demand included.
    two_way : (m,) booleans, or one
        Such an arc carries up to `upper` in either direction, at `cost` a unit.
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

    # The same data in the one type that kernels take: int64 if `_exact`, and otherwise float64.
    _exact: bool
    _cost: Array
    _lower: Array
    _upper: Array
    _low: Array
    _high: Array
    _gain: Array | None  # None if every gain is 1
    _single: bool  # the supplies came as float32
    _rules: Rules | None = None
    _annex = Annex()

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
        through: ArrayLike | Mapping[Any, float] | None = None,
        two_way: ArrayLike | None = None,
        groups: Mapping[Any, Group] | None = None,
        deliver_most: bool = False,
    ) -> None:
        if not hasattr(tail, "__len__") or getattr(tail, "ndim", 1) == 0:
            raise InputError("tail must be a sequence of node indices")
        arcs = len(tail)  # type: ignore[arg-type]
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
        single = getattr(getattr(given, "dtype", None), "type", None) is np.float32
        if single and np.abs(low).max(initial=0) >= 2**24:  # whole only because float32 rounded them
            exact = False
        least = as_type(low, exact)
        no_bound = INT64_MAX if exact else math.inf
        self._set(
            tail=node_column("tail", tail, nodes, arcs),
            head=node_column("head", head, nodes, arcs),
            cost=cost,
            supply=Between(low, high) if isinstance(supply, Between) else low,
            lower=floor,
            labels=checked_labels(labels, nodes),
            _exact=exact,
            _cost=as_type(cost, exact),
            _lower=filled(0.0, arcs) if lower is None and not exact else as_type(floor, exact),
            _upper=filled(no_bound, arcs) if ceiling is None else as_type(ceiling, exact),
            _low=least,
            _high=least if high is low else as_type(high, exact),
            gain=constant(1.0, arcs) if gains is None else gains,
            _gain=as_type(gains, False) if gains is not None and has_gains else None,
            _single=single,
            upper=constant(math.inf, arcs) if ceiling is None else ceiling,
        )
        if ceiling is not None and np.count_nonzero(self._lower > self._upper):
            arc = int(np.argmax(self._lower > self._upper))
            raise InputError(
                f"arc {arc} ({self._name_arc(arc)}) has lower bound {floor[arc]} above its upper bound "
                f"{ceiling[arc]}"
            )
        if through is not None or two_way is not None or groups or deliver_most:
            self._set(_rules=checked_rules(self, through, two_way, groups, deliver_most))

    @classmethod
    def from_frames(
        cls,
        arcs: Any,
        nodes: Any = None,
        *,
        columns: Mapping[str, Any] | None = None,
        ignore: Any = None,
        **rules: Any,
    ) -> "Network":
        """A network from a DataFrame of arcs and one of nodes; see docs/tables.md.

        `columns` maps roles to column names, `ignore` lists columns that only look like bounds, and
        `rules` are `through`, `two_way`, `groups` and `deliver_most`.
        """
        from .._tables.read import from_frames

        network = from_frames(arcs, nodes, columns, ignore, **rules)
        if not isinstance(network, Network):
            raise InputError(
                "the arcs have a quadratic cost; use ConvexNetwork.from_frames, or ignore that column"
            )
        return network

    @classmethod
    def from_sparse(cls, cost: Any, supply: "ArrayLike | Between", **others: Any) -> "Network":
        """An arc for each stored entry of a square sparse matrix. Bounds and gains may be matrices too."""
        from .._sparse import from_sparse

        return from_sparse(cost, supply, **others)

    def to_sparse(self, values: str = "cost") -> Any:
        """The arcs' "cost", "upper", "lower" or "gain", as a sparse matrix from tails to heads."""
        from .._sparse import to_sparse

        choose("values", values, dict.fromkeys(["cost", "upper", "lower", "gain"]))
        return to_sparse(self, getattr(self, values), may_add=False)

    def index(self, label: Hashable) -> int:
        """The number of the node that has this label."""
        try:
            return self._numbers[label]
        except (KeyError, TypeError):
            raise InputError(f"there is no node {label!r}") from None

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {label: node for node, label in enumerate(self.labels)}

    @property
    def through(self) -> Array | None:
        return None if self._rules is None else self._rules.through

    @property
    def two_way(self) -> Array | None:
        return None if self._rules is None else self._rules.two_way

    @property
    def groups(self) -> dict[Hashable, Group]:
        return {} if self._rules is None else dict(self._rules.groups)

    @property
    def deliver_most(self) -> bool:
        return self._rules is not None and self._rules.deliver_most

    @property
    def n_nodes(self) -> int:
        return len(self._low)

    @property
    def n_arcs(self) -> int:
        return len(self.tail)

    def replace(self, **changes: Any) -> "Network":
        """A new network with some of the arguments changed."""
        arguments = self._arguments()
        if unknown := changes.keys() - arguments.keys():
            raise InputError(f"cannot replace {min(unknown)!r}; choose from {', '.join(arguments)}")
        if changes.keys() == {"cost"}:  # the commonest change; the other arrays can be shared
            cost = changes["cost"] = column("cost", changes["cost"], self.n_arcs)
            if self._rules is None and self._exact == is_whole(cost):
                changed = self._unchecked(cost=as_type(cost, self._exact))
                changed._set(cost=cost)
                return changed
        changed = Network(**arguments | changes)
        if "supply" not in changes:
            changed._set(_single=self._single)
        if not changes.keys() & {"tail", "head"} and changed.n_nodes == self.n_nodes:
            changed._set(_annex=self._annex.without(changes))
        return changed

    def _unchecked(self, **arrays: Array) -> "Network":
        """With other costs or bounds, which must be read-only, sound, and of the type that kernels take."""
        changed = object.__new__(Network)
        changed._set(**vars(self) | arrays | {f"_{name}": array for name, array in arrays.items()})
        return changed

    def _in_floats(self) -> "Network":
        changed = self._unchecked(
            **{name: as_type(getattr(self, name), False) for name in ("cost", "lower", "upper")}
        )
        low, high = (as_type(end, False) for end in self._range)
        changed._set(
            _exact=False,
            _low=low,
            _high=high,
            supply=Between(low, high) if isinstance(self.supply, Between) else low,
        )
        vars(changed).pop("_rounding", None)
        if self._exact:
            changed._set(_rounding=FLOAT64_ROUNDING)
        return changed

    def _arguments(self) -> dict[str, Any]:
        names = (
            "tail",
            "head",
            "cost",
            "supply",
            "upper",
            "lower",
            "labels",
            "through",
            "two_way",
            "groups",
            "deliver_most",
        )
        return {name: getattr(self, name) for name in names} | {"gain": self._gain}

    @property
    def _range(self) -> tuple[Array, Array]:
        """The least and greatest net outflow of each node, as the user gave them."""
        supply = self.supply
        return (supply.low, supply.high) if isinstance(supply, Between) else (supply, supply)

    @cached_property
    def _rounding(self) -> float:
        """The share of the supplies' absolute sum by which rounding may have upset their balance."""
        if self._exact:
            return 0.0
        if self._gain is not None:  # supplies need not add up to zero
            return FLOAT64_ROUNDING
        supply = np.clip(0, self._low, self._high)
        with np.errstate(over="ignore"):
            widened = not is_whole(supply) and (supply.astype(np.float32) == supply).all()
        if self._single or (widened and math.fsum(supply.tolist()) != 0):
            return FLOAT32_ROUNDING
        return FLOAT64_ROUNDING

    def _name_arc(self, arc: int) -> str:
        return f"{self.labels[self.tail[arc]]} -> {self.labels[self.head[arc]]}"

    def __repr__(self) -> str:
        kind = "integer data" if self._exact else "float data" if self._gain is None else "with gains"
        return f"<Network: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {kind}>"


def count_nodes(labels: Any, **ends: ArrayLike) -> int:
    nodes = (
        max(int(column(name, each).max(initial=-1)) + 1 for name, each in ends.items())
        if labels is None
        else len(labels)
    )
    if nodes > MAX_SIZE:
        raise InputError(f"a network can have at most {MAX_SIZE:,} nodes")
    return nodes


def _supply_range(supply: Any) -> tuple[Array, Array]:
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
