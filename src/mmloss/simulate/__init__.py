"""A simulator of the modulated queue, customer by customer, to check the solvers against.

It follows the model of Mandjes, Taylor and De Turck (2017), Section 1, with a waiting room added,
and uses none of the solvers' mathematics. In phase j customers arrive at the rate λ_j. Each brings
an exponential amount of work of mean 1, which a server does at the speed μ_j, and an exponential
patience of rate θ. They are served in order of arrival.

Confidence intervals come from independent replications. The same seed gives the same result.
A call that would take over three minutes is refused, as is one with more than 10⁸ arrivals and
changes of phase.
"""

from __future__ import annotations

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic
from mmloss.simulate._intervals import Estimate
from mmloss.simulate._run import PhasePath
from mmloss.simulate._scales import check_work
from mmloss.simulate._steady_state import SteadyState, steady_state
from mmloss.simulate._transient import Transient, transient

__all__ = ["Estimate", "SteadyState", "Transient", "calls", "steady_state", "transient"]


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
