"""Where a monotone measure meets its target.

A search first walks away from a guess, in ever longer steps, until the target lies between two
points. It then closes in on the target by bisection, sped up by interpolation.
"""

import math
from collections.abc import Callable
from functools import cache

_FIRST_FACTOR, _LARGEST_FACTOR = 1.01, 1e3  # the steps of `root`
_AS_GOOD_AS_ZERO = 1e-300
_RTOL = 1e-15  # the width, as a share of the root, at which `root` stops
_TRIES = 10_000  # more steps than it takes to cross the range of a double


class NoCrossing(Exception):
    """A walk ended at the point `last` without passing the target."""

    def __init__(self, last: float) -> None:
        super().__init__(last)
        self.last = last


def fewest(enough: Callable[[int], bool], guess: int, least: int = 0) -> int:
    """The smallest n ≥ `least` that is enough. A right guess costs two calls."""
    guess, step = max(guess, least), 1
    if enough(guess):
        low, high = guess - step, guess
        while low >= least and enough(low):
            step *= 2
            low, high = max(low - step, least - 1), low
    else:
        low, high = guess, guess + step
        while not enough(high):
            step *= 2
            low, high = high, high + step
    while high - low > 1:
        middle = (low + high) // 2
        if enough(middle):
            high = middle
        else:
            low = middle
    return high


def root(rising: Callable[[float], float], guess: float, most: float = math.inf) -> float:
    """The x in (0, most] at which a rising function passes 0, or 0 if it is positive throughout."""
    rising = cache(rising)  # the ends of the bracket are asked for twice

    def up(x: float, factor: float) -> float:
        if x == most:
            raise ValueError(f"the target needs a value above the limit of {most:g}")
        return min(x * factor, most)

    def down(x: float, factor: float) -> float:
        if x < _AS_GOOD_AS_ZERO:
            raise NoCrossing(x)
        return x / factor

    def lengthen(factor: float) -> float:
        return min(factor**2, _LARGEST_FACTOR)

    low = high = min(guess, most)
    at_guess = rising(low)
    if at_guess < 0:
        low, high = _bracket(lambda x: rising(x) < 0, low, _FIRST_FACTOR, up, lengthen)
    elif at_guess > 0:
        try:
            high, low = _bracket(lambda x: rising(x) > 0, high, _FIRST_FACTOR, down, lengthen)
        except NoCrossing:
            return 0.0
    return _close_in(rising, low, high)


def crossing(
    falling: Callable[[float], float],
    guess: float,
    *,
    step: float,
    xtol: float,
    growth: float = 2,
    longest_up: float = math.inf,
    least: float = -math.inf,
    refusals: tuple[type[Exception], ...] = (),
    tries: int = _TRIES,
) -> float:
    """The x of either sign at which a falling function passes 0, to within `xtol`.

    The steps start at `step`, and grow by the factor `growth`, but upward to no more than
    `longest_up`. Outside its domain, which need not be known, the function may raise one of
    `refusals`. Raises NoCrossing on passing `least`, or after `tries` steps.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    upward = falling(guess) > 0
    longest = longest_up if upward else math.inf

    def short_of_it(x: float) -> bool:
        return (falling(x) > 0) == upward

    def move(x: float, length: float) -> float:
        there = x + length if upward else x - length
        if there < least:
            raise NoCrossing(x)
        return there

    def lengthen(length: float) -> float:
        return min(growth * length, longest)

    near, far = _bracket(short_of_it, guess, step, move, lengthen, refusals, tries)
    return float(brentq(falling, near, far, xtol=xtol))


def threshold(beyond: Callable[[float], bool], low: float, high: float) -> float:
    """Where `beyond` turns true between two positive numbers, by bisection of the logarithm.

    It needs only a sign, and goes on to the last bit.
    """
    middle = math.sqrt(low * high)
    while low < middle < high:
        if beyond(middle):
            high = middle
        else:
            low = middle
        middle = math.sqrt(low * high)
    return high


def _close_in(function: Callable[[float], float], a: float, b: float) -> float:
    """The root between two positive numbers at which the function has opposite signs.

    Each step fits a parabola, x as a function of the value, through the last three points. It goes
    to the root of that if the parabola is monotone between them, and else halves the bracket. This
    is Chandrupatla's method. docs/methods/own_routines.md says why it is not SciPy's.
    """
    at_a, at_b = float(function(a)), float(function(b))
    share = 0.5  # of the way from a, the newest point, to b
    while abs(at_a) > 0 and abs(at_b) > 0 and abs(b - a) > _RTOL * a:
        least = _RTOL / 2 * a / abs(b - a)  # a step this long can pass the root, and end the search
        x = a + min(max(share, least), 1 - least) * (b - a)
        if x in (a, b):
            break
        at_x = float(function(x))
        if (at_x > 0) != (at_a > 0):
            a, at_a, b, at_b = b, at_b, a, at_a
        c, at_c, a, at_a = a, at_a, x, at_x  # c is the point that leaves the bracket

        run, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        share = 0.5
        if rise * rise < run and (1 - rise) * (1 - rise) < 1 - run:
            weight_b = at_a / (at_b - at_a) * (at_c / (at_b - at_c))
            weight_c = at_a / (at_c - at_a) * (at_b / (at_c - at_b))
            share = weight_b + weight_c * (c - a) / (b - a)
    if math.isnan(at_a) or math.isnan(at_b):
        raise ValueError(f"the measure is not a number near {a:g}")
    return float(a if abs(at_a) < abs(at_b) else b)


def _bracket(
    short_of_it: Callable[[float], bool],
    here: float,
    step: float,
    move: Callable[[float, float], float],
    lengthen: Callable[[float], float],
    refusals: tuple[type[Exception], ...] = (),
    tries: int = _TRIES,
) -> tuple[float, float]:
    """Walk from `here`, and return the last point short of the target and the first that is not.

    A refused step is halved. The edge of the domain is then near, so the steps stop growing.
    """
    refusal = None
    for _ in range(tries):
        there = move(here, step)
        try:
            if not short_of_it(there):
                return here, there
        except refusals as error:
            refusal = error
            step /= 2
            continue
        here = there
        if refusal is None:
            step = lengthen(step)
    raise NoCrossing(here) from refusal
