"""Play a plan through held-out days and through its model's days, and say how sure it is."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel
from mmloss._planner import resampling
from mmloss._planner.resampling import ratio
from mmloss.daily._days import Days
from mmloss.daily._estimate import days_remembered, ordinary, remembered
from mmloss.daily._servers import Day
from mmloss.model import Model

Staff = Callable[[Days], ArrayLike]

BLOCKS = 4  # of consecutive days, since neighbouring days are alike and would flatter the plan
_ENOUGH_CALLS = 200_000  # fewer are played several times, if anything about them is drawn
_MOST_ROUNDS = 20
_MOST_CALLS = 10**7  # of more, only every so-manyth day is played
_UNLIMITED = 2**62
_BATCHES = 20  # of simulated days: their scatter gives the standard error
_BATCH_CALLS, _BATCH_DAYS = 250_000, 100  # a batch ends at the first of these, but is a day or more
_SERVED, _BLOCKED, _ABANDONED = range(3)  # the fates of a call


@dataclass(frozen=True, eq=False)
class HeldOut:
    """What plans achieved on days that they were not fitted to, under the names of `Targets`.

    Every measure is there, also those that the system gives no meaning.
    """

    measures: dict[str, float]  # over all calls
    by_interval: dict[str, Floats]
    method: str  # a phrase for the user


def held_out(
    days: Days, staff: Staff, model: Model, within: float | None = None, seed: int = 0
) -> HeldOut | None:
    """Hold out each block of days in turn, and play it through the plan for the other days.

    Only the waiting room and the abandonment rate, per second, are taken from `model`. Odd days
    are played too. The result is None if there is no second day.
    """
    if days.is_single:
        return None
    everyone = np.arange(len(days))
    blocks = np.array_split(everyone, min(BLOCKS, len(days)))
    stride = math.ceil(days.arrivals.sum() / _MOST_CALLS)
    plans = [
        (days.take(block[::stride]), np.asarray(staff(days.take(np.setdiff1d(everyone, block)))))
        for block in blocks
    ]
    return played(plans, model, within, seed)


def played(
    plans: list[tuple[Days, np.ndarray]], model: Model, within: float | None = None, seed: int = 0
) -> HeldOut:
    """What some days, each lot with its own servers, come to together."""
    rng = np.random.default_rng(checks.seed(seed))
    first = plans[0][0]
    rounds = 1
    if first.holding_times is None or model.abandonment_rate:
        calls = sum(days.arrivals.sum() for days, _ in plans)
        rounds = min(math.ceil(_ENOUGH_CALLS / max(calls, 1)), _MOST_ROUNDS)
    totals = np.sum(
        [_totals(days, servers, model, within, rng) for days, servers in plans * rounds], axis=0
    )
    overall = _measures(totals.sum(axis=1))
    return HeldOut(
        measures={name: float(value) for name, value in overall.items()},
        by_interval=_measures(totals),
        method=_method(first, model),
    )


def simulated(
    days: Days, day: Day, servers: np.ndarray, within: float | None, seed: int = 0
) -> dict[str, tuple[Floats, Floats]]:
    """Each measure by interval, and its standard error, in days drawn from the plan's own model.

    This shows what the steady state leaves out: the calls that one interval hands to the next.
    The result is empty if a single day has too many calls to play.
    """
    rng = np.random.default_rng(checks.seed(seed))
    # Before an interval without calls, the servers stay until the queue is empty.
    servers = _carried_on(servers, servers > 0)
    calls_a_day = max(days.rates.sum() * days.every, 1)
    if calls_a_day * _BATCHES > _MOST_CALLS:
        return {}
    length = int(np.clip(_BATCH_CALLS / calls_a_day, 1, _BATCH_DAYS))
    drawn = (_drawn(days, day, length, rng) for _ in range(_BATCHES))
    totals = np.stack([_totals(some, servers, day.model, within, rng) for some in drawn], axis=1)
    together, each = _measures(totals.sum(axis=1)), _measures(totals)
    return {name: (together[name], each[name].std(axis=0) / (_BATCHES - 1) ** 0.5) for name in each}


def _drawn(days: Days, day: Day, length: int, rng: np.random.Generator) -> Days:
    """So many days of counts from the model. Its phase is drawn afresh, at the start of a slot."""
    traffic = day.model.traffic
    shape = (length, *days.seconds.shape[1:])
    slot, cells = days.every / shape[2], math.prod(shape)
    draws_a_second = -np.trace(traffic.generator) / max(traffic.phases - 1, 1)
    fresh = rng.choice(traffic.arrival_rates, cells, p=traffic.phase_probabilities)
    rates = _carried_on(fresh, rng.exponential(size=cells) < draws_a_second * slot).reshape(shape)
    arrivals = rng.poisson(rates * day.factors[:, None] * slot).astype(float)
    work = arrivals * days.usual_holding_time / day.service_factors[:, None]
    return replace(days.take([0] * length), arrivals=arrivals, work=work, times=None)


def _carried_on(values: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """The values where `is_new` holds, and elsewhere the last of those, or else the first value."""
    return np.asarray(values[np.maximum.accumulate(is_new * np.arange(len(values)))])


def server_range(
    days: Days, servers: np.ndarray, seed: int = 0
) -> tuple[np.ndarray, np.ndarray] | None:
    """A 90% range for the servers that each interval truly needs; None for too few days.

    It is also None if calls last so long that a day's load is mostly that of the days before.

    `servers` is the plan for all `days`: see `_planner.resampling`.
    """
    kept, _ = ordinary(days)
    if kept.is_single or len(kept) < resampling.FEWEST_DAYS:
        return None
    if days_remembered(kept) > 1:
        return None
    parts = (kept.seconds, kept.work, kept.weight, kept.noise)
    sums = resampling.day_sums(*(remembered(kept, part) for part in parts))
    return resampling.server_range(sums, servers, seed)


def _totals(
    days: Days, servers: np.ndarray, model: Model, within: float | None, rng: np.random.Generator
) -> Floats:
    """The sums that `_measures` names, by the interval in which each call came."""
    intervals = len(days.starts)
    places = _UNLIMITED if model.waiting_places is None else model.waiting_places
    totals = np.zeros((8, intervals))
    for times, held, length, warm_up in _runs(days, rng):
        patience = np.full(len(times), np.inf)
        if model.abandonment_rate:
            patience = rng.exponential(1 / model.abandonment_rate, len(times))
        # The last interval's servers, or one if it has none, stay until the queue is empty.
        on_duty = np.append(np.tile(servers, length), max(servers[-1], 1)).astype(np.int64)
        lots = rng.random(np.maximum(-np.diff(on_duty), 0).sum() if places else 0)
        fates, waits = _play(times, held, patience, on_duty, lots, days.every, places)
        served, blocked = fates == _SERVED, fates == _BLOCKED
        counted = times >= warm_up
        in_time = served & (waits <= (within or 0))
        gave_up = fates == _ABANDONED
        parts = (counted, blocked, blocked | (waits > 0), gave_up, in_time, waits, held * served)
        interval = (times // days.every).astype(int) % intervals
        totals[:-1] += [np.bincount(interval, part * counted, intervals) for part in parts]
    totals[-1] = servers * days.seconds.sum(axis=(0, 2))
    return totals


def _measures(totals: Floats) -> dict[str, Floats]:
    calls, blocked, delayed, gave_up, in_time, waited, worked, on_duty = totals
    return {
        "blocking": ratio(blocked, calls),
        "occupancy": np.minimum(ratio(worked, on_duty), 1),
        "delay": ratio(delayed, calls),
        "abandonment": ratio(gave_up, calls),
        "mean_wait": ratio(waited, calls - blocked),
        "service_level": 1 - ratio(calls - in_time, calls),
    }


def _runs(days: Days, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats, int, float]]:
    """Times and holding times to play from empty, the days they span, and when counting starts."""
    each_day = (_calls(days, day, rng) for day in range(len(days)))
    if not days.cyclic:
        yield from ((times, held, 1, 0.0) for times, held in each_day)
        return
    # A system that never closes is first filled by as many days as its calls reach across.
    calls = list(each_day)
    length = len(days.starts) * days.every
    filling = math.ceil(resampling.LONGEST_WEIGHT * days.usual_holding_time / length)
    calls = [calls[day % len(calls)] for day in range(-filling, len(calls))]
    times = np.concatenate([times + day * length for day, (times, _) in enumerate(calls)])
    yield times, np.concatenate([held for _, held in calls]), len(calls), filling * length


def _calls(days: Days, day: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A day's calls. What the log does not tell of them is drawn at random."""
    if days.times and days.holding_times:
        return days.times[day], days.holding_times[day]
    if days.times:
        return days.times[day], rng.exponential(days.usual_holding_time, len(days.times[day]))
    counts = days.arrivals[day].ravel()
    whole = np.floor(counts + rng.random(len(counts))).astype(int)
    slot = np.repeat(np.arange(len(counts)), whole)
    times = np.sort(slot + rng.random(len(slot))) * days.every / days.arrivals.shape[2]
    return times, rng.exponential(ratio(days.work[day].ravel(), counts)[slot])


def _method(days: Days, model: Model) -> str:
    if days.holding_times:
        method = "the real calls replayed"
    elif days.times:
        method = "the real arrivals replayed, with random holding times"
    else:
        method = "the real counts replayed, as calls at random times with random holding times"
    return method + (", and random patience" if model.abandonment_rate else "")


@kernel
def _play(
    times: Floats,
    holding_times: Floats,
    patience: Floats,
    servers: np.ndarray,
    lots: Floats,
    every: float,
    places: int,
) -> tuple[np.ndarray, Floats]:
    """The fate and the wait of each call, first come first served, from an empty system.

    `servers[k]` holds from `k * every` on, and the last for ever. When they fall, no call is cut
    off. Without waiting places they are lines, and every call in progress counts against the new
    number. Otherwise they are agents: those who leave finish their own calls, while the others go
    on serving the queue. Each leaver is chosen by one of the `lots`, which are uniform on [0, 1).
    """
    fates = np.full(len(times), _SERVED)
    waits = np.zeros(len(times))
    last = len(servers) - 1
    ends = [np.inf]  # of the calls in service; the infinite entry keeps a heap from being empty
    queue = [np.inf]  # when each waiting call leaves the queue
    clock = 0.0  # before this, no server is free for a new call
    k = lot = 0
    for n in range(len(times)):
        while queue[0] <= times[n]:
            heapq.heappop(queue)
        full = len(queue) - 1 >= places
        clock = max(clock, times[n])
        free = False
        while True:
            change = (k + 1) * every if k < last else np.inf
            while ends[0] <= min(clock, change):
                heapq.heappop(ends)
            if change <= clock:
                k += 1
                if places and servers[k] < servers[k - 1]:
                    ends.sort()  # a sorted list is still a heap when an entry is taken out
                    for agents in range(servers[k - 1], servers[k], -1):
                        leaver = int(lots[lot] * agents)
                        lot += 1
                        if leaver < len(ends) - 1:  # the busy agents are numbered first
                            ends.pop(leaver)
                continue
            free = len(ends) - 1 < servers[k]
            if free or full:
                break
            clock = min(ends[0], change)
        wait = clock - times[n]
        if full and (wait > 0 or not free):
            fates[n] = _BLOCKED
            continue
        if wait > patience[n]:
            fates[n] = _ABANDONED
        else:
            heapq.heappush(ends, clock + holding_times[n])
        waits[n] = min(wait, patience[n])
        if wait > 0:
            heapq.heappush(queue, times[n] + waits[n])
    return fates, waits
