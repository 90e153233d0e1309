"""What a table of nodes says of centroids and zones."""

import math
import re
from collections import defaultdict

import numpy as np

from ...._model.reading import Reading
from ...._runtime.types import Array
from ...formats.roadway import Roadway
from ..sheet import Sheet
from ..values import node_positions
from .cells import ids, texts


def add_places(
    roadway: Roadway, places: Sheet, node: Array, has_zones: bool, closes_zones: bool, reading: Reading
) -> None:
    """`node` is each row's, or -1. With `closes_zones`, a node whose id is its zone's is a centroid."""
    places.find_decimal("xy")
    known = node >= 0
    if (position := node_positions(places)) is not None:
        roadway.position = np.full((len(roadway.labels), 2), math.nan)
        roadway.position[node[known]] = position[known]
    is_centroid = np.array([each.lower() == "centroid" for each in texts(places, "node_type")], bool)
    if "no_through" in places.roles:
        is_centroid |= places.flags("no_through", np.array(ids(places, "no_through"), object))
    roadway.is_closed[node[known & is_centroid]] = True
    roadway.centroids = np.union1d(roadway.centroids, node[known & is_centroid])
    if not (has_zones and any(zone := ids(places, "zone"))):
        return
    is_namesake = np.array(zone, object) == np.array(ids(places, "node"), object)
    rows = defaultdict(list)
    for row in np.flatnonzero(known).tolist():
        if zone[row]:
            rows[zone[row]].append(row)
    roadway.zones = {}
    for name, own in rows.items():
        chosen = [row for row in own if is_centroid[row]] or [row for row in own if is_namesake[row]] or own
        roadway.zones[name] = np.unique(node[chosen])
    if closes_zones and is_namesake[known].all():
        reading.notes.append(f"{places.title}: every node is a zone, so traffic may pass through them")
    elif closes_zones:
        roadway.is_closed[node[known & is_namesake & (np.array(zone, object) != "0")]] = True


def add_zones(roadway: Roadway, zones: Sheet) -> None:
    """From Path4GMNS's table, which lists the nodes of each zone."""
    numbers, roadway.zones = roadway.numbers(), roadway.zones or {}
    for row, (name, members) in enumerate(zip(ids(zones, "zone"), ids(zones, "members"), strict=True)):
        listed = [each for each in re.split(r"[;,\s]+", members) if each]
        if unknown := [each for each in listed if each not in numbers]:
            raise zones.error(f"there is no node {unknown[0]}", row)
        roadway.zones |= {name: np.unique([numbers[each] for each in listed])} if listed else {}
