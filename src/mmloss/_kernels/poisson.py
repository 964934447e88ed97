"""Poisson probabilities and Erlang's loss formula at real arguments, as logarithms."""

import math

import numpy as np

from mmloss._checks import Floats
from mmloss._kernels import kernel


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
def log_erlang_b(s: float, a: float) -> float:
    """log B, where 1/B = eᵃ a⁻ˢ Γ(s + 1, a), for s > −1 and a ≥ 0. At most O(√s) steps."""
    if s == 0:
        return 0.0
    if a == 0:
        return -math.inf
    if a < s + 1:
        # B = p/(1 − tail), with the Poisson tail above s from its series. It is below 2/3.
        term = total = a / (s + 1)
        k = s + 1
        while term > 1e-18 * total:
            k += 1
            term *= a / k
            total += term
        log_p = log_pmf(s, a)
        return log_p - math.log1p(-math.exp(log_p) * total)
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
