"""One run of the queue.

The phase does not depend on the customers, so its path is drawn first, and the arrivals on it.
Service is in order of arrival, so each customer's fate then follows from those before it.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic


class System(NamedTuple):
    """A traffic, and the servers and the waiting room that it meets."""

    traffic: Traffic
    servers: int
    places: float = 0  # ∞ for an unlimited room
    theta: float = 0  # the rate at which a waiting customer gives up


class Customers(NamedTuple):
    """When each customer arrives, leaves the queue, and ends its service."""

    arrival: Floats
    start: Floats  # of service; for one who gets none, when it is turned away or gives up
    end: Floats  # NaN for one who gets no service

    @property
    def served(self) -> np.ndarray:
        return ~np.isnan(self.end)


class PhasePath:
    """One path of the phase, drawn as far as it is needed. By default it starts stationary.

    Visit i is to `phases[i]` and begins at `times[i]`. A server that was never idle would have
    done `work[i]` by then.
    """

    def __init__(self, traffic: Traffic, rng: np.random.Generator, phase: int | None = None):
        if phase is None:
            phase = int(rng.choice(traffic.phases, p=traffic.phase_probabilities))
        self.rng = rng
        self.arrival_rates = traffic.arrival_rates
        self.speeds = traffic.service_rates.tolist()
        self.cumulative_jump_rates = np.maximum(traffic.generator, 0).cumsum(axis=1).tolist()
        self.phases = [phase]
        self.times = [0.0]
        self.work = [0.0]

    def arrivals(self, duration: float) -> Floats:
        """Arrival times up to `duration`: in each visit a Poisson number, spread uniformly."""
        while self.times[-1] < duration:
            self._add_visit()
        edges = np.minimum(self.times, duration)
        stays = np.diff(edges)
        counts = self.rng.poisson(self.arrival_rates[self.phases[:-1]] * stays)
        offsets = self.rng.random(counts.sum()) * stays.repeat(counts)
        return np.sort(edges[:-1].repeat(counts) + offsets)

    def end_of_service(self, start: float, work: float) -> float:
        """When a service of this much work ends, at the speeds of the phases that it meets."""
        first = bisect_right(self.times, start) - 1
        speed = self.speeds[self.phases[first]]
        work_at_start = self.work[first] + (start - self.times[first]) * speed
        work_at_end = work_at_start + work
        while self.work[-1] < work_at_end:
            self._add_visit()
        last = bisect_left(self.work, work_at_end) - 1
        speed = self.speeds[self.phases[last]]
        return self.times[last] + (work_at_end - self.work[last]) / speed

    def _add_visit(self) -> None:
        phase = self.phases[-1]
        cumulative = self.cumulative_jump_rates[phase]
        leaving_rate = cumulative[-1]
        if leaving_rate > 0:
            stay = self.rng.exponential() / leaving_rate
            next_phase = bisect_right(cumulative, leaving_rate * self.rng.random())
        else:  # Poisson traffic
            stay, next_phase = math.inf, phase
        self.phases.append(next_phase)
        self.times.append(self.times[-1] + stay)
        self.work.append(self.work[-1] + stay * self.speeds[phase])


def run(
    system: System,
    duration: float,
    rng: np.random.Generator,
    initial: int = 0,
    phase: int | None = None,
) -> Customers:
    """Follow to the end the `initial` customers, and all who arrive within `duration`."""
    traffic, servers, places, theta = system
    path = PhasePath(traffic, rng, phase)
    arrivals = [0.0] * initial + path.arrivals(duration).tolist()
    works = rng.exponential(size=len(arrivals)).tolist()
    mean_patience = 1 / theta if theta else math.inf
    patiences = rng.exponential(mean_patience, size=len(arrivals)).tolist()

    free_at = [0.0] * servers  # a heap of the times at which the servers fall free
    queue: list[float] = []  # a heap of the times at which those waiting leave the queue
    customers = []
    for arrival, work, patience in zip(arrivals, works, patiences, strict=True):
        while queue and queue[0] <= arrival:
            heapq.heappop(queue)
        turn = max(arrival, free_at[0])
        if turn > arrival and len(queue) >= places:  # turned away
            start, end = arrival, math.nan
        elif turn > arrival + patience:  # gives up
            start, end = arrival + patience, math.nan
        else:
            start, end = turn, path.end_of_service(turn, work)
            heapq.heapreplace(free_at, end)
        heapq.heappush(queue, start)
        customers.append((arrival, start, end))
    return Customers(*np.reshape(customers, (-1, 3)).T)


def occupancy(customers: Customers, first: float, last: float) -> tuple[Floats, Floats]:
    """The successive numbers of busy servers, and how long each lasts between the two times."""
    served = customers.served
    starts, ends = customers.start[served], customers.end[served]
    times = np.concatenate([starts, ends])
    order = times.argsort(kind="stable")
    changes = np.where(order < len(starts), 1.0, -1.0)
    busy = np.append(0, changes.cumsum())
    lengths = np.diff(np.clip(times[order], first, last), prepend=first, append=last)
    return busy, lengths
