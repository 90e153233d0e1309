"""TNTP files: links, trips and coordinates in; link flows out. docs/traffic.md lists the forms that are read."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from ..._model.metadata import Metadata
from ..._model.network import attach
from ..._model.problem import with_reading
from ..._model.reading import UNUSED, Reading, TableRead
from ..._model.solution import Solution
from ..._model.traffic import Traffic, Vehicle
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Record
from .link_times import link_times
from .records import not_a_number, parse_number, quote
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


class File:
    """The metadata, and the numbered lines of data without their comments."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.source, self.reading, self.heading = source, reading, ""
        self.tags: dict[str, tuple[int, str]] = {}
        self.lines: list[tuple[int, str]] = []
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
            words = _words(text)
            if len(words) < width and len(cells := text.rstrip("; ").removesuffix("\t").split("\t")) == width:
                words = [each.strip() for each in cells]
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


def _names(heading: str) -> list[str]:
    heading = re.sub(r"\(.*?\)|\[.*?\]|;", "", heading.lower()).strip()
    if heading.count("\t") >= len(LINK_FIELDS) - 1:
        return [name.strip() for name in heading.split("\t") if name.strip()]
    return PHRASES.sub(lambda phrase: phrase[0].replace(" ", "_"), " ".join(heading.split())).split()


def read_tntp(*sources: Source, function: str = "bpr", **options: Any) -> Traffic:
    """The files may come in any order. With several files of trips, each is for one class."""
    files: dict[str, list[File]] = {"links": [], "trips": [], "nodes": []}
    reading = Reading()
    for file in (File(source, reading) for source in sources):
        files[file.kind].append(file)
    if len(files["links"]) != 1 or not files["trips"] or len(files["nodes"]) > 1:
        found = ", ".join(f"{len(each)} of {kind}" for kind, each in files.items())
        raise sources[0].error(
            f"a TNTP problem takes a file of links, one of trips, and perhaps one of nodes; found {found}"
        )
    net = files["links"][0]
    links, lines = _links(net)
    ends = np.array([links["init_node"], links["term_node"]])
    highest = max(net.tag("NUMBER OF NODES") or 0, net.tag("NUMBER OF ZONES") or 0, ends.max(initial=0))
    trips = [_trips(file, highest) for file in files["trips"]]
    origin, destination, demand, named = map(np.concatenate, zip(*trips, strict=True))
    zones, count = np.unique(named), net.tag("NUMBER OF ZONES") or 0
    if zones.max(initial=0) <= count:
        zones = np.union1d(zones, ends[(ends >= 1) & (ends <= count)])
    labels = np.union1d(ends, zones)
    net.source.check_size(len(labels), len(lines))
    if len(trips) > 1:
        names = list(options.get("classes") or range(1, len(trips) + 1))
        if len(names) != len(trips):
            raise InputError(f"{len(trips)} files of trips need as many classes, not {len(names)}")
        options["vehicle"] = [name for name, own in zip(names, trips, strict=True) for _ in own[0]]
    time = link_times(
        function, links["free_flow_time"], links["capacity"], links["b"], links["power"],
        lambda wrong, cause: net.refuse(wrong, lines, cause),
    )  # fmt: skip
    options = _with_weights(net, files["trips"], options)
    tail, head, origin, destination, zones = (
        np.searchsorted(labels, each) for each in (*ends, origin, destination, zones)
    )
    with net.source.blamed():
        problem = Traffic(
            tail, head, time, origin, destination, demand, toll=links["toll"], length=links["length"],
            zones=zones, labels=labels, no_through=labels < (net.tag("FIRST THRU NODE") or 0), **options,
        )  # fmt: skip
    columns = [("tail", "tail"), ("head", "head"), *list(links.items())[2:]]
    attach(
        problem.network,
        Metadata(columns, None, _positions(files["nodes"][0], labels) if files["nodes"] else None),
    )
    return with_reading(problem, reading)


def _with_weights(net: File, trips: list[File], options: Record) -> Record:
    """The user's weights come first, then those in a class's file of trips, and then the network's."""
    common, *own = (
        {
            name: weight
            for tag, name in WEIGHTS.items()
            if (weight := file.tag(tag)) is not None and name not in options
        }
        for file in (net, *trips)
    )
    if len(trips) == 1 or not any(own):
        return common | own[0] | options
    classes = options.get("classes") or {name: Vehicle() for name in range(1, len(trips) + 1)}
    classes = {
        name: dataclasses.replace(
            each, **{key: value for key, value in weights.items() if getattr(each, key) is None}
        )
        for (name, each), weights in zip(classes.items(), own, strict=True)
    }
    return common | options | {"classes": classes}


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


def _entries(file: File) -> Iterator[tuple[float, str, str, int]]:
    """Origin, destination, amount and line. An origin's own line counts as no trips to itself."""
    origin = None
    for line, text in file.lines:
        for place, part in enumerate(ORIGIN.split(text)):
            if place:
                word, *rest = part.split(None, 1) or [""]
                origin, part = file.number("origin", word.rstrip(":;"), line), "".join(rest)
                yield origin, word.rstrip(":;"), "0", line
            if part and (origin is None or not ENTRIES.fullmatch(part)):
                wanted = "'Origin N'" if origin is None else "entries like 'DESTINATION : AMOUNT;'"
                raise file.source.error(f"expected {wanted}, not {quote(part)}", line)
            words = _words(part.replace(":", " "))
            for destination, amount in zip(words[::2], words[1::2], strict=True):
                yield origin or 0, destination, amount, line


def _trips(file: File, highest: float) -> tuple[Array, Array, Array, Array]:
    """The rows that have a demand, and every zone named."""
    rows = [
        (origin, file.number("destination", destination, line), file.number("demand", amount, line), line)
        for origin, destination, amount, line in _entries(file)
    ]
    *ends, demand, lines = np.reshape(rows, (-1, 4)).T
    lines = lines.astype(int)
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
    return origin[used], destination[used], demand[used], np.union1d(origin, destination)


def _positions(file: File, labels: Array) -> Array:
    file.take_heading()
    (node, *place), _ = file.rows({0: "node", 1: "x", 2: "y"}, 3)
    file.report("nodes", len(node))
    position, known = np.full((len(labels), 2), math.nan), np.isin(node, labels)
    position[np.searchsorted(labels, node[known])] = np.transpose(place)[known]
    return position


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
