"""The roles that a column can have, with their usual names. Base tables, periods, scenarios and roads share them."""

import functools
import math
import re
from typing import NamedTuple

from ..._runtime.types import Label
from . import road_roles as roads

AMOUNT, PRICE, SHARE, TIME = "amount", "price", "share", "time"  # what a role's unit measures


class Role(NamedTuple):
    names: str
    others: str = ""  # these count only where no column has one of the `names`
    measures: str | None = None  # None for names and flags
    empty: float | None = None  # what an empty cell means: None refuses it, and NaN leaves it open
    infinity: float | None = None  # the one infinite value that makes sense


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
# A heading that starts with one of these words, such as "From plant", names that end of a lane.
END_WORDS = {"tail": ("from", "origin", "source"), "head": ("to", "destination", "dest")}

OF_ARCS = {
    "tail": Role(
        "tail from source origin src from_node source_node tail_node node_from from_id start_node", "shipfrom start"
    ),
    "head": Role(
        "head to target destination dest dst to_node target_node head_node node_to to_id end_node", "shipto end"
    ),
    "cost": Role(
        "cost weight costs unit_cost cost_per_unit",
        "rate freight freight_rate freight_cost transport_cost shipping_cost lane_cost rate_per_unit unit_rate tariff",
        PRICE,
    ),
    "upper": Role(
        "upper capacity cap upper_bound max_flow ub",
        "high max maximum max_volume lane_capacity max_capacity",
        AMOUNT, math.inf, math.inf,
    ),
    "lower": Role("lower lower_bound min_flow lb", "low min minimum min_volume", AMOUNT, 0, -math.inf),
    "gain": Role("gain multiplier", "yield", SHARE, 1),
    "loss": Role("", "loss losses loss_rate", SHARE, 0),  # the share that does not arrive
    "quadratic": Role("quadratic quadratic_cost", "", "", 0),
    "two_way": Role("two_way twoway bidirectional undirected"),
}  # fmt: skip
OF_NODES = {
    "node": Role("node node_id node_name id name label", " ".join(PLACE_WORDS) + " unnamed0"),  # best first
    "supply": Role("supply net_supply", "", AMOUNT, 0),
    "demand": Role("demand", "", AMOUNT, 0),
    "min_supply": Role("min_supply supply_min", "", AMOUNT, math.nan, -math.inf),
    "max_supply": Role("max_supply supply_max", "available availability", AMOUNT, math.nan, math.inf),
    "through": Role("through throughput max_throughput node_capacity", "", AMOUNT, math.nan, math.inf),
    # The most that a source gives, or that may pass another node.
    "site_capacity": Role(
        "", "capacity cap max_capacity production_capacity handling_capacity plant_capacity warehouse_capacity",
        AMOUNT, math.nan, math.inf,
    ),
    "node_cost": Role(
        "",
        "cost node_cost unit_cost cost_per_unit variable_cost production_cost handling_cost processing_cost "
        "manufacturing_cost purchase_cost handling",
        PRICE, math.nan,
    ),
    "x": Role("x lon lng longitude"),
    "y": Role("y lat latitude"),
}  # fmt: skip
# These have a meaning only in a plan over time.
OF_STOCK = {
    "stock_cost": Role("stock_cost holding_cost storage_cost inventory_cost carrying_cost", "", PRICE, math.nan),
    "stock_limit": Role(
        "stock_limit max_stock storage storage_capacity storage_limit stock_capacity max_inventory",
        "", AMOUNT, math.nan, math.inf,
    ),
    "stock_loss": Role("stock_loss storage_loss spoilage shrinkage", "", SHARE, math.nan),
    "stock_opening": Role(
        "opening_stock opening initial_stock initial_inventory opening_inventory", "", AMOUNT, math.nan
    ),
    "stock_closing": Role(
        "closing_stock closing final_stock ending_stock ending_inventory closing_inventory", "", AMOUNT, math.nan
    ),
}  # fmt: skip
LEAD_TIME = {"lead_time": Role("lead_time transit_time delay periods_in_transit", "", TIME, 0)}
# These make a `Plan` of the tables.
OF_SALES = {
    "max_demand": Role("max_demand demand_max max_sales", "", AMOUNT, math.nan, math.inf),
    "price": Role("price selling_price sales_price unit_price revenue_per_unit", "", PRICE, math.nan),
    "shortage_cost": Role("shortage_cost shortage_penalty unmet_cost lost_sales_cost", "", PRICE, math.nan, math.inf),
    "backlog_cost": Role("backlog_cost backlog_penalty backorder_cost", "", PRICE, math.nan, math.inf),
}  # fmt: skip
# These make a `Design` of the tables.
OF_DESIGN = {
    "fixed_cost": Role("fixed_cost fixed_costs fixed_charge setup_cost opening_cost", "", "money", math.nan),
    "min_if_used": Role("min_if_used minimum_if_used min_if_open min_run", "", AMOUNT, math.nan),
    "batch_size": Role("batch_size lot_size", "", AMOUNT, math.nan),
    "single_source": Role("single_source single_sourcing single_sourced"),
}
WITH_DESIGN = {
    "stays_open": Role("stays_open stay_open"),
    "force": Role("force forced"),
}  # these count only beside those
DECISIONS = OF_DESIGN | WITH_DESIGN
VOLUME = {"volume": Role("volume unit_volume", "", "volume", math.nan)}
COUNTED = "counted by a limit: "  # the start of the role of such a column
ROLES = OF_ARCS | OF_NODES | OF_STOCK | LEAD_TIME | OF_SALES | DECISIONS | VOLUME
SUPPLY_ROLES = "supply", "demand", "min_supply", "max_supply"
AMOUNT_ROLES = *SUPPLY_ROLES, "through", "site_capacity", "node_cost", *OF_STOCK, *OF_SALES, *DECISIONS
NAME_ROLES = "tail", "head", "node", "origin", "destination"
KEY_ROLES = "commodity", "product", "input", "limit", "column", "per", "scenario", "period", "vehicle"
TEXT_ROLES = *NAME_ROLES, *KEY_ROLES, "two_way", "single_source", *WITH_DESIGN, "x", "y", *roads.ROAD_TEXTS
PERIOD_WORDS = "period month week quarter year day date"


def names_of(roles: dict[str, Role]) -> dict[str, str]:
    return {name: role.names for name, role in roles.items()}


PAIRS = {
    "origin": "origin from source o",
    "destination": "destination to target dest sink d",
    "demand": "demand amount volume quantity trips",
    "commodity": "commodity product",
}
# In a table of changes, a cost or a capacity is the node's if the row names no arc.
CHANGES = {
    name: f"{role.names} {role.others}"
    for name, role in (OF_ARCS | OF_NODES).items()
    if name not in ("x", "y", "site_capacity")
} | {
    "arc": "arc",
    "node": " ".join(
        [ROLES["node"].names, *(word for word in PLACE_WORDS if not re.match("source|origin|dest", word))]
    ),
    "upper": " ".join([*ROLES["upper"][:2], ROLES["site_capacity"].others]),
    "node_cost": " ".join(
        each for each in ROLES["node_cost"].others.split() if each not in ROLES["cost"].names.split()
    ),
}
PRODUCT = "product commodity sku item product_name product_id"
BY_BOTH = {"product": PRODUCT, "period": PERIOD_WORDS}
ROAD_ENDS = {role: f"{ROLES[role].names} {names}" for role, names in roads.LINK_ENDS.items()}


class Kind(NamedTuple):
    """A kind of table."""

    needs: tuple[str, ...]
    names: dict[str, str]  # by role


KINDS = {
    "arcs": Kind(("tail", "head"), names_of(OF_ARCS)),
    "priced": Kind(("tail", "head", "cost"), names_of(OF_ARCS)),
    "nodes": Kind(("node",), names_of(OF_NODES)),
    "changes": Kind(("scenario",), {"scenario": "scenario"} | CHANGES),
    "periods": Kind(
        ("period",),
        {"period": PERIOD_WORDS} | CHANGES | names_of(LEAD_TIME)
        | {role: ROLES[role].names for role in ("stock_cost", "stock_limit", "stock_loss")},
    ),
    "demands": Kind(("origin", "destination", "demand"), PAIRS),
    "supplies": Kind(
        ("commodity", "node"),
        {"commodity": PAIRS["commodity"]} | {role: ROLES[role].names for role in ("node", "supply", "demand")},
    ),
    "products": Kind(
        ("product",),
        BY_BOTH | {"product": f"{PRODUCT} name"} | names_of(VOLUME)
        | {role: ROLES[role].names for role in ("price", "shortage_cost", "backlog_cost", "stock_cost", "stock_loss")},
    ),
    "recipes": Kind(
        ("product", "input", "amount"),
        {"product": f"{PRODUCT} output", "input": "input ingredient component material",
         "amount": "amount quantity qty", "node": CHANGES["node"]},
    ),
    "limits": Kind(
        ("limit", "column"),
        {"limit": "limit name", "column": "column", "upper": "max maximum", "lower": "min minimum", "per": "per"}
        | BY_BOTH,
    ),
    "links": Kind(("tail", "head"), ROAD_ENDS | roads.LINK_COLUMNS),
    "timed": Kind(("tail", "head", "timing"), ROAD_ENDS | {"timing": roads.TIMING}),
    "congested": Kind(
        ("tail", "head", "free_time", "upper"),
        ROAD_ENDS | {role: roads.LINK_COLUMNS[role] for role in ("free_time", "upper")},
    ),
    "trips": Kind(
        ("origin", "destination"),
        {
            role: f"{PAIRS[role]} {names} {ends}"
            for (role, names), ends in zip(roads.ZONE_ENDS.items(), roads.LINK_ENDS.values(), strict=True)
        }
        | {"demand": PAIRS["demand"], "total": "total flow", "vehicle": "vehicle class vehicle_class"},
    ),
    "places": Kind(
        ("node",),
        {"node": ROLES["node"].names} | {axis: f"{ROLES[axis].names} {axis}_coord" for axis in "xy"}
        | roads.PLACE_COLUMNS,
    ),
    "road changes": Kind(
        ("scenario",),
        {"scenario": "scenario", "arc": "arc"}
        | {role: re.sub(r"\b(origin|destination)\b", "", names) for role, names in ROAD_ENDS.items()}
        | {role: f"{role} {names}" for role, names in roads.ZONE_ENDS.items()}
        | roads.ROAD_CHANGES,
    ),
    "counts": Kind((), {"arc": "arc"} | ROAD_ENDS | roads.COUNTS),
} | {kind: Kind(tuple(needed), needed | others) for kind, (needed, others) in roads.SIDE_TABLES.items()}  # fmt: skip
OVER_TIME = {"nodes": names_of(OF_STOCK), "arcs": names_of(LEAD_TIME), "priced": names_of(LEAD_TIME)}
ON_LANES = {role: each for role, each in DECISIONS.items() if role != "single_source"}
IN_PLANS = {
    "arcs": BY_BOTH | names_of(LEAD_TIME | ON_LANES),
    "nodes": BY_BOTH | names_of(OF_STOCK | OF_SALES | DECISIONS),
    "periods": BY_BOTH | names_of(OF_SALES | DECISIONS),
    "changes": BY_BOTH | names_of(OF_STOCK | OF_SALES | LEAD_TIME) | {"limit": "limit"},
}


@functools.lru_cache(4096)
def plain(name: Label) -> str:
    """A column's name in lower case, without punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def singular(word: str) -> str:
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")


def rank_of(name: Label) -> int | None:
    """The place in a supply chain that a column or a sheet is named after."""
    return PLACE_WORDS.get(plain(name).replace("_", ""))


def role_in_title(title: str, names: dict[str, str]) -> str | None:
    """As in "Demand", "Monthly demands" or "Holding cost by week". The longest name that it holds decides."""
    words = "_" + "_".join(map(singular, plain(title).split("_"))) + "_"
    found = [
        (len(name), role)
        for role, own in names.items()
        for name in own.split()
        if f"_{'_'.join(map(singular, name.split('_')))}_" in words
    ]
    return max(found)[1] if found else None
