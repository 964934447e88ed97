"""Poisson probabilities and Erlang's loss formula at real arguments, as logarithms."""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel

_FEW_SERVERS, _MANY_SERVERS = 0.01, 1e8
_EULER = 0.5772156649015329
_ZETAS = (  # ζ(2), …, ζ(8)
    1.6449340668482264, 1.2020569031595942, 1.0823232337111381, 1.03692775514337,
    1.0173430619844492, 1.008349277381923, 1.0040773561979444,
)  # fmt: skip


@kernel
def log_pmf(k: float, mean: float) -> float:
    """log(meanᵏ e^(−mean) / Γ(k + 1)), in the form of Loader (2000), which does not cancel."""
    if k < 30:
        return k * math.log(mean) - mean - math.lgamma(k + 1)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k
    v = (k - mean) / (k + mean)
    if abs(v) < 0.3:
        deviance, power = (k - mean) * v, 2 * k * v
        for odd in range(3, 37, 2):
            power *= v * v
            deviance += power / odd
    else:
        deviance = k * (math.log(k / mean) if mean > 1e-290 else math.log(k) - math.log(mean))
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
    for k in range(1, 22):
        term *= a / k
        log_product -= math.log1p(s / k)
        odds -= term * math.expm1(log_product)
    return odds


@kernel
def log_erlang_b(s: float, a: float) -> float:
    """log B, where 1/B = eᵃ a⁻ˢ Γ(s + 1, a), for s > −1 and a ≥ 0. At most O(√s) steps."""
    if s == 0:
        return 0.0
    if a == 0:
        return -math.inf
    if 0 < s < _FEW_SERVERS and a < s + 1:
        return -math.log1p(_odds_of_admission(s, a))
    if a < s + 1:
        # B = p/(1 − tail), with the Poisson tail above s from its series. It is below 2/3.
        term = total = a / (s + 1)
        k, rest = s + 1, 0.0
        small = 1e-9 if s > _MANY_SERVERS else 1e-18
        while term > small * total:
            k += 1
            term *= a / k
            total += term
        while term > 1e-18 * total:  # millions of these would each be rounded away in the total
            k += 1
            term *= a / k
            rest += term
        log_p = log_pmf(s, a)
        return log_p - math.log1p(-math.exp(log_p) * (total + rest))
    # Legendre's continued fraction, by Lentz's method: aB = a − s + s/f, where
    # f = a − s + 2 + 2(s − 1)/(a − s + 4 + 3(s − 2)/…).
    f = c = a - s + 2
    d, n, step = 0.0, 1, 0.0
    while abs(step - 1) > 5e-16:
        n += 1
        top, bottom = n * (s + 1 - n), a - s + 2 * n
        c, d = bottom + top / c, 1 / (bottom + top * d)
        step = c * d
        f *= step
    carried = s * (1 - 1 / f) / a
    return math.log1p(-carried) if carried < 0.5 else math.log((a - s + s / f) / a)


@kernel
def log_erlang_bs(servers: Floats, loads: Floats) -> Floats:
    logs = np.empty(len(servers))
    for i in range(len(servers)):
        logs[i] = log_erlang_b(servers[i], loads[i])
    return logs
