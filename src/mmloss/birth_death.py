"""Birth-death queues in steady state: any rates, and the classical models.

The number of customers L rises from n at the birth rate λ_n, and falls from n at the death rate
μ_n. In steady state the flows up and down between two neighbours are equal, which gives the law::

    π_n ∝ λ_0 ⋯ λ_(n−1) / (μ_1 ⋯ μ_n).

Of the s servers, m(n) = min(n, s) are active. `mmloss.waiting` has the waiting-time laws of the
classical models.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels
from mmloss._core.records import compared_by_value

__all__ = ["SteadyState", "queue", "solve"]

_Rates = ArrayLike | Callable[[Floats], ArrayLike]

_MAX_COUNT = 10**15  # of servers or of waiting places

# An infinite chain is cut at each of these numbers of states, until the rest is negligible.
_STATES = [2**power for power in range(12, 25, 2)]
_QUICK_STATES = 2**20  # a chain that needs more is first checked for being within reach at all
_BLOCK = 2**13  # states whose rates fit in the processor's cache
_ROUNDING_MARGIN = 1.001  # that check refuses only if it misses by this factor
_FAR_STATES = np.rint(np.geomspace(1, 1e15, 4000))  # where the rates beyond a cut are sampled
_NEGLIGIBLE = 1e-18
_LOG_UNSEEN = -100.0  # exp of this adds nothing to 1


@compared_by_value
@dataclass(frozen=True)
class SteadyState:
    """The stationary law of the number of customers L, and the measures of performance.

    Times and rates are in the unit of the given rates.

    Attributes
    ----------
    probabilities : ndarray, shape (states,)
        π_n for n = 0, 1, …, read-only. An infinite law is cut where the rest holds less than 1e-18.
    mean : float
        E L, which counts those who wait as well. In `mmloss.loss` and `mmloss.simulate`, `mean`
        counts the busy servers alone.
    mean_queue_length : float
        E L_q = Σ (n − m(n)) π_n, the mean number waiting.
    throughput : float
        Σ π_n λ_n, the rate at which customers enter. It equals Σ π_n μ_n.
    mean_sojourn : float
        E L / throughput, the mean stay of those who enter; 0 if nobody does.
    mean_wait : float
        E L_q / throughput, their mean time in the queue; 0 if nobody enters.
    actual_service_rate : float
        Σ π_n μ_n/m(n), over n ≥ 1. Here μ_n counts abandonments too.
    potential_service_rate : float
        The actual service rate, given that L > 0.
    """

    probabilities: Floats
    mean: float
    mean_queue_length: float
    throughput: float
    mean_sojourn: float
    mean_wait: float
    actual_service_rate: float
    potential_service_rate: float


def solve(
    birth_rates: ArrayLike | Callable[[Floats], ArrayLike],
    death_rates: ArrayLike | Callable[[Floats], ArrayLike],
    servers: int | None = 1,
) -> SteadyState:
    """The steady state of any birth-death queue.

    A vector of N rates gives a chain on 0, …, N. Two functions give an infinite chain, which ends
    only at a birth rate of 0.

    Parameters
    ----------
    birth_rates : array_like, shape (N,), or callable
        (λ_0, …, λ_(N−1)) per unit of time, or a function from an array of n to λ_n.
    death_rates : array_like, shape (N,), or callable
        (μ_1, …, μ_N) per unit of time, or a function from an array of n to μ_n. Positive.
    servers : int or None
        s, or None for infinitely many. It says who waits, and has no effect on the law.

    Returns
    -------
    SteadyState
        The law and its measures.

    Raises
    ------
    ValueError
        If the law diverges, or needs more than 2²⁴ states.

    Notes
    -----
    The measures, and probabilities above 1e-300, have a relative error below 1e-8. An infinite
    chain is summed until the rest is below a geometric bound, which is checked at 4000 states up
    to 10¹⁵; rates that rise only between those go unseen. Explosion is not tested for.

    Examples
    --------
    >>> from mmloss import birth_death
    >>> birth_death.solve([2, 1], [1, 2]).probabilities.tolist()
    [0.25, 0.5, 0.25]

    Customers who are put off by a queue leave a Poisson number in the system:

    >>> round(birth_death.solve(lambda n: 3 / (n + 1), lambda n: 1).mean, 6)
    3.0
    """
    s = _count_or_infinity("servers", servers, least=1)
    vectors = [rates for rates in (birth_rates, death_rates) if not callable(rates)]
    if not vectors:
        return _solve_infinite(birth_rates, death_rates, s)

    size = checks.real("the rates", vectors[0]).size
    births, deaths = _reachable_rates(birth_rates, death_rates, size)
    state = _measures(levels.product_form(births, deaths), births, deaths, s)
    unreachable = size - len(births)
    return _with_law(state, np.pad(state.probabilities, (0, unreachable)))


def queue(
    arrival_rate: float,
    service_rate: float,
    servers: int | None = 1,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> SteadyState:
    """The steady state of a classical queue: M/M/1, M/M/s, M/M/∞, M/M/s/N or Erlang A.

    Parameters
    ----------
    arrival_rate : float
        λ, per unit of time.
    service_rate : float
        μ of one server, per unit of time. Positive.
    servers : int or None
        s, or None for infinitely many.
    waiting_places : int or None
        N − s for M/M/s/N, and so 0 for M/M/s/s. The default is an unlimited room, as in
        `mmloss.waiting`, whereas `model.Model` and `simulate.steady_state` default to no room.
    abandonment_rate : float
        θ, the rate at which each waiting customer leaves. A positive one gives Erlang A.

    Returns
    -------
    SteadyState
        The law and its measures.

    Raises
    ------
    ValueError
        If the queue grows without bound, or its law needs more than 2²⁴ states.

    Notes
    -----
    The measures, and probabilities above 1e-300, have a relative error below 1e-8.

    Examples
    --------
    >>> from mmloss import birth_death
    >>> state = birth_death.queue(arrival_rate=0.8, service_rate=1)
    >>> round(state.mean, 6), round(state.mean_queue_length, 6)
    (4.0, 3.2)
    """
    lam = checks.number("arrival_rate", arrival_rate, checks.nonnegative)
    mu = checks.number("service_rate", service_rate, checks.positive)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    s = _count_or_infinity("servers", servers, least=1)
    room = _count_or_infinity("waiting_places", waiting_places, least=0)
    everyone_is_served = room == math.inf and theta == 0
    if everyone_is_served and lam >= s * mu:
        raise ValueError(f"servers={s} cannot carry a load of {lam / mu:.6g}: no steady state")

    def birth_rates(n: Floats) -> Floats:
        return np.where(n < s + room, lam, 0)

    def death_rates(n: Floats) -> Floats:
        in_service, waiting = np.minimum(n, s), np.maximum(n - s, 0)
        return in_service * mu + waiting * theta

    return _solve_infinite(birth_rates, death_rates, s)


def _count_or_infinity(name: str, value: int | None, least: int) -> float:
    return math.inf if value is None else checks.count(name, value, _MAX_COUNT, least)


def _measures(law: Floats, births: Floats, deaths: Floats, servers: float) -> SteadyState:
    occupied = law[1:]
    n = np.arange(1.0, len(law))
    active = np.minimum(n, servers)
    mean = float(occupied @ n)
    mean_queue_length = float(occupied @ (n - active))
    throughput = float(law[:-1] @ births)
    actual_service_rate = float(occupied @ (deaths / active))
    law.flags.writeable = False
    return SteadyState(
        probabilities=law,
        mean=mean,
        mean_queue_length=mean_queue_length,
        throughput=throughput,
        mean_sojourn=_per(mean, throughput),
        mean_wait=_per(mean_queue_length, throughput),
        actual_service_rate=actual_service_rate,
        potential_service_rate=_per(actual_service_rate, float(occupied.sum())),
    )


def _per(amount: float, base: float) -> float:
    """amount/base. Where nobody enters, both are 0 and so is the result."""
    return amount / base if base else amount


def _with_law(state: SteadyState, law: Floats) -> SteadyState:
    law.flags.writeable = False
    return replace(state, probabilities=law)


def _solve_infinite(birth_rates: _Rates, death_rates: _Rates, servers: float) -> SteadyState:
    """Take ever more states, until the chain ends or the rest cannot change any measure."""
    for size in _STATES:
        births, deaths = _reachable_rates(birth_rates, death_rates, size)
        law = levels.product_form(births, deaths)
        if len(births) < size:  # the chain has ended
            return _measures(law, births, deaths, servers)

        probes = np.concatenate([np.arange(size // 2, size), _FAR_STATES[size < _FAR_STATES]])
        ratio = _largest_ratio(birth_rates, death_rates, probes)
        if _rest(law[-1], size, ratio) < _NEGLIGIBLE * law[1:].sum():
            return _with_law(_measures(law, births, deaths, servers), np.trim_zeros(law, "b"))
        if size == _QUICK_STATES:
            _refuse_if_out_of_reach(birth_rates, death_rates)
    raise _out_of_reach(ratio)


def _rest(last: float, size: int, ratio: float) -> float:
    """About the most that Σ n π_n holds beyond a cut, if π falls from `last` by this ratio."""
    return last * size / (1 - ratio) ** 2 if ratio < 1 else math.inf


def _refuse_if_out_of_reach(birth_rates: _Rates, death_rates: _Rates) -> None:
    """Forecast the test of `_solve_infinite` at its larger cuts, by a pass that stores no law."""
    log_last, log_total = 0.0, -math.inf  # of π_n/π_0: the latest, and the sum from n = 1
    cuts = [size for size in _STATES if size > _QUICK_STATES]
    for start, size in pairwise([0, *cuts]):
        ratio = _largest_ratio(birth_rates, death_rates, _FAR_STATES[size < _FAR_STATES])
        for first in range(start, size, _BLOCK):
            n = np.arange(first, first + _BLOCK, dtype=float)
            births = _evaluated("birth_rates", birth_rates, n)
            deaths = _evaluated("death_rates", death_rates, n + 1)
            with np.errstate(all="ignore"):
                logs = log_last + np.cumsum(np.log(births) - np.log(deaths))
                if first >= size // 2:
                    ratio = max(ratio, (births / deaths).max())
            if not math.isfinite(logs[-1]):
                return  # the chain ends here, or has a bad rate that `_reachable_rates` will name
            log_last, log_total = logs[-1], np.logaddexp(log_total, _log_sum(logs))
        if _rest(math.exp(log_last - log_total), size, ratio) < _ROUNDING_MARGIN * _NEGLIGIBLE:
            return
    raise _out_of_reach(ratio)


def _log_sum(logs: Floats) -> float:
    """log Σ exp(logs). Terms are kept from underflow, which is slow."""
    peak = logs.max()
    return peak + math.log(np.exp(np.maximum(logs - peak, _LOG_UNSEEN)).sum())


def _out_of_reach(ratio: float) -> ValueError:
    return ValueError(
        "birth_rates and death_rates give no steady state, or one that needs more than "
        f"{_STATES[-1]} states: beyond them λ_n/μ_(n+1) reaches {ratio:.9g}"
    )


def _reachable_rates(birth_rates: _Rates, death_rates: _Rates, size: int) -> tuple[Floats, Floats]:
    """λ_n and μ_(n+1) for n below `size`, or below the first n whose birth rate is 0."""
    n = np.arange(size, dtype=float)
    births = _evaluated("birth_rates", birth_rates, n)
    deaths = _evaluated("death_rates", death_rates, np.arange(1, size + 1, dtype=float))
    end = _first_zero(births)
    checks.nonnegative("birth_rates", births[:end])
    checks.positive("death_rates", deaths[:end])
    return births[:end], deaths[:end]


def _largest_ratio(birth_rates: _Rates, death_rates: _Rates, n: Floats) -> float:
    """The largest λ_n/μ_(n+1) among the ascending states n, up to where the chain ends."""
    with np.errstate(all="ignore"):
        births = _evaluated("birth_rates", birth_rates, n)
        deaths = _evaluated("death_rates", death_rates, n + 1)
        ratios = births / deaths
    return np.nanmax(ratios[: _first_zero(ratios) + 1])


def _first_zero(values: Floats) -> int:
    """The index of the first 0, or the length if there is none."""
    zero = values == 0
    return int(zero.argmax()) if zero.any() else len(values)


def _evaluated(name: str, rates: _Rates, n: Floats) -> Floats:
    """The rates in the states n. A function may return one number for them all."""
    values = checks.real(name, rates(n) if callable(rates) else rates)
    if callable(rates) and values.ndim == 0:
        values = np.full(n.shape, values)
    if values.shape != n.shape:
        raise ValueError(f"{name} must have shape {n.shape}, but has shape {values.shape}")
    return values + 0.0  # −0.0 becomes 0.0, or a ratio over it would be −∞
