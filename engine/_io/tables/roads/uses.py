"""Classes of vehicles in a model's own files, and the links that each may use."""

import re
import unicodedata
from collections.abc import Hashable, Mapping
from pathlib import PureWindowsPath

import numpy as np

from ...._model.reading import Reading, TableRead
from ...._model.vehicles import Vehicle
from ...._runtime.errors import InputError
from ...._runtime.types import Mask
from ...formats.matrices import Classes
from ...formats.source import Source
from ..sheet import Sheet
from .cells import first_given, numbers, texts

# GMNS's own examples. A table of groups adds to them, or changes them.
GROUPS = {"all": "auto walk bike", "auto": "car truck bus", "car": "sov hov2 hov3+"}
CARS = "car", "auto", "a", "p", "passenger"
OTHER_USES = {"w", "b", "pedestrian", "foot", "bicycle", "rail", "transit", "parking", "shoulder", "none"}


def _listed(text: str) -> set[str]:
    return {
        word.strip(" .'\"[]") for word in re.split(r"[,;|]", unicodedata.normalize("NFKC", text).casefold())
    } - {""}


class Uses:
    def __init__(self, groups: Sheet | None, reading: Reading) -> None:
        self.reading, self.groups = reading, {name: set(each.split()) for name, each in GROUPS.items()}
        if groups is not None:
            pairs = zip(texts(groups, "group"), texts(groups, "uses"), strict=True)
            self.groups |= {name.casefold(): _listed(members) for name, members in pairs}

    def _tell(self, note: str, is_doubt: bool = False) -> None:
        if note not in self.reading.notes:
            (self.reading._doubt if is_doubt else self.reading.notes.append)(note)

    def allowed(self, cells: list[str], name: Hashable, vehicle: Vehicle) -> Mask:
        """By cells of `allowed_uses`. An empty one allows all."""
        lists = {cell: _listed(cell) for cell in set(cells)}
        own = {str(each).casefold() for each in (vehicle.use, name) if each is not None}
        members = set().union(*self.groups.values())
        own |= {each[:-1] for each in own if each.endswith("s") and each[:-1] in members}
        if own & set(CARS) and not own & members - set(CARS):
            own |= {"sov", "car"}
        elif not own & members and any(lists.values()):
            is_named = any(own & each for each in lists.values())
            own |= {"car"} if is_named else {"sov", "car"}
            self._tell(
                f"the class {name!r} may go where cars may; if not, give it a use, as in --vehicle {name}:use=truck",
                not is_named,
            )
        while more := {group for group, inside in self.groups.items() if inside & own} - own:
            own |= more
        is_open = {cell: not each or bool(each & (own | {"all"})) for cell, each in lists.items()}
        for cell in sorted(
            each for each in lists if not is_open[each] and lists[each].isdisjoint(members | OTHER_USES)
        ):
            self._tell(
                f"the class {name!r} may not go where the allowed use is {cell!r}, which no group of uses holds",
                True,
            )
        return np.array([is_open[cell] for cell in cells], bool)

    def has_mode(self, cells: list[str], name: Hashable, vehicle: Vehicle) -> Mask:
        """By cells of AequilibraE's `modes`, which has a letter for each. Others write words there."""
        if any(_listed(cell) & {"all", "auto", "car", "truck", "bus", "walk", "bike"} for cell in set(cells)):
            return self.allowed(cells, name, vehicle)
        letter = vehicle.use or ("c" if str(name).casefold() in ("car", "cars", "auto") else str(name))
        if len(letter) != 1:
            letters = set("".join(cells))
            letter = next((each for each in (letter[:1].upper(), letter[:1].lower()) if each in letters), "c")
            self._tell(
                f"the class {name!r} is taken for the mode {letter!r}; if it is not, give --vehicle {name}:use=LETTER",
                True,
            )
        return np.array([not cell or letter in cell for cell in cells], bool)


def _vehicle(pce: float, value_of_hour: float, use: str | None, is_weighted: bool) -> Vehicle:
    weight = 60 / value_of_hour if value_of_hour > 0 and not is_weighted else None
    return Vehicle(car_equivalent=pce, toll_weight=weight, use=use)


def _stem(file: object) -> str:
    return PureWindowsPath(str(file)).name.partition(".")[0]


def classes_in_table(modes: Sheet, is_weighted: bool) -> Classes:
    """TAPLite's mode_type.csv. If the tolls are `is_weighted` already, the values of time are not used."""
    names = texts(modes, "use")
    sizes, values = (
        first_given(numbers(modes, "pce"), 1).tolist(),
        first_given(numbers(modes, "vot"), 0).tolist(),
    )
    try:
        vehicles = [_vehicle(pce, value, None, is_weighted) for pce, value in zip(sizes, values, strict=True)]
    except InputError as error:
        raise modes.error(str(error)) from None
    return Classes(
        dict(zip(names, vehicles, strict=True)),
        dict(zip(names, map(_stem, texts(modes, "file")), strict=True)),
    )


def classes_in_settings(source: Source, is_weighted: bool, reading: Reading) -> Classes | None:
    """Path4GMNS's settings.yml. Only agents with a file of demand in the first period count."""
    import yaml

    classes = Classes({}, {})
    try:
        settings = yaml.safe_load(
            b"".join(source._narrow_blocks()).replace(b"\t", b" ").decode(errors="replace")
        )
        if not isinstance(settings, Mapping) or "agents" not in settings:
            reading._doubt(f"{source.path} is unused, as it lists no agents")
            return None
        agents = {each["type"]: each for each in settings["agents"]}
        files = settings.get("demand_files") or [
            {"file_name": "demand.csv", "agent_type": next(iter(agents))}
        ]
        for each in files:
            agent = agents[each["agent_type"]]
            name = str(agent.get("name", agent["type"]))
            if each.get("period") != files[0].get("period") or name in classes.files:
                reading._doubt(
                    f"{source.path}: one period is solved, with one file for each agent, and not {each['file_name']}"
                )
                continue
            if agent.get("use_link_ffs") is False:
                reading._doubt(
                    f"{source.path}: the agent {name!r} travels at the links' speeds, and not at its own"
                )
            classes.vehicles[name] = _vehicle(
                float(agent.get("pce", 1)), float(agent.get("vot", 0)), str(agent["type"]), is_weighted
            )
            classes.files[name] = _stem(each["file_name"])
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
    reading.tables.append(TableRead(str(source.path), "agents", len(classes.files)))
    return classes
