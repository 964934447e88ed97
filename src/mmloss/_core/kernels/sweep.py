"""One pass of the loss system's recursion, from a floor L up to C, in O(d²) memory.

A pass solves the system whose level cannot fall below L, and leaves these sums, in units in
which P(M = C) is 2^−EXPONENT, or 1 for the last two.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.levels import HUGE, REGISTER, SHIFT, climb, new_table, settle, start

MASS = 0  # the total probability
FIRST = 1  # E(M − centre)
SECOND = 2  # E(M − centre)²
SERVED = 3  # the rate of departures; NaN from the two-phase pass, which does not carry it
LEAK = 4  # at least the rate of the departures that the floor suppresses
LOST = 5  # the rate of arrivals that find the system full
EXPONENT = 6
SUMS = 7

LANES = 32  # the two-phase systems that share a pass
_TINY = 1e-290  # added to the leak at each level, so that underflow cannot hide it

# The levels between rescalings of the two-phase pass. The sums must not overflow meanwhile, and
# grow by up to C/load at each level, so a pass over all of very many levels takes short strides.
_STRIDE, _SHORT_STRIDE = 64, 16
_VERY_MANY_LEVELS = 10**6


@kernel
def any_phases(
    lam: Floats,
    mu: Floats,
    q: Floats,
    floor: int,
    servers: int,
    centre: float,
    sums: Floats,
    stop: Flag,
) -> None:
    """The pass for one system, in O(d³) a level."""
    d = len(lam)
    table, rows = new_table(d, LOST)  # a column for each sum before LOST
    down = np.empty(d)
    start(table, q)
    unit, exponent = 1.0, 0
    for k in range(floor, servers + 1):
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
            table[i, d + LEAK] += _TINY if k > floor else down[i]
            largest = max(largest, table[i, d + MASS])
        while HUGE < largest < math.inf:
            largest /= HUGE
            unit /= HUGE
            exponent += SHIFT
            for i in range(d):
                for j in range(d, d + LEAK):
                    table[i, j] /= HUGE
    law = down  # its memory is free
    settle(table, law)
    for j in range(EXPONENT):
        sums[j] = 0.0
        for i in range(d):
            sums[j] += law[i] * (lam[i] if j == LOST else table[i, d + j])
    sums[EXPONENT] = exponent


# Where each quantity of the two-phase pass starts in one flat array. With constant offsets the
# compiler can see that the lanes do not overlap, and vectorises across them.
(
    _LAM1, _LAM2, _MU1, _MU2, _Q12, _Q21, _CENTRE, _EXPONENT, _T12, _T21, _GAIN, _LEAK1,
    _LEAK2, _UNIT, _MASS1, _MASS2, _FIRST1, _FIRST2, _SECOND1, _SECOND2, LANE_WORDS,
) = range(0, 21 * LANES, LANES)  # fmt: skip


@kernel
def two_phases(
    lam: Floats,
    mu: Floats,
    q: Floats,
    floor: int,
    servers: int,
    centres: Floats,
    systems: np.ndarray,
    sums: Floats,
    stop: Flag,
) -> None:
    """The pass for up to LANES `systems` of a two-phase batch, with the inverse written out."""
    lanes = len(systems)
    if lanes > 2:  # fill whole registers
        lanes = min((lanes + REGISTER - 1) // REGISTER * REGISTER, LANES)
    s = np.empty(LANE_WORDS)
    for j in range(lanes):
        n = systems[min(j, len(systems) - 1)]  # spare lanes of a register repeat the last system
        offset = floor - centres[n]
        s[_LAM1 + j], s[_LAM2 + j] = lam[n, 0], lam[n, 1]
        s[_MU1 + j], s[_MU2 + j] = mu[n, 0], mu[n, 1]
        s[_Q12 + j] = s[_T12 + j] = q[n, 0, 1]
        s[_Q21 + j] = s[_T21 + j] = q[n, 1, 0]
        s[_LEAK1 + j], s[_LEAK2 + j] = floor * mu[n, 0], floor * mu[n, 1]
        s[_CENTRE + j], s[_EXPONENT + j] = centres[n], 0.0
        s[_UNIT + j] = s[_MASS1 + j] = s[_MASS2 + j] = 1.0
        s[_FIRST1 + j] = s[_FIRST2 + j] = offset
        s[_SECOND1 + j] = s[_SECOND2 + j] = offset * offset
    stride = _SHORT_STRIDE if floor == 0 and servers > _VERY_MANY_LEVELS else _STRIDE
    for low in range(floor, servers, stride):
        if raised(stop):
            return
        _climb_lanes(s, lanes, low, min(low + stride, servers))
        for j in range(lanes):
            while HUGE < s[_MASS1 + j] + s[_MASS2 + j] < math.inf:
                s[_EXPONENT + j] += SHIFT
                for word in range(_UNIT + j, LANE_WORDS, LANES):
                    s[word] /= HUGE
    for j in range(lanes):
        share = 1 / (s[_T12 + j] + s[_T21 + j])
        p1, p2 = s[_T21 + j] * share, s[_T12 + j] * share
        sums[j, MASS] = p1 * s[_MASS1 + j] + p2 * s[_MASS2 + j]
        sums[j, FIRST] = p1 * s[_FIRST1 + j] + p2 * s[_FIRST2 + j]
        sums[j, SECOND] = p1 * s[_SECOND1 + j] + p2 * s[_SECOND2 + j]
        sums[j, SERVED] = math.nan
        sums[j, LEAK] = p1 * s[_LEAK1 + j] + p2 * s[_LEAK2 + j]
        sums[j, LOST] = p1 * s[_LAM1 + j] + p2 * s[_LAM2 + j]
        sums[j, EXPONENT] = s[_EXPONENT + j]


@kernel
def _climb_lanes(s: Floats, lanes: int, low: int, high: int) -> None:
    """Take each lane from level `low` to `high`. The gain is k/det(Λ − T), and r is R_k."""
    for level in range(low + 1, high + 1):
        k = float(level)
        for j in range(lanes):  # in a loop of their own, the slow divisions overlap
            lam1, lam2 = s[_LAM1 + j], s[_LAM2 + j]
            s[_GAIN + j] = k / (lam1 * (lam2 + s[_T21 + j]) + lam2 * s[_T12 + j])
        for j in range(lanes):
            lam1, lam2, t12, t21 = s[_LAM1 + j], s[_LAM2 + j], s[_T12 + j], s[_T21 + j]
            g1, g2 = s[_MU1 + j] * s[_GAIN + j], s[_MU2 + j] * s[_GAIN + j]
            r11, r12, r21, r22 = g1 * (lam2 + t21), g1 * t12, g2 * t21, g2 * (lam1 + t12)
            s[_T12 + j] = s[_Q12 + j] + r12 * lam2
            s[_T21 + j] = s[_Q21 + j] + r21 * lam1
            unit, offset = s[_UNIT + j], k - s[_CENTRE + j]
            for first, second, f in (
                (_MASS1, _MASS2, unit),
                (_FIRST1, _FIRST2, unit * offset),
                (_SECOND1, _SECOND2, unit * offset * offset),
                (_LEAK1, _LEAK2, _TINY),
            ):
                v1, v2 = s[first + j], s[second + j]
                s[first + j] = f + r11 * v1 + r12 * v2
                s[second + j] = f + r21 * v1 + r22 * v2
