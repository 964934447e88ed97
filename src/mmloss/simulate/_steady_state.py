"""Long-run averages. Each is a total over all the runs, per customer or per unit of time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmloss._core import checks
from mmloss._core.traffic import Traffic, checked_traffic
from mmloss.simulate import _scales
from mmloss.simulate._intervals import Estimate, long_run_average
from mmloss.simulate._run import Customers, System, occupancy, run

_MAX_PLACES = 10**15
_MAX_REPLICATIONS = 10**6
_PARTS = 5  # a run has this many equal parts, and the first is its warm-up


@dataclass(frozen=True)
class SteadyState:
    """Estimates of the measures of `mmloss.waiting` and `mmloss.loss`, under their names.

    Attributes
    ----------
    delay : Estimate
        The fraction of arrivals that find all servers busy, whether or not there is room to wait.
    blocking : Estimate
        The fraction of arrivals that find the room full.
    abandonment : Estimate
        The fraction of arrivals that leave the queue unserved.
    service_level : Estimate
        The fraction of all arrivals whose service starts within the time `within`.
    mean_wait : Estimate
        The mean time in the queue, until service or abandonment, of those admitted.
    mean_queue_length : Estimate
        The mean number waiting.
    all_busy : Estimate
        The fraction of time in which all servers are busy.
    mean : Estimate
        The mean number of busy servers. The `mean` of `mmloss.birth_death` counts those who wait
        as well.
    variance : Estimate
        The variance of the number of busy servers.
    """

    delay: Estimate
    blocking: Estimate
    abandonment: Estimate
    service_level: Estimate
    mean_wait: Estimate
    mean_queue_length: Estimate
    all_busy: Estimate
    mean: Estimate
    variance: Estimate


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
    """Estimate the long-run measures of a queue, from independent runs.

    Each run starts empty with a stationary phase, and its first fifth is left out.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).
    servers : int
        From 1 to 10⁷.
    waiting_places : int or None
        The size of the waiting room; None is unlimited. The default is no room, as in
        `model.Model`, whereas `mmloss.waiting` and `birth_death.queue` default to None.
    abandonment_rate : float
        θ, the rate at which each waiting customer leaves.
    duration : float
        The length of one run, in the traffic's unit of time.
    seed : int
        The seed of the random numbers.
    within : float
        The longest wait that counts towards the service level, in the traffic's unit of time.
    replications : int
        The number of runs, from 2 to 10⁶.

    Returns
    -------
    SteadyState
        An estimate and an interval for each measure.

    Raises
    ------
    ValueError
        If the queue grows without bound, a run has no arrivals, or the runs would take too long.

    Notes
    -----
    `duration` must be long beside a holding time and a visit to a phase, or the start biases the
    estimates. Given that, each interval covers the true value about 95% of the time, and more
    often if the event is rare. Rare events come in bursts, whose size is judged from the model's
    time scales.

    Examples
    --------
    Erlang B is 0.2 for one erlang on two servers.

    >>> from mmloss import Traffic, simulate
    >>> found = simulate.steady_state(Traffic.poisson(1, 1), servers=2, duration=1000, seed=0)
    >>> round(found.blocking.low, 2), round(found.blocking.high, 2)
    (0.19, 0.21)
    """
    servers = checks.count("servers", servers, _scales.MAX_SERVERS, least=1)
    places = math.inf
    if waiting_places is not None:
        places = checks.count("waiting_places", waiting_places, _MAX_PLACES)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    within = checks.number("within", within, checks.nonnegative)
    replications = checks.count("replications", replications, _MAX_REPLICATIONS, least=2)
    duration = checks.number("duration", duration, checks.positive)
    system = System(checked_traffic(traffic), servers, places, theta)
    everyone_is_served = places == math.inf and theta == 0
    if everyone_is_served and traffic.load >= servers:
        raise ValueError(f"servers must exceed the load, {traffic.load:.5g}, for a steady state")
    backlog = _scales.backlog_time(system, duration)
    _scales.check_work(traffic, "duration", duration, replications, servers, backlog=backlog)

    rng = np.random.default_rng(checks.seed(seed))
    runs = [
        _totals(run(system, duration, rng), servers, duration, within) for _ in range(replications)
    ]
    totals = _Totals(*np.array(runs, dtype=float).T)
    if not totals.arrivals.all():
        raise ValueError("duration is too short: some run had no arrivals")
    return _estimates(totals, system, span=duration * (_PARTS - 1) / _PARTS)


class _Totals(NamedTuple):
    """What is summed after the warm-up: numbers for one run, or arrays with an entry a run."""

    # Over the customers who arrive:
    arrivals: Any
    delayed: Any
    blocked: Any
    abandoned: Any
    in_time: Any
    wait: Any
    # Over time:
    queue_length: Any
    all_busy: Any
    busy: Any
    busy_squared: Any


def _totals(customers: Customers, servers: int, duration: float, within: float) -> _Totals:
    warm_up = duration / _PARTS
    arrival, start, _ = customers
    time_queued = np.clip(start, warm_up, duration) - np.clip(arrival, warm_up, duration)
    busy, lengths = occupancy(customers, warm_up, duration)

    counted = arrival > warm_up
    wait = (start - arrival)[counted]
    served = customers.served[counted]
    blocked = ~served & (wait == 0)
    return _Totals(
        arrivals=len(wait),
        delayed=np.sum(~served | (wait > 0)),
        blocked=np.sum(blocked),
        abandoned=np.sum(~served & ~blocked),
        in_time=np.sum(served & (wait <= within)),
        wait=np.sum(wait),
        queue_length=np.sum(time_queued),
        all_busy=lengths @ (busy == servers),
        busy=lengths @ busy,
        busy_squared=lengths @ busy**2,
    )


def _estimates(totals: _Totals, system: System, span: float) -> SteadyState:
    """The measures, from runs that were each observed for the time `span`."""
    runs = len(totals.arrivals)
    arrivals = totals.arrivals
    admitted = arrivals - totals.blocked
    time = np.full(runs, span)
    mean = totals.busy.mean() / span
    squared_deviations = totals.busy_squared - 2 * mean * totals.busy + mean**2 * span

    # The lump of a measure is what one burst, which the runs may have missed, adds to its total.
    burst = _scales.generous_burst(system, span)
    can_block = system.places < math.inf
    can_abandon = system.places > 0 and system.theta > 0
    blocked_lump = burst.arrivals if can_block else 0
    abandoned_lump = burst.arrivals if can_abandon else 0
    waiting_lump = burst.queue * burst.time

    visits = runs * span * _scales.rarest_visit_rate(system.traffic)
    average = partial(long_run_average, visits=visits)
    return SteadyState(
        delay=average(totals.delayed, arrivals, lump=burst.arrivals, top=1),
        blocking=average(totals.blocked, arrivals, lump=blocked_lump, top=1),
        abandonment=average(totals.abandoned, arrivals, lump=abandoned_lump, top=1),
        service_level=average(totals.in_time, arrivals, lump=burst.arrivals, top=1),
        mean_wait=average(totals.wait, admitted, lump=waiting_lump),
        mean_queue_length=average(totals.queue_length, time, lump=waiting_lump),
        all_busy=average(totals.all_busy, time, lump=burst.time, top=1),
        mean=average(totals.busy, time, lump=burst.busy * burst.time, top=system.servers),
        variance=average(squared_deviations, time, lump=burst.busy**2 * burst.time),
    )
