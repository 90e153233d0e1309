"""A traffic problem's demand, given anew as matrices."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Floats, Record
from .vehicles import Vehicle, by_class


class WithTrips(Protocol):
    """What is read of a `Traffic`."""

    origin: Array
    destination: Array
    demand: Floats
    vehicle: Any
    classes: dict[Hashable, Vehicle]
    zones: Array
    zone_labels: Sequence[Hashable] | None

    @property
    def labels(self) -> Sequence[Hashable]: ...


def trips_in_matrices(problem: WithTrips, given: Any) -> Record:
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


def _trips(problem: WithTrips, matrix: Any) -> tuple[Array, Array, Array]:
    """An empty cell is no trips, as in a file."""
    rows = columns = problem.zones
    names = problem.zone_labels or [problem.labels[node] for node in problem.zones]
    sides = names, names
    if hasattr(matrix, "columns"):
        sides = matrix.index, matrix.columns
        zones = dict(zip(map(_as_name, names), problem.zones.tolist(), strict=True))
        rows, columns = (_zones_named(list(map(_as_name, side)), zones) for side in sides)
        matrix = matrix.to_numpy(object, na_value=np.nan) if matrix.isna().any(axis=None) else matrix
    try:
        amounts = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the matrix of demand must hold numbers: {error}") from None
    if amounts.shape != (len(rows), len(columns)):
        raise InputError(
            f"the matrix of demand has the shape {amounts.shape}, but there are {len(rows)} zones"
        )
    for row, place in np.argwhere((amounts < 0) | np.isinf(amounts))[:1]:
        raise InputError(
            f"the demand from {sides[0][row]} to {sides[1][place]} cannot be {amounts[row, place]}"
        )
    origin, destination = np.nonzero(amounts > 0)
    return rows[origin], columns[destination], amounts[origin, destination]


def _as_name(label: object) -> str:
    """7, 7.0 and "7" name one zone."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _zones_named(names: list[str], zones: dict[str, int]) -> Array:
    for name, count in Counter(names).items():
        if name not in zones:
            raise InputError(f"the matrix of demand names {name!r}, which is no zone")
        if count > 1:
            raise InputError(f"the matrix of demand names the zone {name!r} twice on one side")
    return np.array([zones[name] for name in names], int)
