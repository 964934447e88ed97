"""The Perron root and vectors of the tilted chain Q + z diag(λ − aμ), by censoring its phases.

An eigenvalue routine would lose the slow rates of a stiff Q among the fast ones. So the phases are
censored out in turn, as Grassmann, Taksar and Heyman (1985) do, which never uses the diagonal of Q.
What rounding remains acts like a change of a in its last digits.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel

# A *table* has a row for each phase: its drift λ − aμ, another rate to be summed, and its row of Q.
DRIFT, WEIGHT, RATES = range(3)

_ROOT_ERROR = 1e-15  # of a(z), relative to the flow of calls in and out
_MOST_STEPS = 300


@kernel
def censor(table: np.ndarray, tilt: float) -> int:
    """Censor out all phases but the first, whose row then has the sums between two visits to it.

    Returns 0, or the phase at which the sums diverge: then the Perron root is positive. The rate of
    leaving each phase is left on the diagonal. As plain Python, this also takes decimals.
    """
    for k in range(len(table) - 1, 0, -1):
        leaving = -tilt * table[k, DRIFT]
        for j in range(k):
            leaving += table[k, RATES + j]
        if not leaving > 0:
            return k
        table[k, RATES + k] = leaving
        for i in range(k):
            visits = table[i, RATES + k] / leaving
            for column in range(RATES + k):
                table[i, column] += visits * table[k, column]
    return 0


@kernel
def tilted(lam: Floats, mu: Floats, q: Floats, load: float, tilts: Floats) -> tuple[Floats, ...]:
    """a(z), its left and right vectors ℓ and v, and (v − e)/z, with a row for each tilt z > −1.

    Both vectors are 1 in one phase. a(z) is NaN if it is not found. Every μ must be positive.

    Newton's method makes the drift between two visits to one phase vanish. It keeps the phase that
    the tilted chain favours, since the sums for a rare one are about to diverge.
    """
    n, d = len(tilts), len(lam)
    loads = np.full(n, math.nan)
    left, right, gain = np.empty((n, d)), np.empty((n, d)), np.empty((n, d))
    table, order = np.empty((d, RATES + d)), np.arange(d)
    for m in range(n):
        a, low, high = load, 0.0, (lam / mu).max()
        for _ in range(_MOST_STEPS):
            for i, phase in enumerate(order):
                table[i, DRIFT] = lam[phase] - a * mu[phase]
                table[i, WEIGHT] = lam[phase] + a * mu[phase]
                for j in range(d):
                    table[i, RATES + j] = q[phase, order[j]]
            favourite = censor(table, tilts[m])
            if favourite:
                step = math.copysign(math.inf, tilts[m])
            else:
                favourite, slope = _put_back(table, mu, order, left[m], right[m], gain[m])
                step = table[0, DRIFT] / slope
                balanced = abs(table[0, DRIFT]) <= _ROOT_ERROR * table[0, WEIGHT]
                if not favourite and (balanced or high - low <= _ROOT_ERROR * a):
                    loads[m] = a
                    break
            order[0], order[favourite] = order[favourite], order[0]
            low, high = (a, high) if step > 0 else (low, a)
            a = a + step if low < a + step < high else (low + high) / 2
    return loads, left, right, gain


@kernel
def _put_back(
    table: Floats, mu: Floats, order: np.ndarray, left: Floats, right: Floats, gain: Floats
) -> tuple[int, float]:
    """Fill in the vectors. Gives the place of a phase that outweighs the first, or 0, and ℓSv."""
    left[order[0]], right[order[0]], gain[order[0]] = 1, 1, 0
    total = mu[order[0]]
    favourite, heaviest = 0, 2 * total  # by a margin, so that two equals do not take turns
    for k in range(1, len(order)):
        entering, onward, gathered = 0.0, 0.0, table[k, DRIFT]
        for j in range(k):
            entering += left[order[j]] * table[j, RATES + k]
            onward += table[k, RATES + j] * right[order[j]]
            gathered += table[k, RATES + j] * gain[order[j]]
        phase, leaving = order[k], table[k, RATES + k]
        left[phase], right[phase] = entering / leaving, onward / leaving
        gain[phase] = gathered / leaving
        weight = left[phase] * mu[phase] * right[phase]
        total += weight
        if weight > heaviest:
            favourite, heaviest = k, weight
    return favourite, total
