"""Which program's conventions a table of links follows, and so what its units and empty cells mean."""

import re
from collections.abc import Container
from typing import NamedTuple

from ...._runtime.errors import InputError
from ..roles import plain
from ..sheet import Sheet
from ..units import LENGTH, SIZES, unit_of

MILE = 1609.344
LENGTHS = {name: size for name, (measure, size) in SIZES.items() if measure == LENGTH}  # in metres
SPEEDS = {  # in metres an hour
    name: metres
    for names, metres in {
        "kph kmh kmph kmhr kmperhour kilometerperhour kilometreperhour": 1000.0,
        "mph mih mileperhour": MILE,
        "ms mps meterpersecond metrepersecond": 3600.0,
    }.items()
    for name in names.split()
}


class Dialect(NamedTuple):
    name: str
    length_unit: str | None = None
    speed_unit: str | None = None
    is_gmns: bool = True  # capacities are for one lane, and demand is between zones


PLAIN = Dialect("plain", is_gmns=False)
AEQUILIBRAE = Dialect("AequilibraE", "m", "km/h", False)
GMNS = Dialect("GMNS")
PATH4GMNS = Dialect("Path4GMNS", "mile", "mph")
GMNS_PLUS = Dialect("GMNS Plus", "m", "km/h")
OSM2GMNS = Dialect("osm2gmns", "m", "km/h")
DIALECTS = {each.name: each for each in (PLAIN, AEQUILIBRAE, GMNS, PATH4GMNS, GMNS_PLUS, OSM2GMNS)}


def dialect_of(links: Sheet, beside: Container[str]) -> Dialect:
    """`beside` are the kinds of the other files."""
    names = " ".join(plain(each) for each in links.header)
    if re.search(r"\bvdf_[a-z]+\d\b", names) or "agents" in beside:
        return PATH4GMNS
    if "vdf_" in names or "modes" in beside or "settings" in beside:
        return GMNS_PLUS
    if "a_node" in names.split() or re.search(r"_ab\b", names):
        return AEQUILIBRAE
    if "osm_way_id" in names:
        return OSM2GMNS
    return GMNS if "to_node_id" in names.split() or "config" in beside else PLAIN


def size_of(unit: str, table: dict[str, float]) -> float | None:
    """The words are free text: "Miles", "km/h", "metres per second"."""
    word = re.sub(r"(?<=\w\w)s\b|[^a-z]", "", str(unit).lower().replace("mps", "ms"))
    return table.get(word)


def known_unit(name: str, unit: str, table: dict[str, float]) -> float:
    if (size := size_of(unit, table)) is None:
        examples = "m, km, mile or foot" if table is LENGTHS else "km/h, mph or m/s"
        raise InputError(f"unknown {name} {unit!r}; give --{name.replace('_', '-')} or {name}= as {examples}")
    return size


def unit_in_heading(links: Sheet, roles: tuple[str, ...], table: dict[str, float]) -> str | None:
    """As in "Length (km)"."""
    units = (unit_of(links, role) for role in roles if role in links.roles)
    return next((unit for unit in units if size_of(unit, table)), None)
