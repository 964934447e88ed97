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


class Lattice:
    """The tail of the delay that `law` describes."""

    def __init__(self, law: Transform) -> None:
        self._law = law
        matrices, d = law.matrices, len(law.phases)
        self._size = size = _counts_needed(law)
        if size**2 * d**3 > _MAX_WORK:
            raise ValueError(
                f"arrivals can bring {size} customers in one service time, but with {d} phases "
                f"and deterministic service the limit is {int((_MAX_WORK / d**3) ** 0.5)}"
            )
        self._rate = abs(matrices[0]).max()
        self._jumps = matrices / self._rate
        self._jumps[0] += np.eye(d)
        tilted = np.exp(law.growth * np.arange(len(matrices))) @ self._jumps.sum(axis=2)
        self._halvings = max(0, int(np.frexp(self._rate * tilted.max())[1]))
        self._counts = [self._briefly(2.0**-self._halvings, np.eye(d)[None])]
        for _ in range(self._halvings):
            counts = _convolve(self._counts[-1], self._counts[-1], size)
            self._counts.append(counts / counts.sum(axis=(0, 2))[:, None])
        ladder = np.zeros((size + 1, d, d))
        for k in range(len(self._counts[-1]) - 1, 0, -1):
            ladder[k] = self._counts[-1][k] + ladder[k + 1] @ law.period.g_matrix
        visits = np.linalg.inv(np.eye(d) - ladder[1].T).T
        self._ladder = (ladder[:1:-1] @ visits).reshape(-1, d)
        self._levels = np.tile(law.phases, (size, 1))  # row size + n holds P(L > n) by phase
        peak = (np.arange(len(matrices)) @ matrices.sum(axis=2)).max()
        self._smooth_from = max(8 * size, min(peak, size) ** 2)

    def tail(self, x: float) -> float:
        """P(W > x). Far out, where the steps have worn away, the transform is quicker."""
        if x > self._smooth_from:
            return self._law.tail(x)
        if x > _MAX_LEVEL:
            raise ConvergenceError(f"x is over {_MAX_LEVEL} service times, and not yet smooth")
        if abs(x - round(x)) <= 1e-15 * x:  # as 0.3 / 0.1 is
            x = round(x)
        n = int(x)
        steps, rest = divmod((n + 1 - x) * 2.0**self._halvings, 1)
        ahead = self._briefly(rest / 2.0**self._halvings, self._law.ahead[..., None])
        for bit, counts in enumerate(self._counts):
            if int(steps) >> bit & 1:
                ahead = _convolve(counts, ahead, self._size)
        levels = self._up_to(n)[n + self._size :: -1]
        return float((levels[: len(ahead)] * ahead[..., 0]).sum())

    def seconds(self, x: float) -> float:
        """About how long `tail` takes, once the levels are known: its convolutions."""
        if x > self._smooth_from:
            return self._law.seconds(x)
        d, sizes = len(self._law.phases), np.count_nonzero(self._jumps.any(axis=(1, 2)))
        products = self._size * d**2 * ((25 + d) * sizes + self._halvings * self._size)
        return float(2e-5 * (25 + d) + 3e-10 * products)

    def _up_to(self, n: int) -> Floats:
        levels, known = self._levels, len(self._levels)
        if known <= n + self._size:
            levels = np.pad(levels, ((0, n + self._size + 1 - known), (0, 0)))
            for row in range(known, len(levels)):
                levels[row] = levels[row - self._size + 1 : row].ravel() @ self._ladder
            self._levels = levels
        return levels

    def _briefly(self, time: float, start: Floats) -> Floats:
        """The law of A(time) convolved with `start`, by uniformization over a short time."""
        total = np.zeros((self._size, *start.shape[1:]))
        term = start * np.exp(-self._rate * time)
        for n in range(1, 25 + len(self._law.phases)):
            total[: len(term)] += term
            term = _convolve(self._jumps, term, self._size) * (self._rate * time / n)
        return total


def _counts_needed(law: Transform) -> int:
    """A count past which A(1), tilted as the far tail tilts it, has a Chernoff bound of e⁻⁶⁰."""
    k = np.arange(len(law.matrices))
    extra = 8 * 0.7 ** np.arange(60) / k[-1]
    tilted = np.tensordot(np.exp(np.outer(law.growth + extra, k)), law.matrices, 1)
    cumulants = np.linalg.eigvals(tilted).real.max(axis=1) - law.eta
    return int(((cumulants + 60) / extra).min()) + len(k) + 1


def _convolve(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` coefficients of the product of two polynomials in matrices."""
    out = np.zeros((min(size, len(a) + len(b) - 1), *b.shape[1:]))
    used = np.flatnonzero(a.any(axis=(1, 2)))
    if len(used) <= a[0].size * b.shape[2]:
        for n in used:
            out[n : n + len(b)] += a[n] @ b[: len(out) - n]
    else:
        for i, j, k in product(*map(range, (*a.shape[1:], b.shape[2]))):
            out[:, i, k] += np.convolve(a[:, i, j], b[:, j, k])[:size]
    return out
