"""The pass of `sweep.py` for few phases, and for several systems side by side.

A level of a small system is a short chain of operations that each wait for the one before. So up
to LANES systems that need about the same levels climb together, each in one lane of the processor's
vector registers, and the step is unrolled for their number of phases when it is compiled.

The *state* has the shape (d, columns, LANES): for each system, a row of numbers for each phase.
"""

import math
from typing import Any

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, Kernel, align_stack, count_steps, kernel, raised
from mmloss._core.kernels.levels import HUGE, SHIFT, aligned_zeros, settle
from mmloss.loss._kernels.sweep import EXPONENT, FIRST, LEAK, LOST, MASS, SECOND, SERVED, TINY

LANES = 16
MOST_PHASES = 8  # the unrolled code grows like d³
FEW = 2  # up to this many systems are quicker one by one

# The columns of the state. The first five are those of the sums, of which SERVED is not carried.
_CARRIED = MASS, FIRST, SECOND, LEAK
_UNIT, _CENTRE, _LAM, _MU, _T = range(LEAK + 1, LEAK + 6)
_Q = _T + MOST_PHASES
_COLUMNS = _Q + MOST_PHASES
_RESCALED = MASS, FIRST, SECOND, _UNIT

# The levels between rescalings. The sums must not overflow meanwhile, and grow by up to C/load at
# each level, so a pass over all of very many levels takes short strides.
_STRIDE, _SHORT_STRIDE = 64, 16
_VERY_MANY_LEVELS = 10**6


def unrolled_phases(phases: int) -> tuple[int, ...]:
    """The argument for whose length the pass is compiled. It is empty if there are too many."""
    return (0,) * phases if phases <= MOST_PHASES else ()


def _climb(state: Any, k: Any) -> None:
    """Go from level k − 1 to k, as `levels.climb` does, but divide each row by its pivot last."""
    d = len(state)
    columns = [*range(_T, _T + d), *_CARRIED]
    table = [[state[i, column] for column in columns] for i in range(d)]
    gains = []
    for p, pivot_row in enumerate(table):
        pivot_row[p] = state[p, _LAM]
        inverse = 1 / sum(pivot_row[1:d], start=pivot_row[0])
        gains.append(k * state[p, _MU] * inverse)
        for i, row in enumerate(table):
            if i != p:
                factor = row[p] * inverse
                for j, entry in enumerate(pivot_row):
                    row[j] = factor * entry if j == p else row[j] + factor * entry

    unit, offset = state[0, _UNIT], k - state[0, _CENTRE]
    rewards = unit, unit * offset, unit * offset * offset, TINY
    for i, row in enumerate(table):
        for j in range(d):
            if j != i:
                state[i, _T + j] = state[i, _Q + j] + gains[i] * row[j]
        for column, reward, below in zip(_CARRIED, rewards, row[d:], strict=True):
            state[i, column] = reward + gains[i] * below


def _steps(phases: int) -> int:
    """What `_climb` costs the interpreter."""
    return 8 + 4 * phases**2 + phases**3 // 4


class _Step(Kernel):
    """`_climb` for this many lanes at once: as it stands in Python, and unrolled in a kernel."""

    def __init__(self, at_once: int) -> None:
        super().__init__(_climb)
        self.at_once = at_once

    def __call__(self, *arguments: Any) -> None:
        state, phases, first, k = arguments
        count_steps(self.at_once * _steps(len(phases)))
        for lane in range(first, first + self.at_once):
            _climb(state[:, :, lane], float(k))

    def compiled(self) -> Any:
        from mmloss.loss._kernels.unrolling import unrolled

        return unrolled(_climb, _COLUMNS, LANES, self.at_once)


_climb_one, _climb_all = _Step(1), _Step(LANES)


@kernel
def stride_for(floor: int, servers: int) -> int:
    """The levels between rescalings."""
    return _SHORT_STRIDE if floor == 0 and servers > _VERY_MANY_LEVELS else _STRIDE


@kernel
def few_phases(
    lam: Floats,
    mu: Floats,
    q: Floats,
    phases: tuple[int, ...],
    systems: np.ndarray,
    floors: np.ndarray,
    servers: int,
    centres: Floats,
    sums: Floats,
    stop: Flag,
) -> None:
    """The pass for up to LANES `systems` of a batch, in the order of descending `floors`.

    Each joins the climb at its own floor; until then its lane holds nothing of meaning. Each is
    rescaled at the multiples of its own stride, so that none is affected by the company it keeps.
    """
    align_stack()
    used = len(systems)
    d = lam.shape[1]
    state = aligned_zeros(d * _COLUMNS * LANES).reshape((d, _COLUMNS, LANES))
    level, waiting = floors[used - 1], used  # the lanes from `waiting` on have joined
    stride = stride_for(level, servers)  # the shortest, which divides the others
    while level < servers:
        if raised(stop):
            return
        while waiting > 0 and floors[waiting - 1] == level:
            waiting -= 1
            _join(state, waiting, lam, mu, q, centres, systems[waiting], level)
            sums[waiting, EXPONENT] = 0
        pause = min((level // stride + 1) * stride, floors[waiting - 1] if waiting else servers)
        if used - waiting > FEW:
            for k in range(level + 1, pause + 1):
                _climb_all(state, phases, 0, k)
        else:
            for lane in range(waiting, used):
                for k in range(level + 1, pause + 1):
                    _climb_one(state, phases, lane, k)
        level = pause
        for lane in range(waiting, used):
            if _mass(state, lane) > HUGE and level % stride_for(floors[lane], servers) == 0:
                sums[lane, EXPONENT] += _rescale(state, lane)
    _finish(state, used, sums)


@kernel
def _join(
    state: Floats,
    lane: int,
    lam: Floats,
    mu: Floats,
    q: Floats,
    centres: Floats,
    n: int,
    floor: int,
) -> None:
    """Put system n in a lane, as it is at its floor."""
    offset = floor - centres[n]
    state[0, _CENTRE, lane] = centres[n]
    for i in range(len(state)):
        state[i, _LAM, lane], state[i, _MU, lane] = lam[n, i], mu[n, i]
        state[i, _UNIT, lane] = state[i, MASS, lane] = 1.0
        state[i, FIRST, lane], state[i, SECOND, lane] = offset, offset * offset
        state[i, LEAK, lane] = floor * mu[n, i]
        for j in range(len(state)):
            state[i, _T + j, lane] = state[i, _Q + j, lane] = q[n, i, j]


@kernel
def _mass(state: Floats, lane: int) -> float:
    mass = 0.0
    for i in range(len(state)):
        mass += state[i, MASS, lane]
    return mass


@kernel
def _rescale(state: Floats, lane: int) -> int:
    """Bring the mass of a system below HUGE, and return the power of 2 that it has lost."""
    exponent = 0
    while HUGE < _mass(state, lane) < math.inf:
        exponent += SHIFT
        for i in range(len(state)):
            for column in _RESCALED:
                state[i, column, lane] /= HUGE
    return exponent


@kernel
def _finish(state: Floats, used: int, sums: Floats) -> None:
    """Weigh the rows of each system by the law of its phase at the top level."""
    d = len(state)
    top, law = np.empty((d, d)), np.empty(d)
    for lane in range(used):
        for i in range(d):
            for j in range(d):
                top[i, j] = state[i, _T + j, lane]
        settle(top, law)
        sums[lane, EXPONENT] += _rescale(state, lane)
        for column in (*_CARRIED, LOST):
            total = 0.0
            for i in range(d):
                total += law[i] * state[i, _LAM if column == LOST else column, lane]
            sums[lane, column] = total
        sums[lane, SERVED] = math.nan
