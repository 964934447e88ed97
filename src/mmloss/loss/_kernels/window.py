"""Solve loss systems on a window of levels, and widen it until a bound proves it wide enough.

The system with a floor at L is the true one plus phantom customers, who replace those that
leave at level L. They are made at a rate φ, which the pass yields, and each stays at most one
service time, of mean at most h. So the floor adds at most φ to the rate of lost arrivals, φh to
the mean and to P(M = C), and 2Cφh to the variance. See docs/methods/loss.md.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.outlook import ARRIVALS, CENTRE, NEGLIGIBLE, STAY, WIDTH
from mmloss._core.kernels.poisson import log_erlang_b
from mmloss.loss._kernels.lanes import LANES, few_phases
from mmloss.loss._kernels.sweep import (
    EXPONENT,
    FIRST,
    LEAK,
    LOST,
    MASS,
    SECOND,
    SERVED,
    SUMS,
    any_phases,
)

TOLERANCE = 2e-11  # the largest relative error that a floor may cause
_MOSTLY_LOST = 0.75  # above this blocking, its logarithm is taken from the fraction admitted
_CANCELLATION = 30  # the factor of accuracy that the moments may lose to a poor centre
_UNDERFLOW = 1100  # 2 to the minus this is 0

# The rows of a result: the fields of `loss.Measures` in their order, and then the status.
_BLOCKING, _LOG_BLOCKING, _ALL_BUSY, _MEAN, _VARIANCE, STATUS = range(6)

# The status of a system. With the first three it is finished, and only the first has measures.
SOLVED = 0
TOO_WIDE = 1  # it needs more levels than it was allowed
OVERFLOWED = 2  # its sums are beyond double precision
_NEEDS_WIDER = 3  # the floor may matter
_NEEDS_ALL_LEVELS = 4  # the blocking is too small for any bound on the floor
_NEEDS_CENTRING = 5  # the moments are to be taken about a better centre

# Widths are rounded up to a grid of *grades*. Systems wait in a linked list for each grade:
# heads[grade] is its first system, and links[m] is the one after system m.
_GRADES = 16  # in a doubling of the width
_NO_SYSTEM = -1  # ends a list

# The rows that describe the system in each lane.
_SYSTEM, _GRADE, _FLOOR = range(3)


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
    """The five measures and the STATUS of each system, in an array of shape (6, n).

    Systems with windows of about the same width make their pass together, the narrowest first.
    One whose result cannot be trusted yet waits again. `phases` is from `lanes.unrolled_phases`,
    `plans` from `outlook.plan`, and no window may have more than `most` levels.
    """
    n, unrolled, widest = len(lam), len(phases) > 0, _grade(servers)
    out = np.empty((STATUS + 1, n))
    heads, links = np.full(widest + 1, _NO_SYSTEM), np.empty(n, np.int64)
    for m in range(n):
        if servers == 0 or plans[ARRIVALS, m] == 0 or plans[WIDTH, m] == 0:
            _solve_without_pass(lam[m], mu[m], servers, out[:, m])
        else:
            grade = _grade(plans[WIDTH, m])
            links[m], heads[grade] = heads[grade], m

    group, sums = np.empty((3, LANES), np.int64), np.zeros((LANES, SUMS))
    floors, centres, top = group[_FLOOR], plans[CENTRE], np.full(1, servers)
    for narrowest in range(widest + 1):
        while heads[narrowest] != _NO_SYSTEM and not raised(stop):
            filled = _fill_lanes(heads, links, narrowest, servers, most, group, out)
            systems = group[_SYSTEM, :filled]
            if unrolled and filled > 0:
                few_phases(lam, mu, q, phases, systems, floors, servers, centres, sums, stop)
            for j in range(filled):
                m, floor = systems[j], floors[j]
                status = OVERFLOWED
                if unrolled:
                    status = _judge(sums, j, plans, m, servers, floor == 0, out)
                if status == OVERFLOWED:  # the pass for any number of phases can take more
                    any_phases(lam[m], mu[m], q[m], floor, top, centres[m], sums[j:], stop)
                    status = _judge(sums, j, plans, m, servers, floor == 0, out)
                out[STATUS, m] = status
                if status != SOLVED and status != OVERFLOWED:
                    grade = _next_grade(status, group[_GRADE, j], widest)
                    links[m], heads[grade] = heads[grade], m
    return out


@kernel
def _solve_without_pass(lam: Floats, mu: Floats, servers: int, out: Floats) -> None:
    """A system with no servers, with no arrivals, or with Poisson traffic and servers to spare."""
    if servers == 0:
        log_blocking, mean = 0.0, 0.0
    elif len(lam) > 1 or lam[0] == 0:
        log_blocking, mean = -math.inf, 0.0
    else:
        mean = lam[0] / mu[0]
        log_blocking = log_erlang_b(float(servers), mean)
    out[_LOG_BLOCKING] = log_blocking
    out[_BLOCKING] = out[_ALL_BUSY] = math.exp(log_blocking)
    out[_MEAN] = out[_VARIANCE] = mean
    out[STATUS] = SOLVED


@kernel
def _fill_lanes(
    heads: np.ndarray,
    links: np.ndarray,
    narrowest: int,
    servers: int,
    most: int,
    group: np.ndarray,
    out: Floats,
) -> int:
    """Move waiting systems of up to twice the narrowest width into `group`, and count them."""
    widest, filled = len(heads) - 1, 0
    for grade in range(narrowest, min(narrowest + _GRADES, widest) + 1):
        while filled < LANES and heads[grade] != _NO_SYSTEM:
            m = heads[grade]
            heads[grade] = links[m]
            width = servers if grade == widest else int(2 ** (grade / _GRADES))
            if width > most:
                out[STATUS, m] = TOO_WIDE
            else:
                group[_SYSTEM, filled], group[_GRADE, filled] = m, grade
                group[_FLOOR, filled] = servers - width
                filled += 1
    return filled


@kernel
def _judge(
    sums: Floats, j: int, plans: Floats, m: int, servers: int, full: bool, out: Floats
) -> int:
    """The status of system m after its pass, row j of `sums`. If solved, it gets its measures."""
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
        return OVERFLOWED
    off_centre = shift * shift > _CANCELLATION * variance or centre > _CANCELLATION * mean
    if off_centre and np.rint(mean) != centre:
        plans[CENTRE, m] = np.rint(mean)
        return _NEEDS_CENTRING
    phantoms = leak * plans[STAY, m]
    if not full and not (
        leak <= TOLERANCE * smallest_flow
        and phantoms <= TOLERANCE
        and 2 * servers * phantoms * all_busy <= TOLERANCE * variance
    ):
        return _NEEDS_WIDER if all_busy > NEGLIGIBLE else _NEEDS_ALL_LEVELS
    out[_BLOCKING, m], out[_LOG_BLOCKING, m] = blocking, log_blocking
    out[_ALL_BUSY, m] = min(all_busy, 1.0)
    out[_MEAN, m], out[_VARIANCE, m] = mean, variance
    return SOLVED


@kernel
def _grade(width: float) -> int:
    """The step of the grid of widths that is at least this wide."""
    return math.ceil(_GRADES * math.log2(max(width, 1.0)))


@kernel
def _next_grade(status: int, grade: int, widest: int) -> int:
    """The grade at which a system is tried again."""
    if status == _NEEDS_CENTRING:
        return grade
    if status == _NEEDS_WIDER:
        return min(grade + _GRADES // 2, widest)  # √2 times as wide
    return widest
