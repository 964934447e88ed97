"""Many servers at a fixed γ: the diffusion's density, and Theorems 4.1 to 4.3.

The functions take |γ| ≤ 30. They integrate the control numerically, and raise ValueError unless γ
exceeds γ_min = −a(∞), a does not decrease and f(0) = 1. The orders of their errors need a smooth
control: under a scaled buffer only the leading terms hold, and the next are averages over the
rounding of its size.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss.qed import _controls, _exact
from mmloss.qed._controls import Control, GlobalControl
from mmloss.qed._exact import Measures
from mmloss.qed._transform import log_weights, transform


@dataclass(frozen=True)
class Expansion:
    """The coefficients of Theorem 4.3 at one γ."""

    delay: tuple[float, float]
    """T₁ and T₂, in D = T₁ + T₂/√s + O(1/s)."""
    rejection: tuple[float, float]
    """T₁ᴿ and T₂ᴿ, in Dᴿ = T₁ᴿ/√s + T₂ᴿ/s + O(s^(−3/2))."""

    def at(self, servers: int) -> Measures:
        """Both approximations, refused if s is so small that either is no probability."""
        root = math.sqrt(checks.count("servers", servers, _exact.MAX_SERVERS, 1))
        delay = self.delay[0] + self.delay[1] / root
        rejection = (self.rejection[0] + self.rejection[1] / root) / root
        if not (0 <= delay <= 1 and 0 <= rejection <= 1):
            raise ValueError(
                f"servers is too small for the expansion, which gives the delay {delay:.6g} and "
                f"the rejection {rejection:.6g}"
            )
        return Measures(delay, rejection)


def expand(gamma: float, control: Control) -> Expansion:
    """Theorem 4.3, (4.22) and (4.24), with two corrections that give it the stated orders.

    The h of (4.20) is −(γ³ + (γ² + 2)g)g/3, where the paper has γ² for γ³. Under local control,
    M is replaced by the M + K of `series_terms`. Each coefficient is right to 1e-7 of the larger
    in its pair, and those of the rejection may be off by a further 1e-20.
    """
    gamma = checked_gamma(gamma)
    t = transform(gamma, _controls.checked(control))
    g, unit = hazard(gamma), math.exp(-t.log_scale)
    h = -(gamma**3 + (gamma**2 + 2) * g) * g / 3
    total = unit + g * t.value
    delay = unit * ((h + g**2) * t.value + g * (t.second + unit)) / total**2
    rejection = t.rejected * (h - g * (h * t.value + g * t.second) / total)
    rejection -= gamma * g * t.rejected_second
    return Expansion(
        (g * t.value / total, delay), (float(g * t.rejected / total), float(rejection / total))
    )


def series_terms(gamma: float, control: Control) -> tuple[float, ...]:
    """Theorem 4.2: (L, M, N) in F ≈ √s L + M + N/√s, of (4.12) to (4.14).

    Under local control the result is (L, M + K), with an error of order 1/√s in F. The term
    K = ½ ∫₀^∞ exp(−γx) f(x) [∫₀ˣ a² − a(x) + a(0)] dx is not in the paper. Each term is
    right to 1e-7 of the largest.
    """
    t = transform(checked_gamma(gamma), _controls.checked(control))
    terms = (t.value, t.second, t.third)[: 3 if isinstance(control, GlobalControl) else 2]
    return _unscaled(t.log_scale, *terms)


def series_by_transform(servers: int, gamma: float, control: GlobalControl) -> float:
    """Theorem 4.1: F ≈ √s L(γ_s) − 1/2, with an error of order 1/√s, for global control only.

    The transform L is computed to a relative 1e-7.
    """
    servers, gamma, drift = _exact.system(servers, checked_gamma(gamma))
    if not isinstance(control, GlobalControl):
        raise ValueError(f"control must be a GlobalControl, but is {control!r:.60}")
    value = -0.5
    if math.isfinite(drift):
        root = math.sqrt(servers)
        _controls.remainders(control, _controls.PROBES, drift, root)  # stability, in terms of γ
        t = transform(drift, control)
        value += _unscaled(t.log_scale, root * t.value)[0]
    if value < 0:
        raise ValueError(f"servers is too small for the approximation, which gives {value:.6g}")
    return value


def density(gamma: float, control: Control, x: ArrayLike) -> Floats:
    """The stationary density (3.16) of the limit of (customers − s)/√s, in the shape of `x`.

    It is proportional to exp(−γx − x²/2) below 0 and to exp(−γx) f(x) above, where its mass is T₁.
    Values above 1e-300 have a relative error below 1e-7.
    """
    gamma, x = checked_gamma(gamma), checks.finite("x", x)
    checks.count("the size of x", x.size, 10**6)
    t, g = transform(gamma, _controls.checked(control)), hazard(gamma)
    points, places = np.unique(np.clip(x, -1e3, _controls.PROBES[-1]), return_inverse=True)
    idle, queued = points[points < 0], points[points >= 0]
    logs = np.append(-gamma * idle - idle**2 / 2, log_weights(gamma, control, queued))
    log_total = t.log_scale + math.log(math.exp(-t.log_scale) / g + t.value)
    return np.exp(logs - log_total)[places].reshape(x.shape)


def hazard(gamma: float) -> float:
    """The g = φ(γ)/Φ(γ) of (4.20)."""
    return math.sqrt(2 / math.pi) / float(special.erfcx(-gamma / math.sqrt(2)))


def checked_gamma(gamma: float) -> float:
    gamma = checks.number("gamma", gamma, checks.finite)
    checks.refuse(abs(gamma) > 30, "gamma", gamma, "lie between -30 and 30")
    return gamma


def _unscaled(log_scale: float, *terms: float) -> tuple[float, ...]:
    largest = max(1.0, *map(abs, terms))
    factor = _exact.exponential(log_scale + math.log(largest))
    return tuple(term / largest * factor for term in terms)
