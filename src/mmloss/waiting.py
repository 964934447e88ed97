"""The queue with modulated traffic, a waiting room and abandonment. Service is in order of arrival.

`waiting_places=None` is an unlimited room. Each waiting customer leaves at `abandonment_rate`.
With one phase these are M/M/s (Erlang C), M/M/s/N and Erlang A.

A call whose work is estimated at over three minutes is refused with a ValueError.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmloss import loss
from mmloss._core import checks, level_chain, queue, search, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.errors import UnstableError
from mmloss._core.traffic import Traffic, checked_traffic, rates_of, refuse_extreme

__all__ = [
    "Measures",
    "UnstableError",
    "distribution",
    "required_servers",
    "service_level",
    "solve",
    "wait_tail",
]

_SLACK = 1e-13  # servers within this share of the load count as equal to it
_TAIL_CUT = 1e-280  # the share of the queue that a tail leaves out, unless it is itself near that


@dataclass(frozen=True)
class Measures:
    """The stationary measures of a queue. The first three are fractions of all arrivals."""

    delay: float
    """Those who find all servers busy, whether or not there is room to wait."""
    blocking: float
    """Those who find the room full."""
    abandonment: float
    """Those who leave the queue unserved."""
    mean_queue_length: float
    """The mean number waiting."""
    mean_wait: float
    """The mean time in the queue, until service or abandonment, of those admitted."""


def solve(
    traffic: Traffic, servers: int, waiting_places: int | None = None, abandonment_rate: float = 0.0
) -> Measures:
    """The exact measures, each to a relative 1e-10.

    With unlimited room and no abandonment the servers must exceed the load ϱ, and the queue's
    length inherits the rounding of C − ϱ. The time is O(d³) for each server and for each place
    that the queue reaches; at most 2·10⁸/(d + 2)² such places are allowed. In a finite room
    it reaches as far as its probability is above the smallest double.
    """
    return _system(traffic, waiting_places, abandonment_rate).measures(_whole(servers))


def distribution(
    traffic: Traffic, servers: int, waiting_places: int | None = None, abandonment_rate: float = 0.0
) -> Floats:
    """The law of the number of customers and the phase, of shape (levels, phases).

    The levels may stop short of a full room, where those above hold less than about 1e-14.
    The accuracy of each entry, and the limit on servers, are those of `loss.distribution`.
    """
    system, servers = _system(traffic, waiting_places, abandonment_rate), _whole(servers)
    checks.count("servers", servers, stationary.most_stored(traffic.phases) - 1)
    places = len(system.law(servers, 10**15, 1e-14).queue) - 1 if traffic.load else 0
    shapes, exponents = stationary.scaled_distribution(traffic, servers, places, system.theta)
    return np.ldexp(shapes, exponents[:, None])


def service_level(
    traffic: Traffic,
    servers: int,
    within: ArrayLike,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> Floats:
    """P(wait ≤ t): the fraction of all arrivals whose service starts `within` each time t.

    Those who are blocked or abandon count as not served. The error is at most 1e-8 of the
    result, or 1e-270 if that is more. The limits of `mmloss.transient` apply.
    """
    cause = "servers or the queue is too large, or within holds too many times"
    system = _system(traffic, waiting_places, abandonment_rate, cause)
    return system.waits(_whole(servers), _times(within), served=True)


def wait_tail(
    traffic: Traffic,
    servers: int,
    times: ArrayLike,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> Floats:
    """The fraction of all arrivals that are still in the queue after each of `times`.

    Without blocking and abandonment it is 1 − `service_level`, but does not cancel: the error is
    at most 1e-8 of the result, or 1e-270 if that is more. The limits of `mmloss.transient`
    apply.
    """
    cause = "servers or the queue is too large, or times holds too many"
    system = _system(traffic, waiting_places, abandonment_rate, cause)
    return system.waits(_whole(servers), level_chain.checked_times("times", times), served=False)


def required_servers(
    traffic: Traffic,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
    *,
    delay: float | None = None,
    blocking: float | None = None,
    abandonment: float | None = None,
    mean_queue_length: float | None = None,
    mean_wait: float | None = None,
    service_level: float | None = None,
    within: float | None = None,
    fractional: bool = False,
) -> float:
    """The fewest servers, at least one, that meet every target given.

    `service_level`, which goes with the time `within`, is a least value; the others are greatest
    values. The result is an int. With `fractional`, for Poisson traffic only, it is the real number
    at which Erlang's formulas, continued in the servers, just meet the targets. Targets
    are met to the accuracy of `solve` and `service_level`.

    A target that this room and patience make void gets a UserWarning: `blocking` in an unlimited
    room, `abandonment` at an abandonment rate of 0, a target on waiting with no room, and a mean
    wait or queue length that the patience or the room already ensures.
    """
    system = _system(traffic, waiting_places, abandonment_rate, "traffic needs too many servers")
    limits = {
        name: checks.number(name, value, check)
        for name, value, check in (
            ("delay", delay, checks.probability),
            ("blocking", blocking, checks.probability),
            ("abandonment", abandonment, checks.probability),
            ("mean_queue_length", mean_queue_length, checks.positive),
            ("mean_wait", mean_wait, checks.positive),
            ("service_level", service_level, checks.probability),
        )
        if value is not None
    }
    if not limits:
        raise ValueError("give a target, such as delay or service_level")
    if (service_level is None) != (within is None):
        raise ValueError("service_level and within must be given together")
    if fractional and traffic.phases > 1:
        raise ValueError("fractional servers need Poisson traffic")
    for name, limit in limits.items():
        if reason := system.voids(name, limit):
            warnings.warn(f"the target {name} {reason}", UserWarning, stacklevel=2)
    level = limits.pop("service_level", None)
    time = None if within is None else np.array(checks.scalar("within", _times(within)))

    def margin(servers: float) -> float:
        if not system.is_stable(servers):
            return -1.0
        found = system.measures(servers) if limits else None
        margins = [1 - getattr(found, name) / limit for name, limit in limits.items()]
        if level is not None and time is not None:
            margins.append(float(system.waits(servers, time, served=True)) / level - 1)
        return min(margins)

    if traffic.phases > 1 and traffic.load:
        # The search doubles its steps until it has passed the answer, and then halves them.
        trials = 2 * math.log2(2 + stationary.spread(traffic))
        laws = trials * (bool(limits) + (level is not None))
        system.budget.foresee(laws * queue.head_seconds(traffic.phases, traffic.load))
    whole = search.fewest(lambda n: margin(n) >= 0, math.floor(traffic.load) + 1, least=1)
    if not fractional:
        return whole
    least = 1e-9  # fewer servers than this count as none
    return search.root(margin, whole, whole) if margin(least) < 0 else 0.0


def _whole(servers: int) -> int:
    return checks.count("servers", servers, loss.MAX_SERVERS)


def _times(within: ArrayLike) -> Floats:
    return level_chain.checked_times("within", within)


def _system(
    traffic: Traffic, places: int | None, theta: float, cause: str = "servers is too large"
) -> "_System":
    if places is not None:
        places = checks.count("waiting_places", places, 10**15)
    theta = checks.number("abandonment_rate", theta, checks.nonnegative)
    refuse_extreme("abandonment_rate", theta)
    return _System(checked_traffic(traffic), places, theta, work.Budget(cause))


@dataclass(frozen=True)
class _System:
    """A checked queue whose number of servers is still open."""

    traffic: Traffic
    places: int | None
    theta: float
    budget: work.Budget

    def voids(self, target: str, limit: float) -> str:
        """Why a target does not mean here what it says; empty if it does."""
        void = "is void, as every steady state meets it: "
        if target == "blocking" and self.places is None:
            return void + "an unlimited room never blocks; waiting_places=0 is the loss system"
        if target == "service_level" and self.places == 0:
            return (
                "is void as a limit on waiting: with waiting_places=0 nobody waits, so it only "
                "limits blocking, whatever within is; waiting_places=None lets customers wait"
            )
        if target in ("abandonment", "mean_wait", "mean_queue_length") and self.places == 0:
            return void + "with waiting_places=0 nobody waits"
        if target == "abandonment" and not self.theta:
            return void + "with abandonment_rate=0 nobody abandons"
        if target == "mean_wait" and limit * self.theta >= 1:
            return void + f"the mean patience, 1/abandonment_rate, is only {1 / self.theta:g}"
        if target == "mean_queue_length" and self.places is not None and limit >= self.places:
            return void + f"waiting_places is only {self.places}"
        return ""

    def is_stable(self, servers: float) -> bool:
        if self.theta or self.places == 0:
            return True
        return servers > (self.traffic.load * (1 + _SLACK) if self.places is None else 0)

    def law(self, servers: float, depth: int, rest: float) -> queue.Law:
        if not self.is_stable(servers):
            load = self.traffic.load
            needed = search.fewest(self.is_stable, math.floor(load))
            raise UnstableError(
                f"no steady state: the load is {load:.5g} erlangs, which needs at least {needed} "
                f"servers, or abandonment, but servers is {servers:g}"
            )
        return queue.law(self.traffic, servers, self.places, self.theta, depth, rest, self.budget)

    def admitted(self, law: queue.Law) -> tuple[Floats, float]:
        """The rates at which arrivals join the queue, by length and phase, and are blocked."""
        joining = law.queue * self.traffic.arrival_rates
        if self.places is None:
            return joining, 0.0
        full = len(joining) == self.places + 1
        return (joining[:-1], float(joining[-1].sum())) if full else (joining, 0.0)

    def measures(self, servers: float) -> Measures:
        rate = self.traffic.mean_arrival_rate
        if rate == 0:
            return Measures(float(servers == 0), float(servers == self.places == 0), 0.0, 0.0, 0.0)
        # A finite room is never cut short of its end while its blocking could still be shown.
        law = self.law(servers, 0, 1e-14 if self.places is None else 0.0)
        joining, blocked = self.admitted(law)
        queued = float(joining.sum() + law.late)
        length = float(np.arange(len(law.queue)) @ law.queue.sum(axis=1) + law.overhang)
        flows = queued + blocked, blocked, self.theta * length
        delay, blocking, abandonment = (min(flow / rate, 1.0) for flow in flows)
        wait = length / float(law.prompt + queued or 1)
        return Measures(delay, blocking, abandonment, length, wait)

    def waits(
        self, servers: float, times: Floats, served: bool, tail_cut: float = _TAIL_CUT
    ) -> Floats:
        """The share of arrivals that have started service, or else still wait, at `times`."""
        _, mu, q = rates_of(self.traffic)
        rate = self.traffic.mean_arrival_rate
        if rate == 0:
            return 0 * times + (served and servers > 0)
        if len(mu) == 1 and self.places is None and not self.theta:
            law = self.law(servers, 0, 0.0)
            delay, decay = self.measures(servers).delay, (servers * mu[0] - rate) * times
            tail = delay * np.exp(-decay)
            return np.minimum(law.prompt / rate - delay * np.expm1(-decay), 1) if served else tail
        # Those behind more customers than can leave by the last time are all still waiting.
        departures = servers * mu.max() * times.max(initial=0)
        depth = int(min(departures + 40 * math.sqrt(departures) + 300, 1e15))
        law = self.law(servers, depth, 1e-14 if served else tail_cut)
        joining, _ = self.admitted(law)
        # The levels are a customer's places, from the last to the first, and service if it counts.
        level_chain.refuse_size(len(joining), len(mu))
        level_chain.foresee(self.budget, times, len(joining), len(mu))
        source = (np.vstack([joining[::-1], 0 * mu]) if served else joining[::-1]) / rate
        ahead = len(joining) - 1 - np.arange(len(source))[:, None]
        queueing = (ahead >= 0).astype(float)
        up, kill = queueing * (servers * mu + self.theta * ahead), self.theta * queueing[:, 0]
        reward = 1 - queueing if served else queueing
        chain = level_chain.LevelChain(up, 0 * up, kill, q, source, reward + 0 * up)
        decay = 0.0 if served or not len(up) else queue.decay_rate(servers * mu + self.theta, q)
        times = times * (servers > 0 or not served)
        shares = level_chain.at_each(
            lambda t: chain.expected(t, self.budget, decay=decay), times, self.budget
        )
        shares = np.minimum(shares + (law.prompt if served else law.late) / rate, 1)
        was_cut = law.queue[-1].any() and len(law.queue) - 1 not in (depth, self.places)
        if not served and was_cut and np.any(shares < 1e10 * tail_cut):
            return self.waits(servers, times, served, tail_cut=0.0)
        return shares
