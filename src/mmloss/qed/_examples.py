"""The paper's three controls, and its closed forms for Erlang A."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from scipy import special

from mmloss._core import checks
from mmloss.qed import _exact, _limits
from mmloss.qed._controls import Control, GlobalControl, LocalControl

_MAX_PARAMETER = 1e15
_MAX_KUMMER_PARAMETER = 1e6
_MAX_CANCELLATION = 1e4


def modified_drift(theta: float, kind: Literal["local", "global"] = "local") -> Control:
    """Reject the same share at every queue: the modified drift of Janssen et al. (2013).

    Parameters
    ----------
    theta : float
        θ, from 0 to 10¹⁵. With θ = 0 all are admitted, which is Erlang C.
    kind : {"local", "global"}, default "local"
        Whether the control is a(x) = θ, or f(x) = exp(−θx), which is pˣ for θ = −ln p.

    Returns
    -------
    LocalControl or GlobalControl
        The control. Many servers are stable under it for γ > −θ.

    Examples
    --------
    >>> from mmloss import qed
    >>> round(qed.solve(100, -0.5, qed.modified_drift(1.0)).rejection, 4)
    0.0656
    """
    theta = _parameter("theta", theta)
    if _is_local(kind):
        return LocalControl(lambda x: np.full_like(x, theta))
    return GlobalControl(lambda x: -theta * x, logarithmic=True)


def erlang_a(theta: float, kind: Literal["local", "global"] = "local") -> Control:
    """Reject more as the queue grows: the Erlang A control of Janssen et al. (2013).

    The local control has the stationary law of a queue whose customers abandon at rate θ, and its
    rejection is the fraction that abandon.

    Parameters
    ----------
    theta : float
        θ, per mean service time, from 0 to 10¹⁵.
    kind : {"local", "global"}, default "local"
        Whether the control is a(x) = θx, or f(x) = exp(−θx²/2).

    Returns
    -------
    LocalControl or GlobalControl
        The control. If θ > 0, every load is stable under it.

    Examples
    --------
    >>> from mmloss import qed
    >>> round(qed.solve(100, 0.0, qed.erlang_a(1.0)).rejection, 4)
    0.0399
    """
    theta = _parameter("theta", theta)
    if _is_local(kind):
        return LocalControl(lambda x: theta * x)
    return GlobalControl(lambda x: -theta * x**2 / 2, logarithmic=True)


def scaled_buffer(eta: float) -> GlobalControl:
    """A waiting room of ⌊η√s⌋ places: (4.30) of Janssen et al. (2013).

    Parameters
    ----------
    eta : float
        η, from 0 to 10¹⁵. With η = 0 nobody waits, which is Erlang B.

    Returns
    -------
    GlobalControl
        The control with f(x) = 1 up to x = η, and 0 beyond.

    Examples
    --------
    >>> from mmloss import qed
    >>> round(qed.solve(100, 0.0, qed.scaled_buffer(0.0)).rejection, 4)
    0.0757
    """
    eta = _parameter("eta", eta)
    return GlobalControl(lambda x: x <= eta)


def erlang_a_series(servers: int, gamma: float, theta: float) -> float:
    """The exact F of local Erlang A control: Proposition 5.2 of Janssen et al. (2013).

    With b = s/θ and Kummer's function ₁F₁, (5.8) is taken in a form that has no subtraction::

        F = ρb/(b + 1) · ₁F₁(1; b + 2; ρb).

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    gamma : float
        γ, from −10⁹ to √s. The load is s − γ√s erlangs.
    theta : float
        θ > 0, the rate of abandonment per mean service time.

    Returns
    -------
    float
        The series F, to a relative 1e-7.

    Raises
    ------
    ValueError
        If b > 10⁶, since SciPy's ₁F₁ loses digits as b grows, or if an overload makes it overflow.
        `solve` has neither limit.

    Examples
    --------
    >>> from mmloss import qed
    >>> round(qed.erlang_a_series(100, 0.5, 1.0), 4)
    8.0608
    """
    servers, gamma, _ = _exact.system(servers, gamma)
    theta = checks.number("theta", theta, checks.positive)
    b = servers / theta
    rho = 1 - gamma / math.sqrt(servers)
    checks.refuse(b > _MAX_KUMMER_PARAMETER, "servers/theta", b, "be at most 1e6")
    z = rho * b
    if z > b + 2:  # hyp1f1 can be slow to overflow, so try its largest term first
        _exact.refuse_overflow(z - (b + 1) * math.log(z) + math.lgamma(b + 2) - 1)
    # The factor ρ goes inside the check for overflow if it is above 1, and outside if it is below.
    kummer = _exact.exponential(math.log(special.hyp1f1(1, b + 2, z) * max(rho, 1)))
    return min(rho, 1) * b / (b + 1) * kummer


def erlang_a_series_terms(gamma: float, theta: float) -> tuple[float, float]:
    """F of local Erlang A control for many servers: Proposition 5.3 of Janssen et al. (2013).

    Parameters
    ----------
    gamma : float
        γ, from −30 to 30. The load is s − γ√s erlangs.
    theta : float
        θ > 0, the rate of abandonment per mean service time.

    Returns
    -------
    tuple of two floats
        The coefficients of √s and of 1 in (5.13), to a relative 1e-7.

    Raises
    ------
    ValueError
        If a term overflows, or if γ²/θ > 10⁴, where the second cancels. `series_terms` does not
        suffer from that cancellation.

    Examples
    --------
    >>> from mmloss import qed
    >>> [round(term, 4) for term in qed.erlang_a_series_terms(0.5, 1.0)]
    [0.8764, -0.7135]
    """
    gamma = _limits.checked_gamma(gamma)
    theta = checks.number("theta", theta, checks.positive)
    ratio = gamma**2 / theta
    checks.refuse(ratio > _MAX_CANCELLATION, "gamma²/theta", ratio, "be at most 1e4")
    first = math.sqrt(math.pi / (2 * theta)) * float(special.erfcx(gamma / math.sqrt(2 * theta)))
    second = ratio * (gamma * first - 1) / 3 - 2 / 3
    if not math.isfinite(second):
        raise ValueError("gamma is so low that the terms overflow a double")
    return first, second


def _parameter(name: str, value: float) -> float:
    value = checks.number(name, value, checks.nonnegative)
    checks.refuse(value > _MAX_PARAMETER, name, value, "be at most 1e15")
    return value


def _is_local(kind: str) -> bool:
    if kind not in ("local", "global"):
        raise ValueError(f"kind must be 'local' or 'global', but is {kind!r:.60}")
    return kind == "local"
