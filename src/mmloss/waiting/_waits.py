"""The law of the waiting time, by following one customer from the place at which it joins.

With n others ahead it moves up at the rate Cμ + nθ, and abandons at the rate θ. Later arrivals do
not concern it. So its place and the phase form a chain of levels, which starts in the law that
arrivals find, and a share of the arrivals at time t is an expected reward of that chain.

A slow overloaded phase fills far more places than can be served by the time t. Those beyond reach
all fare alike until then, so they are followed as one. So are the phases, if they share one μ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmloss._core import level_chain, stationary
from mmloss._core.checks import Floats
from mmloss._core.level_chain import LevelChain, checked_times
from mmloss._core.traffic import Traffic, rates_of
from mmloss.waiting import _queue
from mmloss.waiting._system import MAX_PLACES, NEGLIGIBLE, System, checked_servers, checked_system

_TAIL_CUTS = 1e-24, 1e-280, 0.0  # the shares of the queue that a tail leaves out, in turn
_CLEAR_OF_CUT = 1e10  # a tail below this many times the cut is computed again, with the next cut
_UNREACHED = 1e-13  # the share of a result by which merging the far places may change it
_NEVER = 1e-290  # a chance too small to change any result
_LONGEST_PATIENCE = 50  # after so many mean patiences, every place is within reach

# Within these limits SciPy's incomplete beta and gamma functions are quick, and tested here.
_MOST_PLACES = 10**5
_MOST_PATIENT = 1e9  # r/θ
_SECONDS_PER_TIME, _SECONDS_PER_PLACE = 2e-5, 3e-7


def service_level(
    traffic: Traffic,
    servers: int,
    within: ArrayLike,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> Floats:
    """P(wait ≤ t): the fraction of all arrivals whose service starts within the time t.

    Those who are blocked or abandon count as not served.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    within : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    waiting_places : int or None
        The size of the room. The default, None, is unlimited; that of `model.Model` is 0.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    ndarray, the shape of `within`
        The fraction for each time.

    Raises
    ------
    UnstableError
        If nobody abandons and the queue never empties: an unlimited room needs more servers than
        the load, and a finite one needs a server.

    Notes
    -----
    The error is at most 1e-8 of the result, or 1e-270 if that is more, for waits of up to a
    million places. Beyond that, rounding adds about 1e-15 for each place. The limits of
    `mmloss.transient` apply.

    Examples
    --------
    >>> from mmloss import Traffic, waiting
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> waiting.service_level(traffic, 12, within=[0, 0.5]).round(4)
    array([0.4319, 0.6849])
    """
    cause = "servers or the queue is too large, or within holds too many times"
    system = checked_system(traffic, waiting_places, abandonment_rate, cause)
    return share_served(system, checked_servers(servers), checked_times("within", within))


def wait_tail(
    traffic: Traffic,
    servers: int,
    times: ArrayLike,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> Floats:
    """P(wait > t): the fraction of all arrivals that are still in the queue after the time t.

    Without blocking and abandonment it is 1 − `service_level`, but does not cancel.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    waiting_places : int or None
        The size of the room. The default, None, is unlimited; that of `model.Model` is 0.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    ndarray, the shape of `times`
        The fraction for each time.

    Raises
    ------
    UnstableError
        If nobody abandons and the queue never empties: an unlimited room needs more servers than
        the load, and a finite one needs a server.

    Notes
    -----
    The error is at most 1e-8 of the result, or 1e-270 if that is more, for waits of up to a
    million places. Beyond that, rounding adds about 1e-15 for each place. The limits of
    `mmloss.transient` apply.

    Examples
    --------
    >>> from mmloss import Traffic, waiting
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> print(f"{waiting.wait_tail(traffic, 12, 50):.3e}")
    2.053e-26
    """
    cause = "servers or the queue is too large, or times holds too many"
    system = checked_system(traffic, waiting_places, abandonment_rate, cause)
    return _share_waiting(system, checked_servers(servers), checked_times("times", times))


def share_served(system: System, servers: float, times: Floats) -> Floats:
    """`service_level` for checked arguments; `servers` may be fractional if there is one phase."""
    rate = system.traffic.mean_arrival_rate
    if rate == 0:
        return np.full_like(times, 1.0 if servers > 0 else 0.0)[()]
    if _is_erlang_c(system):
        prompt = system.law(servers, depth=0, rest=0.0).prompt / rate
        delay, exponent = _erlang_c(system, servers, times)
        return np.minimum(prompt - delay * np.expm1(exponent), 1)

    law = system.law(servers, _reach(system, servers, times.max(initial=0), _NEVER), NEGLIGIBLE)
    least = law.prompt / rate  # that the result can be
    spare = max(_UNREACHED * least, _NEVER)
    reach = _reach(system, servers, times.max(initial=0), spare)
    near = replace(law, queue=law.queue[: reach + 1])
    if _has_closed_form(system, servers, near):
        return np.minimum(_served_in_closed_form(system, servers, near, times) + least, 1)
    if servers == 0:
        times = np.zeros_like(times)  # nobody is ever served
    queued = _Queued(system, servers, law, spare)
    after_waiting = queued.at_each(queued.served, times, spare)
    return np.minimum(after_waiting + least, 1)


def _share_waiting(system: System, servers: float, times: Floats) -> Floats:
    """`wait_tail` for checked arguments."""
    rate = system.traffic.mean_arrival_rate
    if rate == 0:
        return np.zeros_like(times)[()]
    if _is_erlang_c(system):
        delay, exponent = _erlang_c(system, servers, times)
        return delay * np.exp(exponent)

    depth = _reach(system, servers, times.max(initial=0), _UNREACHED)
    shares = np.zeros_like(times)
    unsure = np.ones_like(times, bool)
    for cut in _TAIL_CUTS:
        law = system.law(servers, depth, cut, partial(_final_cut, system, servers, times, cut))
        queued = _Queued(system, servers, law, cut)
        followed = queued.at_each(queued.waiting, times[unsure], _UNREACHED)
        shares[unsure] = np.minimum(followed + law.late / rate, 1)
        unsure = np.asarray(shares < _CLEAR_OF_CUT * cut)
        was_cut = law.queue[-1].any() and len(law.queue) - 1 not in (depth, system.places)
        was_merged = queued.behind[queued.places :].any()
        if not (unsure.any() and (was_cut or was_merged)):
            break
    return shares[()]


def _final_cut(system: System, servers: float, times: Floats, cut: float) -> float:
    """The smallest of `_TAIL_CUTS` that `_share_waiting` is sure to come to, from `cut` on."""
    tail = _tail_at_most(system, servers, times.max(initial=0))
    return next(each for each in _TAIL_CUTS if each <= cut and tail >= _CLEAR_OF_CUT * each)


def _tail_at_most(system: System, servers: float, t: float) -> float:
    """A bound on P(wait > t) that needs no law.

    Whoever still waits has not abandoned. Nor have the services by then cleared those ahead, who
    are no more than in an unlimited room without abandonment.
    """
    patient = math.exp(-system.theta * t)
    endless = system.endless()
    services = servers * system.traffic.service_rates.min() * t  # in the mean, at the slowest μ
    # Chernoff's bound: a Poisson count is this small with a chance below _NEVER.
    cleared = min(services - math.sqrt(-2 * services * math.log(_NEVER)), MAX_PLACES)
    if cleared < 1 or not endless.is_stable(servers):
        return patient
    behind = _queue.share_beyond(system.traffic, servers, int(cleared), endless.budget)
    return patient * (behind + _NEVER)


def _is_erlang_c(system: System) -> bool:
    return system.traffic.phases == 1 and system.places is None and not system.theta


def _erlang_c(system: System, servers: float, times: Floats) -> tuple[float, Floats]:
    """P(delay) and −(Cμ − λ)t: in M/M/s, the wait of those delayed is exponential."""
    spare = servers * system.traffic.service_rates[0] - system.traffic.mean_arrival_rate
    return system.measures(servers).delay, -spare * times


def _has_closed_form(system: System, servers: float, law: _queue.Law) -> bool:
    """Whether `_served_in_closed_form` applies."""
    mu = system.traffic.service_rates
    if np.any(mu != mu[0]) or servers == 0 or len(law.queue) > _MOST_PLACES:
        return False
    service = servers * mu[0]
    return system.theta == 0 or service <= _MOST_PATIENT * system.theta


def _served_in_closed_form(
    system: System, servers: float, law: _queue.Law, times: Floats
) -> Floats:
    """The share of arrivals that wait, and are served by each time, if all phases share one μ.

    Services then end as a Poisson process of the rate r = Cμ. With k others ahead, a customer moves
    up at the rate r + kθ, and gives up at the rate θ. From n others ahead, the chances of moving up
    multiply to r/(r + (n + 1)θ). The wait W is then a sum of exponential times of the rates
    r + θ, …, r + (n + 1)θ, so 1 − exp(−θW) has the law Beta(n + 1, r/θ + 1). Without abandonment,
    rW has the law Gamma(n + 1).
    """
    joining, _ = system.admitted(law)
    shares = joining.sum(axis=1) / system.traffic.mean_arrival_rate
    service = servers * system.traffic.service_rates[0]
    system.budget.spend(times.size * (_SECONDS_PER_TIME + len(shares) * _SECONDS_PER_PLACE))
    return level_chain.at_each(
        partial(_served_by, shares, service, system.theta), times, system.budget
    )


def _served_by(shares: Floats, service: float, theta: float, t: float) -> float:
    """`shares[n]` of the arrivals find n others ahead."""
    moves = np.arange(1.0, len(shares) + 1)
    if theta == 0:
        return float(shares @ special.gammainc(moves, service * t))
    ever = service / (service + moves * theta)
    in_time = special.betainc(moves, service / theta + 1, -math.expm1(-theta * t))
    return float(shares @ (ever * in_time))


def _reach(system: System, servers: float, t: float, chance: float) -> int:
    """A number of others ahead, with which service starts by the time t with at most `chance`.

    Take the places from the front, each for as long as it is held at the fastest μ. The number
    passed by the time t is then negative binomial, with the mean m = Cμ(g − 1)/θ for g = exp(θt).
    Its k-th cumulant is at most (k − 1)! m g^(k−1), which gives Bernstein's bound on its tail.
    """
    patiences = system.theta * t
    if patiences > _LONGEST_PATIENCE:
        return MAX_PLACES
    growth = math.exp(patiences)
    mean = servers * system.traffic.service_rates.max() * t
    if patiences:
        mean *= math.expm1(patiences) / patiences
    rarity = -math.log(chance)
    bound = mean + math.sqrt(2 * mean * growth * rarity) + growth * rarity
    # The merged places end their waits together. An inversion is slow if that is soon after t.
    clear = min(2 * mean, stationary.most_stored(system.traffic.phases) // 2)
    return math.ceil(min(max(bound, clear), MAX_PLACES))


class _Queued:
    """The arrivals who have to wait. The last of them, a share `spare` of all, join one place."""

    def __init__(self, system: System, servers: float, law: _queue.Law, spare: float) -> None:
        self.system, self.servers = system, servers
        _, mu, self.generator = rates_of(system.traffic)
        joining = system.admitted(law)[0] / system.traffic.mean_arrival_rate
        if np.all(mu == mu[0]):
            joining = joining.sum(axis=1, keepdims=True)
            mu, self.generator = mu[:1], np.zeros((1, 1))
        self.service = servers * mu
        # The shares of all arrivals that join at each place, and there or behind it.
        self.joining, self.behind = joining, joining[::-1].cumsum(axis=0)[::-1]
        often_found = int(np.count_nonzero(self.behind.sum(axis=1) > spare))
        self.places = min(often_found + 1, len(joining))

    def at_each(self, share: Callable[[float, int], float], times: Floats, chance: float) -> Floats:
        """`served` or `waiting` at each time, on the places that it reaches with this `chance`."""

        def places(t: float) -> int:
            return min(self.places, _reach(self.system, self.servers, t, chance) + 1)

        budget, d = self.system.budget, len(self.service)
        level_chain.refuse_size(places(times.max(initial=0)), d)
        if times.any():
            level_chain.foresee(budget, times, places(times[times > 0].min()), d)
        return level_chain.at_each(lambda t: share(t, places(t)), times, budget)

    def served(self, t: float, places: int) -> float:
        """The share of all arrivals that waited, and whose service has started by the time t."""
        chain = self._chain(places, places + 1)  # one more level holds those in service
        chain.reward[-1] = 1
        return chain.expected(t, self.system.budget)

    def waiting(self, t: float, places: int) -> float:
        """The share of all arrivals that still wait at the time t."""
        chain = self._chain(places, places)
        chain.reward[:] = 1
        return chain.expected(t, self.system.budget, decay=self._decay if places else 0.0)

    @cached_property
    def _decay(self) -> float:
        """The first place is the slowest to be left, so its rate of decay is that of the tail."""
        return _queue.decay_rate(self.service + self.system.theta, self.generator)

    def _chain(self, places: int, levels: int) -> LevelChain:
        """The places from the last to the first, as yet without rewards."""
        theta = self.system.theta
        up, down, source, reward = np.zeros((4, levels, len(self.service)))
        kill = np.zeros(levels)
        ahead = np.arange(places)[::-1, None]
        up[:places] = self.service + theta * ahead
        kill[:places] = theta
        if places:
            source[:places] = self.joining[:places][::-1]
            source[0] = self.behind[places - 1]
        return LevelChain(up, down, kill, self.generator, source, reward)
