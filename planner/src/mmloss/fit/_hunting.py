"""Offer recorded calls to an ordered group of lines."""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel


@kernel
def first_free_lines(times: Floats, holding_times: Floats) -> np.ndarray:
    """The line, from 0, that each call takes if it takes the first one free. O(log n) a call."""
    leaves = 1
    while leaves < len(times):
        leaves *= 2
    # A binary tree whose leaves are the lines. The root is node 1, and node i has the children 2i
    # and 2i + 1. Each node holds the time at which the first of the lines below it comes free.
    free_at = np.full(2 * leaves, -np.inf)
    lines = np.empty(len(times), np.int64)
    for n in range(len(times)):
        node = 1
        while node < leaves:
            left = 2 * node
            node = left + 1 if free_at[left] > times[n] else left
        lines[n] = node - leaves
        free_at[node] = times[n] + holding_times[n]
        while node > 1:
            node //= 2
            free_at[node] = min(free_at[2 * node], free_at[2 * node + 1])
    return lines
