"""Exact decay rates of the BMAP/G/1 queue."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap import _renewal, _service
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._renewal import Arrivals, Renewal
from mmloss.bmap._service import Deterministic, Service

_LARGEST_EXPONENT = 600.0  # exp of this, times the largest rate, is still a double


@dataclass(frozen=True)
class DecayRates:
    """P(wait > x) falls as exp(−`eta` x), and P(queue length > k) as `sigma`^k."""

    eta: float
    sigma: float


@compared_by_value
@dataclass(frozen=True)
class CaudalCurve:
    """The fields of `DecayRates`, with one entry for each load."""

    eta: Floats
    sigma: Floats


def decay_rates(arrivals: Arrivals, service: Service) -> DecayRates:
    """The positive root η of δ(φ(η)) = η, and σ = 1/φ(η): (39) of Choudhury and Whitt.

    δ(z) is the Perron-Frobenius eigenvalue of Σ Dk z^k, and φ(s) = E exp(sV). The search is
    over y = log φ(η), which moves the pole of φ to infinity, and uses only the sign of δ − η,
    so the root at zero does not attract it. At load ρ the relative error is below
    1e-14/(1 − ρ). A load of 1 or more is refused, as is one so light that σ^K < 1e-260, where K is
    the largest batch. So is D/D/1, in which nobody waits.
    """
    _check_queue(arrivals, service)
    _check_stable(arrivals.rate * service.mean)
    eta = service._inverse_log_mgf
    if isinstance(arrivals, Renewal):
        gap = arrivals.interarrival
        y = _threshold(lambda y: bool(y + gap.log_mgf(-eta(y)) >= 0), _LARGEST_EXPONENT)
    else:
        most = _LARGEST_EXPONENT / (len(arrivals.matrices) - 1)
        y = _threshold(lambda y: _eigenvalue_exceeds(arrivals, y, eta(y)), most)
    return DecayRates(eta(y), math.exp(-y))


def caudal_curve(arrivals: Arrivals, service: Service, loads: ArrayLike) -> CaudalCurve:
    """The caudal characteristic curve: the decay rates at each of `loads`, in the same shape.

    The service stays as it is, and the whole arrival process, phase changes included, is slowed
    or hastened to give each load. So the rate of `arrivals` itself does not matter. The
    accuracy is that of `decay_rates`. Loads that would take over five minutes in all are refused.
    """
    _check_queue(arrivals, service)
    rho = checks.probability("loads", loads)
    checks.affordable(rho.size * _seconds(arrivals), f"{rho.size} loads")
    eta, sigma = np.empty_like(rho), np.empty_like(rho)
    for index in np.ndindex(rho.shape):
        factor = float(rho[index]) / (arrivals.rate * service.mean)
        try:
            rates = decay_rates(arrivals.scaled(factor), service)
        except ValueError as error:
            raise ValueError(f"loads holds {rho[index]}, which is out of reach: {error}") from None
        eta[index], sigma[index] = rates.eta, rates.sigma
    return CaudalCurve(eta, sigma)


def _check_queue(arrivals: Arrivals, service: Service) -> None:
    _renewal._checked(arrivals)
    _service._checked(service)
    regular = isinstance(arrivals, Renewal) and isinstance(arrivals.interarrival, Deterministic)
    if regular and isinstance(service, Deterministic):
        raise ValueError("arrivals and service are both deterministic, so there is no tail")


def _seconds(arrivals: Arrivals) -> float:
    """About how long `decay_rates` takes: 65 bisections, each an elimination phase by phase."""
    if isinstance(arrivals, Renewal):
        return 2e-3
    d = arrivals.phases
    return 65 * (2e-5 * (1 + d) + 4e-9 * (d**3 + arrivals.matrices.size))


def _check_stable(load: float) -> None:
    if load >= 1 - 1e-14:  # any nearer, and rounding could have put it on either side
        raise ValueError(
            f"arrivals and service give a load of {load:.12g}, so the queue has no steady state: "
            "the arrival rate times the mean service time must be below 1"
        )


def _threshold(beyond: Callable[[float], bool], most: float) -> float:
    """The y in (0, most] at which `beyond` turns true, by bisection of log y to the last bit."""
    low, high = 1e-150, most
    if not beyond(high):
        raise ValueError("arrivals are so sparse that sigma is too small for double precision")
    while low < (middle := math.sqrt(low * high)) < high:
        low, high = (low, middle) if beyond(middle) else (middle, high)
    return high


def _eigenvalue_exceeds(arrivals: Bmap, y: float, level: float) -> bool:
    """Whether δ(exp y) ≥ level > 0: whether level·I − D(exp y) has a pivot that is not positive.

    A pivot follows from the diagonal, or from the row sum as in the elimination of Grassmann,
    Taksar and Heyman (1985). The first cancels for small y or fast phases and the second for
    large y, so both are carried as gains and losses, and the one with smaller terms is used.
    """
    d = arrivals.matrices
    exponents = y * np.arange(len(d))
    rates = np.tensordot(np.exp(exponents), d, 1)
    np.fill_diagonal(rates, np.exp(exponents[1:]) @ d[1:].diagonal(axis1=1, axis2=2))
    leaving = level - d[0].diagonal()
    gains = np.expm1(exponents) @ d.sum(axis=2)
    losses = np.full(arrivals.phases, level)
    with np.errstate(over="ignore", invalid="ignore"):
        for k in reversed(range(arrivals.phases)):
            if gains[k] < rates[k, k] or gains[k] < leaving[k] - losses[k]:
                pivot = rates[k, :k].sum() + (losses[k] - gains[k])
            else:
                pivot = leaving[k] - rates[k, k]
            if not pivot > 0:
                return True
            entering = np.flatnonzero(rates[:k, k])
            weights = rates[entering, k] / pivot
            leads = np.flatnonzero(rates[k, :k])
            rates[entering[:, None], leads] += weights[:, None] * rates[k, leads]
            gains[entering] += weights * gains[k]
            losses[entering] += weights * losses[k]
    return False
