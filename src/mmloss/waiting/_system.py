"""A checked queue whose number of servers is still open: its stability, law and measures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmloss._core import checks, search, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.errors import UnstableError
from mmloss._core.traffic import LOAD_SLACK, Traffic, checked_traffic, refuse_extreme
from mmloss.waiting import _queue

MAX_PLACES = 10**15
NEGLIGIBLE = 1e-14  # the share of the queue that a law may leave out


@dataclass(frozen=True)
class Measures:
    """The stationary measures of a queue, as `solve` gives them.

    Attributes
    ----------
    delay : float
        The fraction of all arrivals who find all servers busy, whether or not there is room.
    blocking : float
        The fraction of all arrivals who find the room full.
    abandonment : float
        The fraction of all arrivals who leave the queue unserved.
    mean_queue_length : float
        The mean number waiting.
    mean_wait : float
        The mean time in the queue, until service or abandonment, of those admitted.
    """

    delay: float
    blocking: float
    abandonment: float
    mean_queue_length: float
    mean_wait: float


def checked_servers(servers: int) -> int:
    return checks.count("servers", servers, stationary.MAX_SERVERS)


def checked_system(
    traffic: Traffic, places: int | None, theta: float, cause: str = "servers is too large"
) -> System:
    """`cause` opens the refusal of a call that is too much work."""
    if places is not None:
        places = checks.count("waiting_places", places, MAX_PLACES)
    theta = checks.number("abandonment_rate", theta, checks.nonnegative)
    refuse_extreme("abandonment_rate", theta)
    return System(checked_traffic(traffic), places, theta, work.Budget(cause))


@dataclass(frozen=True)
class System:
    """The traffic, the waiting places, the abandonment rate θ, and the account of one call."""

    traffic: Traffic
    places: int | None
    theta: float
    budget: work.Budget

    def endless(self) -> System:
        """The same traffic in an unlimited room without abandonment, on an account of its own."""
        return System(self.traffic, None, 0.0, work.Budget(self.budget.cause))

    def is_stable(self, servers: float) -> bool:
        if self.theta or self.places == 0:
            return True
        if self.places is None:
            return servers > self.traffic.load * (1 + LOAD_SLACK)
        return servers > 0

    def law(
        self, servers: float, depth: int, rest: float, final_rest: Callable[[], float] | None = None
    ) -> _queue.Law:
        """`_queue.law`, if there is a steady state."""
        if not self.is_stable(servers):
            load = self.traffic.load
            needed = search.fewest(self.is_stable, math.floor(load))
            raise UnstableError(
                f"no steady state: the load is {load:.5g} erlangs, which needs at least {needed} "
                f"servers, or abandonment, but servers is {servers:g}"
            )
        return _queue.law(
            self.traffic, servers, self.places, self.theta, depth, rest, self.budget, final_rest
        )

    def admitted(self, law: _queue.Law) -> tuple[Floats, float]:
        """The rates at which arrivals join the queue, by length and phase, and are blocked."""
        arriving = law.queue * self.traffic.arrival_rates
        if len(arriving) - 1 == self.places:  # the law reaches the end of the room
            return arriving[:-1], float(arriving[-1].sum())
        return arriving, 0.0

    def measures(self, servers: float) -> Measures:
        rate = self.traffic.mean_arrival_rate
        if rate == 0:
            # What a lone arrival would find in the empty system.
            delay = 1.0 if servers == 0 else 0.0
            blocking = delay if self.places == 0 else 0.0
            return Measures(delay, blocking, 0.0, 0.0, 0.0)
        # A finite room is never cut short of its end while its blocking could still be shown.
        law = self.law(servers, depth=0, rest=NEGLIGIBLE if self.places is None else 0.0)
        joining, blocked = self.admitted(law)
        queued = float(joining.sum() + law.late)
        admitted = float(law.prompt + queued)
        length = float(np.arange(len(law.queue)) @ law.queue.sum(axis=1) + law.overhang)
        return Measures(
            delay=min((queued + blocked) / rate, 1.0),
            blocking=min(blocked / rate, 1.0),
            abandonment=min(self.theta * length / rate, 1.0),
            mean_queue_length=length,
            mean_wait=length / admitted if admitted else length,  # Little's law
        )
