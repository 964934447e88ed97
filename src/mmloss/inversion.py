"""Laplace inversion by the Fourier series with Euler summation, as in Abate and Whitt (1995).

A function f of the time t is recovered from its transform F(s) = ∫ exp(−st) f(t) dt. The
trapezoidal rule on the line Re s = σ, with step π/(2t), gives::

    f(t) ≈ e^(σt)/(2t) · [F(σ)/2 + Σ_k Re(iᵏ F(σ + ikπ/(2t)))],

whose pairs of terms alternate in sign. It has three errors. Truncation is checked by comparing
Euler sums of two lengths. Rounding is a multiple of the terms' size, and is checked against the
result. Aliasing adds e^(−4σt) f(5t), and the choice of σ keeps it below the rounding.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss._core import checks, laplace
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError

__all__ = ["ConvergenceError", "invert"]

_LOG_GRAIN = -744.4  # log of the spacing of the doubles near 0, to which F(s) may be rounded


def invert(
    transform: Callable[[NDArray[np.complex128]], ArrayLike],
    times: ArrayLike,
    *,
    abscissa: float = 0.0,
    frequency: float = 0.0,
    logarithm: bool = False,
    rtol: float = 1e-8,
    atol: float = 0.0,
) -> Floats:
    """The real function f at the given times, from its Laplace transform F.

    Parameters
    ----------
    transform : callable
        Maps a vector of complex s to F(s), of the same shape.
    times : array_like, any shape
        Positive times t.
    abscissa : float
        F must be analytic for Re s above this rate.
    frequency : float
        That of the fastest ripple of f at these times, in radians per unit of time. The series
        goes to at least 50/t, and cannot notice an oscillation above what it has reached.
    logarithm : bool
        Whether `transform` gives log F(s), which avoids underflow.
    rtol : float
        The error allowed, relative to the size of f(t).
    atol : float
        A further, absolute error allowed. At 0, f must not be negative. Above 0, f may have
        either sign.

    Returns
    -------
    ndarray, the shape of `times`
        f(t).

    Raises
    ------
    ConvergenceError
        If the error may exceed `atol + rtol * abs(f)`: at or close to a jump or a kink of f,
        where f(t) is far below its earlier values, and where F underflows.

    Notes
    -----
    With `atol=0` the line passes by the saddle point of e^(st) F(s), so a tiny value of a rising
    f keeps its relative accuracy. So does one of a decaying f, if `abscissa` is minus its rate of
    decay.

    Examples
    --------
    The transform of exp(−t) is 1/(s + 1).

    >>> from mmloss.inversion import invert
    >>> invert(lambda s: 1 / (s + 1), [1, 2]).round(6)
    array([0.367879, 0.135335])
    >>> print(f"{invert(lambda s: 1 / (s + 1), 100, abscissa=-1):.5e}")
    3.72008e-44
    """
    times = checks.positive("times", times)
    abscissa = checks.number("abscissa", abscissa, checks.finite)
    frequency = checks.number("frequency", frequency, checks.nonnegative)
    rtol = checks.number("rtol", rtol, checks.nonnegative)
    atol = checks.number("atol", atol, checks.nonnegative)
    log_grain = -np.inf if logarithm else _LOG_GRAIN

    def log_transform(s: np.ndarray) -> np.ndarray:
        values = np.asarray(transform(s), dtype=complex)
        if values.shape != s.shape:
            raise ValueError(f"transform must return shape {s.shape}, but returns {values.shape}")
        return values if logarithm else np.log(values)

    values = [
        laplace.invert_at(log_transform, t, abscissa, frequency, rtol, atol, log_grain)
        for t in times.flat
    ]
    return np.reshape(values, times.shape)[()]
