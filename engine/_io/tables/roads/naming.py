"""The links that the rows of a table name."""

import numpy as np

from ...._model.network import metadata_of
from ...._model.traffic import Traffic
from ...._runtime.types import Array
from ..changes import Finder
from ..sheet import Sheet
from .cells import grouped, ids


def named_links(problem: Traffic, sheet: Sheet, rows: Array) -> dict[int, list[int]]:
    """By row. An id names both directions of a road, and its two ends name one."""
    if not len(rows):
        return {}
    names, tails = ids(sheet, "link_id"), ids(sheet, "tail")
    known = metadata_of(problem.network).roadside.link_id
    named = grouped(() if known is None else known.tolist())
    others = [row for row in rows.tolist() if not names[row] or (tails[row] and names[row] not in named)]
    arcs = Finder(problem.network, sheet).arcs(np.array(others)).tolist() if others else []
    links = {row: [arc] for row, arc in zip(others, arcs, strict=True)}
    heads, labels = ids(sheet, "head"), problem.labels
    for row in (row for row in rows.tolist() if row not in links):
        if names[row] not in named:
            hint = "a link can also be named by from and to, or by its number in arc"
            raise sheet.error(f"no link has the id {names[row]}; {hint}", row)
        ends = {
            link: (str(labels[problem.tail[link]]), str(labels[problem.head[link]]))
            for link in named[names[row]]
        }
        links[row] = [link for link, own in ends.items() if not tails[row] or own == (tails[row], heads[row])]
        if not links[row]:
            raise sheet.error(f"the link {names[row]} does not run from {tails[row]} to {heads[row]}", row)
    return {row: links[row] for row in rows.tolist()}
