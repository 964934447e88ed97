"""Derivatives of the Perron-Frobenius eigenvalue, and heavy-traffic series of the decay rates."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap import _decay, _renewal, _series
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._renewal import Arrivals
from mmloss.bmap._series import Decimals
from mmloss.bmap._service import Gamma, Service

_MAX_ORDER = 200


@compared_by_value
@dataclass(frozen=True)
class Expansion:
    """η ≈ Σ `eta[k]` (1 − ρ)^k and 1/σ ≈ Σ `inverse_sigma[k]` (1 − ρ)^k, for k from 0 to the order.

    The factorials are already divided out, as `numpy.polynomial.polynomial.polyval` expects.
    """

    eta: Floats
    inverse_sigma: Floats


def eigenvalue_derivatives(arrivals: Arrivals, order: int) -> Floats:
    """δ(1) = 0, δ′(1), …, of shape (order + 1,), by Theorem 4 of Choudhury and Whitt.

    δ(z) is the Perron-Frobenius eigenvalue of Σ Dk z^k. Entry k is the rate at which the kth
    factorial cumulant of the number of arrivals grows, so entry 1 is the arrival rate. Each is
    right to rounding. `order` is at most 200, and less where the derivatives overflow or would
    take over five minutes.
    """
    _renewal._checked(arrivals)
    order = checks.count("order", order, _MAX_ORDER)
    factorials = np.array([Decimal(math.factorial(k)) for k in range(order + 1)])
    products = _products(arrivals, order)
    return _series.settled(lambda: _growth_series(arrivals, order) * factorials, order, products)


def heavy_traffic(arrivals: Arrivals, service: Service, order: int) -> Expansion:
    """The Taylor series of `caudal_curve` about load ρ = 1: (47) and (54) of Choudhury and Whitt.

    The rate of `arrivals` does not matter, and η is per unit of time, as in `decay_rates`. The
    working precision rises until every coefficient is right to rounding. `order` is from 1 to
    200. The cost grows as its cube and as that of the number of phases, and a call that would take
    over five minutes is refused. The series need not converge at light loads, nor improve with
    every term: use `decay_rates` for a single value.
    """
    _decay._check_queue(arrivals, service)
    order = checks.count("order", order, _MAX_ORDER, least=1)

    def coefficients() -> Decimals:
        # With w = 1/σ − 1, (39) gives the load as η(w)/δ(1 + w), each scaled to a slope of 1.
        delta = _growth_series(arrivals, order + 1)
        eta = _inverse_mgf_series(service, order + 1, sign=1)
        slack = -_series.divide(eta[1:] / eta[1], delta[1:] / delta[1])
        slack[0] = Decimal(0)
        z = [Decimal(k < 2) for k in range(order + 1)]
        return _series.at_inverse(np.array([eta[:-1], z]), slack)

    products = _products(arrivals, order + 1) + order**3 / 2
    return Expansion(*_series.settled(coefficients, order, products))


def _products(arrivals: Arrivals, order: int) -> float:
    """The multiplications of `_growth_series`."""
    if not isinstance(arrivals, Bmap):
        return order
    d, largest = arrivals.phases, len(arrivals.matrices) - 1
    sizes, terms = np.count_nonzero(arrivals.matrices[1:].any(axis=(1, 2))), min(order, largest)
    reading, factorising = 5 * arrivals.matrices.size, d**3 / 3
    matching = d**2 * (terms * (sizes + order - terms / 2) + order) + d * order**2 / 2
    return float(reading + factorising + matching)


def _growth_series(arrivals: Arrivals, order: int) -> Decimals:
    """δ(1 + w) in powers of w."""
    if isinstance(arrivals, Bmap):
        return _eigenvalue_series(arrivals, order)
    return _inverse_mgf_series(arrivals.interarrival, order, sign=-1)


def _inverse_mgf_series(law: Service, order: int, sign: int) -> Decimals:
    """The s with E exp(sign·sV) = (1 + w)^sign, in powers of w: a binomial series."""
    spread = sign / Decimal(law.shape) if isinstance(law, Gamma) else Decimal(0)
    terms = [Decimal(0), 1 / Decimal(law.mean)]
    for k in range(1, order):
        terms.append(-terms[k] * (k + spread) / (k + 1))
    return np.array(terms[: order + 1])


def _eigenvalue_series(arrivals: Bmap, order: int) -> Decimals:
    """Match powers of w in D(1 + w) v = δv, with the eigenvector scaled so that v[0] = 1."""
    d = _series.decimals(arrivals.matrices)
    sizes = [k for k in range(1, len(d)) if arrivals.matrices[k].any()]
    taylor = [
        sum(math.comb(k, j) * d[k] for k in sizes if k >= j)
        for j in range(1, min(order, sizes[-1]) + 1)
    ]
    factors, leaving, law = _factorised(d.sum(axis=0))
    delta = np.full(order + 1, Decimal(0))
    vectors = np.full((order + 1, arrivals.phases), Decimal(0))
    vectors[0] = Decimal(1)
    for n in range(1, order + 1):
        terms = sum(matrix @ vectors[n - j] for j, matrix in enumerate(taylor[:n], 1))
        terms = terms - delta[1:n] @ vectors[n - 1 : 0 : -1]
        delta[n] = law @ terms
        terms = terms - delta[n]
        # Solve −Q v = terms.
        for k in range(arrivals.phases - 1, 0, -1):
            terms[k] /= leaving[k]
            terms[:k] += factors[:k, k] * terms[k]
        for k in range(1, arrivals.phases):
            vectors[n, k] = terms[k] + factors[k, :k] @ vectors[n, :k]
    return delta


def _factorised(q: Decimals) -> tuple[Decimals, Decimals, Decimals]:
    """What `chains.eliminate` returns, and the stationary law, in the working precision."""
    leaving, law = np.full((2, len(q)), Decimal(1))
    for k in range(len(q) - 1, 0, -1):
        leaving[k] = q[k, :k].sum()
        q[k, :k] /= leaving[k]
        q[:k, :k] += np.outer(q[:k, k], q[k, :k])
    for k in range(1, len(q)):
        law[k] = law[:k] @ q[:k, k] / leaving[k]
    return q, leaving, law / law.sum()
