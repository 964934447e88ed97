"""The stationary law of the busy servers, and its limits, with or without a waiting room."""

import math

import numpy as np

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels, outlook
from mmloss._core.traffic import Traffic, rates_of

MAX_SERVERS = 10**10
_MAX_STORED = 2 * 10**8  # numbers kept for a distribution: 1.6 GB


def scaled_distribution(
    traffic: Traffic, servers: int, places: int = 0, theta: float = 0.0
) -> tuple[Floats, np.ndarray]:
    """The law π_k as shapes[k] · 2^exponents[k], so that no level underflows.

    There is a waiting room if `places` is given, and each customer in it gives up at rate `theta`.
    """
    lam, mu, q = rates_of(traffic)
    d = len(lam)
    servers = checks.count("servers", servers, most_stored(d) - 1)
    if not lam.any():
        shapes = np.zeros((servers + 1, d))
        shapes[0] = traffic.phase_probabilities
        return shapes, np.zeros(servers + 1, np.int64)
    k = np.arange(servers + places + 1)[:, None]
    in_service, in_queue = np.minimum(k, servers), np.maximum(k - servers, 0)
    down = in_service * mu + in_queue * theta
    seconds = len(down) * stored_level(d)
    first = q.copy()  # nothing lies below the first level
    returns = np.zeros_like(q)  # nor above the last
    shapes, exponents = work.run(seconds, levels.stationary_levels, lam, down, q, first, returns)
    exponents -= exponents.max()
    total = np.ldexp(shapes.sum(axis=1), exponents).sum()
    if not math.isfinite(total):
        raise too_far_apart("this system")
    return shapes / total, exponents


def longest_stay(traffic: Traffic) -> float:
    """h, the mean service time from the worst phase."""
    return _plan(traffic)[outlook.STAY]


def most_stored(phases: int) -> int:
    """The most levels of a law that is kept whole."""
    by_memory = _MAX_STORED // (phases + 2) ** 2
    by_time = int(work.LIMIT / stored_level(phases))
    return min(by_memory, by_time)


def stored_level(phases: int) -> float:
    """The seconds for one level of a law that is kept whole."""
    return 2 * work.level(phases)


def spread(traffic: Traffic) -> float:
    """About the standard deviation of the number of busy servers, if there were no limit."""
    lam, mu, _ = rates_of(traffic)
    fast = _plan(traffic)[outlook.VARIANCE]
    if not mu.all():
        return math.sqrt(fast)
    # The first guess is for phases that change fast. Slow ones each reach their own load.
    slow = traffic.load + traffic.phase_probabilities @ (lam / mu - traffic.load) ** 2
    return math.sqrt(min(fast, slow))


def too_far_apart(system: str) -> ValueError:
    """The error for a recursion that has overflowed."""
    return ValueError(f"the rates of {system} are too far apart for double precision")


def _plan(traffic: Traffic) -> Floats:
    """The column of `outlook.plan`, for its rows that do not depend on the servers."""
    lam, mu, q = rates_of(traffic)
    return outlook.plan(lam[None], mu[None], q[None], 1)[:, 0]
