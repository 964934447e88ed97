"""One pass of the loss system's recursion, from a floor L up to C, in O(d²) memory.

A pass solves the system whose level cannot fall below L, and leaves these sums, in units in
which P(M = C) is 2^−EXPONENT, or 1 for the last two.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.levels import HUGE, SHIFT, climb, new_table, settle, start

MASS = 0  # the total probability
FIRST = 1  # E(M − centre)
SECOND = 2  # E(M − centre)²
SERVED = 3  # the rate of departures; NaN from the pass of `lanes.py`, which does not carry it
LEAK = 4  # at least the rate of the departures that the floor suppresses
LOST = 5  # the rate of arrivals that find the system full
EXPONENT = 6
SUMS = 7

TINY = 1e-290  # added to the leak at each level, so that underflow cannot hide it


@kernel
def any_phases(
    lam: Floats,
    mu: Floats,
    q: Floats,
    floor: int,
    tops: np.ndarray,
    centre: float,
    sums: Floats,
    stop: Flag,
) -> None:
    """The pass for one system, in O(d³) a level. Row n of `sums` is for C = tops[n], ascending."""
    d = len(lam)
    table, rows = new_table(d, LOST)  # a column for each sum before LOST
    censored, down, law = np.empty((d, d)), np.empty(d), np.empty(d)
    start(table, q)
    unit, exponent = 1.0, 0
    read = 0  # the rows of `sums` that are done
    for k in range(floor, tops[-1] + 1):
        if raised(stop):
            return
        for i in range(d):
            down[i] = k * mu[i]
        if k > floor:
            climb(table, lam, down, q, rows)
        largest = 0.0
        for i in range(d):
            table[i, d + MASS] += unit
            table[i, d + FIRST] += unit * (k - centre)
            table[i, d + SECOND] += unit * (k - centre) ** 2
            table[i, d + SERVED] += unit * down[i]
            table[i, d + LEAK] += TINY if k > floor else down[i]
            largest = max(largest, table[i, d + MASS])
        while HUGE < largest < math.inf:
            largest /= HUGE
            unit /= HUGE
            exponent += SHIFT
            for i in range(d):
                for j in range(d, d + LEAK):
                    table[i, j] /= HUGE
        if k == tops[read]:
            start(censored, table)
            settle(censored, law)
            for j in range(EXPONENT):
                sums[read, j] = 0.0
                for i in range(d):
                    sums[read, j] += law[i] * (lam[i] if j == LOST else table[i, d + j])
            sums[read, EXPONENT] = exponent
            read += 1
