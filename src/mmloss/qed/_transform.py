"""The Laplace transform L of the profile f, (3.12), and the other integrals of the limit.

All are integrals of the weight exp(−γx) f(x). They end where a bound shows the rest to be nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.quadrature import Panels, resolve
from mmloss.qed._weights import GRID, GlobalWeights, LocalWeights, Weights, first_below, remainders

_TOLERANCE = 1e-14
_ROUNDING = 1e-16
_NEGLIGIBLE = 1e-30  # an error that is accepted however small the integral is
_FIRST_PANELS = 16
_DEPTH = 55  # the integrals end where e⁻⁵⁵ of them is left
_DENSITY_DEPTH = 800  # e⁻⁸⁰⁰ is below every double
_LARGEST_EXPONENT = 1e9  # of exp(−γx), whose rounding is then 10⁻⁷
_LARGEST_RATE = 1e100
_WEAK = 0.5  # the γL above which a control is weak; without control it is 1


@dataclass(frozen=True)
class Transform:
    """Integrals of exp(−γx) f(x) at one γ, all divided by exp(`log_scale`) lest they overflow."""

    log_scale: float
    value: float  # L
    slope: float  # L′
    second: float  # M of (4.13), plus K under local control
    third: float  # N of (4.14), which holds under global control
    rejected: float  # 1 − γL
    rejected_second: float  # γL + `second`


def transform(gamma: float, weights: Weights) -> Transform:
    """Raises ValueError where L diverges, for then the limit has no steady state."""
    weights.check_limit()
    end = _end(gamma, weights, _DEPTH)
    edges = _panels(weights, np.linspace(0, end, _FIRST_PANELS + 1)).edges
    tolerance = _TOLERANCE + _ROUNDING * abs(gamma) * end
    panels = resolve(
        "control", lambda trial: _integrand(gamma, weights, trial)[0], edges, tolerance, _NEGLIGIBLE
    )

    x = panels.nodes
    integrand, log_scale = _integrand(gamma, weights, panels)
    one = math.exp(-log_scale)
    value = panels.total(integrand)
    slope = -panels.total(x * integrand)
    curvature = panels.total(x**2 * integrand)
    second = (gamma**2 * slope - one) / 2
    third = gamma**3 * slope / 3 + gamma**4 * curvature / 8 - panels.first_slope(integrand) / 12
    if gamma * value > _WEAK:
        rejected, rejected_second = _weak_rejection(gamma, weights, panels, end)
    else:
        rejected, rejected_second = one - gamma * value, gamma * value + second

    local_term = 0.0  # K
    if isinstance(weights, LocalWeights):
        a = weights.rates(x)
        local_term = panels.total(integrand * (panels.running(a**2) - a + a[0])) / 2
    return Transform(
        log_scale, value, slope, second + local_term, third, rejected, rejected_second + local_term
    )


def log_weights(gamma: float, weights: Weights, x: Floats) -> Floats:
    """−γx + ln f(x) at ascending x ≥ 0; −∞ may stand for what no density could show."""
    if isinstance(weights, GlobalWeights):
        return weights.log_profile(x) - gamma * x
    end = _end(gamma, weights, _DENSITY_DEPTH)
    near = x[x <= end]
    panels = _panels(weights, np.union1d(np.linspace(0, end, _FIRST_PANELS + 1), near))
    by_panel = _log_profile(weights, panels).reshape(len(panels.edges) - 1, -1)
    at_edges = np.append(0.0, by_panel[:, -1])
    logs = at_edges[np.searchsorted(panels.edges, near)] - gamma * near
    return np.append(logs, np.full(len(x) - len(near), -np.inf))


def _weak_rejection(
    gamma: float, weights: Weights, panels: Panels, end: float
) -> tuple[float, float]:
    """1 − γL and γL + M, which cancel under weak control, from integrals of 1 − f instead.

    Past the `end`, f is taken to be constant.
    """
    x = panels.nodes
    lost = np.maximum(-np.expm1(_log_profile(weights, panels)), 0) * np.exp(-gamma * x)
    first = gamma * panels.total(lost) + lost[-1]
    second = gamma**2 * panels.total(x * lost) / 2 - first + lost[-1] * (gamma * end + 1) / 2
    return first, second


def _end(gamma: float, weights: Weights, depth: float) -> float:
    """The x beyond which the integral is less than exp(−`depth`) times the largest weight."""
    low, log_remainders = remainders(weights, GRID, gamma, math.inf)
    end = first_below(GRID, log_remainders, low.max() - depth)
    if math.isinf(end) or abs(gamma) * end > _LARGEST_EXPONENT:
        raise ConvergenceError(
            "gamma is too close to the limit of stability, or the control too weak, "
            "for the transform of f to converge"
        )
    return end


def _panels(weights: Weights, edges: Floats) -> Panels:
    """Panels on which `_log_profile` is accurate."""
    if isinstance(weights, GlobalWeights):
        return Panels(edges)
    if weights.rates(edges)[-1] > _LARGEST_RATE:
        raise ValueError("a must stay finite in the limit; for a buffer, use a GlobalControl")
    return resolve(
        "control", lambda panels: weights.rising_rates(panels.nodes), edges, _TOLERANCE, _NEGLIGIBLE
    )


def _log_profile(weights: Weights, panels: Panels) -> Floats:
    if isinstance(weights, GlobalWeights):
        return weights.log_profile(panels.nodes)
    return -panels.running(weights.rates(panels.nodes))  # (3.9)


def _integrand(gamma: float, weights: Weights, panels: Panels) -> tuple[Floats, float]:
    """exp(−γx) f(x) at the nodes, divided by its largest value, and the logarithm of that."""
    logs = _log_profile(weights, panels) - gamma * panels.nodes
    return np.exp(logs - logs.max()), float(logs.max())
