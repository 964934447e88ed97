"""A log that has been read, and the stretches of unbroken observation in it."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from mmloss._core.records import compared_by_value
from mmloss._planner.observed import EPOCH
from mmloss.call_log._text.clock import DAY, HOUR, SECOND, THURSDAY, Clock

_SHORTEST_CLOSURE = 2 * HOUR  # a shorter gap is a lull, however unlikely
_CLOSURE_CHANCE = 1e-6  # a gap that random calls would leave more often is a lull too
_LONG_WEEKEND = 4 * DAY  # between dates without times, a shorter gap is no closure
_EMPTIED = 5  # mean holding times without arrivals, after which under 1% of the calls are left
_LONG_CALL = HOUR // 2  # calls this long, arriving round the clock, link one day to the next
_LONG_STAY = 12 * HOUR  # stays this long do so whenever they arrive
_SHORTEST_NIGHT = 4 * HOUR  # with no such gap on the clock, calls arrive round it

_Span = tuple[np.ndarray, int, int]  # the rows of a stretch, and its first and last instants


@compared_by_value
@dataclass(frozen=True)
class Stretch:
    """A time of unbroken observation, with its calls or its counts.

    Attributes
    ----------
    start : datetime
        On the local clock. In a log without dates, it counts from 1 January 1970.
    duration : float
        Seconds observed.
    times : ndarray, shape (calls,), or None
        The arrivals in order, in seconds from the start. None in a log of counts.
    holding_times : ndarray, shape (calls,), or None
        Seconds for each of those calls, if they were read.
    counts : ndarray, shape (intervals,), or None
        The calls in equal intervals that fill the stretch. None in a log of calls. Only a
        forecast has fractions.
    mean_holding_times : ndarray, shape (intervals,), or None
        Mean seconds a call in each of those intervals, if they were read.
    """

    start: datetime
    duration: float
    times: np.ndarray | None
    holding_times: np.ndarray | None
    counts: np.ndarray | None
    mean_holding_times: np.ndarray | None = None


@compared_by_value
@dataclass(frozen=True)
class Log:
    """A file as `read` understood it. `select` gives its calls or counts.

    Attributes
    ----------
    notes : tuple of str
        Sentences for the user: the columns used, the rows left out, and any warnings.
    rows : int
        The calls kept or, in a log of counts, the intervals.
    interval : float or None
        The length of an interval, in seconds. None in a log of calls.
    is_forecast : bool
        Whether the counts are expected and not observed: their name says so, they have
        fractions, or their days are weekdays without dates.
    """

    notes: tuple[str, ...]
    rows: int
    interval: float | None
    _path: str = field(repr=False)
    _utc: np.ndarray = field(repr=False)
    _values: np.ndarray | None = field(repr=False)
    _clock: Clock = field(repr=False)
    _form: str = field(repr=False)
    _holes: np.ndarray = field(repr=False)
    _means: np.ndarray | None = field(default=None, repr=False)
    _dates_only: bool = field(default=False, repr=False)
    is_forecast: bool = False

    @property
    def has_dates(self) -> bool:
        """If false, the dates of the stretches are made up; weekdays that the file names hold."""
        return self._form == "dated"

    def select(
        self,
        hours: tuple[float, float] | None = None,
        weekdays: Collection[int] | None = None,
        *,
        mean_holding_time: float | None = None,
    ) -> list[Stretch]:
        """The stretches of unbroken observation, in order.

        With `hours`, a stretch is that window on one day that has calls in it, clipped to the
        log's span. Without, it runs from a day's first call to its last, and is split at
        closures. For counts it is a run of consecutive intervals. In a system that never closes,
        stretches run on through midnight: that is, if calls last 12 hours on average, or half an
        hour and arrive round the clock. Calls that span no time make no stretch.

        Parameters
        ----------
        hours : (float, float), optional
            Opening and closing, in *seconds* after midnight. A window across midnight has the
            weekday of its start.
        weekdays : collection of int, optional
            Monday is 0.
        mean_holding_time : float, optional
            Seconds, in place of the log's own, to tell whether the system ever closes.

        Returns
        -------
        list of Stretch
            At least one.

        Raises
        ------
        ValueError
            If no stretch is left, or the log lacks the dates or times of day to select by.

        Notes
        -----
        With few calls a day, the time from the first to the last is well short of the opening
        hours. The load is then overstated unless `hours` is given.
        """
        opens, length = self._window(hours)
        day, within = np.divmod(self._clock.local(self._utc) - opens, DAY)
        step = round((self.interval or 0) * SECOND)
        skipped = self._skipped(weekdays)
        keep = ~np.isin((day + THURSDAY) % 7, skipped)
        if hours is not None:
            keep &= within + max(step, 1) <= length

        period, closure = self._periods(day, length, skipped, mean_holding_time)
        rows = np.flatnonzero(keep)
        spans: list[_Span] = []
        for part in _split(rows, np.diff(period[rows]) != 0):
            if step:
                spans += self._spans_of_counts(part, step)
            else:
                window = day[part[[0, -1]]] * DAY + opens + np.array([0, length])
                spans += self._spans_of_calls(part, None if hours is None else window, closure)
        stretches = [
            self._stretch(part, first, last) for part, first, last in spans if last > first
        ]
        if not stretches:
            raise ValueError(f"{self._path}: {self._why_no_stretch(hours, weekdays)}")
        return stretches

    def _why_no_stretch(self, hours: object, weekdays: object) -> str:
        given = [
            n for n, value in (("hours=", hours), ("weekdays=", weekdays)) if value is not None
        ]
        if not given:
            return "no day of the log has calls at two different times"
        shown = {"dated": "%a %Y-%m-%d %H:%M", "weekly": "%a %H:%M"}.get(self._form, "%H:%M")
        first, last = map(_moment, self._clock.local(self._utc[[0, -1]]))
        extent = f"the log runs from {first:{shown}} to {last:{shown}}"
        return f"no stretch of calls lies within {' and '.join(given)}; {extent}"

    def _skipped(self, weekdays: Collection[int] | None) -> list[int]:
        if weekdays is None:
            return []
        if self._form not in ("dated", "weekly"):
            raise ValueError(f"{self._path}: weekdays= needs dates, and the log has none")
        if not all(weekday in range(7) for weekday in weekdays):
            raise ValueError(f"{self._path}: weekdays= must be from 0 (Monday) to 6 (Sunday)")
        return [weekday for weekday in range(7) if weekday not in weekdays]

    def _periods(
        self, day: np.ndarray, length: int, skipped: list[int], mean_holding_time: float | None
    ) -> tuple[np.ndarray, int]:
        """Each row's period, as a rule its day, which no stretch leaves; and the least closure."""
        if self._form == "plain":
            return np.zeros_like(day), _SHORTEST_CLOSURE
        holding = (mean_holding_time or self._mean_holding_time()) * SECOND
        if length < DAY or not self._never_closes(holding):
            return day, _SHORTEST_CLOSURE
        # Only a weekday that is left out, or days without calls, end a stretch.
        period = sum(((day + THURSDAY - d) // 7 for d in skipped), np.zeros_like(day))
        return period, max(_LONG_WEEKEND if self._dates_only else DAY, round(_EMPTIED * holding))

    def _mean_holding_time(self) -> float:
        """Seconds; 0 if it is not known."""
        if self._values is not None and not self.interval:
            return float(self._values.mean())
        return 0.0 if self._means is None else float(np.average(self._means, weights=self._values))

    def _never_closes(self, holding: float) -> bool:
        if self._dates_only or holding >= _LONG_STAY:
            return True
        if holding < _LONG_CALL:
            return False
        clock = np.unique(self._clock.local(self._utc) % DAY)
        return bool(np.diff(clock, append=clock[0] + DAY).max() < _SHORTEST_NIGHT)

    def _window(self, hours: tuple[float, float] | None) -> tuple[int, int]:
        if hours is None:
            return 0, DAY
        self._check_hours(hours)
        if max(hours) <= 24:
            warnings.warn(
                f"hours= is in seconds after midnight, so {tuple(hours)} is within the day's "
                f"first half minute; for hours, give ({hours[0]:g} * 3600, {hours[1]:g} * 3600)",
                stacklevel=3,
            )
        opens, closes = (round(hour * SECOND) for hour in hours)
        return opens, (closes - opens) % DAY or DAY

    def _check_hours(self, hours: tuple[float, float]) -> None:
        if self._form == "plain" or (self._dates_only and tuple(hours) != (0, 86400)):
            raise ValueError(f"{self._path}: hours= needs times of day, and the log has none")
        if len(hours) != 2 or not (0 <= hours[0] < 86400 and 0 <= hours[1] <= 86400):
            raise ValueError(f"{self._path}: hours= must be two times from 00:00 to 24:00")
        if hours[0] == hours[1]:
            raise ValueError(f"{self._path}: hours= must not end when it starts")

    def _spans_of_counts(self, rows: np.ndarray, step: int) -> Iterator[_Span]:
        """One period's intervals, cut where one is missing."""
        for run in _split(rows, np.diff(self._utc[rows]) != step):
            yield run, self._utc[run[0]], self._utc[run[-1]] + step

    def _spans_of_calls(
        self, rows: np.ndarray, window: np.ndarray | None, closure: int
    ) -> Iterator[_Span]:
        """One period's calls, cut at closures and where calls could not be placed in time."""
        utc = self._utc[rows]
        gaps, first, last = np.diff(utc), utc[0], utc[-1]
        cut = np.zeros(len(gaps), bool)
        if window is not None:
            opens, closes = np.clip(self._clock.utc(window), self._utc[0], self._utc[-1])
            first, last = min(opens, first), max(closes, last)
        elif last > first:
            # A bound on the chance that calls spread evenly at random leave any gap this long.
            chance = len(gaps) * (1 - gaps / (last - first)) ** (len(gaps) - 1)
            cut = (gaps >= closure) & (chance < _CLOSURE_CHANCE)
        holes = self._holes[(self._holes[:, 0] < last) & (self._holes[:, 1] > first)]
        if len(holes):
            early, late = holes.min(), holes.max()
            cut |= (utc[:-1] < late) & (utc[1:] > early)
            first = utc[0] if early < utc[0] else first
            last = utc[-1] if late > utc[-1] else last
        for a, b in pairwise([0, *(np.flatnonzero(cut) + 1), len(rows)]):
            yield rows[a:b], utc[a] if a else first, utc[b - 1] if b < len(rows) else last

    def _stretch(self, rows: np.ndarray, first: int, last: int) -> Stretch:
        start = _moment(self._clock.local(np.array([first]))[0])
        # A date without a time stands for the whole of its day.
        if self._dates_only and not self.interval:
            last = max(last, self._utc[rows[-1]] + DAY)
        duration = float(last - first) / SECOND
        values = None if self._values is None else self._values[rows]
        if self.interval:
            means = None if self._means is None else self._means[rows]
            return Stretch(start, duration, None, None, values, means)
        return Stretch(start, duration, (self._utc[rows] - first) / SECOND, values, None)


def _split(rows: np.ndarray, cut: np.ndarray) -> list[np.ndarray]:
    """The rows in runs, with a new run after each place where `cut` holds."""
    return np.split(rows, np.flatnonzero(cut) + 1) if len(rows) else []


def _moment(local: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(local))
