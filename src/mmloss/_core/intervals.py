"""Confidence intervals from independent runs, which hold for rare events too.

Student's interval trusts the spread of the runs. But runs that happen to see too little of a rare
event also have too little spread, and none at all if they never see it. So each end is found as in
a score interval, with the variance that the estimate would have if that end were the true value.
If the measure comes in lumps that each add w to the estimate, a true value greater by r has a
variance greater by wr, and the end lies at the r with r² = (t · standard error)² + z²wr.
"""

import math
from dataclasses import dataclass

from scipy import special

from mmloss._core.checks import Floats

_TAIL = 0.025  # the chance of a miss on each side
_Z = float(special.ndtri(1 - _TAIL))
_SLIGHT = 0.05  # a correction below this share of Student's interval is not made


@dataclass(frozen=True)
class Ratio:
    """The ratio of two sums over runs, its standard error, and half of Student's interval."""

    value: float
    error: float
    reach: float

    def widened(self, lump: float) -> float:
        """How far the interval goes to a side where the runs may lack lumps of this size."""
        shift = _Z**2 * lump / 2
        return (
            self.reach if shift <= _SLIGHT * self.reach else shift + math.hypot(shift, self.reach)
        )

    def lump_seen(self, total: float) -> float:
        """The size of lumps that would explain the standard error, if they add up to `total`."""
        return self.error**2 / total if total > 0 else 0.0


def ratio(numerators: Floats, denominators: Floats) -> Ratio:
    n, value = len(numerators), float(numerators.sum() / (denominators.sum() or 1))
    spread = (numerators - value * denominators).std(ddof=1) / (denominators.mean() or 1)
    error = float(spread / math.sqrt(n))
    return Ratio(value, error, error * float(special.stdtrit(n - 1, 1 - _TAIL)))


def binomial(hits: int, trials: int) -> tuple[float, float]:
    """The interval of Clopper and Pearson, which covers every probability at least 95% of times."""
    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return float(low), float(high)
