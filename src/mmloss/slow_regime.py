"""The slow regime of Mandjes, Taylor and De Turck (2017), Section 3.2.

If the phase never changed, each phase would be an Erlang loss system of its own. When it changes
slowly, in the system (λ, μ, εQ, C), the stationary law is a Taylor series about that case. This is
(22), with the terms of Proposition 3.2::

    π(ε) = Σ_k ε^k π⁽ᵏ⁾,    π⁽⁰⁾_i = α_i ν_i,    π⁽ᵏ⁺¹⁾ = π⁽ᵏ⁾ (Q ⊗ I) diag(D_1, …, D_d).

Here λ, μ and Q are the arrival rates, the service rates and the generator of the d phases, α is
the stationary law of Q, and C the number of servers, of which M are busy. Phase i, frozen, has the
stationary law ν_i and the deviation matrix D_i.

The series converges only while the phase changes more slowly than M settles. Beyond that, more
terms make it worse; `mmloss.loss` has the exact values.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import Traffic, checked_traffic

__all__ = ["MAX_COEFFICIENTS", "MAX_ORDER", "Expansion", "expand"]

#: The most entries that `Expansion.distribution` may have.
MAX_COEFFICIENTS = 10**8
#: The highest power of ε.
MAX_ORDER = 10**4
_SECONDS_PER_SOLVE = 8e-5  # for one term in one phase


@compared_by_value
@dataclass(frozen=True)
class Expansion:
    """Taylor coefficients in ε, as read-only arrays. Entry k of the first axis belongs to ε^k.

    `numpy.polynomial.polynomial.polyval(epsilon, expansion.blocking)` sums a series.

    Attributes
    ----------
    distribution : ndarray, shape (order + 1, servers + 1, phases)
        The terms π⁽ᵏ⁾ of the stationary law, by number of busy servers and by phase.
    blocking : ndarray, shape (order + 1,)
        The terms of the fraction of arrivals that are lost.
    mean : ndarray, shape (order + 1,)
        The terms of the mean number of busy servers.
    variance : ndarray, shape (order + 1,)
        The terms of its variance.
    """

    distribution: Floats
    blocking: Floats
    mean: Floats
    variance: Floats


def expand(traffic: Traffic, servers: int, order: int) -> Expansion:
    """The Taylor series in ε of the loss system whose generator is εQ.

    This is Proposition 3.2 and Corollary 3.2 of Mandjes, Taylor and De Turck (2017). A term takes
    O(Cd²) operations.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase. A phase may lack arrivals or service, but not
        both: it would have no law of its own at ε = 0.
    servers : int
        C.
    order : int
        The highest power of ε, from 0 to `MAX_ORDER`.

    Returns
    -------
    Expansion
        The coefficients of the law, the blocking probability, the mean and the variance.

    Raises
    ------
    ValueError
        For more than `MAX_COEFFICIENTS` entries of the law, for terms that overflow, and for a
        call that would take over three minutes.

    Notes
    -----
    A coefficient has a relative error below 1e-10, unless it is the small difference of larger
    ones, as where it changes sign or the phases have nearly the same load. It then has their
    error. Whether the series converges at a given ε is not checked.

    Examples
    --------
    >>> from numpy.polynomial.polynomial import polyval
    >>> from mmloss import Traffic, loss, slow_regime
    >>> traffic = Traffic([20, 5], [1, 1], [[-1, 1], [1, -1]])
    >>> series = slow_regime.expand(traffic, servers=12, order=3)
    >>> round(float(polyval(0.01, series.blocking)), 6)
    0.360663
    >>> slow = Traffic([20, 5], [1, 1], 0.01 * traffic.generator)
    >>> round(loss.solve(slow, 12).blocking, 6)
    0.360663
    """
    servers = checks.count("servers", servers, MAX_COEFFICIENTS)
    order = checks.count("order", order, MAX_ORDER)
    _check_expandable(checked_traffic(traffic), servers, order)

    with np.errstate(over="ignore", invalid="ignore"):
        terms = _terms_of_law(traffic, servers, order)
        blocking = terms[:, servers] @ traffic.arrival_rates / traffic.mean_arrival_rate
        mean, variance = _mean_and_variance(terms.sum(axis=2))

    for series in (terms, blocking, mean, variance):
        if not np.isfinite(series).all():
            raise ValueError(
                f"order {order} takes the coefficients beyond double precision: lower it, "
                "or scale the generator down and ε up by the same factor"
            )
        series.flags.writeable = False
    return Expansion(terms, blocking, mean, variance)


def _check_expandable(traffic: Traffic, servers: int, order: int) -> None:
    coefficients = (order + 1) * (servers + 1) * traffic.phases
    checks.count("(order + 1) × (servers + 1) × phases", coefficients, MAX_COEFFICIENTS)
    seconds = order * traffic.phases * _SECONDS_PER_SOLVE
    work.affordable(seconds, f"order {order} with {traffic.phases} phases")
    lam, mu = traffic.arrival_rates, traffic.service_rates
    if not lam.any():
        raise ValueError("traffic must have a positive arrival rate in some phase")
    checks.refuse(lam + mu == 0, "service_rates", mu, "be positive in a phase without arrivals")


def _terms_of_law(traffic: Traffic, servers: int, order: int) -> Floats:
    """The π⁽ᵏ⁾ of Proposition 3.2, each with a row for a level and a column for a phase."""
    rates = zip(traffic.arrival_rates, traffic.service_rates, strict=True)
    frozen = [_FrozenPhase(lam, mu, servers) for lam, mu in rates]
    nu = np.column_stack([phase.law for phase in frozen])

    terms = np.empty((order + 1, servers + 1, traffic.phases))
    terms[0] = nu * traffic.phase_probabilities
    for k in range(order):
        switched = terms[k] @ traffic.generator  # π⁽ᵏ⁾ (Q ⊗ I)
        for i, phase in enumerate(frozen):
            terms[k + 1, :, i] = phase.times_deviation(switched[:, i])
    return terms


def _mean_and_variance(terms: Floats) -> tuple[Floats, Floats]:
    """The series of E M and Var M, from that of the law of M.

    Moments are taken about the likeliest level c, since E M² − (E M)² would cancel.
    """
    levels = np.arange(terms.shape[1], dtype=float)
    offsets = levels - terms[0].argmax()
    first = terms @ offsets  # E(M − c)
    second = terms @ offsets**2  # E(M − c)²
    first_squared = np.convolve(first, first)[: len(terms)]
    mean = np.append(terms[0] @ levels, first[1:])  # c moves the constant term alone
    return mean, second - first_squared


class _FrozenPhase:
    """The Erlang loss system of one phase, with its law ν and its deviation matrix D.

    Every recursion runs outward from the mode of ν, where the ratios are at most 1, and so damps
    its errors. Arrays for the levels above and below the mode are in that outward order.
    """

    def __init__(self, lam: float, mu: float, servers: int):
        self.lam = lam
        self.mode = servers if lam >= servers * mu else int(lam / mu)
        departures: Floats = mu * np.arange(1.0, servers + 1, dtype=np.float64)
        self.departures_above = departures[self.mode :]
        self.ratios_above = lam / self.departures_above  # ν_k/ν_(k−1)
        self.ratios_below = departures[: self.mode][::-1] / lam  # ν_k/ν_(k+1)
        weights = _joined(np.cumprod(self.ratios_below), 1, np.cumprod(self.ratios_above))
        self.law = weights / weights.sum()

    def times_deviation(self, v: Floats) -> Floats:
        """x = vD for a v that sums to zero, without dividing by ν, which underflows.

        Across the cut above level k, x has the net flow

            λx_k − (k + 1)μx_(k+1) = v_0 + … + v_k = −(v_(k+1) + … + v_C).

        That fixes x up to a multiple of ν, and De = 0 says that x sums to zero.
        """
        # Each sum starts from its own end of the levels, where v is small.
        sums_below = np.cumsum(v[: self.mode])[::-1]
        sums_above = np.cumsum(v[: self.mode : -1])[::-1]
        below = _linear_recursion(self.ratios_below, sums_below / self.lam)
        above = _linear_recursion(self.ratios_above, sums_above / self.departures_above)
        x = _joined(below, 0, above)
        return x - x.sum() * self.law


def _joined(below: np.ndarray, at_mode: float, above: np.ndarray) -> Floats:
    """The values at the levels 0, …, C, from those that run outward from the mode."""
    return np.concatenate([below[::-1], [at_mode], above])


def _linear_recursion(ratios: Floats, sources: Floats) -> Floats:
    """x_0 = sources_0 and x_k = ratios_k x_(k−1) + sources_k, solved as a bidiagonal system."""
    if len(sources) < 2:
        return sources
    diagonal = np.ones_like(ratios)
    subdiagonal = -np.roll(ratios, -1)
    return solve_banded((1, 0), np.stack([diagonal, subdiagonal]), sources, check_finite=False)
