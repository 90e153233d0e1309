"""NETGEN's card format: a title, then SUPPLY, ARCS and DEMAND sections, then END."""

import math
import re

from ..._model.network import Network
from ..._runtime.types import Number, Scalar
from .records import not_a_number, parse_number, quote
from .source import Source

# What each section's cards hold, and the columns that Fortran gave each field. A number that fills
# its field touches the one before it.
SECTIONS = {
    "SUPPLY": {"node": (6, 12), "supply": (30, 40)},
    "ARCS": {"tail": (6, 12), "head": (12, 18), "cost": (20, 30), "capacity": (30, 40)},
    "DEMAND": {"node": (6, 12), "demand": (18, 40)},
}
TITLE = re.compile(r"(\d{1,40})\s+NODES\s+AND\s+(\d{1,40})\s+ARCS")


def read_cards(source: Source) -> Network:
    nodes = section = None
    supply: dict[int, Number] = {}
    arcs: list[list[Scalar]] = []
    number = 1
    for number, line in source.lines():
        keyword = line.strip().upper()
        if keyword == "END":
            break
        if keyword in SECTIONS:
            section = keyword
        elif section is None:
            if title := TITLE.search(keyword):
                # NETGEN makes about as many arcs as it was asked for, so the count is not checked.
                nodes = int(title[1])
                source.check_size(nodes, int(title[2]), number)
        elif section == "ARCS":
            arcs.append(_card(source, number, line, section, nodes))
            source.check_size(0, len(arcs), number)
        else:
            node, amount = _card(source, number, line, section, nodes)
            supply[node] = supply.get(node, 0) + (amount if section == "SUPPLY" else -amount)
    else:
        raise source.error("the file ends with no END card; is it cut short?", number)
    if nodes is None:
        nodes = max([*supply, *(max(arc[:2]) for arc in arcs)], default=-1) + 1
    supplies: list[Number] = [0] * nodes
    for node, amount in supply.items():
        supplies[node] = amount
    tail, head, cost, upper = ([arc[field] for arc in arcs] for field in range(4))
    return Network(tail, head, cost, supplies, upper=upper, labels=range(1, nodes + 1))


def _card(source: Source, number: int, line: str, section: str, nodes: int | None) -> list[Scalar]:
    fields = SECTIONS[section]
    words = line.split()
    if len(words) < len(fields) and line.startswith(" " * 6) and len(line.rstrip()) in (30, 40):
        words = [word for start, stop in fields.values() if (word := line[start:stop].strip())]
    uncapacitated = section == "ARCS" and len(words) == 3
    if len(words) != len(fields) and not uncapacitated:
        raise source.error(f"expected {', '.join(fields)}, but found {quote(line.strip())}", number)
    values: list[Scalar] = []
    for name, word in zip(fields, words, strict=False):
        value = parse_number(word)
        if not math.isfinite(value):
            raise source.error(not_a_number(name, word), number)
        if name in ("node", "tail", "head"):
            last = source.limits.max_nodes if nodes is None else nodes
            if not (isinstance(value, int) and 1 <= value <= last):
                raise source.error(f"there is no node {word}; the nodes are 1..{last}", number)
            value -= 1
        elif name == "capacity" and value < 0:
            value = math.inf
        values.append(value)
    return [*values, math.inf] if uncapacitated else values
