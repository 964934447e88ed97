"""Erlang B for each interval against the exact plan, both replayed on simulated days."""

import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, erlang, schedule, simulate

MINUTES_A_DAY = 1440
BATCHES = 20  # runs of days whose scatter gives the standard errors


def profile(hours: np.ndarray) -> np.ndarray:
    """Demand as a share of its peak: a quiet night, a busy morning and a lesser afternoon."""
    morning, afternoon = np.exp(-(((hours - 10) / 2) ** 2)), np.exp(-(((hours - 15.5) / 3) ** 2))
    demand = 0.08 + morning + 0.7 * afternoon
    return demand / demand.max()


def lost_calls(times: np.ndarray, holding_times: np.ndarray, servers: np.ndarray) -> np.ndarray:
    """Which calls are lost, given the servers on duty as each arrives."""
    ends: list[float] = []
    lost = []
    calls = zip(times.tolist(), holding_times.tolist(), servers.tolist(), strict=True)
    for time, holding_time, on_duty in calls:
        while ends and ends[0] <= time:
            heapq.heappop(ends)
        lost.append(len(ends) >= on_duty)
        if not lost[-1]:
            heapq.heappush(ends, time + holding_time)
    return np.array(lost, bool)


def rows(
    peak_load: float,
    holding_time: float,
    swing: float,
    spell: float,
    intervals: int,
    blocking: float,
    days: int,
    seed: int,
) -> Iterator[dict[str, Any]]:
    interval = MINUTES_A_DAY / intervals
    hours = (np.arange(intervals) + 0.5) * interval / 60
    factors = profile(hours)
    arrival_rates = peak_load / holding_time * np.array([1 + swing, 1 - swing])
    traffic = Traffic(arrival_rates, [1 / holding_time] * 2, np.array([[-1, 1], [1, -1]]) / spell)
    plans = {
        "erlang": np.ceil(erlang.erlang_b_servers(peak_load * factors, blocking)).astype(int),
        "exact": schedule.required_servers(traffic, factors, interval, blocking, cyclic=True),
    }

    # Calls come at the peak rate, and are thinned to the profile.
    times, holding_times = simulate.calls(traffic, days * MINUTES_A_DAY, seed=seed)
    slots = (times // interval).astype(int) % intervals
    kept = np.random.default_rng([seed, 1]).random(len(times)) < factors[slots]
    times, holding_times, slots = times[kept], holding_times[kept], slots[kept]
    batches = (times / (days * MINUTES_A_DAY) * BATCHES).astype(int)
    offered = traffic.mean_arrival_rate * factors * interval * days / BATCHES

    for name, plan in plans.items():
        exact = schedule.solve(traffic, factors, plan, interval, cyclic=True).blocking
        shares = np.zeros((BATCHES, intervals))
        np.add.at(shares, (batches, slots), lost_calls(times, holding_times, plan[slots]))
        shares /= offered
        for k in range(intervals):
            yield {
                "plan": name,
                "hour": hours[k],
                "load": peak_load * factors[k],
                "servers": plan[k],
                "target": blocking,
                "blocking": exact[k],
                "simulated": shares[:, k].mean(),
                "standard_error": shares[:, k].std(ddof=1) / np.sqrt(BATCHES),
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
