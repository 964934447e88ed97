"""How far a number of servers would move if the log had held other days.

Servers are the load plus a margin of so many standard deviations of the number of calls in
progress. Both come from a few sums over each day, so whole days can be resampled a thousand times
without a new fit. The margin, in standard deviations, is kept at that of the real answer.

A resample holds no day that is busier than the log's busiest, so resampling alone misses a need
that lies higher. Each resample therefore also draws how much days really differ, by the χ² law of
a sample's variance.
"""

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.checks import Floats

MEMORY = 2  # mean holding times: the work of a slot this long varies as the busy servers do
LONGEST_WEIGHT = 4  # mean holding times: a longer call is one busy server, not a rush
FEWEST_DAYS = 5  # with fewer, a range that held the need would be about as wide as the need
_RESAMPLES = 1000
# The quantiles of the resamples. The upper is raised, since a few phases cut off the busiest days.
_ENDS = (0.05, 0.975)


def day_sums(seconds: Floats, work: Floats, weight: Floats, noise: Floats) -> Floats:
    """What `server_range` needs, from slots along the last axis, which is replaced by the sums.

    `weight` is a slot's work with long calls cut short, and `noise` the sum of their squares.
    """
    pairs = ratio(weight**2 - noise, seconds)  # of different calls, so free of Poisson noise
    return np.stack([part.sum(axis=-1) for part in (seconds, work, weight, pairs)], axis=-1)


def server_range(sums: Floats, servers: Floats, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A 90% range for the true need, from `day_sums` of shape (days, groups, 4)."""
    days = len(sums)
    rng = np.random.default_rng(checks.seed(seed))
    # Drawing one day fewer undoes the narrowness of a bootstrap from few days.
    draws = rng.multinomial(days - 1, np.full(days, 1 / days), _RESAMPLES)
    load, spread = _load_and_spread(sums.sum(axis=0))
    margin = ratio(servers - load, spread)
    loads, spreads = _load_and_spread(np.tensordot(draws, sums, 1))
    seconds, work = sums[..., 0], sums[..., 1]
    squares = (seconds * (ratio(work, seconds) - load) ** 2).sum(axis=0)
    between_days = ratio(squares, seconds.sum(axis=0)) * days / (days - 1)
    unseen = between_days * ((days - 1) / rng.chisquare(days - 1, (_RESAMPLES, 1)) - 1)
    spreads = np.sqrt(np.maximum(spreads**2 + unseen, loads))  # never below that of Poisson calls
    resampled = np.where(draws @ seconds > 0, loads + margin * spreads, servers)
    low, high = np.quantile(resampled, _ENDS, axis=0).round(9)
    return np.clip(low, 0, servers).astype(int), np.ceil(np.maximum(high, servers)).astype(int)


def _load_and_spread(sums: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of the calls in progress, with unlimited servers."""
    seconds, work, weight, pairs = np.moveaxis(sums, -1, 0)
    load = ratio(work, seconds)
    busyness_variance = np.maximum(ratio(pairs * seconds, weight**2) - 1, 0)
    return load, np.sqrt(load + load**2 * busyness_variance)


def ratio(above: ArrayLike, below: ArrayLike) -> Floats:
    """The quotient, and 0 where there is nothing to divide by."""
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)
