"""The traffic of a day to come: a profile, times a busyness that is not known beforehand.

The profile is the mean of the days. Busyness is the work that arrived in a slot over what the
profile expects, less the part that Poisson noise explains. Its law is taken from the days as they
are, with their busy Mondays and quiet weekends, and then widened, since a day to come also differs
from the profile by the profile's own error. planner/docs/daily.md has the formulas.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss._core.checks import Floats
from mmloss._planner import units
from mmloss._planner.resampling import MEMORY, ratio
from mmloss.daily._days import Days
from mmloss.traffic import Traffic

# The share of the time below each phase. They are finer at the top, where calls are lost.
_PHASE_EDGES = np.array([0, 0.2, 0.5, 0.75, 0.9, 0.965, 0.992, 1])
_NORMAL_POINTS = 15
_BUSY_MOMENT = special.ndtri(0.975)  # standard deviations above the mean
_NEGLIGIBLE = 0.05  # of the Poisson variance of the calls in progress
_SLOW = 20  # mean holding times: a phase that lasts this long is felt in full
_FEW_DAYS = 5  # fewer show little of how days differ, and none of them can be called odd
_DAYS_FOR_ONE = 30  # at most one day in so many is odd, but any log may have one
# How many times as far from the median day an odd one lies. To drop a busy day is the greater risk.
_QUIET, _BUSY = 2, 3
_FEWEST_SUMS = 4  # of slots, that do not overlap: fewer would show no variation about their mean
_WEEK = 7
_SUSPECT = 100  # mean holding times: a call this long is likelier to be a line left open


@dataclass(frozen=True, eq=False)
class Pattern:
    """In interval k, the arrival and service rates of `traffic`, which are per second, are
    multiplied by `factors[k]` and `service_factors[k]`.

    The factors allow for intervals that vary more, or less, than the rest. So the calls to expect
    are not theirs but `rates`, a second, and the load to expect is `loads`.
    """

    traffic: Traffic
    factors: Floats
    service_factors: Floats
    notes: tuple[str, ...]
    rates: Floats
    loads: Floats


def estimate(days: Days) -> Pattern:
    """The pattern to plan for. One day shows no variation, and is taken for Poisson traffic."""
    days, odd = ordinary(days)
    notes = (*days.notes, *odd, *_about_few_days(days), *_about_longest_call(days))
    rates, holding_times = days.rates, _holding_times(days)
    loads = rates * holding_times
    usual_rate = float(rates.mean())
    service_rate = 1 / days.usual_holding_time
    traffic = Traffic.poisson(usual_rate, service_rate)
    factors = ratio(rates, usual_rate)

    if not days.is_single and loads.any():
        busyness, unknown = _busyness(days)
        shares = ratio(days.seconds, days.seconds.sum(axis=(0, 2), keepdims=True))
        seen = (shares * (busyness - 1) ** 2).sum(axis=(0, 2))
        variances = seen + unknown
        if np.average(variances * loads, weights=loads) > _NEGLIGIBLE:
            # One law serves all intervals, so each is scaled to the mean variance.
            pooled_seen = np.average(seen, weights=loads)
            pooled_unknown = np.average(unknown, weights=loads)
            scaled = 1 + (busyness - 1) * np.sqrt(ratio(pooled_seen, seen))[:, None]
            levels = _phase_levels(scaled, shares * loads[:, None], pooled_unknown)
            generator = _redrawn(_spell(days, busyness))
            traffic = Traffic(usual_rate * levels, np.full(len(levels), service_rate), generator)
            matched = _matched_loads(loads, variances, pooled_seen + pooled_unknown)
            factors = factors * ratio(matched, loads)
    return Pattern(traffic, factors, days.usual_holding_time / holding_times, notes, rates, loads)


def ordinary(days: Days) -> tuple[Days, list[str]]:
    """The days without the odd ones, and a sentence on each of those.

    An odd day is like no other: a holiday, an outage, a flood of calls. What recurs is not odd, so
    a day is measured against the most unusual of the days that must stay.
    """
    if len(days) < _FEW_DAYS:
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


def _slots_remembered(days: Days) -> int:
    """Over how many slots to sum. It is 1 unless calls are long and there are several days.

    Servers remember the work of the last two holding times. If that is several slots, the ups and
    downs of a single slot are averaged away, and so are the errors of a single interval's mean.
    """
    _, intervals, slots = days.seconds.shape
    holding_time = float(ratio(days.weight.sum(), days.arrivals.sum()))
    if days.is_single or round(MEMORY * holding_time / days.every) <= 1:
        return 1
    most = days.seconds.size // _FEWEST_SUMS if days.cyclic else intervals * slots
    return max(min(round(MEMORY * holding_time * slots / days.every), most), 1)


def days_remembered(days: Days) -> float:
    """The same, as a share of the day's slots. Above 1, the sums of different days overlap."""
    return _slots_remembered(days) / int(days.seconds[0].size)


def remembered(days: Days, values: Floats) -> Floats:
    """For each slot, the sum of `values` over it and the remembered slots before it.

    Days that never close are joined in a ring, so that every sum is complete.
    """
    span = _slots_remembered(days)
    if span == 1:
        return values
    runs = values.reshape(1 if days.cyclic else len(days), -1)
    padded = np.pad(runs, ((0, 0), (span, 0)), "wrap" if days.cyclic else "constant")
    so_far = padded.cumsum(axis=1)
    return (so_far[:, span:] - so_far[:, :-span]).reshape(values.shape)


def _holding_times(days: Days) -> Floats:
    """For each interval, the mean holding time of the calls that are in progress in it."""
    work, calls = (remembered(days, part).sum(axis=(0, 2)) for part in (days.work, days.arrivals))
    means = ratio(work, calls)
    return np.where(means > 0, means, days.usual_holding_time)


def _about_few_days(days: Days) -> list[str]:
    if days.is_single:
        return [
            "A forecast, or a single day, shows no variation, so the plan is for Poisson traffic. "
            "Real days differ by more; a log of several weeks would show how much."
        ]
    if len(days) < _FEW_DAYS:
        return [f"{len(days)} days show little of how days differ, so the plan is uncertain."]
    return []


def _about_longest_call(days: Days) -> list[str]:
    longest = max((held.max(initial=0) for held in days.holding_times or ()), default=0)
    if longest <= _SUSPECT * days.usual_holding_time:
        return []
    return [
        f"One call lasts {units.in_words(longest)}, and counts in full in the load of the interval "
        "in which it came. Remove it if it is a mistake."
    ]


def day_levels(days: Days) -> tuple[Floats, Floats]:
    """Each day's work over what the profile expects of it, and what it expects in each slot."""
    profile = ratio(days.weight.sum(axis=(0, 2)), days.seconds.sum(axis=(0, 2)))
    expected = profile[:, None] * days.seconds
    in_all = expected.sum(axis=(1, 2))
    return np.where(in_all > 0, ratio(days.weight.sum(axis=(1, 2)), in_all), 1), expected


def _busyness(days: Days) -> tuple[Floats, Floats]:
    """The busyness of each slot, and for each interval the variance that the days do not show."""
    levels, expected = day_levels(days)
    day_expected = expected.sum(axis=(1, 2))
    surprises, drift = _beyond_weekdays(days, levels)
    if _slots_remembered(days) > 1:
        return _busyness_of_long_calls(days, expected, drift)

    # A day's level is known far better than a slot's, so the two are rid of noise separately.
    level_noise = ratio(days.noise.sum(axis=(1, 2)), day_expected**2)
    level_variance = np.average((levels - 1) ** 2, weights=day_expected)
    real_variance = max(level_variance - np.average(level_noise, weights=day_expected), 0)
    real_levels = 1 + (levels - 1) * np.sqrt(ratio(real_variance, level_variance))
    departures = np.where(expected > 0, ratio(days.weight, expected) - levels[:, None, None], 0)
    real_departures = departures * _real_part(days.noise, expected, departures)[:, None]
    busyness = real_levels[:, None, None] + real_departures

    # A mean of n days lies closer to them than the truth does, by 1/n of their variance, and a
    # new day lies further from it, by as much again. A weekday's own level is no such error.
    in_interval = expected.sum(axis=2)
    errors = ratio((expected * departures).sum(axis=2), in_interval) + surprises[:, None]
    scatter = ratio((in_interval * errors**2).sum(axis=0), in_interval.sum(axis=0))
    profile_error = ratio(2 * scatter, days.observed.sum(axis=0) - 1)
    return busyness, profile_error + drift


def _busyness_of_long_calls(days: Days, expected: Floats, drift: float) -> tuple[Floats, Floats]:
    """The same, from the work that the servers remember in each slot."""
    weight, noise, expected = (
        remembered(days, part) for part in (days.weight, days.noise, expected)
    )
    departures = np.where(expected > 0, ratio(weight, expected) - 1, 0)
    busyness = 1 + departures * _real_part(noise, expected, departures)[:, None]

    # Sums that reach across days overlap, and have the level of their week in them already.
    days_in_sum = days_remembered(days)
    independent = days.observed.sum(axis=0) / max(days_in_sum, 1)
    scatter = ratio((expected * departures**2).sum(axis=(0, 2)), expected.sum(axis=(0, 2)))
    profile_error = ratio(2 * scatter, np.maximum(independent - 1, 1))
    return busyness, profile_error + (drift if days_in_sum <= 1 else 0)


def _real_part(noise: Floats, expected: Floats, departures: Floats) -> Floats:
    """For each interval, the share of the departures' size that is more than Poisson noise.

    An interval's own variance is trusted as far as the intervals differ by more than their errors.
    """
    totals = expected.sum(axis=(0, 2))
    squares = (expected * departures**2).sum(axis=2)
    excess = squares - ratio(noise, expected).sum(axis=2)
    own = ratio(excess.sum(axis=0), totals)
    by_day = excess - own * expected.sum(axis=2)
    errors = ratio((by_day**2).sum(axis=0), totals**2) * len(noise) / (len(noise) - 1)

    pooled = np.average(own, weights=totals)
    between = max(np.average((own - pooled) ** 2 - errors, weights=totals), 0)
    real = pooled + (own - pooled) * ratio(between, between + errors)
    return np.sqrt(np.clip(ratio(real, ratio(squares.sum(axis=0), totals)), 0, 1))


def _beyond_weekdays(days: Days, levels: Floats) -> tuple[Floats, float]:
    """How far each day's level is from its weekday's, and the variance from week to week.

    That variance is what two days of one week have in common. Such a level lasts, so more days do
    not average it away: the weeks to come may stand as far from the log's mean as its own do.
    """
    numbers = np.array([day.toordinal() for day in days.dates])
    week, weekday = np.divmod(numbers - numbers.min(), _WEEK)
    repeats = np.bincount(weekday)[weekday]
    usual = np.bincount(weekday, levels)[weekday] / repeats
    residuals = (levels - usual) * np.sqrt(ratio(repeats, repeats - 1))
    products = (np.bincount(week, residuals) ** 2).sum() - (residuals**2).sum()
    sizes = np.bincount(week, repeats > 1)
    drift = max(float(ratio(products, sizes @ (sizes - 1))), 0)
    return np.where(repeats > 1, residuals, levels - 1), drift


def _phase_levels(busyness: Floats, weights: Floats, unknown: float) -> Floats:
    """The mean of each slice of the law of busyness, once a normal error is added to it."""
    errors, chances = special.roots_hermitenorm(_NORMAL_POINTS)
    used = weights > 0
    values = np.outer(busyness[used], np.exp(errors * np.sqrt(np.log1p(unknown)))).ravel()
    masses = np.outer(weights[used], chances).ravel()
    order = values.argsort()
    below = np.append(0, masses[order].cumsum())
    sum_below = np.append(0, (masses * np.maximum(values, 0))[order].cumsum())
    slices = np.diff(np.interp(_PHASE_EDGES * below[-1], below, sum_below))
    return slices / slices.sum() / np.diff(_PHASE_EDGES)


def _spell(days: Days, busyness: Floats) -> float:
    """Seconds for which busyness lasts, from its correlation one interval later."""
    departures = np.where(days.seconds > 0, busyness - 1, 0) * np.sqrt(days.rates)[:, None]
    earlier, later = departures[:, :-1], departures[:, 1:]
    scale = np.sqrt((earlier**2).sum() * (later**2).sum())
    correlation = float(ratio((earlier * later).sum(), scale))
    intervals = min(float(ratio(1, 1 - correlation)), len(days.starts))
    return max(intervals * days.every, _SLOW * days.usual_holding_time)


def _redrawn(spell: float) -> Floats:
    """The generator of a phase that is drawn afresh, on average once a spell."""
    shares = np.diff(_PHASE_EDGES)
    return (shares - np.eye(len(shares))) / spell


def _matched_loads(loads: Floats, variances: Floats, pooled: float) -> Floats:
    """The loads that, with the pooled variance, have the busy moments of each interval's own.

    With z for `_BUSY_MOMENT`, a load a has a + z √(a + a² variance) calls in progress then.
    Setting that equal to `busy` is a quadratic in a.
    """
    z = _BUSY_MOMENT
    busy = loads + z * np.sqrt(loads + loads**2 * variances)
    linear = 2 * busy + z**2
    root = np.sqrt(linear**2 - 4 * (1 - z**2 * pooled) * busy**2)
    return 2 * busy**2 / (linear + root)
