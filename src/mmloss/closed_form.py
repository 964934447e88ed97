"""Formulas (10)-(14) of Mandjes, Taylor and De Turck (2017), in exact rational arithmetic.

The paper's counterpart of Erlang's formula gives the row vector π_C of the probabilities that all
C servers are busy, in each phase. It solves (12), with the matrix A of (13)::

    π_C A = α B_1 ⋯ B_C,    A = Σ_ℓ binom(C, ℓ) B_(ℓ+1) ⋯ B_C,
    B_i = diag(λ) (i·diag(μ) − Q)⁻¹.

Here λ, μ and Q are the arrival rates, the service rates and the generator of the phase, and α is
the stationary law of Q. M is the number of busy servers.

A is never singular, but soon too ill-conditioned for floating point. So each rate is taken as the
exact value of its double, every step is in integers, and only the results are rounded. This is a
slow check on `mmloss.loss`, with which it shares no computation, not even α.

The integers grow with C. The size limit is 5000 servers, 12 phases, and servers × phases³ × bits
at most `MAX_WORK`, where bits is the length of Cμ or of the largest rate, in the largest binary
unit that makes every rate whole. With ordinary decimals that allows 5000 servers for two phases,
about 1500 for three and 45 for ten, which take seconds.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic

__all__ = [
    "MAX_PHASES",
    "MAX_SERVERS",
    "MAX_WORK",
    "blocking",
    "factorial_moments",
    "full_system",
]

#: The most servers.
MAX_SERVERS = 5000
#: The most phases.
MAX_PHASES = 12
#: The limit on servers × phases³ × bits.
MAX_WORK = 3_000_000

_Integers: TypeAlias = NDArray[np.object_]  # of Python's integers, which have no limit


def full_system(traffic: Traffic, servers: int) -> Floats:
    """The probability that all servers are busy, jointly with each phase.

    This is (14) of Mandjes, Taylor and De Turck (2017).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).
    servers : int
        C, within the size limit of this module.

    Returns
    -------
    ndarray, shape (phases,)
        π_C, with each entry correctly rounded.

    Examples
    --------
    >>> from mmloss import Traffic, closed_form
    >>> traffic = Traffic([120, 20], [1, 1], [[-0.1, 0.1], [0.1, -0.1]])
    >>> closed_form.full_system(traffic, 100).round(6).tolist()
    [0.08626, 0.00013]
    """
    full, _, denominator = _solve(_in_integers(traffic, servers))
    return (full / denominator).astype(float)


def blocking(traffic: Traffic, servers: int) -> float:
    """The fraction of arrivals that are lost.

    This is Corollary 2.1 of Mandjes, Taylor and De Turck (2017).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    servers : int
        C, within the size limit of this module.

    Returns
    -------
    float
        π_C λ / αλ, correctly rounded; 0 where that underflows.

    Examples
    --------
    The second case of the paper's Example A:

    >>> from mmloss import Traffic, closed_form
    >>> traffic = Traffic([12, 4, 8], [3, 5, 1], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]])
    >>> round(closed_form.blocking(traffic, 5), 3)
    0.031
    """
    system = _in_integers(traffic, servers)
    if not traffic.arrival_rates.any():
        raise ValueError("traffic must have a positive arrival rate in some phase")
    full, alpha, _ = _solve(system)
    return float((full @ system.lam) / (alpha @ system.lam))


def factorial_moments(traffic: Traffic, servers: int, order: int) -> Floats:
    """The factorial moments of the number of busy servers, jointly with each phase.

    These are the Π⁽ᵏ⁾(1) of Mandjes, Taylor and De Turck (2017), found by their recursion (10)::

        Π⁽⁰⁾(1) = α,    Π⁽ᵏ⁾(1) = k (Π⁽ᵏ⁻¹⁾(1) − C!/(C − k + 1)! π_C) B_k.

    Unrolled, that is (11), whose first product should end at k where the paper prints C.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).
    servers : int
        C, within the size limit of this module.
    order : int
        The highest k, from 0 to 5000. Moments beyond k = C are 0.

    Returns
    -------
    ndarray, shape (order + 1, phases)
        E[M(M − 1)⋯(M − k + 1); phase j] at [k, j], correctly rounded.

    Raises
    ------
    ValueError
        If a moment overflows.

    Examples
    --------
    >>> from mmloss import Traffic, closed_form
    >>> traffic = Traffic([12, 4, 8], [3, 5, 1], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]])
    >>> closed_form.factorial_moments(traffic, 5, order=2).sum(axis=1).round(2).tolist()
    [1.0, 1.31, 1.94]
    """
    order = checks.count("order", order, MAX_SERVERS)
    system = _in_integers(traffic, servers)
    full, alpha, denominator = _solve(system)

    # At the start of step k these two numerators share the denominator.
    moment = alpha  # Π⁽ᵏ⁻¹⁾(1)
    from_full = full  # C!/(C − k + 1)! π_C, the full system's part of that moment
    moments = np.zeros((order + 1, traffic.phases))
    moments[0] = moment / denominator
    for k in range(1, min(order, system.servers) + 1):
        b, b_denominator = system.b(k)
        moment = (moment - from_full) @ (k * b)
        from_full = from_full * ((system.servers - k + 1) * b_denominator)
        denominator *= b_denominator
        try:
            moments[k] = moment / denominator
        except OverflowError:
            raise ValueError(f"order must be below {k}, where the moments overflow") from None
    return moments


@dataclass(frozen=True)
class _System:
    """(λ, μ, Q, C), in a unit of time that makes every rate an integer."""

    lam: _Integers
    mu: _Integers
    q: _Integers
    servers: int

    def b(self, i: int) -> tuple[_Integers, int]:
        """B_i = diag(λ) (i·diag(μ) − Q)⁻¹, as a numerator and a denominator."""
        adjugate, determinant = _inverse(np.diag(i * self.mu) - self.q)
        return self.lam[:, None] * adjugate, determinant


def _in_integers(traffic: Traffic, servers: int) -> _System:
    """The same system with whole rates, if it is within the size limit."""
    servers = checks.count("servers", servers, MAX_SERVERS)
    phases = checked_traffic(traffic).phases
    checks.count("the number of phases of traffic", phases, MAX_PHASES)

    # The diagonal of Q is a rounded sum, so it is left out here and summed exactly below.
    given = np.vstack([traffic.arrival_rates, traffic.service_rates, traffic.generator.clip(0)])
    rates = [Fraction(rate) for rate in given.flat]
    common_denominator = max(rate.denominator for rate in rates)  # all are powers of 2
    numerators = [int(rate * common_denominator) for rate in rates]
    whole = np.array(numerators, dtype=object).reshape(given.shape)
    lam, mu, jumps = whole[0], whole[1], whole[2:]

    bits = max(whole.max(), servers * mu.max()).bit_length()
    checks.count(f"servers × phases³ × {bits} bits", servers * phases**3 * bits, MAX_WORK)
    return _System(lam, mu, jumps - np.diag(jumps.sum(axis=1)), servers)


def _solve(system: _System) -> tuple[_Integers, _Integers, int]:
    """The numerators of π_C and of α, and their common denominator."""
    # Every row of the adjugate of the singular matrix −Q is a multiple of α.
    adjugate, _ = _inverse(-system.q)
    alpha = adjugate[0]

    # Both sides of (12) are built a factor at a time, A by Horner's rule:
    #     A_0 = I,    A_k = A_(k−1) B_k + binom(C, k) I,    A = A_C.
    # All three arrays are over the product of the denominators so far, which cancels in (12).
    right_side = alpha
    a = binomial = np.identity(len(alpha), dtype=object)
    for k in range(1, system.servers + 1):
        b, b_denominator = system.b(k)
        right_side = right_side @ b
        binomial = binomial * ((system.servers - k + 1) * b_denominator) // k
        a = a @ b + binomial

    adjugate, determinant = _inverse(a)
    full = right_side @ adjugate  # (14)
    return full, alpha * determinant, alpha.sum() * determinant


def _inverse(matrix: _Integers) -> tuple[_Integers, int]:
    """The inverse as the adjugate over the determinant, which may be 0.

    The recursion is that of Faddeev and LeVerrier, whose divisions are exact and by small numbers.
    """
    size = len(matrix)
    adjugate = identity = np.identity(size, dtype=object)
    for k in range(1, size):
        product = matrix @ adjugate if k > 1 else matrix  # the first factor is I
        coefficient = product.trace() // k
        adjugate = identity * coefficient - product
    determinant = matrix[0] @ adjugate[:, 0]
    return adjugate, determinant
