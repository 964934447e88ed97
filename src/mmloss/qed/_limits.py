"""Many servers at a fixed γ: the diffusion's density, and Theorems 4.1 to 4.3."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss.qed import _exact
from mmloss.qed._controls import Control, GlobalControl, weights_of
from mmloss.qed._exact import Measures
from mmloss.qed._transform import log_weights, transform
from mmloss.qed._weights import GRID, remainders

_MAX_GAMMA = 30
_MAX_POINTS = 10**6
_LEAST_X = -1e3  # the density underflows long before


@dataclass(frozen=True)
class Expansion:
    """The coefficients of Theorem 4.3 of Janssen et al. (2013) at one γ, from `expand`.

    Attributes
    ----------
    delay : tuple of two floats
        T₁ and T₂, in D = T₁ + T₂/√s + O(1/s).
    rejection : tuple of two floats
        T₁ᴿ and T₂ᴿ, in Dᴿ = T₁ᴿ/√s + T₂ᴿ/s + O(s^(−3/2)).
    """

    delay: tuple[float, float]
    rejection: tuple[float, float]

    def at(self, servers: int) -> Measures:
        """Both approximations, with two terms each.

        Parameters
        ----------
        servers : int
            s, from 1 to 10¹⁰.

        Returns
        -------
        Measures
            The approximate D and Dᴿ.

        Raises
        ------
        ValueError
            If s is so small that either is no probability.
        """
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
    """The delay and rejection for many servers: (4.22) and (4.24) of Janssen et al. (2013).

    Two corrections give this Theorem 4.3 its stated orders. The h of (4.20) is
    −(γ³ + (γ² + 2)g)g/3, where the paper has γ² for γ³; g is the normal density at γ over the
    normal distribution function. Under local control, M is replaced by the M + K of `series_terms`.

    Parameters
    ----------
    gamma : float
        γ, from −30 to 30. The load is s − γ√s erlangs.
    control : LocalControl or GlobalControl
        Who may join the queue. It is integrated numerically.

    Returns
    -------
    Expansion
        The first two coefficients of D and of Dᴿ.

    Raises
    ------
    ValueError
        Unless γ exceeds γ_min = −a(∞), a does not decrease, and f(0) = 1.

    Notes
    -----
    Each coefficient is right to 1e-7 of the larger in its pair, and those of the rejection may be
    off by a further 1e-20. The orders of the errors need a smooth control: under a scaled buffer
    only the leading terms hold, and the next are averages over the rounding of its size.

    Examples
    --------
    >>> from mmloss import qed
    >>> control = qed.erlang_a(1.0)
    >>> round(qed.expand(0.5, control).at(100).delay, 4)
    0.3173
    >>> round(qed.solve(100, 0.5, control).delay, 4)
    0.3174
    """
    gamma = checked_gamma(gamma)
    integrals = transform(gamma, weights_of(control))
    # The paper's L and M, and the 1 that is added to them, carry a common scale.
    L, M, one = integrals.value, integrals.second, math.exp(-integrals.log_scale)
    g = hazard(gamma)
    h = -(gamma**3 + (gamma**2 + 2) * g) * g / 3
    total = one + g * L

    delay = g * L / total
    delay_second = one * ((h + g**2) * L + g * (M + one)) / total**2
    rejection = g * integrals.rejected / total
    rejection_second = (
        integrals.rejected * (h - g * (h * L + g * M) / total)
        - gamma * g * integrals.rejected_second
    ) / total
    return Expansion((delay, delay_second), (float(rejection), float(rejection_second)))


def series_terms(gamma: float, control: Control) -> tuple[float, ...]:
    """The series F for many servers: Theorem 4.2, (4.12) to (4.14), of Janssen et al. (2013).

    The theorem is for global control. Local control adds a term K that is not in the paper::

        F ≈ √s L + M + N/√s         (global)
        F = √s L + M + K + O(1/√s)  (local)
        K = ½ ∫₀^∞ exp(−γx) f(x) [∫₀ˣ a² − a(x) + a(0)] dx

    Parameters
    ----------
    gamma : float
        γ, from −30 to 30. The load is s − γ√s erlangs.
    control : LocalControl or GlobalControl
        Who may join the queue.

    Returns
    -------
    tuple of float
        (L, M, N) under global control, and (L, M + K) under local control.

    Notes
    -----
    Each term is right to 1e-7 of the largest. The conditions on γ and the control are those of
    `expand`.

    Examples
    --------
    >>> from mmloss import qed
    >>> [round(term, 4) for term in qed.series_terms(0.5, qed.erlang_a(1.0))]
    [0.8764, -0.7135]
    """
    integrals = transform(checked_gamma(gamma), weights_of(control))
    terms = [integrals.value, integrals.second]
    if isinstance(control, GlobalControl):
        terms.append(integrals.third)
    return _unscaled(integrals.log_scale, *terms)


def series_by_transform(servers: int, gamma: float, control: GlobalControl) -> float:
    """The series F from one value of the transform L: Theorem 4.1 of Janssen et al. (2013).

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    gamma : float
        γ, from −30 to 30 and at most √s. The load is s − γ√s erlangs.
    control : GlobalControl
        Who may join the queue. The theorem does not hold for local control.

    Returns
    -------
    float
        √s L(γ_s) − 1/2, which differs from F by a term of order 1/√s.

    Notes
    -----
    L is computed to a relative 1e-7. The conditions on the control are those of `expand`. An s so
    small that the result would be negative is refused.

    Examples
    --------
    >>> from mmloss import qed
    >>> control = qed.erlang_a(1.0, "global")
    >>> round(qed.series_by_transform(100, 0.5, control), 3)
    8.191
    >>> round(qed.series(100, 0.5, control), 3)
    8.196
    """
    servers, gamma, drift = _exact.system(servers, checked_gamma(gamma))
    if not isinstance(control, GlobalControl):
        raise ValueError(f"control must be a GlobalControl, but is {control!r:.60}")
    weights, root = weights_of(control), math.sqrt(servers)
    leading = 0.0  # without arrivals
    if math.isfinite(drift):
        remainders(weights, GRID, drift, root)  # refuses an unstable load in terms of γ, not γ_s
        integrals = transform(drift, weights)
        (leading,) = _unscaled(integrals.log_scale, root * integrals.value)
    value = leading - 1 / 2
    if value < 0:
        raise ValueError(f"servers is too small for the approximation, which gives {value:.6g}")
    return value


def density(gamma: float, control: Control, x: ArrayLike) -> Floats:
    """The stationary density of the limit of (customers − s)/√s: (3.16) of Janssen et al. (2013).

    It is proportional to exp(−γx − x²/2) below 0, where servers are idle, and to exp(−γx) f(x)
    above. The mass above 0 is T₁, the limit of the delay.

    Parameters
    ----------
    gamma : float
        γ, from −30 to 30. The load is s − γ√s erlangs.
    control : LocalControl or GlobalControl
        Who may join the queue.
    x : array_like, any shape
        Up to 10⁶ values of (customers − s)/√s.

    Returns
    -------
    ndarray, in the shape of `x`
        The density.

    Notes
    -----
    Values above 1e-300 have a relative error below 1e-7. The conditions on γ and the control are
    those of `expand`.

    Examples
    --------
    If customers abandon as fast as they are served, the limit is normal with mean −γ.

    >>> from mmloss import qed
    >>> qed.density(0.5, qed.erlang_a(1.0), [-1.5, -0.5, 0.5]).round(4)
    array([0.242 , 0.3989, 0.242 ])
    """
    gamma, x = checked_gamma(gamma), checks.finite("x", x)
    checks.count("the size of x", x.size, _MAX_POINTS)
    weights = weights_of(control)
    integrals = transform(gamma, weights)
    points, places = np.unique(np.clip(x, _LEAST_X, GRID[-1]), return_inverse=True)
    idle, queued = points[points < 0], points[points >= 0]
    logs = np.append(-gamma * idle - idle**2 / 2, log_weights(gamma, weights, queued))
    idle_mass = math.exp(-integrals.log_scale) / hazard(gamma)
    log_total = integrals.log_scale + math.log(idle_mass + integrals.value)
    return np.exp(logs - log_total)[places].reshape(x.shape)


def hazard(gamma: float) -> float:
    """The g = φ(γ)/Φ(γ) of (4.20)."""
    return math.sqrt(2 / math.pi) / float(special.erfcx(-gamma / math.sqrt(2)))


def checked_gamma(gamma: float) -> float:
    gamma = checks.number("gamma", gamma, checks.finite)
    rule = f"lie between -{_MAX_GAMMA} and {_MAX_GAMMA}"
    checks.refuse(abs(gamma) > _MAX_GAMMA, "gamma", gamma, rule)
    return gamma


def _unscaled(log_scale: float, *terms: float) -> tuple[float, ...]:
    """The terms times exp(`log_scale`), refused if one overflows."""
    largest = max(1.0, *map(abs, terms))
    factor = _exact.exponential(log_scale + math.log(largest))
    return tuple(term / largest * factor for term in terms)
