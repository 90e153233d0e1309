"""A traffic problem's demand, given anew as matrices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Record
from .numbers import column
from .vehicles import by_class

if TYPE_CHECKING:
    from .traffic import Traffic


def trips_in_matrices(problem: "Traffic", given: Any) -> Record:
    """As keywords of `Traffic`. A class that a dict does not name keeps its trips."""
    has_classes = problem.vehicle is not None and len(problem.classes) > 1
    if isinstance(given, Mapping) != has_classes and (has_classes or len(problem.classes) > 1):
        raise InputError(
            "the demands name their classes, so give a dict of matrices by class"
            if has_classes
            else "the classes take shares of one demand, so give one matrix"
        )
    names = list(problem.classes)[: None if has_classes else 1]
    parts = []
    for name, matrix in zip(names, by_class("demand", given, names), strict=True):
        if matrix is None:
            is_own = np.array([each == name for each in problem.vehicle or ()], bool)
            parts.append((problem.origin[is_own], problem.destination[is_own], problem.demand[is_own]))
        else:
            parts.append(_trips(problem, matrix))
    origin, destination, demand = map(np.concatenate, zip(*parts, strict=True))
    vehicle = (
        [name for name, part in zip(names, parts, strict=True) for _ in part[0]] if has_classes else None
    )
    return {
        "origin": origin,
        "destination": destination,
        "demand": demand,
        "vehicle": vehicle,
        "zones": problem.zones,
    }


def _trips(problem: "Traffic", matrix: Any) -> tuple[Array, Array, Array]:
    rows = columns = problem.zones
    if hasattr(matrix, "columns"):
        names = problem.zone_labels or [problem.labels[node] for node in problem.zones]
        zones = dict(zip(map(str, names), problem.zones.tolist(), strict=True))
        if strays := [each for each in (*matrix.index, *matrix.columns) if str(each) not in zones]:
            raise InputError(f"the matrix of demand names {strays[0]!r}, which is no zone")
        rows, columns = (
            np.array([zones[str(name)] for name in side], int) for side in (matrix.index, matrix.columns)
        )
    if np.shape(matrix) != (len(rows), len(columns)):
        raise InputError(
            f"the matrix of demand has the shape {np.shape(matrix)}, but there are {len(rows)} zones"
        )
    amounts = column("demand", np.ravel(matrix))
    origin, destination = np.divmod(cells := np.flatnonzero(amounts), max(len(columns), 1))
    return rows[origin], columns[destination], amounts[cells]
