"""Put results beside the user's own columns."""

from typing import Any

import numpy as np
import pandas as pd

from ..._model.metadata import Columns, Extended, Repeated
from ..._model.network import Network
from ..._runtime.types import Array, DataFrame, Label
from ..tables.sheet import as_text, decoded


def known_columns(network: Network) -> dict[str, Array]:
    labels = pd.Series(np.fromiter(network.labels, object, network.n_nodes)).infer_objects().to_numpy()
    known: dict[str, Array] = {"tail": labels[network.tail], "head": labels[network.head], "node": labels}
    return known | {role: getattr(network, role) for role in ("cost", "lower", "upper", "gain")}


def _plain(cells: Any) -> Array:
    if isinstance(cells, Repeated):
        repeated: Array = np.append(_plain(cells.cells).astype(object), np.array([None]))[cells.rows]
        return repeated
    if isinstance(cells, Extended):  # a "2" that is added to a column of numbers is their 2
        old = _plain(cells.cells).astype(object)
        known = {as_text(each): each for each in old.tolist()} | {"": None}
        return np.append(old, np.array([known.get(each, each) for each in cells.more], object))
    return decoded(cells)


def result_frame(columns: Columns, known: dict[str, Array], results: dict[str, Array]) -> DataFrame:
    table: dict[Label, Any] = {}
    for name, cells in columns:
        while name in results or name in table:
            name = f"{name}_input"
        table[name] = pd.Series(known[cells] if isinstance(cells, str) else _plain(cells))
        if not isinstance(cells, str):
            table[name] = table[name].infer_objects()
    return pd.DataFrame(table | {name: pd.Series(values) for name, values in results.items()})
