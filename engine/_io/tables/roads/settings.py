"""The settings of Path4GMNS and DTALite, in YAML, and TAPLite's table of modes."""

import re
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from ...._model.labels import listing
from ...._model.reading import Reading, TableRead
from ...._model.vehicles import Vehicle
from ...._runtime.errors import InputError
from ...._runtime.types import Record
from ...formats.matrices import Classes
from ...formats.source import Source
from ..sheet import Sheet
from .cells import first_given, numbers, texts

READ = (
    "agents mode_types demand_files demand_periods unit type mode_type name vot pce use_link_ffs free_speed"
)
READ += " file_name period demand_period agent_type scale_factor special_event enable affected_links link_id"
READ += " capacity_ratio length_unit speed_unit"
# They steer those programs' own search or output, or only name things.
HARMLESS = re.compile(
    r".*(iteration|processor|output|log|convergence|_id$|time_period|occ).*|flow_type|assignment|format_type"
)


class Settings(NamedTuple):
    classes: Classes | None = None
    units: Record | None = None
    factors: Mapping[str, float] | None = None  # of the trips, by the name of their file
    ratios: Mapping[str, float] | None = None  # of the capacities, by link


def _vehicle(pce: float, value_of_hour: float, use: str | None, is_weighted: bool) -> Vehicle:
    weight = 60 / value_of_hour if value_of_hour > 0 and not is_weighted else None
    return Vehicle(car_equivalent=pce, toll_weight=weight, use=use)


def _stem(file: object) -> str:
    return PureWindowsPath(str(file)).name.partition(".")[0]


def classes_in_table(modes: Sheet, is_weighted: bool) -> Classes:
    """If the tolls are `is_weighted` already, the values of time are not used."""
    names = texts(modes, "use")
    sizes, values = (
        first_given(numbers(modes, role), usual).tolist() for role, usual in (("pce", 1), ("vot", 0))
    )
    try:
        vehicles = [_vehicle(pce, value, None, is_weighted) for pce, value in zip(sizes, values, strict=True)]
    except InputError as error:
        raise modes.error(str(error)) from None
    return Classes(
        dict(zip(names, vehicles, strict=True)),
        dict(zip(names, map(_stem, texts(modes, "file")), strict=True)),
    )


def read_settings(source: Source, is_weighted: bool, reading: Reading) -> Settings:
    import yaml

    try:
        given = yaml.safe_load(
            b"".join(source._narrow_blocks()).replace(b"\t", b" ").decode(errors="replace")
        )
        if not isinstance(given, Mapping) or not given.keys() & {"agents", "mode_types"}:
            reading._doubt(f"{source.path} is unused, as it lists no agents")
            return Settings()
        classes, factors = _classes(given, source, is_weighted, reading)
        settings = Settings(
            classes,
            {name: str(each) for name, each in (given.get("unit") or {}).items()},
            factors,
            _ratios(given),
        )
        unread = [
            name
            for name in _keys(given, set())
            if name not in READ.split() and not HARMLESS.fullmatch(name.lower())
        ]
    except (
        yaml.YAMLError,
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        StopIteration,
        RecursionError,
    ) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise source.error(f"is not a whole file of settings: {cause}") from None
    if unread:
        reading._doubt(
            f"{source.path}: these settings are unused: {listing(unread)}; take them out to say that this is right"
        )
    reading.tables.append(TableRead(str(source.path), "agents", len(classes.files)))
    return settings


def _classes(
    given: Any, source: Source, is_weighted: bool, reading: Reading
) -> tuple[Classes, dict[str, float]]:
    """Only those with a file of demand in the first period count."""
    key, own = ("type", "agent_type") if "agents" in given else ("mode_type", "mode_type")
    agents = {each[key]: each for each in given.get("agents") or given["mode_types"]}
    files = given.get("demand_files") or [{"file_name": "demand.csv", own: next(iter(agents))}]
    classes, factors = Classes({}, {}), {}
    for each in files:
        agent = agents[each[own]]
        name = str(agent.get("name", agent[key]))
        if (
            any(each.get(word) != files[0].get(word) for word in ("period", "demand_period"))
            or name in classes.files
        ):
            reading._doubt(
                f"{source.path}: one period is solved, with one file for each agent, and not {each['file_name']}"
            )
            continue
        if agent.get("use_link_ffs") is False:
            reading._doubt(
                f"{source.path}: the agent {name!r} travels at the links' speeds, and not at its own"
            )
        classes.vehicles[name] = _vehicle(
            float(agent.get("pce", 1)), float(agent.get("vot", 0)), str(agent[key]), is_weighted
        )
        classes.files[name] = _stem(each["file_name"])
        factors[classes.files[name]] = float(each.get("scale_factor", 1))
    return classes, factors


def _ratios(given: Any) -> dict[str, float]:
    """From the special event of the period that is solved."""
    period = (given.get("demand_files") or [{}])[0].get("period")
    events = [
        each.get("special_event")
        for each in given.get("demand_periods") or ()
        if period in (None, each.get("period"))
    ]
    links = events[0]["affected_links"] if events and events[0] and events[0].get("enable") else ()
    return {str(each["link_id"]): float(each["capacity_ratio"]) for each in links}


def _keys(value: Any, seen: set[int]) -> dict[str, None]:
    """All of them, at any depth. YAML may refer to one value many times."""
    if not isinstance(value, Mapping | list) or id(value) in seen:
        return {}
    seen.add(id(value))
    found = dict.fromkeys(map(str, value)) if isinstance(value, Mapping) else {}
    for each in value.values() if isinstance(value, Mapping) else value:
        found |= _keys(each, seen)
    return found
