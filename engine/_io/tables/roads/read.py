"""Tell the files of a road model apart, and read them."""

import contextlib
import re
from collections.abc import Hashable, Iterable, Mapping
from functools import partial

import numpy as np

from ...._model.problem import with_reading
from ...._model.reading import UNUSED, TableRead
from ...._model.traffic import Traffic
from ...._model.vehicles import Vehicle, check_classes
from ...._runtime.errors import InputError
from ...._runtime.types import Array, DataFrame, Floats, Label, Mask, Record
from ...formats import is_tntp, tntp
from ...formats.link_times import TABLE_OPTIONS
from ...formats.matrices import Classes, Offer
from ...formats.roadway import Roadway, assemble
from ...formats.source import Source
from ..binary import Frame
from ..road_roles import SIDE_TABLES
from ..roles import ROLES, Choices, plain
from ..sheet import Sheet, as_text, decoded, is_blank
from ..survey import Survey, Table, short_name
from ..values import learn_decimals
from . import trips, turns
from .cells import first_given, ids, numbers, texts
from .dialect import GMNS_PLUS, PLAIN, Dialect, dialect_of
from .links import Links
from .uses import Uses, classes_in_settings, classes_in_table
from .zones import add_places

# Other tables of GMNS, and results. The first kind cannot change an assignment.
HARMLESS = re.compile(
    r"lane|zone|location|curb_seg|poi|signal_\w+|time_set_definitions|\w+_performance|route_assignment|agent"
)
UNREAD = re.compile(r"\w+_tod|segment(_lane)?|measurement")


class ModelFiles:
    """The sources that are no tables, and those that are."""

    def __init__(self, sources: Iterable[Source] = ()) -> None:
        self.tntp: list[Source] = []
        self.omx: list[Source] = []
        self.settings: list[Source] = []
        self.tables: list[Source] = []
        self.unread: list[Source] = []
        sources = list(sources)
        is_gmns = any(each.stem.lower() == "link" and b"to_node_id" in each.head for each in sources)
        for source in sources:
            stem = source.stem.lower()
            if source.head.startswith(b"\x89HDF") or source.suffix == ".omx":
                self.omx.append(source)
            elif source.suffix in (".yml", ".yaml"):
                self.settings.append(source)
            elif is_gmns and (HARMLESS.fullmatch(stem) or UNREAD.fullmatch(stem)):
                self.unread.append(source)
            else:
                (self.tntp if is_tntp(source) else self.tables).append(source)

    @property
    def holds_roads(self) -> bool:
        return bool(self.tntp or self.omx or self.settings or self.unread)


def is_traffic(survey: Survey) -> bool:
    """Roads have a time, and no cost. If they have both, the cost counts unless it is zero throughout."""
    priced, congested = survey.fitting("priced"), survey.fitting("congested")
    if set(congested) - set(priced) or (survey.fitting("timed") and not priced):
        return True
    is_both = len(congested) == len(priced) == 1 and "cost" not in survey.choices.columns
    if is_both and set(survey.fitting("trips")) - set(priced):
        table, names = priced[0], ROLES["priced"]["cost"].split()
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
            f"{table.title} has costs, so its times are unused; for a traffic equilibrium, --ignore the cost"
        )
    return False


def traffic_from_frames(
    links: DataFrame,
    demands: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    options: Record,
) -> Traffic:
    frames = {"links": links, "trips": demands, "places": nodes, "turns": options.pop("turns", None)}
    if unknown := options.keys() - set(TABLE_OPTIONS):
        raise InputError(f"unknown option {min(unknown)!r}")
    tables = {kind: Frame(f"the table of {kind}", each) for kind, each in frames.items() if each is not None}
    survey = Survey(list(tables.values()), None, Choices.given(columns, ignore), None)
    return with_reading(build_traffic(survey, ModelFiles(), options, tables), survey.close())


def build_traffic(
    survey: Survey, files: ModelFiles, options: Record, known: Mapping[str, Table] | None = None
) -> Traffic:
    reading, known = survey.reading, known or {}
    if options.get("classes") is not None:
        check_classes(options["classes"])
    for source in files.unread:
        reading.tables.append(TableRead(str(source.path), UNUSED, max(source.content().count(b"\n") - 1, 0)))
        if UNREAD.fullmatch(source.stem.lower()):
            reading._doubt(
                f"{source.path} is unused: links are taken as they are in their own table, at all times"
            )
    plain_files = tntp.by_kind(files.tntp, reading)
    if len(plain_files["links"]) > 1 or len(plain_files["nodes"]) > 1 or len(files.settings) > 1:
        raise InputError(
            "a traffic problem takes one file of links, one of nodes and one of settings; found more"
        )
    links = (
        None if plain_files["links"] else survey.take(known.get("links") or _table_of_links(survey), "links")
    )
    sheets = {kind: survey.take(survey.best(kind), kind) for kind in SIDE_TABLES if survey.fitting(kind)}
    offers, demands = _offers(survey, known)
    if survey.fitting("places") or "places" in known:
        sheets["places"] = survey.take(known.get("places") or survey.best("places"), "places")
    if "turns" in known and known["turns"] in survey.left:
        survey.take(known["turns"], "turns")  # it says what the table lacks
    if not (offers or files.omx or plain_files["trips"]):
        raise InputError(
            "a table of links needs the demand beside it: a table of origins, destinations and trips, "
            "such as demand.csv; a square matrix; or an OMX or TNTP file"
        )
    learn_decimals([*demands, *([] if links is None else [links])])

    is_weighted = "toll_weight" in options
    own = classes_in_settings(files.settings[0], is_weighted, reading) if files.settings else None
    own = classes_in_table(sheets["modes"], is_weighted) if "modes" in sheets else own
    uses = Uses(sheets.get("groups"), reading)
    if links is None:
        roadway = tntp.roadway_of(plain_files["links"][0])
        if "places" in sheets:
            nodes = roadway.numbers()
            listed = np.array([nodes.get(each, -1) for each in ids(sheets["places"], "node")], int)
            add_places(roadway, sheets["places"], listed, _names_zones(demands), False, reading)
    else:
        dialect = dialect_of(links, [*sheets, "agents"] if own and files.settings else sheets)
        roadway = _roadway(survey, links, dialect, sheets, demands, uses, own, options)
    if plain_files["nodes"]:
        roadway.position = tntp.positions_in(plain_files["nodes"][0], roadway)
    if "movements" in sheets and "turns" in sheets:
        raise InputError(f"{sheets['movements'].title} and {sheets['turns'].title} both hold turns; keep one")
    if "movements" in sheets:
        roadway.by_class["turns"] = turns.from_movements(sheets["movements"], roadway, uses, reading)
    if "turns" in sheets:
        roadway.by_class["turns"] = turns.from_nodes(sheets["turns"], roadway, uses)

    offers += [tntp.offer_of(each, each.source.stem, options) for each in plain_files["trips"]]
    for source in files.omx:
        from ...formats.omx import offers_in

        offers += offers_in(source, options.get("lookup"), roadway.zones or roadway.numbers(), reading)
    return assemble(roadway, offers, _with_files(own, offers, options, survey), options, reading)


def _table_of_links(survey: Survey) -> Table:
    tables = survey.named("arcs") or survey.fitting("congested") or survey.fitting("timed")
    tables = [each for each in survey.fitting("timed") if short_name(each).lower() == "link"] or tables
    if len(tables) > 1:
        raise InputError(
            f"{tables[0].title} and {tables[1].title} both look like the table of links; keep one"
        )
    open_ended = [each for each in survey.left if each not in survey.given]
    if not (tables or open_ended):
        raise InputError("there is no table of links")
    return (
        tables
        or [
            max(
                open_ended,
                key=lambda each: each.fit(survey.choices, "links") - each.fit(survey.choices, "trips"),
            )
        ]
    )[0]


def _offers(survey: Survey, known: Mapping[str, Table]) -> tuple[list[Offer], list[Sheet]]:
    """The matrices in tables, and those of the tables that have a row for each pair."""
    offers, sheets = [], []
    for table in list(survey.left):
        if survey.given.get(table) == UNUSED or (known and table is not known["trips"]):
            continue
        fits = table.fit(survey.choices, "trips") and not table.fit(survey.choices, "congested")
        if not fits and (square := trips.offer_if_square(table, survey.decimal, survey.reading)) is not None:
            survey.left.remove(table)
            offers.append(square)
        elif fits or known:
            sheets.append(survey.take(table, "trips"))
            offers += trips.offers_in_rows(sheets[-1], survey.choices)
    return offers, sheets


def _names_zones(demands: list[Sheet]) -> bool:
    return any(re.search("zone|taz", plain(each.header[each.roles["origin"]])) for each in demands)


def _with_files(own: Classes | None, offers: list[Offer], options: Record, survey: Survey) -> Classes | None:
    """Less the classes whose files are not there. If none is, the first class takes whatever demand there is."""
    if own is None or not own.files or options.get("classes") or options.get("matrix"):
        return own if own and own.files and options.get("classes") else None
    present = {name: file for name, file in own.files.items() if any(each.name == file for each in offers)}
    if not present and len(offers) > 1:
        return own if len(own.files) > 1 else None
    present = present or dict([next(iter(own.files.items()))])
    for name in own.files.keys() - present.keys():
        survey.reading._doubt(
            f"the class {name!r} has no trips, as its file {own.files[name]} is not among those given"
        )
    return Classes({name: own.vehicles[name] for name in present}, present)


def _roadway(
    survey: Survey,
    sheet: Sheet,
    dialect: Dialect,
    beside: dict[str, Sheet],
    demands: list[Sheet],
    uses: Uses,
    own: Classes | None,
    options: Record,
) -> Roadway:
    reading, config = survey.reading, {}
    if dialect is not PLAIN:
        reading.notes.append(f"{sheet.title} is read as {dialect.name} has it")
    if "config" in beside:
        config = {
            role: text
            for role in beside["config"].roles
            for text in texts(beside["config"], role)[:1]
            if text
        }
    links = Links(sheet, dialect, config | options, reading)
    allowed, modes, has_no_lanes = links.words("uses"), links.words("modes"), links.has_no_lanes()

    def banned(name: Hashable, vehicle: Vehicle) -> Mask:
        is_banned = has_no_lanes.copy()
        if allowed:
            is_banned |= ~uses.allowed(allowed, name, vehicle)
        if modes:
            is_banned |= ~uses.has_mode(modes, name, vehicle)
        return is_banned

    classes = options.get("classes") or (own and own.vehicles) or {"car": Vehicle()}
    has_shares = any(each.share is not None for each in classes.values())
    cars = [("car", Vehicle())] if has_shares else []  # they take the rest
    is_unused = np.all([banned(*each) for each in [*classes.items(), *cars]], axis=0)
    roadway, listed = links.roadway(beside.get("places"), is_unused)

    def banned_or_timed(name: Hashable, vehicle: Vehicle) -> Array | None:
        is_banned = banned(name, vehicle)
        links.refuse(
            links.is_timeless & ~is_banned, f"the link is open to the class {name!r}, but has no time"
        )
        return np.flatnonzero(is_banned) if is_banned.any() else None

    roadway.by_class["banned"] = banned_or_timed
    roadway.by_class["class_toll"] = partial(_class_toll, links, roadway.values["toll"])
    if is_unused.any():
        reading.notes.append(
            f"{sheet.title}: {is_unused.sum():,} links have no lanes, or are not for these vehicles"
        )
    if listed is not None:
        add_places(
            roadway,
            beside["places"],
            listed,
            dialect.is_gmns or _names_zones(demands),
            dialect is GMNS_PLUS,
            reading,
        )
    roadway.roadside = roadway.roadside._replace(crs=config.get("crs"))
    if "shapes" in beside and (keys := links.words("geometry_id")):
        shapes = dict(
            zip(ids(beside["shapes"], "geometry_id"), texts(beside["shapes"], "geometry"), strict=True)
        )
        given = [""] * len(keys) if roadway.roadside.shape is None else roadway.roadside.shape
        shape = [text or shapes.get(key, "") for text, key in zip(given, keys, strict=True)]
        roadway.roadside = roadway.roadside._replace(shape=np.array(shape, object))
    if "settings" in beside and len(beside["settings"]):
        hours = float(numbers(beside["settings"], "ends")[0] - numbers(beside["settings"], "starts")[0])
        if not hours > 0:
            raise beside["settings"].error("the period must end after it starts", 0)
        roadway.options["hours"] = hours
    if "uses" in beside:
        _doubt_sizes(beside["uses"], classes, survey)
    return roadway


def _class_toll(links: Links, common: Floats, name: Hashable, vehicle: Vehicle) -> Floats | None:
    """From a column such as toll_truck."""
    wanted = {f"toll_{plain(each)}" for each in (name, vehicle.use) if each is not None}
    for place, heading in enumerate(links.sheet.header):
        if plain(heading) in wanted:
            links.sheet.roles[role := f"toll of {name}"] = place
            return first_given(links.column(role), common)
    return None


def _doubt_sizes(sheet: Sheet, classes: Mapping[Label, Vehicle], survey: Survey) -> None:
    sizes = dict(zip(map(str.casefold, texts(sheet, "use")), numbers(sheet, "pce").tolist(), strict=True))
    for name, each in classes.items():
        size = sizes.get(str(each.use or name).casefold(), 1)
        if each.car_equivalent == 1 and size > 0 and size != 1:
            survey.reading._doubt(
                f"{sheet.title} counts a {name} as {size:g} cars, but the class has a car_equivalent of 1"
            )
