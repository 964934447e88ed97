"""How often does the range of servers hold the true need, and how often is a trend reported?

This prints the two tables on ranges and trends in planner/docs/accuracy.md. A simulated day is
Poisson traffic, times a busyness that is drawn for the day from a gamma law with mean 1.
"""

from datetime import datetime, timedelta

import numpy as np
from scipy import stats

from mmloss import erlang, fit, schedule
from mmloss.call_log import Stretch
from mmloss.daily import _check, _notes
from mmloss.daily._days import binned
from mmloss.daily._estimate import estimate
from mmloss.fit import _across_days

HOLDING_TIME, ROW, ROWS, EVERY = 180.0, 300.0, 24, 1800.0  # two hours, in rows of five minutes
TARGET = 0.01
MONDAY = datetime(2026, 3, 2, 9)
WEEKDAYS = np.array([1.3, 1.1, 1, 0.9, 0.7])


def busyness(days, spread, rng):
    return rng.gamma(spread**-2, spread**2, days) if spread else np.ones(days)


def log(loads, rng):
    """Working days with these loads, as counts."""
    stretches = []
    for day, load in enumerate(loads):
        start = MONDAY + timedelta(weeks=day // 5, days=day % 5)
        counts = rng.poisson(load * ROW / HOLDING_TIME, ROWS)
        stretches.append(Stretch(start, ROWS * ROW, None, None, counts))
    return stretches


def true_need(load, spread):
    """The fewest lines that lose at most the target, by Erlang B over the law of busyness."""
    levels = np.ones(1)
    if spread:
        levels = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, spread**-2, scale=spread**2)
    lines = 1
    while np.average(erlang.erlang_b(lines, load * levels), weights=levels) > TARGET:
        lines += 1
    return lines


def range_of_plan(stretches):
    """For the last half-hour, by which the lines have long been full."""
    days = binned(stretches, EVERY, None, HOLDING_TIME)
    found = estimate(days)
    servers = schedule.required_servers(found.traffic, found.factors, EVERY, TARGET)
    ends = _check.server_range(days, servers)
    return ends and (ends[0][-1], ends[1][-1])


def range_of_fit(stretches):
    ranges = fit.from_log(stretches, mean_holding_time=HOLDING_TIME).server_ranges
    return ranges and (ranges[-1].low, ranges[-1].high)


def coverage(method, load, spread, days, logs):
    """The share of the ranges given that hold the true need, and their median width."""
    rng, need = np.random.default_rng(days), true_need(load, spread)
    ranges = [method(log(load * busyness(days, spread, rng), rng)) for _ in range(logs)]
    low, high = np.transpose([ends for ends in ranges if ends])
    return np.mean((low <= need) & (need <= high)), np.median(high - low)


def trends(profile, spread, logs):
    """The shares of logs with this profile of days in which plan and fit report a trend."""
    rng, found = np.random.default_rng(0), []
    for _ in range(logs):
        stretches = log(20 * profile * busyness(len(profile), spread, rng), rng)
        in_plan = _notes.about_trend(binned(stretches, EVERY, None, HOLDING_TIME))
        in_fit = _across_days.about_trend(stretches, HOLDING_TIME, False)
        found.append([bool(in_plan), bool(in_fit)])
    return np.mean(found, axis=0)


def main():
    print("| Command | Erlangs | Days differ by | True need | 5 days | 10 days | 20 days |")
    print("|---|---|---|---|---|---|---|")
    for name, method, logs in (("plan", range_of_plan, 400), ("fit", range_of_fit, 100)):
        for load, spread in ((60, 0.2), (60, 0), (10, 0.1)):
            results = (coverage(method, load, spread, days, logs) for days in (5, 10, 20))
            cells = " | ".join(f"{share:.0%} ({width:g})" for share, width in results)
            need = true_need(load, spread)
            print(f"| `{name}` | {load} | {spread:.0%} | {need} | {cells} |", flush=True)

    print("\n| Load | Days differ by | 10 days | 20 days | 60 days |")
    print("|---|---|---|---|---|")
    profiles = {
        "Steady": np.ones,
        "Steady, falling from Monday to Friday": lambda days: np.resize(WEEKDAYS, days),
        "Grows by half": lambda days: np.linspace(1, 1.5, days),
    }
    for name, profile in profiles.items():
        for spread in (0.05, 0.2):
            results = (trends(profile(days), spread, 500) for days in (10, 20, 60))
            cells = " | ".join(f"{in_plan:.1%}, {in_fit:.1%}" for in_plan, in_fit in results)
            print(f"| {name} | {spread:.0%} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
