"""The two kinds of control, and what their values on a grid say about long queues.

A queue of n has the scaled length x = n/√s and the weight exp(−γ_s x) p(0)⋯p(n − 1), with
γ_s = −√s ln ρ. Below, `root` is √s, infinite in the limit, and `drift` is γ_s.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss.qed import _trend

Function: TypeAlias = Callable[[Floats], ArrayLike]

_OCTAVE = _trend.OCTAVE
PROBES = np.append(0.0, np.exp2(np.arange(-20 * _OCTAVE, 70 * _OCTAVE + 1) / _OCTAVE))
_SLACK = 1e-12  # a step against the required direction that may be rounding
_SMALLEST = 1e-300  # a smaller f is losing its digits
_LOG_UNDERFLOW = -746  # below the logarithm of every positive double


@dataclass(frozen=True)
class _Tail:
    """From `start` on, a = −f′/f is the constant `rate`. An infinite `start` means never."""

    start: float = math.inf
    rate: float = math.nan


@dataclass(frozen=True)
class LocalControl:
    """Admit an arrival that finds k waiting with probability 1/(1 + a((k + 1)/√s)/√s), as (3.5).

    `a` maps an array of x ≥ 0 to values that are not negative; infinity closes the queue. This is
    checked wherever it is called, at first on a grid up to x = 10²¹, in steps of 0.5%.

    `solve` and `series` let `a` fall as well as rise. They call it at every queue that matters up
    to 10⁵, and beyond that take it to lie between its values at neighbouring points of the grid.
    In overload, they may refuse an `a` that oscillates for ever. One that still falls at the end
    of the grid is credited only with the limit that its trend shows. The functions for many
    servers need it not to fall.
    """

    a: Function
    _tail: _Tail = field(init=False, repr=False, compare=False)
    _floor: float = field(default=math.inf, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        a = self._values(PROBES)
        start = PROBES[np.flatnonzero(a != a[-1]).max(initial=-1) + 1]
        settled = np.isfinite(a[1:]).all() and start <= PROBES[-1] / 2
        object.__setattr__(self, "_tail", _Tail(start, a[-1]) if settled else _Tail())
        if not settled and np.isfinite(a[1:]).all():
            object.__setattr__(self, "_floor", _trend.floor(lambda step: a[::-step]))

    def _values(self, x: Floats) -> Floats:
        a = _call("a", self.a, x)
        _require(a >= 0, "a must be a number that is not negative", x, a)
        return a

    def _rising(self, x: Floats) -> Floats:
        a = self._values(x)
        rises = a[1:] >= a[:-1] * (1 - _SLACK) - 1e-15
        _require(rises, "a must not decrease in the limit of many servers", x[1:], a[1:])
        return a

    def _check_limit(self) -> None:
        self._rising(PROBES)

    def _final_rate(self, root: float) -> float:
        return float(_damped(np.array(self._tail.rate), root))

    def _floor_rate(self, root: float) -> float:
        return float(_damped(np.array(self._floor), root))

    def _steps(self, terms: int, drift: float, root: float) -> tuple[Floats, Floats]:
        """ln(weight) and −ln p(n), for the queues n = 0, …, `terms`."""
        costs = np.log1p(self._values(np.arange(1, terms + 2) / root) / root)
        logs = np.cumsum(-drift / root - costs[:-1], dtype=np.longdouble)
        return np.append(0.0, logs.astype(float)), costs

    def _envelope(self, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
        """Bounds on ln(weight): from below at each x, and from above between neighbours."""
        a = self._values(x)
        a = np.append(min(a[:2]), a[1:])  # no arrival meets a(0)
        a[np.logical_or.accumulate(np.isinf(a))] = np.inf
        slopes = -drift - np.minimum(_damped(a, root), 1e200)
        low = np.append(0.0, np.cumsum(np.minimum(slopes[:-1], slopes[1:]) * np.diff(x)))
        high = np.append(0.0, np.cumsum(np.maximum(slopes[:-1], slopes[1:]) * np.diff(x)))
        if low[-1] < low[-_OCTAVE] and high[-1] > high[-_OCTAVE]:
            raise ConvergenceError("a oscillates too widely to tell if this gamma is stable")
        return low, np.maximum(high[:-1], high[1:])


@dataclass(frozen=True)
class GlobalControl:
    """Admit so that p(0)⋯p(n) = f((n + 1)/√s), as (3.3).

    `f` maps an array of x ≥ 0 to values from 0 to 1 that do not increase, for no p may exceed 1.
    This is checked wherever it is called, at first on a grid up to x = 10²¹. `solve` and `series`
    have no use for f(0), but the limits need f(0) = 1.

    Doubles hide f below 10⁻³⁰⁰. If it is exponential to rounding over the last half of the way
    there, it is continued so; if not, a load at which the hidden part could matter is refused.
    They also round 1 − f, so the rejection may have an absolute error of 10⁻¹⁶. Both limits go
    with `logarithmic=True`, which says that the function returns ln f.

    If the rate of decay −f′/f still falls where f is last seen, f is credited only with the limit
    that the trend shows. So a subexponential f, such as exp(−x^0.9), is refused at every γ < 0.
    A weakening that begins only where f is hidden cannot be seen, and an f that drops to 0 from
    above 10⁻²⁸⁰ is taken to close the queue.
    """

    f: Function
    logarithmic: bool = field(default=False, kw_only=True)
    _tail: _Tail = field(default=_Tail(), init=False, repr=False, compare=False)
    _horizon: float = field(default=math.inf, init=False, repr=False, compare=False)
    _floor: float = field(default=math.inf, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        logs = self._given(PROBES)
        x, logs = PROBES[logs > -np.inf], logs[logs > -np.inf]
        ends = len(x) < len(PROBES)
        if ends and self.logarithmic and _LOG_UNDERFLOW < logs[-1] < math.log(_SMALLEST):
            seen = logs > math.log(_SMALLEST)  # the logarithm was taken of an f that underflows
            object.__setattr__(self, "_floor", _floor_of_decay(x[seen], logs[seen]))
        if ends and (self.logarithmic or logs[-1] > math.log(1e20 * _SMALLEST)):
            return  # a true zero, not an underflow
        tail = _exponential_tail(x, logs, 0.0 if self.logarithmic else 1.0)
        object.__setattr__(self, "_tail", tail)
        if math.isinf(tail.start):
            object.__setattr__(self, "_floor", _floor_of_decay(x, logs))
        if ends and math.isinf(tail.start):
            object.__setattr__(self, "_horizon", PROBES[len(x)])

    def _check_limit(self) -> None:
        given, wanted = _call("f", self.f, PROBES[:2])[0], float(not self.logarithmic)
        if not abs(given - wanted) <= _SLACK:
            raise ValueError(
                f"f must start at {wanted:g} in the limit of many servers, but gives {given:.15g}"
            )

    def _given(self, x: Floats) -> Floats:
        logs = f = np.where(x > 0, _call("f", self.f, x), float(not self.logarithmic))
        if self.logarithmic:
            _require(logs <= _SLACK, "ln f must be a number that is not positive", x, f)
        else:
            _require((f >= 0) & (f <= 1 + _SLACK), "f must lie between 0 and 1", x, f)
            logs = np.where(f < _SMALLEST, -np.inf, np.log(np.maximum(f, _SMALLEST)))
        falls = logs[1:] <= logs[:-1] * (1 - _SLACK) + _SLACK
        _require(falls, "f must not increase", x[1:], f[1:])
        return logs

    def _log_profile(self, x: Floats) -> Floats:
        """ln f at ascending x."""
        start, rate = self._tail.start, self._tail.rate
        if math.isinf(start):
            return self._given(x)
        return self._given(np.minimum(x, start)) - rate * np.maximum(x - start, 0)

    def _final_rate(self, root: float) -> float:
        return self._tail.rate

    def _floor_rate(self, root: float) -> float:
        return self._floor

    def _steps(self, terms: int, drift: float, root: float) -> tuple[Floats, Floats]:
        """ln(weight) and −ln p(n), for the queues n = 0, …, `terms`."""
        x = np.arange(terms + 2) / root
        logs = self._log_profile(x)
        costs = np.full(terms + 1, np.inf)
        np.subtract(logs[:-1], logs[1:], out=costs, where=logs[1:] > -np.inf)
        return (logs - drift * x)[:-1], np.maximum(costs, 0)

    def _envelope(self, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
        """Bounds on ln(weight): from below at each x, and from above between neighbours."""
        logs = self._log_profile(x) - drift * x
        rough = logs[:-1] + max(-drift, 0) * np.diff(x)
        high = np.where(x[:-1] >= self._tail.start, np.maximum(logs[:-1], logs[1:]), rough)
        if math.isfinite(self._horizon):
            hidden = math.log(1e20 * _SMALLEST) - drift * self._horizon
            if hidden > logs.max() - 30 and drift < 0:
                raise ConvergenceError(
                    f"f underflows beyond x = {self._horizon:.4g}, where the queue's weights still "
                    "matter at this gamma, so there may be no steady state; "
                    "give ln f with logarithmic=True"
                )
        return logs, high


Control: TypeAlias = LocalControl | GlobalControl


def checked(control: Control) -> Control:
    if not isinstance(control, LocalControl | GlobalControl):
        raise ValueError(f"control must be a LocalControl or GlobalControl, but is {control!r:.60}")
    return control


def remainders(control: Control, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
    """A lower bound on ln(weight) at each x, and an upper one on ln ∫ weight from each x on.

    Raises ValueError if there is no steady state, as in Proposition 3.1.
    """
    rate = control._final_rate(root)
    if drift + rate <= 0:
        least = -rate if math.isinf(root) else -root * math.expm1(rate / root)
        raise ValueError(
            f"there is no steady state: gamma must exceed {least + 0.0:.12g} under this control, "
            f"which acts at a constant rate from x = {control._tail.start:.3g} on"
        )
    low, high = control._envelope(x, drift, root)
    cells = high + np.log(np.diff(x))
    if math.isnan(rate) and cells[-1] > -np.inf and cells[-1] >= cells[-_OCTAVE] - 1e-7:
        raise ValueError(
            "there is no steady state: at this gamma, the control has not stopped the queue's "
            f"growth by the scaled length {x[-1]:.0e}"
        )
    if drift < 0 and drift + control._floor_rate(root) <= 0:
        raise ConvergenceError(
            "there may be no steady state at this gamma: the control weakens as the queue grows, "
            f"and its rate (a, or −f′/f) may fall as low as {control._floor:.3g}. A subexponential "
            "control needs gamma ≥ 0; if f is not one, give ln f with logarithmic=True"
        )
    return low, np.logaddexp.accumulate(cells[::-1])[::-1]


def first_below(x: Floats, bounds: Floats, level: float) -> float:
    """The first positive x whose remainder is below `level`, or infinity."""
    below = np.flatnonzero(bounds[1:] < level)
    return float(x[below[0] + 1]) if len(below) else math.inf


def _exponential_tail(x: Floats, logs: Floats, noise: float) -> _Tail:
    """Where ln f becomes a straight line for good, to within 10⁻¹⁵ (`noise` + |ln f|) a step."""
    if len(x) <= _OCTAVE + 1:
        return _Tail()
    rate = max((logs[-1 - _OCTAVE] - logs[-1]) / (x[-1] / 2), 0.0)
    bends = np.abs(np.diff(logs) + rate * np.diff(x)) > 1e-15 * (noise + np.abs(logs[1:]))
    start = x[np.flatnonzero(bends)[-1] + 1] if bends.any() else 0.0
    return _Tail(start, rate) if start <= x[-1] / 2 else _Tail()


def _floor_of_decay(x: Floats, logs: Floats) -> float:
    """How low −f′/f may fall beyond the last x."""
    return _trend.floor(lambda step: -np.diff(logs[::-step]) / np.diff(x[::-step]))


def _damped(a: Floats, root: float) -> Floats:
    """−√s ln p, which tends to a."""
    return a if math.isinf(root) else root * np.log1p(a / root)


def _call(name: str, function: Function, x: Floats) -> Floats:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(x.copy()))
        numbers = checks.real(name, values.astype(float) if values.dtype == bool else values)
        return np.broadcast_to(numbers, x.shape)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a function that maps an array to real numbers of its shape: {error}"
        ) from error


def _require(good: ArrayLike, rule: str, x: Floats, values: Floats) -> None:
    if not np.all(good):
        first = np.argmin(good)
        raise ValueError(f"{rule}, but gives {values[first]:.15g} at x = {x[first]:.6g}")
