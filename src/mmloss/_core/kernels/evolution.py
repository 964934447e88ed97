"""source · exp(Gt) · reward for a chain of levels and phases: its transform, and the series.

From level k and phase i the chain moves up at the rate up[k, i], moves down at down[k, i], is
killed at kill[k], and changes phase by Q. A move up from the last level kills it too; the first
level has no move down. `source` and `reward` have the shape (levels, d).
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised, side_by_side
from mmloss._core.kernels.levels import HUGE
from mmloss._core.kernels.poisson import log_pmf

_NEGLIGIBLE = 1e-300  # a smaller probability is dropped, since subnormal numbers are slow
_SERIES_RTOL = 1e-13  # the share of its sum that the series may leave out


@kernel
def log_transform(
    up: Floats,
    down: Floats,
    kill: Floats,
    q: Floats,
    source: Floats,
    reward: Floats,
    quiet: tuple[int, int],
    nodes: np.ndarray,
    stop: Flag,
) -> np.ndarray:
    """log(source (sI − G)⁻¹ reward) at each complex node s, by eliminating the levels upward.

    Level k's table is [H | g | r]: the transform of the passage to level k + 1, its defect
    e − He, and the reward earned before. Pivots are sums of outgoing rates, as in `levels.absorb`,
    so s is never lost beside fast rates. `arrived` is the transform of reaching level k. It is
    rescaled on the `quiet` levels, above every source and below every reward.
    """
    levels, d = up.shape
    out = np.empty_like(nodes)
    table = np.empty((d, d + 2), nodes.dtype)
    defect, earned = d, d + 1  # the columns of g and r
    arrived, passed = np.empty(d, nodes.dtype), np.empty(d, nodes.dtype)
    for n, s in enumerate(nodes):
        table.fill(0)
        passed.fill(0)
        total, shifts = 0j, 0
        for k in range(levels):
            if raised(stop):
                return out
            # A move down returns to this level as the table of the level below says.
            for i in range(d):
                for j in range(d):
                    table[i, j] = q[i, j] + down[k, i] * table[i, j]
                table[i, defect] = s + kill[k] + down[k, i] * table[i, defect]
                table[i, earned] = reward[k, i] + down[k, i] * table[i, earned]
                arrived[i] = passed[i] + source[k, i]
                passed[i] = 0
            # Eliminate the phases, until only the moves up are left.
            for p in range(d):
                table[p, p] = up[k, p]
                pivot = 0j
                for j in range(d + 1):
                    pivot += table[p, j]
                inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
                for j in range(d + 2):
                    table[p, j] *= inverse
                for i in range(d):
                    if i != p:
                        factor = table[i, p]
                        table[i, p] = 0
                        for j in range(d + 2):
                            table[i, j] += factor * table[p, j]
            # Collect this level's reward, and pass on to the next.
            size = 0.0
            for i in range(d):
                total += arrived[i] * table[i, earned]
                size += abs(arrived[i].real) + abs(arrived[i].imag)
                for j in range(d):
                    passed[j] += arrived[i] * table[i, j]
            if size < 1 / HUGE and quiet[0] <= k < quiet[1]:
                shifts += 1
                for j in range(d):
                    passed[j] *= HUGE
        out[n] = np.log(total) - shifts * math.log(HUGE)
    return out


@kernel
def one_phase_log_transform(
    up: Floats,
    down: Floats,
    kill: Floats,
    q: Floats,
    source: Floats,
    reward: Floats,
    quiet: tuple[int, int],
    nodes: np.ndarray,
    stop: Flag,
) -> np.ndarray:
    """`log_transform` for d = 1, vectorised across the nodes.

    With P(full) as the reward, this is Theorem 1 of Abate and Whitt (1998), carried as the ratios
    (3.7), which cannot overflow.
    """
    count = len(nodes)
    defect, earned, passed = np.zeros_like(nodes), np.zeros_like(nodes), np.zeros_like(nodes)
    total, shifts = np.zeros_like(nodes), np.zeros(count)
    for k in range(len(up)):
        if raised(stop):
            break
        lam, mu, theta = up[k, 0], down[k, 0], kill[k]
        entering, gain = source[k, 0], reward[k, 0]
        for n in side_by_side(count):
            leaving = nodes[n] + theta + mu * defect[n]
            pivot = leaving + lam
            inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            share = (passed[n] + entering) * inverse  # the transform of the time spent here
            before = gain + mu * earned[n]  # the reward of that time, and of the trips below
            total[n] += share * before
            defect[n] = leaving * inverse
            earned[n] = before * inverse
            passed[n] = share * lam
        if quiet[0] <= k < quiet[1]:
            for n in range(count):
                if abs(passed[n].real) + abs(passed[n].imag) < 1 / HUGE:
                    passed[n] *= HUGE
                    shifts[n] += 1
    return np.log(total) - shifts * math.log(HUGE)


@kernel
def uniformized(
    up: Floats,
    down: Floats,
    kill: Floats,
    q: Floats,
    source: Floats,
    reward: Floats,
    rate: float,
    t: float,
    stop: Flag,
) -> float:
    """Jensen's (1953) series, for a `rate` above every state's. No term is negative.

    The chain takes steps at that rate, so the reward after each number of steps has a Poisson
    weight. The laws `now` and `then` have an empty level at either end.
    """
    if raised(stop):
        return 0.0
    levels, d = up.shape
    now, then = np.zeros((d, levels + 2)), np.zeros((d, levels + 2))
    rise, fall, stay = np.zeros_like(now), np.zeros_like(now), np.zeros_like(now)
    for i in range(d):
        for k in range(levels):
            now[i, k + 1] = source[k, i]
            rise[i, k + 1], fall[i, k + 1] = up[k, i] / rate, down[k, i] / rate
            stay[i, k + 1] = 1 - (up[k, i] + down[k, i] + kill[k] - q[i, i]) / rate
    most = source.sum() * reward.max()  # that any step can earn
    total, step = 0.0, 0
    while not raised(stop):
        weight = math.exp(log_pmf(float(step), rate * t))
        if weight > 0:
            for i in range(d):
                for k in range(levels):
                    total += weight * now[i, k + 1] * reward[k, i]
        step += 1
        if step > rate * t and weight * most * step <= _SERIES_RTOL * total:
            break
        for i in range(d):
            for k in range(levels):
                mass = now[i, k] * rise[i, k] + now[i, k + 1] * stay[i, k + 1]
                mass += now[i, k + 2] * fall[i, k + 2]
                then[i, k + 1] = mass if mass > _NEGLIGIBLE else 0.0
            for j in range(d):
                if j != i:
                    switch = q[j, i] / rate
                    for k in range(levels):
                        then[i, k + 1] += now[j, k + 1] * switch
        now, then = then, now
    return total
