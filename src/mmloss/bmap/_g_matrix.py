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
from mmloss._core import chains, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.records import compared_by_value
from mmloss.bmap._phase_type import PhaseType, until_exit

_USUAL_STEPS, _MAX_STEPS = 50, 20_000

# The iteration ends at a relative change that is rounding, or that is small and falls no further.
_ROUNDING = 1e-15
_SMALL_CHANGE, _STALLED_STEPS = 1e-12, 8

# Newton's method takes over if plain steps are slow. It costs a plain step for each unknown rate.
_MAX_NEWTON_RATES = 400
_NEWTON_FROM, _NEWTON_UNTIL = 30, 1000  # steps, on top of two for each rate
_LEAST_NEWTON_CHANGE = 1e-14
_NUDGE = 1e-7  # of the logarithm of a rate, for a finite difference

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_WIDEST_PANEL = 1.5
_AS_GOOD_AS_CONSTANT = 1e-17  # rates over shape, at which gamma service acts as deterministic

# Uniformization keeps this many jumps, and one more for each phase on the way to a distant one.
_JUMPS, _MOST_EXTRA_JUMPS = 15, 50


@compared_by_value
@dataclass(frozen=True)
class BusyPeriod:
    """G, Q, and the stationary chance that the server is idle, or busy, in each phase."""

    g_matrix: Floats
    generator: Floats
    idle: Floats
    busy: Floats


def busy_period(
    matrices: Floats, phases: Floats, load: float, service: float | PhaseType
) -> BusyPeriod:
    """For service of mean 1: of phase type, or gamma of this shape, which is infinite if constant.

    `phases` is the stationary law of the phase, which is also the first guess at each row of G.
    """
    d = len(phases)
    q = _idle_generator(matrices, np.tile(phases, (d, 1)))
    moves = q > 0

    product = 2e-6 + 1e-10 * d**3  # seconds; a step takes one for each batch size, and 100 more
    seconds = product * (len(matrices) + 100)
    if isinstance(service, PhaseType):
        pairs = d * len(service.initial)
        seconds += 2e-5 * pairs + 1e-9 * pairs**3
    work.affordable(_USUAL_STEPS * seconds, f"{d} phases with batches of {len(matrices) - 1}")
    steps_left = int(work.LIMIT / seconds)

    def step(rates: Floats) -> Floats:
        nonlocal steps_left
        steps_left -= 1
        if steps_left < 0:
            raise ConvergenceError("the G matrix of these arrivals converges too slowly")
        q[moves] = rates
        g, _ = _over_a_service(chains.balanced(q), service)
        return _idle_generator(matrices, g)[moves]

    if d > 1:
        q[moves] = _fixed_point(step, q[moves])
    q = chains.balanced(q)
    g, occupation = _over_a_service(q, service)

    # If the latest batch preempts, a customer starts after one busy period for each mate ahead.
    at_least = np.cumsum(phases @ matrices[:0:-1], axis=0)  # rates of batches of ≥ K, …, ≥ 1
    starts = np.zeros(d)
    for rates in at_least:
        starts = starts @ g + rates
    idle = (1 - load) * markov.stationary(q)
    return BusyPeriod(g, q, idle, busy=starts @ occupation)


def _fixed_point(step: Callable[[Floats], Floats], rates: Floats) -> Floats:
    """Iterate until rounding stops the progress, with Newton's steps where that is slow."""
    least, stalled = np.inf, 0
    for count in range(_MAX_STEPS):
        new = step(rates)
        if not (new > 0).all():
            break
        change = abs(np.log(new / rates)).max()
        if change < least:
            least, stalled = change, 0
        else:
            stalled += 1
        if change < _ROUNDING or (change < _SMALL_CHANGE and stalled >= _STALLED_STEPS):
            return new
        overdue = count - 2 * len(rates)
        slow = overdue > _NEWTON_FROM and change > _LEAST_NEWTON_CHANGE
        if slow and len(rates) <= _MAX_NEWTON_RATES:
            if overdue > _NEWTON_UNTIL:
                break
            new = _newton_step(step, rates, new)
        rates = new
    raise ConvergenceError("the G matrix of these arrivals and this service did not converge")


def _newton_step(step: Callable[[Floats], Floats], rates: Floats, new: Floats) -> Floats:
    """Better rates than `new` = `step(rates)`, by Newton's method on their logarithms.

    It is used only where `step` contracts, and no rate moves by more than a factor of e.
    """
    change = np.log(new / rates)
    nudges = np.exp(_NUDGE * np.eye(len(rates)))
    slopes = np.log([step(rates * nudge) / new for nudge in nudges]).T / _NUDGE
    contracts = abs(np.linalg.eigvals(slopes)).max() < 1
    if contracts:
        change = np.linalg.solve(np.eye(len(rates)) - slopes, change)
    return rates * np.exp(change / max(1, abs(change).max()))


def _idle_generator(matrices: Floats, g: Floats) -> Floats:
    """Q = Σ D_k G^k, by Horner's rule."""
    q = matrices[-1]
    for matrix in matrices[-2::-1]:
        q = q @ g + matrix
    return chains.balanced(q)


def rest_of_a_service(q: Floats, service: PhaseType) -> Floats:
    """E exp(QV) for the rest V of a service from each of its phases, of shape (m, d, d)."""
    return _until_served(q, service, service.exit_rates)


def _until_served(q: Floats, service: PhaseType, rewards: Floats) -> Floats:
    """The mean of ∫ exp(Qt) r dt over the rest of a service, where r is set by its phase."""
    m, identity = len(rewards), np.eye(len(q))
    pairs = np.kron(service.generator, identity) + np.kron(np.eye(m), q)
    exits = np.repeat(service.exit_rates, len(q))
    by_phase = np.vstack([reward * identity for reward in rewards])
    return until_exit(pairs, exits, by_phase).reshape(m, *q.shape)


def _over_a_service(q: Floats, service: float | PhaseType) -> tuple[Floats, Floats]:
    """E exp(QV), and the mean of the integral of exp(Qt) from 0 to V."""
    if not isinstance(service, PhaseType):
        return _over_a_gamma_service(q, service)
    ends = rest_of_a_service(q, service)
    times = _until_served(q, service, np.ones(len(ends)))
    return np.tensordot(service.initial, ends, 1), np.tensordot(service.initial, times, 1)


def _over_a_gamma_service(q: Floats, shape: float) -> tuple[Floats, Floats]:
    """`_over_a_service`, for this shape.

    For shape k, E exp(QV) is exp(L) with L = −k log(I − Q/k) = ∫ Q (I − uQ/k)⁻¹ du over [0, 1].
    In the variable log(1 + cu), the poles of the integrand lie π/2 or more from the real line.
    """
    c = 2 * abs(q).max() / shape
    if c < _AS_GOOD_AS_CONSTANT:
        return exponential(q)
    panels = int(np.log1p(c) / _WIDEST_PANEL) + 1
    width = np.log1p(c) / panels
    v = width * (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel()
    u = np.expm1(v) / c
    du = np.tile(_WEIGHTS, panels) * np.exp(v) * width / (2 * c)
    # The transposes are dominant by columns, so they are inverted without exchanging rows.
    resolvents = np.linalg.inv(np.eye(len(q)) - u[:, None, None] / shape * q.T).swapaxes(1, 2)
    resolvents /= resolvents.sum(axis=2, keepdims=True)
    # Off the diagonal, Q (I − uQ/k)⁻¹ is k/u times the resolvent.
    logarithm = chains.balanced(np.tensordot(du * shape / u, resolvents, 1))
    g, integral = exponential(logarithm)
    return g, np.tensordot(du, resolvents, 1) @ integral


def exponential(q: Floats) -> tuple[Floats, Floats]:
    """exp(Q) and the integral of exp(Qt) over [0, 1], by uniformization and squaring."""
    d = len(q)
    fastest = abs(q).max()
    _, exponent = np.frexp(fastest)
    squarings = max(0, int(exponent) + 1)
    rate = fastest / 2.0**squarings if fastest > 0 else 0.5  # at most 1/2; any will do for Q = 0
    jump = np.eye(d) + q / (2.0**squarings * rate)
    powers = [np.eye(d)]
    for _ in range(_JUMPS + min(d, _MOST_EXTRA_JUMPS)):
        powers.append(powers[-1] @ jump)
    n = np.arange(len(powers))
    chance_of_n = np.exp(-rate) * rate**n / special.gamma(n + 1)
    time_at_n = special.pdtrc(n, rate) / rate
    g, integral = np.tensordot([chance_of_n, time_at_n], powers, 1)
    for _ in range(squarings):
        g, integral = g @ g, (integral + g @ integral) / 2
        g /= g.sum(axis=1, keepdims=True)
    return g, integral
