"""From a log to a model in one call: choose the fit that the log allows, and judge it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmloss import call_log
from mmloss._core.checks import Floats
from mmloss._core.traffic import rates_of
from mmloss._planner import units
from mmloss.call_log import Log, Stretch, Summary
from mmloss.fit import _across_days, _cautions
from mmloss.fit._across_days import ServerRange
from mmloss.fit._estimate import Fit, from_arrivals, from_counts
from mmloss.fit._replay import Comparison, from_calls
from mmloss.fit._search import Progress
from mmloss.model import Model
from mmloss.traffic import Traffic

_WARM_UP = 3  # mean holding times, after which 5% of the calls in progress at the start are left
_LEAST_COUNTED = 0.5  # the share of the calls that a warm-up must leave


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
        fewer than three days, or for calls of over 12 hours on average.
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
    if not summary.calls:
        raise ValueError("the selected part of the log has no calls")
    if summary.mean_holding_time is None:
        raise ValueError("the log has no durations; give their mean as `mean_holding_time`")
    if not summary.mean_holding_time:
        raise ValueError("all the log's durations are 0; give their mean as `mean_holding_time`")

    search: dict[str, Any] = {"phases": phases, "seed": seed, "progress": progress}
    durations = [stretch.duration for stretch in stretches]
    counts = _if_complete([stretch.counts for stretch in stretches])
    times = _if_complete([stretch.times for stretch in stretches])
    held = _if_complete([stretch.holding_times for stretch in stretches])
    comparison = None
    if any((np.asarray(day) % 1 > 0).any() for day in counts):
        raise ValueError(
            "some counts are not whole, so this is a forecast, and it has no variation to fit. "
            "For its servers, use mmloss plan, or daily.plan in Python"
        )
    if counts:
        fit = from_counts(counts, _interval(counts, durations), summary.mean_holding_time, **search)
        cautions = [_cautions.UNCHECKED]
    elif not times:
        raise ValueError("the stretches must all have times, or all have counts")
    elif not held or mean_holding_time is not None:
        fit = from_arrivals(times, summary.mean_holding_time, durations=durations, **search)
        cautions = [*_cautions.about_times(times, durations), _cautions.UNCHECKED]
    else:
        long_calls = _cautions.calls_are_long(held, durations)
        warm_up = _warm_up(times, durations, summary.mean_holding_time) if long_calls else 0.0
        comparison = from_calls(times, held, durations=durations, warm_up=warm_up, **search)
        fit = comparison.fit
        cautions = [
            *_cautions.about_times(times, durations),
            *_cautions.about_holding_times(times, held),
            *_cautions.about_replay(comparison, long_calls, warm_up),
        ]
    if _across_days.has_daily_pattern(stretches):
        cautions.append(_across_days.DAILY_PATTERN)
    ranges = _across_days.server_ranges(stretches, fit.traffic, comparison is not None, seed)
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
            f"`log` must be a Log from call_log.read, or its stretches, but is {log!r:.60}"
        )
    if hours is not None or weekdays is not None:
        raise ValueError("`hours` and `weekdays` select from a Log, not from its stretches")
    return log


def _if_complete(arrays: list[Any]) -> list[Floats]:
    """An array of each stretch, or none at all if one lacks it."""
    return [] if any(array is None for array in arrays) else arrays


def _interval(counts: list[Floats], durations: list[float]) -> float:
    rows = np.array([len(day) for day in counts])
    interval = sum(durations) / rows.sum()
    if not np.allclose(rows * interval, durations):
        raise ValueError("the stretches must have intervals of one length")
    return float(interval)


def _warm_up(times: list[Floats], durations: list[float], mean_holding_time: float) -> float:
    """0 where the system may really start empty, as each morning, or the log is too short."""
    warm_up = _WARM_UP * mean_holding_time
    counted = sum((day >= day.min(initial=np.inf) + warm_up).sum() for day in times)
    never_closes = np.mean(durations) > units.DAY
    leaves_enough = counted >= _LEAST_COUNTED * sum(map(len, times))
    return warm_up if never_closes and leaves_enough else 0.0
