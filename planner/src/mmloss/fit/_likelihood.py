"""The log-likelihood of (λ, Q), and its derivatives by λ, by Q and by the initial law α.

Time is in units of the mean gap between arrivals, and each sequence starts in a phase of law α.
The derivative by Q takes its entries as free, so its diagonal is the time that each phase is
expected to have lasted, given the data.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import special

from mmloss._core.checks import Floats
from mmloss.fit import _filtering, _polynomials

_IN_A_STEP = 8  # events, at most, that are expected in the step that a Taylor series covers
_CLOSE = 1e-6  # exponents nearer than this would cancel in a divided difference
_UNROLLED = 20_000  # gaps, from which a kernel compiled for the number of phases pays for itself
_WORST_CONDITION = 1e7  # of the eigenvectors, past which the likelihood is not trusted
_BLOCKS, _BLOCK = (80, 800), 500  # the sketches of a long log have this many runs of so many gaps
_EXTREMES = 3  # further runs of each kind: the densest, and those with a rush or a lull
_MOMENT = 20  # gaps, over which a rush or a lull is looked for
_THINNED = 150  # the largest count in the first sketch, on average
_GROWTH = 3  # from one sketch to the next; a larger leap can leave a phase unused


class Score(NamedTuple):
    """The log-likelihood, and its derivatives."""

    value: float
    by_lam: Floats
    by_q: Floats
    by_alpha: Floats


@dataclass(frozen=True)
class Gaps:
    """The times between arrivals. The last gap of a sequence ends with the observation."""

    gaps: Floats
    edges: np.ndarray  # sequence k is gaps[edges[k] : edges[k + 1]]
    unit = 1.0  # of time, which a sketch shares with the whole log

    @property
    def size(self) -> int:
        """The number of arrivals: one after each gap but the last of a sequence."""
        return len(self.gaps) - len(self.edges) + 1

    @property
    def arrivals(self) -> int:
        return self.size

    def poisson(self) -> float:
        """The log-likelihood of the best model with one phase."""
        return -float(self.size)

    def sketches(self, rng: np.random.Generator) -> list["Gaps"]:
        """Runs of gaps from all over a long log: a few, and then more if it is very long."""
        return [self._runs(blocks) for blocks in _BLOCKS if len(self.gaps) > 2 * blocks * _BLOCK]

    def _runs(self, blocks: int) -> "Gaps":
        """Evenly spaced runs, and those with the extremes: one burst or lull can make a phase."""
        runs = self.gaps[: len(self.gaps) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        moments = runs.reshape(len(runs), -1, _MOMENT).sum(axis=2)
        chosen = np.linspace(0, len(runs) - 1, blocks).astype(int)
        for measure in (runs.sum(axis=1), moments.min(axis=1), -moments.max(axis=1)):
            chosen = np.union1d(chosen, measure.argsort(kind="stable")[:_EXTREMES])
        rows = (_BLOCK * chosen[:, None] + np.arange(_BLOCK)).ravel()
        ends = np.isin(rows + 1, self.edges)
        ends[_BLOCK - 1 :: _BLOCK] = True
        return Gaps(self.gaps[rows], np.append(0, np.flatnonzero(ends) + 1))

    def score(self, lam: Floats, q: Floats, alpha: Floats) -> Score:
        """α exp((Q − Λ)x₁) Λ ⋯ exp((Q − Λ)x_n) e, as in Rydén (1996), by eigenvectors."""
        modes, right = np.linalg.eig(q - np.diag(lam))
        if not modes.imag.any():  # as is usual, and real arithmetic is much quicker
            modes, right = modes.real, right.real
        if np.linalg.cond(right) > _WORST_CONDITION:
            return Score(math.nan, lam, q, alpha)
        left = np.linalg.inv(right)
        slowest = modes.real.max()  # taken out of each exponential, so that none underflows

        # In the basis of the eigenvectors, exp((Q − Λ)x) is diagonal.
        arrival, first, last = left * lam @ right, alpha @ right, left.sum(axis=1)
        decays = np.outer(modes - slowest, self.gaps)
        np.exp(decays, out=decays)
        d, n = decays.shape
        if n >= _UNROLLED and np.isrealobj(modes):
            first = tuple(first)
        sums = np.zeros((4, d, d), modes.dtype)
        room = _room(n, d, modes.dtype)
        value = _filtering.of_gaps(self.gaps, self.edges, decays, arrival, first, last, *room, sums)
        value += slowest * self.gaps.sum()

        # The derivative of a matrix exponential is made of divided differences of the decays.
        differences, slopes, by_arrival, (by_first, *_) = sums
        apart = modes[:, None] - modes
        close = abs(apart) * self.gaps.max() < _CLOSE
        by_modes = np.divide(differences, apart, out=slopes, where=~close)

        # Back in the basis of the phases. Λ stands both in the arrivals and in Q − Λ.
        by_q = (left.T @ by_modes @ right.T).real
        by_lam = np.diag((left.T @ by_arrival @ right.T).real - by_q)
        return Score(value, by_lam, by_q, (right @ by_first).real)


@dataclass(frozen=True)
class Counts:
    """The numbers of arrivals in successive intervals. The phase may change within an interval."""

    counts: np.ndarray
    edges: np.ndarray  # sequence k is counts[edges[k] : edges[k + 1]]
    floor: float = 1e-250
    """Added to each probability, so that a search can leave a point at which one underflows."""

    @property
    def size(self) -> int:
        return len(self.counts)

    @property
    def arrivals(self) -> int:
        return int(self.counts.sum())

    def poisson(self) -> float:
        """The log-likelihood of the best model with one phase."""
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
        d = len(lam)
        interval = self.counts.mean()
        size = self.counts.max() + 1  # the coefficients that are needed

        # Uniformize. Given its count, an interval is expected to hold at most `events` events.
        rate = (lam - np.diag(q)).max()
        events = size + rate * interval
        squarings = max(math.ceil(math.log2(events / _IN_A_STEP)), 0)
        step = interval / 2**squarings
        quiet, arrival = step * (q + np.diag(rate - lam)), step * lam
        no_event = math.exp(-rate * step)

        # Forwards, keeping each stage: the series for one step, and its powers 1, 2, 4, …
        series = _polynomials.Exponential(quiet, arrival, _most(events / 2**squarings))
        powers = [series.value[:, :, :size] * no_event]
        for halvings in reversed(range(squarings)):
            terms = min(_most(events / 2**halvings), size)
            powers.append(_polynomials.product(powers[-1], powers[-1], terms))
        whole_interval = powers.pop()
        terms = whole_interval.shape[2]
        steps = np.full((size, d, d), self.floor)
        steps[:terms] += whole_interval.transpose(2, 0, 1)
        by_steps, by_alpha = np.zeros_like(steps), np.zeros(d)
        room = _room(self.size, d, float)
        value = _filtering.of_counts(
            self.counts, self.edges, steps, alpha, *room, by_steps, by_alpha
        )

        # Backwards: the derivative by each stage, from that by the next.
        by_stage = by_steps[:terms].transpose(1, 2, 0)
        for power in reversed(powers):
            by_left, by_right = _polynomials.by_factors(by_stage, power, power)
            by_stage = by_left + by_right
        by_quiet, by_arrival = series.by_terms(by_stage * no_event * step)
        return Score(value, by_arrival - np.diag(by_quiet), by_quiet, by_alpha)


def _most(expected: float) -> int:
    """A count that a Poisson variable of this mean reaches with a probability below 1e-20."""
    return math.ceil(expected + 10 * math.sqrt(expected) + 14)


def _room(observations: int, d: int, dtype: DTypeLike) -> tuple[np.ndarray, Floats, np.ndarray]:
    """The rows, scales and vectors in which a kernel works."""
    return np.empty((observations, d), dtype), np.empty(observations), np.empty((2, d), dtype)
