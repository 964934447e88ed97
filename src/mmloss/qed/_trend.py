"""Where the rate of a control is heading, beyond the last point at which it can be seen.

In overload a steady state exists only if the control's rate stays above the excess load for ever.
A rate that is high enough at every point of the grid may still be on its way to 0, as that of
exp(−x^0.9) is. So a rate that still falls at the end is extrapolated. Aitken's Δ² gives the exact
limit of c + b·x^(−p). For a slower fall, such as 1/ln x, its limits keep moving, and that movement
is taken to go on over the whole range of a double.
"""

import math
from collections.abc import Callable

import numpy as np

from mmloss._core.checks import Floats

OCTAVE = 128  # points of the grid for each doubling of x
_STEP = OCTAVE // 4
_STEPS_AHEAD = 4 * 1024  # to the largest double
_POINTS = 5  # over which a fall must be steady
_LAST_POINTS = 8  # neighbours on the grid, which show a fall that has only just begun
_ROUNDING = 1e-13  # a relative change of the rate that means nothing
_SLOWEST_SHRINKING = 1 - 1e-5  # falls whose ratio is nearer 1 are too alike to extrapolate
_LEAST_SHARE = 1e-4  # of the last rate: a smaller limit may be 0 but for rounding


def floor(rates: Callable[[int], Floats]) -> float:
    """How low the rate may fall beyond the grid, or infinity if it is not falling.

    `rates(step)` gives it at every `step`th point, from the last one backward.
    """
    near, far = rates(_STEP)[:_POINTS], rates(OCTAVE)[:_POINTS]
    if len(near) < _POINTS:
        return 0.0  # too little is seen to show a trend
    if abs(near[1] - near[0]) <= _ROUNDING * near[0]:
        return math.inf
    if not _falling(near):
        # Ripples can hide a fall from this distance, and so can its starting very late.
        hidden_fall = _falling(far) or _falling(rates(1)[:_LAST_POINTS])
        return 0.0 if hidden_fall else math.inf
    falls = np.diff(near)[:3]
    shrinking = falls[:2] / falls[1:]
    if shrinking.max() > _SLOWEST_SHRINKING:
        return 0.0
    still_to_fall = falls[:2] * shrinking / (1 - shrinking)  # if the falls shrink geometrically
    limit, earlier_limit = near[:2] - still_to_fall
    lowest = float(limit - _STEPS_AHEAD * abs(limit - earlier_limit))
    return lowest if lowest > _LEAST_SHARE * near[0] else 0.0


def _falling(backward: Floats) -> bool:
    return bool((np.diff(backward) > 0).all())
