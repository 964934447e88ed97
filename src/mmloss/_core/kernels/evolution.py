"""source · exp(Gt) · reward for a chain of levels and phases: its transform, and the series.

From level k and phase i the chain moves up at the rate up[k, i], moves down at down[k, i], is
killed at kill[k], and changes phase by Q. A move up from the last level kills it too; the first
level has no move down. `source` and `reward` have the shape (levels, d).
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, inlined, kernel, raised, side_by_side
from mmloss._core.kernels.levels import HUGE
from mmloss._core.kernels.poisson import log_pmf

_NEGLIGIBLE = 1e-300  # a smaller probability is dropped, since subnormal numbers are slow
_SERIES_RTOL = 1e-13  # the share of its sum that the series may leave out
_BLOCK = 48  # the most nodes that are eliminated side by side, so that their tables stay in cache
_STRETCH = 16  # the levels between two looks at whether a transform has grown huge


@kernel
def eliminate(real: Floats, imag: Floats, up: Floats, scratch: Floats) -> None:
    """Turn [T | g | v] into A⁻¹[E | g | v], for E = diag(up) and A = E + diag(g) − T.

    This is `levels.absorb` for complex tables of shape (d, columns, nodes). Pivots are sums of
    outgoing rates, so s is never lost beside fast rates. The real and imaginary parts lie apart,
    and the nodes innermost, so that every inner loop is vectorised. `scratch` is (2, nodes).
    """
    d, columns, count = real.shape
    x, y = scratch[0], scratch[1]  # the factor x + iy by which a row is multiplied
    for p in range(d):
        rate = up[p]
        for n in range(count):
            real[p, p, n] = rate
            imag[p, p, n] = x[n] = y[n] = 0.0
        for j in range(d + 1):
            for n in range(count):
                x[n] += real[p, j, n]
                y[n] += imag[p, j, n]
        for n in range(count):
            scale = 1 / (x[n] * x[n] + y[n] * y[n])
            x[n], y[n] = x[n] * scale, -y[n] * scale
        for j in range(columns):
            for n in range(count):
                a, b = real[p, j, n], imag[p, j, n]
                real[p, j, n], imag[p, j, n] = x[n] * a - y[n] * b, x[n] * b + y[n] * a
        for i in range(d):
            if i == p:
                continue
            for n in range(count):
                x[n], y[n] = real[i, p, n], imag[i, p, n]
                real[i, p, n] = imag[i, p, n] = 0.0
            for j in range(columns):
                for n in range(count):
                    a, b = real[p, j, n], imag[p, j, n]
                    real[i, j, n] = real[i, j, n] + x[n] * a - y[n] * b
                    imag[i, j, n] = imag[i, j, n] + x[n] * b + y[n] * a


@kernel
def enter_level(
    real: Floats, imag: Floats, down: Floats, kill: float, q: Floats, nodes: np.ndarray
) -> None:
    """Turn [H | g | v] of the level below, by which a move down returns, into [T | g | v]."""
    d, columns, count = real.shape
    for i in range(d):
        rate = down[i]
        for j in range(columns):
            switch = q[i, j] if j < d else 0.0
            for n in range(count):
                real[i, j, n] = switch + rate * real[i, j, n]
                imag[i, j, n] *= rate
        for n in range(count):
            real[i, d, n] += nodes[n].real + kill
            imag[i, d, n] += nodes[n].imag


@kernel
def _repeats(up: Floats, down: Floats, kill: Floats, reward: Floats, k: int) -> bool:
    """Whether level k has the table of the one below, as the places of a patient queue do."""
    if k == 0 or kill[k] != kill[k - 1]:
        return False
    for i in range(up.shape[1]):
        if down[k, i] or down[k - 1, i]:
            return False
        if up[k, i] != up[k - 1, i] or reward[k, i] != reward[k - 1, i]:
            return False
    return True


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
    """log(source (sI − G)⁻¹ reward) at each complex node s: the reward, discounted at the rate s.

    Cut the chain's path where it first reaches each new level. From there until it first reaches
    the next, it earns a reward r, and it gets there by a matrix H. Both are discounted, and both
    follow from those of the level below. So one pass upward suffices. At each level:

    1. find its table [H | g | r], in which g = e − He is kept so that nothing is subtracted;
    2. add the level's source to the flow that arrives from below;
    3. multiply the flow by the table. That collects its reward, and passes it to the next level.

    The flow can leave the range of a double, so it is scaled by powers of HUGE. It shrinks on the
    `quiet` levels, above every source and below every reward. It grows if Re s < 0.
    """
    levels, d = up.shape
    out = np.empty_like(nodes)
    earned = d + 1  # the column of r
    for first in range(0, len(nodes), _BLOCK):
        block = nodes[first : first + _BLOCK]
        count = len(block)
        real, imag = np.zeros((d, d + 2, count)), np.zeros((d, d + 2, count))
        scratch = np.empty((2, count))
        # Real and imaginary parts. `passed` has the table's columns, and sums the reward in r.
        arrived, passed = np.empty((2, d, count)), np.zeros((2, d + 2, count))
        # The flow is held times HUGE^shifts, and a source enters it times `unit`.
        shifts, unit = np.zeros(count), np.ones(count)
        for k in range(levels):
            if raised(stop):
                return out
            if not _repeats(up, down, kill, reward, k):
                enter_level(real, imag, down[k], kill[k], q, block)
                _add_reward(real, reward, k)
                eliminate(real, imag, up[k], scratch)
            _arrive(arrived, passed, source, k, unit)
            _pass_on(arrived, passed, real, imag)
            if quiet[0] <= k < quiet[1]:
                _enlarge_tiny_flows(arrived, passed, shifts)
            elif k % _STRETCH == 0:
                _reduce_huge_flows(passed, block, shifts, unit)
        for n in range(count):
            total = complex(passed[0, earned, n], passed[1, earned, n])
            out[first + n] = np.log(total) - shifts[n] * math.log(HUGE)
    return out


@inlined
def _add_reward(real: Floats, reward: Floats, k: int) -> None:
    """Add the reward of level k to the table's last column."""
    d, _, count = real.shape
    for i in range(d):
        gain = reward[k, i]
        for n in range(count):
            real[i, d + 1, n] += gain


@inlined
def _arrive(arrived: Floats, passed: Floats, source: Floats, k: int, unit: Floats) -> None:
    """Move the flow that the level below has passed on into `arrived`, with level k's source."""
    _, d, count = arrived.shape
    for i in range(d):
        entering = source[k, i]
        for n in range(count):
            arrived[0, i, n] = passed[0, i, n] + entering * unit[n]
            arrived[1, i, n] = passed[1, i, n]
            passed[0, i, n] = passed[1, i, n] = 0.0


@inlined
def _pass_on(arrived: Floats, passed: Floats, real: Floats, imag: Floats) -> None:
    """Add the product of the row `arrived` and the level's table to `passed`."""
    d, columns, count = real.shape
    for i in range(d):
        for j in range(columns):
            for n in range(count):
                x, y = arrived[0, i, n], arrived[1, i, n]
                a, b = real[i, j, n], imag[i, j, n]
                passed[0, j, n] += x * a - y * b
                passed[1, j, n] += x * b + y * a


@inlined
def _enlarge_tiny_flows(arrived: Floats, passed: Floats, shifts: Floats) -> None:
    """On a quiet level, no reward has been collected and no source is to come: only flow counts."""
    _, d, count = arrived.shape
    for n in range(count):
        size = 0.0
        for i in range(d):
            size += abs(arrived[0, i, n]) + abs(arrived[1, i, n])
        if size < 1 / HUGE:
            shifts[n] += 1
            for j in range(d):
                passed[0, j, n] *= HUGE
                passed[1, j, n] *= HUGE


@inlined
def _reduce_huge_flows(passed: Floats, nodes: np.ndarray, shifts: Floats, unit: Floats) -> None:
    """Scale the flow down together with the reward so far, and with the sources to come."""
    _, columns, count = passed.shape
    for n in range(count):
        size = 0.0
        for i in range(columns - 2):
            size += abs(passed[0, i, n]) + abs(passed[1, i, n])
        if size > HUGE and nodes[n].real < 0:
            shifts[n] -= 1
            unit[n] /= HUGE
            for j in range(columns):
                passed[0, j, n] /= HUGE
                passed[1, j, n] /= HUGE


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
    """`log_transform` for d = 1, in a single loop over the nodes.

    With P(full) as the reward, this is Theorem 1 of Abate and Whitt (1998), carried as the ratios
    (3.7), which cannot overflow.
    """
    count = len(nodes)
    defect, earned, passed = np.zeros_like(nodes), np.zeros_like(nodes), np.zeros_like(nodes)
    total, shifts, unit = np.zeros_like(nodes), np.zeros(count), np.ones(count)
    for k in range(len(up)):
        if raised(stop):
            break
        lam, mu, theta = up[k, 0], down[k, 0], kill[k]
        entering, gain = source[k, 0], reward[k, 0]
        for n in side_by_side(count):
            leaving = nodes[n] + theta + mu * defect[n]
            pivot = leaving + lam
            inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            share = (passed[n] + entering * unit[n]) * inverse  # of the time spent here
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
        elif k % _STRETCH == 0:
            for n in range(count):
                if abs(passed[n].real) + abs(passed[n].imag) > HUGE and nodes[n].real < 0:
                    passed[n] /= HUGE
                    total[n] /= HUGE
                    unit[n] /= HUGE
                    shifts[n] -= 1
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
            earned = 0.0
            for i in range(d):
                for k in range(levels):
                    earned += now[i, k + 1] * reward[k, i]
            total += weight * earned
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
