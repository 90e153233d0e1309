"""The links that each class of vehicles may use."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np

from ...._model.reading import Reading
from ...._model.vehicles import Vehicle
from ...._runtime.types import Mask
from ..sheet import Sheet
from .cells import texts

# GMNS's own examples. A table of groups adds to them, or changes them.
GROUPS = {"all": "auto walk bike", "auto": "car truck bus", "car": "sov hov2 hov3+"}
CARS = "car", "auto", "a", "p", "passenger"
OTHER_USES = {"w", "b", "pedestrian", "foot", "bicycle", "rail", "transit", "parking", "shoulder", "none"}


def _listed(text: str) -> set[str]:
    return {
        word.strip(" .'\"[]") for word in re.split(r"[,;|]", unicodedata.normalize("NFKC", text).casefold())
    } - {""}


class Uses:
    def __init__(self, groups: Sheet | None, reading: Reading, auto_is_car: bool = False) -> None:
        """In Path4GMNS, `auto` holds no trucks."""
        self.reading, self.groups = reading, {name: set(each.split()) for name, each in GROUPS.items()}
        if auto_is_car:
            self.groups |= {"auto": {"car"}, "all": {"auto", "truck", "bus", "walk", "bike"}}
        if groups is not None:
            pairs = zip(texts(groups, "group"), texts(groups, "uses"), strict=True)
            self.groups |= {name.casefold(): _listed(members) for name, members in pairs}

    def _tell(self, note: str, is_doubt: bool = False) -> None:
        if note not in self.reading.notes:
            (self.reading._doubt if is_doubt else self.reading.notes.append)(note)

    def allowed(self, cells: list[str], name: Hashable, vehicle: Vehicle) -> Mask:
        """By cells of `allowed_uses`. An empty one allows all."""
        lists = {cell: _listed(cell) for cell in set(cells)}
        words = set().union(*lists.values())
        if any("c" in word for word in words) and all(re.fullmatch("[ctwb]{1,4}", word) for word in words):
            return self.has_mode(cells, name, vehicle)  # as AequilibraE writes GMNS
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
