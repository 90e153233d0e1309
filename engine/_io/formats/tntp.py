"""TNTP files: links, trips and coordinates in; link flows out. docs/traffic.md lists the forms that are read."""

import math
import re
from array import array
from collections.abc import Iterable
from itertools import cycle
from typing import IO, Any

import numpy as np

from ..._model.metadata import Columns
from ..._model.problem import with_reading
from ..._model.reading import UNUSED, Reading, TableRead
from ..._model.solution import Solution
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label, Record
from .matrices import Matrix, Offer
from .records import not_a_number, parse_number, quote
from .roadway import Roadway, assemble
from .source import Source

LINK_FIELDS = "init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power"
USUAL_FIELDS = 10
MAY_BE_EMPTY = "length", "free_flow_time", "toll"
KNOWN_TAGS = {
    "links": (
        "NUMBER OF ZONES",
        "NUMBER OF NODES",
        "NUMBER OF LINKS",
        "FIRST THRU NODE",
        "TOLL FACTOR",
        "DISTANCE FACTOR",
    ),
    "trips": ("NUMBER OF ZONES", "TOTAL OD FLOW", "TOLL FACTOR", "DISTANCE FACTOR", "DEMAND MULTIPLIER"),
    "nodes": ("NUMBER OF NODES",),
}
# Names of columns that are written with spaces.
PHRASES = re.compile(
    r"(?:init|term|from|to|tail|head) node|free[ -]flow(?: travel)? time|speed limit|link type"
)
WEIGHTS = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "distance_weight"}
TAG = re.compile(r"\s*<([^>]*)>([^~]*)")
ORIGIN = re.compile(r"(?i)\borigin\s*")
ENTRIES = re.compile(r"(?:[\s;]*+[^\s:;]++\s*+:\s*+[^\s:;]++)*+[\s;]*+")
PLAIN_ENTRIES = re.compile(r"(?:[\s;:]*+[0-9]{1,15}+(?:\.[0-9]*+)?+(?![^\s;:]))*+[\s;]*+")


class File:
    """The metadata, and the numbered lines of data without their comments."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.source, self.reading, self.heading = source, reading, ""
        self.tags: dict[str, tuple[int, str]] = {}
        self.lines: list[tuple[int, str]] = []
        self.types: list[str] | None = None  # of the links
        for number, line in source.lines():
            if tag := TAG.match(line):
                self.tags[" ".join(tag[1].upper().split())] = number, tag[2].strip(" \t;")
            elif (data := line.partition("~")[0].strip()) and data != ";":
                self.lines.append((number, data))
            elif not self.lines and "capac" in "".join(_names(remark := line.partition("~")[2])[2:3]):
                self.heading = max(
                    remark, self.heading, key=lambda each: len(_names(each)) * ("length" in each.lower())
                )
        if not self.lines and not self.tags:
            raise source.error("is empty")

    @property
    def kind(self) -> str:
        first = self.lines[0][1] if self.lines else ""
        if ORIGIN.match(first) or ("NUMBER OF LINKS" not in self.tags and "TOTAL OD FLOW" in self.tags):
            return "trips"
        if re.match(r"(?i)(from|tail)\W.*(volume|flow\s+cost)", first):
            raise self.source.error("holds link flows, which are no part of a problem")
        return "nodes" if "NUMBER OF LINKS" not in self.tags and 0 < len(_words(first)) < 5 else "links"

    def number(self, name: str, word: str, line: int) -> float:
        value = parse_number(word)
        if not math.isfinite(value):
            raise self.source.error(not_a_number(name, word), line)
        return float(value)

    def tag(self, name: str) -> float | None:
        line, text = self.tags.get(name, (0, ""))
        return self.number(name.lower(), text, line) if text else None

    def rows(self, names: dict[int, str], needed: int, width: int = 0) -> tuple[Array, Array]:
        """These columns of each line, and the lines' numbers. `width` is how many fields a line should have."""
        table, empty = [], []
        for line, text in self.lines:
            words = _fields(text, width)
            if len(words) < needed:
                wanted = ", ".join(list(names.values())[:needed])
                raise self.source.error(f"has {len(words)} fields, where {wanted} are needed", line)
            row: list[float] = []
            for place, name in names.items():
                word = words[place] if place < len(words) else "0"
                if name == "free_flow_time" and word.lower() in ("inf", "infinity") and not row[-1]:
                    word = ""  # a zone connector of no length, whose time is its length over a speed of zero
                if not word and name not in MAY_BE_EMPTY:
                    raise self.source.error(f"the {name} is empty", line)
                empty += [(line, name)] * (not word)
                row.append(self.number(name, word or "0", line))
            table.append(row)
        if empty:
            self.reading._doubt(
                f"{self.source.path}: {len(empty):,} empty field(s), or infinite times on links of no length, "
                f"count as 0; the first is the {empty[0][1]} in line {empty[0][0]}"
            )
        return np.reshape(table, (-1, len(names))).T, np.array([line for line, _ in self.lines], int)

    def take_heading(self) -> None:
        """A first line of words is a heading."""
        if self.lines and not re.search(r"(^|\s)[-+]?\d", self.lines[0][1]):
            self.heading = self.lines.pop(0)[1]

    def report(self, kind: str, rows: int, columns: Iterable[tuple[str, str]] = ()) -> None:
        self.reading.tables.append(TableRead(str(self.source.path), kind, rows, tuple(columns)))
        for name, (line, text) in self.tags.items():
            if name not in (*KNOWN_TAGS[kind], "END OF METADATA"):
                note = f"{self.source.path}, line {line}: the tag <{name}> is unused"
                (self.reading._doubt if math.isfinite(parse_number(text)) else self.reading.notes.append)(
                    note
                )

    def refuse(self, wrong: Array, lines: Array, cause: str) -> None:
        if wrong.any():
            raise self.source.error(cause, lines[np.argmax(wrong)])

    def nodes(self, values: Array, lines: Array) -> Array:
        self.refuse(
            (values % 1 != 0) | (values < 0) | (values >= 2**53),
            lines,
            "a node must be a whole number of at least 0",
        )
        return values.astype(np.int64)


def _words(text: str) -> list[str]:
    return text.replace(";", " ").split()


def _fields(text: str, width: int) -> list[str]:
    """A line that should have so many may leave some empty between its tabs."""
    words = _words(text)
    if len(words) < width and len(cells := text.rstrip("; ").removesuffix("\t").split("\t")) == width:
        return [each.strip() for each in cells]
    return words


def _names(heading: str) -> list[str]:
    heading = re.sub(r"\(.*?\)|\[.*?\]|;", "", heading.lower()).strip()
    if heading.count("\t") >= len(LINK_FIELDS) - 1:
        return [name.strip() for name in heading.split("\t") if name.strip()]
    return PHRASES.sub(lambda phrase: phrase[0].replace(" ", "_"), " ".join(heading.split())).split()


def read_tntp(*sources: Source, **options: Any) -> Traffic:
    """The files may come in any order. With several files of trips, each is for one class."""
    reading = Reading()
    files = by_kind(sources, reading)
    if len(files["links"]) != 1 or not files["trips"] or len(files["nodes"]) > 1:
        found = ", ".join(f"{len(each)} of {kind}" for kind, each in files.items())
        raise sources[0].error(
            f"a TNTP problem takes a file of links, one of trips, and perhaps one of nodes; found {found}"
        )
    net = files["links"][0]
    links = _links(net)
    ends = (links[0][end].max(initial=0) for end in LINK_FIELDS[:2])
    highest = max(net.tag("NUMBER OF NODES") or 0, net.tag("NUMBER OF ZONES") or 0, *ends)
    offers = [offer_of(file, number, options, highest) for number, file in enumerate(files["trips"], 1)]
    roadway = roadway_of(net, np.unique(np.concatenate([each.load().zones for each in offers])), links)
    if files["nodes"]:
        roadway.position = positions_in(files["nodes"][0], roadway)
    with net.source.blamed():
        return with_reading(assemble(roadway, offers, None, options, reading), reading)


def by_kind(sources: Iterable[Source], reading: Reading) -> dict[str, list[File]]:
    files: dict[str, list[File]] = {"links": [], "trips": [], "nodes": []}
    for file in (File(source, reading) for source in sources):
        files[file.kind].append(file)
    return files


def roadway_of(
    net: File, named: Array | None = None, read: tuple[dict[str, Array], Array] | None = None
) -> Roadway:
    """`named` are the zones that files of trips name, which need not have links."""
    links, lines = read or _links(net)
    ends, count = np.array([links["init_node"], links["term_node"]]), net.tag("NUMBER OF ZONES") or 0
    zones = np.empty(0, np.int64) if named is None else named.astype(np.int64)
    if zones.max(initial=0) <= count:
        zones = np.union1d(zones, ends[(ends >= 1) & (ends <= count)])
    labels = np.union1d(ends, zones)
    net.source.check_size(len(labels), len(lines))
    values = {name.replace("flow_", ""): each for name, each in list(links.items())[2:]}
    descriptions: Columns = [] if net.types is None else [("link_type", np.array(net.types, object))]
    columns = [("tail", "tail"), ("head", "head"), *list(links.items())[2:], *descriptions]
    tail, head = np.searchsorted(labels, ends)
    is_closed = labels < (net.tag("FIRST THRU NODE") or 0)
    if net.types is not None:
        values["priority"] = np.array(
            [each == "1" if each in ("0", "1") else math.nan for each in net.types], float
        )
    return Roadway(
        labels.tolist(),
        tail,
        head,
        values,
        lambda wrong, cause: net.refuse(wrong, lines, cause),
        columns,
        is_closed,
        descriptions,
        centroids=np.searchsorted(labels, zones),
        types=net.types,
        options=_weights(net, {}),
    )


def offer_of(file: File, name: Label, options: Record, highest: float = math.inf) -> Offer:
    matrix = _trips(file, highest)
    return Offer(name, str(file.source.path), lambda: matrix, weights=_weights(file, options))


def _weights(file: File, options: Record) -> Record:
    """The user's come first, then those in a class's file of trips, and then the network's."""
    tags = ((name, file.tag(tag)) for tag, name in WEIGHTS.items() if name not in options)
    return {name: weight for name, weight in tags if weight is not None}


def _links(net: File) -> tuple[dict[str, Array], Array]:
    declared = net.tag("NUMBER OF LINKS")
    net.source.check_size(int(net.tag("NUMBER OF NODES") or 0), int(declared or 0))
    net.take_heading()
    names, widest = _names(net.heading), max((len(_words(text)) for _, text in net.lines), default=0)
    # The columns after the power differ from file to file. Only a heading with a name for each can move the toll.
    if not (len(names) == widest >= len(LINK_FIELDS) and "capac" in names[2]):
        names = [
            *LINK_FIELDS,
            "speed",
            "toll",
            "link_type",
            *(f"field {place + 1}" for place in range(USUAL_FIELDS, widest)),
        ]
    roles = dict(enumerate(LINK_FIELDS))
    roles[
        next((place for place, name in enumerate(names) if "toll" in name and place not in roles), len(names))
    ] = "toll"
    table, lines = net.rows(roles, len(LINK_FIELDS), len(names))
    if kinds := [place for place, name in enumerate(names[:widest]) if "type" in name and place not in roles]:
        roles[kinds[0]], net.types = (
            "link_type",
            [[*_fields(text, len(names))[kinds[0] :], ""][0] for _, text in net.lines],
        )
    net.report(
        "links", len(lines), ((name, roles.get(place, UNUSED)) for place, name in enumerate(names[:widest]))
    )
    if declared is not None and declared != len(lines):
        cause = f"has {len(lines):,} links, but its <NUMBER OF LINKS> is {declared:,.0f}"
        if len(lines) < declared:
            raise net.source.error(f"{cause}; is it cut short?")
        net.reading._doubt(f"{net.source.path} {cause}; all are read")
    links = dict(zip([*LINK_FIELDS, "toll"], table, strict=True))
    return links | {end: net.nodes(links[end], lines) for end in LINK_FIELDS[:2]}, lines


def _entries(file: File) -> tuple[Array, ...]:
    """Origins, destinations, amounts and lines. An origin's own line counts as no trips to itself."""
    origin, pairs, runs = None, array("d"), array("d")
    for line, text in file.lines:
        for place, part in enumerate(ORIGIN.split(text)):
            before = len(pairs)
            if place:
                word, *rest = part.split(None, 1) or [""]
                origin, part = file.number("origin", word.rstrip(":;"), line), "".join(rest)
                pairs.extend([origin, 0])
            if part and (origin is None or not ENTRIES.fullmatch(part)):
                wanted = "'Origin N'" if origin is None else "entries like 'DESTINATION : AMOUNT;'"
                raise file.source.error(f"expected {wanted}, not {quote(part)}", line)
            words = _words(part.replace(":", " "))
            if PLAIN_ENTRIES.fullmatch(part):
                pairs.extend(map(float, words))
            else:
                pairs.extend(
                    file.number(name, word, line)
                    for name, word in zip(cycle(["destination", "demand"]), words)
                )
            runs.extend([origin or 0, line, (len(pairs) - before) // 2])
    origins, lines, counts = np.reshape(runs, (-1, 3)).T
    counts = counts.astype(np.int64)
    return (
        np.repeat(origins, counts),
        *np.reshape(pairs, (-1, 2)).T,
        np.repeat(lines.astype(np.int32), counts),
    )


def _trips(file: File, highest: float) -> Matrix:
    *ends, demand, lines = _entries(file)
    file.lines.clear()
    origin, destination = (file.nodes(each, lines) for each in ends)
    file.refuse(demand < 0, lines, "a demand cannot be negative")
    file.refuse(
        np.maximum(origin, destination) > highest,
        lines,
        f"names a zone past the network's last node, {highest:.0f}",
    )
    declared, total = file.tag("TOTAL OD FLOW"), demand.sum()
    if declared is not None and not math.isclose(declared, total, rel_tol=1e-4):
        file.reading._doubt(
            f"{file.source.path} has {total:,.10g} trips, but its <TOTAL OD FLOW> is {declared:,.10g}; is it whole?"
        )
    if (multiplier := file.tag("DEMAND MULTIPLIER")) is not None:
        if multiplier < 0:
            raise file.source.error(
                "the demand multiplier cannot be negative", file.tags["DEMAND MULTIPLIER"][0]
            )
        demand = demand * multiplier
    used = demand > 0
    file.report("trips", int(used.sum()))
    zones, lines = np.union1d(np.unique(origin), np.unique(destination)), lines[used]
    origin, destination = (
        np.searchsorted(zones, each[used]).astype(np.int32) for each in (origin, destination)
    )
    return Matrix(
        zones.tolist(),
        origin,
        destination,
        demand[used],
        lambda cause, entry: file.source.error(cause, lines[entry]),
    )


def positions_in(file: File, roadway: Roadway) -> Array:
    file.take_heading()
    (node, *place), _ = file.rows({0: "node", 1: "x", 2: "y"}, 3)
    file.report("nodes", len(node))
    numbers, position = roadway.numbers(), np.full((len(roadway.labels) + 1, 2), math.nan)
    position[[numbers.get(f"{each:.17g}", -1) for each in node.tolist()]] = np.transpose(place)
    return position[:-1]


def write_flows(solution: Solution, file: IO[bytes]) -> None:
    """The cost is the first class's, with its tolls and lengths."""
    if not isinstance(solution, TrafficSolution):
        raise InputError("a TNTP flow file holds only the solution of a traffic problem")
    problem = solution.problem
    names = [str(label) for label in problem.labels]
    if not all(name.isascii() and name.isdigit() for name in names):
        raise InputError("a TNTP file needs whole numbers as the nodes' labels; write a table instead")
    rows = zip(
        problem.tail,
        problem.head,
        solution.flow.tolist(),
        (solution.time + problem._fixed[0]).tolist(),
        strict=True,
    )
    lines = (f"{names[tail]}\t{names[head]}\t{flow!r}\t{cost!r}\n" for tail, head, flow, cost in rows)
    file.write(("From\tTo\tVolume\tCost\n" + "".join(lines)).encode())
