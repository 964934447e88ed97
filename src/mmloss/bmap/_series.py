"""Truncated power series, as arrays of Decimal that start with the constant term."""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, getcontext, localcontext
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mmloss._core import work
from mmloss._core.checks import Floats

Decimals: TypeAlias = NDArray[np.object_]

_DIGITS = (50, 100, 200, 400, 800, 1600)
_ROUNDING = 1e-15


def decimals(values: Floats) -> Decimals:
    """The same numbers, to the working precision."""
    rounded = getcontext().create_decimal_from_float
    return np.array([rounded(x) for x in values.flat]).reshape(values.shape)


def settled(compute: Callable[[], Decimals], order: int, products: float) -> Floats:
    """Run `compute` with more and more digits, until twice as many round to the same doubles.

    It makes `products` multiplications. A series tends to lose about a digit for each `order`.
    """
    likely = 2 * max(order, _DIGITS[0])
    previous = None
    for digits in _DIGITS:
        runs = [n for n in _DIGITS if n < 2 * max(digits, likely)]  # those made, and those foreseen
        seconds = products * sum(_seconds(n) for n in runs)
        work.affordable(seconds, f"order {order} with these arrivals")
        with localcontext(Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            values = compute().astype(float) + 0.0  # which turns −0 into 0
        if previous is not None and np.allclose(values, previous, rtol=_ROUNDING, atol=0):
            if not np.isfinite(values).all():
                raise ValueError("order is too high: a term is beyond the range of a double")
            return values
        previous = values
    raise ValueError(f"order is too high: the terms cancel even with {_DIGITS[-1]} digits")


def _seconds(digits: int) -> float:
    """The time of one multiplication and one addition."""
    return 3e-7 + 2e-11 * digits**2


def divide(numerator: Decimals, denominator: Decimals) -> Decimals:
    """The quotient of two series, by long division."""
    quotient = numerator.copy()
    for n in range(len(quotient)):
        quotient[n] = (numerator[n] - quotient[:n] @ denominator[n:0:-1]) / denominator[0]
    return quotient


def at_inverse(outer: Decimals, inner: Decimals) -> Decimals:
    """The series in x of each row of `outer` at w, where x = inner(w) and inner(0) = 0.

    By the Lagrange-Bürmann formula, term n of F(w) is term n − 1 of F′(w) (w/x)^n, over n.
    """
    order = len(inner) - 1
    slopes = outer[:, 1:] * np.arange(1, order + 1, dtype=object)
    power = np.full(order, Decimal(0))  # (w/x)^n
    power[0] = Decimal(1)
    result = outer.copy()
    for n in range(1, order + 1):
        power = divide(power, inner[1:])
        result[:, n] = slopes[:, :n] @ power[:n][::-1] / n
    return result
