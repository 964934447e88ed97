"""Products of polynomials in z whose coefficients are matrices, as arrays (d, d, terms)."""

import math
from itertools import pairwise

import numpy as np
from scipy import special

from mmloss._core.checks import Floats

_NEGLIGIBLE = 1e-300
_LIFT = 2.0**500  # keeps products of probabilities clear of subnormal numbers, which are slow
_WIDTH = 32  # coefficients in a block of a convolution


class Exponential:
    """exp(A + z diag(b)), for A and b that are not negative, by `terms` terms of its series."""

    def __init__(self, a: Floats, b: Floats, terms: int) -> None:
        d = len(a)
        self._a, self._b = a, b[:, None]
        # Stage k is (A + z diag(b))ᵏ, with its coefficients side by side. So z shifts by d columns.
        self._stages = np.zeros((terms, d, terms * d))
        self._stages[0, :, :d] = np.eye(d)
        for stage, following in pairwise(self._stages):
            np.matmul(a, stage, out=following)
            following[:, d:] += self._b * stage[:, :-d]
        self._weights = 1 / special.factorial(np.arange(terms))
        total = np.tensordot(self._weights, self._stages, 1)
        self.value: Floats = total.reshape(d, terms, d).swapaxes(1, 2)

    def by_terms(self, by: Floats) -> tuple[Floats, Floats]:
        """The derivatives by A and by b, from those by the first coefficients of the value."""
        terms, d, _ = self._stages.shape
        by_total = np.zeros((d, terms * d))
        by_total[:, : by.shape[2] * d] = by.swapaxes(1, 2).reshape(d, -1)
        by_stages = self._weights[:, None, None] * by_total
        for by_following, by_stage in pairwise(by_stages[:0:-1]):
            by_stage += self._a.T @ by_following
            by_stage[:, :-d] += self._b * by_following[:, d:]
        by_products, factors = by_stages[1:], self._stages[:-1]
        by_a = (by_products @ factors.swapaxes(1, 2)).sum(axis=0)
        by_b = np.einsum("kin,kin->i", by_products[:, :, d:], factors[:, :, :-d])
        return by_a, by_b


def product(a: Floats, b: Floats, size: int) -> Floats:
    """`_convolved` for probabilities, without the far tail, whose length would cost its square."""
    terms = min(a.shape[2] + b.shape[2] - 1, size)
    out = _convolved(a * _LIFT, b * _LIFT, terms) / _LIFT**2
    out[out < _NEGLIGIBLE] = 0
    degree = np.flatnonzero(out.any(axis=(0, 1))).max(initial=1)
    return out[:, :, : degree + 1]


def by_factors(by: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The derivatives by a and by b, from that by their product: convolutions run backwards."""
    terms = max(by.shape[2], a.shape[2], b.shape[2])
    backwards = np.zeros((*by.shape[:2], terms))
    backwards[:, :, terms - by.shape[2] :] = by[:, :, ::-1]
    by_a = _convolved(backwards, b.swapaxes(0, 1), terms)[:, :, ::-1]
    by_b = _convolved(backwards.swapaxes(0, 1), a, terms).swapaxes(0, 1)[:, :, ::-1]
    return by_a[:, :, : a.shape[2]], by_b[:, :, : b.shape[2]]


def _convolved(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` coefficients of a product.

    They are taken a block at a time, so that the work is in products of large matrices: all the
    blocks of a, times the Toeplitz matrix of b at one lag between blocks.
    """
    d, width = len(a), min(_WIDTH, size)
    a, b = a[:, :, :size], b[:, :, :size]
    blocks, blocks_of_a = math.ceil(size / width), math.ceil(a.shape[2] / width)

    # A row for each block and row of a; a column for each place in the block, from the last, and
    # column of a.
    left = np.zeros((blocks_of_a * width, d, d))
    left[: a.shape[2]] = a.transpose(2, 0, 1)
    left = left.reshape(-1, width, d, d)[:, ::-1].swapaxes(1, 2).reshape(-1, width * d)

    # Zeros come before b, for the coefficients of negative index. Each window is a view of `width`
    # successive coefficients, side by side.
    right = np.zeros((d, (blocks + 1) * width, d))
    right[:, width - 1 : width - 1 + b.shape[2]] = b.swapaxes(1, 2)
    by_row, by_term, by_column = right.strides
    shape, strides = (blocks, width, d, width * d), (width * by_term, by_term, by_row, by_column)
    windows = np.ndarray(shape, buffer=right, strides=strides)

    out = np.zeros((blocks * d, width * d))
    for lag in range(min(blocks, math.ceil(b.shape[2] / width) + 1)):
        rows = min(blocks_of_a, blocks - lag) * d
        out[lag * d : lag * d + rows] += left[:rows] @ windows[lag].reshape(width * d, -1)
    return out.reshape(blocks, d, width, d).transpose(1, 3, 0, 2).reshape(d, d, -1)[:, :, :size]
