"""An expected reward that has decayed too far for one inversion, in many short steps.

An inversion loses as many digits as the value has fallen. Over a short step h it falls only a
little, so exp(Gt) is taken as a power of exp(Gh), and that as Padé's approximant of degrees 7 and
8. The approximant damps what is too fast for it to follow. So the steps that it needs depend on how
far the value falls, and not on the rates. It has four pairs of complex poles, and in partial
fractions a step is one pass up and down the levels for each pair.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from mmloss._core import work
from mmloss._core.checks import Floats
from mmloss._core.kernels import stepping

_FIRST_STEPS = 64
_GROWTH = 1.5  # of the steps from one try to the next, which divides the error by 1.5¹⁵, or 400
_MOST_STEPS = 20_000  # each rounds by about 1e-12
_LEAST_TRIED = 400  # the steps of three or four tries: with fewer it is not worth starting
_RTOL = 1e-8  # the gap allowed between two tries
_VANISHED = 1e-295  # a gap that is allowed whatever the value
_LIFT = 2.0**150  # on the rewards, so that what the kernel drops is far below _VANISHED
MOST_STORED = 2 * 10**7  # levels · d², of 64 bytes each


def expected(
    arrays: tuple[Floats, ...], t: float, ripple: float, seconds: float, budget: work.Budget
) -> float | None:
    """source · exp(Gt) · reward, or None if no two tries agree within about these `seconds`.

    `arrays` are those of a `LevelChain`, and `ripple` a frequency that the steps must follow.
    """
    up, down, kill, q, source, reward = arrays
    levels, d = up.shape
    per_step = levels * work.step_level(d)
    per_try = stepping.NODES * levels * work.elimination_level(d)
    if levels * d**2 > MOST_STORED or _LEAST_TRIED * per_step > seconds:
        return None
    poles, residues = partial_fractions()
    previous = math.inf
    for steps in tries(max(_FIRST_STEPS, math.ceil(ripple * t))):
        cost = per_try + steps * per_step
        seconds -= cost
        if seconds < 0 or not budget.allows(cost):
            break
        h = t / steps
        stays = budget.run(per_try, stepping.sojourns, up, down, kill, q, poles / h)
        arguments = up, down, stays, residues / h, reward * _LIFT, steps, (0,) * d
        earned = budget.run(steps * per_step, stepping.stepped, *arguments)
        del stays, arguments  # before the next try takes as much memory again
        value = float(np.vdot(source, earned)) / _LIFT
        if abs(value - previous) <= _RTOL * value + _VANISHED < math.inf:
            return max(value, 0.0)
        previous = value
    return None


def tries(steps: int) -> Iterator[int]:
    """The numbers of steps to try, from this one on, until two tries agree."""
    while steps <= _MOST_STEPS:
        yield steps
        steps = math.ceil(_GROWTH * steps)


@cache
def partial_fractions() -> tuple[np.ndarray, np.ndarray]:
    """Poles p above the real line and weights w, with exp(z) ≈ Re Σ w/(p − z) for real z."""
    degree = 2 * stepping.NODES
    order = 2 * degree - 1

    def coefficients(n: int) -> list[float]:
        return [math.comb(n, k) / math.perm(order, k) for k in range(n + 1)]

    numerator = Polynomial(coefficients(degree - 1))
    poles = -np.array(Polynomial(coefficients(degree)).roots(), complex)
    # The denominator is Π (1 − z/p), over the poles as they were rounded.
    factors = 1 - poles[:, None] / poles
    np.fill_diagonal(factors, 1)
    residues = poles * numerator(poles) / factors.prod(axis=1)
    upper = poles.imag > 0
    return poles[upper], 2 * residues[upper]
