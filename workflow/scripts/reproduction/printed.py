"""Read a number as a paper prints it."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

# An exact number is held to the ten digits that our CSV files keep.
_EXACT = 1e-9


@dataclass(frozen=True)
class Printed:
    value: float
    unit: float
    """One unit of the last digit."""


def is_exact(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(/[1-9]\d*)?", text))


def parse(text: str) -> Printed:
    """Read 0.031, .0056901, 2.5e-3, 7.75% or 1.95 (-02). Integers and fractions are exact."""
    if is_exact(text):
        value = float(Fraction(text))
        return Printed(value, _EXACT * (abs(value) or 1))
    match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+))(?:(%)| ?\(([-+]?\d+)\)|[eE]([-+]?\d+))?", text)
    if not match:
        raise ValueError(
            f"{text!r} is not a printed number such as 0.031, 7.75%, 1.95 (-02) or 5/8"
        )
    digits, percent, bracketed, exponent = match.groups()
    number = Decimal(digits).scaleb(-2 if percent else int(bracketed or exponent or 0))
    return Printed(float(number), float(f"1e{number.as_tuple().exponent}"))
