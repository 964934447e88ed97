"""What was understood, in the figures that a planner knows by heart."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from mmloss._planner import observed, units
from mmloss.call_log._log import Stretch


@dataclass(frozen=True)
class Summary:
    """A log at a glance; `str()` gives it as one line.

    Attributes
    ----------
    calls : int
        Arrivals in all the stretches, rounded if they are a forecast.
    days : int
        Calendar days with some observation.
    mean_holding_time : float or None
        Seconds, over all calls. None if the log has no durations and none was given.
    load : float or None
        Erlangs: the calls' holding times over the time observed.
    busiest_hour : datetime or None
        Start of the clock hour with most arrivals. None if the log has no times of day. In a log
        without dates, its date is 1 January 1970.
    busiest_hour_calls : int
        Arrivals in that hour.
    """

    calls: int
    days: int
    mean_holding_time: float | None
    load: float | None
    busiest_hour: datetime | None
    busiest_hour_calls: int

    def __str__(self) -> str:
        parts = [f"{self.calls} calls on {self.days} {'day' if self.days == 1 else 'days'}"]
        if self.mean_holding_time is not None:
            parts.append(f"mean holding time {units.holding_in_words(self.mean_holding_time)}")
            parts.append(f"load {self.load:.4g} erlangs")
        if hour := self.busiest_hour:
            when = hour.strftime("%H:%M" if hour.year == 1970 else "%a %Y-%m-%d %H:%M")
            parts.append(f"busiest hour from {when} with {self.busiest_hour_calls} calls")
        return ", ".join(parts)


def summarise(stretches: Sequence[Stretch], mean_holding_time: float | None = None) -> Summary:
    """The calls, days, mean holding time, load and busiest hour of some stretches.

    Parameters
    ----------
    stretches : sequence of Stretch
        From `Log.select`.
    mean_holding_time : float, optional
        Seconds, in place of the log's own. A report's handling times are weighted by its calls.

    Returns
    -------
    Summary
        The load is calls × mean holding time / time observed.

    Raises
    ------
    ValueError
        If there are no stretches, or the mean holding time is not positive.

    Examples
    --------
    >>> from datetime import datetime
    >>> import numpy as np
    >>> from mmloss.call_log import Stretch, summarise
    >>> morning = Stretch(datetime(2026, 3, 16, 9), 7200.0, None, None, np.array([40, 80]))
    >>> summary = summarise([morning], mean_holding_time=180)
    >>> summary.calls, summary.load, summary.busiest_hour.hour
    (120, 3.0, 10)
    """
    if not stretches:
        raise ValueError("there are no stretches")
    if mean_holding_time is not None and not 0 < mean_holding_time < math.inf:
        raise ValueError("mean_holding_time must be a positive number of seconds")
    hours = _calls_by_hour(stretches)
    calls = sum(hours.values())
    if mean_holding_time is None:
        mean_holding_time = _own_holding_time(stretches, calls)
    watched = sum(stretch.duration for stretch in stretches)
    load = None if mean_holding_time is None else calls * mean_holding_time / watched
    busiest, most = None, 0.0
    if calls and not all(map(_has_only_dates, stretches)):
        busiest, most = max(hours.items(), key=lambda item: item[1])
    return Summary(round(calls), _days(stretches), mean_holding_time, load, busiest, round(most))


def _calls_by_hour(stretches: Sequence[Stretch]) -> dict[datetime, float]:
    hours: defaultdict[datetime, float] = defaultdict(float)
    for stretch in stretches:
        times, calls = observed.arrivals(stretch)
        first = stretch.start.replace(minute=0, second=0, microsecond=0)
        hour = (times + (stretch.start - first).total_seconds()) // units.HOUR
        totals = np.bincount(hour.astype(int), calls)
        for k in np.flatnonzero(totals):
            hours[first + timedelta(hours=int(k))] += float(totals[k])
    return hours


def _days(stretches: Sequence[Stretch]) -> int:
    days: set[int] = set()
    for stretch in stretches:
        last = stretch.start + timedelta(seconds=max(stretch.duration - 1e-3, 0))
        days.update(range(stretch.start.toordinal(), last.toordinal() + 1))
    return len(days)


def _has_only_dates(stretch: Stretch) -> bool:
    times, _ = observed.arrivals(stretch)
    whole_days = stretch.duration >= units.DAY and not (times % units.DAY).any()
    return whole_days and stretch.start.time() == datetime.min.time()


def _own_holding_time(stretches: Sequence[Stretch], calls: float) -> float | None:
    """The mean over all calls; None if there are none, or some stretch has no durations."""
    work = 0.0
    for stretch in stretches:
        if stretch.holding_times is not None:
            work += float(stretch.holding_times.sum())
        elif stretch.counts is not None and stretch.mean_holding_times is not None:
            work += float(stretch.counts @ stretch.mean_holding_times)
        else:
            return None
    return work / calls if calls else None
