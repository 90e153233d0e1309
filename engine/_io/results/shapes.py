"""The course of each road, for maps and GIS files."""

import re

import numpy as np

from ..._model.network import metadata_of
from ..._model.traffic import Traffic
from ..._runtime.types import Floats

POINT = re.compile(r"(?:^|[(,])\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s+([-+]?[\d.]+(?:[eE][-+]?\d+)?)")


def courses(problem: Traffic) -> list[Floats]:
    """Each link's points in the direction of travel: those of its shape, or else its two ends, which may be NaN."""
    metadata = metadata_of(problem.network)
    position = np.full((problem.n_nodes, 2), np.nan) if metadata.position is None else metadata.position
    shapes, is_reverse = metadata.roadside.shape, metadata.roadside.is_reverse
    lines = list(np.stack([position[problem.tail], position[problem.head]], axis=1))
    for link, shape in enumerate(() if shapes is None else shapes):
        try:
            points, ends = np.array(POINT.findall(shape), float), lines[link]
        except ValueError:
            continue
        if len(points) < 2:
            continue
        if np.isnan(ends).any():
            is_backward = is_reverse is not None and is_reverse[link]
        else:
            is_backward = np.abs(points[[-1, 0]] - ends).sum() < np.abs(points[[0, -1]] - ends).sum()
        lines[link] = points[::-1] if is_backward else points
    return lines
