"""Make a multicommodity problem of a table of arcs and a table of demands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._model.metadata import Metadata
from ..._model.multi import Multicommodity
from ..._model.network import Network, attach
from ..._runtime.types import Array, Record
from .choices import how_to_name
from .names import number_nodes
from .sheet import Sheet, as_text, decoded
from .values import arc_values, kept, learn_decimals, net_supply, refuse, values_of


def _at_nodes(sheets: Sequence[Sheet], rows: list[Array], count: int) -> Record:
    """The limits and costs at nodes, which all commodities share."""
    rules: Record = {}
    for sheet, nodes in zip(sheets, rows, strict=True):
        refuse(sheet, pd.Index(nodes).duplicated(), "this node is listed already")
        for role, rule, empty in (
            ("through", "through", np.inf),
            ("site_capacity", "through", np.inf),
            ("node_cost", "node_cost", 0),
        ):
            if role in sheet.roles:
                values = rules.setdefault(rule, np.full(count, empty, float))
                values[nodes] = (np.minimum if empty else np.add)(
                    values[nodes], values_of(sheet, role, empty)
                )
    return rules


def build_multicommodity(arcs: Sheet, demands: Sheet, nodes: Sequence[Sheet] = ()) -> Multicommodity:
    if not demands.roles.keys() & {"supply", "demand"}:
        headings = ", ".join(repr(str(name)) for name in demands.header[:12])
        raise demands.error(
            f"there is no column for the supply or the demand among {headings}; {how_to_name('supply')}"
        )
    learn_decimals([arcs, demands, *nodes])
    ends = ["node"] if "node" in demands.roles else ["origin", "destination"]
    (tail, head, *named), labels = number_nodes(
        (arcs, ["tail", "head"]), (demands, ends), *((each, ["node"]) for each in nodes)
    )
    named, listed = named[: len(ends)], named[len(ends) :]
    rules = _at_nodes(nodes, listed, len(labels))
    values, on_arcs = arc_values(arcs), max(tail.max(initial=-1), head.max(initial=-1))
    for role in "lower", "two_way", "quadratic", *["gain", "loss"] * (len(ends) == 2):
        if role in arcs.roles:
            raise arcs.error(
                f"the {arcs.name(role)} is not supported with this table of demands; remove or --ignore it"
            )
    for sheet, role, own in [
        *zip([demands] * 2, ends, named, strict=False),
        *zip(nodes, ["node"] * len(nodes), listed, strict=True),
    ]:
        refuse(sheet, own > on_arcs, f"the {sheet.name(role)} is not an end of any arc")
    capacity = values.pop("upper", np.inf)
    names = decoded(demands.cells("commodity")) if "commodity" in demands.roles else None
    if len(ends) == 2:
        amount = demands.numbers("demand", None)
        refuse(demands, ~((amount >= 0) & (amount < np.inf)), "the demand must be finite and not negative")
        refuse(arcs, values["cost"] < 0, "with demands between pairs, a cost cannot be negative")
        given = None if names is None else list(map(as_text, names))
        if given is None or len(set(given)) < len(given):
            given = None
        problem = Multicommodity(
            tail,
            head,
            values["cost"],
            capacity,
            named[0],
            named[1],
            amount,
            labels=labels,
            names=given,
            **rules,
        )
    else:
        (number,), distinct = number_nodes((demands, ["commodity"]))
        supply = np.zeros((len(distinct), len(labels)))
        np.add.at(supply, (number, named[0]), net_supply(demands).astype(float))
        networks = {
            name: Network(tail, head, supply=own, labels=labels, node_cost=rules.get("node_cost"), **values)
            for name, own in zip(distinct, supply, strict=True)
        }
        problem = Multicommodity.from_networks(networks, capacity, through=rules.get("through"))
    columns = [
        (name, arcs.numbers("gain", 1) if isinstance(cells, str) and cells == "gain" else cells)
        for name, cells in kept(arcs)
    ]
    attach(problem.network, Metadata(columns))
    return problem
