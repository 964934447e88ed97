"""Formulas (11)-(14) of Mandjes, Taylor and De Turck (2017), in exact rational arithmetic.

With B_i = diag(λ) (i·diag(μ) − Q)⁻¹, the probabilities π_C that all C servers are busy solve

    π_C A = α B_1 ⋯ B_C,    A = Σ_ℓ binom(C, ℓ) B_(ℓ+1) ⋯ B_C.

A is never singular, but soon too ill-conditioned for floating point. Here each rate is the exact
value of its double, every step is in integers, and only the results are rounded. This is a slow
check on `mmloss.loss`, with which it shares no computation, not even α.

The integers grow with C. Size limit: 5000 servers, 12 phases, and servers × phases³ × bits at
most MAX_WORK, where bits is the length of Cμ or of the largest rate, in the largest binary unit
that makes every rate whole. With ordinary decimals that allows 5000 servers for two phases,
about 1500 for three and 45 for ten, which take seconds.
"""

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

MAX_SERVERS = 5000
MAX_PHASES = 12
MAX_WORK = 3_000_000

_Integers: TypeAlias = NDArray[np.object_]


def full_system(traffic: Traffic, servers: int) -> Floats:
    """π_C of (14), of shape (phases,): the probability of a full system, in each phase.

    Each entry is correctly rounded.
    """
    system = _system(traffic, servers)
    full, _, denominator = _solve(system)
    return (full / denominator).astype(float)


def blocking(traffic: Traffic, servers: int) -> float:
    """π_C λ / αλ of Corollary 2.1, correctly rounded; 0 where that underflows."""
    system = _system(traffic, servers)
    if not traffic.arrival_rates.any():
        raise ValueError("traffic must have a positive arrival rate in some phase")
    full, law, _ = _solve(system)
    return float((full @ system.lam) / (law @ system.lam))


def factorial_moments(traffic: Traffic, servers: int, order: int) -> Floats:
    """E[M(M − 1)⋯(M − k + 1); phase j] for k = 0..order, of shape (order + 1, phases).

    This is (11), with its first product ending at k, evaluated through the recursion (10). Each
    entry is correctly rounded.
    """
    order = checks.count("order", order, MAX_SERVERS)
    system = _system(traffic, servers)
    full, moment, denominator = _solve(system)
    moments = np.zeros((order + 1, traffic.phases))
    moments[0] = moment / denominator
    for k in range(1, min(order, system.servers) + 1):
        factor, determinant = system.factor(k)
        moment = (moment - full) @ (k * factor)
        full = full * ((system.servers - k + 1) * determinant)
        denominator *= determinant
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

    def factor(self, i: int) -> tuple[_Integers, int]:
        """B_i, as a numerator and a denominator."""
        adjugate, determinant = _adjugate(np.diag(i * self.mu) - self.q)
        return self.lam[:, None] * adjugate, determinant


def _system(traffic: Traffic, servers: int) -> _System:
    servers = checks.count("servers", servers, MAX_SERVERS)
    d = checks.count("the number of phases of traffic", checked_traffic(traffic).phases, MAX_PHASES)
    given = np.vstack([traffic.arrival_rates, traffic.service_rates, traffic.generator.clip(0)])
    rates = [Fraction(rate) for rate in given.flat]
    unit = max(rate.denominator for rate in rates)
    whole = np.array([int(rate * unit) for rate in rates], dtype=object).reshape(d + 2, d)
    lam, mu, jumps = whole[0], whole[1], whole[2:]
    bits = max(whole.max(), servers * mu.max()).bit_length()
    checks.count(f"servers × phases³ × {bits} bits", servers * d**3 * bits, MAX_WORK)
    return _System(lam, mu, jumps - np.diag(jumps.sum(axis=1)), servers)


def _solve(system: _System) -> tuple[_Integers, _Integers, int]:
    """π_C and α, over their common denominator."""
    weights = _adjugate(-system.q)[0][0]
    right = weights
    matrix = term = np.identity(len(weights), dtype=object)
    # Horner's rule for (13). The denominators of the B_i cancel between the sides of (12).
    for k in range(1, system.servers + 1):
        factor, determinant = system.factor(k)
        right = right @ factor
        term = term * ((system.servers - k + 1) * determinant) // k
        matrix = matrix @ factor + term
    adjugate, determinant = _adjugate(matrix)
    return right @ adjugate, weights * determinant, weights.sum() * determinant


def _adjugate(matrix: _Integers) -> tuple[_Integers, int]:
    """The adjugate and the determinant by Faddeev and LeVerrier, whose divisors are small."""
    d = len(matrix)
    adjugate = identity = np.identity(d, dtype=object)
    for k in range(1, d):
        product = matrix @ adjugate if k > 1 else matrix
        adjugate = identity * (product.trace() // k) - product
    return adjugate, matrix[0] @ adjugate[:, 0]
