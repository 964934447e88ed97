"""Equality for dataclasses that hold arrays, on which the generated `==` would raise."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

_Class = TypeVar("_Class", bound=type)


def compared_by_value(record: _Class) -> _Class:
    """Put above `@dataclass`. Two records are equal if their fields are, arrays entry by entry."""
    record.__eq__ = _equal  # type: ignore[method-assign, assignment]
    record.__hash__ = _hash  # type: ignore[method-assign, assignment]
    return record


def _values(record: Any) -> list[Any]:
    return [getattr(record, field.name) for field in fields(record) if field.compare]


def _equal(record: Any, other: Any) -> Any:
    if type(other) is not type(record):
        return NotImplemented
    return all(map(_same, _values(record), _values(other)))


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        # NaN marks a missing entry, such as a holding time that a log does not give.
        both_floats = first.dtype.kind == "f" and second.dtype.kind == "f"
        return np.array_equal(first, second, equal_nan=both_floats)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return False
    return bool(first == second)


def _hash(record: Any) -> int:
    """An array counts by its shape alone, since its entries may be writable."""
    return hash(tuple(x.shape if isinstance(x, np.ndarray) else x for x in _values(record)))
