"""A very large system, approximated by a smaller one with the same diffusion limit."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from mmloss import loss
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, rates_of
from mmloss.transient._expectation import checked_start
from mmloss.transient._measures import all_busy


def rescaled(traffic: Traffic, servers: int, initial: int, load: float) -> tuple[Traffic, int, int]:
    """The system with the same diffusion limit at another load, for Abate and Whitt (1998), (1.8).

    λ and Q are scaled alike, and a level k keeps its value of (k − a)/√a, to the nearest level.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    initial : int
        The number of servers busy at time 0.
    load : float
        The new load, in erlangs.

    Returns
    -------
    traffic : Traffic
        The traffic that offers `load`.
    servers : int
        The servers at that load.
    initial : int
        Those busy at time 0.

    Raises
    ------
    ValueError
        If `load` is so small that `initial` would become negative.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> large = Traffic([1e6], [1], [[0]])
    >>> small, servers, initial = transient.rescaled(large, 1_002_000, 999_000, load=100)
    >>> servers, initial
    (120, 90)
    """
    servers, initial, _ = checked_start(traffic, servers, initial, None)
    load = checks.number("load", load, checks.positive)
    factor = load / float(checks.positive("the load of traffic", traffic.load))
    new_servers = round(load + (servers - traffic.load) * math.sqrt(factor))
    new_initial = round(load + (initial - traffic.load) * math.sqrt(factor))
    if new_initial < 0:
        raise ValueError(f"load is too small for initial, which would become {new_initial}")
    lam, mu, q = rates_of(traffic)
    return Traffic(lam * factor, mu, q * factor), new_servers, new_initial


def scaled_all_busy(
    traffic: Traffic,
    servers: int,
    initial: int,
    times: ArrayLike,
    *,
    load: float = 1e4,
    phase: int | None = None,
) -> Floats:
    """An approximation to `all_busy` for a very large system: Abate and Whitt (1998), (1.8).

    It is `all_busy` of the `rescaled` system, times the ratio of the two stationary values.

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
    load : float
        The load of the system that is solved instead, in erlangs.
    phase : int, optional
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.

    Returns
    -------
    ndarray, the shape of `times`
        The approximate probability at each time.

    Raises
    ------
    ValueError
        If the approximation is above 1.

    Notes
    -----
    Its relative error is of order 1/√load, and is larger at early times.

    Examples
    --------
    >>> from mmloss import Traffic, transient
    >>> large = Traffic([1e6], [1], [[0]])
    >>> print(f"{transient.scaled_all_busy(large, 1_002_000, 999_000, 2):.2e}")
    4.46e-05
    """
    small, small_servers, small_initial = rescaled(traffic, servers, initial, load)
    small_steady = loss.solve(small, small_servers).all_busy
    reference = checks.positive("P(all busy) at this load", small_steady)
    ratio = loss.solve(traffic, servers).all_busy / reference
    values = ratio * all_busy(small, small_servers, small_initial, times, phase=phase)
    checks.refuse(values > 1, "the approximation at times", values, "be at most 1")
    return values
