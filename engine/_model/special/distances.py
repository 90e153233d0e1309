"""Costs that are distances between points, and that are never written out as a matrix."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numba
import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError, choose, whole_number
from ..._runtime.jit import is_compiled
from ..._runtime.types import Array, Floats
from .. import door
from ..network import MAX_SIZE
from ..numbers import as_array, frozen, is_whole

if TYPE_CHECKING:
    from ..problem import Problem

Function: TypeAlias = Callable[[Floats, Floats], float]
SQUARED, CITY_BLOCK, EUCLIDEAN, GREAT_CIRCLE, FUNCTION = range(5)
METRICS = {
    "sqeuclidean": SQUARED,
    "cityblock": CITY_BLOCK,
    "euclidean": EUCLIDEAN,
    "great-circle": GREAT_CIRCLE,
}
EARTH = 6371.0088  # its mean radius, in kilometres
LONGITUDES, LATITUDES = ("longitude", "lon", "lng", "long"), ("latitude", "lat")
LARGEST_COORDINATE = 1e100  # sums of their squares then stay finite
BLOCK = 2**18  # pairs that are worked out at a time


class Distances:
    """Stands for the matrix of costs between two sets of points, in `transportation` and `assignment`.

    Parameters
    ----------
    x, y : (n, d) and (m, d) arrays or DataFrames, with a row for each point; (n,) and (m,) for points on a line
        The columns of two DataFrames are matched by name, and their indexes name the points in results.
    metric : "sqeuclidean", "euclidean", "cityblock", "great-circle", or a function of two rows
        For "great-circle" a row is a longitude and a latitude in degrees, and distances are kilometres on the Earth.
        Numba must be able to compile a function. It forbids a pair by returning infinity.
    max_distance : a pair that costs more than this is forbidden. For "sqeuclidean" it is thus a square

    Attributes
    ----------
    shape : (n, m), as for the matrix
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        metric: str | Function = "sqeuclidean",
        *,
        max_distance: float | None = None,
    ) -> None:
        self._kind = FUNCTION if callable(metric) else choose("metric", metric, METRICS)
        self._axes: tuple[Any, Any] = _index_of(x), _index_of(y)
        x, y = _matched(x, y, self._kind == GREAT_CIRCLE)
        self._given = _points("x", x), _points("y", y)
        if self._given[0].shape[1] != self._given[1].shape[1]:
            widths = " and ".join(str(each.shape[1]) for each in self._given)
            raise InputError(f"x and y must have as many columns, but have {widths}; each row is a point")
        self._points = self._given  # as the metric takes them
        if self._kind == GREAT_CIRCLE:
            self._points = _on_sphere("x", self._given[0]), _on_sphere("y", self._given[1])
        if max_distance is not None and not (isinstance(max_distance, Real) and not math.isnan(max_distance)):
            raise InputError(f"max_distance must be a number, not {max_distance!r}")
        self._limit = math.inf if max_distance is None else float(max_distance)
        self._function = _compiled(metric, *self._points) if callable(metric) else None
        self._grids: tuple[tuple[int, ...], ...] | None = None
        self.shape = len(self._given[0]), len(self._given[1])

    @classmethod
    def on_grid(
        cls,
        shape: Sequence[int],
        other: Sequence[int] | None = None,
        metric: str | Function = "sqeuclidean",
        *,
        spacing: ArrayLike = 1,
        max_distance: float | None = None,
    ) -> "Distances":
        """Between the cells of two pictures, of this shape and of the `other`, which is the same by default.

        A cell lies at its indices times `spacing`, which is one number or one for each axis. The pictures
        themselves are then the supply and the demand, and results count their cells row by row.
        """
        shapes = _shape(shape), _shape(shape if other is None else other)
        steps = _points("spacing", np.ravel(as_array(spacing))).ravel()
        if len(steps) not in (1, len(shapes[0])) or len(shapes[0]) != len(shapes[1]) or (steps <= 0).any():
            raise InputError(
                "the pictures need as many axes, and one positive spacing for all axes or for each"
            )
        x, y = (np.indices(each).reshape(len(each), -1).T * steps for each in shapes)
        distances = cls(x, y, metric, max_distance=max_distance)
        distances._grids = shapes
        return distances

    def problem(self, supply: ArrayLike | None = None, demand: ArrayLike | None = None) -> "Problem":
        """What `transportation` would solve, for `solve`, `solve_many` and `read_solution`."""
        return door.PointTransport(self, supply, demand)

    def to_array(self) -> Floats:
        """The whole matrix, with infinity for a forbidden pair."""
        if math.prod(self.shape) > MAX_SIZE:
            raise InputError(
                f"a matrix can have at most {MAX_SIZE:,} entries, but its shape would be {self.shape}"
            )
        return np.concatenate([block for _, block in self._blocks()])

    def _blocks(self) -> Iterable[tuple[int, Floats]]:
        """The matrix, a few rows at a time, each with the number of its first row."""
        (x, y), rows = self._points, max(BLOCK // self.shape[1], 1)
        for start in range(0, len(x), rows):
            part = x[start : start + rows]
            if self._function is not None:
                block = function_block(self._function, part, y)
            else:
                block = _from_parts(self._kind, (a[:, None] - b for a, b in zip(part.T, y.T, strict=True)))
            yield start, np.where(block > self._limit, math.inf, block)

    def _between(self, rows: Array, columns: Array) -> Floats:
        """Some entries of the matrix."""
        cost = paired(self._kind, self._function, *self._points, rows, columns)
        return np.where(cost > self._limit, math.inf, cost)

    @functools.cached_property
    def _largest_whole(self) -> float:
        """A bound on the costs if they are all whole, and otherwise infinity."""
        if self._kind not in (SQUARED, CITY_BLOCK) or not all(map(is_whole, self._points)):
            return math.inf
        return float(_from_parts(self._kind, np.ptp(np.concatenate(self._points), axis=0)))

    def __repr__(self) -> str:
        return f"<Distances: {self.shape[0]:,} by {self.shape[1]:,} points>"


def paired(kind: int, function: Function | None, x: Floats, y: Floats, rows: Array, columns: Array) -> Floats:
    """The distance from each of these rows of x to the row of y that stands beside it."""
    if function is None:
        return _from_parts(kind, (a[rows] - b[columns] for a, b in zip(x.T, y.T, strict=True)))
    cost = np.empty(len(rows))
    _each_pair(function, x, y, rows.astype(np.int64), columns.astype(np.int64), cost)
    return _checked(cost)


def function_block(function: Function, x: Floats, y: Floats) -> Floats:
    block = np.empty((len(x), len(y)))
    _all_pairs(function, x, y, block)
    return _checked(block)


def _from_parts(kind: int, differences: Iterable[Floats]) -> Floats:
    """From the differences along each axis."""
    total: Any = sum(np.abs(each) if kind == CITY_BLOCK else each * each for each in differences)
    if kind == GREAT_CIRCLE:
        return np.asarray(2 * EARTH * np.arcsin(np.minimum(np.sqrt(total) / (2 * EARTH), 1)))
    return np.asarray(np.sqrt(total) if kind == EUCLIDEAN else total)


def _checked(cost: Floats) -> Floats:
    if not cost.min(initial=0) > -math.inf:
        raise InputError("the metric gave NaN or minus infinity for some pair; forbid a pair with infinity")
    return cost


# These two take a function, so Numba compiles them for each one and cannot keep them on disk.
@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _all_pairs(function: Function, x: Floats, y: Floats, block: Floats) -> None:
    for row in range(len(x)):
        point = x[row]
        for column in range(len(y)):
            block[row, column] = function(point, y[column])


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _each_pair(function: Function, x: Floats, y: Floats, rows: Array, columns: Array, cost: Floats) -> None:
    for pair in range(len(cost)):
        cost[pair] = function(x[rows[pair]], y[columns[pair]])


def _compiled(metric: Function, x: Floats, y: Floats) -> Function:
    try:
        function: Function = metric if is_compiled(metric) else numba.njit(metric)
        function_block(function, x[:1], y[:1])
    except (numba.core.errors.NumbaError, TypeError) as error:
        cause = " ".join(str(error).split("\n")[:2])
        raise InputError(
            f"Numba cannot compile the metric as a function from two rows to a number: {cause}"
        ) from None
    return function


def _index_of(points: Any) -> Any:
    return points.index if hasattr(points, "loc") else None


def _matched(x: Any, y: Any, is_globe: bool) -> tuple[Any, Any]:
    """Put the columns of DataFrames in one order."""
    if is_globe:
        return _longitude_first(x), _longitude_first(y)
    if not (hasattr(x, "columns") and hasattr(y, "columns")) or list(x.columns) == list(y.columns):
        return x, y
    if odd := set(x.columns) ^ set(y.columns):
        raise InputError(f"x and y do not have the same columns: only one has {min(odd, key=str)!r}")
    return x, y[list(x.columns)]


def _longitude_first(table: Any) -> Any:
    names = [str(each).strip().lower() for each in getattr(table, "columns", ())]
    is_turned = len(names) == 2 and (names[0] in LATITUDES or names[1] in LONGITUDES)
    return table[list(table.columns)[::-1]] if is_turned else table


def _points(name: str, values: Any) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    array = as_array(values)
    try:
        if array.dtype.kind not in "iubfO":
            raise TypeError(f"its values are of the type {array.dtype}")
        points = np.array(array[:, None] if array.ndim == 1 else array, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}") from None
    if points.ndim != 2 or not points.size or len(points) > MAX_SIZE // 64:
        raise InputError(
            f"{name} needs a row for each of 1 to {MAX_SIZE // 64:,} points, but its shape is {array.shape}"
        )
    if not (is_fit := np.abs(points) <= LARGEST_COORDINATE).all():
        row, axis = np.argwhere(~is_fit)[0]
        raise InputError(
            f"{name}[{row}, {axis}] is {points[row, axis]}, which is not allowed as a coordinate"
        )
    return frozen(points)


def _on_sphere(name: str, degrees: Floats) -> Floats:
    if degrees.shape[1] != 2:
        raise InputError(f"{name} needs two columns, longitude and latitude, but has {degrees.shape[1]}")
    if (is_off := (np.abs(degrees) > [360, 90]).any(axis=1)).any():
        row = int(np.argmax(is_off))
        raise InputError(
            f"{name}[{row}] is {degrees[row].tolist()}, which is no longitude and latitude in degrees"
        )
    east, north = np.radians(degrees).T
    return frozen(
        EARTH * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1)
    )


def _shape(shape: Any) -> tuple[int, ...]:
    if np.ndim(shape) != 1 or not len(shape):
        raise InputError("give the shape of a picture, such as picture.shape")
    lengths = tuple(whole_number("each length of a shape", each, 1) for each in shape)
    if math.prod(lengths) > MAX_SIZE // 64:
        raise InputError(f"a picture can have at most {MAX_SIZE // 64:,} cells, but its shape is {lengths}")
    return lengths
