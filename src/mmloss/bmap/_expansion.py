"""Derivatives of the Perron-Frobenius eigenvalue, and heavy-traffic series of the decay rates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap import _series
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._decay import check_queue
from mmloss.bmap._phase_type import PhaseType, with_exit
from mmloss.bmap._renewal import Arrivals, checked_arrivals
from mmloss.bmap._series import Decimals
from mmloss.bmap._service import Gamma, Service

_MAX_ORDER = 200


@compared_by_value
@dataclass(frozen=True)
class Expansion:
    """The decay rates as power series in 1 − ρ, from `heavy_traffic`.

    The factorials are already divided out, as `numpy.polynomial.polynomial.polyval` expects.

    Attributes
    ----------
    eta : ndarray, shape (order + 1,)
        η ≈ Σ `eta[k]` (1 − ρ)^k, per unit of time.
    inverse_sigma : ndarray, shape (order + 1,)
        1/σ ≈ Σ `inverse_sigma[k]` (1 − ρ)^k.
    """

    eta: Floats
    inverse_sigma: Floats


def eigenvalue_derivatives(arrivals: Arrivals, order: int) -> Floats:
    """The derivatives of the eigenvalue δ(z) at z = 1: Theorem 4 of Choudhury and Whitt (1994).

    δ(z) is the Perron-Frobenius eigenvalue of Σ Dk z^k. Its kth derivative is the rate at which the
    kth factorial cumulant of the number of arrivals grows.

    Parameters
    ----------
    arrivals : Bmap or Renewal
        The arrival process.
    order : int
        The highest derivative, from 0 to 200.

    Returns
    -------
    ndarray, shape (order + 1,)
        δ(1) = 0, the arrival rate δ′(1), δ″(1), …, per unit of time. Each is right to rounding.

    Raises
    ------
    ValueError
        If the derivatives overflow, or would take over three minutes.

    Examples
    --------
    >>> from mmloss import bmap
    >>> on_and_off = bmap.Bmap.mmpp([2.0, 0.0], [[-1.0, 1.0], [1.0, -1.0]])
    >>> bmap.eigenvalue_derivatives(on_and_off, 2)
    array([0., 1., 1.])
    """
    checked_arrivals(arrivals)
    order = checks.count("order", order, _MAX_ORDER)
    factorials = np.array([Decimal(math.factorial(k)) for k in range(order + 1)])
    products = _products(arrivals, order)
    return _series.settled(lambda: _growth_series(arrivals, order) * factorials, order, products)


def heavy_traffic(arrivals: Arrivals, service: Service, order: int) -> Expansion:
    """The series of the decay rates about ρ = 1: (47) and (54) of Choudhury and Whitt (1994).

    They are the Taylor series of `caudal_curve`. The working precision rises until every
    coefficient is right to rounding.

    Parameters
    ----------
    arrivals : Bmap or Renewal
        The arrival process. Its own rate does not matter.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time.
    order : int
        The highest power of 1 − ρ, from 1 to 200.

    Returns
    -------
    Expansion
        The coefficients of η and of 1/σ. The paper's c_k and d_k are k! times these.

    Notes
    -----
    The series need not converge at light loads, nor improve with every term: use `decay_rates` for
    a single value. The cost grows as the cube of `order` and as that of the number of phases, and a
    call that would take over three minutes is refused.

    Examples
    --------
    >>> from mmloss import bmap
    >>> poisson = bmap.Bmap.mmpp([1.0], [[0.0]])
    >>> bmap.heavy_traffic(poisson, bmap.Deterministic(1.0), 3).eta.round(4)
    array([0.    , 2.    , 0.6667, 0.4444])
    """
    check_queue(arrivals, service)
    order = checks.count("order", order, _MAX_ORDER, least=1)

    def coefficients() -> Decimals:
        # With w = 1/σ − 1, (39) gives the load as η(w)/δ(1 + w), each scaled to a slope of 1.
        delta = _growth_series(arrivals, order + 1)
        eta = _inverse_mgf_series(service, order + 1, sign=1)
        load = _series.divide(eta[1:] / eta[1], delta[1:] / delta[1])
        one_less_load = -load
        one_less_load[0] = Decimal(0)  # the load is 1 at w = 0
        inverse_sigma = np.full(order + 1, Decimal(0))
        inverse_sigma[:2] = Decimal(1)  # 1 + w
        return _series.at_inverse(np.array([eta[:-1], inverse_sigma]), one_less_load)

    products = _products(arrivals, order + 1) + _law_products(service, order) + order**3 / 2
    return Expansion(*_series.settled(coefficients, order, products))


def _products(arrivals: Arrivals, order: int) -> float:
    """The multiplications of `_growth_series`."""
    if not isinstance(arrivals, Bmap):
        return order + _law_products(arrivals.interarrival, order)
    d, largest = arrivals.phases, len(arrivals.matrices) - 1
    sizes = np.count_nonzero(arrivals.matrices[1:].any(axis=(1, 2)))
    terms = min(order, largest)
    reading = 5 * arrivals.matrices.size
    factorising = d**3 / 3
    matching = d**2 * (terms * (sizes + order - terms / 2) + order) + d * order**2 / 2
    return float(reading + factorising + matching)


def _law_products(law: Service, order: int) -> float:
    """The multiplications of `_phase_type_series`, which the other laws are spared."""
    if not isinstance(law, PhaseType):
        return 0.0
    m = len(law.initial)
    return m**3 / 3 + order * m**2 + order**3 / 2


def _growth_series(arrivals: Arrivals, order: int) -> Decimals:
    """δ(1 + w) in powers of w."""
    if isinstance(arrivals, Bmap):
        return _eigenvalue_series(arrivals, order)
    return _inverse_mgf_series(arrivals.interarrival, order, sign=-1)


def _inverse_mgf_series(law: Service, order: int, sign: int) -> Decimals:
    """The s with E exp(sign·sV) = (1 + w)^sign, in powers of w."""
    if isinstance(law, PhaseType):
        return _phase_type_series(law, max(order, 1), sign)[: order + 1]
    # A binomial series.
    spread = sign / Decimal(law.shape) if isinstance(law, Gamma) else Decimal(0)
    terms = [Decimal(0), 1 / Decimal(law.mean)]
    for k in range(1, order):
        terms.append(-terms[k] * (k + spread) / (k + 1))
    return np.array(terms[: order + 1])


def _phase_type_series(law: PhaseType, order: int, sign: int) -> Decimals:
    """Invert the series of w in s. The terms of E exp(sV) are α (−T)^−k e."""
    factors, leaving, _ = _factorised(_series.decimals(with_exit(law.generator, law.exit_rates)))
    initial = _series.decimals(law.initial)
    one, mgf = np.full((2, order + 1), Decimal(0))
    one[0] = mgf[0] = Decimal(1)
    vector = np.full(len(leaving), Decimal(1))
    for k in range(1, order + 1):
        vector = sign * _solved(factors, leaving, vector)
        mgf[k] = initial @ vector[1:] / initial.sum()
    w = (mgf if sign == 1 else _series.divide(one, mgf)) - one
    s = np.roll(one, 1)
    return _series.at_inverse(s[None], w)[0]


def _eigenvalue_series(arrivals: Bmap, order: int) -> Decimals:
    """Match powers of w in D(1 + w) v = δv, with the eigenvector scaled so that v[0] = 1."""
    d = _series.decimals(arrivals.matrices)
    sizes = [k for k in range(1, len(d)) if arrivals.matrices[k].any()]
    taylor = [  # the coefficients of w, w², … in D(1 + w)
        sum(math.comb(k, j) * d[k] for k in sizes if k >= j)
        for j in range(1, min(order, sizes[-1]) + 1)
    ]
    factors, leaving, law = _factorised(d.sum(axis=0))
    delta = np.full(order + 1, Decimal(0))
    vectors = np.full((order + 1, arrivals.phases), Decimal(0))
    vectors[0] = Decimal(1)
    for n in range(1, order + 1):
        # The terms in wⁿ say Q vₙ + known = δₙ, and the stationary law annihilates Q.
        known = sum(matrix @ vectors[n - j] for j, matrix in enumerate(taylor[:n], 1))
        known = known - delta[1:n] @ vectors[n - 1 : 0 : -1]
        delta[n] = law @ known
        vectors[n] = _solved(factors, leaving, known - delta[n])
    return delta


def _solved(factors: Decimals, leaving: Decimals, right: Decimals) -> Decimals:
    """The v with −Q v = `right` and v[0] = 0, from the factors of Q. It overwrites `right`."""
    for k in range(len(right) - 1, 0, -1):
        right[k] /= leaving[k]
        right[:k] += factors[:k, k] * right[k]
    v = np.full(len(right), Decimal(0))
    for k in range(1, len(right)):
        v[k] = right[k] + factors[k, :k] @ v[:k]
    return v


def _factorised(q: Decimals) -> tuple[Decimals, Decimals, Decimals]:
    """What `chains.eliminate` returns, and the stationary law, in the working precision."""
    leaving = np.full(len(q), Decimal(1))
    for k in range(len(q) - 1, 0, -1):
        leaving[k] = q[k, :k].sum()
        q[k, :k] /= leaving[k]
        q[:k, :k] += np.outer(q[:k, k], q[k, :k])
    law = np.full(len(q), Decimal(1))
    for k in range(1, len(q)):
        law[k] = law[:k] @ q[:k, k] / leaving[k]
    return q, leaving, law / law.sum()
