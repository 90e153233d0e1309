"""What the times of a study show, and what they do not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from spanflow._runtime.types import Floats

PENALTY = 10  # see `charged`
ENOUGH_INSTANCES = 10  # with fewer, each repeat is a pair of its own
LEVEL, RESAMPLES = 0.01, 4000


class Comparison(NamedTuple):
    """One variant's time over another's."""

    ratio: float  # the geometric mean
    low: float  # its 95% interval
    high: float
    chance: float  # the p-value
    wins: int  # the instances on which the other is faster
    is_typical: bool  # the median points the same way as the mean, so that no few instances decide it

    def differs(self, tests: int = 1) -> bool:
        """Whether the interval and the test agree on that, allowing for so many tests."""
        return self.is_typical and self.chance * tests < LEVEL and not self.low <= 1 <= self.high

    def __str__(self) -> str:
        return f"{self.ratio:.2f}" + f" ({self.low:.2f}-{self.high:.2f})" * (self.low < self.high)


def charged(seconds: Floats, has_failed: Floats) -> Floats:
    """By instance, repeat and variant. A failed run counts as `PENALTY` times the longest that any run there took."""
    longest = np.nanmax(np.nan_to_num(seconds), axis=(1, 2), keepdims=True)
    return np.where(has_failed, PENALTY * longest, seconds)


def typical(seconds: Floats) -> Floats:
    """By instance: the logarithm of the median over the repeats."""
    medians: Floats = np.nanmedian(np.log(seconds), axis=1)
    return medians


def compare(own: Floats, other: Floats) -> Comparison:
    """From two arrays by instance and repeat: a bootstrap interval, and Wilcoxon's signed-rank test."""
    by_instance = typical(own) - typical(other)
    pairs = by_instance if len(own) >= ENOUGH_INSTANCES else np.log(own / other).ravel()
    pairs = pairs[~np.isnan(pairs)]
    centred = pairs - pairs.mean() + by_instance.mean()  # so that the interval is about the figure that ranks
    means = np.random.default_rng(0).choice(centred, (RESAMPLES, len(pairs))).mean(axis=1)
    low, high = np.exp(np.quantile(means, [0.025, 0.975])).tolist()
    is_typical = bool(np.sign(by_instance.mean()) == np.sign(np.median(pairs)))
    chance = float(stats.wilcoxon(pairs[pairs != 0]).pvalue) if pairs.any() else 1.0
    return Comparison(
        math.exp(by_instance.mean()), low, high, chance, int((by_instance > 0).sum()), is_typical
    )


def growth(arcs: Floats, seconds: Floats) -> str:
    """The exponent of a fitted power of the arcs, with its 95% interval; or nothing, if the sizes are too alike."""
    if len(set(arcs)) < 3 or arcs.max() < 4 * arcs.min():
        return "-"
    fit = stats.linregress(np.log(np.maximum(arcs, 1)), np.log(seconds))
    reach = stats.t.ppf(0.975, len(arcs) - 2) * fit.stderr
    return f"{fit.slope:.2f} ({fit.slope - reach:.2f} to {fit.slope + reach:.2f})"
