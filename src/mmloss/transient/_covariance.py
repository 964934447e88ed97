"""The autocovariance of the number M of busy servers, in the steady state."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from mmloss import loss
from mmloss._core import level_chain
from mmloss._core.checks import Floats
from mmloss._core.level_chain import at_each, checked_times
from mmloss._core.traffic import Traffic
from mmloss.transient._expectation import loss_chain, new_budget

_ATOL = 1e-9  # asked of a covariance that may change sign, as a share of the variance


def covariance(traffic: Traffic, servers: int, times: ArrayLike) -> Floats:
    """The stationary autocovariance of the busy servers: R(t), Abate and Whitt (1998), (1.5).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.

    Returns
    -------
    ndarray, the shape of `times`
        The covariance of the numbers of busy servers at two moments t apart.

    Notes
    -----
    With one phase the accuracy is that of `all_busy`. With several it may change sign, and the
    error is at most 1e-8 of R(0). The limits of `loss.distribution` apply.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.covariance(traffic, 12, [0, 1, 2]).round(3)
    array([6.544, 1.861, 0.483])
    """
    times = checked_times("times", times)
    law = loss.distribution(traffic, servers)
    held = np.flatnonzero(law.any(axis=1))
    floor, top = int(held[0]), int(held[-1])
    if top == floor:
        return np.zeros_like(times)[()]
    law = law[floor : top + 1]
    # M − E M on each level. Counting from the mode first keeps the mean from cancelling.
    deviation = np.arange(float(len(law)))[:, None] - law.sum(axis=1).argmax()
    deviation -= (law * deviation).sum()
    weights = law * deviation
    budget = new_budget()

    if traffic.phases > 1:
        level_chain.foresee(budget, times, len(law), traffic.phases)
        chain = loss_chain(traffic, floor, top)
        chain.source[:] = weights
        chain.reward[:] = deviation
        atol = _ATOL * chain.expected(0, budget)
        return at_each(lambda t: chain.expected(t, budget, atol), times, budget)

    # Summing by parts leaves only positive terms: Cov(M, 1{M > k}) times the chance that an extra
    # customer at level k is still there. That one leaves when served, or when it causes a loss.
    from_below = -weights.cumsum(axis=0)[:-1]
    from_above = weights[::-1].cumsum(axis=0)[-2::-1]
    chain = loss_chain(traffic, floor, top - 1)
    chain.source[:] = np.where(deviation[:-1] < 0, from_below, from_above)  # whichever has one sign
    chain.reward[:] = 1
    if top == servers:
        chain.up[-1] = traffic.arrival_rates
    unserved = np.exp(-traffic.mean_service_rate * times)
    times = np.where(unserved > 0, times, 0)  # no work where the product is 0 anyway
    level_chain.foresee(budget, times, len(law), 1)
    return unserved * at_each(lambda t: chain.expected(t, budget), times, budget)


def benes_covariance(traffic: Traffic, servers: int, times: ArrayLike) -> Floats:
    """Beneš's approximation to `covariance`, as given by Abate and Whitt (1998).

    It is V exp(−Mμt/V), the exponential with the value and slope of R at 0. M and V are the mean
    and variance of `loss.solve`. With several phases, the rate of departures stands for Mμ.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.

    Returns
    -------
    ndarray, the shape of `times`
        The approximate covariance at each lag t.

    Notes
    -----
    Its relative error grows with t.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.benes_covariance(traffic, 12, [0, 1, 2]).round(3)
    array([6.544, 1.803, 0.497])
    """
    times = checked_times("times", times)
    steady = loss.solve(traffic, servers)
    if steady.variance == 0:
        return np.zeros_like(times)[()]
    departures = -math.expm1(steady.log_blocking) * traffic.mean_arrival_rate
    return steady.variance * np.exp(-times * departures / steady.variance)
