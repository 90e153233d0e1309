"""The traffic problem under one scenario of a table."""

from .._model.labels import listing
from .._model.road_edits import edited_roads
from .._model.traffic import Traffic
from .._runtime.errors import InputError, choose
from .._runtime.types import DataFrame, FilePath, Label
from .tables.read import sheets_of_changes
from .tables.roads.changes import read_road_scenarios


def road_scenario(base: Traffic, changes: "DataFrame | FilePath", name: Label) -> Traffic:
    found = read_road_scenarios(base, sheets_of_changes(changes, "road changes", base))
    if name is None:
        if len(found) != 1:
            raise InputError(
                f"the table has {len(found)} scenarios, so name one: {listing(list(map(repr, found)))}"
            )
        (name,) = found
    return edited_roads(base, choose("scenario", str(name), {str(key): each for key, each in found.items()}))
