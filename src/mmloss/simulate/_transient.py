"""The loss system at one time, from many short runs with the same start."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic
from mmloss.simulate import _scales
from mmloss.simulate._intervals import Estimate, mean_count, probability
from mmloss.simulate._run import System, occupancy, run

_MAX_REPLICATIONS = 10**7
_CERTAIN = Estimate(value=1.0, standard_error=0.0, low=1.0, high=1.0)


@dataclass(frozen=True)
class Transient:
    """Estimates of the measures of `mmloss.transient` at one time, under their names.

    Attributes
    ----------
    all_busy : Estimate
        The probability that all servers are busy at that time.
    mean : Estimate
        The mean number of busy servers at that time.
    first_passage_cdf : Estimate
        The probability that all servers have been busy together by then.
    """

    all_busy: Estimate
    mean: Estimate
    first_passage_cdf: Estimate


def transient(
    traffic: Traffic,
    servers: int,
    initial: int,
    time: float,
    *,
    seed: int,
    phase: int | None = None,
    replications: int = 1000,
) -> Transient:
    """Estimate the state of the loss system at a given time after a given start.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).
    servers : int
        From 1 to 10⁷.
    initial : int
        The number of busy servers at time 0.
    time : float
        When the system is looked at, in the traffic's unit of time. Positive.
    seed : int
        The seed of the random numbers.
    phase : int or None
        The phase at time 0, counted from 0. By default it is drawn from its stationary law.
    replications : int
        The number of runs, from 2 to 10⁷, with servers × replications at most 10⁸.

    Returns
    -------
    Transient
        An estimate and an interval for each measure.

    Notes
    -----
    The intervals of the two probabilities are those of Clopper and Pearson, and cover the true
    value at least 95% of the time, however rare the event. That of the mean does so about as often.

    Examples
    --------
    An idle server has had a call by time 1 with probability 1 − 1/e = 0.63.

    >>> from mmloss import Traffic, simulate
    >>> found = simulate.transient(Traffic.poisson(1, 1), servers=1, initial=0, time=1, seed=0)
    >>> round(found.first_passage_cdf.low, 2), round(found.first_passage_cdf.high, 2)
    (0.58, 0.64)
    """
    servers = checks.count("servers", servers, _scales.MAX_SERVERS, least=1)
    initial = checks.count("initial", initial, servers)
    replications = checks.count("replications", replications, _MAX_REPLICATIONS, least=2)
    checks.count("servers × replications", servers * replications, _scales.MAX_EVENTS)
    time = checks.number("time", time, checks.positive)
    system = System(checked_traffic(traffic), servers)
    if phase is not None:
        phase = checks.count("phase", phase, traffic.phases - 1)
    _scales.check_work(traffic, "time", time, replications, servers, phase=phase)

    rng = np.random.default_rng(checks.seed(seed))
    final, highest = np.empty(replications), np.empty(replications)
    for i in range(replications):
        busy, lengths = occupancy(run(system, time, rng, initial, phase), 0, time)
        visited = busy[lengths > 0]
        final[i], highest[i] = visited[-1], visited.max()

    return Transient(
        all_busy=probability(final == servers),
        mean=_mean_busy(final, system, time, phase),
        first_passage_cdf=_CERTAIN if initial == servers else probability(highest == servers),
    )


def _mean_busy(final: Floats, system: System, time: float, phase: int | None) -> Estimate:
    """The mean of the runs' final states, allowing for a run that meets a phase they all missed."""
    traffic, servers = system.traffic, system.servers
    visits = len(final) * traffic.phase_probabilities.min()
    if phase is not None:  # the other phases are met only as the start is forgotten
        visits *= time / (time + _scales.phase_memory(traffic))

    usual = np.median(final)
    most_arrivals = 1 + traffic.arrival_rates.max() * time
    most_departures = 1 + servers * traffic.service_rates.max() * time
    rise = min(servers - usual, most_arrivals)
    fall = min(usual, most_departures)
    return mean_count(final, fall, rise, visits, top=servers)
