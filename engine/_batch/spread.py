"""The means and quantiles of flows over many draws, in a form that adds up in any order and stays small."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._runtime.types import Array, Floats

DROPPED = np.uint32(12)  # of the bits of a float32. Twelve are kept, so whole flows up to 4,096 are exact


class Spread(NamedTuple):
    draws: int
    mean: Floats  # by arc
    squares: Floats  # the sum of the squared distances from the mean
    keys: Array  # each holds an arc and a rounded flow
    counts: Array

    @classmethod
    def of(cls, flows: Floats) -> "Spread":
        """From a row for each draw."""
        mean = flows.sum(axis=0) / max(len(flows), 1)
        bits = ((flows + 0.0).astype(np.float32).view(np.uint32) + np.uint32(1 << 11)) >> DROPPED
        keys, counts = np.unique(np.arange(flows.shape[1]) << 32 | bits, return_counts=True)
        return cls(len(flows), mean, ((flows - mean) ** 2).sum(axis=0), keys, counts)

    @classmethod
    def joined(cls, parts: "Sequence[Spread]") -> "Spread":
        draws = sum(each.draws for each in parts)
        mean = np.sum([each.draws * each.mean for each in parts], axis=0) / max(draws, 1)
        squares = np.sum([each.squares + each.draws * (each.mean - mean) ** 2 for each in parts], axis=0)
        keys, place = np.unique(np.concatenate([each.keys for each in parts]), return_inverse=True)
        counts = np.bincount(place, np.concatenate([each.counts for each in parts]), len(keys))
        return cls(draws, mean, squares, keys, counts.astype(np.int64))

    def quantile(self, share: float) -> Floats:
        """By arc, the least flow that at least this share of the draws do not pass."""
        if not self.draws:
            return np.full(len(self.mean), np.nan)
        flow = (self.keys.astype(np.uint32) << DROPPED).view(np.float32)
        order = np.lexsort((flow, self.keys >> 32))
        rank = self.draws * np.arange(len(self.mean)) + max(int(np.ceil(share * self.draws - 1e-9)), 1)
        return flow[order][np.searchsorted(np.cumsum(self.counts[order]), rank)].astype(float)
