"""The Laplace transform L of the profile f, (3.12), and the other integrals of the limit."""

import math
from dataclasses import dataclass

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss.qed import _controls
from mmloss.qed._controls import PROBES, Control, GlobalControl, LocalControl
from mmloss.qed._quadrature import Panels, resolve

_TOLERANCE = 1e-14
_DEPTH = 55  # the integrals end where e⁻⁵⁵ of them is left


@dataclass(frozen=True)
class Transform:
    """Integrals of exp(−γx) f(x) at one γ, all divided by exp(`log_scale`) lest they overflow."""

    log_scale: float
    value: float
    """L."""
    slope: float
    """L′."""
    second: float
    """M of (4.13), plus K under local control."""
    third: float
    """N of (4.14), which holds under global control."""
    rejected: float
    """1 − γL."""
    rejected_second: float
    """γL + `second`."""


def transform(gamma: float, control: Control) -> Transform:
    """Raises ValueError where L diverges, for then the limit has no steady state."""
    control._check_limit()
    end = _end(gamma, control, _DEPTH)
    panels = _panels(control, np.linspace(0, end, 17))
    noise = 1e-16 * abs(gamma) * end
    panels = resolve(lambda p: _weights(gamma, control, p)[0], panels.edges, _TOLERANCE + noise)
    x, (weights, log_scale) = panels.nodes, _weights(gamma, control, panels)
    unit = math.exp(-log_scale)
    value, slope = panels.total(weights), -panels.total(x * weights)
    second = (gamma**2 * slope - unit) / 2
    third = gamma**3 * slope / 3 + gamma**4 * panels.total(x**2 * weights) / 8
    third -= panels.first_slope(weights) / 12
    rejected, rejected_second = unit - gamma * value, gamma * value + second
    if gamma * value > 0.5:
        # Under weak control both differences cancel, so integrate 1 − f, constant past the end.
        lost = np.maximum(-np.expm1(_log_profile(control, panels)), 0) * np.exp(-gamma * x)
        rejected = gamma * panels.total(lost) + lost[-1]
        rejected_second = gamma**2 * panels.total(x * lost) / 2 - rejected
        rejected_second += lost[-1] * (gamma * end + 1) / 2
    extra = 0.0
    if isinstance(control, LocalControl):
        a = control._values(x)
        extra = panels.total(weights * (panels.running(a**2) - a + a[0])) / 2
    return Transform(
        log_scale, value, slope, second + extra, third, rejected, rejected_second + extra
    )


def log_weights(gamma: float, control: Control, x: Floats) -> Floats:
    """−γx + ln f(x) at ascending x ≥ 0; −∞ may stand for what no density could show."""
    if isinstance(control, GlobalControl):
        return control._log_profile(x) - gamma * x
    end = _end(gamma, control, 800)
    near = x[x <= end]
    panels = _panels(control, np.union1d(np.linspace(0, end, 17), near))
    ends = _log_profile(control, panels).reshape(len(panels.edges) - 1, -1)[:, -1]
    logs = np.append(0.0, ends)[np.searchsorted(panels.edges, near)] - gamma * near
    return np.append(logs, np.full(len(x) - len(near), -np.inf))


def _end(gamma: float, control: Control, depth: float) -> float:
    low, bounds = _controls.remainders(control, PROBES, gamma, math.inf)
    end = _controls.first_below(PROBES, bounds, low.max() - depth)
    if math.isinf(end) or abs(gamma) * end > 1e9:
        raise ConvergenceError(
            "gamma is too close to the limit of stability, or the control too weak, "
            "for the transform of f to converge"
        )
    return end


def _panels(control: Control, edges: Floats) -> Panels:
    """Panels on which `_log_profile` is accurate."""
    if isinstance(control, GlobalControl):
        return Panels(edges)
    if control._values(edges)[-1] > 1e100:
        raise ValueError("a must stay finite in the limit; for a buffer, use a GlobalControl")
    return resolve(lambda panels: control._rising(panels.nodes), edges, _TOLERANCE)


def _log_profile(control: Control, panels: Panels) -> Floats:
    if isinstance(control, GlobalControl):
        return control._log_profile(panels.nodes)
    return -panels.running(control._values(panels.nodes))  # (3.9)


def _weights(gamma: float, control: Control, panels: Panels) -> tuple[Floats, float]:
    logs = _log_profile(control, panels) - gamma * panels.nodes
    return np.exp(logs - logs.max()), float(logs.max())
