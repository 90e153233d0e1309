"""A flow problem with decisions to open or close its arcs and nodes."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError, whole_number
from ..._runtime.types import Array, DataFrame, Floats, Label, Mask
from .. import door
from ..edits import Edits, edited_problem
from ..multi import Multicommodity
from ..network import MAX_SIZE, Network, OnSharedArcs, network_of, view_of
from ..numbers import any_along, column
from ..plan.from_networks import as_plan
from ..plan.problem import EVERY, Limit, Plan, PlanEdits, edited_plan
from ..side import SideConstrained

Base: TypeAlias = Network | SideConstrained | Multicommodity | Plan
Flows: TypeAlias = Network | SideConstrained | Plan
ByPlace: TypeAlias = ArrayLike | Mapping[Label, float] | None

DECISIONS = "fixed_cost", "min_if_used", "batch_size", "single_source", "stays_open", "force"
# Each keyword's role, and whether it is for the arcs.
KEYWORDS = {
    "fixed_cost": ("fixed_cost", True),
    "min_if_used": ("min_if_used", True),
    "batch_size": ("batch_size", True),
    "force": ("force", True),
    "node_fixed_cost": ("fixed_cost", False),
    "node_min_if_used": ("min_if_used", False),
    "single_source": ("single_source", False),
    "node_force": ("force", False),
}
COUNTS = {"max_open": True, "max_open_nodes": False}


class Terms(NamedTuple):
    """Numbers for some lanes and sites. Each is for one product or `EVERY`, and for one period or `EVERY`."""

    on_lanes: Mask
    product: Array
    period: Array
    place: Array
    value: Floats

    @classmethod
    def at(cls, on_lanes: bool, place: Array, value: Array | float) -> "Terms":
        every = np.full(len(place), EVERY)
        return cls(np.full(len(place), on_lanes), every, every, place, np.zeros(len(place)) + value)

    @classmethod
    def joined(cls, *parts: "Terms") -> "Terms":
        return cls(*map(np.concatenate, zip(cls.at(True, np.empty(0, np.int64), 0), *parts, strict=True)))

    def where(self, chosen: Array) -> "Terms":
        return Terms(*(each[chosen] for each in self))

    def distinct(self, products: int, periods: int) -> "Terms":
        """The only product is every product, and so with periods. Of two terms with one key, the later holds."""
        sizes = (self.product, products), (self.period, periods)
        product, period = (np.where(count == 1, EVERY, each) for each, count in sizes)
        terms = self._replace(product=product, period=period)
        return terms.where(
            self.size - 1 - np.unique(terms.codes(products, periods)[::-1], return_index=True)[1]
        )

    def codes(self, products: int, periods: int) -> Array:
        """One number for each key."""
        cell = (self.on_lanes * (products + 1) + self.product + 1) * (periods + 1) + self.period + 1
        codes: Array = cell * MAX_SIZE + self.place
        return codes

    @property
    def size(self) -> int:
        return len(self.place)


class Count(NamedTuple):
    """A bound on the total of some numbers, each of which counts if its lane or site is open."""

    limit: Limit
    terms: Terms


class Design(OnSharedArcs):
    """A flow problem with decisions to open or close. `read` makes one of tables; see docs/design.md.

    Parameters
    ----------
    base : a `Network`, `SideConstrained`, `Multicommodity` or `Plan`
    fixed_cost, node_fixed_cost : paid once if anything passes the arc or the node
    min_if_used, node_min_if_used : nothing passes, or at least so much
    batch_size : the arc's flow is a whole number of these
    single_source : all that reaches such a node comes over one arc
    max_open, max_open_nodes : how many may be open, of those for which a fixed cost or a least amount is given
    force, node_force : a dict with True for each that must be open, and False for each that must be shut

    Numbers come as one for all, as one for each, or as a dict: by number for arcs, and by label for nodes.
    """

    base: Base
    _terms: Mapping[str, Terms]  # by role
    _counts: tuple[Count, ...]
    _most_open: Mapping[str, int]  # by keyword

    def __init__(
        self,
        base: Base,
        *,
        fixed_cost: ByPlace = None,
        min_if_used: ByPlace = None,
        batch_size: ByPlace = None,
        node_fixed_cost: ByPlace = None,
        node_min_if_used: ByPlace = None,
        single_source: ByPlace = None,
        max_open: int | None = None,
        max_open_nodes: int | None = None,
        force: Mapping[int, bool] | None = None,
        node_force: Mapping[Label, bool] | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in KEYWORDS | COUNTS}
        self._set(_terms=dict.fromkeys(DECISIONS, Terms.joined()), _counts=(), _most_open={})
        self._take(base, given)

    @classmethod
    def from_frames(
        cls,
        tables: "Mapping[str, DataFrame]",
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
    ) -> "Design":
        """From DataFrames by name, which are read like the sheets of a workbook."""
        problem = door.plan_from_frames(tables, columns, ignore)
        return problem if isinstance(problem, Design) else cls(problem)

    def replace(self, **changes: Any) -> Self:
        """A new design with some of the arguments changed. A new `base` must have the same nodes and arcs."""
        if unknown := changes.keys() - {"base", *KEYWORDS, *COUNTS}:
            raise InputError(
                f"cannot replace {min(unknown)!r}; choose from base, {', '.join(KEYWORDS | COUNTS)}"
            )
        changed = self._with()
        changed._take(changes.pop("base", self.base), changes)
        if (changed.n_nodes, changed.n_arcs, changed._dimensions) != (
            self.n_nodes,
            self.n_arcs,
            self._dimensions,
        ):
            raise InputError("the new base must have the same nodes, arcs, products and periods")
        return changed

    def _with(self, **fields: object) -> Self:
        changed = super()._with(**fields)
        vars(changed).pop("_flows", None)
        return changed

    def _take(self, base: Base, given: Mapping[str, Any]) -> None:
        if not isinstance(base, Network | SideConstrained | Multicommodity | Plan):
            raise InputError(
                f"a Design needs a Network, SideConstrained, Multicommodity or Plan, not {type(base).__name__}"
            )
        network, terms, most = network_of(base), dict(self._terms), dict(self._most_open)
        if network.deliver_most:
            raise InputError("a Design cannot deliver the most; let each demand be a range, with a reward")
        for name, value in given.items():
            if name in COUNTS:
                most.pop(name, None)
                most |= {} if value is None else {name: whole_number(name, value, 0)}
            else:
                role, on_lanes = KEYWORDS[name]
                others = terms[role].where(terms[role].on_lanes != on_lanes)
                terms[role] = Terms.joined(others, _terms_of(name, value, network))
        self._set(base=base, network=network, _terms=terms, _most_open=most)
        check_design(self)

    @cached_property
    def _flows(self) -> Flows:
        """The base as a kind of problem that can hold every design."""
        if isinstance(self.base, Multicommodity):
            return as_plan(self.base, "commodities cannot be designed on")
        least = self._terms["min_if_used"]
        if isinstance(self.base, Plan) or least.on_lanes[least.value > 0].all():
            return self.base
        if isinstance(self.base, SideConstrained):
            raise InputError("node_min_if_used is not for side constraints; put the least amount on an arc")
        return as_plan(self.base, "node_min_if_used is not for")

    @property
    def _dimensions(self) -> tuple[int, int]:
        """The numbers of products and of periods."""
        return self._flows._shape(False)[:2] if isinstance(self._flows, Plan) else (1, 1)

    @property
    def _all_counts(self) -> tuple[Count, ...]:
        """With those of the keywords."""
        decided, counts = (
            Terms.joined(self._terms["fixed_cost"], self._terms["min_if_used"]),
            list(self._counts),
        )
        for name, most in self._most_open.items():
            places = np.unique(decided.place[decided.on_lanes == COUNTS[name]])
            counts.append(Count(Limit(name, "open", -math.inf, most), Terms.at(COUNTS[name], places, 1)))
        return tuple(counts)

    def _name(self, on_lanes: bool, place: int, product: int = EVERY, period: int = EVERY) -> str:
        if isinstance(self._flows, Plan):
            return self._flows._name(on_lanes, place, product, period)
        return view_of(self.network).name_arc(place) if on_lanes else str(self.labels[place])

    def _name_term(self, terms: Terms, row: int) -> str:
        on_lanes, product, period, place = (each.item(row) for each in terms[:4])
        return self._name(on_lanes, place, product, period)

    def __repr__(self) -> str:
        return f"<Design of {self.base!r}>"


def with_terms(design: Design, terms: Mapping[str, Terms], counts: Iterable[Count]) -> Design:
    """These replace the design's own."""
    distinct = {role: each.distinct(*design._dimensions) for role, each in terms.items()}
    counts = tuple(each._replace(terms=each.terms.distinct(*design._dimensions)) for each in counts)
    changed = design._with(_terms={**design._terms, **distinct}, _counts=counts)
    check_design(changed)
    return changed


class DesignEdits(NamedTuple):
    """What one scenario changes."""

    base: Edits | PlanEdits | None
    terms: dict[str, Terms]
    counts: tuple[Count, ...]


def edited_design(design: Design, edits: DesignEdits) -> Design:
    if isinstance(edits.base, PlanEdits):
        design = design.replace(base=edited_plan(cast(Plan, design.base), edits.base))
    elif edits.base is not None:
        design = design.replace(base=edited_problem(cast(Network, design.base), edits.base))
    return with_terms(design, edits.terms, edits.counts)


def _terms_of(name: str, given: Any, network: Network) -> Terms:
    role, on_lanes = KEYWORDS[name]
    count = network.n_arcs if on_lanes else network.n_nodes
    if given is None:
        return Terms.joined()
    if isinstance(given, Mapping):
        places = [
            whole_number(f"an arc in {name}", key, 0) if on_lanes else network.index(key) for key in given
        ]
        if max(places, default=-1) >= count:
            raise InputError(f"{name} names arc {max(places)}, but there are only {count:,}")
        place, value = np.array(places, np.int64), column(name, list(given.values()), len(places))
    elif role == "force":
        raise InputError(f"{name} must be a dict, with True for open and False for shut")
    else:
        value = column(name, given, count)
        place = np.flatnonzero(value)
        value = value[place]
    return Terms.at(
        on_lanes, place, value != 0 if role in ("force", "single_source") else value.astype(float)
    )


def check_design(design: Design) -> None:
    flows, network, terms = design._flows, design.network, design._terms
    if isinstance(flows, Plan):
        two_way, reverses = any_along(flows._values("two_way"), 0, 1), np.zeros(design.n_arcs, bool)
    else:
        two_way = np.zeros(design.n_arcs, bool) if network.two_way is None else network.two_way
        reverses = (network.lower < 0) | (network.gain < 0)

    def at_ends(arcs: Mask) -> Mask:
        return np.bincount(np.append(network.tail[arcs], network.head[arcs]), minlength=design.n_nodes) > 0

    def refuse(own: Terms, on_lanes: bool, is_wrong: Mask, cause: str) -> None:
        own = own.where(own.on_lanes == on_lanes)
        if len(rows := np.flatnonzero(is_wrong[own.place])):
            raise InputError(f"{design._name_term(own, rows[0])} {cause}")

    for role, own in terms.items():
        title = role.replace("_", " ")
        if len(rows := np.flatnonzero(~((own.value >= 0) & (own.value < math.inf)))):
            raise InputError(
                f"the {title} of {design._name_term(own, rows[0])} must be finite and not negative"
            )
        own = own.where((own.value > 0) | (role == "force"))
        refuse(own, True, reverses, f"has a negative bound or gain, and so takes no {title}; use two_way")
        if role in ("min_if_used", "batch_size"):
            refuse(own, True, two_way, f"has both directions and a {title}; give a lane for each direction")
        if role == "single_source":
            cause = "has a single source, and a lane that runs both ways; give a lane for each direction"
            refuse(own, False, at_ends(two_way | reverses), cause)
    for name in design._most_open:
        if not any((terms[role].on_lanes == COUNTS[name]).any() for role in ("fixed_cost", "min_if_used")):
            raise InputError(
                f"{name} counts those with a fixed cost or a least amount, and there are none; "
                "a dict can give a fixed cost of 0"
            )
