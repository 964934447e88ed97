"""A simulator of the modulated queue, customer by customer, to check the solvers against.

It follows the model's definition and uses none of their mathematics. A customer brings an
exponential amount of work of mean 1, which a server does at the speed μ_j, and an exponential
patience. Intervals come from independent replications; they say nothing of an event too rare to
have been seen. One call may simulate 10⁸ arrivals and changes of phase, a few minutes' work.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss import _checks
from mmloss._checks import Floats
from mmloss.traffic import Traffic, _checked

__all__ = ["Estimate", "SteadyState", "Transient", "calls", "steady_state", "transient"]

_MAX_EVENTS = 10**8
_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """An estimate, its standard error and its 95% confidence interval."""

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
    duration, rng = _prepare(traffic, "duration", duration, 1, seed)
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
    """
    servers = _checks.count("servers", servers, 10**7, 1)
    places = math.inf
    if waiting_places is not None:
        places = _checks.count("waiting_places", waiting_places, 10**15)
    theta = _checks.number("abandonment_rate", abandonment_rate, _checks.nonnegative)
    within = _checks.number("within", within, _checks.nonnegative)
    replications = _checks.count("replications", replications, 10**6, 2)
    duration, rng = _prepare(traffic, "duration", duration, replications, seed)
    if places == math.inf and theta == 0 and servers <= traffic.load:
        raise ValueError(f"servers must exceed the load, {traffic.load:.5g}, for a steady state")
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
    arrivals, *shares, waits, queue, full, first, second = np.array(runs, float).T
    if not arrivals.all():
        raise ValueError("duration is too short: some run had no arrivals")
    time, centre = np.full(replications, span), first.mean() / span
    areas = queue, full, first, second - 2 * centre * first + centre**2 * span
    return SteadyState(
        *(_ratio(count, arrivals) for count in shares),
        *[_ratio(waits, arrivals - shares[1])],
        *(_ratio(area, time) for area in areas),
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
    """Estimates for the loss system at `time`, from `initial` busy servers."""
    servers = _checks.count("servers", servers, 10**7, 1)
    initial = _checks.count("initial", initial, servers)
    replications = _checks.count("replications", replications, 10**7, 2)
    _checks.count("servers × replications", servers * replications, _MAX_EVENTS)
    time, rng = _prepare(traffic, "time", time, replications, seed)
    if phase is not None:
        phase = _checks.count("phase", phase, traffic.phases - 1)
    runs = []
    for _ in range(replications):
        _, start, end = _run(_Path(traffic, phase, rng), servers, 0, 0, initial, time)
        served = ~np.isnan(end)
        busy, lengths = _occupancy(start[served], end[served], 0, time)
        busy = busy[lengths > 0]
        runs.append([busy[-1] == servers, busy[-1], busy.max() == servers])
    return Transient(*(_ratio(x, np.ones(replications)) for x in np.array(runs, float).T))


def _prepare(
    traffic: Traffic, name: str, duration: float, runs: int, seed: int
) -> tuple[float, np.random.Generator]:
    duration = _checks.number(name, duration, _checks.positive)
    switching = -_checked(traffic).phase_probabilities @ np.diag(traffic.generator)
    tail = 20 / traffic.mean_service_rate  # the phase is followed until the last service ends
    events = runs * (traffic.mean_arrival_rate * duration + switching * (duration + tail))
    if events > _MAX_EVENTS:
        raise ValueError(f"{name} gives {events:.3g} events, and the limit is {_MAX_EVENTS:.0e}")
    return duration, np.random.default_rng(_checks.seed(seed))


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


def _ratio(numerators: Floats, denominators: Floats) -> Estimate:
    n, value = len(numerators), float(numerators.sum() / (denominators.sum() or 1))
    spread = (numerators - value * denominators).std(ddof=1) / (denominators.mean() or 1)
    error = float(spread / math.sqrt(n))
    reach = error * float(special.stdtrit(n - 1, (1 + _CONFIDENCE) / 2))
    return Estimate(value, error, max(value - reach, 0.0), value + reach)
