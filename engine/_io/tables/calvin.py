"""The tables of links of CALVIN, a model of California's water. Its variable is the flow that arrives."""

import math

import numpy as np

from ..._model.metadata import Metadata
from ..._model.network import Between, Network, attach
from .choices import Choices
from .delimited import Text
from .mapping import Table
from .names import number_nodes
from .sheet import Sheet
from .survey import Survey
from .values import arc_values, kept, refuse

HEADER = ["i", "j", "k", "cost", "amplitude", "lower_bound", "upper_bound"]
CALVIN = Choices(
    {"tail": ["i"], "head": ["j"], "gain": ["amplitude"], "lower": ["lower_bound"], "upper": ["upper_bound"]},
    ["k", "link"],
)


def is_calvin(table: Table) -> bool:
    if table.fit(CALVIN, "arcs") >= 6 and table.fit(CALVIN, "arcs") > table.fit(Choices(), "arcs"):
        return True
    return (
        isinstance(table, Text)
        and not table.fit(Choices(), "arcs")
        and table.has_rows_of(7, 5)
        and b"SINK" in table.content
    )


def take(survey: Survey) -> None:
    survey.choices = CALVIN
    table = survey.best("arcs")
    if isinstance(table, Text) and not table.fit(CALVIN, "arcs"):
        survey.take(table, "calvin", table.sheet(CALVIN, "priced", survey.decimal, HEADER))
    else:
        survey.take(table, "calvin", table.sheet(CALVIN, "priced", survey.decimal))


def build(links: Sheet) -> Network:
    """Ours is the flow that leaves."""
    links.find_decimal(["cost", "gain", "lower", "upper"])
    (tail, head), labels = number_nodes((links, ["tail", "head"]))
    values = {role: column.astype(float) for role, column in arc_values(links).items()}
    gain = values["gain"]
    refuse(links, gain <= 0, "the amplitude must be positive")
    free = np.array([name in ("SOURCE", "SINK") for name in labels], bool)
    supply = Between(np.where(free, -math.inf, 0), np.where(free, math.inf, 0))
    bounds = {role: values[role] / gain for role in ("lower", "upper")}
    network = Network(tail, head, values["cost"] * gain, supply, gain=gain, labels=labels, **bounds)
    attach(network, Metadata(kept(links), None, None, counts_arrivals=True))
    return network
