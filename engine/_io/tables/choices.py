"""Give the columns of a header their roles: by their names, or as a model file states them."""

import functools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..._runtime.errors import InputError
from ..._runtime.types import Label
from .road_roles import SIDE_TABLES
from .roles import (
    AMOUNT_ROLES,
    DECISIONS,
    END_WORDS,
    IN_PLANS,
    KINDS,
    OVER_TIME,
    PERIOD_WORDS,
    PLACE_WORDS,
    ROLES,
    names_of,
    plain,
    singular,
)

# A column with such a word in its name would change the answer if it meant what it says.
SUSPECT = re.compile(
    r"capac|limit|bound(?!ar)|suppl(?!ier)|demand|quadratic|amplitude|one_?way|two_?way|efficien"
    r"|(^|_)(cap|caps|ub|lb|upper|lower|low|high|gains?|loss|losses)(_|\d*$)|(^|_)(max|min)(imum|imal)?(_|\d*$|flow|cap)"
)
MASS_UNIT = re.compile(r"(?i)[(\[]\s*(t|kg|lbs?|tons?|tonnes?|mt|cwt)\s*[)\]]")


@functools.cache
def _words(aliases: str) -> dict[str, int]:
    """Each with its rank."""
    return {word: rank for rank, word in enumerate(dict.fromkeys(aliases.replace("_", "").split()))}


def _places(names: list[str], aliases: str) -> list[int]:
    words = _words(aliases)
    return sorted(
        (place for place, name in enumerate(names) if name in words), key=lambda place: words[names[place]]
    )


def is_same_heading(name: Label, other: Label) -> bool:
    return str(name).strip().casefold() == str(other).strip().casefold()


@dataclass(frozen=True)
class Choices:
    """What the user said of the columns: their names by role, and those to leave alone. The rest is guessed."""

    columns: Mapping[str, Sequence[Label]] = field(
        default_factory=dict
    )  # each table takes the one that it has
    ignore: Sequence[Label] = ()
    guesses_names: bool = True  # a column of names may be called anything
    is_over_time: bool = False
    is_plan: bool = False
    is_design: bool = False  # for a table of changes
    counted: Sequence[Label] = ()  # the columns that limits name, which need no role

    @classmethod
    def given(cls, columns: Mapping[str, Label] | None, ignore: Iterable[Label] | None) -> "Choices":
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map roles to names, as in {'cost': 'price'}")
        known = dict.fromkeys(
            role
            for kind in ("arcs", "nodes", "demands", "links", "places", "trips")
            for role in KINDS[kind].names
        ) | dict.fromkeys(["product", "input", "amount"])
        by_role: dict[str, Sequence[Label]] = {}
        for key, name in (columns or {}).items():
            roles = [plain(key)] if plain(key) in known | KINDS["periods"].names | ROLES else []
            roles += [role for role, own in ROLES.items() if plain(key) in own.names.split()]
            if not roles:
                raise InputError(f"unknown role {key!r} for a column; choose from {', '.join(known)}")
            by_role[roles[0]] = name if isinstance(name, list) else [name]
        return cls(by_role, [ignore] if isinstance(ignore, str) else list(ignore or ()))

    def candidates(self, header: Sequence[Label], kind: str) -> dict[str, list[int]]:
        """The columns that could have each role."""
        roles = KINDS[kind].names | (OVER_TIME.get(kind, {}) if self.is_over_time else {})
        roles |= IN_PLANS.get(kind, {}) if self.is_plan else {}
        roles |= {"period": PERIOD_WORDS} if kind == "changes" and self.is_over_time else {}
        roles |= names_of(DECISIONS) | {"limit": "limit"} if self.is_design else {}
        named = self._named(header, roles)
        taken = {place for places in named.values() for place in places}
        full = [
            "" if place in taken or self.ignores(name) else plain(name) for place, name in enumerate(header)
        ]
        names = [name.replace("_", "") for name in full]
        found = {role: named.get(role) or _places(names, aliases) for role, aliases in roles.items()}
        if kind in ("arcs", "priced", "nodes", "periods", "changes"):
            self._add_other_names(header, full, found, named, kind)
        return {role: places for role, places in found.items() if places}

    def _named(self, header: Sequence[Label], roles: Iterable[str]) -> dict[str, list[int]]:
        return {
            role: [
                place
                for place, name in enumerate(header)
                if any(is_same_heading(name, each) for each in self.columns[role])
            ]
            for role in roles
            if role in self.columns
        }

    def _add_other_names(
        self,
        header: Sequence[Label],
        full: list[str],
        found: dict[str, list[int]],
        named: dict[str, list[int]],
        kind: str,
    ) -> None:
        names, cost = [name.replace("_", "") for name in full], found.get("cost", [])
        if (
            len(cost) == 1
            and not named.get("cost")
            and names[cost[0]] == "weight"
            and MASS_UNIT.search(str(header[cost[0]]))
        ):
            found["cost"] = _places(names, ROLES["cost"].others) or cost
        taken = {place for places in found.values() for place in places}
        free = ["" if place in taken else name for place, name in enumerate(names)]
        for role, words in END_WORDS.items():
            if found.get(role) == []:
                found[role] = [
                    place for place, name in enumerate(full) if free[place] and _is_end(name, words)
                ]
        if kind in ("periods", "changes"):
            return
        for role in [
            role
            for role, places in found.items()
            if not places and role in ROLES and (role != "node" or self.guesses_names)
        ]:
            found[role] = sorted(_places(free, ROLES[role].others))
            if ROLES[role].measures and not found[role]:
                found[role] = _places(list(map(singular, free)), " ".join(ROLES[role][:2]))
        if self.is_plan and found.get("max_demand") and not found["demand"]:
            found["demand"] = _places(free, "min_demand demand_min min_sales")
        if found.get("gain"):
            found["loss"] = named.get("loss", [])
        if self.guesses_names and "tail" in found and not (found["tail"] and found["head"]) and found["cost"]:
            # As in "Plant, Customer, Cost": the lane runs down the supply chain.
            ends = sorted(
                (PLACE_WORDS[name], place) for place, name in enumerate(free) if name in PLACE_WORDS
            )
            missing = [role for role in ("tail", "head") if not found[role]]
            if len(ends) == len(missing) and "demand" not in names:
                found |= {role: [place] for role, (_, place) in zip(missing, ends, strict=True)}
        has_amount = any(found.get(role) for role in AMOUNT_ROLES)
        if self.guesses_names and found.get("node") == [] and has_amount and not self.is_plan:
            first = next(place for place, name in enumerate(header) if str(name).strip())
            has_role = any(first in places for places in found.values())
            found["node"] = [first - has_role] if first - has_role >= 0 else []

    def ignores(self, name: Label) -> bool:
        return any(is_same_heading(name, each) for each in self.ignore)

    def counts(self, name: Label) -> bool:
        return any(plain(name) == plain(each) for each in self.counted)

    def check_all_found(self, headers: Iterable[Sequence[Label]]) -> None:
        names = [name for header in headers for name in header]
        for role, given in self.columns.items():
            for wanted in given:
                if not any(is_same_heading(name, wanted) for name in names):
                    raise InputError(
                        f"there is no column {wanted!r} among {_names(names)}; {how_to_name(role)}"
                    )

    def fit(self, header: Sequence[Label], kind: str) -> int:
        """How many roles a row would fill as the header of such a table; 0 if it cannot be one."""
        found = self.candidates(header, kind)
        return len(found) if all(role in found for role in KINDS[kind].needs) else 0

    def assign(self, header: Sequence[Label], kind: str) -> dict[str, int]:
        """The column for each role. Anything doubtful is refused."""
        found = self.candidates(header, kind)
        for role in KINDS[kind].needs:
            if role not in found:
                wanted = repr(self.columns[role][0]) if role in self.columns else f"for the {role}"
                raise InputError(f"there is no column {wanted} among {_names(header)}; {how_to_name(role)}")
        for role, places in found.items():
            names = [header[place] for place in places]
            if len(places) > 1 and (role not in ("node", "x", "y") or plain(names[0]) == plain(names[1])):
                raise InputError(
                    f"the columns {_names(names)} could each be the {role}; {how_to_name(role, names[0])}"
                )
        used = {places[0] for places in found.values()}
        for place, name in enumerate(
            header if kind not in (*SIDE_TABLES, "trips", "road changes", "counts") else ()
        ):
            is_of_roads = kind == "links" and re.search("speed|^vdf_", plain(name))
            is_settled = place in used or is_of_roads or self.ignores(name) or self.counts(name)
            if not is_settled and SUSPECT.search(plain(name)):
                roles = (
                    "upper, lower or gain"
                    if kind in ("arcs", "priced")
                    else "supply, demand, max_supply or through"
                )
                raise InputError(
                    f"the column {name!r} looks like a bound, a gain or a supply, such as {roles}, "
                    f"but would be ignored; {how_to_settle([name])}"
                )
        return {role: places[0] for role, places in found.items()}


@dataclass(frozen=True)
class Stated(Choices):
    """Every column is named, and nothing is guessed. Or else the rest are periods: those listed, or all for True."""

    takes_rest: bool | Sequence[Label] = False

    def candidates(self, header: Sequence[Label], kind: str) -> dict[str, list[int]]:
        return {role: places for role, places in self._named(header, self.columns).items() if places}

    def fit(self, header: Sequence[Label], kind: str) -> int:
        wanted = [*(each[0] for each in self.columns.values()), *self.ignore]
        wanted += [] if isinstance(self.takes_rest, bool) else self.takes_rest
        present = {str(name).strip().casefold() for name in header} - {""}
        return 1 + sum(str(each).strip().casefold() in present for each in wanted)

    def assign(self, header: Sequence[Label], kind: str) -> dict[str, int]:
        found = self.candidates(header, kind)
        for wanted in [*(each[0] for each in self.columns.values()), *self.ignore]:
            if not any(is_same_heading(name, wanted) for name in header):
                raise InputError(f"there is no column {wanted!r} among {_names(header)}")
        for role, places in found.items():
            if len(places) > 1 and header[places[0]] != "":
                raise InputError(
                    f"{len(places)} columns are called {header[places[0]]!r}, as the {role} is; give cells"
                )
        used = {places[0] for places in found.values()}
        left = [
            name
            for place, name in enumerate(header)
            if place not in used and name != "" and not (self.ignores(name) or self.counts(name))
        ]
        if left and not self.takes_rest:
            raise InputError(
                f"the model file does not name {_names(left)}; give each a role, or add {_unused(left)}"
            )
        return {role: places[0] for role, places in found.items()}


def _is_end(name: str, words: tuple[str, ...]) -> bool:
    first, _, rest = name.partition("_")
    joined = name.replace("_", "")
    is_of_place = any(
        joined.startswith(word) and joined.removeprefix(word) in (*PLACE_WORDS, "name") for word in words
    )
    return is_of_place or (
        first == words[0]
        and rest.isalpha()
        and rest not in ("date", "day", "time", "period", "lat", "lon", "x", "y")
    )


def quoted(text: Label) -> str:
    """As a model file writes it."""
    return json.dumps(str(text), ensure_ascii=False).replace("\x7f", "\\u007f")


def _unused(names: Iterable[Label]) -> str:
    return f"unused = [{', '.join(map(quoted, names))}]"


def how_to_name(role: str, name: Label = "NAME") -> str:
    return (
        f"name it with --column {role}=NAME or columns={{{role!r}: NAME}}, "
        f"or in a model file with columns = {{ {role} = {quoted(name)} }}"
    )


def how_to_settle(names: Sequence[Label]) -> str:
    return (
        "give it a role with --column ROLE=NAME or columns=, or leave it out with --ignore NAME or ignore=. "
        f"In a model file, that is columns = {{ ROLE = {quoted(names[0])} }}, or {_unused(names[:12])}"
    )


def _names(header: Sequence[Label]) -> str:
    return ", ".join(repr(str(name)[:40]) for name in header[:12]) or "no columns"
