"""The log-likelihood of (λ, Q), and its derivatives by λ, by Q and by the initial law α.

Time is in units of the mean gap between arrivals, and each sequence starts in a phase of law α.
The derivative by Q takes its entries as free, so its diagonal is the time that each phase is
expected to have lasted, given the data.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from mmloss._core.checks import Floats
from mmloss._core.kernels import likelihood

Score = tuple[float, Floats, Floats, Floats]

_TAYLOR_TERMS = 24
_NEGLIGIBLE = 1e-300
_LIFT = 2.0**500  # keeps products of probabilities clear of subnormal numbers, which are slow
_WIDTH = 32  # coefficients in a block of a convolution
_BLOCKS, _BLOCK = 200, 500  # a sketch of a long log has this many runs of this many gaps
_THINNED = 150  # the largest count in the first sketch, on average
_GROWTH = 3  # from one sketch to the next; a larger leap can leave a phase unused


@dataclass(frozen=True)
class Gaps:
    """The times between arrivals. The last gap of a sequence ends with the observation."""

    gaps: Floats
    edges: np.ndarray
    unit = 1.0  # of time, which a sketch shares with the whole log

    @property
    def size(self) -> int:
        return len(self.gaps) - len(self.edges) + 1

    def poisson(self) -> float:
        return -float(self.size)

    def sketches(self, rng: np.random.Generator) -> list["Gaps"]:
        """Runs of gaps from all over a long log."""
        if len(self.gaps) <= _BLOCKS * _BLOCK:
            return []
        starts = np.linspace(0, len(self.gaps) - _BLOCK, _BLOCKS).astype(int)
        rows = (starts[:, None] + np.arange(_BLOCK)).ravel()
        ends = np.isin(rows + 1, self.edges)
        ends[_BLOCK - 1 :: _BLOCK] = True
        return [Gaps(self.gaps[rows], np.append(0, np.flatnonzero(ends) + 1))]

    def score(self, lam: Floats, q: Floats, alpha: Floats) -> Score:
        """α exp((Q − Λ)x₁) Λ ⋯ exp((Q − Λ)x_n) e, as in Rydén (1996), by eigenvectors."""
        modes, right = (x.astype(complex) for x in np.linalg.eig(q - np.diag(lam)))
        if np.linalg.cond(right) > 1e7:
            return math.nan, lam, q, alpha
        left, slowest = np.linalg.inv(right), modes.real.max()
        value, by_modes, by_arrival, by_first = likelihood.of_gaps(
            self.gaps, self.edges, modes - slowest, left * lam @ right, alpha @ right, left.sum(1)
        )
        by_q, by_lam = ((left.T @ x @ right.T).real for x in (by_modes, by_arrival))
        value += slowest * self.gaps.sum()
        return value, np.diag(by_lam - by_q), by_q, (right @ by_first).real


@dataclass(frozen=True)
class Counts:
    """The numbers of arrivals in successive intervals. The phase may change within an interval."""

    counts: np.ndarray
    edges: np.ndarray
    floor: float = 1e-250
    """Added to each probability, so that a search can leave a point at which one underflows."""

    @property
    def size(self) -> int:
        return len(self.counts)

    def poisson(self) -> float:
        mean = self.counts.mean()
        return float((self.counts * math.log(mean) - mean - special.gammaln(self.counts + 1)).sum())

    def sketches(self, rng: np.random.Generator) -> list["Counts"]:
        """Large counts thinned at random, less and less. Thinning leaves the phases as they are."""
        largest = self.counts.max()
        stages = math.ceil(math.log(largest / _THINNED, _GROWTH))
        kept = np.geomspace(_THINNED / largest, 1, max(stages, 0), endpoint=False)
        return [Counts(rng.binomial(self.counts, share), self.edges) for share in kept]

    @property
    def unit(self) -> float:
        """The unit of time, in intervals."""
        return float(1 / self.counts.mean())

    def score(self, lam: Floats, q: Floats, alpha: Floats) -> Score:
        """P(n) is the coefficient of zⁿ in exp((Q − Λ + zΛ)Δ): a Taylor series, then squarings.

        No term is negative. The derivatives come from going through the same steps in reverse.
        """
        eye, interval, size = np.eye(len(lam)), self.counts.mean(), self.counts.max() + 1
        rate = (lam - np.diag(q)).max()
        squarings = max(math.ceil(math.log2(2 * rate * interval)), 0)
        step = interval / 2**squarings
        small = step * np.dstack([q + np.diag(rate - lam), np.diag(lam)])
        horner = [eye[:, :, None]]
        for order in range(_TAYLOR_TERMS, 0, -1):
            horner.append(_product(small / order, horner[-1], size))
            horner[-1][:, :, 0] += eye
        powers = [horner.pop() * math.exp(-rate * step)]
        for _ in range(squarings):
            powers.append(_product(powers[-1], powers[-1], size))
        steps = np.full((*eye.shape, size), self.floor)
        terms = powers[-1].shape[2]
        steps[:, :, :terms] += powers.pop()
        value, by, by_first = likelihood.of_counts(self.counts, self.edges, steps, alpha)
        by = by[:, :, :terms]
        for power in reversed(powers):
            by = np.add(*_by_factors(by, power, power))
        by, by_small = by * math.exp(-rate * step), 0 * small
        for order, inner in enumerate(reversed(horner), 1):
            by_left, by = _by_factors(by, small / order, inner)
            by_small += by_left / order * step
        return value, np.diag(by_small[:, :, 1] - by_small[:, :, 0]), by_small[:, :, 0], by_first


def _product(a: Floats, b: Floats, size: int) -> Floats:
    """`_convolved` for probabilities, without the far tail, whose length would cost its square."""
    out = _convolved(a * _LIFT, b * _LIFT, min(a.shape[2] + b.shape[2] - 1, size)) / _LIFT**2
    out[out < _NEGLIGIBLE] = 0
    return out[:, :, : np.flatnonzero(out.any(axis=(0, 1))).max(initial=1) + 1]


def _by_factors(by: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The derivatives by a and by b, from that by their product: convolutions run backwards."""
    terms = max(by.shape[2], a.shape[2], b.shape[2])
    backwards = np.zeros((*by.shape[:2], terms))
    backwards[:, :, terms - by.shape[2] :] = by[:, :, ::-1]
    by_a = _convolved(backwards, b.swapaxes(0, 1), terms)[:, :, ::-1]
    by_b = _convolved(backwards.swapaxes(0, 1), a, terms).swapaxes(0, 1)[:, :, ::-1]
    return by_a[:, :, : a.shape[2]], by_b[:, :, : b.shape[2]]


def _convolved(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` coefficients of a product of matrix polynomials, of shapes (d, d, terms).

    The coefficients are taken a block at a time, so that the work is in products of large
    matrices: all the blocks of a, times the Toeplitz matrix of b at one lag between blocks.
    """
    d, width = len(a), min(_WIDTH, size)
    a, b = a[:, :, :size], b[:, :, :size]
    blocks, blocks_of_a = math.ceil(size / width), math.ceil(a.shape[2] / width)
    left = np.zeros((d, d, blocks_of_a * width))
    left[:, :, : a.shape[2]] = a
    left = left.reshape(d, d, -1, width).transpose(2, 0, 1, 3).reshape(-1, d * width)
    right = np.zeros((d, d, (blocks + 1) * width))
    right[:, :, width : width + b.shape[2]] = b
    windows = sliding_window_view(right, width, axis=2).swapaxes(1, 2)
    out = np.zeros((blocks * d, d * width))
    for lag in range(min(blocks, math.ceil(b.shape[2] / width) + 1)):
        toeplitz = windows[:, (lag + 1) * width : lag * width : -1].reshape(d * width, -1)
        rows = min(blocks_of_a, blocks - lag) * d
        out[lag * d : lag * d + rows] += left[:rows] @ toeplitz
    return out.reshape(blocks, d, d, width).transpose(1, 2, 0, 3).reshape(d, d, -1)[:, :, :size]
