"""Laplace inversion by the Fourier series with Euler summation, as in Abate and Whitt (1995).

The trapezoidal rule on the line Re s = σ, with step π/(2t), gives

    f(t) ≈ e^(σt)/(2t) · [F(σ)/2 + Σ_k Re(iᵏ F(σ + ikπ/(2t)))],

whose pairs of terms alternate in sign. It has three errors. Truncation is checked by comparing
Euler sums of two lengths. Rounding is a multiple of the terms' size, and is checked against the
result. Aliasing adds e^(−4σt) f(5t), and the choice of σ keeps it below the rounding.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError

_Transform = Callable[[NDArray[np.complex128]], ArrayLike]

_DAMPING = 7.0  # σt beyond the saddle point: aliasing e^(−28), rounding e^7 times a double's
_NOISE = 2e-15  # the relative error allowed for in a value of the transform
_LOG_GRAIN = -744.4  # log of the spacing of the doubles near 0, to which F(s) may be rounded
_PAIRS = [48 * 2**doubling for doubling in range(12)]
_POWERS_OF_I = np.array([1j, -1, -1j, 1])


def invert(
    transform: _Transform,
    times: ArrayLike,
    *,
    abscissa: float = 0.0,
    frequency: float = 0.0,
    logarithm: bool = False,
    rtol: float = 1e-8,
    atol: float = 0.0,
) -> Floats:
    """The real function f at positive `times`, of any shape, from F(s) = ∫ exp(−st) f(t) dt.

    `transform` maps a vector of complex s to F(s), or to log F(s) if `logarithm`, which avoids
    underflow. F must be analytic for Re s > `abscissa`.

    With atol = 0, f must not be negative. The line then passes by the saddle point of e^(st) F(s),
    so a tiny value of a rising f keeps its relative accuracy. So does one of a decaying f, if
    `abscissa` is minus its rate of decay. With atol > 0, f may have either sign.

    The series cannot notice an oscillation above the frequencies that it has reached, and goes to
    at least 50/t radians per unit of time. If f has a faster ripple at t, give its `frequency`.

    Raises ConvergenceError if the error may exceed atol + rtol·|f|: at or close to a jump or a
    kink of f, where f(t) is far below its earlier values, and where F underflows.
    """
    times = checks.positive("times", times)
    abscissa = checks.number("abscissa", abscissa, checks.finite)
    frequency = checks.number("frequency", frequency, checks.nonnegative)
    rtol = checks.number("rtol", rtol, checks.nonnegative)
    atol = checks.number("atol", atol, checks.nonnegative)

    def log_transform(s: np.ndarray) -> np.ndarray:
        values = np.asarray(transform(s.astype(complex)), dtype=complex)
        if values.shape != s.shape:
            raise ValueError(f"transform must return shape {s.shape}, but returns {values.shape}")
        return values if logarithm else np.log(values)

    with np.errstate(all="ignore"):
        grain = -np.inf if logarithm else _LOG_GRAIN
        values = [_at(log_transform, t, abscissa, frequency, rtol, atol, grain) for t in times.flat]
    return np.reshape(values, times.shape)[()]


def _at(
    log_f: Callable,
    t: float,
    abscissa: float,
    frequency: float,
    rtol: float,
    atol: float,
    log_grain: float,
) -> float:
    sigma = (abscissa + 1 / t if atol else _saddle(log_f, t, abscissa)) + (_DAMPING - 1) / t
    logs = np.empty(0, complex)
    for pairs in (n for n in _PAIRS if n * np.pi >= 3 * frequency * t):
        nodes = sigma + 0.5j * np.pi / t * np.arange(len(logs), 2 * pairs + 1)
        logs = np.concatenate([logs, log_f(nodes)])
        largest = logs.real.max()
        if not np.isfinite(largest):
            raise ConvergenceError(f"the transform overflows or underflows for the time {t:g}")
        values, scale = np.exp(logs - largest), np.exp(largest + sigma * t - np.log(2 * t))
        terms = (values[1:].reshape(-1, 4) * _POWERS_OF_I).real.reshape(-1, 2).sum(axis=1)
        short, full = (
            values[0].real / 2 + _euler_weights(n) @ terms[:n] for n in (pairs * 2 // 3, pairs)
        )
        rounding = _NOISE * (1 + abs(largest) / 8) * np.linalg.norm(values)
        rounding += np.exp(log_grain - largest) * np.sqrt(len(values))
        truncation = 4 * abs(full - short)
        if scale * (rounding + truncation) <= atol + scale * rtol * abs(full) < np.inf:
            return float(scale * full)
        if truncation < rounding:
            break
    raise ConvergenceError(f"the inversion did not reach its accuracy at the time {t:g}")


def _saddle(log_f: Callable, t: float, abscissa: float) -> float:
    """The real s ≥ abscissa + 1/t at which st + log F(s), a convex function, is about least."""
    grid = 4.0 ** np.arange(16)
    for _ in range(8):
        heights = grid + log_f(abscissa + grid / t).real
        heights[~np.isfinite(heights)] = np.inf
        best = int(heights.argmin())
        low, high = max(best - 1, 0), min(best + 1, len(grid) - 1)
        if max(heights[low], heights[high]) < heights[best] + 3:
            break
        grid = np.geomspace(grid[low], grid[high], 16)
    else:
        best = 0
    return abscissa + grid[best] / t


@cache
def _euler_weights(terms: int) -> Floats:
    """The weight of each term in a binomial average of the last half of the partial sums."""
    half = terms // 2
    return np.concatenate([np.ones(terms - half), special.bdtrc(np.arange(half), half, 0.5)])
