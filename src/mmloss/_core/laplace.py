"""The series behind `mmloss.inversion`, which explains it, at one time and for checked arguments.

The transform comes as log F, so that neither it nor the factor e^(σt) can overflow.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError

LogTransform = Callable[[np.ndarray], np.ndarray]

LOG_GRAIN = -744.4  # log of the spacing of the doubles near 0, to which F(s) may be rounded

_DAMPING = 6.0  # σt beyond the saddle's, itself at least 1: aliasing e^(−28), rounding e^7 times ε
_NOISE = 2e-15  # the relative error allowed for in a value of the transform
_CAUTION = 4  # the truncation error is put at this many times the gap between two Euler sums
_PAIRS = [48 * 2**doubling for doubling in range(12)]  # the lengths of series that are tried
_MARGIN = 3  # the series goes this far beyond a ripple, which must lie in its unaveraged part
MOST_RADIANS = _PAIRS[-1] * np.pi / _MARGIN  # the largest frequency times t that it can take
_POWERS_OF_I = np.array([1j, -1, -1j, 1])

_GRID = 16  # points in each round of the search for the saddle
_ROUNDS = 8
_FLAT = 3  # the saddle is found once its neighbours on the grid are less than this much higher

_OCTAVE = 32  # points to each doubling of the frequency, in the search for ripples
_AHEAD = 32 * 2 ** (np.arange(25 * _OCTAVE + 1) / _OCTAVE)  # those frequencies times t, up to 1e9
_LOOK_BACK = 2 * _OCTAVE  # |F| rises where it exceeds its values at so many points before
_LEAST_RISE = 1e-6  # of log |F|
_LEAST_BUMP = 1e-4  # of the fourth difference of log |F|, which is below 1e-6 for a real pole
_NEGLIGIBLE = 30  # where log |sF| is this far below its largest, F may be mere rounding


def invert_at(
    log_transform: LogTransform,
    t: float,
    abscissa: float,
    frequency: float,
    rtol: float,
    atol: float,
    log_grain: float = -np.inf,
) -> float:
    """f(t), for a caller that knows the frequency of its fastest ripple."""
    sigma = line(log_transform, t, abscissa, signed=atol > 0)
    return series(log_transform, t, sigma, frequency, rtol, atol, log_grain)


def line(log_transform: LogTransform, t: float, abscissa: float, signed: bool) -> float:
    """σ, the real part of the nodes. An f of either sign has no saddle point to go by."""
    with np.errstate(all="ignore"):
        saddle = abscissa + 1 / t if signed else _saddle(log_transform, t, abscissa)
        return saddle + _DAMPING / t


def ripple(log_transform: LogTransform, t: float, sigma: float) -> float:
    """The highest frequency at which |F| is seen to rise or to have a peak along the line; or 0."""
    with np.errstate(all="ignore"):
        heights = log_transform(sigma + 1j * _AHEAD / t).real
    heights = np.where(np.isfinite(heights), heights, np.nan)  # NaN fails every comparison below
    sizes = heights + np.log(_AHEAD)
    matters = sizes > np.fmax.reduce(sizes) - _NEGLIGIBLE

    def last(marked: np.ndarray) -> float:
        """The marks belong to the last points."""
        return _AHEAD[-len(marked) :][marked & matters[-len(marked) :]].max(initial=0)

    earlier = sliding_window_view(heights[:-1], _LOOK_BACK).max(axis=1)
    rise = last(heights[_LOOK_BACK:] > earlier + _LEAST_RISE)
    bump = last(abs(np.diff(heights, 4)) > _LEAST_BUMP)
    # Jumps and kinks of f make bumps without end, which then say nothing of ripples.
    return float(max(rise, bump) if bump <= MOST_RADIANS else rise) / t


def series(
    log_transform: LogTransform,
    t: float,
    sigma: float,
    frequency: float,
    rtol: float,
    atol: float,
    log_grain: float = -np.inf,
) -> float:
    """f(t), by ever longer series. Each value of F may be out by a further exp(`log_grain`)."""
    with np.errstate(all="ignore"):
        logs = np.empty(0, complex)
        for pairs in _PAIRS:
            if pairs * np.pi < _MARGIN * frequency * t:
                continue
            nodes = sigma + 0.5j * np.pi / t * np.arange(len(logs), 2 * pairs + 1)
            logs = np.concatenate([logs, log_transform(nodes)])
            largest = logs.real.max()
            if not np.isfinite(largest):
                raise ConvergenceError(f"the transform overflows or underflows for the time {t:g}")

            # The sum and its errors are in units of `scale`.
            scale = np.exp(largest + sigma * t - np.log(2 * t))
            values = np.exp(logs - largest)
            total, truncation = _euler_sum(values)
            noise = _NOISE * (1 + abs(largest) / 8)  # a large logarithm has fewer decimals
            rounding = noise * np.linalg.norm(values)
            rounding += np.exp(log_grain - largest) * np.sqrt(len(values))

            allowed = atol + scale * rtol * abs(total)
            if scale * (rounding + truncation) <= allowed < np.inf:
                return float(scale * total)
            if truncation < rounding:
                break  # more terms cannot help
    raise ConvergenceError(f"the inversion did not reach its accuracy at the time {t:g}")


def _euler_sum(values: np.ndarray) -> tuple[float, float]:
    """F₀/2 + Σ_k Re(iᵏ F_k), and its truncation error, judged from two thirds of the terms."""
    terms = (values[1:].reshape(-1, 4) * _POWERS_OF_I).real
    pairs = terms.reshape(-1, 2).sum(axis=1)
    fewer = len(pairs) * 2 // 3
    short = values[0].real / 2 + _euler_weights(fewer) @ pairs[:fewer]
    full = values[0].real / 2 + _euler_weights(len(pairs)) @ pairs
    return full, _CAUTION * abs(full - short)


@cache
def _euler_weights(terms: int) -> Floats:
    """The weight of each term in a binomial average of the last half of the partial sums."""
    half = terms // 2
    return np.concatenate([np.ones(terms - half), special.bdtrc(np.arange(half), half, 0.5)])


def _saddle(log_transform: LogTransform, t: float, abscissa: float) -> float:
    """The real s ≥ abscissa + 1/t at which st + log F(s), a convex function, is about least."""
    grid = 4.0 ** np.arange(_GRID)  # of (s − abscissa)·t
    for _ in range(_ROUNDS):
        nodes = (abscissa + grid / t).astype(complex)
        heights = grid + log_transform(nodes).real
        heights[~np.isfinite(heights)] = np.inf
        best = int(heights.argmin())
        low, high = max(best - 1, 0), min(best + 1, _GRID - 1)
        if max(heights[low], heights[high]) < heights[best] + _FLAT:
            return abscissa + grid[best] / t
        grid = np.geomspace(grid[low], grid[high], _GRID)
    return abscissa + grid[0] / t
