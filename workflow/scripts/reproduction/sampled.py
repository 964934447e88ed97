"""How far a paper's estimate from n samples may lie from ours from m, if both have one law.

Each function gives the lowest and highest acceptable estimate. `level` is the chance of a false
alarm that one cell may have. docs/methods/verdicts.md gives the reasons.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import betaln

FAMILY_LEVEL = 0.01
OUTLIER_FACTOR = 2.0


@dataclass(frozen=True)
class Pair:
    """The paper's estimate, from n samples, and ours, from m."""

    statistic: str
    printed: float
    unit: float
    ours: float
    our_error: float
    """The standard error of ours."""
    m: int
    n: int
    their_sd: float = 0.0
    our_sd: float = 0.0
    """Of one sample, like `their_sd`. Only a mean has them."""


def acceptable(pair: Pair, level: float) -> tuple[float, float]:
    match pair.statistic:
        case "share":
            return share(pair.ours, pair.m, pair.n, level)
        case "mean":
            return mean(pair.ours, max(pair.our_sd, pair.their_sd), pair.m, pair.n, level)
        case "sd":
            return sd(pair.ours, pair.our_error, pair.m, pair.n, level)
    raise ValueError(f"a statistic must be share, mean or sd, but is {pair.statistic!r}")


def share(ours: float, m: int, n: int, level: float) -> tuple[float, float]:
    """Fisher's test, inverted: its tails are those of two beta-binomial laws."""
    k, counts = round(ours * m), np.arange(n + 1)
    log_choices = -math.log(n + 1) - betaln(counts + 1, n - counts + 1)

    def cdf(a: int, b: int) -> np.ndarray:
        return np.exp(log_choices + betaln(counts + a, n - counts + b) - betaln(a, b)).cumsum()

    low = np.searchsorted(cdf(k, m - k + 1), level / 2) if k > 0 else 0
    high = np.searchsorted(cdf(k + 1, m - k), 1 - level / 2) if k < m else n
    return float(low / n), float(high / n)


def mean(ours: float, larger_sd: float, m: int, n: int, level: float) -> tuple[float, float]:
    reach = normal_quantile(level) * larger_sd * math.sqrt(1 / n + 1 / m)
    return ours - reach, ours + reach


def sd(ours: float, standard_error: float, m: int, n: int, level: float) -> tuple[float, float]:
    relative = standard_error / ours if ours else 0.0
    factor = OUTLIER_FACTOR * math.exp(normal_quantile(level) * relative * math.sqrt(1 + m / n))
    return ours / factor, ours * factor


def normal_quantile(level: float) -> float:
    """The z that a standard Normal variable exceeds in size with this chance."""
    return -NormalDist().inv_cdf(level / 2)
