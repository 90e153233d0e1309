"""The arithmetic of the checks: exact for integers, and carefully summed for floats."""

import math
from typing import TypeVar

import numpy as np

from .._model.certificates import Certificate
from .._model.network import Network, view_of
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Floats, Number

C = TypeVar("C", bound=Certificate)
BLOCK = 2**18  # entries: a few megabytes of temporaries, which stay in the cache


def blocks(array: Array) -> list[slice]:
    """Checks take long arrays piece by piece, to need less memory than the solve did."""
    return [slice(start, start + BLOCK) for start in range(0, len(array), BLOCK)]


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise VerificationError(complaint)


def numbers(network: Network, values: Array | None, length: int, name: str) -> Array:
    """In the network's own arithmetic."""
    if not view_of(network).exact:
        return vector(values, length, name)
    array = np.asarray(values)
    require(array.shape == (length,), f"the {name} should have {length} entries")
    require(array.dtype.kind == "i" or np.isfinite(array.astype(float)).all(), f"the {name} is not finite")
    require(array.dtype.kind != "f" or (array == np.rint(array)).all(), f"the {name} is not whole")
    return exactly(array)


def exactly(array: Array) -> Array:
    """Whole numbers in a type in which sums of them cannot overflow or round."""
    if (
        array.dtype != object
        and sum(np.abs(array[part], dtype=float).sum() for part in blocks(array)) < 2**61
    ):
        return array.astype(np.int64, copy=False)
    return np.array([value if math.isinf(value) else int(value) for value in array.tolist()], object)


def dot(left: Array, right: Array, exact: bool) -> Number:
    used = np.flatnonzero((left != 0) & (right != 0))
    if not exact:
        return math.fsum((left[used].astype(float) * right[used].astype(float)).tolist())
    pairs = zip(exactly(left[used]).tolist(), exactly(right[used]).tolist(), strict=True)
    product: Number = sum(a * b for a, b in pairs)
    return product


def add_up(array: Array, exact: bool) -> Number:
    return dot(array, np.ones(len(array), np.int64), exact)


def net_outflow(network: Network, flow: Array) -> Array:
    used = np.flatnonzero(flow)
    outflow = np.zeros(network.n_nodes, flow.dtype)
    np.add.at(outflow, network.tail[used], flow[used])
    delivered = flow[used] if view_of(network).gain is None else flow[used] * network.gain[used]
    np.subtract.at(outflow, network.head[used], delivered)
    return outflow


def vector(values: Array | None, length: int, name: str) -> Floats:
    array = np.ascontiguousarray(np.nan if values is None else values, float)
    require(
        array.shape == (length,) and np.isfinite(array).all(),
        f"the {name} should have {length} finite entries",
    )
    return array


def indices(values: Array, count: int, what: str) -> Array:
    array = np.asarray(values)
    is_sound = array.ndim == 1 and (
        not len(array) or (array.dtype.kind in "iu" and array.min() >= 0 and array.max() < count)
    )
    require(is_sound, f"the certificate names {what} that does not exist")
    return array.astype(np.int64)


def certificate_of(proof: Certificate | None, kind: type[C], what: str) -> C:
    if not isinstance(proof, kind):
        raise VerificationError(f"this answer needs a {what}")
    return proof
