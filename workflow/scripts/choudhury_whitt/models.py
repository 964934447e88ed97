"""The queues of the examples, and the partial sums that the tables compare."""

import math

import numpy as np

from mmloss import bmap


def unit_gamma(shape: float) -> bmap.Gamma | bmap.Deterministic:
    return bmap.Deterministic(1) if math.isinf(shape) else bmap.Gamma(1, shape)


def two_phases(ratio: float, arrivals_per_visit: float) -> bmap.Bmap:
    """Example 6.1 at rate 1: each phase brings half of the arrivals."""
    rates = np.array([1 + ratio, 1 + 1 / ratio]) / 2
    return bmap.Bmap.mmpp(rates, rates[:, None] / arrivals_per_visit * [[-1, 1], [1, -1]])


def partial_sums(series: bmap.Expansion, load: float) -> dict[str, float]:
    """η_k, the sum of the first k terms, for each k."""
    sums = np.cumsum(series.eta * (1 - load) ** np.arange(len(series.eta)))
    return {f"eta_{k}": sums[k] for k in range(1, len(sums))}
