"""What the laws of a time share: the checks of their arguments, and two careful formulas."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss._core import checks

_SMALLEST, _LARGEST = 1e-30, 1e30
_MAX_MOMENT = 10_000


def checked_parameter(name: str, value: float) -> float:
    number = checks.number(name, value, checks.positive)
    rule = f"be from {_SMALLEST} to {_LARGEST}"
    checks.refuse(not _SMALLEST <= number <= _LARGEST, name, number, rule)
    return number


def checked_order(k: int) -> int:
    return checks.count("k", k, _MAX_MOMENT)


def checked_argument(s: ArrayLike) -> NDArray[Any]:
    if np.iscomplexobj(s):
        z = np.asarray(s, dtype=complex)
        checks.finite("s", abs(z))
        return z
    return checks.finite("s", s)


def moment_from(ratios: list[float]) -> float:
    """A moment, from the ratio of each moment to the one before."""
    moment = math.prod(ratios, start=1.0)
    if not 0 < moment < math.inf:
        raise ValueError(f"k is too large: moment {len(ratios)} is beyond the range of a double")
    return moment


def log1p(x: NDArray[Any]) -> NDArray[Any]:
    """ln(1 + x). NumPy's complex log1p forms 1 + x, and so loses the real part of a small x."""
    if not np.iscomplexobj(x):
        return np.log1p(x)
    return log_modulus_of_one_plus(x) + 1j * np.angle(1 + x)


def log_modulus_of_one_plus(x: NDArray[Any]) -> NDArray[Any]:
    is_small = abs(x) < 0.5
    small = np.where(is_small, x, 0)
    square_less_one = small.real * (2 + small.real) + small.imag**2
    return np.where(is_small, np.log1p(square_less_one) / 2, np.log(abs(1 + x)))
