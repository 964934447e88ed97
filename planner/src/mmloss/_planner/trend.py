"""Whether the load rises or falls through a log, by more than its days' scatter explains.

A line is fitted to the logarithms of the days' loads, and its slope gets Student's test. That is
done with a level for each weekday, so that busy Mondays hide no trend, and then without, since a
short log has few days to spare for those levels.
"""

import numpy as np
from scipy import special

from mmloss._core.checks import Floats

_WEEK = 7  # days: within one week, a trend cannot be told from the weekdays' own levels
_FALSE_ALARM = 0.005  # the chance that one of the two tests finds a trend in steady traffic
_LEAST_FACTOR = 1.1  # between the first day and the last: a smaller change gets no note
_EMPTY = 0.1  # of the mean load: a quieter day counts as this, since 0 has no logarithm


def sentences(day_numbers: np.ndarray, loads: Floats) -> list[str]:
    """One that gives the trend, or none. The days are numbered as in a calendar, with its gaps."""
    span = np.ptp(day_numbers)
    if span < _WEEK or not loads.any():
        return []
    logs = np.log(np.maximum(loads, _EMPTY * loads.mean()))
    _, weekday = np.unique(day_numbers % _WEEK, return_inverse=True)
    for groups in (weekday, np.zeros_like(weekday)):
        change = _clear_slope(day_numbers / span, logs, groups)
        if abs(change) >= np.log(_LEAST_FACTOR):
            moves, servers = ("grows", "few") if change > 0 else ("falls", "many")
            return [
                f"The load has a trend: it {moves} by about {abs(np.expm1(change)):.0%} from the "
                "log's first day to its last. The answer is for the log as a whole, so it may "
                f"have too {servers} servers for the days to come. Keep only the latest weeks."
            ]
    return []


def _clear_slope(x: Floats, y: Floats, groups: np.ndarray) -> float:
    """The slope of parallel lines, one for each group from 0 on; 0 if chance may explain it."""
    sizes = np.bincount(groups)
    freedom = len(x) - len(sizes) - 1
    if freedom < 1:
        return 0.0
    x, y = (values - (np.bincount(groups, values) / sizes)[groups] for values in (x, y))
    slope = float(x @ y / (x @ x))
    error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    return slope if abs(slope) > special.stdtrit(freedom, 1 - _FALSE_ALARM / 2) * error else 0.0
