"""How good is a plan that takes each interval of a queue in its steady state?

Each interval of a known pattern is staffed as `mmloss plan` staffs it, and whole days are then
simulated call by call, with the queue carried from one interval to the next. This prints the table
of planner/docs/accuracy.md. The traffic is known, so no error of estimation is in it.
"""

import heapq
import math

import numpy as np

from mmloss import Traffic, planning, simulate
from mmloss.model import Model

# All times are in minutes.
EVERY, HOLDING_TIME, DAYS = 30, 3, 1000
TARGETS = planning.Targets(service_level=0.8, within=20 / 60)
PROFILE = np.array([20, 40, 65, 90, 100, 95, 85, 70, 55, 50, 60, 75, 80, 70, 55, 40, 30, 15]) / 100


def spells(length):
    """6 calls a minute, or 9 in busy spells of this mean length, which take a third of the time."""
    generator = np.array([[-0.5, 0.5], [1, -1]]) / length
    return Traffic([6, 9], [1 / HOLDING_TIME] * 2, generator)


PEAKS = {
    "Poisson": Traffic.poisson(7, 1 / HOLDING_TIME),
    "Busy spells of 15 min": spells(15),
    "Busy spells of 4 h": spells(240),
}
FALL = np.array([1, 1, 0.7, 0.4])
LARGE = Traffic.poisson(100 / HOLDING_TIME, 1 / HOLDING_TIME)
# The traffic at the peak, and the profile.
CASES = {
    **{f"{name}, 3 to 21 erlangs": (peak, PROFILE) for name, peak in PEAKS.items()},
    "Poisson, 15 to 100 erlangs": (LARGE, PROFILE),
    "Poisson, 100, 100, 70 and 40 erlangs": (LARGE, FALL),
    "Poisson, 100, 100, 20 and 20 erlangs": (LARGE, np.array([1, 1, 0.2, 0.2])),
}


def planned(peak, profile, patience):
    """The servers of each interval, and the service level of its steady state."""
    servers, levels = [], []
    for factor in profile:
        traffic = Traffic(factor * peak.arrival_rates, peak.service_rates, peak.generator)
        model = Model(traffic, waiting_places=None, abandonment_rate=1 / patience)
        servers.append(planning.required_servers(model, TARGETS))
        levels.append(planning.measures(model, servers[-1], within=TARGETS.within)["service_level"])
    return servers, np.array(levels)


def waits(arrivals, holding_times, patiences, servers, random):
    """Each call's wait, first come, first served; infinite if it gives up.

    Agents whose shift ends are chosen at random, and finish their own calls while the others go
    on serving the queue. Those of the last interval clear it.
    """
    free_at, shift, found = [0.0] * servers[0], 0, []  # a heap, with an entry for each agent
    for arrival, held, patience in zip(arrivals, holding_times, patiences, strict=True):
        while shift + 1 < len(servers) and max(arrival, free_at[0]) >= (shift + 1) * EVERY:
            shift += 1
            staying = random.permutation(free_at)[: servers[shift]].tolist()
            coming = [0.0] * (servers[shift] - len(staying))
            free_at = sorted(max(time, shift * EVERY) for time in staying + coming)
        start = max(arrival, free_at[0])
        if start - arrival <= patience:
            heapq.heapreplace(free_at, start + held)
            found.append(start - arrival)
        else:
            found.append(math.inf)
    return np.array(found)


def simulated(peak, profile, patience, servers, days):
    """The calls, and those answered in time, as arrays of days by intervals."""
    calls, in_time = np.zeros((2, days, len(profile)))
    for day in range(days):
        random = np.random.default_rng([day, 1])
        arrivals, held = simulate.calls(peak, len(profile) * EVERY, seed=day)
        interval = (arrivals // EVERY).astype(int)
        kept = random.random(len(arrivals)) < profile[interval]
        patiences = patience * random.exponential(size=kept.sum())
        each_call = (values.tolist() for values in (arrivals[kept], held[kept], patiences))
        waited = waits(*each_call, servers, random)
        calls[day] = np.bincount(interval[kept], minlength=len(profile))
        in_time[day] = np.bincount(interval[kept], waited <= TARGETS.within, len(profile))
    return calls, in_time


def service_level(calls, in_time):
    """That of all the days together, and its standard error."""
    level = in_time.sum() / calls.sum()
    residuals = in_time.sum(axis=1) - level * calls.sum(axis=1)
    return level, math.sqrt((residuals**2).sum()) / calls.sum()


def main():
    print("| Traffic | Patience | Plan says | Simulated | Worst interval | Intervals below 80% |")
    print("|---|---|---|---|---|---|")
    for name, (peak, profile) in CASES.items():
        for patience, words in ((math.inf, "unlimited"), (2, "2 min")):
            servers, levels = planned(peak, profile, patience)
            calls, in_time = simulated(peak, profile, patience, servers, DAYS)
            level, error = service_level(calls, in_time)
            each = in_time.sum(axis=0) / calls.sum(axis=0)
            print(
                f"| {name} | {words} | {np.average(levels, weights=profile):.1%} "
                f"| {level:.1%} ± {error:.1%} | {each.min():.1%} "
                f"| {(each < TARGETS.service_level).sum()} of {len(each)} |"
            )


if __name__ == "__main__":
    main()
