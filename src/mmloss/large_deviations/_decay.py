"""The rate and speed at which blocking decays: the corollaries in docs/open_problems.md."""

import decimal
from dataclasses import dataclass
from decimal import Decimal

from mmloss._core import checks
from mmloss._core.traffic import Traffic, checked_traffic, refuse_extreme
from mmloss.large_deviations import _effective_load

# Typing C, λ and μ as decimals can part C from λ/μ by this share.
_ROUNDING = Decimal("4.5e-16")


@dataclass(frozen=True)
class Decay:
    """The exponent of the blocking probability: log p_bl ~ −rate · N**speed.

    Attributes
    ----------
    rate : float
        I, which is positive.
    speed : float
        The power of N, which is 1 or f.
    """

    rate: float
    speed: float


def decay(traffic: Traffic, capacity: float, f: float) -> Decay:
    """The rate and speed at which blocking decays in the system (Nλ, μ, N^f Q, NC), as N grows.

    Let ϱ be the load, ϱ⁺ the greatest λ_j/μ_j, and P(a) = a − C + C log(C/a). Let the effective
    load a(z) be the a at which Q + z diag(λ − aμ) has the Perron root 0. Integrals are over z ≥ 0.

    =================  =====  =========================
    Regime             Speed  Rate
    =================  =====  =========================
    f > 1              1      P(ϱ)
    f = 1              1      ∫ (C/(1 + z) − a(z))⁺ dz
    0 < f < 1, C < ϱ⁺  f      ∫ (C − a(z))⁺ dz
    f < 1, C > ϱ⁺      1      P(ϱ⁺)
    =================  =====  =========================

    A phase with arrivals and no service makes ϱ⁺ infinite. One with neither does not count.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), before scaling.
    capacity : float
        C, the servers for each unit of N. It must exceed the load, and need not be whole.
    f : float
        The phases change N^f times as fast.

    Returns
    -------
    Decay
        The speed, and the rate to a relative 1e-8.

    Raises
    ------
    ValueError
        If nothing arrives, or log p_bl has no such form: for C ≤ ϱ, for f ≤ 0 with C ≤ ϱ⁺, and
        for 0 < f < 1 with C = ϱ⁺, where it is of the order N^f log N. Numbers within 4.5e-16 of
        each other count as equal. Also if the integral would take too long, as it does for many
        hundreds of phases, or for about a hundred if C is very near ϱ or ϱ⁺.

    Notes
    -----
    exp(−rate · N**speed) is no estimate of p_bl, as it lacks a factor that depends on N. The limit
    is approached slowly if f is near 0 or 1, or C near ϱ or ϱ⁺. For a given system, use
    `saddle_point`, which has that factor, or `loss.solve`.

    Examples
    --------
    This traffic has ϱ = 1 and ϱ⁺ = 2. If its phases are slow, the speed depends on the capacity:

    >>> from mmloss import Traffic, large_deviations
    >>> traffic = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])
    >>> for capacity, f in [(1.5, 1.5), (1.5, 1), (1.5, 0.5), (2.5, 0.5)]:
    ...     found = large_deviations.decay(traffic, capacity, f)
    ...     print(f"{found.rate:.6f} N^{found.speed:g}")
    0.108198 N^1
    0.085396 N^1
    0.533450 N^0.5
    0.057859 N^1
    """
    checked_traffic(traffic)
    capacity = checks.number("capacity", capacity, checks.nonnegative)
    refuse_extreme("capacity", capacity)
    f = checks.number("f", f, checks.finite)
    if not traffic.arrival_rates.any():
        raise ValueError("arrival_rates are all 0, so there is no blocking that could decay")
    with decimal.localcontext(_effective_load.DIGITS):
        return _decay(traffic, capacity, f)


def _decay(traffic: Traffic, capacity: float, f: float) -> Decay:
    c = Decimal(capacity)
    load = _effective_load.load_beside(traffic, capacity) if capacity > traffic.load else c
    if c <= load * (1 + _ROUNDING):
        raise ValueError(
            f"capacity must exceed the load {traffic.load:.15g}, but is {capacity:.15g}: "
            "at or below the load, blocking has no exponential decay"
        )
    spare = float(1 - load / c)
    if f > 1:
        return Decay(_poisson_rate(load, c), 1.0)
    if f == 1:
        return Decay(_effective_load.area(traffic, capacity, spare, fluid=False), 1.0)

    peak = _greatest_load(traffic)
    if c > peak * (1 + _ROUNDING):
        return Decay(_poisson_rate(peak, c), 1.0)
    if f <= 0:
        raise ValueError(
            f"with f = {f:g}, blocking has no exponential decay: f must be positive, or the "
            f"capacity {capacity:.15g} above the greatest load of a phase, {float(peak):.15g}"
        )
    if c >= peak * (1 - _ROUNDING):
        raise ValueError(
            f"capacity equals the greatest load of a phase, {float(peak):.15g}: with f < 1, the "
            "decay there is of the order N**f * log(N), which has no rate and speed"
        )
    return Decay(_effective_load.area(traffic, capacity, spare, fluid=True), f)


def _greatest_load(traffic: Traffic) -> Decimal:
    """ϱ⁺. The context lets a division by 0 give infinity."""
    rates = zip(traffic.arrival_rates, traffic.service_rates, strict=True)
    return max(Decimal(lam) / abs(Decimal(mu)) for lam, mu in rates if lam > 0)


def _poisson_rate(load: Decimal, capacity: Decimal) -> float:
    return float(load - capacity + capacity * (capacity / load).ln())
