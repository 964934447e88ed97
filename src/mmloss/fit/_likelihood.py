"""The log-likelihood of (λ, Q), and its derivatives by λ, by Q and by the initial law α.

Time is in units of the mean gap between arrivals, and each sequence starts in a phase of law α.
The derivative by Q takes its entries as free, so its diagonal is the time that each phase is
expected to have lasted, given the data.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from mmloss._core.checks import Floats
from mmloss._core.kernels import likelihood
from mmloss.fit import _polynomials

_TAYLOR_TERMS = 24
_WORST_CONDITION = 1e7  # of the eigenvectors, past which the likelihood is not trusted
_BLOCKS, _BLOCK = 200, 500  # a sketch of a long log has this many runs of this many gaps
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

    def poisson(self) -> float:
        """The log-likelihood of the best model with one phase."""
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
        if np.linalg.cond(right) > _WORST_CONDITION:
            return Score(math.nan, lam, q, alpha)
        left = np.linalg.inv(right)
        slowest = modes.real.max()  # taken out of each exponential, so that none underflows

        # In the basis of the eigenvectors, exp((Q − Λ)x) is diagonal.
        arrival, first, last = left * lam @ right, alpha @ right, left.sum(axis=1)
        value, by_modes, by_arrival, by_first = likelihood.of_gaps(
            self.gaps, self.edges, modes - slowest, arrival, first, last
        )
        value += slowest * self.gaps.sum()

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
        eye = np.eye(len(lam))
        interval = self.counts.mean()
        size = self.counts.max() + 1  # the coefficients that are needed

        # Uniformize over a step in which at most half an event is expected.
        rate = (lam - np.diag(q)).max()
        squarings = max(math.ceil(math.log2(2 * rate * interval)), 0)
        step = interval / 2**squarings
        exponent = step * np.dstack([q + np.diag(rate - lam), np.diag(lam)])  # of z⁰ and z¹
        no_event = math.exp(-rate * step)

        # Forwards, keeping each stage: Horner's rule for one step, and its powers 1, 2, 4, …
        horner = [eye[:, :, None]]
        for order in range(_TAYLOR_TERMS, 0, -1):
            horner.append(_polynomials.product(exponent / order, horner[-1], size))
            horner[-1][:, :, 0] += eye
        powers = [horner.pop() * no_event]
        for _ in range(squarings):
            powers.append(_polynomials.product(powers[-1], powers[-1], size))
        whole_interval = powers.pop()
        terms = whole_interval.shape[2]
        probabilities = np.full((*eye.shape, size), self.floor)
        probabilities[:, :, :terms] += whole_interval
        value, by_probabilities, by_alpha = likelihood.of_counts(
            self.counts, self.edges, probabilities, alpha
        )

        # Backwards: the derivative by each stage, from that by the next.
        by_stage = by_probabilities[:, :, :terms]
        for power in reversed(powers):
            by_left, by_right = _polynomials.by_factors(by_stage, power, power)
            by_stage = by_left + by_right
        by_stage = by_stage * no_event
        by_rates = np.zeros_like(exponent)
        for order, inner in enumerate(reversed(horner), 1):
            by_left, by_stage = _polynomials.by_factors(by_stage, exponent / order, inner)
            by_rates += by_left / order * step
        by_q, by_arrival = by_rates[:, :, 0], by_rates[:, :, 1]
        return Score(value, np.diag(by_arrival - by_q), by_q, by_alpha)
