"""Reduce relative errors to sums that add up over blocks, and those to the tables' statistics."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mandjes.sampling import Block, Floats

SUMS = ("samples", "above5", "above10", "power1", "power2", "power3", "power4")


def of_block(block: Block, name: str, approximation: Floats, exact: Floats) -> dict[str, Any]:
    """One CSV row for the errors (approximation − exact)/exact. Its sums keep every digit."""
    with np.errstate(all="ignore"):
        error = (approximation - exact) / exact
        square = error * error
        powers = [float(x.sum()) for x in (error, square, square * error, square * square)]
    if not all(map(math.isfinite, powers)):
        raise ValueError(f"the relative errors '{name}' are too large to sum in {block}")
    counts = [len(error), *(int((abs(error) > limit).sum()) for limit in (0.05, 0.10))]
    row = {"N": block.scale, "shifts": block.shifts, "beta": block.hedge, "error": name}
    return row | dict(zip(SUMS, map(repr, counts + powers), strict=True))


def statistics(sums: Mapping[str, Fraction]) -> dict[str, tuple[float, float]]:
    """p_5, p_10, the mean and the standard deviation, each with its standard error.

    That of the standard deviation is by the delta method. It rests on the sample's fourth moment,
    and is mostly too small when the tails are heavy.
    """
    n = sums["samples"]
    p5, p10, m1, m2, m3, m4 = (sums[name] / n for name in SUMS[1:])
    second = max(m2 - m1 * m1, Fraction(0))
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    excess = max(float(fourth - second**2), 0.0)
    sd = math.sqrt(second * n / (n - 1))
    return {
        "p5": (float(p5), math.sqrt(p5 * (1 - p5) / n)),
        "p10": (float(p10), math.sqrt(p10 * (1 - p10) / n)),
        "mean": (float(m1), sd / math.sqrt(n)),
        "sd": (sd, math.sqrt(excess / (4 * n * second)) if second else 0.0),
    }
