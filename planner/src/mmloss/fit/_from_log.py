"""From a log to a model in one call: choose the fit that the log allows, and judge it.

The cautions name arguments as `name=`, for which the command puts its flags.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmloss import call_log
from mmloss._core.checks import Floats
from mmloss._core.traffic import rates_of
from mmloss._planner import observed, units
from mmloss.call_log import Log, Stretch, Summary
from mmloss.fit import _across_days
from mmloss.fit._across_days import ServerRange
from mmloss.fit._estimate import Fit, from_arrivals, from_counts, ties
from mmloss.fit._replay import Comparison, from_calls
from mmloss.fit._search import Progress
from mmloss.model import Model
from mmloss.traffic import Traffic

_LEAST_COUNTED = 0.5  # the share of the calls that a warm-up must leave
_FEW_CALLS = 40  # in a stretch: timing n calls from first to last adds about 2/n to their rate
_LONG_CALLS = 0.02  # of a stretch: the replay then spends a tenth of it filling the lines
_DISTINCT = 0.9  # of the distinct calls that chance would leave: with fewer, there are copies
_MANY_CALLS, _DOMINANT = 200, 0.1  # among so many, no real call makes up such a share of the load

_UNCHECKED = "Note: without each call's duration there is no replay, so the model is unchecked."


@dataclass(frozen=True)
class LogFit:
    """What `from_log` found. Only `model` is per minute; the rest is in seconds, as logs are.

    Attributes
    ----------
    model : Model
        The fitted traffic, offered to a system with no waiting room, ready for `model.write`.
    fit : Fit
        The same traffic per second, with its likelihood.
    comparison : Comparison or None
        The check against the replay. None if the length of each call is not known.
    summary : Summary
        The calls, mean holding time and load of the log itself.
    cautions : tuple of str
        Sentences that the user should read. Each starts with "Warning:" or "Note:".
    server_ranges : tuple of ServerRange
        The lines for 5% and for 1% loss, with their range from resampling whole days. Empty for
        fewer than five days, or for calls of over 12 hours on average. If no model fits, they
        are the replay's lines, without a range.
    """

    model: Model
    fit: Fit
    comparison: Comparison | None
    summary: Summary
    cautions: tuple[str, ...]
    server_ranges: tuple[ServerRange, ...] = ()


def from_log(
    log: Log | Sequence[Stretch],
    *,
    hours: tuple[float, float] | None = None,
    weekdays: Collection[int] | None = None,
    mean_holding_time: float | None = None,
    phases: int | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> LogFit:
    """Fit a model to a log, as `mmloss fit` does. The model offers the load of the log.

    Calls with durations go to `from_calls`, bare arrivals to `from_arrivals`, and calls per
    interval to `from_counts`. If a system never closes and its stays are long for the log, the
    replay has a warm-up of three mean holding times.

    Parameters
    ----------
    log : Log, or sequence of Stretch
        From `call_log.read`, or from `Log.select`.
    hours : (float, float), optional
        The part of each day to use, in seconds after midnight. Only with a Log.
    weekdays : collection of int, optional
        The days to use, from 0 for Monday. Only with a Log.
    mean_holding_time : float, optional
        Seconds, in place of the log's durations, which are then not replayed.
    phases : int, optional
        At most 8. By default up to 4 are tried.
    seed : int
        Of the search's random starts, and of the resampling.
    progress : callable, optional
        Called with a line of text at each step of the search.

    Returns
    -------
    LogFit
        The model, per minute, with its check and the cautions that go with it.

    Notes
    -----
    The phases come at random, so a daily peak is fitted as a burst that may come at any hour.
    If the log has such a pattern, a caution points to `daily.plan`.

    Examples
    --------
    >>> from datetime import datetime
    >>> import numpy as np
    >>> from mmloss import call_log, fit
    >>> counts = np.array([90, 90, 10, 10, 10, 10, 10, 10])
    >>> morning = call_log.Stretch(datetime(2026, 3, 16, 9), 4 * 3600.0, None, None, counts)
    >>> found = fit.from_log([morning], mean_holding_time=180)
    >>> print(found.model.traffic.arrival_rates.round(1), round(found.model.traffic.load, 6))
    [0.3 3.1] 3.0
    """
    stretches = _stretches(log, hours, weekdays, mean_holding_time)
    summary = call_log.summarise(stretches, mean_holding_time)
    usual = observed.usable_holding_time(stretches, summary)

    search: dict[str, Any] = {"phases": phases, "seed": seed, "progress": progress}
    durations = [stretch.duration for stretch in stretches]
    counts = [stretch.counts for stretch in stretches if stretch.counts is not None]
    times = [stretch.times for stretch in stretches if stretch.times is not None]
    held = [stretch.holding_times for stretch in stretches if stretch.holding_times is not None]
    comparison, by_replay = None, None
    if any((np.asarray(day) % 1 > 0).any() for day in counts):
        raise ValueError(
            "some counts are not whole, so this is a forecast, and it has no variation to fit. "
            "For its servers, use mmloss plan, or daily.plan in Python"
        )
    if counts:
        fit = from_counts(counts, _interval(counts, durations), usual, **search)
        cautions = [_UNCHECKED]
    elif mean_holding_time is not None:
        fit = from_arrivals(times, usual, durations=durations, **search)
        cautions = [*_about_times(times, durations), _UNCHECKED]
    else:
        long_calls = bool(np.median(np.concatenate(held)) > _LONG_CALLS * np.mean(durations))
        warm_up = _warm_up(times, durations, usual) if long_calls else 0.0
        comparison = from_calls(times, held, durations=durations, warm_up=warm_up, **search)
        fit = comparison.fit
        if not (comparison.agrees or comparison.gap is None or long_calls):
            by_replay = _across_days.replayed(comparison.replay)
        cautions = [
            *_about_times(times, durations),
            *_about_holding_times(times, held),
            *_about_replay(comparison, long_calls, warm_up),
        ]
    is_replayed = comparison is not None
    cautions += _across_days.about_trend(stretches, usual, is_replayed)
    if _across_days.has_daily_pattern(stretches):
        cautions.append(_across_days.DAILY_PATTERN)
    ranges = by_replay or _across_days.server_ranges(stretches, fit.traffic, is_replayed, seed)
    per_minute = Traffic(*(rates * units.MINUTE for rates in rates_of(fit.traffic)))
    model = Model(per_minute, time_unit="min")
    return LogFit(model, fit, comparison, summary, tuple(cautions), ranges)


def _stretches(
    log: Log | Sequence[Stretch],
    hours: tuple[float, float] | None,
    weekdays: Collection[int] | None,
    mean_holding_time: float | None,
) -> Sequence[Stretch]:
    if isinstance(log, Log):
        return log.select(hours, weekdays, mean_holding_time=mean_holding_time)
    if not (isinstance(log, list | tuple) and all(isinstance(part, Stretch) for part in log)):
        raise ValueError(
            f"log must be a Log from call_log.read, or its stretches, but is {log!r:.60}"
        )
    if hours is not None or weekdays is not None:
        raise ValueError("hours= and weekdays= select from a Log, not from its stretches")
    return log


def _interval(counts: list[Floats], durations: list[float]) -> float:
    rows = np.array([len(day) for day in counts])
    interval = sum(durations) / rows.sum()
    if not np.allclose(rows * interval, durations):
        raise ValueError("the stretches must have intervals of one length")
    return float(interval)


def _warm_up(times: list[Floats], durations: list[float], mean_holding_time: float) -> float:
    """0 where the system may really start empty, as each morning, or the log is too short."""
    warm_up = observed.EMPTYING * mean_holding_time
    counted = sum((day >= day.min(initial=np.inf) + warm_up).sum() for day in times)
    never_closes = np.mean(durations) > units.DAY
    leaves_enough = counted >= _LEAST_COUNTED * sum(map(len, times))
    return warm_up if never_closes and leaves_enough else 0.0


def _about_times(times: list[Floats], durations: Sequence[float]) -> Iterator[str]:
    calls = sum(map(len, times))
    timed_by_calls = sum(
        len(day) > 0 and day.min() == 0 and day.max() == end
        for day, end in zip(times, durations, strict=True)
    )
    most_days = max(len(times) / 2, 1)
    if timed_by_calls > most_days and calls < _FEW_CALLS * len(times):
        yield (
            "Warning: each day is timed from its first call to its last, which overstates the load "
            "when calls are this few. Give the opening hours=, or 0-24."
        )
    tied, tick = ties(times)
    if tied > observed.COARSE:
        yield (
            f"Note: {tied:.0%} of the calls have the time of the one before. The clock is "
            f"taken to tick every {_spoken(tick)}, and they are spread over that time."
        )


def _about_holding_times(times: list[Floats], held: list[Floats]) -> Iterator[str]:
    joined = np.concatenate(held)
    distinct = _distinct(times, held)
    # Coarse times and durations coincide by chance, and as often with the durations shuffled.
    by_chance = _distinct(times, [np.random.default_rng(0).permutation(day) for day in held])
    if distinct < _DISTINCT * by_chance:
        yield (
            f"Warning: {len(joined) - distinct} calls have the time and duration of another. All "
            "are counted; remove them if they are copies."
        )
    if len(joined) >= _MANY_CALLS and joined.max() > _DOMINANT * joined.sum():
        yield (
            f"Warning: one call of {joined.max():.0f} s makes up "
            f"{joined.max() / joined.sum():.0%} of the load. Remove it if it is a mistake."
        )


def _distinct(times: list[Floats], held: list[Floats]) -> int:
    """The number of different pairs of time and duration, each packed in a complex number."""
    return sum(len(np.unique(t + 1j * h)) for t, h in zip(times, held, strict=True))


def _about_replay(check: Comparison, long_calls: bool, warm_up: float) -> Iterator[str]:
    if check.shortest:
        short = _spoken(check.shortest)
        yield f"Note: calls under {short} count in the load, but not in the phases."
    if warm_up:
        yield (
            f"Note: the log omits those already there at its start, so the replay fills the lines "
            f"for {_spoken(warm_up)} before it counts losses."
        )
    if check.gap is None:
        yield "Warning: there are too few calls to check the model against the replay."
    elif long_calls and not warm_up:
        yield (
            "Warning: the replay starts each stretch with all lines free, so with calls this long "
            f"it loses too few and is a poor check. The model is {check.gap:.1f} lines from it."
        )
    elif long_calls and not check.agrees:
        yield (
            f"Warning: the model is up to {check.gap:.1f} lines from the replay. The log spans few "
            "holding times, so the replay is itself uncertain; a longer log would settle it."
        )
    elif not check.agrees:
        yield (
            f"Warning: no model fits. The best one tried is up to {check.gap:.1f} lines from the "
            "replay, between 10% and 1% loss. Trust the replay, or select more uniform hours=."
        )


def _spoken(seconds: float) -> str:
    """Like `units.in_words`, but in seconds where that has minutes, as a log's durations are."""
    return f"{seconds:.4g} s" if seconds < 2 * units.HOUR else units.in_words(seconds)
