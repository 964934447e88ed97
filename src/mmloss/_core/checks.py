"""Checks on arguments. Each returns the value in its working type or raises ValueError."""

import math
from collections.abc import Callable
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]

_LARGEST_SEED = 2**128
_MOST_DENSE_ENTRIES = 2**25  # that sparse matrices may be expanded to: 270 MB


def refuse(bad: ArrayLike, name: str, values: ArrayLike, rule: str) -> None:
    """Raise for the first entry of `values` at which `bad` holds, and say where it is."""
    if np.count_nonzero(bad):  # quicker than any()
        index = tuple(int(i) for i in np.argwhere(bad)[0])
        place = f"[{', '.join(map(str, index))}]" if index else ""
        value = np.broadcast_to(values, np.shape(bad))[index]
        raise ValueError(f"{name}{place} must {rule}, but is {value:.15g}")


def real(name: str, values: ArrayLike) -> Floats:
    """A new array of doubles, from anything that holds only real numbers."""
    if isinstance(values, str):
        raise ValueError(f"{name} must hold real numbers, but is the text {values!r:.60}")
    try:
        given = np.asarray(values)
        # Plain arrays are spared the question, which would import numpy.ma.
        masked = type(values) is not np.ndarray and np.ma.is_masked(values)
        if masked or not _holds_numbers(given):
            raise TypeError
        return np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        if _is_sparse(values):
            raise ValueError(f"{name} must be dense, but is sparse: use its toarray()") from None
        raise ValueError(
            f"{name} must hold real numbers only, in rows of equal length, but is {values!r:.60}"
        ) from None


def _holds_numbers(array: np.ndarray) -> bool:
    if array.dtype == object:  # fractions, decimals or very large integers, for example
        return all(isinstance(entry, Number) for entry in array.flat)
    return array.dtype.kind in "iuf"  # signed, unsigned or floating: neither boolean nor complex


def _is_sparse(values: object) -> bool:
    return hasattr(values, "toarray")  # which spares the import of scipy.sparse


def matrices(name: str, values: Any, most_phases: int) -> Floats:
    """Finite numbers, from a matrix or a list of them. Sparse ones are sized before expansion."""
    listed = isinstance(values, list | tuple)
    parts = values if listed else [values]
    shapes = [part.shape for part in parts if _is_sparse(part)]
    if not shapes:
        return finite(name, values)
    count(f"the number of phases of {name}", max(shape[-1] for shape in shapes), most_phases)
    count(f"the number of entries of {name}", sum(map(math.prod, shapes)), _MOST_DENSE_ENTRIES)
    dense = [part.toarray() if _is_sparse(part) else part for part in parts]
    return finite(name, dense if listed else dense[0])


def finite(name: str, values: ArrayLike) -> Floats:
    array = real(name, values)
    refuse(~np.isfinite(array), name, array, "be finite")
    return array


def nonnegative(name: str, values: ArrayLike) -> Floats:
    array = finite(name, values)
    refuse(array < 0, name, array, "not be negative")
    return array


def positive(name: str, values: ArrayLike) -> Floats:
    array = finite(name, values)
    refuse(array <= 0, name, array, "be positive")
    return array


def probability(name: str, values: ArrayLike) -> Floats:
    """Probabilities strictly between 0 and 1, as targets are."""
    array = finite(name, values)
    refuse((array <= 0) | (array >= 1), name, array, "lie strictly between 0 and 1")
    return array


def scalar(name: str, array: Floats) -> float:
    if array.ndim > 0:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def number(name: str, value: ArrayLike, check: Callable[[str, ArrayLike], Floats]) -> float:
    """One number that passes `check`."""
    return scalar(name, check(name, value))


def count(name: str, value: ArrayLike, most: int, least: int = 0) -> int:
    """One whole number from `least` to `most`; 5.0 counts as 5."""
    if type(value) is int and least <= value <= most:
        return value  # the usual case, without the cost of an array
    given = number(name, value, finite)
    refuse(given != int(given), name, given, "be a whole number")
    refuse(given < least, name, given, f"be at least {least}" if least else "not be negative")
    refuse(given > most, name, given, f"be at most {most}")
    return int(given)


def seed(value: int) -> int:
    return count("seed", value, _LARGEST_SEED)


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    """The shape to which the arrays broadcast. The keywords name them in the error."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the shapes must broadcast together, but are {shapes}") from None
