"""Birth-death queues in steady state: any rates, and the classical models.

`mmloss.waiting` has the waiting-time laws of the classical models.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels
from mmloss._core.records import compared_by_value

__all__ = ["SteadyState", "queue", "solve"]

_Rates = ArrayLike | Callable[[Floats], ArrayLike]

_STATES = [2**power for power in range(12, 25, 2)]
_QUICK_STATES = 2**20  # a chain that needs more is first checked for being within reach at all
_BLOCK = 2**13  # states whose rates fit in the processor's cache
_FAR_STATES = np.rint(np.geomspace(1, 1e15, 4000))
_NEGLIGIBLE = 1e-18


@compared_by_value
@dataclass(frozen=True)
class SteadyState:
    """The stationary law of the number of customers L, and the measures of performance."""

    probabilities: Floats
    """π_n for n = 0, 1, …. An infinite law is cut where the rest holds less than 1e-18."""
    mean: float
    """E L."""
    mean_queue_length: float
    """E L_q = Σ (n − m(n)) π_n, where m(n) = min(n, servers) servers are active."""
    throughput: float
    """Σ π_n λ_n, which equals Σ π_n μ_n."""
    mean_sojourn: float
    """E W = E L / throughput, of those who enter. Like the next, it is 0 if nobody does."""
    mean_wait: float
    """E W_q = E L_q / throughput."""
    actual_service_rate: float
    """Σ π_n μ_n/m(n), over n ≥ 1. In this and the next, μ_n counts abandonments too."""
    potential_service_rate: float
    """The actual service rate, given that L > 0."""


def solve(birth_rates: _Rates, death_rates: _Rates, servers: int | None = 1) -> SteadyState:
    """The law π_n ∝ λ_0⋯λ_(n−1)/(μ_1⋯μ_n), and its measures. `servers=None` is infinitely many.

    The rates are the vectors (λ_0, …, λ_(N−1)) and (μ_1, …, μ_N), or functions of an array of n.
    Two functions describe an infinite chain, which ends only at a birth rate of 0. It is summed
    until the rest is below a geometric bound, which is checked at 4000 states up to 10¹⁵; rates
    that rise only between those go unseen. A law that diverges, or needs more than 2²⁴ states,
    is refused. The measures, and probabilities above 1e-300, have a relative error below 1e-8.
    """
    most = math.inf if servers is None else checks.count("servers", servers, 10**15, 1)
    vectors = [rates for rates in (birth_rates, death_rates) if not callable(rates)]
    sizes = [checks.real("the rates", vectors[0]).size] if vectors else _STATES
    for size in sizes:
        births = _rates("birth_rates", birth_rates, np.arange(size) + 0.0)
        deaths = _rates("death_rates", death_rates, np.arange(size) + 1.0)
        end = int(np.append(births == 0, True).argmax())
        births, deaths = births[:end], deaths[:end]
        checks.nonnegative("birth_rates", births)
        checks.positive("death_rates", deaths)
        law = levels.product_form(births, deaths)
        if not callable(birth_rates) or not callable(death_rates) or end < size:
            break
        n = np.concatenate([np.arange(size // 2, size), _FAR_STATES[size < _FAR_STATES]])
        ratio = _largest_ratio(birth_rates, death_rates, n)
        if ratio < 1 and law[-1] * size / (1 - ratio) ** 2 < _NEGLIGIBLE * law[1:].sum():
            break
        if size == _QUICK_STATES:
            _look_ahead(birth_rates, death_rates)
    else:
        raise _out_of_reach(ratio)
    n = np.arange(1.0, len(law))
    active, busy = np.minimum(n, most), float(law[1:].sum())
    mean, waiting = float(law[1:] @ n), float(law[1:] @ (n - active))
    flow, actual = float(law[:-1] @ births), float(law[1:] @ (deaths / active))
    law = law if vectors or end < size else np.trim_zeros(law, "b")
    law = np.pad(law, (0, size - end)) if vectors else law
    law.flags.writeable = False
    times = mean / (flow or 1), waiting / (flow or 1)
    return SteadyState(law, mean, waiting, flow, *times, actual, actual / (busy or 1))


def queue(
    arrival_rate: float,
    service_rate: float,
    servers: int | None = 1,
    waiting_places: int | None = None,
    abandonment_rate: float = 0.0,
) -> SteadyState:
    """A classical queue, in which None stands for infinitely many.

    The defaults give M/M/1, and `servers` M/M/s or M/M/∞. `waiting_places` of 0 or N − s gives
    M/M/s/s or M/M/s/N. `abandonment_rate`, for each waiting customer, gives Erlang A. The accuracy
    and the limits are those of `solve`.
    """
    lam = checks.number("arrival_rate", arrival_rate, checks.nonnegative)
    mu = checks.number("service_rate", service_rate, checks.positive)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    s = math.inf if servers is None else checks.count("servers", servers, 10**15, 1)
    room = math.inf
    if waiting_places is not None:
        room = checks.count("waiting_places", waiting_places, 10**15)
    if room == math.inf and theta == 0 and lam >= s * mu:
        raise ValueError(f"servers={s} cannot carry a load of {lam / mu:.6g}: no steady state")
    return solve(
        lambda n: np.where(n < s + room, lam, 0),
        lambda n: np.minimum(n, s) * mu + np.maximum(n - s, 0) * theta,
        servers,
    )


def _look_ahead(birth_rates: _Rates, death_rates: _Rates) -> None:
    """Refuse a chain that the most states will not hold, by a cheap pass that stores no law."""
    most = _STATES[-1]
    log_weight = log_peak = 0.0
    for first in range(0, most, _BLOCK):
        ratios = _ratios(birth_rates, death_rates, np.arange(first, first + _BLOCK, dtype=float))
        if not 0 < ratios.min() <= ratios.max() < math.inf:
            return  # the chain ends here, or has a bad rate that `solve` will name
        logs = log_weight + np.cumsum(np.log(ratios))
        log_weight, log_peak = logs[-1], max(log_peak, logs.max())
    ratio = _largest_ratio(birth_rates, death_rates, _FAR_STATES[most < _FAR_STATES])
    # The whole law weighs at most `most` times its peak, so this is a weaker test than `solve`'s.
    if ratio >= 1 or math.exp(log_weight - log_peak) / (1 - ratio) ** 2 > _NEGLIGIBLE:
        raise _out_of_reach(ratio)


def _out_of_reach(ratio: float) -> ValueError:
    return ValueError(
        "birth_rates and death_rates give no steady state, or one that needs more than "
        f"{_STATES[-1]} states: beyond them λ_n/μ_(n+1) reaches {ratio:.9g}"
    )


def _largest_ratio(birth_rates: _Rates, death_rates: _Rates, n: Floats) -> float:
    """The largest λ_n/μ_(n+1) among the ascending states n, up to where the chain ends."""
    ratios = _ratios(birth_rates, death_rates, n)
    return np.nanmax(ratios[: int(np.append(ratios == 0, True).argmax()) + 1])


def _ratios(birth_rates: _Rates, death_rates: _Rates, n: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return _rates("birth_rates", birth_rates, n) / _rates("death_rates", death_rates, n + 1)


def _rates(name: str, rates: _Rates, n: Floats) -> Floats:
    values = checks.real(name, rates(n) if callable(rates) else rates)
    if values.shape != n.shape and not (callable(rates) and values.ndim == 0):
        raise ValueError(f"{name} must have shape {n.shape}, but has shape {values.shape}")
    return values + 0 * n
