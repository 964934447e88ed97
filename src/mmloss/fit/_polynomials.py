"""Products of polynomials in z whose coefficients are matrices, as arrays (d, d, terms)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mmloss._core.checks import Floats

_NEGLIGIBLE = 1e-300
_LIFT = 2.0**500  # keeps products of probabilities clear of subnormal numbers, which are slow
_WIDTH = 32  # coefficients in a block of a convolution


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

    The coefficients are taken a block at a time, so that the work is in products of large
    matrices: all the blocks of a, times the Toeplitz matrix of b at one lag between blocks.
    """
    d, width = len(a), min(_WIDTH, size)
    a, b = a[:, :, :size], b[:, :, :size]
    blocks, blocks_of_a = math.ceil(size / width), math.ceil(a.shape[2] / width)

    # A row for each block and row of a; a column for each column of a and place in the block.
    left = np.zeros((d, d, blocks_of_a * width))
    left[:, :, : a.shape[2]] = a
    left = left.reshape(d, d, -1, width).transpose(2, 0, 1, 3).reshape(-1, d * width)

    # A block of zeros comes before b, for the coefficients of negative index.
    right = np.zeros((d, d, (blocks + 1) * width))
    right[:, :, width : width + b.shape[2]] = b
    windows = sliding_window_view(right, width, axis=2).swapaxes(1, 2)

    out = np.zeros((blocks * d, d * width))
    for lag in range(min(blocks, math.ceil(b.shape[2] / width) + 1)):
        toeplitz = windows[:, (lag + 1) * width : lag * width : -1].reshape(d * width, -1)
        rows = min(blocks_of_a, blocks - lag) * d
        out[lag * d : lag * d + rows] += left[:rows] @ toeplitz
    return out.reshape(blocks, d, d, width).transpose(1, 2, 0, 3).reshape(d, d, -1)[:, :, :size]
