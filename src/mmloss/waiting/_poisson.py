"""The chance of being served in time, in closed form, when services end as a Poisson process.

While all servers are busy they do, if every phase has the same μ. The phase then plays no part.
With k others ahead, a customer moves up at the rate r + kθ, where r = Cμ, and gives up at the rate
θ. From n others ahead, the chances of moving up multiply to r/(r + (n + 1)θ). The wait W is then a
sum of exponential times of the rates r + θ, …, r + (n + 1)θ, so 1 − exp(−θW) has the law
Beta(n + 1, r/θ + 1). Without abandonment, rW has the law Gamma(n + 1).
"""

import math
from functools import partial

import numpy as np
from scipy import special

from mmloss._core import level_chain
from mmloss._core.checks import Floats
from mmloss.waiting import _queue
from mmloss.waiting._system import System

# Within these limits SciPy's incomplete beta and gamma functions are quick, and tested here.
_MOST_PLACES = 10**5
_MOST_PATIENT = 1e9  # r/θ
_SECONDS_PER_TIME, _SECONDS_PER_PLACE = 2e-5, 3e-7


def has_closed_form(system: System, servers: float, law: _queue.Law) -> bool:
    """Whether `served_after_waiting` applies."""
    mu = system.traffic.service_rates
    if np.any(mu != mu[0]) or servers == 0 or len(law.queue) > _MOST_PLACES:
        return False
    service = servers * mu[0]
    return system.theta == 0 or service <= _MOST_PATIENT * system.theta


def served_after_waiting(system: System, servers: float, law: _queue.Law, times: Floats) -> Floats:
    """The share of arrivals that wait, and are served by each time."""
    joining, _ = system.admitted(law)
    shares = joining.sum(axis=1) / system.traffic.mean_arrival_rate
    service = servers * system.traffic.service_rates[0]
    system.budget.spend(times.size * (_SECONDS_PER_TIME + len(shares) * _SECONDS_PER_PLACE))
    return level_chain.at_each(
        partial(_served, shares, service, system.theta), times, system.budget
    )


def _served(shares: Floats, service: float, theta: float, t: float) -> float:
    """`shares[n]` of the arrivals find n others ahead."""
    moves = np.arange(1.0, len(shares) + 1)
    if theta == 0:
        return float(shares @ special.gammainc(moves, service * t))
    ever = service / (service + moves * theta)
    in_time = special.betainc(moves, service / theta + 1, -math.expm1(-theta * t))
    return float(shares @ (ever * in_time))
