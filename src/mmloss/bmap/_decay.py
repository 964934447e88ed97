"""Exact decay rates of the BMAP/G/1 queue.

η is the positive root of δ(φ(η)) = η. The search is over y = log φ(η), which moves the pole of φ to
infinity. It uses only the sign of δ − η, so the root at zero does not attract it. A
phase-type φ has no inverse in closed form, so there η is searched for first, and then y.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, search, work
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._phase_type import PhaseType
from mmloss.bmap._renewal import Arrivals, Renewal, checked_arrivals
from mmloss.bmap._service import Deterministic, Service, checked_service, inverse_log_mgf

_LARGEST_EXPONENT = 600.0  # exp of this, times the largest rate, is still a double
_SMALLEST_EXPONENT = 1e-150  # the square of this is still a double
_MAX_LOAD = 1 - 1e-14  # any nearer to 1, and rounding could have put it on either side
_BISECTIONS = 65  # to find y to the last bit


@dataclass(frozen=True)
class DecayRates:
    """How fast the tails of the wait and of the queue length fall, from `decay_rates`.

    Attributes
    ----------
    eta : float
        η, per unit of time: P(wait > x) falls as exp(−ηx).
    sigma : float
        σ, between 0 and 1: P(queue length > k) falls as σ^k.
    """

    eta: float
    sigma: float


@compared_by_value
@dataclass(frozen=True)
class CaudalCurve:
    """The decay rates at several loads, from `caudal_curve`.

    Attributes
    ----------
    eta : ndarray, in the shape of the loads
        η, per unit of time: P(wait > x) falls as exp(−ηx).
    sigma : ndarray, in the shape of the loads
        σ, between 0 and 1: P(queue length > k) falls as σ^k.
    """

    eta: Floats
    sigma: Floats


def decay_rates(arrivals: Arrivals, service: Service) -> DecayRates:
    """The exact decay rates of the wait and the queue length: (39) of Choudhury and Whitt (1994).

    η is the positive root of δ(φ(η)) = η, and σ = 1/φ(η). Here δ(z) is the Perron-Frobenius
    eigenvalue of Σ Dk z^k, and φ(s) = E exp(sV) for a service time V.

    Parameters
    ----------
    arrivals : Bmap or Renewal
        The arrival process.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time.

    Returns
    -------
    DecayRates
        η and σ. At load ρ their relative error is below 1e-14/(1 − ρ).

    Raises
    ------
    ValueError
        If the load is 1 or more, or so light that σ^K < 1e-260, where K is the largest batch.
        Also for D/D/1, in which nobody waits.

    Examples
    --------
    In M/M/1, η = μ − λ and σ = ρ.

    >>> from mmloss import bmap
    >>> poisson = bmap.Bmap.mmpp([0.8], [[0.0]])
    >>> rates = bmap.decay_rates(poisson, bmap.Gamma(mean=1.0, shape=1))
    >>> round(rates.eta, 6), round(rates.sigma, 6)
    (0.2, 0.8)
    """
    check_queue(arrivals, service)
    _check_stable(arrivals.rate * service.mean)
    largest_batch = 1 if isinstance(arrivals, Renewal) else len(arrivals.matrices) - 1
    most = _LARGEST_EXPONENT / largest_batch

    def exceeds(y: float, eta: float) -> bool:
        """Whether δ(exp y) ≥ η."""
        if isinstance(arrivals, Renewal):  # δ(z) is the root of z E exp(−δU) = 1
            return bool(y + arrivals.interarrival.log_mgf(-eta) >= 0)
        return _eigenvalue_exceeds(arrivals, y, eta)

    if isinstance(service, PhaseType):
        eta = _phase_type_root(exceeds, service, most)
        _check_within_range(exceeds(most, eta))
        # Near the pole of φ, log φ(η) has lost its digits, but the root of δ(exp y) = η has not.
        y = search.threshold(lambda y: exceeds(y, eta), _SMALLEST_EXPONENT, most)
        return DecayRates(eta, math.exp(-y))

    def beyond_the_root(y: float) -> bool:
        return exceeds(y, inverse_log_mgf(service, y))

    _check_within_range(beyond_the_root(most))
    y = search.threshold(beyond_the_root, _SMALLEST_EXPONENT, most)
    return DecayRates(inverse_log_mgf(service, y), math.exp(-y))


def _phase_type_root(
    exceeds: Callable[[float, float], bool], service: PhaseType, most: float
) -> float:
    """η, or the point at which log φ passes `most`, if that comes first."""

    def beyond_the_root(eta: float) -> bool:
        y = float(service.log_mgf(eta))
        return y > most or exceeds(y, eta)

    slowest = -service.generator.diagonal().max()  # the pole is no farther than this
    return search.threshold(beyond_the_root, _SMALLEST_EXPONENT / service.mean, slowest)


def _check_within_range(is_within: bool) -> None:
    if not is_within:
        raise ValueError("arrivals are so sparse that sigma is too small for double precision")


def caudal_curve(arrivals: Arrivals, service: Service, loads: ArrayLike) -> CaudalCurve:
    """The decay rates against the load: the caudal curve of Choudhury and Whitt (1994), by (39).

    The service stays as it is, and the whole arrival process, phase changes included, is slowed
    or hastened to give each load.

    Parameters
    ----------
    arrivals : Bmap or Renewal
        The arrival process. Its own rate does not matter.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time.
    loads : array_like, any shape
        Values of ρ, strictly between 0 and 1.

    Returns
    -------
    CaudalCurve
        η and σ, each in the shape of `loads`.

    Notes
    -----
    The accuracy and the limits are those of `decay_rates`. Loads that would take over three minutes
    in all are refused.

    Examples
    --------
    >>> from mmloss import bmap
    >>> poisson = bmap.Bmap.mmpp([1.0], [[0.0]])
    >>> bmap.caudal_curve(poisson, bmap.Deterministic(1.0), [0.5, 0.8]).eta.round(4)
    array([1.2564, 0.4308])
    """
    check_queue(arrivals, service)
    rho = checks.probability("loads", loads)
    work.affordable(rho.size * _seconds(arrivals, service), f"{rho.size} loads")
    eta, sigma = np.empty_like(rho), np.empty_like(rho)
    for index in np.ndindex(rho.shape):
        factor = float(rho[index]) / (arrivals.rate * service.mean)
        try:
            rates = decay_rates(arrivals.scaled(factor), service)
        except ValueError as error:
            raise ValueError(f"loads holds {rho[index]}, which is out of reach: {error}") from None
        eta[index], sigma[index] = rates.eta, rates.sigma
    return CaudalCurve(eta, sigma)


def check_queue(arrivals: Arrivals, service: Service) -> None:
    """Refuse what is not a queue with decay rates, whatever its load."""
    checked_arrivals(arrivals)
    checked_service(service)
    regular = isinstance(arrivals, Renewal) and isinstance(arrivals.interarrival, Deterministic)
    if regular and isinstance(service, Deterministic):
        raise ValueError("arrivals and service are both deterministic, so there is no tail")


def _seconds(arrivals: Arrivals, service: Service) -> float:
    """About how long `decay_rates` takes. Each bisection is an elimination phase by phase."""

    def search_in(part: Bmap | Service) -> float:
        if not isinstance(part, Bmap | PhaseType):
            return 1e-3
        d = len(part.generator)
        entries = part.matrices.size if isinstance(part, Bmap) else 0
        return _BISECTIONS * (2e-5 * (1 + d) + 4e-9 * (d**3 + entries))

    searches = 2 if isinstance(service, PhaseType) else 1
    process = arrivals.interarrival if isinstance(arrivals, Renewal) else arrivals
    return searches * search_in(process) + search_in(service)


def _check_stable(load: float) -> None:
    if load >= _MAX_LOAD:
        raise ValueError(
            f"arrivals and service give a load of {load:.12g}, so the queue has no steady state: "
            "the arrival rate times the mean service time must be below 1"
        )


def _eigenvalue_exceeds(arrivals: Bmap, y: float, level: float) -> bool:
    """Whether δ(exp y) ≥ level > 0: whether level·I − D(exp y) has a pivot that is not positive.

    A pivot follows from the diagonal, or from the row sum as in the elimination of Grassmann,
    Taksar and Heyman (1985). The first cancels for small y or fast phases and the second for
    large y, so both are carried as gains and losses, and the one with smaller terms is used.
    """
    d = arrivals.matrices
    exponents = y * np.arange(len(d))
    # The matrix is diag(leaving) − rates, and its rows sum to losses − gains.
    rates = np.tensordot(np.exp(exponents), d, 1)
    np.fill_diagonal(rates, np.exp(exponents[1:]) @ d[1:].diagonal(axis1=1, axis2=2))
    leaving = level - d[0].diagonal()
    gains = np.expm1(exponents) @ d.sum(axis=2)
    losses = np.full(arrivals.phases, level)
    with np.errstate(over="ignore", invalid="ignore"):
        for k in reversed(range(arrivals.phases)):
            row_sum_is_safer = gains[k] < rates[k, k] or gains[k] < leaving[k] - losses[k]
            if row_sum_is_safer:
                pivot = rates[k, :k].sum() + (losses[k] - gains[k])
            else:
                pivot = leaving[k] - rates[k, k]
            if not pivot > 0:
                return True
            # Remove phase k: what entered it goes straight on to where it leads.
            entering = np.flatnonzero(rates[:k, k])
            weights = rates[entering, k] / pivot
            leads = np.flatnonzero(rates[k, :k])
            rates[entering[:, None], leads] += weights[:, None] * rates[k, leads]
            gains[entering] += weights * gains[k]
            losses[entering] += weights * losses[k]
    return False
