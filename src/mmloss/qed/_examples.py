"""The paper's three controls, and its closed forms for Erlang A."""

import math
from typing import Literal

import numpy as np
from scipy import special

from mmloss._core import checks
from mmloss.qed import _exact, _limits
from mmloss.qed._controls import Control, GlobalControl, LocalControl

_Kind = Literal["local", "global"]


def modified_drift(theta: float, kind: _Kind = "local") -> Control:
    """a(x) = θ, or f(x) = exp(−θx), which is pˣ for θ = −ln p. With θ = 0 this is Erlang C."""
    theta = _parameter("theta", theta)
    if _is_local(kind):
        return LocalControl(lambda x: np.full_like(x, theta))
    return GlobalControl(lambda x: -theta * x, logarithmic=True)


def erlang_a(theta: float, kind: _Kind = "local") -> Control:
    """a(x) = θx, or f(x) = exp(−θx²/2).

    The local control has the stationary law of a queue whose customers abandon at rate θ, and its
    rejection is the fraction that abandon.
    """
    theta = _parameter("theta", theta)
    if _is_local(kind):
        return LocalControl(lambda x: theta * x)
    return GlobalControl(lambda x: -theta * x**2 / 2, logarithmic=True)


def scaled_buffer(eta: float) -> GlobalControl:
    """⌊η√s⌋ waiting places, as (4.30). With η = 0 this is Erlang B."""
    eta = _parameter("eta", eta)
    return GlobalControl(lambda x: x <= eta)


def erlang_a_series(servers: int, gamma: float, theta: float) -> float:
    """Proposition 5.2: the exact F of local Erlang A control, by Kummer's function M.

    With b = s/θ, (5.8) is taken as ρb/(b + 1) · M(1, b + 2, ρb), which has no subtraction. The
    relative error is below 1e-7. SciPy's M loses digits as b grows, so b > 10⁶ is refused, as is an
    overload that makes M overflow. `solve` has neither limit.
    """
    servers, gamma, _ = _exact.system(servers, gamma)
    theta = checks.number("theta", theta, checks.positive)
    b, rho = servers / theta, 1 - gamma / math.sqrt(servers)
    checks.refuse(b > 1e6, "servers/theta", b, "be at most 1e6")
    if rho * b > b + 2:  # hyp1f1 can be slow to overflow, so try its largest term first
        _exact.exponential(rho * b - (b + 1) * math.log(rho * b) + math.lgamma(b + 2) - 1)
    kummer = _exact.exponential(math.log(special.hyp1f1(1, b + 2, rho * b) * max(rho, 1)))
    return min(rho, 1) * b / (b + 1) * kummer


def erlang_a_series_terms(gamma: float, theta: float) -> tuple[float, float]:
    """Proposition 5.3: the coefficients of √s and 1 in (5.13), for local Erlang A control.

    The second cancels as γ²/θ grows, so γ²/θ > 10⁴ is refused; `series_terms` has no such limit.
    The relative error is below 1e-7.
    """
    gamma = _limits.checked_gamma(gamma)
    theta = checks.number("theta", theta, checks.positive)
    ratio = gamma**2 / theta
    checks.refuse(ratio > 1e4, "gamma²/theta", ratio, "be at most 1e4")
    first = math.sqrt(math.pi / (2 * theta)) * float(special.erfcx(gamma / math.sqrt(2 * theta)))
    second = ratio * (gamma * first - 1) / 3 - 2 / 3
    if not math.isfinite(second):
        raise ValueError("gamma is so low that the terms overflow a double")
    return first, second


def _parameter(name: str, value: float) -> float:
    value = checks.number(name, value, checks.nonnegative)
    checks.refuse(value > 1e15, name, value, "be at most 1e15")
    return value


def _is_local(kind: str) -> bool:
    if kind not in ("local", "global"):
        raise ValueError(f"kind must be 'local' or 'global', but is {kind!r:.60}")
    return kind == "local"
