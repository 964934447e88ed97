"""The fast regime with a waiting line, which is our own addition to the paper.

Near the load, the number present moves like that of a queue with Poisson arrivals, but with the
variance σ² = ϱ + U/μ∞ for ϱ. Its law is two Normal pieces that meet at the number of servers.
Service pulls the lower piece back, and abandonment the upper. The delay is the upper one's weight.
"""

from __future__ import annotations

import math

from scipy import special

from mmloss._core import checks, search
from mmloss._core.errors import UnstableError
from mmloss._core.traffic import LOAD_SLACK, Traffic
from mmloss.fast_regime._modulation import peakedness, positive_load
from mmloss.fast_regime._normal import TruncatedNormal
from mmloss.fast_regime._scaling import MAX_SERVERS


def delay(traffic: Traffic, servers: int, abandonment_rate: float = 0.0) -> float:
    """The Normal approximation to the fraction of arrivals that wait, in an unlimited room.

    This is the formula of Garnett, Mandelbaum and Reiman (2002), with the variance of Mandjes,
    Taylor and De Turck (2017), (24)::

        delay ≈ 1/(1 + r h(η/r)/h(−η)),    h(x) = φ(x)/(1 − Φ(x)),
        η = (C − ϱ)/σ,    σ² = ϱ + U/μ∞,    r = √(θ/μ∞).

    Without abandonment r h(η/r) is η, and the formula that of Halfin and Whitt (1981).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    servers : int
        C, from 0 to 10¹². With abandonment it may be below the load.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    float
        The approximate probability that an arrival finds all servers busy.

    Raises
    ------
    UnstableError
        If nobody abandons and the servers do not exceed the load. It is `waiting.UnstableError`.

    Notes
    -----
    The formula is evaluated to a relative 1e-10, given η and r, in both tails and for any θ. It
    is poor when the load is small, the phase changes slowly, or patience is so short that only a
    few customers ever wait; `waiting.solve` has the exact value.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime, waiting
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> round(fast_regime.delay(traffic, 105), 4), round(waiting.solve(traffic, 105).delay, 4)
    (0.5264, 0.5391)
    >>> round(fast_regime.delay(traffic, 105, abandonment_rate=0.5), 4)
    0.3694
    """
    servers = checks.count("servers", servers, MAX_SERVERS)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    least = _fewest_stable(traffic, theta)
    if servers < least:
        raise UnstableError(
            f"no steady state: the load is {traffic.load:.5g} erlangs, which needs at least "
            f"{least} servers, or abandonment, but servers is {servers}"
        )
    return _delay(traffic, servers, theta)


def square_root_delay_servers(traffic: Traffic, delay: float, abandonment_rate: float = 0.0) -> int:
    """The square-root staffing rule with a waiting line: the fewest servers for a target delay.

    It inverts `fast_regime.delay`::

        C = ⌈ϱ + ησ⌉,    σ² = ϱ + U/μ∞,

    where η depends only on the target and on θ/μ∞. So it is the rule for Poisson traffic, with
    the spare servers multiplied by the square root of the `peakedness`.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    delay : float
        The fraction of arrivals that may wait, strictly between 0 and 1.
    abandonment_rate : float
        The rate θ at which each waiting customer leaves: 1 over the mean patience.

    Returns
    -------
    int
        C, from 1 to 10¹². Without abandonment it exceeds the load.

    Notes
    -----
    C is exact for the formula unless the target is within rounding of one of its values. The true
    system may need more or fewer: see `waiting.required_servers`.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> [fast_regime.square_root_delay_servers(traffic, 0.2, theta) for theta in (0, 1)]
    [112, 109]
    """
    target = checks.number("delay", delay, checks.probability)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    least = max(_fewest_stable(traffic, theta), 1)

    def enough(servers: int) -> bool:
        return _delay(traffic, servers, theta) <= target

    if least > MAX_SERVERS or not enough(MAX_SERVERS):
        raise ValueError(f"traffic needs more than 1e12 servers for a delay of {target:g}")
    return search.fewest(enough, guess=int(traffic.load), least=least)


def _fewest_stable(traffic: Traffic, theta: float) -> int:
    """The fewest servers with which the queue has a steady state."""
    load = positive_load(traffic)
    return 0 if theta else math.floor(load * (1 + LOAD_SLACK)) + 1


def _delay(traffic: Traffic, servers: int, theta: float) -> float:
    """The formula, from the logarithms of h(−η) and r h(η/r), either of which may underflow.

    Each is minus the mean of a truncated Normal law, which is its b at a load of 1.
    """
    sigma = math.sqrt(traffic.load) * math.sqrt(peakedness(traffic))
    eta = (servers - traffic.load) / sigma
    r = math.sqrt(theta) / math.sqrt(traffic.mean_service_rate)
    below, above = TruncatedNormal(sigma=[1, r], hedge=[eta, -eta], load=1).log_blocking
    return math.exp(special.log_expit(below - above))
