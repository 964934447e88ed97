"""A simulator of the modulated queue, customer by customer, to check the solvers against.

It follows the model's definition and uses none of their mathematics. A customer brings an
exponential amount of work of mean 1, which a server does at the speed μ_j, and an exponential
patience. Intervals come from independent replications. A call that would take over five minutes
is refused, as is one with more than 10⁸ arrivals and changes of phase.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, intervals
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic

__all__ = ["Estimate", "SteadyState", "Transient", "calls", "steady_state", "transient"]

_MAX_EVENTS = 10**8
_SECONDS_PER_EVENT = 1.5e-6
_SECONDS_PER_RUN = 1e-4
_SECONDS_PER_ENTRY = 3e-8  # of the lists of servers and of rates, which each run sets up
_ROUNDING = 1e-9  # of a sum of many lengths of time
_LONGEST = 20  # a service or a patience seldom lasts more than this many times its mean


@dataclass(frozen=True)
class Estimate:
    """An estimate, its standard error and its 95% confidence interval.

    For a rare event, go by the interval, which is then lopsided: the standard error is only the
    spread of the runs, and is 0 if they never saw it. An interval is a single point only where the
    model leaves no doubt, as for abandonment without an `abandonment_rate`.
    """

    value: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True)
class SteadyState:
    """The measures of `mmloss.waiting` and `mmloss.loss`, under their names."""

    delay: Estimate
    blocking: Estimate
    abandonment: Estimate
    service_level: Estimate
    mean_wait: Estimate
    mean_queue_length: Estimate
    all_busy: Estimate
    mean: Estimate
    variance: Estimate


@dataclass(frozen=True)
class Transient:
    """The measures of `mmloss.transient` at one time, under their names."""

    all_busy: Estimate
    mean: Estimate
    first_passage_cdf: Estimate


def calls(traffic: Traffic, duration: float, *, seed: int) -> tuple[Floats, Floats]:
    """The arrival times in (0, duration), and each call's holding time if it is served at once."""
    duration = checks.number("duration", duration, checks.positive)
    _check_work(checked_traffic(traffic), "duration", duration)
    rng = np.random.default_rng(checks.seed(seed))
    path = _Path(traffic, None, rng)
    times = path.arrivals(duration)
    return times, np.array([path.finish(t, rng.exponential()) - t for t in times.tolist()])


def steady_state(
    traffic: Traffic,
    servers: int,
    waiting_places: int | None = 0,
    abandonment_rate: float = 0.0,
    *,
    duration: float,
    seed: int,
    within: float = 0.0,
    replications: int = 20,
) -> SteadyState:
    """Estimates from runs of length `duration`. Each starts empty, and its first fifth is left out.

    `duration` must be long beside a holding time and a visit to a phase, or the start biases them.
    Given that, each interval covers the true value about 95% of the time, and more often if the
    event is rare. Rare events come in bursts, whose size is judged from the model's time scales.
    """
    servers = checks.count("servers", servers, 10**7, 1)
    places = math.inf
    if waiting_places is not None:
        places = checks.count("waiting_places", waiting_places, 10**15)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    within = checks.number("within", within, checks.nonnegative)
    replications = checks.count("replications", replications, 10**6, 2)
    duration = checks.number("duration", duration, checks.positive)
    if checked_traffic(traffic).load >= servers and places == math.inf and theta == 0:
        raise ValueError(f"servers must exceed the load, {traffic.load:.5g}, for a steady state")
    backlog = _backlog(traffic, servers, places, theta, duration)
    _check_work(traffic, "duration", duration, replications, servers, backlog=backlog)
    rng = np.random.default_rng(checks.seed(seed))
    warm, span, runs = duration / 5, duration * 4 / 5, []
    for _ in range(replications):
        arrival, start, end = _run(_Path(traffic, None, rng), servers, places, theta, 0, duration)
        queued = np.clip(start, warm, duration) - np.clip(arrival, warm, duration)
        served = ~np.isnan(end)
        busy, lengths = _occupancy(start[served], end[served], warm, duration)
        wait, served = (start - arrival)[arrival > warm], served[arrival > warm]
        blocked = ~served & (wait == 0)
        counts = ~served | (wait > 0), blocked, ~served & ~blocked, served & (wait <= within)
        integrals = lengths @ (busy == servers), lengths @ busy, lengths @ busy**2
        runs.append([len(wait), *map(np.sum, (*counts, wait, queued)), *integrals])
    arrivals, delayed, lost, gone, in_time, waits, queue, full, first, second = np.array(
        runs, float
    ).T
    if not arrivals.all():
        raise ValueError("duration is too short: some run had no arrivals")
    time, centre = np.full(replications, span), first.mean() / span
    squares = second - 2 * centre * first + centre**2 * span
    burst = _Burst.of(traffic, servers, places, theta, span)
    visits = replications * span * _visit_rate(traffic)
    can_block, can_abandon = places < math.inf, places > 0 and theta > 0

    def estimate(amounts: Floats, bases: Floats, lump: float, top: float = math.inf) -> Estimate:
        return _long_run(amounts, bases, lump, top, visits)

    return SteadyState(
        delay=estimate(delayed, arrivals, burst.arrivals, top=1),
        blocking=estimate(lost, arrivals, burst.arrivals if can_block else 0, top=1),
        abandonment=estimate(gone, arrivals, burst.arrivals if can_abandon else 0, top=1),
        service_level=estimate(in_time, arrivals, burst.arrivals, top=1),
        mean_wait=estimate(waits, arrivals - lost, burst.queue * burst.time),
        mean_queue_length=estimate(queue, time, burst.queue * burst.time),
        all_busy=estimate(full, time, burst.time, top=1),
        mean=estimate(first, time, burst.busy * burst.time, top=servers),
        variance=estimate(squares, time, burst.busy**2 * burst.time),
    )


def transient(
    traffic: Traffic,
    servers: int,
    initial: int,
    time: float,
    *,
    seed: int,
    phase: int | None = None,
    replications: int = 1000,
) -> Transient:
    """Estimates for the loss system at `time`, from `initial` busy servers.

    The intervals of the two probabilities are those of Clopper and Pearson, and cover the true
    value at least 95% of the time, however rare the event. That of the mean does so about as often.
    """
    servers = checks.count("servers", servers, 10**7, 1)
    initial = checks.count("initial", initial, servers)
    replications = checks.count("replications", replications, 10**7, 2)
    checks.count("servers × replications", servers * replications, _MAX_EVENTS)
    time = checks.number("time", time, checks.positive)
    checked_traffic(traffic)
    if phase is not None:
        phase = checks.count("phase", phase, traffic.phases - 1)
    _check_work(traffic, "time", time, replications, servers, phase=phase)
    rng = np.random.default_rng(checks.seed(seed))
    runs = []
    for _ in range(replications):
        _, start, end = _run(_Path(traffic, phase, rng), servers, 0, 0, initial, time)
        served = ~np.isnan(end)
        busy, lengths = _occupancy(start[served], end[served], 0, time)
        busy = busy[lengths > 0]
        runs.append([busy[-1] == servers, busy[-1], busy.max() == servers])
    full, final, filled = np.array(runs, float).T
    visits = replications * traffic.phase_probabilities.min()
    if phase is not None:
        visits *= time / (time + _phase_memory(traffic))
    return Transient(
        all_busy=_probability(full),
        mean=_mean_busy(final, traffic, servers, time, visits),
        first_passage_cdf=_probability(filled)
        if initial < servers
        else Estimate(1.0, 0.0, 1.0, 1.0),
    )


def _check_work(
    traffic: Traffic,
    name: str,
    duration: float,
    runs: int = 1,
    servers: int = 0,
    *,
    phase: int | None = None,
    backlog: float = 0.0,
) -> None:
    """Refuse too long a simulation. The phase is followed until the last service ends."""
    shares = traffic.phase_probabilities
    if phase is not None:  # no phase is likelier than this at any time, from that start
        shares = np.minimum(shares / shares[phase], 1)
    leaving = -np.diag(traffic.generator)
    arriving = min(shares @ traffic.arrival_rates, traffic.arrival_rates.max())
    switching = min(shares @ leaving, leaving.max())
    last_end = duration + backlog + _LONGEST / traffic.mean_service_rate
    events = runs * (arriving * duration + switching * last_end)
    if events > _MAX_EVENTS:
        raise ValueError(f"{name} gives {events:.3g} events, and the limit is {_MAX_EVENTS:.0e}")
    setup = _SECONDS_PER_RUN + _SECONDS_PER_ENTRY * (servers + traffic.phases**2)
    checks.affordable(runs * setup + events * _SECONDS_PER_EVENT, f"{runs} replications")


def _backlog(traffic: Traffic, servers: int, places: float, theta: float, duration: float) -> float:
    """How long the servers of an overloaded system work on after the last arrival."""
    capacity = servers * traffic.mean_service_rate
    waiting = min(places, max(traffic.mean_arrival_rate - capacity, 0) * duration)
    return min(waiting / capacity, _LONGEST / theta if theta else math.inf)


class _Path:
    """One path of the phase, drawn as far as it is needed, with the work that a server can do."""

    def __init__(self, traffic: Traffic, phase: int | None, rng: np.random.Generator):
        if phase is None:
            phase = int(rng.choice(traffic.phases, p=traffic.phase_probabilities))
        self.traffic, self.rng = traffic, rng
        self.speeds = traffic.service_rates.tolist()
        self.jumps = np.maximum(traffic.generator, 0).cumsum(axis=1).tolist()
        self.phases, self.times, self.work = [phase], [0.0], [0.0]

    def _extend(self) -> None:
        phase = self.phases[-1]
        rate = self.jumps[phase][-1]
        stay = self.rng.exponential() / rate if rate else math.inf
        self.times.append(self.times[-1] + stay)
        self.work.append(self.work[-1] + stay * self.speeds[phase])
        self.phases.append(bisect_right(self.jumps[phase], rate * self.rng.random()) if rate else 0)

    def arrivals(self, duration: float) -> Floats:
        while self.times[-1] < duration:
            self._extend()
        edges = np.minimum(self.times, duration)
        stays = np.diff(edges)
        counts = self.rng.poisson(self.traffic.arrival_rates[self.phases[:-1]] * stays)
        offsets = self.rng.random(counts.sum()) * stays.repeat(counts)
        return np.sort(edges[:-1].repeat(counts) + offsets)

    def finish(self, start: float, work: float) -> float:
        """When a service of this much work ends."""
        i = bisect_right(self.times, start) - 1
        done = self.work[i] + (start - self.times[i]) * self.speeds[self.phases[i]] + work
        while self.work[-1] < done:
            self._extend()
        i = bisect_left(self.work, done) - 1
        return self.times[i] + (done - self.work[i]) / self.speeds[self.phases[i]]


def _run(
    path: _Path, servers: int, places: float, theta: float, initial: int, duration: float
) -> Floats:
    """When each customer arrives, leaves the queue and ends its service; NaN if it gets none."""
    arrivals = [0.0] * initial + path.arrivals(duration).tolist()
    works = path.rng.exponential(size=len(arrivals)).tolist()
    patiences = path.rng.exponential(1 / theta if theta else math.inf, len(arrivals)).tolist()
    free, customers = [0.0] * servers, []
    queue: list[float] = []
    for t, work, patience in zip(arrivals, works, patiences, strict=True):
        while queue and queue[0] <= t:
            heapq.heappop(queue)
        start, end = max(t, free[0]), math.nan
        if start > t and len(queue) >= places:
            start = t
        elif start > t + patience:
            start = t + patience
        else:
            end = path.finish(start, work)
            heapq.heapreplace(free, end)
        heapq.heappush(queue, start)
        customers.append((t, start, end))
    return np.reshape(customers, (-1, 3)).T


def _occupancy(starts: Floats, ends: Floats, first: float, last: float) -> tuple[Floats, Floats]:
    """The successive numbers of busy servers, and how long each lasts between the two times."""
    times = np.concatenate([starts, ends])
    order = times.argsort(kind="stable")
    busy = np.append(0, np.where(order < len(starts), 1.0, -1.0).cumsum())
    return busy, np.diff(np.clip(times[order], first, last), prepend=first, append=last)


def _phase_memory(traffic: Traffic) -> float:
    """The time in which the phase forgets its past: one over the spectral gap of the generator."""
    if traffic.phases == 1:
        return 0.0
    gap = np.sort(abs(np.linalg.eigvals(traffic.generator).real))[1]
    return float(1 / gap) if gap else math.inf


def _visit_rate(traffic: Traffic) -> float:
    """How often the least visited phase is entered."""
    entries = -traffic.phase_probabilities * np.diag(traffic.generator)
    return float(entries.min()) if traffic.phases > 1 else math.inf


@dataclass(frozen=True)
class _Burst:
    """A generous guess at one spell of congestion: its length, and the customers that it holds."""

    time: float
    arrivals: float
    busy: float
    queue: float

    @classmethod
    def of(cls, traffic: Traffic, servers: int, places: float, theta: float, span: float) -> Self:
        holding, peak_rate = 1 / traffic.mean_service_rate, float(traffic.arrival_rates.max())
        capacity = servers / holding
        # The queue wanders like a random walk, until the room, its drift or impatience turns it.
        drift = abs(1 - traffic.load / servers) + math.sqrt(theta / capacity)
        wander = min(places + 1, 1 + 1 / drift if drift else math.inf)
        time = min(holding + _phase_memory(traffic) + wander**2 / capacity, span)
        queue = min(places, wander + max(peak_rate - capacity, 0) * time)
        return cls(time, 1 + peak_rate * time, min(servers, 1 + peak_rate * holding), queue)


def _long_run(amounts: Floats, bases: Floats, lump: float, top: float, visits: float) -> Estimate:
    """Σ amounts / Σ bases, which lies from 0 to `top`. One burst may add `lump` to an amount.

    That guess counts for less as more runs see the event, but only as far as the `visits` to the
    rarest phase go: the runs know nothing of what happens in a phase that they have not met.
    """
    found = intervals.ratio(amounts, bases)
    lump /= bases.sum() or 1

    def reach(total: float, seen: ArrayLike) -> float:
        guess = lump / (1 + min(float(np.count_nonzero(seen)), visits))
        return found.widened(max(guess, found.lump_seen(total)))

    up, down = reach(found.value, amounts > 0), found.reach
    if found.value > top / 2:  # it is the shortfall from the top that may be rare
        down = reach(top - found.value, amounts < top * bases * (1 - _ROUNDING))
    return _within(found, down, up, top)


def _mean_busy(
    busy: Floats, traffic: Traffic, servers: int, time: float, visits: float
) -> Estimate:
    """The mean of the runs' final states. A run unlike all these could end higher, or lower."""
    found, usual = intervals.ratio(busy, np.ones(len(busy))), np.median(busy)
    rise = min(servers - usual, 1 + traffic.arrival_rates.max() * time)
    fall = min(usual, 1 + servers * traffic.service_rates.max() * time)

    def reach(jump: float, seen: ArrayLike) -> float:
        guess = jump / (1 + min(float(np.count_nonzero(seen)), visits))
        return found.widened(max(guess, min(jump, 1)) / len(busy))

    return _within(found, reach(fall, busy < usual), reach(rise, busy > usual), servers)


def _probability(happened: Floats) -> Estimate:
    found = intervals.ratio(happened, np.ones(len(happened)))
    low, high = intervals.binomial(int(happened.sum()), len(happened))
    return Estimate(found.value, found.error, low, high)


def _within(found: intervals.Ratio, down: float, up: float, top: float) -> Estimate:
    low, high = max(found.value - down, 0.0), min(found.value + up, max(top, found.value))
    return Estimate(found.value, found.error, float(low), float(high))
