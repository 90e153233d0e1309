"""Place names and numbers where they cover neither a node nor each other."""

import textwrap
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Array, Label

LETTER, LINE = 7.0, 13.0  # pixels: the width of a letter, on the generous side, and the height of a line
MOST_COVERED = 0.1  # of a name: with more of it on other text, it is left out
STOPS = 0.66, 0.5, 0.76, 0.38, 0.26, 0.84, 0.16, 0.9  # of the way along an arc


def short(label: Label) -> str:
    text = "".join(each for each in textwrap.shorten(str(label), 10_000) if each.isprintable())
    return text if len(text) <= 24 else text[:23] + "\u2026"


class Text(NamedTuple):
    words: str
    node: int
    offset: Array  # of its middle from that node, in pixels


class Lettering:
    def __init__(self, pixel: Array, radius: float, size: tuple[int, int]) -> None:
        self.pixel, self.radius, self.size, self.texts = pixel, radius, np.array(size), list[Text]()
        self.boxes = np.column_stack([pixel, np.full((len(pixel), 2), radius)])  # middles, and half the sides

    def _put(self, words: str, node: int, spots: Array, is_needed: bool) -> None:
        """At the first spot that is free. If none is, a needed text goes where it covers least, but never on a node."""
        half = np.array([LETTER * len(words), LINE]) / 2
        overlap = np.maximum(self.boxes[:, 2:] + half - np.abs(spots[:, None] - self.boxes[:, :2]), 0)
        area = overlap.prod(axis=2)
        is_barred = area[:, : len(self.pixel)].any(axis=1) | (
            (spots < half) | (spots + half > self.size)
        ).any(axis=1)
        covered = np.where(is_barred, np.inf, area.sum(axis=1))
        if covered.min() <= is_needed * MOST_COVERED * 4 * half.prod():
            spot = spots[np.argmin(covered)]
            self.boxes = np.vstack([self.boxes, [*spot, *half]])
            self.texts.append(Text(words, node, spot - self.pixel[node]))

    def beside(self, words: str, node: int, is_first: bool) -> None:
        """Outward at the edges of the picture, and above a node in the middle."""
        across, up = self.radius + 3 + LETTER * len(words) / 2, self.radius + 2 + LINE / 2
        sides = [
            (0, up),
            (0, -up),
            (across, 0),
            (-across, 0),
            (across, up),
            (-across, up),
            (across, -up),
            (-across, -up),
        ]
        x = self.pixel[:, 0]
        if x[node] in (x.min(), x.max()):
            sides.insert(0, (across if x[node] == x.max() and not is_first else -across, 0))
        self._put(words, node, self.pixel[node] + np.array(sides), True)

    def along(self, words: str, curve: tuple[Array, Array, Array], node: int) -> None:
        share, (start, control, end) = np.array(STOPS)[:, None], curve
        spots = (1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end
        self._put(words, node, spots, False)
