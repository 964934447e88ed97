"""The Markov-modulated Erlang loss system of Mandjes, Taylor and De Turck (2017), solved exactly.

C servers are offered a `Traffic` (λ, μ, Q) of d phases, and an arrival that finds them all busy is
lost. The *level* M is the number of busy servers, and J is the phase. The row vector π_k holds the
stationary probabilities P(M = k, J = j), and solves the balance equations (4) of the paper::

    π_k (Q − Λ − k diag(μ)) + π_(k−1) Λ + π_(k+1) (k + 1) diag(μ) = 0,     Λ = diag(λ),

without the arrivals that would lead below level 0 or above level C. Below, α is the stationary law
of the phase and e a column of ones. Equation numbers are the paper's.

The paper solves (4) in closed form, and `closed_form` follows it. This module eliminates the levels
one by one instead, from the bottom up. That needs no subtraction, and so stays accurate for any C.
`loss/_recursion.py` has the whole method in 30 lines, and is the first thing to read.

A call whose work is estimated at over three minutes is refused with a ValueError.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, search, stationary
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.stationary import MAX_SERVERS
from mmloss._core.traffic import Traffic, checked_rates, rates_of
from mmloss.loss import _passes

__all__ = [
    "MAX_SERVERS",
    "Measures",
    "blocking_curve",
    "distribution",
    "factorial_moments",
    "greatest_load",
    "required_servers",
    "solve",
    "solve_many",
]

_MAX_THREADS = 4096
_MAX_POINTS = 10**7  # on a curve
_MAX_ORDER = 10**4
_MAX_TERMS = 10**10  # in the sums of all factorial moments together

_Value = TypeVar("_Value", float, Floats)


@compared_by_value
@dataclass(frozen=True)
class Measures(Generic[_Value]):
    """The stationary measures of a loss system.

    Each is a float from `solve`, and a read-only array of shape (n,) from `solve_many`.

    Attributes
    ----------
    blocking : float or ndarray
        The fraction of arrivals that are lost, π_C λ / αλ (Corollary 2.1).
    log_blocking : float or ndarray
        Its natural logarithm, right also where `blocking` underflows; −∞ without arrivals.
    all_busy : float or ndarray
        The fraction of time that all servers are busy, π_C e. It equals `blocking` for Poisson
        traffic, but not in general: arrivals see more of the phases with high arrival rates.
    mean : float or ndarray
        The mean number of busy servers, E M. It is a count, not a time.
    variance : float or ndarray
        The variance of the number of busy servers.
    """

    blocking: _Value
    log_blocking: _Value
    all_busy: _Value
    mean: _Value
    variance: _Value


def solve(traffic: Traffic, servers: int) -> Measures[float]:
    """The blocking probability and the other stationary measures of one system.

    This is the modulated counterpart of Erlang's formula: Corollary 2.1 of Mandjes, Taylor and
    De Turck (2017).

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    servers : int
        C, from 0 to `MAX_SERVERS` = 10¹⁰.

    Returns
    -------
    Measures
        The blocking, its logarithm, P(M = C), and the mean and variance of M.

    Raises
    ------
    ValueError
        If the work is too much for one call, or the rates too far apart for double precision.

    Notes
    -----
    The method is the level recursion, which `loss/_recursion.py` states in plain NumPy. The files
    of `loss/_kernels` speed it up: `sweep.py` compiles it and keeps no level, `lanes.py` unrolls it
    for few phases, and `window.py` skips the lowest levels.

    Each measure is within a relative 1e-10 of that for rates within rounding of those given.

    The memory is O(d²), and the time O(d³) a level. Levels are skipped where a bound shows that
    they do not matter. That leaves O(√C) of them near critical load, and all C when a slow phase
    spreads the law or blocking is below 1e-270. In that last case, one phase with over 10⁶ servers
    takes Erlang's formula.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> traffic = Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]])
    >>> measures = loss.solve(traffic, 8)
    >>> round(measures.blocking, 4), round(measures.all_busy, 4), round(measures.mean, 4)
    (0.1766, 0.075, 3.2934)
    """
    servers = checks.count("servers", servers, MAX_SERVERS)
    lam, mu, q = rates_of(traffic)
    return Measures(*_passes.one_system(lam, mu, q, servers))


def solve_many(
    arrival_rates: ArrayLike,
    service_rates: ArrayLike,
    generators: ArrayLike,
    servers: int,
    *,
    threads: int | None = None,
) -> Measures[Floats]:
    """`solve` for n systems with the same numbers of phases and of servers.

    Parameters
    ----------
    arrival_rates : array_like, shape (n, d)
        λ of each system, per unit of time. All rates follow the rules of `Traffic`.
    service_rates : array_like, shape (n, d)
        μ of each system, per unit of time.
    generators : array_like, shape (n, d, d)
        Q of each system, per unit of time.
    servers : int
        C, from 0 to `MAX_SERVERS`.
    threads : int, optional
        By default every core is used, or as many as NUMBA_NUM_THREADS or OMP_NUM_THREADS say.
        Snakemake sets the latter to a rule's threads.

    Returns
    -------
    Measures
        Read-only arrays of shape (n,).

    Notes
    -----
    The accuracy and the refusals are those of `solve`. The limit on work holds for each thread's
    share of the batch, and there is at most one thread for every 25 000 systems. So with `threads`
    given, a batch is answered or refused alike on every machine; by default, a machine with more
    cores accepts more.

    Systems of up to eight phases are vectorised across the batch, by code that is compiled when
    their number of phases is first used. A system's result depends neither on the rest of the
    batch nor on `threads`.

    Examples
    --------
    The faster the phases change, the less is lost:

    >>> import numpy as np
    >>> from mmloss import loss
    >>> generators = [speed * np.array([[-1, 1], [3, -3]]) for speed in (0.1, 1, 10)]
    >>> loss.solve_many([[2, 10]] * 3, [[1, 1]] * 3, generators, 8).blocking.round(4)
    array([0.1766, 0.0829, 0.0372])
    """
    servers = checks.count("servers", servers, MAX_SERVERS)
    if threads is None:
        threads = _passes.default_threads()
    else:
        threads = checks.count("threads", threads, _MAX_THREADS, least=1)
    lam, mu, q = checked_rates(arrival_rates, service_rates, generators, batch=True)
    return Measures(*_passes.many_systems(lam, mu, q, servers, threads))


def blocking_curve(traffic: Traffic, servers: ArrayLike) -> Floats:
    """The blocking probability for each of many numbers of servers, from one pass.

    The recursion behind `solve` passes through every smaller system on its way up, so a whole
    curve costs little more than its last point. Each point is Corollary 2.1 of Mandjes, Taylor and
    De Turck (2017).

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    servers : array_like
        The values of C, such as `range(90, 121)`: at most 10⁷ whole numbers from 0 to
        `MAX_SERVERS`, in any order and shape.

    Returns
    -------
    ndarray
        The fraction of arrivals that are lost, in the shape of `servers`.

    Raises
    ------
    ValueError
        If the work is too much for one call, or the rates too far apart for double precision.

    Notes
    -----
    The accuracy is that of `solve`, under the same bound on skipped levels; the last digits may
    differ. A probability below the smallest double is 0.

    Every level between the fewest and the most servers is visited. For a few large numbers that
    lie far apart, `solve` is quicker.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> traffic = Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]])
    >>> loss.blocking_curve(traffic, range(0, 17, 4)).round(4)
    array([1.    , 0.4252, 0.1766, 0.0516, 0.008 ])
    """
    lam, mu, q = rates_of(traffic)
    if isinstance(servers, range) and servers[_MAX_POINTS:]:  # before it is spelled out
        raise ValueError(f"servers must hold at most {_MAX_POINTS} numbers, but is {servers}")
    wanted = checks.nonnegative("servers", servers)
    checks.count("the size of servers", wanted.size, _MAX_POINTS)
    checks.refuse(wanted != np.floor(wanted), "servers", wanted, "be a whole number")
    checks.refuse(wanted > MAX_SERVERS, "servers", wanted, f"be at most {MAX_SERVERS}")

    blocking = np.where(wanted == 0, 1.0, 0.0)
    tops, places = np.unique(wanted[wanted > 0].astype(np.int64), return_inverse=True)
    if tops.size and lam.any():
        blocking[wanted > 0] = _passes.blocking_curve(lam, mu, q, tops)[places]
    return blocking


def required_servers(traffic: Traffic, blocking: float) -> int:
    """The fewest servers that lose at most the fraction `blocking` of the arrivals.

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    blocking : float
        The target, strictly between 0 and 1.

    Returns
    -------
    int
        The number of servers, at least one.

    Raises
    ------
    ValueError
        If the answer is above `MAX_SERVERS`, or too much work for one call.

    Notes
    -----
    One upward pass reads off the blocking of every number of servers, and two calls of `solve`
    confirm where it stopped. So the answer is exact, unless the blocking of some number of
    servers is within the accuracy of `solve` of the target.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> loss.required_servers(Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]]), 0.01)
    16
    >>> loss.required_servers(Traffic.poisson(4, 1), 0.01)  # the same load, without bursts
    10
    """
    target = checks.number("blocking", blocking, checks.probability)
    lam, mu, q = rates_of(traffic)

    # C servers carry at most C erlangs.
    least = checks.count("the load to carry", int(traffic.load * (1 - target)), MAX_SERVERS)
    if not lam.any():
        return 1

    # In one visit to a phase, C servers admit at most C arrivals and one more for each departure.
    most_admitted = MAX_SERVERS * (mu - np.diag(q))
    surely_lost = traffic.phase_probabilities @ np.maximum(lam - most_admitted, 0)
    if surely_lost > target * traffic.mean_arrival_rate:
        raise ValueError(f"the bursts of traffic need more than {MAX_SERVERS} servers")

    def enough(servers: int) -> bool:
        return solve(traffic, servers).blocking <= target

    guess = _passes.climb_to_target(traffic, target, least)
    return search.fewest(enough, guess, least=1)


def greatest_load(traffic: Traffic, servers: int, blocking: float) -> float:
    """The load at which `servers` lose the fraction `blocking` of the arrivals.

    Parameters
    ----------
    traffic : Traffic
        The pattern of the traffic. All its arrival rates are scaled by one factor; μ and Q stay.
    servers : int
        C, from 1 to `MAX_SERVERS`.
    blocking : float
        The target, strictly between 0 and 1.

    Returns
    -------
    float
        The load ϱ = αλ/αμ, in erlangs. The factor is this over `traffic.load`.

    Raises
    ------
    ValueError
        If the traffic has no arrivals, or the search is too much work for one call.

    Notes
    -----
    At this load, log(blocking) meets its target to the accuracy of `solve`.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> traffic = Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]])
    >>> round(loss.greatest_load(traffic, 20, 0.01), 3)
    5.546
    """
    log_target = math.log(checks.number("blocking", blocking, checks.probability))
    servers = checks.count("servers", servers, MAX_SERVERS, least=1)
    lam, mu, q = rates_of(traffic)
    per_erlang = lam / checks.positive("the load of traffic", traffic.load)
    _passes.foresee_search(servers * per_erlang, mu, q, servers)

    def excess(load: float) -> float:
        return solve(Traffic(load * per_erlang, mu, q), servers).log_blocking - log_target

    return search.root(excess, servers)


def distribution(traffic: Traffic, servers: int) -> Floats:
    """The stationary law π of the busy servers and the phase.

    It is defined in (3) of Mandjes, Taylor and De Turck (2017), and solves their (4).

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    servers : int
        C. The memory is O(Cd²), and (C + 1)(d + 2)² may be at most 2·10⁸.

    Returns
    -------
    ndarray, shape (C + 1, d)
        Entry [k, j] is P(M = k, J = j).

    Notes
    -----
    Every entry above 1e-300 has a relative error of at most 1e-10. No level is skipped.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> law = loss.distribution(Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]]), 3)
    >>> law.sum(axis=1).round(4)  # of the busy servers
    array([0.1109, 0.2413, 0.2981, 0.3497])
    >>> law.sum(axis=0).round(4)  # of the phase, which is α by (6)
    array([0.75, 0.25])
    """
    shapes, exponents = stationary.scaled_distribution(traffic, servers)
    return np.ldexp(shapes, exponents[:, None])


def factorial_moments(traffic: Traffic, servers: int, order: int) -> Floats:
    """The factorial moments of the number of busy servers, phase by phase.

    These are the derivatives Π⁽ᵏ⁾(1) of the generating function, in (11) of Mandjes, Taylor and
    De Turck (2017).

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q.
    servers : int
        C, with the limit of `distribution`.
    order : int
        The highest k, at most 10⁴. Its product with C + 1 may be at most 10¹⁰.

    Returns
    -------
    ndarray, shape (order + 1, d)
        Entry [k, j] is E[M(M − 1)…(M − k + 1); J = j]. Row k sums to the k-th factorial moment.

    Notes
    -----
    The accuracy is that of `distribution`. An order at which the moments overflow is refused.

    Examples
    --------
    >>> from mmloss import Traffic, loss
    >>> traffic = Traffic([2, 10], [1, 1], [[-0.1, 0.1], [0.3, -0.3]])
    >>> loss.factorial_moments(traffic, 8, 2).sum(axis=1).round(4)  # 1, E M and E M(M − 1)
    array([ 1.    ,  3.2934, 13.1266])
    """
    order = checks.count("order", order, _MAX_ORDER)
    servers = checks.count("servers", servers, MAX_SERVERS)
    checks.count("order × servers", order * (servers + 1), _MAX_TERMS)
    shapes, exponents = stationary.scaled_distribution(traffic, servers)
    levels = np.arange(servers + 1)
    moments = np.empty((order + 1, traffic.phases))
    # A level's factor M(M − 1)… may overflow where its probability underflows. So the factors
    # keep only their mantissas, and hand their powers of 2 to the exponents of the law.
    mantissas = np.ones(servers + 1)
    for k in range(order + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            moments[k] = np.ldexp(mantissas, exponents) @ shapes
        if not np.isfinite(moments[k]).all():
            raise ValueError(f"order must be below {k}, at which the moments overflow a double")
        mantissas, shifts = np.frexp(mantissas * np.maximum(levels - k, 0))
        exponents = exponents + shifts
    return moments
