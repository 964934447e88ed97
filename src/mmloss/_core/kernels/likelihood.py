"""Forward and backward passes over what was seen of a Markov-modulated Poisson process.

The observations of all sequences lie in one array; sequence m is edges[m]:edges[m + 1].

A likelihood is a product of matrices between a row and a column. The forward pass keeps the row
that stands before each factor, and the backward pass carries the column that stands after it. The
two together give the derivative by that factor. Both are rescaled at each step, against underflow.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel

_CLOSE = 1e-5  # exponents nearer than this would cancel in a divided difference


@kernel
def of_gaps(
    gaps: Floats,
    edges: np.ndarray,
    modes: np.ndarray,
    arrival: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """log Π first · E(x₁) A E(x₂) A ⋯ E(x_n) · last, with E(x) = diag(exp(modes · x)).

    All is in the eigenvectors of Q − Λ, and complex. Also returns the derivatives by the matrix in
    the exponent, by A and by `first`. No mode may have a positive real part.
    """
    d = len(modes)
    rows = np.empty((len(gaps), d), np.complex128)
    decays = np.empty((len(gaps), d), np.complex128)
    by_modes, by_arrival = np.zeros((d, d), np.complex128), np.zeros((d, d), np.complex128)
    by_first, column = np.zeros(d, np.complex128), np.empty(d, np.complex128)
    moved, inverse_spacings = np.empty(d, np.complex128), np.zeros((d, d), np.complex128)
    for i in range(d):
        for j in range(d):
            if modes[i] != modes[j]:
                inverse_spacings[i, j] = 1 / (modes[i] - modes[j])
    log_likelihood = 0.0
    for m in range(len(edges) - 1):
        low, high = edges[m], edges[m + 1]
        for i in range(d):
            rows[low, i], column[i] = first[i], last[i]
        for k in range(low, high):  # forwards
            mass = 0.0
            for i in range(d):
                power = modes[i] * gaps[k]
                # The real exponential is the quicker one.
                decays[k, i] = np.exp(power) if power.imag != 0 else math.exp(power.real)
                moved[i] = rows[k, i] * decays[k, i]
                mass += (moved[i] * last[i]).real
            log_likelihood += math.log(mass)
            if k + 1 < high:
                for j in range(d):
                    entry = 0j
                    for i in range(d):
                        entry += moved[i] * arrival[i, j]
                    rows[k + 1, j] = entry * (1 / mass)
        for k in range(high - 1, low - 1, -1):  # backwards
            mass = 0.0
            for i in range(d):
                mass += (rows[k, i] * decays[k, i] * column[i]).real
            for j in range(d):
                column[j] *= 1 / mass
                moved[j] = decays[k, j] * column[j]
            # The derivative of a matrix exponential is made of divided differences of the decays.
            for i in range(d):
                for j in range(d):
                    slope = (decays[k, i] - decays[k, j]) * inverse_spacings[i, j]
                    apart = (modes[i] - modes[j]) * gaps[k]
                    if abs(apart.real) + abs(apart.imag) < _CLOSE:
                        slope = (decays[k, i] + decays[k, j]) * (gaps[k] / 2)
                    by_modes[i, j] += rows[k, i] * slope * column[j]
            if k == low:
                for j in range(d):
                    by_first[j] += moved[j]
                continue
            # Step back over the arrival between gaps k − 1 and k.
            mass = 0.0
            for i in range(d):
                column[i] = 0
                for j in range(d):
                    column[i] += arrival[i, j] * moved[j]
                mass += (rows[k - 1, i] * decays[k - 1, i] * column[i]).real
            for i in range(d):
                before = rows[k - 1, i] * decays[k - 1, i] * (1 / mass)
                for j in range(d):
                    by_arrival[i, j] += before * moved[j]
    return log_likelihood, by_modes, by_arrival, by_first


@kernel
def of_counts(
    counts: np.ndarray, edges: np.ndarray, steps: Floats, first: Floats
) -> tuple[float, Floats, Floats]:
    """log Π first · P(n₁) P(n₂) ⋯ e, with P(n) = steps[:, :, n], and its derivatives by both."""
    d = len(first)
    rows, masses = np.zeros((len(counts) + 1, d)), np.zeros(len(counts))
    by_steps, by_first = np.zeros(steps.shape), np.zeros(d)
    column, moved = np.empty(d), np.empty(d)
    log_likelihood = 0.0
    for m in range(len(edges) - 1):
        for i in range(d):
            rows[edges[m], i], column[i] = first[i], 1.0
        for k in range(edges[m], edges[m + 1]):  # forwards
            for j in range(d):
                for i in range(d):
                    rows[k + 1, j] += rows[k, i] * steps[i, j, counts[k]]
                masses[k] += rows[k + 1, j]
            for j in range(d):
                rows[k + 1, j] /= masses[k]
            log_likelihood += math.log(masses[k])
        for k in range(edges[m + 1] - 1, edges[m] - 1, -1):  # backwards
            for j in range(d):
                moved[j] = column[j] / masses[k]
                column[j] = 0.0
            for i in range(d):
                for j in range(d):
                    by_steps[i, j, counts[k]] += rows[k, i] * moved[j]
                    column[i] += steps[i, j, counts[k]] * moved[j]
        for i in range(d):
            by_first[i] += column[i]
    return log_likelihood, by_steps, by_first
