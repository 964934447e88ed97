"""The slow regime (λ, μ, εQ, C) of Mandjes, Taylor and De Turck (2017), Section 3.2.

At ε = 0 each phase is an Erlang loss system of its own, and the stationary law has a Taylor
series about that point. The series converges only while the phase changes more slowly than the
number of busy servers settles; beyond that, more terms make it worse.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import Traffic, checked_traffic

__all__ = ["MAX_COEFFICIENTS", "MAX_ORDER", "Expansion", "expand"]

MAX_COEFFICIENTS = 10**8
MAX_ORDER = 10**4
_SECONDS_PER_SOLVE = 8e-5  # for one term in one phase


@compared_by_value
@dataclass(frozen=True)
class Expansion:
    """Taylor coefficients in ε, ascending along the first axis of read-only arrays.

    `distribution` has shape (order + 1, servers + 1, phases), and the others (order + 1,).
    `numpy.polynomial.polynomial.polyval(epsilon, expansion.blocking)` sums a series.
    """

    distribution: Floats
    blocking: Floats
    mean: Floats
    variance: Floats


def expand(traffic: Traffic, servers: int, order: int) -> Expansion:
    """Proposition 3.2 and Corollary 3.2, up to ε^order, in O(Cd²) operations a term.

    A phase may lack arrivals or service, but not both: it would have no law of its own at ε = 0.
    Refused are more than MAX_COEFFICIENTS entries of `distribution`, terms that overflow, and a
    call that would take over five minutes.

    A coefficient has a relative error below 1e-10, unless it is the small difference of larger
    ones, as where it changes sign or the phases have nearly the same load. It then has their error.
    """
    servers = checks.count("servers", servers, MAX_COEFFICIENTS)
    order = checks.count("order", order, MAX_ORDER)
    shape = (order + 1, servers + 1, checked_traffic(traffic).phases)
    size = shape[0] * shape[1] * shape[2]
    checks.count("(order + 1) × (servers + 1) × phases", size, MAX_COEFFICIENTS)
    seconds = order * traffic.phases * _SECONDS_PER_SOLVE
    checks.affordable(seconds, f"order {order} with {traffic.phases} phases")
    lam, mu = traffic.arrival_rates, traffic.service_rates
    if not lam.any():
        raise ValueError("traffic must have a positive arrival rate in some phase")
    checks.refuse(lam + mu == 0, "service_rates", mu, "be positive in a phase without arrivals")

    systems = [_Erlang(*rates, servers) for rates in zip(lam, mu, strict=True)]
    terms = np.empty(shape)
    terms[0] = np.column_stack([system.law for system in systems]) * traffic.phase_probabilities
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(order):
            source = terms[k] @ traffic.generator
            for phase, system in enumerate(systems):
                terms[k + 1, :, phase] = system.times_deviation(source[:, phase])
        blocking = terms[:, -1] @ lam / traffic.mean_arrival_rate
        series = (terms, blocking, *_mean_and_variance(terms.sum(axis=2)))
    for array in series:
        if not np.isfinite(array).all():
            raise ValueError(
                f"order {order} takes the coefficients beyond double precision: lower it, "
                "or scale the generator down and ε up by the same factor"
            )
        array.flags.writeable = False
    return Expansion(*series)


def _mean_and_variance(terms: Floats) -> tuple[Floats, Floats]:
    """Moments are taken about the likeliest level, since E M² − (E M)² would cancel."""
    levels = np.arange(terms.shape[1], dtype=float)
    offsets = levels - terms[0].argmax()
    shift = terms @ offsets
    variance = terms @ offsets**2 - np.convolve(shift, shift)[: len(terms)]
    return np.append(terms[0] @ levels, shift[1:]), variance


class _Erlang:
    """One phase, frozen. Recursions run outward from its mode, and so damp their errors."""

    def __init__(self, lam: float, mu: float, servers: int):
        self.lam = lam
        self.mode = servers if lam >= servers * mu else int(lam / mu)
        departures: Floats = mu * np.arange(1.0, servers + 1, dtype=np.float64)
        self.departures_above = departures[self.mode :]
        self.up = lam / self.departures_above
        self.down = departures[: self.mode][::-1] / lam
        weights = np.concatenate([np.cumprod(self.down)[::-1], [1], np.cumprod(self.up)])
        self.law = weights / weights.sum()

    def times_deviation(self, v: Floats) -> Floats:
        """x = vD for a v that sums to zero, without dividing by the law, which underflows.

        Across the cut above level k, λx_k − (k + 1)μx_(k+1) = v_0 + … + v_k.
        """
        below = np.cumsum(v[: self.mode])[::-1] / self.lam
        above = np.cumsum(v[: self.mode : -1])[::-1] / self.departures_above
        x = np.concatenate([_recur(self.down, below)[::-1], [0], _recur(self.up, above)])
        return x - x.sum() * self.law


def _recur(ratios: Floats, sources: Floats) -> Floats:
    """x_k = ratios_k x_(k−1) + sources_k, starting from nothing."""
    if len(sources) < 2:
        return sources
    bands = np.stack([np.ones_like(ratios), -np.roll(ratios, -1)])
    return solve_banded((1, 0), bands, sources, check_finite=False)
