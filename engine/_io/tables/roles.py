"""Tell what each column of a table means."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..._runtime.errors import InputError
from ..._runtime.types import Label
from .road_roles import (
    LINK_COLUMNS,
    LINK_ENDS,
    PLACE_COLUMNS,
    ROAD_CHANGES,
    ROAD_TEXTS,
    SIDE_TABLES,
    TIMING,
    ZONE_ENDS,
)

ARC_ROLES = {
    "tail": "tail from source origin src from_node source_node tail_node node_from from_id start_node",
    "head": "head to target destination dest dst to_node target_node head_node node_to to_id end_node",
    "cost": "cost weight costs unit_cost cost_per_unit",
    "upper": "upper capacity cap upper_bound max_flow ub",
    "lower": "lower lower_bound min_flow lb",
    "gain": "gain multiplier",
    "quadratic": "quadratic quadratic_cost",
    "two_way": "two_way twoway bidirectional undirected",
}
NODE_ROLES = {
    "node": "node node_id node_name id name label",  # in order of preference
    "supply": "supply net_supply",
    "demand": "demand",
    "min_supply": "min_supply supply_min",
    "max_supply": "max_supply supply_max",
    "through": "through throughput max_throughput node_capacity",
    "x": "x lon lng longitude",
    "y": "y lat latitude",
}
# What planners call their nodes, by their place in a supply chain. Those up to MAKERS are sources.
PLACES = (
    "supplier vendor source origin", "plant factory mill producer", "site location facility place city",
    "warehouse depot dc hub distribution_centre distribution_center", "store shop",
    "customer client market destination",
)  # fmt: skip
MAKERS, ANYWHERE = 1, 2
PLACE_WORDS = {
    f"{word}{ending}".replace("_", ""): rank
    for rank, words in enumerate(PLACES)
    for word in words.split()
    for ending in ("", "s", "name", "id", "code")
}
NODE_ROLES |= {
    "site_capacity": "",  # the most that a source gives, or that may pass another node
    "node_cost": "",
}
# These count only where a role has no column under one of its usual names.
OTHER_WORDS = {
    "tail": " ".join(
        f"{end}{word}" for end in ("from", "origin", "source") for word in (*PLACE_WORDS, "name")
    )
    + " shipfrom",
    "head": " ".join(
        f"{end}{word}" for end in ("to", "destination", "dest") for word in (*PLACE_WORDS, "name")
    )
    + " shipto",
    "cost": "rate freight freight_rate freight_cost transport_cost shipping_cost lane_cost "
    "rate_per_unit unit_rate tariff",
    "lower": "low min minimum min_volume",
    "upper": "high max maximum max_volume lane_capacity max_capacity",
    "gain": "yield",
    "loss": "loss losses loss_rate",
    "node": " ".join(PLACE_WORDS) + " unnamed0",
    "max_supply": "available availability",
    "site_capacity": "capacity cap max_capacity production_capacity handling_capacity "
    "plant_capacity warehouse_capacity",
    "node_cost": "cost node_cost unit_cost cost_per_unit variable_cost production_cost handling_cost processing_cost "
    "manufacturing_cost purchase_cost handling",
}
ARC_ROLES["loss"] = ""  # the share that does not arrive
PAIR_ROLES = {
    "origin": "origin from source o",
    "destination": "destination to target dest sink d",
    "demand": "demand amount volume quantity trips",
    "commodity": "commodity product",
}
SUPPLY_ROLES = {role: (NODE_ROLES | PAIR_ROLES)[role] for role in ("commodity", "node", "supply")} | {
    "demand": "demand"
}
ROAD_ENDS = {role: f"{ARC_ROLES[role]} {names}" for role, names in LINK_ENDS.items()}
LINK_ROLES = ROAD_ENDS | LINK_COLUMNS
TRIP_ROLES = {role: f"{PAIR_ROLES[role]} {names}" for role, names in ZONE_ENDS.items()} | {
    "demand": PAIR_ROLES["demand"],
    "total": "total flow",
    "vehicle": "vehicle class vehicle_class",
}
PLACE_ROLES = (
    {"node": NODE_ROLES["node"]} | {axis: f"{NODE_ROLES[axis]} {axis}_coord" for axis in "xy"} | PLACE_COLUMNS
)
TRAFFIC_ROLES = LINK_COLUMNS | PLACE_COLUMNS | {"vehicle": TRIP_ROLES["vehicle"]}
# These have a meaning only in a plan over time.
STOCK_ROLES = {
    "stock_cost": "stock_cost holding_cost storage_cost inventory_cost carrying_cost",
    "stock_limit": "stock_limit max_stock storage storage_capacity storage_limit stock_capacity max_inventory",
    "stock_loss": "stock_loss storage_loss spoilage shrinkage",
    "stock_opening": "opening_stock opening initial_stock initial_inventory opening_inventory",
    "stock_closing": "closing_stock closing final_stock ending_stock ending_inventory closing_inventory",
}
LEAD_TIME = {"lead_time": "lead_time transit_time delay periods_in_transit"}
TIME_ROLES = {"nodes": STOCK_ROLES, "arcs": LEAD_TIME, "priced": LEAD_TIME}
# In a table of changes, a cost or a capacity is the node's if the row names no arc.
CHANGE_ROLES = {
    role: f"{names} {OTHER_WORDS.get(role, '')}"
    for role, names in (ARC_ROLES | NODE_ROLES).items()
    if role not in ("x", "y", "site_capacity")
} | {
    "arc": "arc",
    "node": " ".join(
        [NODE_ROLES["node"], *(word for word in PLACE_WORDS if not re.match("source|origin|dest", word))]
    ),
    "node_cost": " ".join(
        each for each in OTHER_WORDS["node_cost"].split() if each not in ARC_ROLES["cost"].split()
    ),
}
PERIOD_ROLES = {"period": "period month week quarter year day date"} | CHANGE_ROLES | LEAD_TIME
PERIOD_ROLES |= {role: STOCK_ROLES[role] for role in ("stock_cost", "stock_limit", "stock_loss")}
ROLES = {
    "changes": {"scenario": "scenario"} | CHANGE_ROLES,
    "periods": PERIOD_ROLES,
    "arcs": ARC_ROLES,
    "nodes": NODE_ROLES,
    "demands": PAIR_ROLES,
    "supplies": SUPPLY_ROLES,
    "priced": ARC_ROLES,
    "links": LINK_ROLES,
    "trips": TRIP_ROLES,
    "places": PLACE_ROLES,
    "timed": ROAD_ENDS | {"timing": TIMING},
    "congested": ROAD_ENDS | {role: LINK_COLUMNS[role] for role in ("free_time", "upper")},
    "road changes": {"scenario": "scenario", "arc": "arc"}
    | {
        role: " ".join(each for each in names.split() if each not in ("origin", "destination"))
        for role, names in ROAD_ENDS.items()
    }
    | {role: f"{role} {names}" for role, names in ZONE_ENDS.items()}
    | ROAD_CHANGES,
} | {kind: needed | others for kind, (needed, others) in SIDE_TABLES.items()}
NEEDED = {
    "changes": ("scenario",),
    "periods": ("period",),
    "arcs": ("tail", "head"),
    "nodes": ("node",),
    "demands": ("origin", "destination", "demand"),
    "supplies": ("commodity", "node"),
    "priced": ("tail", "head", "cost"),
    "links": ("tail", "head"),
    "timed": ("tail", "head", "timing"),
    "congested": ("tail", "head", "free_time", "upper"),
    "trips": ("origin", "destination"),
    "places": ("node",),
    "road changes": ("scenario",),
} | {kind: tuple(needed) for kind, (needed, _) in SIDE_TABLES.items()}
NAME_ROLES = ("tail", "head", "node", "origin", "destination")
TEXT_ROLES = (*NAME_ROLES, "commodity", "two_way", "x", "y", "vehicle", "scenario", "period", *ROAD_TEXTS)
AMOUNT_ROLES = (
    "supply",
    "demand",
    "min_supply",
    "max_supply",
    "through",
    "site_capacity",
    "node_cost",
    *STOCK_ROLES,
)
# A column with such a word in its name would change the answer if it meant what it says.
SUSPECT = re.compile(
    r"capac|limit|bound|suppl(?!ier)|demand|quadratic|amplitude|one_?way|two_?way|efficien"
    r"|(^|_)(cap|caps|ub|lb|upper|lower|low|high|gains?|loss|losses)(_|\d*$)|(^|_)(max|min)(imum|imal)?(_|\d*$|flow|cap)"
)

# And so might one of these, though it is as often there only to be read.
DOUBTFUL = re.compile(
    r"cost|freight|yield|tariff|penalt|inventor|throughput|availab|requir"
    r"|(^|_)(rates?|prices?|fees?|tolls?|stock|weight|revenue|profit|margin|duty|tax|open|closed|active|enabled)(_|\d*$)"
)
MASS_UNIT = re.compile(r"(?i)[(\[]\s*(t|kg|lbs?|tons?|tonnes?|mt|cwt)\s*[)\]]")


@functools.lru_cache(4096)
def plain(name: Label) -> str:
    """A column's name in lower case, without punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


@functools.cache
def _words(aliases: str) -> dict[str, int]:
    """Each with its rank."""
    return {word: rank for rank, word in enumerate(dict.fromkeys(aliases.replace("_", "").split()))}


def _places(names: list[str], aliases: str) -> list[int]:
    words = _words(aliases)
    return sorted(
        (place for place, name in enumerate(names) if name in words), key=lambda place: words[names[place]]
    )


def rank_of(name: Label) -> int | None:
    """The place in a supply chain that a column or a sheet is named after."""
    return PLACE_WORDS.get(plain(name).replace("_", ""))


def _same(name: Label, other: Label) -> bool:
    return str(name).strip().casefold() == str(other).strip().casefold()


@dataclass(frozen=True)
class Choices:
    """What the user said of the columns: their names by role, and those to leave alone."""

    columns: Mapping[str, Sequence[Label]] = field(
        default_factory=dict
    )  # each table takes the one that it has
    ignore: Sequence[Label] = ()
    guesses_names: bool = True  # a table of nodes may call its column of names anything
    is_over_time: bool = False

    @classmethod
    def given(cls, columns: Mapping[str, Label] | None, ignore: Iterable[Label] | None) -> "Choices":
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map roles to names, as in {'cost': 'price'}")
        by_role: dict[str, Sequence[Label]] = {}
        for key, name in (columns or {}).items():
            roles = [
                role
                for role, names in (ARC_ROLES | NODE_ROLES | {"commodity": "commodity"}).items()
                if plain(key) in names.split()
            ]
            roles += (
                [plain(key)]
                if plain(key) in PAIR_ROLES | TRAFFIC_ROLES | OTHER_WORDS | PERIOD_ROLES | STOCK_ROLES
                else []
            )
            if not roles:
                known = ARC_ROLES | NODE_ROLES | PAIR_ROLES | TRAFFIC_ROLES
                raise InputError(f"unknown role {key!r} for a column; choose from {', '.join(known)}")
            by_role[roles[-1]] = name if isinstance(name, list) else [name]
        return cls(by_role, [ignore] if isinstance(ignore, str) else list(ignore or ()))

    def candidates(self, header: Sequence[Label], kind: str) -> dict[str, list[int]]:
        """The columns that could have each role."""
        roles = ROLES[kind] | (TIME_ROLES.get(kind, {}) if self.is_over_time else {})
        named = {
            role: [place for place, name in enumerate(header) if any(_same(name, each) for each in given)]
            for role, given in self.columns.items()
            if role in roles
        }
        taken = {place for places in named.values() for place in places}
        names = [
            "" if place in taken or self.ignores(name) else plain(name).replace("_", "")
            for place, name in enumerate(header)
        ]
        found = {role: named.get(role) or _places(names, aliases) for role, aliases in roles.items()}
        if kind in ("arcs", "priced", "nodes"):
            self._add_other_words(header, names, found, named)
        return {role: places for role, places in found.items() if places}

    def _add_other_words(
        self,
        header: Sequence[Label],
        names: list[str],
        found: dict[str, list[int]],
        named: dict[str, list[int]],
    ) -> None:
        cost = found.get("cost", [])
        if (
            len(cost) == 1
            and not named.get("cost")
            and MASS_UNIT.search(str(header[cost[0]]))
            and names[cost[0]] == "weight"
        ):
            found["cost"] = _places(names, OTHER_WORDS["cost"]) or cost
        free = [
            "" if any(place in places for places in found.values()) else name
            for place, name in enumerate(names)
        ]
        for role, places in found.items():
            if not places and role in OTHER_WORDS and (role != "node" or self.guesses_names):
                found[role] = sorted(_places(free, OTHER_WORDS[role]))
        if found.get("gain"):
            found["loss"] = named.get("loss", [])
        if "tail" in found and not (found["tail"] and found["head"]) and found["cost"]:
            # As in "Plant, Customer, Cost": the lane runs down the supply chain.
            ends = sorted(
                (PLACE_WORDS[name], place) for place, name in enumerate(free) if name in PLACE_WORDS
            )
            missing = [role for role in ("tail", "head") if not found[role]]
            if len(ends) == len(missing) and "demand" not in names:
                found |= {role: [place] for role, (_, place) in zip(missing, ends, strict=True)}
        amounts = [places[0] for role, places in found.items() if places and role in AMOUNT_ROLES]
        if amounts and not found.get("node", True) and self.guesses_names:
            first = next(place for place, name in enumerate(header) if str(name).strip())
            has_role = any(first in places for places in found.values())
            found["node"] = [first - has_role] if first - has_role >= 0 else []

    def ignores(self, name: Label) -> bool:
        return any(_same(name, each) for each in self.ignore)

    def check_all_found(self, headers: Iterable[Sequence[Label]]) -> None:
        names = [name for header in headers for name in header]
        for role, given in self.columns.items():
            for wanted in given:
                if not any(_same(name, wanted) for name in names):
                    raise InputError(
                        f"there is no column {wanted!r} among {_names(names)}; {how_to_name(role)}"
                    )

    def fit(self, header: Sequence[Label], kind: str) -> int:
        """How many roles a row would fill as the header of such a table; 0 if it cannot be one."""
        found = self.candidates(header, kind)
        return len(found) if all(role in found for role in NEEDED[kind]) else 0

    def assign(self, header: Sequence[Label], kind: str) -> dict[str, int]:
        """The column for each role. Anything doubtful is refused."""
        found = self.candidates(header, kind)
        for role in (*NEEDED[kind], *(["cost"] if kind == "arcs" else [])):
            if role not in found:
                wanted = repr(self.columns[role][0]) if role in self.columns else f"for the {role}"
                raise InputError(f"there is no column {wanted} among {_names(header)}; {how_to_name(role)}")
        for role, places in found.items():
            names = [header[place] for place in places]
            if len(places) > 1 and (role not in ("node", "x", "y") or plain(names[0]) == plain(names[1])):
                raise InputError(f"the columns {_names(names)} could each be the {role}; {how_to_name(role)}")
        used = {places[0] for places in found.values()}
        for place, name in enumerate(header):
            if (
                place not in used
                and SUSPECT.search(plain(name))
                and kind not in (*SIDE_TABLES, "trips", "road changes")
                and not (kind == "links" and re.search("speed|^vdf_", plain(name)))
                and not self.ignores(name)
            ):
                roles = "upper, lower or gain" if kind == "arcs" else "supply, demand, max_supply or through"
                raise InputError(
                    f"the column {name!r} looks like a bound, a gain or a supply, but would be ignored. "
                    f"Give it a role, such as {roles}, with --column ROLE=NAME or columns=; "
                    "or use --ignore NAME or ignore="
                )
        return {role: places[0] for role, places in found.items()}


def how_to_name(role: str) -> str:
    return f"name it with --column {role}=NAME or columns={{{role!r}: NAME}}"


def _names(header: Sequence[Label]) -> str:
    return ", ".join(repr(str(name)[:40]) for name in header[:12]) or "no columns"
