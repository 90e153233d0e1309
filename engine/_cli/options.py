"""The groups of options that several commands take. Each is a keyword of `read` or of `solve`."""

import typing
from dataclasses import fields
from pathlib import Path

from .._io.formats import READERS
from .._io.formats.link_times import FUNCTIONS
from .._io.formats.source import Limits
from .._model.labels import listing
from .._model.vehicles import Vehicle
from .._runtime.errors import InputError
from .._runtime.types import Record
from .._solve.table import METHODS
from .common import Option, option_group, section


def _own_options() -> dict[str, Option]:
    """Every option in the table of methods."""
    options = {}
    for method in METHODS:
        for name, about in method.help.items():
            hint = typing.get_type_hints(method.options)[name]
            owners = listing(list(dict.fromkeys(each.name for each in METHODS if name in each.help)))
            kind = (*typing.get_args(hint), hint)[0]
            if owners == "simplex":
                options[name] = Option(kind, about, section="For the simplex")
            else:
                options[name] = Option(kind, f"{about} For {owners}.", section="For other methods")
    return options


reading = option_group(
    **section(
        "Reading",
        format=(str, f"The input's format, if its content does not tell: {', '.join(READERS)}."),
        deliver_most=(bool, "Deliver as much as possible, at least cost."),
        instance=(int, "Which problem of a file that holds several, from 1."),
    ),
    **section(
        "Reading tables",
        sheet=(
            list[str],
            "A sheet's or file's role: arcs, nodes, matrix, demands, periods or unused.",
            "ROLE=NAME",
        ),
        column=(list[str], "A column's role, such as cost=price; may be repeated.", "ROLE=NAME"),
        ignore=(list[str], "A column that is rightly unused; may be repeated."),
        decimal=(str, "The decimal mark, '.' or ','.", "MARK"),
        encoding=(str, "The text encoding, such as cp1250."),
    ),
    **section(
        "Assignments and shortest paths",
        maximize=(bool, "Seek the assignment with the greatest total."),
        match=(str, "Match all of the shorter side, the most possible, or any that pay.", "all|most|any"),
        source=(int, "The node that the shortest paths start from."),
    ),
    **section(
        "Traffic",
        objective=(str, "The equilibrium, or the least total cost.", "user|system"),
        function=(
            list[str],
            f"The links' travel time: {', '.join(FUNCTIONS)}. TYPE=NAME sets it for one type of link.",
        ),
        hours=(float, "The length of the period, by which hourly capacities are multiplied."),
        capacity_factor=(float, "Multiply the capacities by this instead."),
        give_way_capacity=(float, "For give-way: the hourly capacity of a link without priority."),
        toll_weight=(float, "The time that a unit of toll is worth."),
        distance_weight=(float, "The time that a unit of length is worth."),
        demand_factor=(float, "Multiply every demand by this."),
        vehicle=(list[str], "A class, such as truck:share=0.1,car_equivalent=2; may be repeated.", "CLASS"),
        assign_reachable=(bool, "Leave out the trips that have no path."),
        matrix=(list[str], "Which matrix or column holds the trips; CLASS=NAME, repeated, for classes."),
        lookup=(str, "Which lookup of an OMX file names its zones."),
        length_unit=(str, "The unit of the links' lengths, such as foot.", "UNIT"),
        speed_unit=(str, "The unit of their speeds, such as km/h.", "UNIT"),
        capacity_per_lane=(bool, "Whether a capacity is for one lane, as in GMNS."),
        open_zones=(bool, "Let traffic pass through centroids."),
        ban_u_turns=(bool, "Ban each turn back to the node just left, unless it has a penalty of its own."),
        crs=(str, "The system of the coordinates, such as EPSG:26971, for GeoJSON to name."),
    ),
    **section(
        "Limits on files",
        max_nodes=(int, f"Refuse a file with more nodes (default {Limits.max_nodes:,})."),
        max_arcs=(int, f"Refuse a file with more arcs (default {Limits.max_arcs:,})."),
        max_bytes=(int, f"Refuse an archive that unpacks to more (default {Limits.max_bytes:,})."),
    ),
)

solving = option_group(
    **section(
        "Solving",
        method=(str, "One of `spanflow methods`; by default it is chosen from the problem."),
        fallback=(bool, "Let another method take over if this one fails; by default it may."),
        gap=(float, "The relative gap at which an iterative method stops."),
        time_limit=(float, "Stop after so long.", "SECONDS"),
        max_pivots=(int, "Stop after so many pivots."),
        threads=(int, "The most threads for one solve."),
    ),
    **_own_options(),
)

clustering = option_group(
    **section(
        "Clusters",
        workers=(int, "Start so many worker processes on this machine, listening on loopback only."),
        scheduler=(str, "Join the Dask scheduler at this address.", "ADDRESS"),
        tls_ca_file=(Path, "With --scheduler: the certificate authority."),
        tls_cert=(Path, "With --scheduler: this client's certificate."),
        tls_key=(Path, "With --scheduler: this client's key."),
    )
)


def read_keywords(given: Record) -> Record:
    """The `reading` options as `read` takes them."""
    keywords = dict(given)
    if "column" in keywords:
        pairs = [word.split("=", 1) for word in keywords.pop("column")]
        if min(map(len, pairs)) < 2:
            raise InputError("--column takes ROLE=NAME, such as cost=price")
        keywords["columns"] = {role: [name for own, name in pairs if own == role] for role, _ in pairs}
    if "sheet" in keywords:
        pairs = [word.split("=", 1) for word in keywords.pop("sheet")]
        if min(map(len, pairs)) < 2:
            raise InputError("--sheet takes ROLE=NAME, such as arcs=Rail")
        keywords["sheets"] = {name: role for role, name in pairs}
    if "vehicle" in keywords:
        keywords["classes"] = dict(map(_vehicle, keywords.pop("vehicle")))
    for name in keywords.keys() & {"function", "matrix"}:
        pairs = [word.split("=", 1) for word in keywords[name]]
        if len({len(each) for each in pairs}) > 1:
            raise InputError(f"--{name} takes either a name, or KEY=NAME each time")
        plain = keywords[name] if name == "matrix" else keywords[name][-1]
        keywords[name] = plain if len(pairs[0]) == 1 else dict(pairs)
    limits = {field.name: keywords.pop(field.name) for field in fields(Limits) if field.name in keywords}
    return keywords | {"limits": Limits(**limits)}


def _vehicle(word: str) -> tuple[str, Vehicle]:
    name, _, rest = word.partition(":")
    try:
        pairs = (
            each.replace("-", "_", each.partition("=")[0].count("-")).split("=")
            for each in rest.split(",")
            if each
        )
        values: Record = {
            key.strip(): value if key.strip() == "use" else float(value) for key, value in pairs
        }
    except ValueError:
        values = {"": 0}
    if not values.keys() <= (names := {field.name for field in fields(Vehicle)}):
        raise InputError(
            f"--vehicle takes NAME:KEY=NUMBER,... with keys among {', '.join(sorted(names))}; not {word!r}"
        )
    return name, Vehicle(**values)
