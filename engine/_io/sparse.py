"""Networks from and to SciPy's sparse matrices, in which entry (i, j) is the arc from node i to node j."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._model.network import Between, Network
from .._runtime.errors import InputError
from .._runtime.types import Array, Sparse


def from_sparse(cost: Sparse, supply: ArrayLike | Between, **others: Any) -> Network:
    if not sparse.issparse(cost) or cost.ndim != 2 or cost.shape[0] != cost.shape[1]:
        raise InputError("cost must be a square sparse matrix")
    arcs = sparse.coo_array(cost, copy=True)
    arcs.sum_duplicates()
    keys = arcs.row.astype(np.int64) * cost.shape[0] + arcs.col
    for name, default in ("upper", np.inf), ("lower", 0), ("gain", 1):
        if sparse.issparse(others.get(name)):
            given = sparse.coo_array(others[name], copy=True)
            given.sum_duplicates()
            own = given.row.astype(np.int64) * cost.shape[0] + given.col
            if given.shape != cost.shape or not np.isin(own, keys).all():
                raise InputError(f"{name} has an entry where cost has none; store a cost of zero explicitly")
            others[name] = given.data if len(own) == len(keys) else np.full(len(keys), default, object)
            others[name][np.searchsorted(keys, own)] = given.data
    network = Network(arcs.row, arcs.col, arcs.data, supply, **others)
    if network.n_nodes != cost.shape[0]:
        raise InputError(f"supply has {network.n_nodes} entries where {cost.shape[0]} are needed")
    return network


def to_sparse(network: Network, values: Array, may_add: bool) -> Sparse:
    matrix = sparse.csr_array((values, (network.tail, network.head)), (network.n_nodes, network.n_nodes))
    if matrix.nnz < network.n_arcs and not may_add:
        raise InputError("a matrix cannot hold parallel arcs")
    return matrix
