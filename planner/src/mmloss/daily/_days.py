"""A log as a table of days by intervals of the clock. All times are in seconds.

Each interval is cut into slots of about two mean holding times. That is how far back a group of
servers remembers: the work that arrives in such a slot varies as the number of busy servers does,
whether the rushes are short or long.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._planner import observed, units
from mmloss._planner.resampling import LONGEST_WEIGHT, MEMORY, ratio
from mmloss.call_log import Stretch, summarise

_MOST_SLOTS = 30  # in an interval
_MOST_CELLS = 2 * 10**7  # days × slots
_CLOSING_ROW = 0.25  # of an interval: a lone last row that covers less only marks the closing time
_HALF_THE_WORK = 1.678  # means: exponential calls shorter than this bring half of the work
_CLOSED = 4 * units.HOUR  # so long without rows, on every day, is no mere gap in a report
_ROUNDING = 1e-6  # seconds


@dataclass(frozen=True, eq=False)
class Days:
    """Days by intervals. The arrays of slots have the shape (days, intervals, slots)."""

    starts: Floats  # of the intervals, after midnight, in order of time
    every: float
    dates: tuple[date, ...]
    cyclic: bool  # the intervals fill the clock, so each day runs into the next
    seconds: Floats  # for which each slot was observed
    arrivals: Floats
    work: Floats  # the sum of the holding times
    # The same with very long calls cut short, and the variance that Poisson arrivals would give it.
    weight: Floats
    noise: Floats
    usual_holding_time: float  # over the whole log
    # For each day, the arrivals from the start of its first interval, and their holding times.
    times: tuple[Floats, ...] | None = None
    holding_times: tuple[Floats, ...] | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def observed(self) -> np.ndarray:
        """Days by intervals: whether any of it was observed."""
        return np.asarray(self.seconds.any(axis=2))

    @property
    def rates(self) -> Floats:
        """The calls a second in each interval, over all days."""
        return ratio(self.arrivals.sum(axis=(0, 2)), self.seconds.sum(axis=(0, 2)))

    @property
    def covered(self) -> Floats:
        """The share of each interval that the log covers, on the day that covers most."""
        return np.asarray((self.seconds.sum(axis=2).max(axis=0) / self.every).round(9))

    @property
    def clocks(self) -> np.ndarray:
        """The starts as text, such as "07:30"."""
        return np.array([_clock(start) for start in self.starts])

    @property
    def is_single(self) -> bool:
        """Whether no interval was seen twice."""
        return bool(self.observed.sum(axis=0).max() <= 1)

    @property
    def loses_overnight_calls(self) -> bool:
        """Whether each day starts empty, though long calls would last until then."""
        closed = units.DAY - len(self.starts) * self.every
        return not self.cyclic and _stay_overnight(self.usual_holding_time, closed)

    def take(self, day_indices: ArrayLike) -> Days:
        """These days, on the same intervals."""
        chosen = np.asarray(day_indices, dtype=int)
        return replace(
            self,
            dates=tuple(self.dates[day] for day in chosen),
            times=self.times and tuple(self.times[day] for day in chosen),
            holding_times=self.holding_times and tuple(self.holding_times[day] for day in chosen),
            **self._slots(chosen),
        )

    def each_alone(self) -> Iterator[Days]:
        """Each day of counts, from its own first interval to its own last."""
        for day in np.flatnonzero(self.observed.any(axis=1)):
            first, last = np.flatnonzero(self.observed[day])[[0, -1]]
            own = slice(first, last + 1)
            slots = self._slots(([day], own))
            cyclic = self.cyclic and len(self.starts[own]) == len(self.starts)
            yield replace(self.take([day]), starts=self.starts[own], cyclic=cyclic, **slots)

    def _slots(self, index: Any) -> dict[str, Any]:
        """The same part of each array of slots, by its name."""
        names = ("seconds", "arrivals", "work", "weight", "noise")
        return {name: getattr(self, name)[index] for name in names}


def binned(
    stretches: Sequence[Stretch],
    every: float,
    hours: tuple[float, float] | None = None,
    mean_holding_time: float | None = None,
) -> Days:
    """The stretches that `Log.select` gave for `hours`, in intervals of length `every`.

    The intervals start at the opening hour. Without `hours` they are counted from midnight, and
    run from the earliest call or row of any day to the latest. A report of night shifts starts in
    the evening.
    """
    every = checks.number("every=", every, checks.positive)
    if not 1 <= every <= units.DAY:
        raise ValueError(f"every= must be from a second to a day, but is {every:g} s")
    summary = summarise(stretches, mean_holding_time)
    usual = observed.usable_holding_time(stretches, summary)
    if summary.busiest_hour is None:
        raise ValueError("the log has no times of day, so it shows no daily pattern")
    table = _of_calls if stretches[0].counts is None else _of_counts
    return table(stretches, every, hours, usual, mean_holding_time is None)


class _Grid:
    """Places moments, in seconds from 1970, in the slots of their days.

    Those are the days that have a moment, and any from the first to the last of a pair in `spans`.
    """

    def __init__(
        self,
        moments: Floats,
        opens: float,
        length: float,
        every: float,
        slots: int,
        spans: Sequence[Floats] = (),
    ):
        self.opens, self.every = opens, every
        day = (moments - opens + _ROUNDING) // units.DAY
        self.clock = np.maximum(moments - opens - day * units.DAY, 0)
        ends = ((span - opens + _ROUNDING) // units.DAY for span in spans)
        self.numbers = np.unique(np.concatenate([day, *(np.arange(*pair) for pair in ends)]))
        self.day = np.searchsorted(self.numbers, day)
        self.shape = (len(self.numbers), math.ceil(length / every - _ROUNDING), slots)
        if math.prod(self.shape) > _MOST_CELLS:
            raise ValueError("the log has too many intervals: give a longer every=, or fewer days")
        per_day = self.shape[1] * slots
        slot = ((self.clock + _ROUNDING) // (every / slots)).astype(int)
        self._cell = self.day * per_day + np.minimum(slot, per_day - 1)

    def sums(self, values: ArrayLike) -> Floats:
        weights = np.broadcast_to(values, self._cell.shape)
        sums = np.bincount(self._cell, weights, math.prod(self.shape))
        return sums.astype(float).reshape(self.shape)

    def days(self, used: np.ndarray, usual: float, **slots: Floats) -> Days:
        """The table from the first of the `used` intervals to the last."""
        first, last = np.flatnonzero(used)[[0, -1]]
        starts = self.opens + self.every * np.arange(first, last + 1)
        kept: dict[str, Any] = {name: array[:, first : last + 1] for name, array in slots.items()}
        return Days(
            starts=starts % units.DAY,
            every=self.every,
            dates=tuple(observed.EPOCH.date() + timedelta(days=number) for number in self.numbers),
            cyclic=math.isclose(len(starts) * self.every, units.DAY),
            usual_holding_time=usual,
            **kept,
        )


def _of_calls(
    stretches: Sequence[Stretch],
    every: float,
    hours: tuple[float, float] | None,
    usual: float,
    own_durations: bool,
) -> Days:
    opens, length = _window(hours)
    each_stretch = [observed.start(part) + np.asarray(part.times) for part in stretches]
    moments = np.concatenate(each_stretch)
    # A day without calls in the middle of a stretch was watched, and was quiet.
    spans = [np.array([part.min(), part.max()]) for part in each_stretch if len(part)]
    held, typical = np.full(len(moments), usual), usual
    if own_durations:
        held = np.concatenate([np.asarray(part.holding_times) for part in stretches])
        typical = _typical(held)
    slots = int(np.clip(round(every / (MEMORY * typical)), 1, _MOST_SLOTS))
    grid = _Grid(_scattered(moments, every), opens, length, every, slots, spans)
    weights = np.minimum(held, LONGEST_WEIGHT * typical)
    arrivals = grid.sums(1.0)

    # A day with calls was watched throughout, but the log may begin or end in the middle of one.
    slot = every / slots
    open_for = np.clip(length - slot * np.arange(grid.shape[1] * slots), 0, slot)
    seconds = np.tile(open_for, grid.shape[0]).reshape(-1, slots)
    first, last = np.flatnonzero(arrivals.any(axis=2))[[0, -1]]
    seconds[:first] = seconds[last + 1 :] = 0

    used = np.asarray(arrivals.any(axis=(0, 2)) | (hours is not None))
    if _stay_overnight(usual, units.DAY - every * (np.ptp(np.flatnonzero(used)) + 1)):
        used[:] = True  # the night has no arrivals, but the system does not close
    days = grid.days(
        used,
        usual,
        seconds=seconds.reshape(grid.shape),
        arrivals=arrivals,
        work=grid.sums(held),
        weight=grid.sums(weights),
        noise=grid.sums(weights**2),
    )
    order = np.lexsort((grid.clock, grid.day))
    cuts = np.searchsorted(grid.day[order], np.arange(1, len(grid.numbers)))
    times = np.maximum(grid.clock[order] - every * used.argmax(), 0)
    return replace(
        days,
        times=tuple(np.split(times, cuts)),
        holding_times=tuple(np.split(held[order], cuts)) if own_durations else None,
    )


def _of_counts(
    stretches: Sequence[Stretch],
    every: float,
    hours: tuple[float, float] | None,
    usual: float,
    own_durations: bool,
) -> Days:
    rows = [np.asarray(part.counts, dtype=float) for part in stretches]
    row = stretches[0].duration / len(rows[0])
    per_interval = round(every / row)
    if not math.isclose(per_interval * row, every):
        raise ValueError(
            f"every= must be a whole number of the log's intervals of {units.in_words(row)}, "
            f"but is {units.in_words(every)}"
        )
    moments = np.concatenate(
        [
            observed.start(part) + row * np.arange(len(n))
            for part, n in zip(stretches, rows, strict=True)
        ]
    )
    opens, length = _window(hours)
    if hours is None:
        opens = _evening(moments, row) // every * every
    late = round((moments[0] - opens) % units.DAY % row, 3) % row  # rows need not start on the hour
    divisors = [n for n in range(1, _MOST_SLOTS + 1) if per_interval % n == 0]
    slots = min(divisors, key=lambda n: abs(math.log(every / n / (MEMORY * usual))))
    grid = _Grid(moments, opens + late, length, every, slots)

    counts = np.concatenate(rows)
    held = np.full(len(counts), usual)
    if own_durations:
        held = np.concatenate([np.asarray(part.mean_holding_times) for part in stretches])
    # The rows' means show how much single calls differ: at most as exponential times do.
    call_variance = min(float(np.mean(counts * (held - usual) ** 2)), usual**2)
    seconds, work = grid.sums(row), grid.sums(counts * held)

    used = np.asarray(seconds.any(axis=(0, 2)))
    last = np.flatnonzero(used)[-1]
    lone_row = seconds[:, last].sum(axis=1).max() <= row < _CLOSING_ROW * every
    notes = []
    if hours is None and lone_row and used.sum() > 1:
        used[last] = False
        closing = observed.EPOCH + timedelta(seconds=opens + late + last * every)
        notes.append(
            f"The rows at {closing:%H:%M} cover only {units.in_words(row)} of their interval, "
            "which is left out. To plan it, give hours= that include it."
        )
    days = grid.days(
        used,
        usual,
        seconds=seconds,
        arrivals=grid.sums(counts),
        work=work,
        weight=work,
        noise=grid.sums(counts * (held**2 + call_variance)),
    )
    return replace(days, notes=tuple(notes))


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def _stay_overnight(holding_time: float, closed: float) -> bool:
    """Whether these are stays of hours, of which some outlast the time without arrivals."""
    return bool(holding_time > units.HOUR and observed.EMPTYING * holding_time > closed)


def _evening(moments: Floats, row: float) -> float:
    """When the rows start, if they run through midnight and stop by day; otherwise 0."""
    clock = np.unique((moments % units.DAY).round(3))
    gaps = np.diff(clock) - row
    through_midnight = clock[0] + units.DAY - clock[-1] <= row + _ROUNDING
    if not through_midnight or gaps.max(initial=0) < _CLOSED:
        return 0.0
    return float(clock[gaps.argmax() + 1])


def _typical(held: Floats) -> float:
    """The mean holding time if these are exponential, but unmoved by a burst of short calls."""
    halving = np.quantile(held, 0.5, weights=held, method="inverted_cdf")
    return float(halving / _HALF_THE_WORK)


def _window(hours: tuple[float, float] | None) -> tuple[float, float]:
    """When the day opens, and for how long."""
    opens, closes = hours or (0, units.DAY)
    return opens, (closes - opens) % units.DAY or units.DAY


def _scattered(moments: Floats, every: float) -> Floats:
    """If the clock is coarse, each call moved to a random moment of its tick."""
    if len(np.unique(moments)) >= (1 - observed.COARSE) * len(moments) or (moments % 1).any():
        return moments
    tick = int(np.gcd.reduce(moments.astype(np.int64), initial=int(units.DAY)))
    if tick > every:
        raise ValueError(
            f"the log's clock ticks every {units.in_words(tick)}, so every= must be at least that"
        )
    return moments + tick * np.random.default_rng(0).random(len(moments))
