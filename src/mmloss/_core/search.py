"""Where a monotone measure meets its target."""

import math
from collections.abc import Callable


def fewest(enough: Callable[[int], bool], guess: int, least: int = 0) -> int:
    """The smallest n ≥ `least` that is enough. A right guess costs two calls."""
    guess, step = max(guess, least), 1
    if enough(guess):
        high = guess
        while (low := max(high - step, least - 1)) >= least and enough(low):
            high, step = low, 2 * step
    else:
        low = guess
        while not enough(high := low + step):
            low, step = high, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def root(rising: Callable[[float], float], guess: float, most: float = math.inf) -> float:
    """The x in (0, most] at which a rising function passes 0, or 0 if it is positive throughout."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    low = high = min(guess, most)
    factor = 1.01
    while rising(high) < 0:
        if high == most:
            raise ValueError(f"the target needs a value above the limit of {most:g}")
        low, high, factor = high, min(high * factor, most), min(factor**2, 1e3)
    while rising(low) > 0:
        if low < 1e-300:
            return 0.0
        low, high, factor = low / factor, low, min(factor**2, 1e3)
    return low * brentq(lambda x: rising(low * x), 1, high / low, xtol=1e-15, maxiter=500)
