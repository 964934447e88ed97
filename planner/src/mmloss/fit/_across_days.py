"""What the days of a log say when they are set side by side. Times are in seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss import loss
from mmloss._core.checks import Floats
from mmloss._planner import observed, resampling, trend, units
from mmloss.call_log import Stretch
from mmloss.traffic import Traffic

_TARGETS = (0.05, 0.01)
_MOST_SLOTS = 10**6  # in a stretch
_FALSE_ALARM = 2e-3  # the chance that random rushes pass for a daily pattern
_PEAK = 1.1  # times the mean: a lower peak is not worth a plan

DAILY_PATTERN = (
    "Note: the calls follow a daily pattern, which this model takes for random rushes. For the "
    "servers in each interval of the day, use mmloss plan, or daily.plan in Python."
)


@dataclass(frozen=True)
class ServerRange:
    """The lines that a fitted model needs, and how far other days would have moved that number.

    Attributes
    ----------
    blocking : float
        The share of calls that may be lost.
    servers : int
        The fewest lines for it, as `loss.required_servers` gives them. If no model fits, they are
        the replay's.
    low, high : int or None
        A 90% range for the true need, from resamples of the log's whole days. A resample moves
        the load and its variance; the model is not fitted again. None if no model fits.

    Examples
    --------
    >>> from mmloss import fit
    >>> lines = fit.ServerRange(blocking=0.01, servers=14, low=13, high=16)
    >>> lines.high - lines.servers
    2
    """

    blocking: float
    servers: int
    low: int | None
    high: int | None


def replayed(lost: Floats) -> tuple[ServerRange, ...]:
    """For each of `_TARGETS`, the lines of a replay in which 0, 1, 2, … lines lose so much."""
    return tuple(ServerRange(target, int((lost > target).sum()), None, None) for target in _TARGETS)


def server_ranges(
    stretches: Sequence[Stretch], traffic: Traffic, own_durations: bool, seed: int
) -> tuple[ServerRange, ...]:
    """For each of `_TARGETS`. None if days are few, or calls so long that they link the days."""
    usual = 1 / traffic.mean_service_rate
    if resampling.MEMORY * usual > units.DAY:
        return ()
    days, sums = _by_day(stretches, usual, own_durations)
    if len(days) < resampling.FEWEST_DAYS:
        return ()
    servers = np.array([loss.required_servers(traffic, target) for target in _TARGETS])
    low, high = resampling.server_range(sums, servers, seed)
    rows = zip(_TARGETS, servers.tolist(), low.tolist(), high.tolist(), strict=True)
    return tuple(ServerRange(*row) for row in rows)


def about_trend(stretches: Sequence[Stretch], usual: float, own_durations: bool) -> list[str]:
    """A note if the days grow busier or quieter. `usual` is the mean holding time."""
    days, sums = _by_day(stretches, usual, own_durations)
    seconds, _, weight, _ = sums[:, 0].T
    return [f"Note: {sentence}" for sentence in trend.sentences(days, weight / seconds)]


def has_daily_pattern(stretches: Sequence[Stretch]) -> bool:
    """Whether the hours of the clock differ, by more than their scatter from day to day explains.

    This is the F test of a table of days by hours, on each day's ranks, in which one burst weighs
    little. A slow rush spans several hours, so the Huynh-Feldt correction cuts the freedom.
    """
    rates = _hourly_rates(stretches)
    days, hours = rates.shape
    if days < 2 or hours < 2 or rates.mean(axis=0).max() <= _PEAK * rates.mean():
        return False
    shapes = np.sign(rates[:, :, None] - rates[:, None, :]).sum(axis=2)  # ranks, centred on 0
    profile = shapes.mean(axis=0)
    scatter = (shapes - profile).T @ (shapes - profile)
    if not scatter.any():
        return float(math.factorial(hours)) ** (1 - days) < _FALSE_ALARM  # one order on all days
    statistic = days * (days - 1) * (profile @ profile) / np.trace(scatter)
    freedom = np.trace(scatter) ** 2 / (scatter**2).sum()
    if days > 2:
        freedom = min((days * freedom - 2) / max(days - 1 - freedom, 1), hours - 1)
    return bool(special.fdtrc(freedom, freedom * (days - 1), statistic) < _FALSE_ALARM)


def _by_day(
    stretches: Sequence[Stretch], usual: float, own_durations: bool
) -> tuple[np.ndarray, Floats]:
    """The numbers of the days, and their `resampling.day_sums` in one group."""
    slots = np.hstack([_slots(stretch, usual, own_durations) for stretch in stretches])
    days, day = np.unique(slots[0], return_inverse=True)
    sums = np.zeros((len(days), 1, 4))
    np.add.at(sums[:, 0], day, resampling.day_sums(*slots[1:, :, None]))
    return days, sums


def _slots(stretch: Stretch, usual: float, own_durations: bool) -> Floats:
    """A column for each slot: its day, and then the arguments of `resampling.day_sums`."""
    slots = int(np.clip(stretch.duration / (resampling.MEMORY * usual), 1, _MOST_SLOTS))
    times, calls = observed.arrivals(stretch, place=0.5)
    if stretch.counts is not None:
        slots = min(slots, len(calls))
    slot = np.minimum(times / stretch.duration * slots, slots - 1).astype(int)
    seconds = np.full(slots, stretch.duration / slots)
    if stretch.counts is not None:
        seconds = np.bincount(slot) * stretch.duration / len(calls)
    held = np.full(len(calls), usual)
    if own_durations and stretch.holding_times is not None:
        held = stretch.holding_times
    weights = np.minimum(held, resampling.LONGEST_WEIGHT * usual)
    sums = [np.bincount(slot, calls * each, slots) for each in (held, weights, weights**2)]
    # A night shift belongs to the day on which it starts.
    day = stretch.start.toordinal() + (seconds.cumsum() - seconds) // units.DAY
    return np.array([day, seconds, *sums])


def _hourly_rates(stretches: Sequence[Stretch]) -> Floats:
    """Days by hours of the clock: the hours seen on most days, on the days that have them all."""
    calls: dict[int, Floats] = {}
    seconds: dict[int, Floats] = {}
    for stretch in stretches:
        start = observed.start(stretch)
        end = start + stretch.duration
        times, counts = observed.arrivals(stretch, place=0.5)
        if stretch.duration >= units.DAY and not ((start + times) % (units.DAY / 2)).any():
            continue  # dates without times of day
        days = range(math.floor(start / units.DAY), math.ceil(end / units.DAY))
        edges = days[0] * units.DAY + units.HOUR * np.arange(24 * len(days) + 1)
        seen = np.diff(np.clip(edges, start, end))
        if stretch.counts is not None:
            seen = np.histogram(start + times, edges)[0] * stretch.duration / len(counts)
        came = np.histogram(start + times, edges, weights=counts)[0]
        for day, n, time in zip(days, came.reshape(-1, 24), seen.reshape(-1, 24), strict=True):
            calls[day] = calls.get(day, 0) + n
            seconds[day] = seconds.get(day, 0) + time
    all_calls = np.reshape(list(calls.values()), (-1, 24))
    all_seconds = np.reshape(list(seconds.values()), (-1, 24))
    watched = all_seconds >= units.HOUR / 2
    hours = watched.sum(axis=0) > len(watched) / 2
    table = np.ix_(watched[:, hours].all(axis=1), hours)
    return np.asarray(all_calls[table] / all_seconds[table])
