"""The measures of a loss system that starts in a given state."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic
from mmloss.transient._expectation import (
    AllBusy,
    HasFilled,
    LossRate,
    MeanBusy,
    checked_start,
    loss_chain,
    new_budget,
)

_LOG_LONGEST = math.log(1e300)


def all_busy(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """The probability that all servers are busy at time t: P_ic(t), Abate and Whitt (1998), (1.1).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    ndarray, the shape of `times`
        The probability at each time.

    Notes
    -----
    The error is at most 1e-6 of the result, or 1e-250 if that is more. The limits of
    `mmloss.transient` apply.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.all_busy(traffic, 12, initial=0, times=[1, 2, 10]).round(4)
    array([0.0444, 0.106 , 0.1267])
    """
    return AllBusy(traffic, servers, initial, phase).at_each(times)


def blocking(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """The probability that an arrival at time t is lost. With one phase it equals `all_busy`.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    ndarray, the shape of `times`
        The rate of lost arrivals over that of all arrivals, at each time.

    Raises
    ------
    ValueError
        If the arrival rate is 0 at one of the times.

    Notes
    -----
    The accuracy is that of `all_busy`.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.blocking(traffic, 12, initial=0, times=[1, 2, 10], phase=1).round(4)
    array([0.0805, 0.1465, 0.1562])
    """
    lost = LossRate(traffic, servers, initial, phase).at_each(times)
    arriving = LossRate(traffic, 0, 0, phase).at_each(times)  # without servers, all are lost
    checks.refuse(arriving == 0, "the arrival rate at times", arriving, "be positive")
    return np.minimum(lost / arriving, 1)


def mean(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """The mean number of busy servers at time t: M_i(t), Abate and Whitt (1998), (1.4).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    ndarray, the shape of `times`
        The mean at each time.

    Notes
    -----
    The accuracy is that of `all_busy`.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.mean(traffic, 12, initial=0, times=[1, 2, 10]).round(3)
    array([6.2  , 7.917, 8.438])
    """
    return MeanBusy(traffic, servers, initial, phase).at_each(times)


def first_passage_cdf(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """The probability that the system has filled by time t: F_ic(t), Abate and Whitt (1998), (1.3).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    times : array_like, any shape
        Times t from 0 to 1e100, in the unit of the traffic's rates.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    ndarray, the shape of `times`
        The probability that all servers have been busy at once, by each time.

    Notes
    -----
    The accuracy is that of `all_busy`.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> transient.first_passage_cdf(traffic, 12, initial=0, times=[1, 2, 10]).round(4)
    array([0.1014, 0.4052, 0.9854])
    """
    return HasFilled(traffic, servers, initial, phase).at_each(times)


def mean_first_passage_time(
    traffic: Traffic, servers: int, initial: int, *, phase: int | None = None
) -> float:
    """The mean time until all servers are busy: E T_ic, Abate and Whitt (1998), (3.11).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    float
        The time, in the unit of the traffic's rates.

    Raises
    ------
    ValueError
        If it is above 1e300.

    Notes
    -----
    The accuracy is that of `all_busy`.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> round(transient.mean_first_passage_time(traffic, 12, initial=0), 3)
    3.008
    """
    servers, initial, phase_law = checked_start(traffic, servers, initial, phase)
    if initial == servers:
        return 0.0
    # The chain ends when the system fills. Its lifetime is the transform, at s = 0, of a reward 1.
    chain = loss_chain(traffic, 0, servers - 1)
    chain.up[-1] = traffic.arrival_rates
    chain.source[initial] = phase_law
    chain.reward[:] = 1
    log_time = chain.log_transform(np.zeros(1, complex), new_budget())[0].real
    if not log_time < _LOG_LONGEST:
        raise ValueError("traffic is too light: the mean time to fill the servers is above 1e300")
    return math.exp(log_time)
