"""The level recursion with the number of servers left open.

The table at level k does not depend on the levels above it. So one climb passes through the loss
system of every number of servers, and can stop at the first that is good enough.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.levels import HUGE, SHIFT, climb, new_table, settle, start


@kernel
def ascend(
    lam: Floats, mu: Floats, q: Floats, floor: int, top: int, target: float, stop: Flag
) -> tuple[int, Floats, int]:
    """Climb from `floor` to `top`, or to the first level whose blocking is at most `target` > 0.

    Returns that level k, its table [T_k | v | w] and an exponent E. The levels below k then hold
    the probability π_k v 2^E, and see arrivals at the rate π_k w 2^E. With a `target`
    of 0 no blocking is read, and the climb goes to the top.
    """
    d = len(lam)
    mass, arrivals = d, d + 1  # the columns of v and w
    table, rows = new_table(d, 2)
    censored, down, law = np.empty((d, d)), np.empty(d), np.empty(d)
    start(table, q)
    unit, exponent = 1.0, 0  # unit is 2^−exponent
    for k in range(floor + 1, top + 1):
        if raised(stop):
            break
        for i in range(d):
            table[i, mass] += unit
            table[i, arrivals] += unit * lam[i]
            down[i] = k * mu[i]
        climb(table, lam, down, q, rows)
        largest = 0.0
        for i in range(d):
            largest = max(largest, table[i, mass])
        while HUGE < largest < math.inf:
            largest /= HUGE
            unit /= HUGE
            exponent += SHIFT
            for i in range(d):
                table[i, mass] /= HUGE
                table[i, arrivals] /= HUGE
        if target > 0:
            start(censored, table)
            settle(censored, law)  # the law of the phase while k servers are all busy
            lost = admitted = 0.0
            for i in range(d):
                lost += law[i] * lam[i] * unit
                admitted += law[i] * table[i, arrivals]
            if lost <= target * (lost + admitted):
                return k, table, exponent
    return top, table, exponent
