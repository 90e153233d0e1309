"""From a table of roads to links of one direction each, with their times and capacities."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from ...._model.metadata import Columns, Repeated, Roadside
from ...._model.reading import Reading
from ...._runtime.errors import InputError
from ...._runtime.types import Array, Floats, Mask, Record
from ...formats.link_times import FUNCTIONS
from ...formats.roadway import Roadway
from ..choices import how_to_name
from ..sheet import Sheet
from ..values import kept
from .cells import first_given, flagged_ways, ids, number_ids, numbers, texts
from .dialect import AEQUILIBRAE, LENGTHS, MILE, PATH4GMNS, SPEEDS, Dialect, known_unit, unit_in_heading

PATH4GMNS_SPEED, PATH4GMNS_CAPACITY = 60.0, 1999.0  # for its empty cells
SHORTEST, LONGEST = 0.005, 90.0  # minutes: a typical link that takes less or more shows a wrong unit
VDF_TYPES = {"": "bpr", "0": "bpr", "1": "conical"}  # TAPLite's
DESCRIBING = (
    "link_type",
    "facility_type",
    "uses",
    "modes",
    "geometry",
    "geometry_id",
)  # no scenario changes these
IN_METRES = 20  # a typical length above this is in no large unit


class Links:
    """The table's rows come first, each in its own direction; then the way back of those that have two."""

    def __init__(self, sheet: Sheet, dialect: Dialect, options: Record, reading: Reading) -> None:
        self.sheet, self.dialect, self.options, self.reading = sheet, dialect, options, reading
        self.parsed: dict[int, Floats] = {}  # by column
        forward, backward = self._ways()
        self.row = np.append(np.arange(len(sheet)), np.flatnonzero(forward & backward))
        self.is_reverse = np.append(~forward, np.ones(len(self.row) - len(sheet), bool))
        self.speed_scale, self.is_timeless = 60.0, np.zeros(len(self.row), bool)
        self.kilometres: float | None = None  # in a unit of length, unless that had to be guessed
        self.hours: float | None = None  # in a unit of time
        if (both := len(self.row) - len(sheet)) > 0:
            reading.notes.append(f"{sheet.title}: {both:,} links run both ways, and have a flow for each")

    def _ways(self) -> tuple[Mask, Mask]:
        sheet = self.sheet
        forward, backward = flagged_ways(sheet)
        if "direction" in sheet.roles:
            words = np.array(ids(sheet, "direction"), object)
            if set(words) <= {"", "0", "1", "-1"}:
                forward &= words != "-1"
                backward |= (words == "0") | (words == "-1")
            else:
                self._leave("direction", "its values are not 1, -1 and 0 for both ways")
        if "link_id" in sheet.roles and (forward & backward).any():  # the way back may have a row of its own
            rows = list(zip(*(ids(sheet, role) for role in ("link_id", "tail", "head")), strict=True))
            listed = set(rows)
            backward &= ~forward | np.array(
                [tail == head or (name, head, tail) not in listed for name, tail, head in rows]
            )
        return forward, backward

    def _leave(self, role: str, cause: str) -> None:
        self.sheet.ignored.add(place := self.sheet.roles.pop(role))
        name = self.sheet.header[place]
        self.reading._doubt(f"{self.sheet.title}: the column {name!r} is unused, as {cause}")

    def has(self, *roles: str) -> bool:
        return any(f"{role}{way}" in self.sheet.roles for role in roles for way in ("", "_ab", "_ba"))

    def column(self, role: str) -> Floats:
        """By link; NaN where it is missing."""
        found = []
        for name in f"{role}_ab", f"{role}_ba", role:
            found.append(numbers(self.sheet, name, may_be_infinite=role == "upper"))
            if name in self.sheet.roles:
                self.parsed[self.sheet.roles[name]] = found[-1]
        return first_given(
            np.where(self.is_reverse, found[1][self.row], found[0][self.row]), found[2][self.row]
        )

    def words(self, role: str) -> list[str] | None:
        return (
            np.array(ids(self.sheet, role), object)[self.row].tolist() if role in self.sheet.roles else None
        )

    def refuse(self, wrong: Mask, cause: str) -> None:
        if wrong.any():
            raise self.sheet.error(cause, self.row[np.argmax(wrong)])

    def _assume(self, chosen: Mask, what: str) -> None:
        if chosen.any():
            first = self.sheet.locate(int(self.row[np.argmax(chosen)]))
            self.reading._doubt(f"{self.sheet.title}: {chosen.sum():,} links {what}; the first is in {first}")

    def roadway(self, places: Sheet | None, is_unused: Mask) -> tuple[Roadway, Array | None]:
        """Also return the node of each row of `places`. Links that no class may use need no time or capacity."""
        named = [(self.sheet, ["tail", "head"])] + ([] if places is None else [(places, ["node"])])
        (one, other, *listed), labels = number_ids(*named)
        tail, head = (
            np.where(self.is_reverse, b[self.row], a[self.row]) for a, b in ((one, other), (other, one))
        )
        types = self.words("link_type") or self.words("facility_type")
        length = first_given(self.column("length"), self.column("distance"))
        capacity, scale, lanes = self._capacities(is_unused)
        time, length = self._times(length, is_unused, self.words("facility_type") or types)
        vdf_b = self.column("vdf_b")
        alpha = first_given(vdf_b, self.column("alpha"))
        values = {
            "free_time": time,
            "capacity": capacity,
            "b": first_given(vdf_b, self.column("b"), alpha, 0.15),
            "alpha": first_given(alpha, 0),
            "power": first_given(self.column("vdf_power"), self.column("power"), 4),
            "length": first_given(length, 0),
            "toll": first_given(self.column("vdf_toll"), self.column("toll"), 0),
        }
        if self.has("preload"):
            values["preload"] = first_given(self.column("preload"), 0)
        functions = self._functions()
        wanted = str([self.options.get("function"), set(functions or ())])
        if "akcelik" in wanted:
            values["j"] = self.column("j")
        if "give-way" in wanted:
            values["priority"] = (
                self.sheet.flags("priority")[self.row] * 1.0
                if self.has("priority")
                else self.column("link_type")
            )
        roadside = Roadside(
            link_id=None if (names := self.words("link_id")) is None else np.array(names, object),
            is_reverse=self.is_reverse if self.is_reverse.any() else None,
            lanes=lanes,
            capacity_scale=scale,
            shape=np.array(texts(self.sheet, "geometry"), object)[self.row] if self.has("geometry") else None,
            speed_scale=self.speed_scale,
        )
        closed = np.zeros(len(labels), bool)
        columns, descriptions = self._columns()
        roadway = Roadway(
            labels,
            tail,
            head,
            values,
            self.refuse,
            columns,
            closed,
            descriptions,
            (self.kilometres, self.hours),
        )
        roadway.types, roadway.functions, roadway.roadside = types, functions, roadside
        return roadway, listed[0] if listed else None

    def is_shut(self) -> Mask:
        """A link is closed, or has no lanes, which in GMNS marks a footway or a road that is only planned."""
        has_no_lanes = self.column("lanes") == 0 if self._is_per_lane else np.zeros(len(self.row), bool)
        is_closed = self.sheet.flags("closed", np.array(ids(self.sheet, "closed"), object))[self.row]
        return np.asarray(has_no_lanes | is_closed | (self._ratio == 0))

    @cached_property
    def _ratio(self) -> Floats:
        """What an event leaves of each capacity."""
        ratios, names = (
            self.options.get("capacity_ratios") or {},
            self.words("link_id") or [""] * len(self.row),
        )
        if unknown := ratios.keys() - set(names):
            raise self.sheet.error(f"has no link_id {min(unknown)}, which the special_event names")
        return np.array([ratios.get(name, 1) for name in names], float) if ratios else np.ones(len(self.row))

    @property
    def _is_per_lane(self) -> bool:
        return self.has("lanes") and self.options.get("capacity_per_lane", self.dialect.is_gmns)

    def _capacities(self, is_unused: Mask) -> tuple[Floats, Floats, Floats | None]:
        """Also return their ratios to the column `capacity`, and the lanes if they are known."""
        title, given, lanes = self.sheet.title, self.column("upper"), None
        if not (self.has("upper", "vdf_capacity") or self.dialect.is_gmns):
            raise InputError(f"{title}: there is no column for the capacity; {how_to_name('capacity')}")
        try:
            lanes = first_given(self.column("lanes"), 1) if self.has("lanes") else None
        except InputError:
            if self._is_per_lane:
                raise
        scale = first_given(self.column("load_factor"), 1)
        if lanes is not None and self._is_per_lane:
            self.refuse(lanes < 0, "the lanes cannot be negative")
            scale = scale * np.where(lanes > 0, lanes, 1)
            self.reading.notes.append(f"{title}: a capacity is for one lane")
        elif lanes is not None and (lanes != 1).any() and "capacity_per_lane" not in self.options:
            note = (
                f"{title}: a capacity is for all lanes together; if it is for one, give --capacity-per-lane"
            )
            (self.reading.notes.append if self.dialect is AEQUILIBRAE else self.reading._doubt)(note)
        capacity = first_given(self.column("vdf_capacity"), given * scale) * np.where(
            self._ratio == 0, 1, self._ratio
        )
        is_missing = np.isnan(capacity) & ~is_unused
        if self.dialect is PATH4GMNS:
            self._assume(is_missing, f"have no capacity, and take {PATH4GMNS_CAPACITY:,g} a lane")
            capacity = first_given(capacity, PATH4GMNS_CAPACITY * scale)
        elif self.dialect.length_unit or self.dialect.is_gmns:
            self._assume(is_missing, "have no capacity, and never fill")
        return np.where(is_unused & (capacity == 0), math.inf, first_given(capacity, math.inf)), scale, lanes

    def _times(self, length: Floats, is_unused: Mask, types: list[str] | None) -> tuple[Floats, Floats]:
        """In minutes, if they come from speeds. Also return the lengths, in miles if the table has those too."""
        time, miles = first_given(self.column("vdf_time"), self.column("free_time")), self.column("miles")
        if np.isnan(time).any():
            time = first_given(time, self.column("travel_time"))
        needs = np.isnan(time) & ~is_unused
        has_speeds = self.has("speed", "any_speed", "mph") or self.dialect is PATH4GMNS
        if needs.any() and not (has_speeds and self.has("length", "distance", "miles")):
            if not self.has("free_time", "vdf_time", "travel_time"):
                cause = "there is no column for the free_time, nor a length and a free_speed"
                raise InputError(f"{self.sheet.title}: {cause}; {how_to_name('free_time')}")
            self.refuse(needs, "the free-flow time is missing")
        metres, per_hour = self._units(length, bool(needs.any()))
        self.speed_scale = 60 * metres / per_hour
        self.hours = 1 / 60 if needs.any() or self.dialect.is_gmns else None
        if not np.isnan(miles).all():
            length, metres, self.speed_scale = first_given(miles, length * metres / MILE), MILE, 60.0
            self.kilometres = MILE / 1000
        if needs.any():
            speed = (
                first_given(self.column("speed"), self.column("any_speed"))
                if self.has("speed", "any_speed")
                else length * math.nan
            )
            speed = self._filled(
                first_given(self.column("mph") * MILE, speed * per_hour), needs & (length != 0), types
            )
            self.refuse(needs & np.isnan(length), "the length is missing")
            self.refuse(needs & (length != 0) & ~(speed > 0), "the speed must be given, and above 0")
            time = first_given(
                time, 60 * length * metres / np.where(speed > 0, speed, np.where(length == 0, 1, math.nan))
            )
            if not SHORTEST <= (usual := float(np.median(time[needs]))) <= LONGEST:
                self.reading._doubt(
                    f"{self.sheet.title}: a typical link takes {usual:.3g} minutes, so a unit may be wrong; "
                    "give --length-unit and --speed-unit"
                )
        self.is_timeless = np.isnan(time)
        return first_given(time, 0), length

    def _units(self, length: Floats, matter: bool) -> tuple[float, float]:
        """The metres in a unit of length, and the metres an hour in a unit of speed."""
        options, dialect = self.options, self.dialect
        along = (
            options.get("length_unit")
            or unit_in_heading(self.sheet, ("length", "distance"), LENGTHS)
            or dialect.length_unit
        )
        pace = (
            options.get("speed_unit")
            or unit_in_heading(self.sheet, ("speed", "any_speed"), SPEEDS)
            or dialect.speed_unit
        )
        is_small = (length > IN_METRES).sum() > (length <= IN_METRES).sum()
        is_known = (
            along and pace and (is_small or along != "m" or options.get("length_unit") or not dialect.is_gmns)
        )
        is_stated = bool(along) and (is_known or along != "m" or not dialect.is_gmns)
        if not along:
            along = (
                "m"
                if is_small
                else "mile"
                if pace and known_unit("speed_unit", pace, SPEEDS) == MILE
                else "km"
            )
        metres = known_unit("length_unit", along, LENGTHS)
        self.kilometres = metres / 1000 if is_stated else None
        pace = pace or ("km/h" if metres in (1, 1000) else "mph")
        if matter:
            note = f"{self.sheet.title}: times are in minutes, from lengths in {along} and speeds in {pace}"
            if is_known:
                self.reading.notes.append(note)
            elif metres in (1000, MILE):  # miles and mph would give the same times
                self.reading.notes.append(f"{note}, or in miles and mph")
            else:
                self.reading._doubt(
                    f"{note}; if that is wrong, give --length-unit and --speed-unit, "
                    'or in a model file\'s [options] length_unit = "km"'
                )
        return metres, known_unit("speed_unit", pace, SPEEDS)

    def _filled(self, speed: Floats, needs: Mask, types: list[str] | None) -> Floats:
        is_missing = needs & np.isnan(speed)
        if self.dialect is PATH4GMNS:
            self._assume(is_missing, f"have no speed, and take {PATH4GMNS_SPEED:g} mph")
            return first_given(speed, PATH4GMNS_SPEED * MILE)
        if not is_missing.any() or not (speed > 0).any():
            return speed
        self._assume(is_missing, "have no speed, and take the median of their type")
        known = pd.Series(np.where(speed > 0, speed, math.nan))
        return first_given(
            speed, known.groupby(types or [""] * len(speed)).transform("median").to_numpy(), known.median()
        )

    def _functions(self) -> list[str] | None:
        names = [each.lower().replace("_", "-") or "bpr" for each in self.words("function") or ()]
        if types := self.words("vdf_type"):
            if set(types) <= VDF_TYPES.keys():
                return names or [VDF_TYPES[each] for each in types]
            self._leave("vdf_type", "its values are not 0 for BPR and 1 for conical")
        if set(names) - FUNCTIONS.keys():
            self._leave("function", f"its values are not among {', '.join(FUNCTIONS)}")
            return None
        return names or None

    def _columns(self) -> tuple[Columns, Columns]:
        """The user's own, for the results; and those of them that only describe the links."""
        places = [
            place
            for place, name in enumerate(self.sheet.header)
            if name != "" or place in (self.sheet.roles["tail"], self.sheet.roles["head"])
        ]
        columns: Columns = []
        for place, (name, cells) in zip(places, kept(self.sheet), strict=True):
            is_end = isinstance(cells, str) and cells in ("tail", "head")
            cells = (
                cells
                if is_end
                else self.parsed.get(place, self.sheet.columns[place] if isinstance(cells, str) else cells)
            )
            columns.append(
                (name, cells if is_end or len(self.row) == len(self.sheet) else Repeated(cells, self.row))
            )
        modelled = {place for role, place in self.sheet.roles.items() if role not in DESCRIBING}
        return columns, [each for place, each in zip(places, columns, strict=True) if place not in modelled]
