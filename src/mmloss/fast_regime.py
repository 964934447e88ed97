"""The fast regime (Nλ, μ, N^f Q, C_N) of Mandjes, Taylor and De Turck (2017), Section 3.1.

As the scale N grows, (M − Nϱ)/N^γ tends to a Normal variable conditioned to stay below the hedge
β; M is the number of busy servers. Everything here is an approximation, which is poor when the
phase changes slowly or the load is small. `mmloss.loss` has the exact values. The formulas
themselves are evaluated to the accuracy of `modulation_constant` and `TruncatedNormal`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmloss._core import chains, checks, search
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import Traffic, checked_rates, checked_traffic, rates_of

__all__ = [
    "TruncatedNormal",
    "blocking",
    "exponent",
    "hayward",
    "limit",
    "modulation_constant",
    "modulation_constants",
    "peakedness",
    "prelimit",
    "scaled",
    "servers",
    "square_root_servers",
]

_MAX_SERVERS = 10**12
_ROUNDING = 64 * np.finfo(float).eps
_FAR = 4.0  # below η = −4, fifty terms of the continued fraction reach double precision


def modulation_constant(traffic: Traffic) -> float:
    """U = α H D H e of (15), with H = diag(λ − ϱμ): modulation adds U/μ∞ to the variance.

    U is never negative, and is 0 when every phase has the same load λ_j/μ_j. Its relative error is
    below 1e-11, for rates within rounding of those given, in stiff and lopsided chains too. That
    rounding costs the digits that the loads have in common.
    """
    return float(_modulation(*(rates[None] for rates in rates_of(traffic)))[0])


def modulation_constants(
    arrival_rates: ArrayLike, service_rates: ArrayLike, generators: ArrayLike
) -> Floats:
    """`modulation_constant` for n systems, from arrays of shapes (n, d), (n, d) and (n, d, d)."""
    return _modulation(*checked_rates(arrival_rates, service_rates, generators, batch=True))


def _modulation(lam: Floats, mu: Floats, q: Floats) -> Floats:
    if lam.shape[1] == 2:
        up, down = q[:, 0, 1], q[:, 1, 0]
        gap = (lam[:, 0] * mu[:, 1] - lam[:, 1] * mu[:, 0]) / (down * mu[:, 0] + up * mu[:, 1])
        return gap**2 * up * down / (up + down)
    # As αHe = 0, D can give way to the mean times before the likeliest phase is reached, whose
    # triangular factors need no subtraction. The drift λ − ϱμ is summed over pairs of phases,
    # because ϱ shares nearly all its digits with the load of a dominant phase.
    law = chains.stationary(q)
    order = np.argsort(-law, axis=1)
    lam, mu, law = (np.take_along_axis(x, order, axis=1) for x in (lam, mu, law))
    factors, leaving = chains.eliminate(chains.permuted(q, order))
    cross = lam[:, :, None] * mu[:, None, :]
    right = np.einsum("nij,nj->ni", cross - cross.swapaxes(1, 2), law)
    right /= np.einsum("nj,nj->n", law, mu)[:, None]
    left = law * right
    total = np.zeros(len(lam))
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(lam.shape[1] - 1, 0, -1):
            gathered = right[:, k] / leaving[:, k]
            total += left[:, k] * gathered
            right[:, :k] += factors[:, :k, k] * gathered[:, None]
            left[:, :k] += factors[:, k, :k] * left[:, k, None]
    checks.refuse(~np.isfinite(total), "the traffic's U", total, "fit in double precision")
    return np.maximum(total, 0)


def _positive(name: str, value: float) -> float:
    return checks.number(name, value, checks.positive)


def _load(traffic: Traffic) -> float:
    if checked_traffic(traffic).load == 0:
        raise ValueError("traffic must have a positive arrival rate in some phase")
    return traffic.load


def exponent(f: float) -> float:
    """γ = max(1 − f/2, 1/2), for f > 0: M fluctuates on the scale N^γ."""
    return max(1 - _positive("f", f) / 2, 0.5)


def servers(load: float, scale: float, f: float, hedge: float) -> int:
    """C_N = ⌊Nϱ + βN^γ⌋, from 0 to 1e12.

    A sum within 64 roundings of a whole number counts as that number, so that a load of 1
    computed as 0.9999999999999999 does not lose a server.
    """
    scale = _positive("scale", scale)
    base = scale * checks.number("load", load, checks.nonnegative)
    extra = checks.number("hedge", hedge, checks.finite) * scale ** exponent(f)
    total = base + extra + float(_ROUNDING) * (base + abs(extra))
    if not 0 <= total < _MAX_SERVERS + 1:
        raise ValueError(f"load, scale and hedge must give 0 to 1e12 servers, but give {total:.6g}")
    return math.floor(total)


def scaled(traffic: Traffic, scale: float, f: float) -> Traffic:
    """The traffic (Nλ, μ, N^f Q)."""
    scale, f = _positive("scale", scale), _positive("f", f)
    checked_traffic(traffic)
    try:
        with np.errstate(over="ignore"):
            lam, q = scale * traffic.arrival_rates, scale**f * traffic.generator
        return Traffic(lam, traffic.service_rates, q)
    except (OverflowError, ValueError) as error:
        raise ValueError(f"scale {scale:g} and f {f:g} put a rate out of range: {error}") from None


@compared_by_value
@dataclass(frozen=True, init=False)
class TruncatedNormal:
    """A Normal(0, σ²) variable given that it is at most the hedge β, in a system of load ϱ.

    The arguments broadcast, and every result has their shape. With σ = 0 the law is its limit,
    a point mass at min(β, 0). The moments and b have a relative error below 1e-10, in both tails
    of η = β/σ too, and a quantile is right to 1e-10 of σ + |β|.
    """

    sigma: Floats
    hedge: Floats
    load: Floats

    def __init__(self, sigma: ArrayLike, hedge: ArrayLike, load: ArrayLike):
        arrays = {
            "sigma": checks.nonnegative("sigma", sigma),
            "hedge": checks.finite("hedge", hedge),
            "load": checks.positive("load", load),
        }
        shape = checks.common_shape(**arrays)
        for name, array in arrays.items():
            object.__setattr__(self, name, np.broadcast_to(array, shape)[()])

    @cached_property
    def _eta(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.hedge == 0, 0.0, self.hedge / self.sigma)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The logarithm of −m = σφ(η)/Φ(η), and √v."""
        eta, sigma, hedge = (np.ravel(x) for x in (self._eta, self.sigma, self.hedge))
        with np.errstate(all="ignore"):
            log_ratio = -(eta**2 + math.log(2 * math.pi)) / 2 - special.log_ndtr(eta)
            ratio = np.exp(log_ratio)
            log_shift = np.log(sigma) + log_ratio
            spread = sigma * np.sqrt(1 - ratio * (np.minimum(eta, 40) + ratio))
        # Those forms cancel on the left. Laplace's continued fraction, with x = −η, does not:
        # φ/Φ = x + t_1, where t_k = k/(x + t_(k+1)), and v/σ² = t_1 (t_2 − t_1).
        far = eta < -_FAR
        x = -eta[far]
        first = second = np.zeros_like(x)
        for k in range(50, 0, -1):
            first, second = k / (x + first), first
        log_shift[far] = np.log(sigma[far] * first - hedge[far])
        spread[far] = sigma[far] * np.sqrt(first) * np.sqrt(second - first)
        return log_shift.reshape(self._eta.shape), spread.reshape(self._eta.shape)

    @property
    def mean(self) -> Floats:
        """m = −σφ(η)/Φ(η)."""
        return 0.0 - np.exp(self._moments[0])

    @property
    def variance(self) -> Floats:
        """v = σ² − m(m − β), which approximates Var M / N^(2γ)."""
        return self._moments[1] ** 2

    @property
    def blocking(self) -> Floats:
        """b = −m/ϱ of (18). It approximates N^(1−γ) times a probability, so it may exceed 1."""
        return np.exp(self.log_blocking)

    @property
    def log_blocking(self) -> Floats:
        """The natural logarithm of b, which stays right where b underflows; −∞ where b = 0."""
        return self._moments[0] - np.log(self.load)

    def quantile(self, p: ArrayLike) -> Floats:
        """The value below which the variable falls with probability p, for 0 ≤ p ≤ 1."""
        p = checks.nonnegative("p", p)
        checks.refuse(p > 1, "p", p, "be at most 1")
        checks.common_shape(p=p, sigma=self.sigma)
        with np.errstate(all="ignore"):
            log_p = np.log(p)
            inner = self.sigma * special.ndtri_exp(log_p + special.log_ndtr(self._eta))
            exponential = self.hedge - self.sigma * (log_p / self._eta)
        value = np.where(self._eta < -1e5, exponential, inner)
        value = np.where(p == 0, -np.inf, np.where(p == 1, self.hedge, value))
        return np.minimum(np.where(self.sigma == 0, 0.0, value), self.hedge)


def _law(traffic: Traffic, modulation: float, poisson: float, hedge: ArrayLike) -> TruncatedNormal:
    """The law with σ² = modulation·τ² + poisson·ϱ, where τ² = U/μ∞."""
    load = _load(traffic)
    tau_squared = modulation_constant(traffic) / traffic.mean_service_rate
    return TruncatedNormal(math.sqrt(modulation * tau_squared + poisson * load), hedge, load)


def limit(traffic: Traffic, f: float, hedge: ArrayLike) -> TruncatedNormal:
    """The limit of Proposition 3.1: σ² is U/μ∞ for f < 1, ϱ for f > 1, and their sum at f = 1.

    The limit jumps at f = 1, so an f that misses 1 by a rounding gives a different answer.
    """
    f = _positive("f", f)
    return _law(traffic, f <= 1, f >= 1, hedge)


def prelimit(traffic: Traffic, scale: float, f: float, hedge: ArrayLike) -> TruncatedNormal:
    """The law with σ_N² of (23) for σ²: far closer than the limit at finite N, and smooth in f.

    `traffic` is the unscaled one, as in `limit`.
    """
    scale, f = _positive("scale", scale), _positive("f", f)
    try:
        return _law(traffic, scale ** min(1 - f, 0), scale ** min(f - 1, 0), hedge)
    except OverflowError:
        raise ValueError(f"scale {scale:g} and f {f:g} put the variance out of range") from None


def blocking(
    traffic: Traffic, servers: int, *, noise: Literal["both", "poisson", "modulation"] = "both"
) -> float:
    """Approximation 4.1, formulas (21) and (24), to the blocking probability of (λ, μ, Q, C).

    `noise` says what the variance σ² counts: "poisson" is ϱ, which gives (19); "modulation" is
    U/μ∞, which gives (20); "both" is their sum. The paper proposes (24) for C > ϱ. Where slow
    modulation, a small load or too few servers take a formula above 1, it is refused.
    """
    count = checks.count("servers", servers, _MAX_SERVERS)
    if noise not in ("both", "poisson", "modulation"):
        raise ValueError(f"noise must be 'both', 'poisson' or 'modulation', but is {noise!r}")
    law = _law(traffic, noise != "poisson", noise != "modulation", count - _load(traffic))
    value = float(law.blocking)
    if value > 1:
        raise ValueError(
            f"traffic on {count} servers is outside the fast regime: the approximation gives "
            f"{value:.6g}, which is no probability; mmloss.loss.solve has the exact value"
        )
    return value


def square_root_servers(traffic: Traffic, blocking: float) -> int:
    """The square-root rule ⌈ϱ + ησ⌉: the fewest servers, from 1, at which (24) meets a target.

    Here σ² = ϱ + U/μ∞, and η solves φ(η)/Φ(η) = blocking · ϱ/σ. `loss.required_servers` is exact.
    """
    target, load = checks.number("blocking", blocking, checks.probability), _load(traffic)
    sigma = math.sqrt(load * peakedness(traffic))
    return search.fewest(
        lambda n: float(TruncatedNormal(sigma, n - load, load).blocking) <= target, int(load), 1
    )


def peakedness(traffic: Traffic) -> float:
    """z = 1 + U/λ∞, the fast regime's ratio of variance to mean with infinitely many servers."""
    return 1 + modulation_constant(traffic) / (_load(traffic) * traffic.mean_service_rate)


def hayward(traffic: Traffic, servers: int) -> float:
    """Hayward's approximation B(C/z, ϱ/z) to the blocking probability. It is not in the paper.

    It is exact for Poisson traffic, and is always a probability. Like (24), it is poor when the
    phase changes slowly, since z then overstates the variance.
    """
    from mmloss import erlang  # it loads numba, which nothing else here needs

    z = peakedness(traffic)
    return float(
        erlang.erlang_b(checks.count("servers", servers, _MAX_SERVERS) / z, traffic.load / z)
    )
