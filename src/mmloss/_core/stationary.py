"""The stationary law of the busy servers, and its limits, with or without a waiting room."""

import math

import numpy as np

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels, window
from mmloss._core.traffic import Traffic, rates_of

MAX_SERVERS = 10**10
_MAX_STORED = 2 * 10**8  # numbers kept for a distribution: 1.6 GB


def scaled_distribution(
    traffic: Traffic, servers: int, places: int = 0, theta: float = 0.0
) -> tuple[Floats, np.ndarray]:
    """π as shapes[k] · 2^exponents[k], with a waiting room if `places` is given."""
    lam, mu, q = rates_of(traffic)
    d = len(lam)
    servers = checks.count("servers", servers, most_stored(d) - 1)
    if not lam.any():
        shapes = np.zeros((servers + 1, d))
        shapes[0] = traffic.phase_probabilities
        return shapes, np.zeros(servers + 1, np.int64)
    k = np.arange(servers + places + 1)[:, None]
    down = np.minimum(k, servers) * mu + np.maximum(k - servers, 0) * theta
    seconds = len(down) * stored_level(d)
    shapes, exponents = work.run(seconds, levels.stationary_levels, lam, down, q, q.copy(), 0 * q)
    exponents -= exponents.max()
    total = np.ldexp(shapes.sum(axis=1), exponents).sum()
    if not math.isfinite(total):
        raise refusal("this system", math.nan, 0)
    return shapes / total, exponents


def longest_stay(traffic: Traffic) -> float:
    """h, the mean service time from the worst phase."""
    return window.plan(*(rates[None] for rates in rates_of(traffic)), 1)[window.STAY, 0]


def most_stored(phases: int) -> int:
    """The most levels of a law that is kept whole."""
    return min(_MAX_STORED // (phases + 2) ** 2, int(work.LIMIT / stored_level(phases)))


def stored_level(phases: int) -> float:
    """The seconds for one level of a law that is kept whole."""
    return 2 * work.level(phases)


def spread(traffic: Traffic) -> float:
    """About the standard deviation of the number of busy servers, if there were no limit."""
    lam, mu, q = rates_of(traffic)
    fast = window.plan(lam[None], mu[None], q[None], 1)[window.VARIANCE, 0]
    if not mu.all():
        return math.sqrt(fast)
    # The first guess is for phases that change fast. Slow ones each reach their own load.
    slow = traffic.load + traffic.phase_probabilities @ (lam / mu - traffic.load) ** 2
    return math.sqrt(min(fast, slow))


def refusal(system: str, code: float, most: int) -> ValueError:
    if math.isnan(code):
        return ValueError(f"the rates of {system} are too far apart for double precision")
    return ValueError(
        f"servers is too large for {system}: it needs more than {most} levels, "
        "the limit for its number of phases"
    )
