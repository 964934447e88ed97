"""The fewest servers with which a queue meets its targets."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np

from mmloss._core import checks, search, stationary
from mmloss._core.level_chain import checked_times
from mmloss._core.traffic import Traffic
from mmloss.waiting import _queue
from mmloss.waiting._system import System, checked_system
from mmloss.waiting._waits import share_served

_NO_SERVERS = 1e-9  # fewer fractional servers than this count as none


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

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    waiting_places : int or None
        The size of the room. The default, None, is unlimited; that of `model.Model` is 0.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.
    delay : float, optional
        The greatest fraction of arrivals that may find all servers busy.
    blocking : float, optional
        The greatest fraction that may find the room full.
    abandonment : float, optional
        The greatest fraction that may leave the queue unserved.
    mean_queue_length : float, optional
        The greatest mean number waiting.
    mean_wait : float, optional
        The greatest mean time in the queue, of those admitted.
    service_level : float, optional
        The least fraction of arrivals whose service must start `within` the given time.
    within : float, optional
        The time that goes with `service_level`, in the unit of the traffic's rates.
    fractional : bool
        For Poisson traffic only: find the real number of servers at which Erlang's formulas,
        continued in the servers, just meet the targets.

    Returns
    -------
    int, or float if `fractional`
        The number of servers.

    Warns
    -----
    UserWarning
        For a target that this room and patience make void: `blocking` in an unlimited room,
        `abandonment` at an abandonment rate of 0, a target on waiting with no room, and a mean
        wait or queue length that the patience or the room already ensures.

    Notes
    -----
    Targets are met to the accuracy of `solve` and `service_level`.

    Examples
    --------
    >>> from mmloss import Traffic, waiting
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> waiting.required_servers(traffic, service_level=0.8, within=0.1)
    15
    """
    cause = "traffic needs too many servers"
    system = checked_system(traffic, waiting_places, abandonment_rate, cause)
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
        reason = _why_void(system, name, limit)
        if reason:
            warnings.warn(f"the target {name} {reason}", UserWarning, stacklevel=2)
    least_served = limits.pop("service_level", None)  # the other limits are greatest values
    time = 0.0 if within is None else checks.scalar("within", checked_times("within", within))

    @cache
    def margin(servers: float) -> float:
        """The relative room under the tightest target; negative if one is missed."""
        if not system.is_stable(servers):
            return -1.0
        margins = []
        if limits:
            measures = system.measures(servers)
            margins = [1 - getattr(measures, name) / limit for name, limit in limits.items()]
        if least_served is not None:
            served = float(share_served(system, servers, np.array(time)))
            margins.append(served / least_served - 1)
        return min(margins)

    _foresee_search(system, laws_per_trial=2 if limits and least_served is not None else 1)
    try:
        whole = search.fewest(lambda n: margin(n) >= 0, math.floor(traffic.load) + 1, least=1)
    except _queue.TooLong:
        ample = _ample_servers(system, limits, least_served)
        whole = _fewest_from_above(traffic, margin, ample)
    if not fractional:
        return whole
    if whole > 1 or margin(_NO_SERVERS) < 0:
        return search.root(margin, whole, whole)
    return 0.0


def _fewest_from_above(traffic: Traffic, margin: Callable[[int], float], ample: int) -> int:
    """The search, where few servers leave too long a queue. The answer is at most `ample`.

    An answer stands only if one server fewer is shown to miss a target. So if the queue of
    `ample` − 1 servers is too long there is none, and the refusal need not wait for the search.
    """

    def is_enough(servers: int) -> bool:
        try:
            return margin(servers) >= 0
        except _queue.TooLong:
            return False

    margin(max(ample - 1, 1))  # may raise TooLong
    lam, mu = traffic.arrival_rates, traffic.service_rates
    heaviest_load = math.ceil(max(lam[mu > 0] / mu[mu > 0]))  # with so many, no phase piles up
    fewest = search.fewest(is_enough, min(ample, heaviest_load), least=1)
    margin(max(fewest - 1, 1))  # likewise
    return fewest


def _ample_servers(system: System, limits: dict[str, float], least_served: float | None) -> int:
    """Servers that surely meet the targets, by bounds from an unlimited room without abandonment.

    That queue is never the shorter one, and its measures need no places.
    """
    traffic = system.traffic
    endless = system.endless()
    rate, peak_rate = traffic.mean_arrival_rate, traffic.arrival_rates.max()

    def is_ample(servers: int) -> bool:
        if not endless.is_stable(servers):
            return False
        worst = endless.measures(servers)
        delay, length = worst.delay, worst.mean_queue_length
        full = length / system.places if system.places else 0.0  # Markov's inequality
        blocking = min(delay, full * peak_rate / rate)
        at_most = {
            "delay": delay,
            "blocking": blocking,
            "abandonment": min(delay, system.theta * length / rate),
            "mean_queue_length": length,
            "mean_wait": worst.mean_wait / (1 - blocking) if blocking < 1 else math.inf,
        }
        serves_enough = least_served is None or 1 - delay >= least_served
        return serves_enough and all(at_most[name] <= limit for name, limit in limits.items())

    return search.fewest(is_ample, math.floor(traffic.load) + 1, least=1)


def _foresee_search(system: System, laws_per_trial: int) -> None:
    """Refuse a search that is too much work. It doubles its steps, and then halves them."""
    traffic = system.traffic
    if traffic.phases > 1 and traffic.load:
        trials = 2 * math.log2(2 + stationary.spread(traffic))
        seconds = _queue.head_seconds(traffic.phases, traffic.load)
        system.budget.foresee(trials * laws_per_trial * seconds)


def _why_void(system: System, target: str, limit: float) -> str:
    """Why a target does not mean here what it says; empty if it does."""
    places, theta = system.places, system.theta
    void = "is void, as every steady state meets it: "
    if target == "blocking" and places is None:
        return void + "an unlimited room never blocks; waiting_places=0 is the loss system"
    if target == "service_level" and places == 0:
        return (
            "is void as a limit on waiting: with waiting_places=0 nobody waits, so it only "
            "limits blocking, whatever within is; waiting_places=None lets customers wait"
        )
    if target in ("abandonment", "mean_wait", "mean_queue_length") and places == 0:
        return void + "with waiting_places=0 nobody waits"
    if target == "abandonment" and not theta:
        return void + "with abandonment_rate=0 nobody abandons"
    if target == "mean_wait" and limit * theta >= 1:
        return void + f"the mean patience, 1/abandonment_rate, is only {1 / theta:g}"
    if target == "mean_queue_length" and places is not None and limit >= places:
        return void + f"waiting_places is only {places}"
    return ""
