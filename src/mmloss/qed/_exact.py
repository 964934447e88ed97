"""The stationary measures (2.8) and (2.9), by sums of positive terms with bounded remainders."""

import math
from dataclasses import dataclass

import numpy as np

from mmloss import erlang
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss.qed import _controls
from mmloss.qed._controls import Control, LocalControl

MAX_SERVERS = 10**10
_MAX_TERMS = 10**7
_SEEN = 10**5  # up to this queue, a local control is not trusted between the points of the grid
_DEPTH = 37  # a remainder of e⁻³⁷ times a sum is below its rounding
_LOG_LARGEST = 709
_QUEUES = np.append(0.0, np.unique(np.floor(_controls.PROBES[_controls.PROBES >= 1])))


@dataclass(frozen=True)
class Measures:
    """What arrivals meet in the steady state."""

    delay: float
    """The fraction that find all servers busy, D. It includes those who are then rejected."""
    rejection: float
    """The fraction that are rejected, Dᴿ."""


def solve(servers: int, gamma: float, control: Control) -> Measures:
    """The exact measures at the load s − γ√s, for 1 to 10¹⁰ servers and −10⁹ ≤ γ ≤ √s.

    Rejections are summed state by state, because the numerator of (2.9) cancels under weak
    control, and logarithms carry the sums through overload. A geometric tail is summed in closed
    form, and any other is dropped only where a bound puts it below rounding.

    Raises ValueError if there is no steady state, and ConvergenceError if the sum needs more than
    10⁷ terms. The relative error is below 1e-9, for a γ within rounding of the one given: close to
    the stability limit, the result is as sensitive to that rounding as γ − γ_min.
    """
    servers, gamma, drift = system(servers, gamma)
    control, root = _controls.checked(control), math.sqrt(servers)
    if math.isinf(drift):
        return Measures(0.0, 0.0)
    low, bounds = _controls.remainders(control, _QUEUES / root, drift, root)
    log_inverse = -_log_erlang_b(servers, gamma)
    if gamma < 0 and bounds[-1] < 0:
        excess = -gamma / (root - gamma)
        enough = log_inverse + _DEPTH - math.log(excess)
        queue = int(_QUEUES[np.argmax(low > enough)])
        seen = control._steps(min(queue, _SEEN), drift, root)[0]
        if low.max() > enough and seen[-1] > np.interp(len(seen) - 1, _QUEUES, low) - 1:
            return Measures(1.0, excess)  # the limits of (2.8) and (2.9), reached to rounding
    log_series, log_rejected = _sums(control, drift, root, low, bounds)
    log_total = np.logaddexp(log_inverse, log_series)
    delay = min(math.exp(np.logaddexp(0, log_series) - log_total), 1.0)
    return Measures(delay, min(math.exp(log_rejected - log_total), delay))


def series(servers: int, gamma: float, control: Control) -> float:
    """The exact F of (2.3), with the accuracy and limits of `solve`. An overflow is refused."""
    servers, gamma, drift = system(servers, gamma)
    control, root = _controls.checked(control), math.sqrt(servers)
    if math.isinf(drift):
        return 0.0
    low, bounds = _controls.remainders(control, _QUEUES / root, drift, root)
    return exponential(_sums(control, drift, root, low, bounds)[0])


def delay_from_series(servers: int, gamma: float, series: float) -> float:
    """The delay (2.8), from the exact Erlang B and a value of F, such as an approximation.

    Approximations of F can be negative, and the result is a probability as long as F > −1.
    The formula is evaluated to a relative 1e-9.
    """
    servers, gamma, _ = system(servers, gamma)
    series = checks.number("series", series, checks.finite)
    checks.refuse(series <= -1, "series", series, "exceed -1")
    blocking = math.exp(_log_erlang_b(servers, gamma))
    return min(blocking * (1 + series) / (1 + blocking * series), 1.0)


def system(servers: int, gamma: float) -> tuple[int, float, float]:
    """The checked s and γ, and the γ_s of (4.1), which is infinite without arrivals."""
    servers = checks.count("servers", servers, MAX_SERVERS, 1)
    gamma, root = checks.number("gamma", gamma, checks.finite), math.sqrt(servers)
    checks.refuse(gamma > root, "gamma", gamma, f"be at most √servers = {root:.15g}")
    checks.refuse(gamma < -1e9, "gamma", gamma, "be at least -1e9")
    return servers, gamma, -root * math.log1p(-gamma / root) if gamma < root else math.inf


def exponential(log: float) -> float:
    """F, or a factor of it, from its logarithm."""
    if log > _LOG_LARGEST:
        raise ValueError("gamma is so low that the series overflows a double; `solve` does not")
    return math.exp(log)


def _log_erlang_b(servers: int, gamma: float) -> float:
    root = math.sqrt(servers)
    return float(erlang.log_erlang_b(servers, root * (root - gamma)))


def _sums(
    control: Control, drift: float, root: float, low: Floats, bounds: Floats
) -> tuple[float, float]:
    """The logarithms of F and of the numerator of (2.9), Σ_n weight(n) (1 − p(n))."""
    geometric = np.ceil(control._tail.start * root)
    if isinstance(control, LocalControl):
        geometric = max(geometric, _SEEN)
    level = low.max() - _DEPTH - 10
    while True:
        terms = min(_controls.first_below(_QUEUES, bounds, level - math.log(root)), geometric)
        if terms > _MAX_TERMS:
            raise ConvergenceError(
                f"the series needs more than {_MAX_TERMS} terms: gamma is too close to the limit "
                "of stability, or the control too weak, for this number of servers"
            )
        logs, costs = control._steps(int(terms), drift, root)
        queued, rejected = _log_sum(logs[1:]), _log_sum(logs + _log_complement(costs))
        if terms == geometric:
            rate = control._final_rate(root)
            step = (drift + rate) / root
            rest = logs[-1] - step - _log_complement(step)
            rest_rejected = rest + _log_complement(rate / root)
            return np.logaddexp(queued, rest), np.logaddexp(rejected, rest_rejected)
        # Rejections can be far rarer than queues, and then need more terms.
        needed = max(min(queued, rejected), -_LOG_LARGEST) - _DEPTH
        if level <= needed:
            return queued, rejected
        level = needed - 1


def _log_complement(costs: Floats | float) -> Floats:
    """ln(1 − exp(−costs))."""
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(-costs))


def _log_sum(logs: Floats) -> float:
    top = logs.max(initial=-np.inf)
    return top + math.log(np.exp(logs - top).sum()) if top > -np.inf else top
