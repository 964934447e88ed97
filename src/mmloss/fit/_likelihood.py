"""The log-likelihood of (λ, Q), and its derivatives by λ, by Q and by the initial law α.

Time is in units of the mean gap between arrivals, and each sequence starts in a phase of law α.
The derivative by Q takes its entries as free, so its diagonal is the time that each phase is
expected to have lasted, given the data.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from mmloss._checks import Floats
from mmloss._kernels import likelihood

Score = tuple[float, Floats, Floats, Floats]

_TAYLOR_TERMS = 24
_NEGLIGIBLE = 1e-300
_BLOCKS, _BLOCK = 200, 500  # a sketch of a long log has this many runs of this many gaps
_THINNED = 150  # the largest count in a sketch, on average


@dataclass(frozen=True)
class Gaps:
    """The times between arrivals. The last gap of a sequence ends with the observation."""

    gaps: Floats
    edges: np.ndarray

    @property
    def size(self) -> int:
        return len(self.gaps) - len(self.edges) + 1

    def poisson(self) -> float:
        return -float(self.size)

    def sketch(self, rng: np.random.Generator) -> tuple["Gaps", float]:
        """Runs of gaps from all over a long log, and the unit of their time, which stays 1."""
        if len(self.gaps) <= _BLOCKS * _BLOCK:
            return self, 1.0
        starts = np.linspace(0, len(self.gaps) - _BLOCK, _BLOCKS).astype(int)
        rows = (starts[:, None] + np.arange(_BLOCK)).ravel()
        ends = np.isin(rows + 1, self.edges)
        ends[_BLOCK - 1 :: _BLOCK] = True
        return Gaps(self.gaps[rows], np.append(0, np.flatnonzero(ends) + 1)), 1.0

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

    def sketch(self, rng: np.random.Generator) -> tuple["Counts", float]:
        """Large counts thinned at random, and the unit of their time in that of the whole.

        Thinning scales the arrival rates and leaves the phases as they are.
        """
        if self.counts.max() <= _THINNED:
            return self, 1.0
        kept = rng.binomial(self.counts, _THINNED / self.counts.max())
        return Counts(kept, self.edges), float(self.counts.sum() / kept.sum())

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
    """The first `size` coefficients of a product of matrix polynomials, of shapes (d, d, terms)."""
    out = np.zeros((*a.shape[:2], min(a.shape[2] + b.shape[2] - 1, size)))
    if a.shape[2] == 2:
        for n in (0, 1):
            out[:, :, n : n + b.shape[2]] += np.tensordot(a[:, :, n], b, 1)[:, :, : size - n]
        return out
    for i, j, k in product(range(len(a)), repeat=3):
        out[i, k] += np.convolve(a[i, j], b[j, k])[:size]
    out[out < _NEGLIGIBLE] = 0
    # The far tail is dropped, since the work grows with the square of the length.
    return out[:, :, : np.flatnonzero(out.any(axis=(0, 1))).max(initial=2) + 1]


def _by_factors(by: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The derivatives by a and by b, from that by their product."""
    terms = a.shape[2] + b.shape[2] - 1
    by = np.dstack([by, np.zeros((*by.shape[:2], max(terms - by.shape[2], 0)))])[:, :, :terms]
    by_a, by_b = 0 * a, 0 * b
    if a.shape[2] == 2:
        for n in (0, 1):
            by_a[:, :, n] = np.einsum("ikm,jkm->ij", by[:, :, n : n + b.shape[2]], b)
            by_b += np.tensordot(a[:, :, n].T, by[:, :, n : n + b.shape[2]], 1)
        return by_a, by_b
    for i, j, k in product(range(len(a)), repeat=3):
        by_a[i, j] += np.correlate(by[i, k], b[j, k])
        by_b[j, k] += np.correlate(by[i, k], a[i, j])
    return by_a, by_b
