"""The stationary measures (2.8) and (2.9), by sums of positive terms with bounded remainders.

Rejections are summed state by state, because the numerator of (2.9) cancels under weak control,
and logarithms carry the sums through overload. A geometric tail is summed in closed form, and any
other is dropped only where a bound puts it below rounding.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mmloss import erlang
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss.qed._controls import Control, weights_of
from mmloss.qed._weights import GRID, LocalWeights, Weights, first_below, remainders

MAX_SERVERS = 10**10
_LEAST_GAMMA = -1e9
_MAX_TERMS = 10**7
_SEEN = 10**5  # up to this queue, a local control is not trusted between the points of the grid
_DEPTH = 37  # a remainder of e⁻³⁷ times a sum is below its rounding
_SPARE_DEPTH = 10  # added at the first try, since rejections are rarer than queues
_LOG_LARGEST = 709  # of a double
_QUEUES = np.append(0.0, np.unique(np.floor(GRID[GRID >= 1])))


@dataclass(frozen=True)
class Measures:
    """What arrivals meet in the steady state.

    Attributes
    ----------
    delay : float
        The fraction that find all servers busy, D. It includes those who are then rejected.
    rejection : float
        The fraction that are rejected, Dᴿ.
    """

    delay: float
    rejection: float


def solve(servers: int, gamma: float, control: Control) -> Measures:
    """The exact delay and rejection: (2.8) and (2.9) of Janssen et al. (2013).

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    gamma : float
        γ, from −10⁹ to √s. The load is s − γ√s erlangs, so a negative γ is an overload.
    control : LocalControl or GlobalControl
        Who may join the queue.

    Returns
    -------
    Measures
        The probabilities D and Dᴿ.

    Raises
    ------
    ValueError
        If there is no steady state.
    ConvergenceError
        If the sum needs more than 10⁷ terms.

    Notes
    -----
    The relative error is below 1e-9, for a γ within rounding of the one given: close to the
    stability limit γ_min, the result is as sensitive to that rounding as γ − γ_min.

    Examples
    --------
    >>> from mmloss import qed
    >>> measures = qed.solve(100, 0.5, qed.erlang_a(1.0))
    >>> round(measures.delay, 4), round(measures.rejection, 4)
    (0.3174, 0.0202)
    """
    servers, gamma, drift = system(servers, gamma)
    weights, root = weights_of(control), math.sqrt(servers)
    if math.isinf(drift):
        return Measures(0.0, 0.0)
    low, log_remainders = remainders(weights, _QUEUES / root, drift, root)
    log_no_queue = -_log_erlang_b(servers, gamma)  # the weight of s customers or fewer, 1/B
    if gamma < 0 and log_remainders[-1] < 0:
        # If some queue outweighs all idle states, (2.8) and (2.9) have reached their limits.
        excess = -gamma / (root - gamma)  # 1 − 1/ρ
        overwhelming = log_no_queue + _DEPTH - math.log(excess)
        if _some_weight_exceeds(overwhelming, weights, drift, root, low):
            return Measures(1.0, excess)
    log_series, log_rejected = _sums(weights, drift, root, low, log_remainders)
    log_total = np.logaddexp(log_no_queue, log_series)
    log_delayed = np.logaddexp(0, log_series)  # 1 + F
    delay = min(math.exp(log_delayed - log_total), 1.0)
    rejection = min(math.exp(log_rejected - log_total), delay)
    return Measures(delay, rejection)


def series(servers: int, gamma: float, control: Control) -> float:
    """The exact series F: (2.3) of Janssen et al. (2013).

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    gamma : float
        γ, from −10⁹ to √s. The load is s − γ√s erlangs.
    control : LocalControl or GlobalControl
        Who may join the queue.

    Returns
    -------
    float
        The probability that someone waits, divided by that of exactly s customers.

    Notes
    -----
    The accuracy and the limits are those of `solve`. An F that overflows a double is refused.

    Examples
    --------
    Without control, F = ρ/(1 − ρ). Here ρ = 0.9.

    >>> from mmloss import qed
    >>> round(qed.series(100, 1.0, qed.modified_drift(0.0)), 6)
    9.0
    """
    servers, gamma, drift = system(servers, gamma)
    weights, root = weights_of(control), math.sqrt(servers)
    if math.isinf(drift):
        return 0.0
    low, log_remainders = remainders(weights, _QUEUES / root, drift, root)
    log_series, _ = _sums(weights, drift, root, low, log_remainders)
    return exponential(log_series)


def delay_from_series(servers: int, gamma: float, series: float) -> float:
    """The delay that goes with a value of F: (2.8) of Janssen et al. (2013).

    With the exact Erlang B probability B::

        D = B (1 + F) / (1 + B F).

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    gamma : float
        γ, from −10⁹ to √s. The load is s − γ√s erlangs.
    series : float
        F, or an approximation of it. That may be negative, but must exceed −1.

    Returns
    -------
    float
        The probability D. The formula is evaluated to a relative 1e-9.

    Examples
    --------
    Without control F is 9 at this load, and D is Erlang C.

    >>> from mmloss import qed
    >>> round(qed.delay_from_series(100, 1.0, 9.0), 4)
    0.2169
    """
    servers, gamma, _ = system(servers, gamma)
    series = checks.number("series", series, checks.finite)
    checks.refuse(series <= -1, "series", series, "exceed -1")
    blocking = math.exp(_log_erlang_b(servers, gamma))
    return min(blocking * (1 + series) / (1 + blocking * series), 1.0)


def system(servers: int, gamma: float) -> tuple[int, float, float]:
    """The checked s and γ, and the γ_s of (4.1), which is infinite without arrivals."""
    servers = checks.count("servers", servers, MAX_SERVERS, 1)
    gamma = checks.number("gamma", gamma, checks.finite)
    root = math.sqrt(servers)
    checks.refuse(gamma > root, "gamma", gamma, f"be at most √servers = {root:.15g}")
    checks.refuse(gamma < _LEAST_GAMMA, "gamma", gamma, "be at least -1e9")
    drift = -root * math.log1p(-gamma / root) if gamma < root else math.inf
    return servers, gamma, drift


def exponential(log: float) -> float:
    """F, or a factor of it, from its logarithm."""
    refuse_overflow(log)
    return math.exp(log)


def refuse_overflow(log: float) -> None:
    """Refuse a series of which some term or factor has this logarithm, if that is too large."""
    if log > _LOG_LARGEST:
        raise ValueError("gamma is so low that the series overflows a double; `solve` does not")


def _log_erlang_b(servers: int, gamma: float) -> float:
    root = math.sqrt(servers)
    return float(erlang.log_erlang_b(servers, root * (root - gamma)))


def _some_weight_exceeds(
    level: float, weights: Weights, drift: float, root: float, low: Floats
) -> bool:
    """Whether ln(weight) passes `level`, by the bounds `low` and a check of the first terms."""
    queue = min(int(_QUEUES[np.argmax(low > level)]), _SEEN)
    logs, _ = weights.steps(queue, drift, root)
    confirmed = logs[-1] > np.interp(queue, _QUEUES, low) - 1
    return bool(low.max() > level and confirmed)


def _sums(
    weights: Weights, drift: float, root: float, low: Floats, log_remainders: Floats
) -> tuple[float, float]:
    """The logarithms of F and of the numerator of (2.9), Σ_n weight(n) (1 − p(n))."""
    geometric_from = np.ceil(weights.tail.start * root)
    if isinstance(weights, LocalWeights):
        geometric_from = max(geometric_from, _SEEN)
    cutoff = low.max() - _DEPTH - _SPARE_DEPTH  # the logarithm of the remainder that is dropped
    while True:
        negligible_from = first_below(_QUEUES, log_remainders, cutoff - math.log(root))
        terms = min(negligible_from, geometric_from)
        if terms > _MAX_TERMS:
            raise ConvergenceError(
                f"the series needs more than {_MAX_TERMS} terms: gamma is too close to the limit "
                "of stability, or the control too weak, for this number of servers"
            )
        logs, costs = weights.steps(int(terms), drift, root)
        queued = _log_sum(logs[1:])
        rejected = _log_sum(logs + _log_complement(costs))
        if terms == geometric_from:
            decay = weights.decay(weights.tail.rate, root)
            fall = (drift + decay) / root  # of ln(weight), from one queue to the next
            rest = logs[-1] - fall - _log_complement(fall)
            rest_rejected = rest + _log_complement(decay / root)
            return np.logaddexp(queued, rest), np.logaddexp(rejected, rest_rejected)
        # Rejections can be far rarer than queues, and then need more terms.
        needed = max(min(queued, rejected), -_LOG_LARGEST) - _DEPTH
        if cutoff <= needed:
            return queued, rejected
        cutoff = needed - 1


def _log_complement(costs: Floats | float) -> Floats:
    """ln(1 − exp(−costs))."""
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(-costs))


def _log_sum(logs: Floats) -> float:
    top = logs.max(initial=-np.inf)
    if top == -np.inf:
        return top
    return top + math.log(np.exp(logs - top).sum())
