"""Rough scales of a model, which say what a simulation costs and what its runs may have missed."""

import math
from typing import NamedTuple

import numpy as np

from mmloss._core import work
from mmloss._core.traffic import Traffic
from mmloss.simulate._run import System

MAX_SERVERS = 10**7
MAX_EVENTS = 10**8
_SECONDS_PER_EVENT = 1.5e-6
_SECONDS_PER_RUN = 1e-4
_SECONDS_PER_ENTRY = 3e-8  # of the lists of servers and of rates, which each run sets up
_LONGEST = 20  # a service or a patience seldom lasts more than this many times its mean


def check_work(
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
    leaving_rates = -np.diag(traffic.generator)
    arrival_rate = min(shares @ traffic.arrival_rates, traffic.arrival_rates.max())
    switching_rate = min(shares @ leaving_rates, leaving_rates.max())
    last_end = duration + backlog + _LONGEST / traffic.mean_service_rate
    events = runs * (arrival_rate * duration + switching_rate * last_end)
    if events > MAX_EVENTS:
        raise ValueError(f"{name} gives {events:.3g} events, and the limit is {MAX_EVENTS:.0e}")
    setup = _SECONDS_PER_RUN + _SECONDS_PER_ENTRY * (servers + traffic.phases**2)
    work.affordable(runs * setup + events * _SECONDS_PER_EVENT, f"{runs} replications")


def backlog_time(system: System, duration: float) -> float:
    """How long the servers of an overloaded system work on after the last arrival."""
    traffic, servers, places, theta = system
    capacity = servers * traffic.mean_service_rate
    excess_rate = max(traffic.mean_arrival_rate - capacity, 0)
    waiting = min(places, excess_rate * duration)
    longest_patience = _LONGEST / theta if theta else math.inf
    return min(waiting / capacity, longest_patience)


def phase_memory(traffic: Traffic) -> float:
    """The time in which the phase forgets its past: one over the spectral gap of the generator."""
    if traffic.phases == 1:
        return 0.0
    decay_rates = np.sort(abs(np.linalg.eigvals(traffic.generator).real))
    gap = decay_rates[1]  # the first is the 0 of the stationary law
    return float(1 / gap) if gap else math.inf


def rarest_visit_rate(traffic: Traffic) -> float:
    """How often the least visited phase is entered."""
    if traffic.phases == 1:
        return math.inf
    entry_rates = -traffic.phase_probabilities * np.diag(traffic.generator)
    return float(entry_rates.min())


class Burst(NamedTuple):
    """One spell of congestion: its length, and the customers who arrive, are served and wait."""

    time: float
    arrivals: float
    busy: float
    queue: float


def generous_burst(system: System, span: float) -> Burst:
    """A guess, on the large side, at a burst within a run of length `span`."""
    traffic, servers, places, theta = system
    holding_time = 1 / traffic.mean_service_rate
    peak_rate = float(traffic.arrival_rates.max())
    capacity = servers / holding_time

    # The queue wanders like a random walk, until the room, its drift or impatience turns it.
    drift = abs(1 - traffic.load / servers) + math.sqrt(theta / capacity)
    free_height = 1 + 1 / drift if drift else math.inf
    height = min(places + 1, free_height)
    wandering_time = height**2 / capacity

    time = min(holding_time + phase_memory(traffic) + wandering_time, span)
    overflow = max(peak_rate - capacity, 0) * time
    return Burst(
        time=time,
        arrivals=1 + peak_rate * time,
        busy=min(servers, 1 + peak_rate * holding_time),
        queue=min(places, height + overflow),
    )
