"""Confidence intervals from independent runs, which hold for rare events too.

Student's interval trusts the spread of the runs. But runs that happen to see too little of a rare
event also have too little spread, and none at all if they never see it. So an end is widened as in
a score interval, with the variance that the estimate would have if that end were the true value.
If the measure comes in lumps that each add w to the estimate, a true value greater by r has a
variance greater by wr, and the end lies at the r with r² = (t · standard error)² + z²wr.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss._core.checks import Floats

_TAIL = 0.025  # the chance of a miss on each side
_Z = float(special.ndtri(1 - _TAIL))
_SLIGHT = 0.05  # a correction below this share of Student's interval is not made
_ROUNDING = 1e-9  # of a sum of many lengths of time


@dataclass(frozen=True)
class Estimate:
    """An estimate, with its standard error and its 95% confidence interval.

    For a rare event, go by the interval, which is then lopsided. An interval is a single point
    only where the model leaves no doubt, as for abandonment without an `abandonment_rate`.

    Attributes
    ----------
    value : float
        The estimate, in the unit of its measure.
    standard_error : float
        Its standard error, from the spread of the runs alone. It is 0 if they never saw the event.
    low : float
        The lower end of the interval.
    high : float
        The upper end of the interval.
    """

    value: float
    standard_error: float
    low: float
    high: float


def long_run_average(
    amounts: Floats, bases: Floats, lump: float, visits: float, top: float = math.inf
) -> Estimate:
    """Σ amounts / Σ bases over the runs, which lies from 0 to `top`.

    One burst may add `lump` to an amount, and the runs make about `visits` to the rarest phase.
    """
    ratio = _ratio(amounts, bases)
    lump /= bases.sum() or 1

    def reach(rare_part: float, seen: np.ndarray) -> float:
        guess = _discounted(lump, seen, visits)
        return ratio.reach(max(guess, ratio.lump_seen(rare_part)))

    up = reach(ratio.value, seen=amounts > 0)
    down = ratio.student_reach
    if ratio.value > top / 2:  # it is the shortfall from the top that may be rare
        down = reach(top - ratio.value, seen=amounts < top * bases * (1 - _ROUNDING))
    return ratio.estimate(down, up, top)


def mean_count(counts: Floats, fall: float, rise: float, visits: float, top: float) -> Estimate:
    """The mean of one whole number from each run, which lies from 0 to `top`.

    A run unlike all these might end as much as `fall` below their median, or `rise` above it.
    """
    runs = len(counts)
    ratio = _ratio(counts, np.ones(runs))
    usual = np.median(counts)

    def reach(jump: float, seen: np.ndarray) -> float:
        smallest_jump = min(jump, 1)
        return ratio.reach(max(_discounted(jump, seen, visits), smallest_jump) / runs)

    down = reach(fall, seen=counts < usual)
    up = reach(rise, seen=counts > usual)
    return ratio.estimate(down, up, top)


def probability(happened: np.ndarray) -> Estimate:
    """The share of the runs in which an event happened, with the interval of Clopper and Pearson.

    It covers every probability at least 95% of the time.
    """
    ratio = _ratio(happened.astype(float), np.ones(len(happened)))
    hits = int(happened.sum())
    misses = len(happened) - hits
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return Estimate(ratio.value, ratio.error, float(low), float(high))


def _discounted(lump: float, seen: np.ndarray, visits: float) -> float:
    """A guessed lump counts for less as more runs have seen the event.

    That holds only as far as the `visits` to the rarest phase go: the runs know nothing of what
    happens in a phase that they have not met.
    """
    experience = min(float(np.count_nonzero(seen)), visits)
    return lump / (1 + experience)


@dataclass(frozen=True)
class _Ratio:
    """The ratio of two sums over runs, its standard error, and half of Student's interval."""

    value: float
    error: float
    student_reach: float

    def reach(self, lump: float) -> float:
        """The r of the equation above, for a side where the runs may lack lumps of this size."""
        shift = _Z**2 * lump / 2
        if shift <= _SLIGHT * self.student_reach:
            return self.student_reach
        return shift + math.hypot(shift, self.student_reach)

    def lump_seen(self, total: float) -> float:
        """The size of lumps that would explain the standard error, if they add up to `total`."""
        return self.error**2 / total if total > 0 else 0.0

    def estimate(self, down: float, up: float, top: float) -> Estimate:
        """The estimate whose interval reaches so far down and up, but stays from 0 to `top`."""
        top = max(top, self.value)  # rounding may have put the value above it
        low = max(self.value - down, 0.0)
        high = min(self.value + up, top)
        return Estimate(self.value, self.error, float(low), float(high))


def _ratio(numerators: Floats, denominators: Floats) -> _Ratio:
    """The error is that of the delta method. With nothing to average over, the ratio is 0."""
    runs = len(numerators)
    value = float(numerators.sum() / (denominators.sum() or 1))
    residuals = numerators - value * denominators
    spread = residuals.std(ddof=1) / (denominators.mean() or 1)
    error = float(spread / math.sqrt(runs))
    t = float(special.stdtrit(runs - 1, 1 - _TAIL))
    return _Ratio(value, error, error * t)
