"""Offer recorded calls to an ordered group of lines."""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel


@kernel
def first_free_lines(times: Floats, holding_times: Floats) -> np.ndarray:
    """The line, from 0, that each call takes if it takes the first one free. O(log n) a call."""
    size = 1
    while size < len(times):
        size *= 2
    # A binary tree over the lines, in which a node holds the time at which its first comes free.
    free = np.full(2 * size, -np.inf)
    lines = np.empty(len(times), np.int64)
    for n in range(len(times)):
        node = 1
        while node < size:
            node = 2 * node + (free[2 * node] > times[n])
        lines[n], free[node] = node - size, times[n] + holding_times[n]
        while node > 1:
            node //= 2
            free[node] = min(free[2 * node], free[2 * node + 1])
    return lines
