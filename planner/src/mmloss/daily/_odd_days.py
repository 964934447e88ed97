"""Set aside a day that is like no other: a holiday, an outage, a flood of calls.

What recurs is not odd. So a day is measured against the most unusual of the days that must stay.
"""

import numpy as np

from mmloss._planner.resampling import ratio
from mmloss.daily._days import Days

_FEWEST_DAYS = 5
_DAYS_FOR_ONE = 30  # at most one day in so many is odd, but any log may have one
# How many times as far from the median day an odd one lies. To drop a busy day is the greater risk.
_QUIET, _BUSY = 2, 3


def ordinary(days: Days) -> tuple[Days, list[str]]:
    """The days without the odd ones, and a sentence on each of those."""
    if len(days) < _FEWEST_DAYS:
        return days, []
    # On the scale of square roots, Poisson noise is the same in busy and in quiet intervals.
    roots = np.sqrt(ratio(days.weight.sum(axis=2), days.seconds.sum(axis=2)))
    seen = np.ma.masked_array(roots, ~days.observed)
    gaps = np.ma.filled(seen - np.ma.median(seen, axis=0), 0)
    shortfall = np.linalg.norm(np.minimum(gaps, 0), axis=1)
    surplus = np.linalg.norm(np.maximum(gaps, 0), axis=1)
    most_odd = max(len(days) // _DAYS_FOR_ONE, 1)
    usual = np.sort(np.hypot(shortfall, surplus))[-most_odd - 1]

    # The only Monday of a log may be as busy as every Monday is.
    weekdays = np.array([day.weekday() for day in days.dates])
    has_peer = np.bincount(weekdays)[weekdays] > 1
    busy = (surplus > _BUSY * usual) & has_peer
    quiet = (shortfall > _QUIET * usual) & (shortfall > surplus)
    odd = busy | quiet
    if (days.observed[~odd].any(axis=0) != days.observed.any(axis=0)).any():
        return days, []  # some interval is known from an odd day alone
    notes = [
        f"{days.dates[day]:%a %Y-%m-%d} was far {'busier' if busy[day] else 'quieter'} than the "
        "other days, for all or part of it. The plan is not fitted to it, and is not for such days."
        for day in np.flatnonzero(odd)
    ]
    return days.take(np.flatnonzero(~odd)), notes
