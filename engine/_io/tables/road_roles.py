"""What the columns of a road model's tables are called: in plain words, in GMNS, and by AequilibraE."""

import re

# Each of these may have a column for either direction, such as capacity_ab and capacity_ba.
BY_DIRECTION = {
    "free_time": "free_flow_time free_time fft fftt t0",
    "travel_time": "travel_time",
    "speed": "free_speed free_flow_speed",
    "any_speed": "speed",
    "upper": "capacity cap",
    "lanes": "lanes num_lanes number_of_lanes",
    "b": "b bpr_b",
    "alpha": "alpha bpr_alpha",
    "power": "power beta bpr_beta bpr_power",
    "toll": "toll",
    "preload": "preload preloaded preloaded_volume background_volume",
}
# In the dialects of GMNS these come before the plain columns. A digit is the period.
DELAY_COLUMNS = {
    "vdf_time": "vdf_fftt vdf_fftt1",
    "vdf_capacity": "vdf_cap vdf_cap1",
    "vdf_b": "vdf_alpha vdf_alpha1",
    "vdf_power": "vdf_beta vdf_beta1",
    "vdf_toll": "vdf_toll vdf_toll1",
    "miles": "vdf_length_mi",
    "mph": "vdf_free_speed_mph",
    "load_factor": "vdf_plf",
}
LINK_TEXTS = {
    "link_id": "link_id",
    "two_way": "two_way twoway bidirectional undirected",
    "directed": "directed one_way",
    "direction": "direction",
    "uses": "allowed_uses allowed_us allowed_use",
    "modes": "modes",
    "link_type": "link_type",
    "facility_type": "facility_type facility_t",
    "function": "function delay_function vdf",
    "vdf_type": "vdf_type",
    "closed": "closed",
    "banned_turns": "restricted_turn_nodes",
    "geometry": "geometry wkt",
    "geometry_id": "geometry_id geometry_i",
}
LINK_COLUMNS = (
    BY_DIRECTION
    | {
        f"{role}_{way}": " ".join(f"{name}_{way} {way}_{name}" for name in names.split())
        for role, names in BY_DIRECTION.items()
        for way in ("ab", "ba")
    }
    | {"length": "length", "distance": "distance", "j": "j akcelik_j", "priority": "priority has_priority"}
    | DELAY_COLUMNS
    | LINK_TEXTS
)
LINK_ENDS = {"tail": "init_node a_node from_node_id", "head": "term_node b_node to_node_id"}
TIMING = " ".join(
    names for role, names in LINK_COLUMNS.items() if role == "mph" or "time" in role or "speed" in role
)
ZONE_ENDS = {
    "origin": "o_zone_id o_zone orig_taz o_taz origin_zone origin_zone_id origin_id from_zone from_zone_id orig",
    "destination": "d_zone_id d_zone dest_taz d_taz destination_zone destination_zone_id destination_id "
    "to_zone to_zone_id",
}
PLACE_COLUMNS = {
    "no_through": "no_through centroid is_centroid",
    "zone": "zone_id zone taz",
    "node_type": "node_type",
}
TURN_COLUMNS = {"penalty": "penalty turn_penalty delay", "uses": LINK_TEXTS["uses"]}
# A table's kind, the roles that it must have, and its other roles.
SIDE_TABLES = {
    "movements": ({"before": "ib_link_id", "after": "ob_link_id"}, {"via": "node_id"} | TURN_COLUMNS),
    "turns": (
        {
            "before": "from from_node from_node_id",
            "via": "via via_node via_node_id at at_node",
            "after": "to to_node to_node_id",
        },
        TURN_COLUMNS
        | {"banned": "banned ban prohibited", "modes": "modes", "restriction_id": "restriction_id"},
    ),
    "config": ({"length_unit": "long_length long_lengt"}, {"speed_unit": "speed", "crs": "crs"}),
    "shapes": ({role: LINK_TEXTS[role] for role in ("geometry_id", "geometry")}, {}),
    "groups": ({"group": "use_group", "uses": "uses"}, {}),
    "uses": ({"use": "use", "pce": "pce"}, {}),
    "modes": ({"use": "mode_type", "file": "demand_file"}, {"pce": "pce", "vot": "vot"}),
    "settings": (
        {"starts": "demand_period_starting_hours", "ends": "demand_period_ending_hours"},
        {"first_through": "first_through_node_id"},
    ),
    "lanes": ({"lane_id": "lane_id", "link_id": "link_id", "uses": LINK_TEXTS["uses"]}, {}),
    "zones": ({"zone": "zone_id", "members": "activity_nodes"}, {}),
}
ROAD_CHANGES = {role: LINK_COLUMNS[role] for role in ("upper", "lanes")} | {
    "free_time": " ".join(LINK_COLUMNS[role] for role in ("free_time", "travel_time", "vdf_time")),
    "toll": " ".join(LINK_COLUMNS[role] for role in ("toll", "vdf_toll")),
    "link_id": "link_id link",
    "closed": "closed close",
    "add_lanes": "add_lanes add_lane added_lanes extra_lanes",
    "demand_factor": "demand_factor",
    "length": "length distance",
    "two_way": LINK_TEXTS["two_way"],
    "via": SIDE_TABLES["turns"][0]["via"],
    "penalty": TURN_COLUMNS["penalty"],
}
COUNTS = {
    "link_id": ROAD_CHANGES["link_id"],
    "count": "count counts obs_volume observed observed_volume traffic_count",
    "screenline": "screenline screen_line cordon",
    "vehicle": "vehicle class vehicle_class",
    "time": "period hour time_day time_period",
    "way": "way direction dir",
    "two_way": LINK_TEXTS["two_way"],
    "directed": LINK_TEXTS["directed"],
}
ROAD_TEXTS = (
    *LINK_TEXTS,
    *PLACE_COLUMNS,
    "before",
    "via",
    "after",
    "penalty",
    "screenline",
    "way",
    "banned",
    "members",
    "use",
    "group",
    "file",
)
ROAD_KINDS = "links", "trips", "places", "omx", "tntp", "agents", *SIDE_TABLES
# Unused numbers that cannot change an assignment.
HARMLESS_ON_ROADS = re.compile(
    r"(?!.*(restrict|ban|turn|through))\w+_id|name|dir_flag|grade|row_width|version_number"  # names and shapes
    r"|(start|end)_[io]b_lane|lane_num|width|is_boundary|production|attraction"  # not needed here
    r"|persons_per_vehicle|occ"  # trips are counted in vehicles
    r"|(\w+_)?counts?|(obs|ref)_volume"  # observations
    r"|vdf_(phf|gamma|mu)1|number_of_\w+|\w+_output|log_file|dedicated_shortest_path"  # other programs' own methods
)
