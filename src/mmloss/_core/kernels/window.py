"""Solve loss systems on a window of levels, and widen it until a bound proves it wide enough.

The system with a floor at L is the true one plus phantom customers, who replace those that
leave at level L. They are made at a rate φ, which the pass yields, and each stays at most one
service time, of mean at most h. So the floor adds at most φ to the rate of lost arrivals, φh to
the mean and to P(M = C), and 2Cφh to the variance. See docs/methods/loss.md.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised, sweep
from mmloss._core.kernels.lanes import LANES, few_phases
from mmloss._core.kernels.levels import absorb, new_table, settle, start
from mmloss._core.kernels.poisson import log_erlang_b
from mmloss._core.kernels.sweep import (
    EXPONENT,
    FIRST,
    LEAK,
    LOST,
    MASS,
    SECOND,
    SERVED,
    SUMS,
)

TOLERANCE = 2e-11  # the largest relative error that a floor may cause
_GRADES = 16  # widths are rounded up to a grid with this many steps a doubling, to sort them
_NARROWEST = 32  # levels
_DEPTH = 29  # −log of the probability that a first window leaves below it, for few servers

# The verdicts on a pass: accept it, or repeat it on a wider window, on all levels, with the moments
# about a better centre, or by the pass for any number of phases.
_SOLVED, _WIDER, _FULL, _RECENTRE, _GENERAL = range(5)
_MOSTLY_LOST = 0.75  # above this blocking, its logarithm is taken from the fraction admitted
_CANCELLATION = 30  # the factor of accuracy that the moments may lose to a poor centre
_UNDERFLOW = 1100  # 2 to the minus this is 0

_NEGLIGIBLE = 1e-270  # against a smaller P(M = C), no bound can be held in double precision
_MANY_SERVERS = 10**6  # up to here, a pass over all levels is quick

# The rows of a plan: αλ, h, and guesses at the mean, the levels needed and the offered variance.
ARRIVALS, STAY, CENTRE, WIDTH, VARIANCE = range(5)

# The rows of a result, in the order of `loss.Measures`.
BLOCKING, _LOG_BLOCKING, _ALL_BUSY, _MEAN, _VARIANCE = range(5)
TOO_WIDE = -1.0  # stands for the blocking of a system that needs more levels than it was allowed
_NO_SYSTEM = -1  # ends a list of waiting systems


@kernel
def _is_idle_poisson(lam: Floats, mu: Floats, servers: int) -> bool:
    """Whether one phase has so many servers to spare that it needs no pass: M is Poisson."""
    if len(lam) > 1 or servers <= _MANY_SERVERS:
        return False
    return log_erlang_b(float(servers), lam[0] / mu[0]) < math.log(_NEGLIGIBLE)


@kernel
def plan(lam: Floats, mu: Floats, q: Floats, servers: int) -> Floats:
    """The constants of each system of a batch, and a guess at its window. Shape (5, n).

    The guess takes the lower tail for Normal, lengthened by the mean fall of the level during a
    visit to the phase that drains it most. A poor guess costs time, never accuracy.
    """
    n, d = lam.shape
    plans = np.empty((5, n))
    table, rows = new_table(d, 1)
    law, exits = np.empty(d), np.empty(d)
    for m in range(n):
        start(table, q[m])
        settle(table, law)
        start(table, q[m])
        arrivals = service = stay = 0.0
        for j in range(d):
            arrivals += law[j] * lam[m, j]
            service += law[j] * mu[m, j]
            table[j, d], exits[j] = 1.0, mu[m, j]
        absorb(table, exits, rows)  # column d is then the mean service time from each phase
        load = arrivals / service
        variance, fall, lightest = load, 0.0, load
        for j in range(d):
            stay = max(stay, table[j, d])
            if d > 1:
                visit = (1 - law[j]) / -q[m, j, j]
                drift = lam[m, j] - load * mu[m, j]
                variance += law[j] * drift * drift * visit / service
                fall = max(fall, (min(load, servers) * mu[m, j] - lam[m, j]) / -q[m, j, j])
            if lam[m, j] < lightest * mu[m, j]:
                lightest = lam[m, j] / mu[m, j]
        depth = _DEPTH + math.log(1 + servers) / 2
        spare = servers - load
        floor = load - math.sqrt(2 * depth * variance + spare**2 + (depth * fall) ** 2)
        # M is stochastically above the busy servers at the lightest load of any phase.
        lowest = min(lightest, servers) - math.sqrt(2 * depth * lightest + max(spare, 0) ** 2)
        plans[ARRIVALS, m], plans[STAY, m], plans[VARIANCE, m] = arrivals, stay, variance
        plans[CENTRE, m] = np.rint(min(load, servers))
        plans[WIDTH, m] = min(max(servers - max(floor, lowest), _NARROWEST), servers)
        if d == 1 and _is_idle_poisson(lam[m], mu[m], servers):
            plans[WIDTH, m] = 0
    return plans


@kernel
def _judge(
    sums: Floats, j: int, plans: Floats, m: int, servers: int, full: bool, out: Floats
) -> int:
    """Write the measures of system m from row j of `sums`, and say whether they can be trusted."""
    mass, exponent, leak = sums[j, MASS], int(sums[j, EXPONENT]), sums[j, LEAK]
    centre, arrivals = plans[CENTRE, m], plans[ARRIVALS, m]
    shift = sums[j, FIRST] / mass
    mean, variance = centre + shift, sums[j, SECOND] / mass - shift * shift
    scale = 0.5**exponent if exponent < _UNDERFLOW else 0.0
    blocking = sums[j, LOST] / arrivals / mass
    log_blocking = math.log(blocking) - exponent * math.log(2)
    blocking, all_busy = blocking * scale, scale / mass
    smallest_flow = sums[j, LOST]
    if blocking > _MOSTLY_LOST:
        admitted = sums[j, SERVED] / mass / arrivals
        blocking, log_blocking = 1 - admitted, math.log1p(-admitted)
        smallest_flow *= admitted
    if not math.isfinite(log_blocking + variance):
        return _GENERAL
    off_centre = shift * shift > _CANCELLATION * variance or centre > _CANCELLATION * mean
    if off_centre and np.rint(mean) != centre:
        plans[CENTRE, m] = np.rint(mean)
        return _RECENTRE
    phantoms = leak * plans[STAY, m]
    if not full and not (
        leak <= TOLERANCE * smallest_flow
        and phantoms <= TOLERANCE
        and 2 * servers * phantoms * all_busy <= TOLERANCE * variance
    ):
        return _WIDER if all_busy > _NEGLIGIBLE else _FULL
    out[BLOCKING, m], out[_LOG_BLOCKING, m] = blocking, log_blocking
    out[_ALL_BUSY, m] = min(all_busy, 1.0)
    out[_MEAN, m], out[_VARIANCE, m] = mean, variance
    return _SOLVED


@kernel
def _grade(width: float) -> int:
    """The step of the grid of widths that is at least this wide."""
    return math.ceil(_GRADES * math.log2(max(width, 1.0)))


@kernel
def _next_grade(verdict: int, grade: int, last: int) -> int:
    """The grade at which a system is tried again."""
    if verdict == _RECENTRE:
        return grade
    if verdict == _WIDER:
        return min(grade + _GRADES // 2, last)  # √2 times as wide
    return last


@kernel
def solve(
    lam: Floats,
    mu: Floats,
    q: Floats,
    phases: tuple[int, ...],
    servers: int,
    plans: Floats,
    most: int,
    stop: Flag,
) -> Floats:
    """Blocking, its logarithm, P(M = C), the mean and the variance, in an array of shape (5, n).

    A system that needs more than `most` levels gets the blocking TOO_WIDE, and one that overflows
    gets NaN. `phases` is from `lanes.unrolled_phases`.
    """
    n, unrolled = len(lam), len(phases) > 0
    out = np.empty((5, n))
    last = _grade(servers)
    # A linked list of the waiting systems for each grade of width.
    heads, links = np.full(last + 1, _NO_SYSTEM), np.empty(n, np.int64)
    for m in range(n):
        if servers == 0 or plans[ARRIVALS, m] == 0:
            out[BLOCKING, m] = out[_ALL_BUSY, m] = 1.0 if servers == 0 else 0.0
            out[_LOG_BLOCKING, m] = math.log(out[BLOCKING, m])
            out[_MEAN, m] = out[_VARIANCE, m] = 0.0
        elif plans[WIDTH, m] == 0:  # an idle Poisson system
            load = lam[m, 0] / mu[m, 0]
            out[_LOG_BLOCKING, m] = log_erlang_b(float(servers), load)
            out[BLOCKING, m] = out[_ALL_BUSY, m] = math.exp(out[_LOG_BLOCKING, m])
            out[_MEAN, m] = out[_VARIANCE, m] = load
        else:
            grade = _grade(plans[WIDTH, m])
            links[m], heads[grade] = heads[grade], m
    systems, floors = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    grades = np.empty(LANES, np.int64)
    sums, centres, top = np.zeros((LANES, SUMS)), plans[CENTRE], np.full(1, servers)
    for narrowest in range(last + 1):
        while heads[narrowest] != _NO_SYSTEM and not raised(stop):
            lanes = 0  # fill them with systems of up to twice the narrowest width
            for grade in range(narrowest, min(narrowest + _GRADES, last) + 1):
                while lanes < LANES and heads[grade] != _NO_SYSTEM:
                    m, heads[grade] = heads[grade], links[heads[grade]]
                    floor = 0 if grade == last else servers - int(2 ** (grade / _GRADES))
                    if servers - floor > most:
                        out[BLOCKING, m] = TOO_WIDE
                    else:
                        systems[lanes], grades[lanes], floors[lanes] = m, grade, floor
                        lanes += 1
            if unrolled and lanes > 0:
                few_phases(
                    lam, mu, q, phases, systems[:lanes], floors, servers, centres, sums, stop
                )
            for j in range(lanes):
                m, floor = systems[j], floors[j]
                verdict = _GENERAL
                if unrolled:
                    verdict = _judge(sums, j, plans, m, servers, floor == 0, out)
                if verdict == _GENERAL:
                    sweep.any_phases(lam[m], mu[m], q[m], floor, top, centres[m], sums[j:], stop)
                    verdict = _judge(sums, j, plans, m, servers, floor == 0, out)
                if verdict == _GENERAL:
                    out[BLOCKING, m] = math.nan
                elif verdict != _SOLVED:
                    again = _next_grade(verdict, grades[j], last)
                    links[m], heads[again] = heads[again], m
    return out
