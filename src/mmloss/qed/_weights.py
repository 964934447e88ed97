"""The weight that a control gives each queue, and what its values on a grid say about long ones.

A queue of n has the scaled length x = n/√s. Its weight is its stationary probability divided by
that of the empty queue, exp(−γ_s x) p(0)⋯p(n − 1). Here and in the files that sum or integrate
the weights, `root` is √s, infinite in the limit, and `drift` is γ_s = −√s ln ρ.

A control is a function that we can only call. So it is called once on a long grid, to learn whether
its rate a = −f′/f becomes a constant (the `tail`), and if not, how low that may fall (the `floor`).

In overload a steady state exists only if the control's rate stays above the excess load for ever.
A rate that is high enough at every point of the grid may still be on its way to 0, as that of
exp(−x^0.9) is. So a rate that still falls at the end is extrapolated. Aitken's Δ² gives the exact
limit of c + b·x^(−p). For a slower fall, such as 1/ln x, its limits keep moving, and that movement
is taken to go on over the whole range of a double.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError

Function: TypeAlias = Callable[[Floats], ArrayLike]

OCTAVE = 128  # points of the grid for each doubling of x
# 0, and then 2⁻²⁰ to 2⁷⁰ in equal ratios.
GRID = np.append(0.0, np.exp2(np.arange(-20 * OCTAVE, 70 * OCTAVE + 1) / OCTAVE))

_ROUNDING = 1e-15
_SLACK = 1e-12  # a step against the required direction that may be rounding
_STEEPEST = 1e200  # a rate that closes the queue, and whose integral is still a double
_SMALLEST = 1e-300  # a smaller f is losing its digits
_LOG_FADING = math.log(1e20 * _SMALLEST)  # an f that vanishes from below this has underflowed
_LOG_UNDERFLOW = -746  # below the logarithm of every positive double
_HIDDEN_DEPTH = 30  # weights of e⁻³⁰ times the largest may go unseen
_LEAST_FALL = 1e-7  # of ln ∫ weight over the last octave, if the integral is to converge

# For the trend of a rate at the end of the grid.
_STEP = OCTAVE // 4
_STEPS_AHEAD = 4 * 1024  # to the largest double
_POINTS = 5  # over which a fall must be steady
_LAST_POINTS = 8  # neighbours on the grid, which show a fall that has only just begun
_NO_CHANGE = 1e-13  # a relative change of the rate that means nothing
_SLOWEST_SHRINKING = 1 - 1e-5  # falls whose ratio is nearer 1 are too alike to extrapolate
_LEAST_SHARE = 1e-4  # of the last rate: a smaller limit may be 0 but for rounding


@dataclass(frozen=True)
class Tail:
    """From `start` on, a = −f′/f is the constant `rate`. An infinite `start` means never."""

    start: float = math.inf
    rate: float = math.nan


class LocalWeights:
    """The weights under a local control a."""

    def __init__(self, a: Function) -> None:
        self._a = a
        self.tail = Tail()
        self.floor = math.inf
        values = self.rates(GRID)
        if not np.isfinite(values[1:]).all():
            return  # the queue closes
        last_change = np.flatnonzero(values != values[-1]).max(initial=-1)
        start = GRID[last_change + 1]
        if start <= GRID[-1] / 2:
            self.tail = Tail(start, values[-1])
        else:
            self.floor = _floor(lambda step: values[::-step])

    def rates(self, x: Floats) -> Floats:
        """a(x)."""
        a = _call("a", self._a, x)
        _require(a >= 0, "a must be a number that is not negative", x, a)
        return a

    def rising_rates(self, x: Floats) -> Floats:
        """a at ascending x, refused if it falls."""
        a = self.rates(x)
        rises = a[1:] >= a[:-1] * (1 - _SLACK) - _ROUNDING
        _require(rises, "a must not decrease in the limit of many servers", x[1:], a[1:])
        return a

    def check_limit(self) -> None:
        """Refuse a control for which the limits of many servers do not hold."""
        self.rising_rates(GRID)

    def decay(self, rate: float, root: float) -> float:
        """How fast the control makes ln(weight) fall with x, where a is `rate`."""
        return float(_damped(np.array(rate), root))

    def steps(self, terms: int, drift: float, root: float) -> tuple[Floats, Floats]:
        """ln(weight) and the cost −ln p(n), for the queues n = 0, …, `terms`."""
        x = np.arange(1, terms + 2) / root
        costs = np.log1p(self.rates(x) / root)
        logs = np.cumsum(-drift / root - costs[:-1], dtype=np.longdouble)
        return np.append(0.0, logs.astype(float)), costs

    def envelope(self, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
        """Bounds on ln(weight): from below at each x, and from above between neighbours."""
        a = self.rates(x)
        a = np.append(min(a[:2]), a[1:])  # no arrival meets a(0)
        closed = np.logical_or.accumulate(np.isinf(a))
        a[closed] = np.inf
        slopes = -drift - np.minimum(_damped(a, root), _STEEPEST)
        low = np.append(0.0, np.cumsum(np.minimum(slopes[:-1], slopes[1:]) * np.diff(x)))
        high = np.append(0.0, np.cumsum(np.maximum(slopes[:-1], slopes[1:]) * np.diff(x)))
        if low[-1] < low[-OCTAVE] and high[-1] > high[-OCTAVE]:
            raise ConvergenceError("a oscillates too widely to tell if this gamma is stable")
        return low, np.maximum(high[:-1], high[1:])


class GlobalWeights:
    """The weights under a global control, given as f or, if `logarithmic`, as ln f."""

    def __init__(self, f: Function, logarithmic: bool) -> None:
        self._f = f
        self._logarithmic = logarithmic
        self._at_zero = 0.0 if logarithmic else 1.0
        self._horizon = math.inf  # where an f that cannot be continued underflows
        self.tail = Tail()
        self.floor = math.inf

        logs = self._given_logs(GRID)
        positive = logs > -np.inf
        x, logs = GRID[positive], logs[positive]
        vanishes = not positive.all()
        if vanishes and logarithmic:
            if _LOG_UNDERFLOW < logs[-1] < math.log(_SMALLEST):
                # The logarithm was taken of an f that underflows.
                accurate = logs > math.log(_SMALLEST)
                self.floor = _floor_of_decay(x[accurate], logs[accurate])
            return
        if vanishes and logs[-1] > _LOG_FADING:
            return  # a true zero, which closes the queue
        self.tail = _exponential_tail(x, logs, noise=0.0 if logarithmic else 1.0)
        if math.isinf(self.tail.start):
            self.floor = _floor_of_decay(x, logs)
            if vanishes:
                self._horizon = GRID[len(x)]

    def log_profile(self, x: Floats) -> Floats:
        """ln f at ascending x, continued along its exponential tail if it has one."""
        start, rate = self.tail.start, self.tail.rate
        if math.isinf(start):
            return self._given_logs(x)
        return self._given_logs(np.minimum(x, start)) - rate * np.maximum(x - start, 0)

    def check_limit(self) -> None:
        """Refuse a control for which the limits of many servers do not hold."""
        given = _call("f", self._f, GRID[:2])[0]
        if not abs(given - self._at_zero) <= _SLACK:
            raise ValueError(
                f"f must start at {self._at_zero:g} in the limit of many servers, "
                f"but gives {given:.15g}"
            )

    def decay(self, rate: float, root: float) -> float:
        """How fast the control makes ln(weight) fall with x, where −f′/f is `rate`."""
        return rate

    def steps(self, terms: int, drift: float, root: float) -> tuple[Floats, Floats]:
        """ln(weight) and the cost −ln p(n), for the queues n = 0, …, `terms`."""
        x = np.arange(terms + 2) / root
        logs = self.log_profile(x)
        costs = np.full(terms + 1, np.inf)
        np.subtract(logs[:-1], logs[1:], out=costs, where=logs[1:] > -np.inf)
        return (logs - drift * x)[:-1], np.maximum(costs, 0)

    def envelope(self, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
        """Bounds on ln(weight): from below at each x, and from above between neighbours."""
        logs = self.log_profile(x) - drift * x
        if_f_is_flat = logs[:-1] + max(-drift, 0) * np.diff(x)
        if_exponential = np.maximum(logs[:-1], logs[1:])
        high = np.where(x[:-1] >= self.tail.start, if_exponential, if_f_is_flat)
        if drift < 0 and math.isfinite(self._horizon):
            hidden = _LOG_FADING - drift * self._horizon
            if hidden > logs.max() - _HIDDEN_DEPTH:
                raise ConvergenceError(
                    f"f underflows beyond x = {self._horizon:.4g}, where the queue's weights still "
                    "matter at this gamma, so there may be no steady state; "
                    "give ln f with logarithmic=True"
                )
        return logs, high

    def _given_logs(self, x: Floats) -> Floats:
        """ln f at ascending x, as the user's function has it."""
        given = np.where(x > 0, _call("f", self._f, x), self._at_zero)
        if self._logarithmic:
            _require(given <= _SLACK, "ln f must be a number that is not positive", x, given)
            logs = given
        else:
            _require((given >= 0) & (given <= 1 + _SLACK), "f must lie between 0 and 1", x, given)
            logs = np.where(given < _SMALLEST, -np.inf, np.log(np.maximum(given, _SMALLEST)))
        falls = logs[1:] <= logs[:-1] * (1 - _SLACK) + _SLACK
        _require(falls, "f must not increase", x[1:], given[1:])
        return logs


Weights: TypeAlias = LocalWeights | GlobalWeights


def remainders(weights: Weights, x: Floats, drift: float, root: float) -> tuple[Floats, Floats]:
    """A lower bound on ln(weight) at each x, and an upper one on ln ∫ weight from each x on.

    Raises ValueError if there is no steady state, as in Proposition 3.1.
    """
    final_decay = weights.decay(weights.tail.rate, root)
    if drift + final_decay <= 0:
        least = -final_decay if math.isinf(root) else -root * math.expm1(final_decay / root)
        least += 0.0  # lest it be printed as -0
        raise ValueError(
            f"there is no steady state: gamma must exceed {least:.12g} under this control, "
            f"which acts at a constant rate from x = {weights.tail.start:.3g} on"
        )
    low, high = weights.envelope(x, drift, root)
    cells = high + np.log(np.diff(x))  # bounds on ln ∫ weight between neighbours
    still_growing = cells[-1] > -np.inf and cells[-1] >= cells[-OCTAVE] - _LEAST_FALL
    if still_growing and math.isinf(weights.tail.start):
        raise ValueError(
            "there is no steady state: at this gamma, the control has not stopped the queue's "
            f"growth by the scaled length {x[-1]:.0e}"
        )
    if drift < 0 and drift + weights.decay(weights.floor, root) <= 0:
        raise ConvergenceError(
            "there may be no steady state at this gamma: the control weakens as the queue grows, "
            f"and its rate (a, or −f′/f) may fall as low as {weights.floor:.3g}. A subexponential "
            "control needs gamma ≥ 0; if f is not one, give ln f with logarithmic=True"
        )
    return low, np.logaddexp.accumulate(cells[::-1])[::-1]


def first_below(x: Floats, log_remainders: Floats, level: float) -> float:
    """The first positive x whose remainder is below `level`, or infinity."""
    below = np.flatnonzero(log_remainders[1:] < level)
    return float(x[below[0] + 1]) if len(below) else math.inf


def _exponential_tail(x: Floats, logs: Floats, noise: float) -> Tail:
    """Where ln f becomes a straight line for good, to within 10⁻¹⁵ (`noise` + |ln f|) a step."""
    if len(x) <= OCTAVE + 1:
        return Tail()
    halfway = x[-1] / 2
    rate = max((logs[-1 - OCTAVE] - logs[-1]) / halfway, 0.0)
    bends = np.abs(np.diff(logs) + rate * np.diff(x)) > _ROUNDING * (noise + np.abs(logs[1:]))
    start = x[np.flatnonzero(bends)[-1] + 1] if bends.any() else 0.0
    return Tail(start, rate) if start <= halfway else Tail()


def _floor_of_decay(x: Floats, logs: Floats) -> float:
    """How low −f′/f may fall beyond the last x."""
    return _floor(lambda step: -np.diff(logs[::-step]) / np.diff(x[::-step]))


def _floor(rates: Callable[[int], Floats]) -> float:
    """How low the rate may fall beyond the grid, or infinity if it is not falling.

    `rates(step)` gives it at every `step`th point, from the last one backward.
    """
    near, far = rates(_STEP)[:_POINTS], rates(OCTAVE)[:_POINTS]
    if len(near) < _POINTS:
        return 0.0  # too little is seen to show a trend
    if abs(near[1] - near[0]) <= _NO_CHANGE * near[0]:
        return math.inf
    if not _falling(near):
        # Ripples can hide a fall from this distance, and so can its starting very late.
        hidden_fall = _falling(far) or _falling(rates(1)[:_LAST_POINTS])
        return 0.0 if hidden_fall else math.inf
    falls = np.diff(near)[:3]
    shrinking = falls[:2] / falls[1:]
    if shrinking.max() > _SLOWEST_SHRINKING:
        return 0.0
    still_to_fall = falls[:2] * shrinking / (1 - shrinking)  # if the falls shrink geometrically
    limit, earlier_limit = near[:2] - still_to_fall
    lowest = float(limit - _STEPS_AHEAD * abs(limit - earlier_limit))
    return lowest if lowest > _LEAST_SHARE * near[0] else 0.0


def _falling(backward: Floats) -> bool:
    return bool((np.diff(backward) > 0).all())


def _damped(a: Floats, root: float) -> Floats:
    """−√s ln p, which tends to a."""
    return a if math.isinf(root) else root * np.log1p(a / root)


def _call(name: str, function: Function, x: Floats) -> Floats:
    """The user's function at x, as real numbers in the shape of x."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(x.copy()))
        if values.dtype == bool:
            values = values.astype(float)
        return np.broadcast_to(checks.real(name, values), x.shape)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a function that maps an array to real numbers of its shape: {error}"
        ) from error


def _require(good: ArrayLike, rule: str, x: Floats, values: Floats) -> None:
    if not np.all(good):
        first = np.argmin(good)
        raise ValueError(f"{rule}, but gives {values[first]:.15g} at x = {x[first]:.6g}")
