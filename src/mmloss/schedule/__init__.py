"""The loss system through a day of intervals, each with its own demand and servers.

The traffic is a known profile times a Markov-modulated factor. A steady state for each interval
would ignore the calls that are carried over from the last one. So the law of the busy servers and
the phase is followed through the day, by the forward equations. This is our addition to Mandjes,
Taylor and De Turck (2017).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import LARGEST_RATE, Traffic, checked_traffic, refuse_extreme
from mmloss.schedule import _staffing
from mmloss.schedule._day import Day
from mmloss.schedule._interval import OVERHEAD, Intervals, Rates

__all__ = ["Measures", "required_servers", "solve"]

_SMALLEST_BLOCKING = 1e-8  # down to which `solve` keeps its relative accuracy
_SMALLEST_TARGET = 1e-15


@compared_by_value
@dataclass(frozen=True)
class Measures:
    """What a plan achieves in each interval, as `solve` returns it.

    Attributes
    ----------
    blocking : ndarray, shape (intervals,)
        The expected losses over the expected arrivals; 0 in an interval without arrivals.
    mean : ndarray, shape (intervals,)
        The calls in progress, averaged over the interval. Just after the servers fall, there can
        be more calls than servers.

    Examples
    --------
    >>> from mmloss import Traffic, schedule
    >>> day = schedule.solve(Traffic.poisson(4, 1), [1, 0], [6, 0], interval=2)
    >>> day.mean.round(2)
    array([2.21, 1.41])
    """

    blocking: Floats
    mean: Floats


def solve(
    traffic: Traffic,
    factors: ArrayLike,
    servers: ArrayLike,
    interval: float,
    cyclic: bool = False,
    *,
    service_factors: ArrayLike | None = None,
) -> Measures:
    """The blocking in each interval of a day, with the calls that are carried over.

    In interval k the arrival rates are `factors[k]` times those of the traffic, and an arrival is
    lost if `servers[k]` or more are busy. When the servers fall, calls in progress go on to their
    end.

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    factors : array_like, shape (intervals,)
        The profile: what multiplies λ in each interval. It may be 0.
    servers : array_like, shape (intervals,)
        Whole numbers, which may be 0. One number stands for the whole day.
    interval : float
        The length of each interval, in the traffic's unit of time.
    cyclic : bool, optional
        Whether the day starts in the law in which it ends, as in a service that never closes.
        Otherwise it starts empty. The phase is stationary in either case.
    service_factors : array_like, shape (intervals,), optional
        What multiplies μ in each interval, also for the calls carried into it. Positive.

    Returns
    -------
    Measures
        The `blocking` and the `mean` number of busy servers, one of each for every interval.

    Raises
    ------
    ValueError
        If the day is too much work for one call, or is cyclic with calls of over 10⁶ days.

    Notes
    -----
    Blocking is right to a relative 1e-6 where it exceeds 1e-7, and to 1e-13 below that. The work
    grows with the servers and the phases, but stiff Q and long intervals add little to it.

    Examples
    --------
    Calls of 5 minutes come at 2 a minute, then at 4, then at 1, for a quarter of an hour each.
    By Erlang B, these lines lose under 1% throughout. But the last quarter starts with too many
    calls:

    >>> from mmloss import Traffic, schedule
    >>> day = schedule.solve(Traffic.poisson(1, 1 / 5), [2, 4, 1], [18, 30, 11], interval=15)
    >>> day.blocking.round(3)
    array([0.002, 0.003, 0.24 ])
    """
    day = _day(traffic, factors, interval, cyclic, service_factors, _SMALLEST_BLOCKING, True)
    counts = _for_each_interval("servers", checks.nonnegative("servers", servers), len(day.rates))
    checks.refuse(counts != np.floor(counts), "servers", counts, "be a whole number")
    plan = [int(count) for count in counts]
    day.foresee(plan)
    blocking, mean, _ = day.follow(day.start(plan), plan)
    return Measures(blocking, mean)


def required_servers(
    traffic: Traffic,
    factors: ArrayLike,
    interval: float,
    blocking: float,
    cyclic: bool = False,
    *,
    service_factors: ArrayLike | None = None,
) -> NDArray[np.int64]:
    """The fewest servers with which every interval of a day meets a blocking target.

    The plan is the least in every interval at once: any other that meets the target throughout has
    at least as many servers in each. So with a server fewer, an interval misses its own target. A
    server more can make a *later* interval miss, since more calls are then carried into it.

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    factors : array_like, shape (intervals,)
        The profile: what multiplies λ in each interval. It may be 0.
    interval : float
        The length of each interval, in the traffic's unit of time.
    blocking : float
        The share of each interval's arrivals that may be lost: at least 1e-15, and below 1.
    cyclic : bool, optional
        Whether the day starts in the law in which it ends. Otherwise it starts empty.
    service_factors : array_like, shape (intervals,), optional
        What multiplies μ in each interval, also for the calls carried into it. Positive.

    Returns
    -------
    ndarray of int, shape (intervals,)
        The servers. An interval without arrivals gets none, though calls may run on into it.

    Raises
    ------
    ValueError
        If the day is too much work for one call, or is cyclic with calls of over 10⁶ days.

    Notes
    -----
    The plan is exact, unless some blocking is within the accuracy of `solve` of the target.

    Examples
    --------
    For the day of `solve`, Erlang B advises 18, 30 and 11 lines. But the load lags the arrivals:

    >>> from mmloss import Traffic, schedule
    >>> schedule.required_servers(Traffic.poisson(1, 1 / 5), [2, 4, 1], 15, blocking=0.01)
    array([16, 28, 24])
    """
    target = checks.number("blocking", blocking, checks.probability)
    checks.refuse(target < _SMALLEST_TARGET, "blocking", target, f"be at least {_SMALLEST_TARGET}")
    smallest = min(target, _SMALLEST_BLOCKING)
    day = _day(traffic, factors, interval, cyclic, service_factors, smallest, False)
    return np.array(_staffing.least_plan(day, target), np.int64)


def _day(
    traffic: Traffic,
    factors: ArrayLike,
    interval: float,
    cyclic: bool,
    service_factors: ArrayLike | None,
    smallest: float,
    with_mean: bool,
) -> Day:
    """The day that these arguments describe, once they are checked."""
    checked_traffic(traffic)
    profile = checks.nonnegative("factors", factors)
    if profile.ndim != 1 or not profile.size:
        raise ValueError(
            f"factors must list one number for each interval, but has shape {profile.shape}"
        )
    checks.refuse(profile > LARGEST_RATE, "factors", profile, f"be at most {LARGEST_RATE}")
    speeds = checks.positive("service_factors", 1 if service_factors is None else service_factors)
    speeds = _for_each_interval("service_factors", speeds, len(profile))
    refuse_extreme("service_factors", speeds)
    length = checks.number("interval", interval, checks.positive)
    extreme = not 1 / LARGEST_RATE <= length <= LARGEST_RATE
    checks.refuse(extreme, "interval", length, "be from 1e-30 to 1e+30")
    if not isinstance(cyclic, bool | np.bool_):
        raise ValueError(f"cyclic must be True or False, but is {cyclic!r:.60}")

    budget = work.Budget(f"{len(profile)} intervals of this load, in {traffic.phases} phases")
    intervals = Intervals(traffic, length, smallest, budget, with_mean)
    budget.foresee(len(profile) * OVERHEAD)
    rates = [
        Rates(factor * traffic.arrival_rates, speed * traffic.service_rates)
        for factor, speed in zip(profile, speeds, strict=True)
    ]
    return Day(intervals, rates, bool(cyclic))


def _for_each_interval(name: str, values: Floats, intervals: int) -> Floats:
    if values.shape not in ((), (intervals,)):
        raise ValueError(
            f"{name} must have shape ({intervals},) to match factors, but has {values.shape}"
        )
    return np.broadcast_to(values, intervals)
