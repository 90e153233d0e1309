"""The kinds of DIMACS file: `min`, and the special problems `max`, `sp` and `asn`."""

import math
import re
from collections.abc import Callable

import numpy as np

from ..._model.problem import Problem
from ..._model.special.assignment import Assignment
from ..._model.special.matrix import Pairs
from ..._model.special.max_flow import MaxFlow
from ..._model.special.shortest_paths import ShortestPaths
from ..._runtime.errors import warn, whole_number
from .dimacs import Dimacs, read_min, unlimited_where_negative
from .records import quote
from .source import Source

SOURCES = rb"p[ \t]+aux[ \t]+sp[ \t]+ss\b"


def read_max(file: Dimacs) -> MaxFlow:
    ends: dict[str, int] = {}
    for records, nodes, arcs in file:
        for row, node in zip(nodes, records.nodes(nodes, 0, file.n_nodes).tolist(), strict=True):
            role = re.fullmatch(r"n\s+\S+\s+([st])", records.text(row).lower())
            if role is None or role[1] in ends:
                raise records.error(row, "expected one line 'n NODE s' and one line 'n NODE t'")
            if node in ends.values():
                raise records.error(row, f"the source and the sink are the same node, {node + 1}")
            ends[role[1]] = node
        records.expect(arcs, records.width[arcs] == 3, "'a TAIL HEAD CAPACITY'")
        file.keep(upper=unlimited_where_negative(records.numbers(arcs, 2, "capacity", [math.inf]), 0))
    if len(ends) < 2:
        raise file.source.error("needs a line 'n NODE s' for the source and a line 'n NODE t' for the sink")
    return MaxFlow(
        file.take("tail"), file.take("head"), file.take("upper"), ends["s"], ends["t"], file.labels
    )


def _keep_costs(file: Dimacs, most_words: int) -> None:
    for records, nodes, arcs in file:
        records.expect(nodes, records.width[nodes] <= most_words, "'n NODE'")
        records.expect(arcs, records.width[arcs] == 3, "'a TAIL HEAD COST'")
        file.keep(cost=records.numbers(arcs, 2, "cost"), line=records.line(arcs))


def read_sp(file: Dimacs, source: int | None = None) -> ShortestPaths:
    _keep_costs(file, 2)
    named = file.take("node")
    if source is None and len(named) > 1:
        raise file.source.error("names several sources; choose one with --source or source=")
    start = (
        whole_number("source", source, 1) - 1 if source is not None else int(named[0]) if len(named) else 0
    )
    if start >= file.n_nodes:
        raise file.source.error(f"the source is {start + 1}, but the nodes are 1..{file.n_nodes}")
    return ShortestPaths(file.take("tail"), file.take("head"), file.take("cost"), start, file.labels)


def read_asn(file: Dimacs, maximize: bool = False, match: str = "all") -> Assignment:
    _keep_costs(file, 1)
    is_row = np.zeros(file.n_nodes, np.bool_)
    is_row[file.take("node")] = True
    tail, head = file.take("tail"), file.take("head")
    if (wrong := ~is_row[tail] | is_row[head]).any():
        cause = "an arc must lead from a node that has an 'n' line to one that has none"
        raise file.source.error(cause, file.take("line")[np.argmax(wrong)])
    rank, rows = np.where(is_row, np.cumsum(is_row), np.cumsum(~is_row)) - 1, int(is_row.sum())
    labels = np.argsort(~is_row, kind="stable") + 1
    pairs = Pairs((rows, file.n_nodes - rows), rank[tail], rank[head], file.take("cost"), labels, True)
    return Assignment(pairs, maximize, match)


# Each kind's reader, and its options.
KINDS: dict[str, tuple[Callable[..., Problem], set[str]]] = {
    "min": (read_min, {"deliver_most"}),
    "max": (read_max, set()),
    "sp": (read_sp, {"source"}),
    "asn": (read_asn, {"maximize", "match"}),
}


def _first_source(listing: Source, given: object) -> object:
    """From a `.ss` file, which lists the sources of a series of problems on one graph."""
    sources = []
    for number, line in listing.lines():
        if found := re.fullmatch(r"(?i)\s*s\s+(\d{1,18})\s*", line):
            sources.append(int(found[1]))
        elif not re.match(rf"(?i)\s*c|{SOURCES.decode()}", line):
            raise listing.error(
                f"expected 'p aux sp ss COUNT' or 's NODE', not {quote(line.strip())}", number
            )
    if not sources:
        raise listing.error("names no source; a second DIMACS file must be a .ss file")
    if given is None and len(sources) > 1:
        warn(
            f"{listing.path} names {len(sources):,} sources, and only the first is used; "
            "choose with --source or source="
        )
    return sources[0] if given is None else given


def read_dimacs(*sources: Source, **options: object) -> Problem:
    source, *beside = sorted(
        sources, key=lambda each: each.suffix == ".ss" or bool(re.search(SOURCES, each.head))
    )
    if beside:
        options["source"] = _first_source(beside[0], options.get("source"))
    file = Dimacs(source)
    if file.kind not in KINDS:
        raise source.error(
            f"unknown kind of problem {file.kind!r}; choose from {', '.join(KINDS)}", file.header_line
        )
    reader, known = KINDS[file.kind]
    if unknown := options.keys() - known:
        raise source.error(f"a DIMACS {file.kind} file has no option {min(unknown)!r}")
    with source.blamed():
        return reader(file, **options)
