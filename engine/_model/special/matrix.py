"""A matrix of costs as arcs from its rows to its columns."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label
from ..network import MAX_SIZE
from ..numbers import as_array, is_tensor

Matrix: TypeAlias = Any  # nested lists, an array, a masked array, a sparse matrix or a DataFrame


class Pairs(NamedTuple):
    """The allowed pairs."""

    shape: tuple[int, int]
    row: Array
    column: Array
    cost: Array  # unchecked and not copied, until the network has taken it
    labels: Iterable[Label] | None  # of the rows, and then of the columns
    is_sparse: bool = False
    axes: tuple[Matrix, Matrix] | None = None  # a DataFrame's index and columns


def is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "tocoo")


def pairs_of(matrix: Matrix, words: tuple[str, str], forbidden: float = math.inf) -> Pairs:
    """A sparse matrix allows the pairs that it stores; a dense one, those not `forbidden` or masked."""
    matrix = as_array(matrix) if is_tensor(matrix) else matrix
    if is_sparse(matrix):
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        shape, cost = entries.shape, entries.data
    else:
        try:
            dense = np.ma.getdata(
                matrix if isinstance(matrix, np.ndarray) else np.array(matrix, _type_for(matrix))
            )
        except ValueError as error:
            raise InputError(f"cost is not a matrix: {error}") from None
        shape, cost = dense.shape, np.asarray(dense).ravel()
    if len(shape) != 2 or len(cost) > MAX_SIZE:
        raise InputError(f"cost must be a matrix of at most {MAX_SIZE:,} entries, but its shape is {shape}")
    if is_sparse(matrix):
        rows, columns = entries.row, entries.col
    else:
        rows, columns = np.indices(shape, np.int32).reshape(2, -1)
    allowed = cost != forbidden
    if isinstance(matrix, np.ma.MaskedArray):
        allowed &= ~np.ma.getmaskarray(matrix).ravel()
    if not allowed.all():
        rows, columns, cost = rows[allowed], columns[allowed], cost[allowed]
    if cost.dtype.kind in "fO" and (wrong := (cost != cost) | (cost == -forbidden)).any():
        at = np.argmax(wrong)
        raise InputError(f"cost[{rows[at]}, {columns[at]}] is {cost[at]}; forbid a pair with {forbidden}")
    axes = (matrix.index, matrix.columns) if hasattr(matrix, "columns") else None
    return Pairs(shape, rows, columns, cost, labels_for(axes, shape, words), is_sparse(matrix), axes)


def labels_for(
    axes: tuple[Matrix, Matrix] | None, shape: tuple[int, int], words: tuple[str, str]
) -> list[Label]:
    """The axes' own names if no two are alike, and otherwise such as "source 3"."""
    labels = [name for axis in axes or () for name in axis]
    if axes and len(set(labels)) == len(labels):
        return labels
    names = axes if axes and all(axis.is_unique for axis in axes) else map(range, shape)
    return [f"{word} {name}" for word, axis in zip(words, names, strict=True) for name in axis]


def _type_for(matrix: Matrix) -> type | None:
    """Lists keep their Python numbers, as NumPy would round a large integer that stands beside infinity."""
    is_large = isinstance(matrix, list | tuple) and (sizes := np.abs(np.array(matrix, float))).size
    return object if is_large and (sizes[np.isfinite(sizes)] >= 2**53).any() else None


def as_matrix(pairs: Pairs, values: Array) -> Matrix:
    """Values for the pairs, in the form that the costs came in."""
    if pairs.is_sparse:
        from scipy.sparse import csr_array

        used = values != 0
        return csr_array((values[used], (pairs.row[used], pairs.column[used])), pairs.shape)
    dense = np.zeros(pairs.shape, values.dtype)
    dense[pairs.row, pairs.column] = values
    if pairs.axes is None:
        return dense
    import pandas as pd

    return pd.DataFrame(dense, *pairs.axes)
