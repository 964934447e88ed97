"""The law of the waiting time, by following one customer from the place at which it joins.

With n others ahead it moves up at the rate Cμ + nθ, and abandons at the rate θ. Later arrivals do
not concern it. So its place and the phase form a chain of levels, which starts in the law that
arrivals find, and a share of the arrivals at time t is an expected reward of that chain.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import level_chain, queue
from mmloss._core.checks import Floats
from mmloss._core.level_chain import LevelChain, checked_times
from mmloss._core.traffic import Traffic, rates_of
from mmloss.waiting import _poisson
from mmloss.waiting._system import MAX_PLACES, NEGLIGIBLE, System, checked_servers, checked_system

_TAIL_CUT = 1e-280  # the share of the queue that a tail leaves out at first
_CLEAR_OF_CUT = 1e10 * _TAIL_CUT  # a tail below this is computed again, with nothing left out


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
    The error is at most 1e-8 of the result, or 1e-270 if that is more. The limits of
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
    The error is at most 1e-8 of the result, or 1e-270 if that is more. The limits of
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

    law = system.law(servers, _depth(system, servers, times), NEGLIGIBLE)
    if _poisson.has_closed_form(system, servers, law):
        after_waiting = _poisson.served_after_waiting(system, servers, law, times)
        return np.minimum(after_waiting + law.prompt / rate, 1)
    chain = _customer(system, servers, law, times, into_service=True)
    chain.reward[-1] = 1
    if servers == 0:
        times = np.zeros_like(times)  # nobody is ever served
    budget = system.budget
    after_waiting = level_chain.at_each(lambda t: chain.expected(t, budget), times, budget)
    return np.minimum(after_waiting + law.prompt / rate, 1)


def _share_waiting(system: System, servers: float, times: Floats, cut: float = _TAIL_CUT) -> Floats:
    """`wait_tail` for checked arguments, from a law that may leave out the share `cut`."""
    _, mu, q = rates_of(system.traffic)
    rate = system.traffic.mean_arrival_rate
    if rate == 0:
        return np.zeros_like(times)[()]
    if _is_erlang_c(system):
        delay, exponent = _erlang_c(system, servers, times)
        return delay * np.exp(exponent)

    depth = _depth(system, servers, times)
    law = system.law(servers, depth, cut)
    chain = _customer(system, servers, law, times, into_service=False)
    chain.reward[:] = 1
    # The first place is the slowest to be left, so its rate of decay is that of the tail.
    decay = queue.decay_rate(servers * mu + system.theta, q) if len(chain.up) else 0.0
    budget = system.budget
    followed = level_chain.at_each(lambda t: chain.expected(t, budget, decay=decay), times, budget)
    shares = np.minimum(followed + law.late / rate, 1)

    was_cut = law.queue[-1].any() and len(law.queue) - 1 not in (depth, system.places)
    if cut and was_cut and np.any(shares < _CLEAR_OF_CUT):
        return _share_waiting(system, servers, times, cut=0.0)
    return shares


def _is_erlang_c(system: System) -> bool:
    return system.traffic.phases == 1 and system.places is None and not system.theta


def _erlang_c(system: System, servers: float, times: Floats) -> tuple[float, Floats]:
    """P(delay) and −(Cμ − λ)t: in M/M/s, the wait of those delayed is exponential."""
    spare = servers * system.traffic.service_rates[0] - system.traffic.mean_arrival_rate
    return system.measures(servers).delay, -spare * times


def _depth(system: System, servers: float, times: Floats) -> int:
    """More customers than can be served by the last time. Those behind them all still wait."""
    departures = servers * system.traffic.service_rates.max() * times.max(initial=0)
    margin = 40 * math.sqrt(departures)  # with 300 more, where a Poisson tail has vanished
    return int(min(departures + margin + 300, MAX_PLACES))


def _customer(
    system: System, servers: float, law: queue.Law, times: Floats, *, into_service: bool
) -> LevelChain:
    """The chain of one who has to wait, as yet without rewards.

    Its levels are the places from the last to the first. With `into_service`, one more level
    holds those whose service has started; without it, they leave the chain.
    """
    _, mu, q = rates_of(system.traffic)
    joining, _ = system.admitted(law)
    places, d = joining.shape
    level_chain.refuse_size(places, d)
    level_chain.foresee(system.budget, times, places, d)

    levels = places + 1 if into_service else places
    up, down, source, reward = np.zeros((4, levels, d))
    kill = np.zeros(levels)
    ahead = np.arange(places)[::-1, None]
    up[:places] = servers * mu + system.theta * ahead
    kill[:places] = system.theta
    source[:places] = joining[::-1] / system.traffic.mean_arrival_rate
    return LevelChain(up, down, kill, q, source, reward)
