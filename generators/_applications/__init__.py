"""Minimum-cost flow problems in the shapes that applications give them. All numbers are whole."""

import numbers

from spanflow import InputError, Network
from spanflow._runtime.errors import choose

from .._gains import _random
from .pictures import earth_moving, picture_transport, tracking, unwrap_grid, unwrap_points
from .placements import balanced_clusters, cell_rows, matched_study, payment, task_placement
from .schedules import fleet, storage_year, supply_chain, vehicle_blocks

SHAPES = {
    shape.__name__.replace("_", "-"): shape
    for shape in (
        balanced_clusters, cell_rows, earth_moving, fleet, matched_study, payment, picture_transport, storage_year,
        supply_chain, task_placement, tracking, unwrap_grid, unwrap_points, vehicle_blocks,
    )
}  # fmt: skip
SMALLEST, LARGEST = 0.01, 40  # past the largest, the densest shape has too many arcs


def application_names() -> list[str]:
    """The names that `application` takes."""
    return list(SHAPES)


def application(name: str, size: float = 1, *, seed: int = 0) -> Network:
    """A problem in the shape of an application. The arcs, some 0.3 to 5 million at size 1, grow with `size`."""
    shape = choose("application", str(name).replace("_", "-"), SHAPES)
    if not (isinstance(size, numbers.Real) and SMALLEST <= size <= LARGEST):
        raise InputError(f"size must be a number from {SMALLEST} to {LARGEST}, not {size!r}")
    return shape(size, _random(seed))
