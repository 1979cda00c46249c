"""How sure a difference is."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

_RESAMPLES = 2000
_FEWEST_PROBLEMS = 3


class Estimate(NamedTuple):
    """A geometric mean with its 95% interval, which is NaN for fewer than three samples."""

    ratio: float
    low: float
    high: float
    samples: int

    def is_tie(self, noise: float = 0.0) -> bool:
        """Whether the ratio is within `noise` of 1, or its interval, if it has one, holds 1."""
        beyond_noise = abs(math.log(self.ratio)) > math.log1p(noise)
        return not beyond_noise or self.low <= 1 <= self.high


def geometric_mean(ratios: pd.Series) -> Estimate:
    """Over problems, the first level of the index; or over the starts of a lone problem.

    The interval is a seeded percentile bootstrap, widened for small samples as Student's t is.
    """
    logs = np.log(ratios.dropna())
    if ratios.index.get_level_values(0).nunique() > 1:
        logs = logs.groupby(level=0).mean()
    logs = logs.to_numpy(float)
    k = logs.size
    if k < _FEWEST_PROBLEMS:
        return Estimate(math.exp(logs.mean()) if k else math.nan, math.nan, math.nan, k)
    rng, mean = np.random.default_rng(0), logs.mean()
    means = np.concatenate(
        [rng.choice(logs, (_RESAMPLES // 20, k)).mean(axis=1) for _ in range(20)]
    )
    low, high = np.exp(mean + (np.quantile(means, [0.025, 0.975]) - mean) * _widening(k))
    return Estimate(math.exp(mean), float(low), float(high), k)


def _widening(k: int) -> float:
    """t / z at 97.5%, and the bootstrap's bias in variance. Without it, few problems look sure."""
    nu = k - 1
    t_over_z = 1 + 1.2104 / nu + 1.4401 / nu**2 + 1.3040 / nu**3 + 0.8110 / nu**4  # Fisher's series
    return t_over_z * math.sqrt(k / nu)


def sign_test(wins: int, losses: int) -> float:
    """The two-sided probability of so uneven a split between equals."""
    total = wins + losses
    tail = sum(math.comb(total, i) for i in range(min(wins, losses) + 1))
    return min(1.0, float(2 * tail / 2**total))
