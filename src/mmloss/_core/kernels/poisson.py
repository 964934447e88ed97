"""Poisson probabilities and Erlang's loss formula at real arguments, as logarithms."""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import count_steps, kernel

_FEW_SERVERS = 0.01  # below this, B is too near 1 for the series of the tail
_MANY_SERVERS = 1e8  # above this, the small terms of that series are summed apart
_SMALL_TERM, _LAST_TERM = 1e-9, 1e-18  # as fractions of the sum
_CONVERGED = 5e-16  # the relative change at which the continued fraction ends
_ODDS_TERMS = 21  # of a series in aᵏ/k!, with a at most about 1

_STIRLING_FROM = 30  # from here, four terms of Stirling's series give full precision
_NEAR_MEAN = 0.3  # up to this v = (k − mean)/(k + mean), the deviance is a series in v
_LAST_POWER = 35  # of that series
_TINY_MEAN = 1e-290  # below this, k/mean may overflow

_EULER = 0.5772156649015329
_ZETAS = (  # ζ(2), …, ζ(8)
    1.6449340668482264, 1.2020569031595942, 1.0823232337111381, 1.03692775514337,
    1.0173430619844492, 1.008349277381923, 1.0040773561979444,
)  # fmt: skip


@kernel
def log_pmf(k: float, mean: float) -> float:
    """log(meanᵏ e^(−mean) / Γ(k + 1)), in the form of Loader (2000), which does not cancel."""
    if k < _STIRLING_FROM:
        return k * math.log(mean) - mean - math.lgamma(k + 1)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k
    v = (k - mean) / (k + mean)
    if abs(v) < _NEAR_MEAN:
        deviance, power = (k - mean) * v, 2 * k * v
        for odd in range(3, _LAST_POWER + 1, 2):
            power *= v * v
            deviance += power / odd
    else:
        log_ratio = math.log(k / mean) if mean > _TINY_MEAN else math.log(k) - math.log(mean)
        deviance = k * log_ratio
        deviance += mean - k
    return -deviance - stirling - math.log(2 * math.pi * k) / 2


@kernel
def _odds_of_admission(s: float, a: float) -> float:
    """1/B − 1 for a small fraction s of a server and a < s + 1, where B is too near 1 to subtract.

    It is eᵃ (a⁻ˢ Γ(1 + s) − 1) + Σ_k (aᵏ/k!) (1 − Π_(j ≤ k) j/(j + s)), and each part is O(s).
    """
    log_gamma = -_EULER * s  # of 1 + s, by its Taylor series: the sum 1 + s would round s away
    for k, zeta in enumerate(_ZETAS):
        log_gamma += zeta * (-s) ** (k + 2) / (k + 2)
    odds = math.exp(a) * math.expm1(log_gamma - s * math.log(a))
    term, log_product = 1.0, 0.0
    for k in range(1, _ODDS_TERMS + 1):
        term *= a / k
        log_product -= math.log1p(s / k)
        odds -= term * math.expm1(log_product)
    return odds


@kernel
def _log_b_by_series(s: float, a: float) -> float:
    """For a < s + 1: B = p/(1 − tail), with p the Poisson weight of s. The tail is below 2/3."""
    k = s + 1
    term = total = a / k
    small = _SMALL_TERM if s > _MANY_SERVERS else _LAST_TERM
    while term > small * total:
        k += 1
        term *= a / k
        total += term
    rest = 0.0
    while term > _LAST_TERM * total:  # millions of these would each be rounded away in the total
        k += 1
        term *= a / k
        rest += term
    log_p = log_pmf(s, a)
    return log_p - math.log1p(-math.exp(log_p) * (total + rest))


@kernel
def _log_b_by_fraction(s: float, a: float) -> float:
    """For a ≥ s + 1: Legendre's continued fraction, by Lentz's method.

    aB = a − s + s/f, where f = a − s + 2 + 2(s − 1)/(a − s + 4 + 3(s − 2)/…).
    """
    f = c = a - s + 2
    d, n, step = 0.0, 1, 0.0
    while abs(step - 1) > _CONVERGED:
        n += 1
        top, bottom = n * (s + 1 - n), a - s + 2 * n
        c = bottom + top / c
        d = 1 / (bottom + top * d)
        step = c * d
        f *= step
    admitted = s * (1 - 1 / f) / a  # 1 − B
    if admitted < 0.5:
        return math.log1p(-admitted)
    return math.log((a - s + s / f) / a)


@kernel
def log_erlang_b(s: float, a: float) -> float:
    """log B, where 1/B = eᵃ a⁻ˢ Γ(s + 1, a), for s > −1 and a ≥ 0. At most O(√s) steps."""
    if s == 0:
        return 0.0
    if a == 0:
        return -math.inf
    if 0 < s < _FEW_SERVERS and a < s + 1:
        return -math.log1p(_odds_of_admission(s, a))
    count_steps(math.sqrt(s + 1))
    if a < s + 1:
        return _log_b_by_series(s, a)
    return _log_b_by_fraction(s, a)


@kernel
def log_erlang_bs(servers: Floats, loads: Floats) -> Floats:
    """`log_erlang_b` for each pair of entries."""
    logs = np.empty(len(servers))
    for i in range(len(servers)):
        logs[i] = log_erlang_b(servers[i], loads[i])
    return logs
