"""A plan over time, as one network: a copy for each period, joined by stock and by lanes that take time.

The nodes of each period follow those of the one before. Two more nodes come last, if there is any stock: the source
of the opening stock, and the sink of the closing stock. The arcs are in the order of their periods.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.types import Array, Label, Number, Record
from .convex import ConvexNetwork
from .costs import Quadratic
from .edits import UNSET, Edits, edited, put, quadratic_of
from .metadata import Columns, Metadata, Repeated, Timeline
from .network import MAX_SIZE, Between, Network, attach, metadata_of, network_of, view_of
from .numbers import column, concatenated
from .rules import Group

OPENING, CLOSING = "opening stock", "closing stock"
LANE, STOCK = "lane", "stock"

MOST_PERIODS = 5_000_000  # each takes some kilobytes while the plan is built, however small the network


@dataclass(frozen=True, kw_only=True)
class Stock:
    """What a node may keep from one period to the next.

    Attributes
    ----------
    cost : of each unit that is kept at the end of a period, the last one included
    limit : the most that can be kept
    loss : the share of it that is gone by the next period
    opening : what is there at the start
    closing : the least that must be there at the end
    """

    cost: Number = 0
    limit: Number = math.inf
    loss: float = 0
    opening: Number = 0
    closing: Number = 0

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = column(
                f"the stock's {name}", [getattr(self, name)], 1, math.inf if name == "limit" else None
            )[0]
            if name != "cost" and value < 0:
                raise InputError(f"the stock's {name} is negative")
        if self.loss > 1:
            raise InputError(f"the stock's loss must be a share from 0 to 1, not {self.loss}")
        if self.closing > self.limit:
            raise InputError(f"the closing stock, {self.closing}, is above the limit of {self.limit}")


class At(NamedTuple):
    """The label of a node in a plan. It equals the plain pair."""

    node: Label
    period: Label

    def __str__(self) -> str:
        return f"{self.node} in {self.period}"


def listed_periods(base: Network | ConvexNetwork, periods: Iterable[Label] | int) -> list[Label]:
    """Their names. Too many are refused before they are listed."""
    most = min(MAX_SIZE // max(base.n_nodes, base.n_arcs, 1), MOST_PERIODS)
    names = range(1, min(int(periods), most + 1) + 1) if isinstance(periods, int | np.integer) else periods
    listed = [] if isinstance(names, Sized) and len(names) > most else list(itertools.islice(names, most + 1))
    if len(names if isinstance(names, Sized) else listed) > most:
        raise InputError(
            f"a plan of this network can have at most {most:,} periods: the limits are {MOST_PERIODS:,} periods "
            f"and {MAX_SIZE:,} nodes or arcs"
        )
    return listed


def plan_of(
    base: Network | ConvexNetwork,
    periods: Mapping[Label, Edits],
    stock: Mapping[Label, Stock],
    lead_time: ArrayLike | None,
) -> Network | ConvexNetwork:
    network = network_of(base)
    listed_periods(base, periods)
    plan = Copies(base, periods, stock, _checked_lead_time(lead_time, network.n_arcs))
    pieces = list(plan.arcs())
    arcs = {name: concatenated(each[name] for each in pieces) for name in pieces[0]}
    own: Record = {
        name: arcs[name]
        for name in ("tail", "head", "cost", "lower", "upper", "gain", "two_way", "holds_stock")
    }
    whole = Network(**own, **plan.nodes(), deliver_most=network.deliver_most)
    attach(whole, plan.metadata(arcs, whole))
    if isinstance(base, Network):
        return ConvexNetwork(whole, Quadratic(arcs["quadratic"])) if arcs["quadratic"].any() else whole
    return ConvexNetwork(
        whole, Quadratic(arcs["quadratic"]), integer=base.integer, constant=base.constant * len(periods)
    )


def _checked_lead_time(given: ArrayLike | None, arcs: int) -> Array:
    lead = column("lead_time", 0 if given is None else given, arcs)
    if (wrong := (lead < 0) | (lead % 1 != 0)).any():
        raise InputError(
            f"lead_time[{np.argmax(wrong)}] is {lead[wrong][0]}, and not a whole number of periods"
        )
    return np.minimum(lead, MAX_SIZE).astype(np.int64)


class Copies:
    def __init__(
        self,
        base: Network | ConvexNetwork,
        periods: Mapping[Label, Edits],
        stock: Mapping[Label, Stock],
        lead: Array,
    ) -> None:
        self.base, self.network, self.lead = base, network_of(base), lead
        self.names, self.edits = tuple(periods), list(periods.values())
        if not isinstance(stock, Mapping) or not all(isinstance(each, Stock) for each in stock.values()):
            raise InputError("stock must map the labels of nodes to Stock objects")
        keepers = [np.array([self.network.index(label) for label in stock], np.int64)]
        keepers += [own[name][0] for own in self.edits for name in own if name.startswith("stock_")]
        self.keepers = np.unique(np.concatenate(keepers))
        self.stock = {}
        for field in fields(Stock):
            values = [getattr(stock.get(label, Stock()), field.name) for label in self.network.labels]
            self.stock[field.name] = column(field.name, values, None, math.inf)
        self.copies = [self._copy(period) for period in range(len(self.names))]
        self.outside = len(self.names) * self.network.n_nodes  # the opening stock's node

    def _copy(self, period: int) -> Network:
        try:
            return edited(self.network, self.edits[period])
        except InputError as error:
            raise InputError(f"in the period {self.names[period]}: {error}") from None

    def arcs(self) -> Iterator[Record]:
        amount = self.stock["opening"][self.keepers]
        yield _arcs(0, OPENING, self.outside, self.keepers, lower=amount, upper=amount, holds_stock=1)
        for period in range(len(self.names)):
            yield from self._lanes(period)
            yield self._stock(period)

    def _lanes(self, period: int) -> Iterator[Record]:
        """A lane that would arrive after the last period is left out. A slow two-way lane is two arcs."""
        copy, nodes = self.copies[period], self.network.n_nodes
        lead = _checked_lead_time(put(self.lead, self.edits[period], "lead_time"), copy.n_arcs)
        if (wrong := (lead > 0) & (copy.lower < 0)).any():
            name = view_of(copy).name_arc(int(np.argmax(wrong)))
            raise InputError(f"{name} takes time, so it cannot have a negative lower bound")
        two_way = np.zeros(copy.n_arcs, bool) if copy.two_way is None else copy.two_way
        quadratic = quadratic_of(self.base, self.edits[period])
        values = {name: getattr(copy, name) for name in ("cost", "lower", "upper", "gain")}
        values |= {"two_way": two_way & (lead == 0)} | ({} if quadratic is None else {"quadratic": quadratic})
        arrives = period + lead < len(self.names)
        for chosen, tail, head in (
            (arrives, copy.tail, copy.head),
            (arrives & two_way & (lead > 0), copy.head, copy.tail),
        ):
            lanes = np.flatnonzero(chosen)
            ends = period * nodes + tail[lanes], (period + lead[lanes]) * nodes + head[lanes]
            yield _arcs(
                period, LANE, *ends, lane=lanes, **{name: each[lanes] for name, each in values.items()}
            )

    def _stock(self, period: int) -> Record:
        nodes, keepers = self.network.n_nodes, self.keepers
        cost, limit, loss = (
            put(self.stock[name], self.edits[period], f"stock_{name}")[keepers]
            for name in ("cost", "limit", "loss")
        )
        if (wrong := (loss < 0) | (loss > 1) | (limit < 0)).any():
            label = At(self.network.labels[keepers[wrong][0]], self.names[period])
            raise InputError(f"the stock of {label} needs a limit of at least 0, and a loss from 0 to 1")
        here = period * nodes + keepers
        values: Record = {"cost": cost, "upper": limit, "holds_stock": 1}
        if period + 1 < len(self.names):
            return _arcs(period, STOCK, here, here + nodes, gain=1 - loss, **values)
        return _arcs(period, STOCK, here, self.outside + 1, lower=self.stock["closing"][keepers], **values)

    def nodes(self) -> Record:
        """The keywords of `Network` that concern them."""
        has_stock, places = bool(len(self.keepers)), self.network.labels

        def joined(parts: Sequence[Array], *outside: Number) -> Array:
            return concatenated([*parts, *[np.array(outside)] * has_stock])

        low, high = zip(*(view_of(each).given_range for each in self.copies), strict=True)
        keywords: Record = {
            "supply": Between(joined(low, 0, -math.inf), joined(high, math.inf, 0)),
            "labels": [At(place, name) for name in self.names for place in places]
            + [OPENING, CLOSING] * has_stock,
            "groups": {
                At(title, name): Group(
                    [At(each, name) for each in group.nodes], low=group.low, high=group.high
                )
                for name in self.names
                for title, group in self.network.groups.items()
            },
        }
        for rule in "through", "node_cost":
            parts = [getattr(each, rule) for each in self.copies]
            if any(each is not None for each in parts):
                unset = np.full(len(places), UNSET[rule])
                keywords[rule] = joined(
                    [unset if each is None else each for each in parts], *[UNSET[rule]] * 2
                )
        return keywords

    def metadata(self, arcs: Record, whole: Network) -> Metadata:
        """The columns of the results."""
        count, nodes = len(self.names), self.network.n_nodes
        names = np.fromiter([*self.names, None], object, count + 1)
        period = np.append(np.repeat(np.arange(count), nodes), [count, count])[: whole.n_nodes]
        place = np.fromiter([*self.network.labels] * count + [OPENING, CLOSING], object)[: whole.n_nodes]
        for_arcs: Columns = [("period", names[arcs["period"]]), ("kind", arcs["kind"].astype(object))]
        for_arcs += [("from", place[whole.tail]), ("to", place[whole.head])]
        if (arcs["kind"][period[whole.head] != arcs["period"]] == LANE).any():
            for_arcs.append(("arrives", names[period[whole.head]]))
        roles = (
            ["cost", "upper"] + ["lower"] * bool(whole.lower.any()) + ["gain"] * bool((whole.gain != 1).any())
        )
        for_arcs += [("capacity" if role == "upper" else role, role) for role in roles]
        for name, cells in metadata_of(self.network).arcs or ():
            if not isinstance(cells, str):
                for_arcs.append((name, Repeated(cells, arcs["lane"])))
        timeline = Timeline(
            self.names, tuple(self.network.labels), arcs["lane"], metadata_of(self.network).position
        )
        return Metadata(for_arcs, [("period", names[period]), ("node", place)], timeline=timeline)


def _arcs(period: int, kind: str, tail: Array | int, head: Array | int, **values: Array | int) -> Record:
    usual = dict.fromkeys(["cost", "lower", "two_way", "holds_stock", "quadratic"], 0)
    columns = usual | {
        "upper": math.inf,
        "gain": 1,
        "lane": -1,
        "period": period,
        "kind": kind,
        "tail": tail,
        "head": head,
    }
    columns |= values
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
