"""Forward and backward passes over what was seen of a Markov-modulated Poisson process.

The observations of all sequences lie in one array; sequence m is edges[m]:edges[m + 1].

A likelihood is a product of matrices between a row and a column. The forward pass keeps the row
that stands before each factor, and the backward pass carries the column that stands after it. The
two together give the derivative by that factor. The row is rescaled when it nears underflow, and
the column by the same `scales`, so that their product stays 1.

The number of phases is the length of `first`. If that is a tuple the compiler knows the length, and
unrolls the loops. The caller makes all the arrays, since making them here is slow to compile.
"""

import math
from typing import Any

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel

_SMALL, _LARGE = 1e-20, 1e20  # a row is rescaled when its mass leaves this range


@kernel
def of_gaps(
    gaps: Floats,
    edges: np.ndarray,
    decays: np.ndarray,
    arrival: np.ndarray,
    first: Any,
    last: np.ndarray,
    rows: np.ndarray,
    scales: Floats,
    vectors: np.ndarray,
    sums: np.ndarray,
) -> float:
    """log Π first · E₁ A E₂ A ⋯ E_n · last, with E_k = diag(decays[:, k]), real or complex.

    `rows` (gaps, d), `scales` (gaps,) and `vectors` (2, d) are room to work in. With r the row
    before E_k and c the column after it, the four matrices of `sums` (4, d, d) get:

        0   the sum over k of r_i c_j (E_i − E_j);
        1   the sum over k of r_i c_j E_j gaps[k];
        2   the derivative by A;
        3   the derivative by `first`, in row 0.
    """
    d = len(first)
    log_likelihood = 0.0
    for m in range(len(edges) - 1):
        low, high = max(edges[m], 0), edges[m + 1]  # an index known not to be negative is quicker
        for i in range(d):
            vectors[0, i] = first[i]
        for k in range(low, high):  # forwards
            mass = 0.0
            for i in range(d):
                rows[k, i] = vectors[0, i]
                vectors[1, i] = vectors[0, i] * decays[i, k]
                mass += (vectors[1, i] * last[i]).real
            scale = 1.0
            if k == high - 1 or not _SMALL < mass < _LARGE:
                log_likelihood += math.log(mass)
                scale = 1 / mass
            scales[k] = scale
            for j in range(d):
                entry = 0.0
                for i in range(d):
                    entry += vectors[1, i] * arrival[i, j]
                vectors[0, j] = entry * scale
        for i in range(d):
            vectors[0, i] = last[i]
        for k in range(high - 1, low - 1, -1):  # backwards
            gap, scale = gaps[k], scales[k]
            for j in range(d):
                column, decay = vectors[0, j] * scale, decays[j, k]
                vectors[1, j] = decay * column
                for i in range(d):
                    row = rows[k, i]
                    sums[0, i, j] += row * column * (decays[i, k] - decay)
                    sums[1, i, j] += row * (decay * column * gap)
            if k == low:
                break
            for i in range(d):  # over the arrival between gaps k − 1 and k
                before = rows[k - 1, i] * decays[i, k - 1] * scales[k - 1]
                entry = 0.0
                for j in range(d):
                    after = vectors[1, j]
                    entry += arrival[i, j] * after
                    sums[2, i, j] += before * after
                vectors[0, i] = entry
        for j in range(d):
            sums[3, 0, j] += vectors[1, j]
    return log_likelihood


@kernel
def of_counts(
    counts: np.ndarray,
    edges: np.ndarray,
    steps: Floats,
    first: Floats,
    rows: Floats,
    scales: Floats,
    vectors: Floats,
    by_steps: Floats,
    by_first: Floats,
) -> float:
    """log Π first · P(n₁) P(n₂) ⋯ e, with P(n) = steps[n].

    `rows`, `scales` and `vectors` are as in `of_gaps`. The derivatives are added to the last two.
    """
    d = len(first)
    log_likelihood = 0.0
    for m in range(len(edges) - 1):
        low, high = edges[m], edges[m + 1]
        for i in range(d):
            vectors[0, i] = first[i]
        for k in range(low, high):  # forwards
            count, mass = counts[k], 0.0
            for i in range(d):
                rows[k, i] = vectors[0, i]
            for j in range(d):
                entry = 0.0
                for i in range(d):
                    entry += rows[k, i] * steps[count, i, j]
                vectors[0, j] = entry
                mass += entry
            scales[k] = 1.0
            if k == high - 1 or mass < _SMALL:
                log_likelihood += math.log(mass)
                scales[k] = 1 / mass
                for j in range(d):
                    vectors[0, j] /= mass
        for i in range(d):
            vectors[0, i] = 1.0
        for k in range(high - 1, low - 1, -1):  # backwards
            count = counts[k]
            for j in range(d):
                vectors[1, j] = vectors[0, j] * scales[k]
            for i in range(d):
                row, entry = rows[k, i], 0.0
                for j in range(d):
                    column = vectors[1, j]
                    entry += steps[count, i, j] * column
                    by_steps[count, i, j] += row * column
                vectors[0, i] = entry
        for i in range(d):
            by_first[i] += vectors[0, i]
    return log_likelihood
