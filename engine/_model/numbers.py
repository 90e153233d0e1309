"""Turn what users pass into checked, read-only arrays, without losing a digit."""

import math
import struct
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._runtime.errors import InputError
from .._runtime.memory import copied
from .._runtime.types import Array, Mask, Number

INT64_MAX = 2**63 - 1
SHORT, WORTH_A_CONSTANT = 2**12, 2**20  # entries
EXACT_IN_FLOAT = 2**53  # floats hold every whole number up to here


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def constant(value: Number, length: int) -> Array:
    """A read-only array of one number that takes no memory."""
    code = "d" if isinstance(value, float) else "q"
    return np.ndarray(length, np.float64 if code == "d" else np.int64, struct.pack(code, value), strides=0)


def filled(value: Number, length: int) -> Array:
    """For kernels, which must be compiled once more for a `constant`. Only a long one is worth that."""
    if length >= WORTH_A_CONSTANT:
        return constant(value, length)
    return frozen(np.full(length, value) if value else np.zeros(length, type(value)))


def extremes(array: Array) -> tuple[Number, Number]:
    """The least and the greatest entry, or zeros if there is none."""
    if not len(array):
        return 0, 0
    part = array[:1] if array.strides == (0,) else array
    return part.min().item(), part.max().item()


def typical(array: Array) -> float:
    """About the median, from a sample."""
    sample = np.sort(array[:: len(array) // 500 + 1])
    return float(sample[len(sample) // 2]) if len(sample) else 0.0


def column(name: str, values: Any, length: int | None = None, infinity: float | None = None) -> Array:
    """A read-only copy as int64 or float64. A single number stands for `length` of them.

    `infinity` is the one infinite value allowed. Where it stands beside integers too large for a
    float, the array holds Python numbers.
    """
    if (
        type(values) is np.ndarray
        and values.dtype == np.int64
        and values.ndim == 1
        and length in (None, len(values))
    ):
        return frozen(_copy(values))
    array = _convert(name, values)
    if array.ndim == 0 and length is not None:
        array = np.full(length, array[()], array.dtype) if array else np.zeros(length, array.dtype)
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but its shape is {array.shape}")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array)} entries where {length} are needed")
    if array.dtype.kind != "i":
        floats = array.astype(np.float64, copy=False)
        allowed = np.isfinite(floats)
        if not allowed.all():
            allowed |= floats == infinity
            if not allowed.all():
                place = int(np.argmin(allowed))
                raise InputError(f"{name}[{place}] is {array[place]}, which is not allowed there")
        if array.dtype == object and infinity is None:
            place = int(np.argmax(np.abs(floats)))
            raise InputError(f"{name}[{place}] is {array[place]}, which does not fit in 64 bits; use floats")
    return frozen(array)


def _copy(values: Array) -> Array:
    """Zeros that are never written take no memory, which matters where most nodes are isolated."""
    if len(values) < WORTH_A_CONSTANT or np.count_nonzero(values[:: len(values) // 500]) > 0:
        return copied(values, values.dtype)
    copy, places = np.zeros(len(values), values.dtype), np.flatnonzero(values)
    copy[places] = values[places]
    return copy


def as_array(values: Any) -> Array:
    """As `np.asarray`, also for tensors that need gradients, lie on another device, or are of bfloat16."""
    if type(values) is not np.ndarray and hasattr(values, "detach"):  # PyTorch's, and those like them
        values = values.detach().cpu()
        values = values.float() if values.is_floating_point() and values.element_size() < 4 else values
        values = values.numpy()
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"a {type(values).__name__} cannot be taken as an array of numbers: {error}"
        ) from None
    return array.astype(np.float32) if array.dtype.kind == "V" and "float" in array.dtype.name else array


def is_tensor(values: object) -> bool:
    return hasattr(values, "detach") or getattr(getattr(values, "dtype", None), "kind", "") == "V"


def _convert(name: str, values: Any) -> Array:
    if type(values).__module__.startswith("numpy.ma") and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.array(as_array(values) if is_tensor(values) else values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind in "ib" or array.size == 0 or (kind == "u" and array.max() <= INT64_MAX):
        return array.astype(np.int64, copy=False)
    if kind == "f":
        array = array.astype(np.float64, copy=False)
        # NumPy rounds the large integers of a list that also holds a float.
        if isinstance(values, list | tuple) and (np.abs(array[np.isfinite(array)]) >= EXACT_IN_FLOAT).any():
            return _from_objects(name, np.array(values, dtype=object))
        return array
    if kind in "uO":
        return _from_objects(name, array.astype(object))
    raise InputError(f"{name} must hold real numbers, not values like {array.flat[0].item()!r}")


def _from_objects(name: str, array: Array) -> Array:
    items: list[Number] = []
    for place, item in enumerate(array.flat):
        if not (isinstance(item, Real | Decimal)):
            raise InputError(f"{name}[{place}] is {item!r}, which is not a number")
        if isinstance(item, Integral) and abs(int(item)) > 1e308:
            raise InputError(f"{name}[{place}] is too large even for a float")
        items.append(int(item) if isinstance(item, Integral) else float(item))
    floats = np.array(items, np.float64).reshape(array.shape)
    if not is_whole(np.array([item for item in items if isinstance(item, float)])):
        return floats
    items = [int(item) if math.isfinite(item) else item for item in items]
    if all(abs(item) <= INT64_MAX for item in items):
        return np.array(items, np.int64).reshape(array.shape)
    return floats if is_whole(floats) else np.array(items, object).reshape(array.shape)


def is_whole(array: Array) -> bool:
    """Whether every finite entry is an integer, and known to the last digit."""
    if array.dtype.kind != "f":
        return True
    if array.size and math.isfinite(first := array.item(0)) and first % 1:
        return False
    return bool(((np.rint(array) == array) & (np.abs(array) < EXACT_IN_FLOAT) | np.isinf(array)).all())


def as_type(array: Array, exact: bool) -> Array:
    """The array as kernels take it: float64, or int64 with infinity at the end of its range."""
    if not exact:
        return frozen(array.astype(np.float64, copy=False))
    if array.dtype.kind == "i":
        return array
    if array.dtype == object:
        return frozen(np.clip(array, -INT64_MAX, INT64_MAX).astype(np.int64))
    whole = np.clip(array, -EXACT_IN_FLOAT, EXACT_IN_FLOAT).astype(np.int64)
    whole[array == np.inf] = INT64_MAX
    whole[array == -np.inf] = -INT64_MAX
    return frozen(whole)


def highest_node(name: str, values: Any) -> int:
    """-1 if there is none."""
    is_plain = isinstance(values, np.ndarray) and values.dtype.kind == "i"
    return int((values if is_plain else column(name, values)).max(initial=-1))


def node_column(name: str, values: Any, nodes: int, length: int | None = None) -> Array:
    """A read-only int32 copy of node indices, each in 0..nodes-1."""
    array = values
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "iu" and values.shape == (length,)):
        array = column(name, values, length)
        if not is_whole(array):
            place = int(np.argmax((np.rint(array) != array) | (np.abs(array) >= EXACT_IN_FLOAT)))
            raise InputError(f"{name}[{place}] is {array[place]}, which is not a node index")
    # On a short array `argmin` is the quicker, but it would copy a long one that is read-only.
    is_short = 0 < len(array) < SHORT
    lowest, highest = (array[array.argmin()], array[array.argmax()]) if is_short else extremes(array)
    if len(array) and (lowest < 0 or highest >= nodes):
        place = int(np.argmax((array < 0) | (array >= nodes)))
        raise InputError(f"{name}[{place}] is {array[place]}, but the {nodes} nodes are 0..{nodes - 1}")
    return frozen(copied(array, np.int32))


def python_numbers(array: Array, exact: bool) -> list[Number]:
    """The entries as Python numbers: ints and infinities if `exact`, and otherwise floats."""
    if not exact:
        return [float(value) for value in array.tolist()]
    return [value if math.isinf(value) else int(value) for value in array.tolist()]


def total(array: Array, exact: bool) -> Number:
    """A sum with no overflow and at most one rounding."""
    values = python_numbers(array[array != 0], exact)
    return sum(values) if exact else math.fsum(values)


def show(value: Number) -> str:
    """A number for a message."""
    return f"{value:,}" if isinstance(value, Integral) else f"{value:,.15g}"


def negated(bounds: Array) -> Array:
    """-2**63 has no negative in 64 bits. No flow comes near it, so its neighbour serves."""
    return -np.where(bounds == ~INT64_MAX, -INT64_MAX, bounds)


def concatenated(pieces: Iterable[Array]) -> Array:
    """Put arrays of numbers together, without rounding a large integer to a float."""
    pieces = list(pieces)
    if len({piece.dtype for piece in pieces}) > 1 and any(
        piece.dtype.kind in "iu" and np.abs(piece, dtype=float).max(initial=0) >= EXACT_IN_FLOAT
        for piece in pieces
    ):
        pieces = [piece.astype(object) for piece in pieces]
    if all(piece.dtype != object or not len(piece) for piece in pieces):
        pieces = [piece for piece in pieces if piece.dtype != object]
    return np.concatenate(pieces) if pieces else np.empty(0, np.int64)


def any_along(flags: Array, *axes: int) -> Mask:
    return np.asarray(flags.any(axis=axes))
