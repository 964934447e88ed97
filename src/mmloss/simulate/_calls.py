"""A simulated log of calls."""

from __future__ import annotations

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic
from mmloss.simulate._run import PhasePath
from mmloss.simulate._scales import check_work


def calls(traffic: Traffic, duration: float, *, seed: int) -> tuple[Floats, Floats]:
    """The calls that a traffic offers in a stretch of time, from a stationary phase.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).
    duration : float
        The length of the stretch, in the traffic's unit of time.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    times : ndarray, shape (calls,)
        The arrival times in (0, duration), ascending.
    holding_times : ndarray, shape (calls,)
        How long each call lasts if it is served at once.

    Notes
    -----
    The sample has the model's exact law: time is not cut into steps.

    Examples
    --------
    >>> from mmloss import Traffic, simulate
    >>> times, holding_times = simulate.calls(Traffic.poisson(10, 2), duration=1000, seed=0)
    >>> round(len(times) / 1000), round(float(holding_times.mean()), 1)
    (10, 0.5)
    """
    duration = checks.number("duration", duration, checks.positive)
    check_work(checked_traffic(traffic), "duration", duration)
    rng = np.random.default_rng(checks.seed(seed))
    path = PhasePath(traffic, rng)
    times = path.arrivals(duration)
    holding_times = [path.end_of_service(t, work=rng.exponential()) - t for t in times.tolist()]
    return times, np.array(holding_times)
