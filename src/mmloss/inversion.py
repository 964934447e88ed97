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

_ADVICE = (
    "Give `atol` if f changes sign or is near 0, and `frequency` if it oscillates: that of the "
    "fastest ripple that has not died out"
)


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
        goes beyond it, and beyond any ripple that shows in F: see the notes.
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
        where f(t) is far below its earlier values, and where F underflows. Also if a ripple is
        too fast, with a frequency above about 1e5/t, or makes f negative while `atol` is 0.

    Notes
    -----
    With `atol=0` the line passes by the saddle point of e^(st) F(s), so a tiny value of a rising
    f keeps its relative accuracy. So does one of a decaying f, if `abscissa` is minus its rate of
    decay.

    A ripple of f is a peak of the modulus of F along the line. The series itself meets those at
    frequencies up to about 100/t. To find faster ones, that is sampled up to 1e9/t in steps of 2%,
    which takes 801 values for each time. A rise that is too far out for the series is refused, even
    if its ripple has died out. But a positive `frequency` is then believed.

    These ripples can go unnoticed, and are then missing from the result, unless `frequency` covers
    them:

    - One whose amplitude at time 0 is below about 1e-4 of the rest of f.
    - One that is smaller than the rest of f, if f has jumps or kinks after time 0, or if its
      frequency is above 1e5/t.
    - One whose frequency is above 1e9/t.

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
    log_grain = -np.inf if logarithm else laplace.LOG_GRAIN

    def log_transform(s: np.ndarray) -> np.ndarray:
        values = np.asarray(transform(s), dtype=complex)
        if values.shape != s.shape:
            raise ValueError(f"transform must return shape {s.shape}, but returns {values.shape}")
        return values if logarithm else np.log(values)

    def value_at(t: float) -> float:
        sigma = laplace.line(log_transform, t, abscissa, signed=atol > 0)
        seen = laplace.ripple(log_transform, t, sigma)
        if seen * t > laplace.MOST_RADIANS:
            if not frequency:
                raise ConvergenceError(
                    f"the transform still rises at {seen:.3g} radians per unit of time, which is "
                    f"too fast for the series at the time {t:g}"
                )
            seen = 0.0
        value = laplace.series(log_transform, t, sigma, max(frequency, seen), rtol, atol, log_grain)
        if seen and value < 0 and not atol:
            raise ConvergenceError(f"f oscillates, and is negative at the time {t:g}")
        return value

    try:
        values = [value_at(t) for t in times.flat]
    except ConvergenceError as error:
        raise ConvergenceError(f"{error}. {_ADVICE}") from None
    return np.reshape(values, times.shape)[()]
