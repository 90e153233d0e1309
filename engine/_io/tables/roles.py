"""Tell what each column of a table means."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..._runtime.errors import InputError
from ..._runtime.types import Label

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
PAIR_ROLES = {
    "origin": "origin from source o",
    "destination": "destination to target dest sink d",
    "demand": "demand amount volume quantity trips",
    "commodity": "commodity product",
}
SUPPLY_ROLES = {role: (NODE_ROLES | PAIR_ROLES)[role] for role in ("commodity", "node", "supply")} | {
    "demand": "demand"
}
TRAFFIC_ROLES = {
    "free_time": "free_flow_time free_time fft fftt t0",
    "b": "b alpha",
    "power": "power beta",
    "length": "length distance",
    "toll": "toll",
    "vehicle": "vehicle class vehicle_class",
    "no_through": "no_through centroid",
}
LINK_ROLES = {
    "tail": ARC_ROLES["tail"] + " init_node a_node from_node_id",
    "head": ARC_ROLES["head"] + " term_node b_node to_node_id",
    "upper": "capacity cap",
} | {role: TRAFFIC_ROLES[role] for role in ("free_time", "b", "power", "length", "toll")}
TRIP_ROLES = {
    role: (PAIR_ROLES | TRAFFIC_ROLES)[role] for role in ("origin", "destination", "demand", "vehicle")
}
PLACE_ROLES = {role: (NODE_ROLES | TRAFFIC_ROLES)[role] for role in ("node", "x", "y", "no_through")}
ROLES = {
    "arcs": ARC_ROLES,
    "nodes": NODE_ROLES,
    "demands": PAIR_ROLES,
    "supplies": SUPPLY_ROLES,
    "priced": ARC_ROLES,
    "links": LINK_ROLES,
    "trips": TRIP_ROLES,
    "places": PLACE_ROLES,
}
NEEDED = {
    "arcs": ("tail", "head"),
    "nodes": ("node",),
    "demands": ("origin", "destination", "demand"),
    "supplies": ("commodity", "node"),
    "priced": ("tail", "head", "cost"),
    "links": ("tail", "head", "free_time", "upper"),
    "trips": ("origin", "destination", "demand"),
    "places": ("node",),
}
NAME_ROLES = ("tail", "head", "node", "origin", "destination")
TEXT_ROLES = (*NAME_ROLES, "commodity", "two_way", "x", "y", "vehicle", "no_through")
# A column with such a word in its name would change the answer if it meant what it says.
SUSPECT = re.compile(
    r"capac|limit|bound|suppl(?!ier)|demand|quadratic|amplitude|one_?way|two_?way|efficien"
    r"|(^|_)(cap|caps|ub|lb|upper|lower|low|high|gains?|loss|losses)(_|\d*$)|(^|_)(max|min)(imum|imal)?(_|\d*$|flow|cap)"
)


@functools.lru_cache(4096)
def plain(name: Label) -> str:
    """A column's name in lower case, without punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _same(name: Label, other: Label) -> bool:
    return str(name).strip().casefold() == str(other).strip().casefold()


@dataclass(frozen=True)
class Choices:
    """What the user said of the columns: their names by role, and those to leave alone."""

    columns: Mapping[str, Label] = field(default_factory=dict)
    ignore: Sequence[Label] = ()

    @classmethod
    def given(cls, columns: Mapping[str, Label] | None, ignore: Iterable[Label] | None) -> "Choices":
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map roles to names, as in {'cost': 'price'}")
        by_role = {}
        for key, name in (columns or {}).items():
            roles = [
                role
                for role, names in (ARC_ROLES | NODE_ROLES | {"commodity": "commodity"}).items()
                if plain(key) in names.split()
            ]
            roles += [plain(key)] if plain(key) in PAIR_ROLES | TRAFFIC_ROLES else []
            if not roles:
                known = ARC_ROLES | NODE_ROLES | PAIR_ROLES | TRAFFIC_ROLES
                raise InputError(f"unknown role {key!r} for a column; choose from {', '.join(known)}")
            by_role[roles[-1]] = name
        return cls(by_role, [ignore] if isinstance(ignore, str) else list(ignore or ()))

    def candidates(self, header: Sequence[Label], kind: str) -> dict[str, list[int]]:
        """The columns that could have each role."""
        roles = ROLES[kind]
        taken = [*self.ignore, *(name for role, name in self.columns.items() if role in roles)]
        names = [
            "" if any(_same(name, each) for each in taken) else plain(name).replace("_", "")
            for name in header
        ]
        found = {}
        for role, aliases in roles.items():
            if role in self.columns:
                places = [place for place, name in enumerate(header) if _same(name, self.columns[role])]
            else:
                words = aliases.replace("_", "").split()
                places = [place for word in words for place, name in enumerate(names) if name == word]
            if places:
                found[role] = places
        return found

    def fit(self, header: Sequence[Label], kind: str) -> int:
        """How many roles a row would fill as the header of such a table; 0 if it cannot be one."""
        found = self.candidates(header, kind)
        return len(found) if all(role in found for role in NEEDED[kind]) else 0

    def assign(self, header: Sequence[Label], kind: str) -> dict[str, int]:
        """The column for each role. Anything doubtful is refused."""
        found = self.candidates(header, kind)
        for role in (*NEEDED[kind], *(["cost"] if kind == "arcs" else []), *self.columns):
            if role not in found and role in ROLES[kind]:
                wanted = repr(self.columns[role]) if role in self.columns else f"for the {role}"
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
                and not (kind == "links" and "speed" in plain(name))
                and not any(_same(name, each) for each in self.ignore)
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
