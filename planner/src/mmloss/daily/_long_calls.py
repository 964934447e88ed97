"""Calls that outlast an interval.

Servers remember the work of the last two holding times. If that is several slots, the ups and downs
of a single slot are averaged away, and so are the errors of a single interval's mean. The estimate
then looks at sums over that many slots, which run on across midnight if the system never closes.
"""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._planner.resampling import MEMORY, ratio
from mmloss.daily._days import Days

_FEWEST_SUMS = 4  # that do not overlap: fewer would show no variation about their own mean


def slots_remembered(days: Days) -> int:
    """Over how many slots to sum. It is 1 unless calls are long and there are several days."""
    _, intervals, slots = days.seconds.shape
    holding_time = float(ratio(days.weight.sum(), days.arrivals.sum()))
    if days.is_single or round(MEMORY * holding_time / days.every) <= 1:
        return 1
    most = days.seconds.size // _FEWEST_SUMS if days.cyclic else intervals * slots
    return max(min(round(MEMORY * holding_time * slots / days.every), most), 1)


def days_remembered(days: Days) -> float:
    """The same, as a share of the day's slots. Above 1, the sums of different days overlap."""
    return slots_remembered(days) / int(days.seconds[0].size)


def remembered(days: Days, values: Floats) -> Floats:
    """For each slot, the sum of `values` over it and the remembered slots before it.

    Days that never close are joined in a ring, so that every sum is complete.
    """
    span = slots_remembered(days)
    if span == 1:
        return values
    runs = values.reshape(1 if days.cyclic else len(days), -1)
    padded = np.pad(runs, ((0, 0), (span, 0)), "wrap" if days.cyclic else "constant")
    so_far = padded.cumsum(axis=1)
    return (so_far[:, span:] - so_far[:, :-span]).reshape(values.shape)


def holding_times(days: Days) -> Floats:
    """For each interval, the mean holding time of the calls that are in progress in it."""
    if slots_remembered(days) == 1:
        return days.mean_holding_times
    work, calls = (remembered(days, part).sum(axis=(0, 2)) for part in (days.work, days.arrivals))
    means = ratio(work, calls)
    return np.where(means > 0, means, days.usual_holding_time)
