"""Guess the mapping of a road model: tell its files apart."""

import contextlib
import re
from collections.abc import Mapping

from ...._model.reading import UNUSED
from ...._runtime.errors import InputError
from ...formats import is_tntp
from ...formats.source import Source
from ..mapping import Part, Table, short_name
from ..road_roles import SIDE_TABLES
from ..roles import ROLES, plain
from ..sheet import as_text, decoded, is_blank
from ..survey import Survey
from . import trips

# Other tables of GMNS, and results. The first kind cannot change an assignment.
HARMLESS = re.compile(
    r"location|curb_seg|poi|signal_\w+|time_set_definitions|\w+_performance|route_assignment|agent"
)
UNREAD = re.compile(r"\w+_tod|segment(_lane)?|measurement|settings")
READ_IF_IT_HAS = {"lane": b"allowed_use", "zone": b"activity_nodes"}  # and otherwise harmless

RESULT_SHEETS = "summary", "spend", "use", "shortfall", "cost to serve", "bottlenecks"


def other_files(sources: list[Source]) -> tuple[list[Part], list[Source]]:
    """The files of a road model that are not read as tables, and all the others."""
    is_gmns = any(each.stem.lower() == "link" and b"to_node_id" in each.head for each in sources)
    parts, tables = [], []
    for source in sources:
        stem = source.stem.lower()
        is_unread: object = HARMLESS.fullmatch(stem) or READ_IF_IT_HAS.get(stem, b"") not in source.head
        is_unread = is_unread or (
            UNREAD.fullmatch(stem) and (stem != "settings" or re.match(rb"\W*\[", source.head))
        )
        if source.head.startswith(b"\x89HDF") or source.suffix == ".omx":
            parts.append(Part(source, "omx"))
        elif source.suffix in (".yml", ".yaml"):
            parts.append(Part(source, "agents"))
        elif is_gmns and is_unread:
            parts.append(Part(source, UNUSED))
        elif is_tntp(source):
            parts.append(Part(source, "tntp"))
        else:
            tables.append(source)
    return parts, tables


def without_own_results(survey: Survey) -> None:
    """An earlier solve may have written flows.csv, with flows.nodes.csv or flows.pairs.csv, beside its tables."""
    by_name = {each.name: each for each in survey.open()}
    if {"summary", "spend"} <= by_name.keys():  # a workbook of results
        survey.given |= {by_name[name]: UNUSED for name in by_name.keys() & RESULT_SHEETS}
    for name, second in by_name.items():
        first = by_name.get(re.sub(r"\.(nodes|sites|pairs|commodities)(?=\.)", "", name), second)
        has_flows = first is not second and any("flow" in cells for _, cells in first.grid(1).rows)
        if has_flows and len(survey.left) > 2:
            survey.given |= dict.fromkeys([first, second], UNUSED)
            survey.reading.notes.append(f"{first.title} and {second.title} are earlier results")


def is_traffic(survey: Survey) -> bool:
    """Roads have a time, and no cost. If they have both, the cost counts unless it is zero throughout."""
    priced, congested = survey.fitting("priced"), survey.fitting("congested")
    if set(congested) - set(priced) or (survey.fitting("timed") and not priced):
        return True
    is_both = len(congested) == len(priced) == 1 and "cost" not in survey.choices.columns
    if is_both and set(survey.fitting("trips")) - set(priced):
        table, names = priced[0], ROLES["cost"].names.split()
        with contextlib.suppress(InputError):  # it is no table of links, then
            sheet = table.sheet(survey.choices, "links", survey.decimal)
            costs = [
                cells for name, cells in zip(sheet.header, sheet.columns, strict=True) if plain(name) in names
            ]
            if costs and all(
                is_blank(cell) or not as_text(cell).strip("0.,") for cell in decoded(costs[0]).tolist()
            ):
                return True
        survey.reading._doubt(
            f"{table.title} has costs, so its times are unused; for a traffic equilibrium, --ignore the cost. "
            'In a model file, that is kind = "links"'
        )
    return False


def find_roads(survey: Survey, known: Mapping[str, Table] | None = None) -> None:
    """`known` has tables by their kinds, where the caller has said what they are."""
    known, mapping = known or {}, survey.mapping
    for source in mapping.sources(UNUSED):
        is_for_dtalite = source.stem.lower() == "settings" and mapping.of(
            "agents"
        )  # Path4GMNS does not read it either
        if UNREAD.fullmatch(source.stem.lower()) and not is_for_dtalite:
            survey.reading._doubt(
                f"{source.path} is unused: links are taken as they are in their own table, at all times. "
                'In a model file, that is kind = "unused"'
            )
    has_links = any(re.search(rb"(?i)<NUMBER OF LINKS>", each.head) for each in mapping.sources("tntp"))
    if not has_links and (known or not mapping.of("tntp") or survey.fitting("timed") or survey.named("arcs")):
        survey.take(known.get("links") or _table_of_links(survey), "links")
    for kind in SIDE_TABLES:
        if tables := survey.fitting(kind):  # of a file and its copy, such as sample_mode_type.csv, the file
            first = min(tables, key=lambda each: len(short_name(each)))
            is_copied = all(short_name(first) in short_name(each) for each in tables)
            survey.take(first if is_copied else survey.best(kind), kind)
            survey.given |= dict.fromkeys(tables, UNUSED)
    for table in [
        each
        for each in survey.left
        if survey.given.get(each) != UNUSED and (not known or each is known["trips"])
    ]:
        fits = table.fit(survey.choices, "trips") and not table.fit(survey.choices, "congested")
        if not fits and trips.offer_if_square(table, survey.decimal, survey.reading) is not None:
            survey.left.remove(table)
            mapping.parts.append(Part(table, "matrix", holds="trips"))
        elif fits or known:
            trips.choose_columns(survey.take(table, "trips"))
    if survey.fitting("places") or "places" in known:
        survey.take(known.get("places") or survey.best("places"), "places")
    if "turns" in known and known["turns"] in survey.left:
        survey.take(known["turns"], "turns")  # it says what the table lacks
    mapping.decimal = survey.decimal


def _table_of_links(survey: Survey) -> Table:
    tables = survey.named("arcs") or survey.fitting("congested") or survey.fitting("timed")
    tables = [each for each in survey.fitting("timed") if short_name(each).lower() == "link"] or tables
    if len(tables) > 1:
        raise InputError(
            f"{tables[0].title} and {tables[1].title} both look like the table of links; keep one"
        )
    if not (tables or survey.open()):
        raise InputError("there is no table of links")
    return (
        tables
        or [
            max(
                survey.open(),
                key=lambda each: each.fit(survey.choices, "links") - each.fit(survey.choices, "trips"),
            )
        ]
    )[0]
