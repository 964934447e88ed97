"""The G matrix of the BMAP/G/1 queue, as in Lucantoni (1991), with time in mean service times.

G[i, j] is the chance that a busy period begun by one customer in phase i ends in phase j. It solves
G = E exp(QV) with Q = Σ D_k G^k, the generator of the phase on a clock that runs only while the
server is idle. Only rates off the diagonal are carried, so small ones keep their relative accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss import markov
from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.records import compared_by_value

_USUAL_STEPS, _MAX_STEPS = 50, 20_000
_MAX_NEWTON_RATES = 400
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@compared_by_value
@dataclass(frozen=True)
class BusyPeriod:
    """G, Q, and the stationary chance that the server is idle, or busy, in each phase."""

    g_matrix: Floats
    generator: Floats
    idle: Floats
    busy: Floats


def busy_period(matrices: Floats, phases: Floats, load: float, shape: float) -> BusyPeriod:
    """For gamma service of mean 1, or deterministic service if `shape` is infinite."""
    d = len(phases)
    q = _idle_generator(matrices, np.tile(phases, (d, 1)))
    moves = q > 0

    product = 2e-6 + 1e-10 * d**3  # seconds; a step takes one for each batch size, and 100 more
    seconds = product * (len(matrices) + 100)
    checks.affordable(_USUAL_STEPS * seconds, f"{d} phases with batches of {len(matrices) - 1}")
    steps_left = int(checks.MAX_SECONDS / seconds)

    def step(rates: Floats) -> Floats:
        nonlocal steps_left
        if (steps_left := steps_left - 1) < 0:
            raise ConvergenceError("the G matrix of these arrivals converges too slowly")
        q[moves] = rates
        return _idle_generator(matrices, _over_a_service(chains.balanced(q), shape)[0])[moves]

    if d > 1:
        q[moves] = _fixed_point(step, q[moves])
    q = chains.balanced(q)
    g, occupation = _over_a_service(q, shape)
    starts = np.zeros(d)
    for row in np.cumsum(phases @ matrices[:0:-1], axis=0):
        starts = starts @ g + row
    return BusyPeriod(g, q, (1 - load) * markov.stationary(q), starts @ occupation)


def _fixed_point(step: Callable[[Floats], Floats], rates: Floats) -> Floats:
    """Iterate until rounding stops the progress, with Newton's steps where that is slow."""
    least, stalled = np.inf, 0
    for count in range(_MAX_STEPS):
        new = step(rates)
        if not (new > 0).all():
            break
        change = np.log(new / rates)
        size = abs(change).max()
        least, stalled = (size, 0) if size < least else (least, stalled + 1)
        if size < 1e-15 or (size < 1e-12 and stalled >= 8):
            return new
        if len(rates) <= _MAX_NEWTON_RATES and count > 30 + 2 * len(rates) and size > 1e-14:
            nudges = np.exp(1e-7 * np.eye(len(rates)))
            slopes = np.log([step(rates * nudge) / new for nudge in nudges]).T / 1e-7
            if count > 1000 + 2 * len(rates):
                break
            if abs(np.linalg.eigvals(slopes)).max() < 1:
                change = np.linalg.solve(np.eye(len(rates)) - slopes, change)
            new = rates * np.exp(change / max(1, abs(change).max()))
        rates = new
    raise ConvergenceError("the G matrix of these arrivals and this service did not converge")


def _idle_generator(matrices: Floats, g: Floats) -> Floats:
    q = matrices[-1]
    for matrix in matrices[-2::-1]:
        q = q @ g + matrix
    return chains.balanced(q)


def _over_a_service(q: Floats, shape: float) -> tuple[Floats, Floats]:
    """E exp(QV), and the mean of the integral of exp(Qt) from 0 to V.

    For shape k, the first is exp(L) with L = −k log(I − Q/k) = ∫ Q (I − uQ/k)⁻¹ du over [0, 1].
    In the variable log(1 + cu), the poles of the integrand lie π/2 or more from the real line.
    """
    c = 2 * abs(q).max() / shape
    if c < 1e-17:
        return _exponential(q)
    panels = int(np.log1p(c) / 1.5) + 1
    width = np.log1p(c) / panels
    v = width * (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel()
    u, du = np.expm1(v) / c, np.tile(_WEIGHTS, panels) * np.exp(v) * width / (2 * c)
    # The transposes are dominant by columns, so they are inverted without exchanging rows.
    resolvents = np.linalg.inv(np.eye(len(q)) - u[:, None, None] / shape * q.T).swapaxes(1, 2)
    resolvents /= resolvents.sum(axis=2, keepdims=True)
    g, integral = _exponential(chains.balanced(np.tensordot(du * shape / u, resolvents, 1)))
    return g, np.tensordot(du, resolvents, 1) @ integral


def _exponential(q: Floats) -> tuple[Floats, Floats]:
    """exp(Q) and the integral of exp(Qt) over [0, 1], by uniformization and squaring."""
    d = len(q)
    squarings = max(0, int(np.frexp(abs(q).max())[1]) + 1)
    rate = abs(q).max() / 2.0**squarings or 0.5
    jump = np.eye(d) + q / (2.0**squarings * rate)
    powers = [np.eye(d)]
    for _ in range(15 + min(d, 50)):
        powers.append(powers[-1] @ jump)
    n = np.arange(len(powers))
    weights = [np.exp(-rate) * rate**n / special.gamma(n + 1), special.pdtrc(n, rate) / rate]
    g, integral = np.tensordot(weights, powers, 1)
    for _ in range(squarings):
        g, integral = g @ g, (integral + g @ integral) / 2
        g /= g.sum(axis=1, keepdims=True)
    return g, integral
