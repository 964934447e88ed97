"""Tails under deterministic service of length 1, without a transform.

Let L count the customers who wait, and A(t) the arrivals in a time t. As Crommelin (1932) saw for
Poisson arrivals, L moves in one unit of time to max(L + A(1) − 1, 0). For whole n and 0 ≤ u < 1,
the workload exceeds n + u exactly when L + A(1 − u) > n. The law of L follows from G by the
recursion of Ramaswami (1988). Only positive terms are added, so jumps and kinks cost no accuracy.
"""

from itertools import product

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss.bmap._tail_transform import Transform

_MAX_WORK = 1e10  # (counts kept)² × phases³
_MAX_LEVEL = 10**6
_ROUNDING = 1e-15
_JUMPS = 25  # kept by uniformization, and one more for each phase
_DEPTH = 60  # counts of a chance below e⁻⁶⁰ are dropped
_SMOOTH_COUNTS = 8  # the tail has steps up to this many times the counts that are kept
_TRIAL_TILTS = 8 * 0.7 ** np.arange(60)  # over the largest batch, for Chernoff's bound


class Lattice:
    """The tail of the delay that `law` describes.

    The law of a count is an array whose entry [n, i, j] is the chance of n arrivals and a move from
    phase i to j. It is cut off at `_size` arrivals.
    """

    def __init__(self, law: Transform) -> None:
        matrices, d = law.matrices, len(law.phases)
        size = _counts_needed(law)
        if size**2 * d**3 > _MAX_WORK:
            raise ValueError(
                f"arrivals can bring {size} customers in one service time, but with {d} phases "
                f"and deterministic service the limit is {int((_MAX_WORK / d**3) ** 0.5)}"
            )
        self._law = law
        self._size = size
        batches = np.arange(len(matrices))

        # Uniformization: events come at `_rate`, and `_jumps` is the law of the count at one.
        self._rate = abs(matrices[0]).max()
        self._jumps = matrices / self._rate
        self._jumps[0] += np.eye(d)

        # Halve the unit of time until it holds less than one event, tilted as in the far tail.
        tilted = np.exp(law.growth * batches) @ self._jumps.sum(axis=2)
        _, exponent = np.frexp(self._rate * tilted.max())
        self._halvings = max(0, int(exponent))
        self._counts = self._doubling_counts()

        self._ladder = _ladder(self._counts[-1], law.period.g_matrix, size)
        self._levels = np.tile(law.phases, (size, 1))  # row size + n holds P(L > n) by phase
        peak_rate = (batches @ matrices.sum(axis=2)).max()
        self._smooth_from = max(_SMOOTH_COUNTS * size, min(peak_rate, size) ** 2)

    def tail(self, x: float) -> float:
        """P(W > x). Far out, where the steps have worn away, the transform is quicker."""
        if x > self._smooth_from:
            return self._law.tail(x)
        if x > _MAX_LEVEL:
            raise ConvergenceError(f"x is over {_MAX_LEVEL} service times, and not yet smooth")
        if abs(x - round(x)) <= _ROUNDING * x:  # as 0.3 / 0.1 is
            x = round(x)
        n = int(x)
        ahead = self._ahead_with_arrivals(n + 1 - x)
        levels = self._up_to(n)[n + self._size :: -1]  # P(L > n), P(L > n − 1), …
        return float((levels[: len(ahead)] * ahead).sum())

    def seconds(self, x: float) -> float:
        """About how long `tail` takes, once the levels are known: its convolutions."""
        if x > self._smooth_from:
            return self._law.seconds(x)
        d = len(self._law.phases)
        jumps = _JUMPS + d
        batch_sizes = np.count_nonzero(self._jumps.any(axis=(1, 2)))
        products = self._size * d**2 * (jumps * batch_sizes + self._halvings * self._size)
        return float(2e-5 * jumps + 3e-10 * products)

    def _doubling_counts(self) -> list[Floats]:
        """The laws of A(t), for t = 2^−halvings, twice that, and so on up to 1."""
        no_arrivals = np.eye(len(self._law.phases))[None]
        counts = [self._briefly(2.0**-self._halvings, no_arrivals)]
        for _ in range(self._halvings):
            doubled = _convolve(counts[-1], counts[-1], self._size)
            counts.append(doubled / doubled.sum(axis=(0, 2))[:, None])
        return counts

    def _ahead_with_arrivals(self, time: float) -> Floats:
        """The weights of A(time) plus the observer's services ahead, by count and first phase."""
        steps, rest = divmod(time * 2.0**self._halvings, 1)
        ahead = self._briefly(rest / 2.0**self._halvings, self._law.ahead[..., None])
        for bit, counts in enumerate(self._counts):
            if int(steps) & (1 << bit):
                ahead = _convolve(counts, ahead, self._size)
        return ahead[..., 0]

    def _up_to(self, n: int) -> Floats:
        """`_levels`, continued by Ramaswami's recursion until it holds P(L > n)."""
        levels, known = self._levels, len(self._levels)
        missing = n + self._size + 1 - known
        if missing > 0:
            levels = np.pad(levels, ((0, missing), (0, 0)))
            for row in range(known, len(levels)):
                levels[row] = levels[row - self._size + 1 : row].ravel() @ self._ladder
            self._levels = levels
        return levels

    def _briefly(self, time: float, start: Floats) -> Floats:
        """The law of A(time) convolved with `start`, by uniformization over a short time."""
        total = np.zeros((self._size, *start.shape[1:]))
        term = start * np.exp(-self._rate * time)
        for n in range(1, _JUMPS + len(self._law.phases)):
            total[: len(term)] += term
            term = _convolve(self._jumps, term, self._size) * (self._rate * time / n)
        return total


def _ladder(counts: Floats, g: Floats, size: int) -> Floats:
    """The matrices of Ramaswami's recursion, stacked, with that of the lowest level first.

    With A_k the chance of k arrivals in one service and Ā_k = Σ_{j ≥ k} A_j G^(j − k), they are
    Ā_k (I − Ā_1)⁻¹ for k from `size` down to 2.
    """
    d = len(g)
    sums = np.zeros((size + 1, d, d))
    for k in range(len(counts) - 1, 0, -1):
        sums[k] = counts[k] + sums[k + 1] @ g
    visits = np.linalg.inv(np.eye(d) - sums[1].T).T
    return (sums[:1:-1] @ visits).reshape(-1, d)


def _counts_needed(law: Transform) -> int:
    """A count past which A(1), tilted as the far tail tilts it, has a Chernoff bound of e⁻⁶⁰."""
    batches = np.arange(len(law.matrices))
    tilts = _TRIAL_TILTS / batches[-1]
    tilted = np.tensordot(np.exp(np.outer(law.growth + tilts, batches)), law.matrices, 1)
    cumulants = np.linalg.eigvals(tilted).real.max(axis=1) - law.eta
    return int(((cumulants + _DEPTH) / tilts).min()) + len(batches) + 1


def _convolve(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` coefficients of the product of two polynomials in matrices."""
    out = np.zeros((min(size, len(a) + len(b) - 1), *b.shape[1:]))
    used = np.flatnonzero(a.any(axis=(1, 2)))
    rows, inner, columns = a.shape[1], a.shape[2], b.shape[2]
    # Loop over the coefficients or over the entries of the matrices, whichever are fewer.
    if len(used) <= rows * inner * columns:
        for n in used:
            out[n : n + len(b)] += a[n] @ b[: len(out) - n]
    else:
        for i, j, k in product(range(rows), range(inner), range(columns)):
            out[:, i, k] += np.convolve(a[:, i, j], b[:, j, k])[:size]
    return out
