"""Whether the load rises or falls through a log, by more than its days' scatter explains.

A line is fitted to the logarithms of the days' loads, and its slope gets Student's test. If the
log has days to spare, each weekday has its own level, so that busy Mondays hide no trend.
"""

import numpy as np
from scipy import special

from mmloss._core.checks import Floats

_WEEK = 7  # days: within one week, a trend cannot be told from the weekdays' own levels
_FALSE_ALARM = 0.005  # the chance that the test finds a trend in steady traffic
_LEAST_FACTOR = 1.1  # between the first day and the last: a smaller change gets no note
_EMPTY = 0.1  # of the mean load: a quieter day counts as this, since 0 has no logarithm


def sentences(day_numbers: np.ndarray, loads: Floats) -> list[str]:
    """One that gives the trend, or none. The days are numbered as in a calendar, with its gaps."""
    span = np.ptp(day_numbers)
    levels = day_numbers % _WEEK if len(loads) >= 2 * _WEEK else np.zeros(len(loads))
    _, level, sizes = np.unique(levels, return_inverse=True, return_counts=True)
    freedom = len(loads) - len(sizes) - 1
    if span < _WEEK or freedom < 1 or not loads.any():
        return []
    x, y = day_numbers / span, np.log(np.maximum(loads, _EMPTY * loads.mean()))
    x, y = (values - (np.bincount(level, values) / sizes)[level] for values in (x, y))
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    by_chance = special.stdtrit(freedom, 1 - _FALSE_ALARM / 2) * error
    if abs(slope) < max(by_chance, np.log(_LEAST_FACTOR)):
        return []
    return [
        f"The load has a trend: it {'grows' if slope > 0 else 'falls'} by about "
        f"{abs(np.expm1(slope)):.0%} from the log's first day to its last. The servers are for the "
        "log as a whole; for the days to come, keep only its latest weeks."
    ]
