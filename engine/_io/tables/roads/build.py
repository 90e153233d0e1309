"""Build a traffic problem from the mapping of a road model."""

import re
from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np

from ...._model.reading import UNUSED, Reading, TableRead
from ...._model.traffic import Traffic
from ...._model.vehicles import Vehicle, check_classes
from ...._runtime.errors import InputError, choose
from ...._runtime.types import Array, Floats, Label, Mask, Record
from ...formats import tntp
from ...formats.matrices import Classes, Matrix, Offer
from ...formats.roadway import Roadway, assemble
from ...formats.source import Source
from ..mapping import TableMap
from ..road_roles import SIDE_TABLES
from ..roles import plain, singular
from ..sheet import Sheet
from ..units import rates_differ, unit_of
from ..values import learn_decimals
from . import trips, turns
from .cells import first_given, grouped, ids, numbers, texts
from .dialect import DIALECTS, GMNS_PLUS, PATH4GMNS, PLAIN, Dialect, dialect_of
from .links import Links
from .settings import Settings, classes_in_table, read_settings
from .uses import Uses
from .zones import add_places, add_zones


def build_traffic(mapping: TableMap, options: Record) -> Traffic:
    reading, demands, is_weighted = mapping.reading, mapping.sheets("trips"), "toll_weight" in options
    if options.get("classes") is not None:
        check_classes(options["classes"])
    for source in mapping.sources(UNUSED):
        reading.tables.append(TableRead(str(source.path), UNUSED, max(source.content().count(b"\n") - 1, 0)))
    files = tntp.by_kind(mapping.sources("tntp"), reading)
    counts = [len(mapping.of(kind)) for kind in ("places", "agents", *SIDE_TABLES)]
    if len(files["links"]) + len(mapping.of("links")) != 1 or max(*counts, len(files["nodes"])) > 1:
        raise InputError(
            "a traffic problem takes one file of links, and at most one each of nodes, turns and settings"
        )
    sheets = {kind: sheet for kind in ("links", "places", *SIDE_TABLES) for sheet in mapping.sheets(kind)}
    offers = _offers_in_tables(mapping)
    if not (offers or mapping.of("omx") or files["trips"]):
        raise InputError(
            "a table of links needs the demand beside it: a table of origins, destinations and trips, "
            "such as demand.csv; a square matrix; or an OMX or TNTP file"
        )
    learn_decimals(mapping.sheets("trips", "links"))
    settings = next(
        (read_settings(each, is_weighted, reading) for each in mapping.sources("agents")), Settings()
    )
    if "modes" in sheets:
        settings = settings._replace(classes=classes_in_table(sheets["modes"], is_weighted))

    dialect = PLAIN
    if "links" in sheets:
        _doubt_rates(sheets["links"], demands, options, reading)
        beside = [*sheets, "agents"] if settings.classes and mapping.of("agents") else sheets
        dialect = choose("dialect", mapping.dialect or dialect_of(sheets["links"], beside).name, DIALECTS)
        mapping.dialect = dialect.name
    uses = Uses(sheets.get("groups"), reading, dialect is PATH4GMNS)
    if "links" in sheets:
        roadway = _roadway(sheets, dialect, demands, uses, settings, options, reading)
    else:
        roadway = tntp.roadway_of(files["links"][0])
        if "places" in sheets:
            nodes = roadway.numbers()
            listed = np.array([nodes.get(each, -1) for each in ids(sheets["places"], "node")], int)
            add_places(roadway, sheets["places"], listed, _names_zones(demands), False, reading)
    if files["nodes"]:
        roadway.position = tntp.positions_in(files["nodes"][0], roadway)
    if "zones" in sheets:
        add_zones(roadway, sheets["zones"])
    _add_turns(roadway, sheets, dialect, uses, reading)

    offers += [tntp.offer_of(each, each.source.stem, options) for each in files["trips"]]
    for source in mapping.sources("omx"):
        from ...formats.omx import offers_in

        centroids = [str(roadway.labels[node]) for node in np.flatnonzero(roadway.is_closed)]
        offers += offers_in(
            source,
            options.get("lookup"),
            roadway.zones or roadway.numbers(),
            [] if roadway.zones else centroids,
            reading,
        )
    offers = [_scaled(each, (settings.factors or {}).get(str(each.name), 1)) for each in offers]
    return assemble(
        roadway, offers, _with_files(settings.classes, offers, options, reading), options, reading
    )


def _doubt_rates(links: Sheet, demands: list[Sheet], options: Record, reading: Reading) -> None:
    if "upper" in links.roles and not options.keys() & {"hours", "capacity_factor"}:
        for sheet in (each for each in demands if "demand" in each.roles):
            if rates_differ(own := unit_of(links, "upper"), other := unit_of(sheet, "demand")):
                reading._doubt(
                    f"{links.title}: the capacities are in {own}, but the trips in {other}; "
                    "give --capacity-factor, or in a model file's [options] capacity_factor = NUMBER"
                )


def _offers_in_tables(mapping: TableMap) -> list[Offer]:
    offers = []
    for part in mapping.of("trips", "matrix"):
        if part.sheet is not None:
            offers += trips.offers_in_rows(part.sheet)
        elif isinstance(part.table, Source) or not (
            square := trips.offer_if_square(part.table, mapping.decimal, mapping.reading)
        ):
            raise InputError("a matrix of trips needs the same zones down its side as across its top")
        else:
            offers.append(square)
    return offers


def _scaled(offer: Offer, factor: float) -> Offer:
    def load() -> Matrix:
        matrix = offer.load()
        return matrix._replace(amount=matrix.amount * factor)

    return offer if factor == 1 else offer._replace(load=load)


def _add_turns(
    roadway: Roadway, sheets: dict[str, Sheet], dialect: Dialect, uses: Uses, reading: Reading
) -> None:
    if "movements" in sheets and "turns" in sheets:
        raise InputError(f"{sheets['movements'].title} and {sheets['turns'].title} both hold turns; keep one")
    if "movements" in sheets:
        is_taplite = dialect is GMNS_PLUS and bool(sheets.keys() & {"settings", "modes"})
        roadway.by_class["turns"] = turns.from_movements(
            sheets["movements"], roadway, uses, reading, is_taplite
        )
    if "turns" in sheets:
        roadway.by_class["turns"] = turns.from_nodes(sheets["turns"], roadway, uses, sheets.get("links"))
    if roadway.banned_after:
        roadway.by_class["turns"] = turns.with_bans(
            roadway.by_class.get("turns"), roadway.banned_after, roadway
        )


def _names_zones(demands: list[Sheet]) -> bool:
    return any(re.search("zone|taz", plain(each.header[each.roles["origin"]])) for each in demands)


def _with_files(
    own: Classes | None, offers: list[Offer], options: Record, reading: Reading
) -> Classes | None:
    """Less the classes whose files are not there. If none is, the first class takes whatever demand there is."""
    if own is None or not own.files or options.get("classes") or options.get("matrix"):
        return own if own and own.files and options.get("classes") else None
    present = {name: file for name, file in own.files.items() if any(each.name == file for each in offers)}
    if not present and len(offers) > 1:
        return own if len(own.files) > 1 else None
    present = present or dict([next(iter(own.files.items()))])
    for name in own.files.keys() - present.keys():
        reading._doubt(
            f"the class {name!r} has no trips, as its file {own.files[name]} is not among those given"
        )
    return Classes({name: own.vehicles[name] for name in present}, present)


def _roadway(
    beside: dict[str, Sheet],
    dialect: Dialect,
    demands: list[Sheet],
    uses: Uses,
    settings: Settings,
    options: Record,
    reading: Reading,
) -> Roadway:
    sheet, own, config = beside["links"], settings.classes, settings.units or {}
    if dialect is not PLAIN:
        reading.notes.append(f"{sheet.title} is read as {dialect.name} has it")
    if "config" in beside:
        config = {
            role: text
            for role in beside["config"].roles
            for text in texts(beside["config"], role)[:1]
            if text
        }
    links = Links(sheet, dialect, config | {"capacity_ratios": settings.ratios} | options, reading)
    allowed, modes, is_shut = links.words("uses"), links.words("modes"), links.is_shut()

    def barred(name: Hashable, vehicle: Vehicle) -> Mask:
        """Even where the link is opened."""
        is_barred = _in_no_lane(links, beside.get("lanes"), uses, name, vehicle)
        if allowed:
            is_barred |= ~uses.allowed(allowed, name, vehicle)
        if modes:
            is_barred |= ~uses.has_mode(modes, name, vehicle)
        return is_barred

    def banned(name: Hashable, vehicle: Vehicle) -> Mask:
        return np.asarray(is_shut | barred(name, vehicle))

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

    roadway.by_class["banned"], roadway.banned_after = banned_or_timed, links.words("banned_turns")
    roadway.barred = lambda name, vehicle: np.flatnonzero(barred(name, vehicle) | links.is_timeless)
    roadway.by_class["class_toll"] = partial(_class_toll, links, roadway.values["toll"])
    if is_unused.any():
        reading.notes.append(
            f"{sheet.title}: {is_unused.sum():,} links are closed, have no lanes, or are not for these vehicles"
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
        if (first := numbers(beside["settings"], "first_through")[0]) > 0:
            roadway.is_closed[:] = [
                str(label).isdecimal() and int(str(label)) < first for label in roadway.labels
            ]
    if "uses" in beside:
        _doubt_sizes(beside["uses"], classes, reading)
    return roadway


def _in_no_lane(links: Links, lanes: Sheet | None, uses: Uses, name: Hashable, vehicle: Vehicle) -> Mask:
    """The links of which GMNS's table of lanes lists every lane, and none for this class."""
    is_barred = np.zeros(len(links.row), bool)
    if lanes is not None:
        is_open, listed = uses.allowed(texts(lanes, "uses"), name, vehicle), grouped(ids(lanes, "link_id"))
        counts = first_given(links.column("lanes"), 1)
        for link, key in enumerate(links.words("link_id") or ()):
            is_barred[link] = (
                key in listed and len(listed[key]) >= counts[link] and not is_open[listed[key]].any()
            )
    return is_barred


def _class_toll(links: Links, common: Floats, name: Hashable, vehicle: Vehicle) -> Floats | None:
    """From a column such as toll_truck or truck_toll, which may end in _ab or _ba."""
    own, sheet, role = (
        {singular(plain(each)) for each in (name, vehicle.use) if each is not None},
        links.sheet,
        f"toll of {name}",
    )
    for place, heading in enumerate(sheet.header):
        found = re.fullmatch(r"(?:toll_(\w+?)|(\w+?)_toll)(_ab|_ba)?", plain(heading))
        if found and singular(found[1] or found[2]) in own and place not in sheet.ignored:
            sheet.roles.setdefault(role + (found[3] or ""), place)
    return first_given(links.column(role), common) if links.has(role) else None


def _doubt_sizes(sheet: Sheet, classes: Mapping[Label, Vehicle], reading: Reading) -> None:
    sizes = dict(zip(map(str.casefold, texts(sheet, "use")), numbers(sheet, "pce").tolist(), strict=True))
    for name, each in classes.items():
        size = sizes.get(str(each.use or name).casefold(), 1)
        if each.car_equivalent == 1 and size > 0 and size != 1:
            reading._doubt(
                f"{sheet.title} counts a {name} as {size:g} cars, but the class has a car_equivalent of 1"
            )
