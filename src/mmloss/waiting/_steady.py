"""The queue in its steady state: the measures, and the whole law."""

from __future__ import annotations

import numpy as np

from mmloss._core import checks, stationary
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic
from mmloss.waiting._system import (
    MAX_PLACES,
    NEGLIGIBLE,
    Measures,
    checked_servers,
    checked_system,
)


def solve(
    traffic: Traffic, servers: int, waiting_places: int | None = None, abandonment_rate: float = 0.0
) -> Measures:
    """The exact stationary measures of the queue, from its balance equations.

    An unlimited room without abandonment is summed by the logarithmic reduction of Latouche and
    Ramaswami (1993).

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    waiting_places : int or None
        The size of the room. The default, None, is unlimited; that of `model.Model` is 0.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    Measures
        The fractions delayed, blocked and abandoning, and the mean queue length and wait.

    Raises
    ------
    UnstableError
        If nobody abandons and the queue never empties: an unlimited room needs more servers than
        the load, and a finite one needs a server.

    Notes
    -----
    Each measure is accurate to a relative 1e-10. With unlimited room and no abandonment, the
    queue's length inherits the rounding of C − ϱ.

    The time is O(d³) for each server and for each place that the queue reaches; at most
    2·10⁸/(d + 2)² such places are allowed. In a finite room it reaches as far as its probability
    is above the smallest double.

    Examples
    --------
    >>> from mmloss import Traffic, waiting
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> measures = waiting.solve(traffic, 12, abandonment_rate=0.5)
    >>> round(measures.delay, 4), round(measures.abandonment, 4)
    (0.4276, 0.0629)
    """
    system = checked_system(traffic, waiting_places, abandonment_rate)
    return system.measures(checked_servers(servers))


def distribution(
    traffic: Traffic, servers: int, waiting_places: int | None = None, abandonment_rate: float = 0.0
) -> Floats:
    """The stationary law of the number of customers, served or waiting, and the phase.

    Parameters
    ----------
    traffic : Traffic
        The arrival and service rates of each phase, and the generator of the phases.
    servers : int
        The number of servers.
    waiting_places : int or None
        The size of the room. The default, None, is unlimited; that of `model.Model` is 0.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    ndarray, shape (levels, d)
        Entry (k, j) is the probability of k customers and phase j. The levels may stop short of
        a full room, where those above hold less than about 1e-14.

    Raises
    ------
    UnstableError
        If nobody abandons and the queue never empties: an unlimited room needs more servers than
        the load, and a finite one needs a server.

    Notes
    -----
    The accuracy of each entry, and the limit on servers, are those of `loss.distribution`.

    Examples
    --------
    >>> from mmloss import Traffic, waiting
    >>> traffic = Traffic([6, 14], [1, 1], [[-1, 1], [1, -1]])
    >>> law = waiting.distribution(traffic, 12, waiting_places=3)
    >>> law.shape
    (16, 2)
    >>> law[-1].round(4)  # a full room, in each phase
    array([0.0133, 0.0594])
    """
    system = checked_system(traffic, waiting_places, abandonment_rate)
    servers = checked_servers(servers)
    checks.count("servers", servers, stationary.most_stored(traffic.phases) - 1)
    places = 0
    if traffic.load:
        places = len(system.law(servers, MAX_PLACES, NEGLIGIBLE).queue) - 1
    shapes, exponents = stationary.scaled_distribution(traffic, servers, places, system.theta)
    return np.ldexp(shapes, exponents[:, None])
