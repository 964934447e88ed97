"""How many samples a paper's tables behave like, found from those tables alone.

Exchanging the two phases maps the row [c1, c2, c3, c4] of Mandjes et al. to [c2, c1, −c3, −c4]. Two
such twins estimate the same numbers. If each has n samples, their squared difference, over the sum
of their variances for one sample, has mean 1/n. Our results take no part, so a mistake of ours
cannot widen its own tolerance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtrit

from common import tidy

CONFIDENCE = 0.95
SHIFTS = ("c1", "c2", "c3", "c4")

Keys = frozenset[tuple[str, str]]
Estimates = dict[str, tuple[float, float]]
"""For each share and mean of a row, its value and the variance of one sample."""


@dataclass(frozen=True)
class Size:
    stated: int
    estimate: int
    lower: int
    """The lower confidence limit, which the tolerances use."""
    twins: int


def derive(rows: dict[Keys, Estimates], stated: int) -> Size:
    """The size that the twins show, up to the stated one, which stands if they are too few.

    A row's cells share their samples, so each pair of rows counts as one observation.
    """
    scatter = [_scatter(rows[one], rows[other]) for one, other in _twins(rows)]
    count = len(scatter)
    if count < 2:
        return Size(stated, stated, stated, count)
    mean = fmean(scatter)
    upper = mean + stdtrit(count - 1, CONFIDENCE) * stdev(scatter) / math.sqrt(count)
    estimate, lower = (round(1 / max(inverse, 1 / stated)) for inverse in (mean, upper))
    return Size(stated, estimate, lower, count)


def _twins(rows: dict[Keys, Estimates]) -> Iterator[tuple[Keys, Keys]]:
    for keys in rows:
        row = dict(keys)
        if not row.keys() >= set(SHIFTS):
            continue
        c1, c2, c3, c4 = shifts = tuple(float(row[name]) for name in SHIFTS)
        exchanged = (c2, c1, -c3, -c4)
        twin = frozenset((row | dict(zip(SHIFTS, map(tidy.text, exchanged), strict=True))).items())
        if twin in rows and shifts < exchanged:
            yield keys, twin


def _scatter(one: Estimates, other: Estimates) -> float:
    pairs = [(*one[name], *other[name]) for name in one if name in other]
    return fmean((x - y) ** 2 / (u + v) for x, u, y, v in pairs if u + v > 0)
