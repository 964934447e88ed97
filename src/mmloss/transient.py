"""The loss system in time, after Abate and Whitt (1998), for any number of phases.

The system starts with `initial` busy servers, in the given `phase` (counted from 0) or, by default,
in a stationary one. `times`, from 0 to 1e100, has any shape, and the result has that shape.

Results come from inverting a Laplace transform. A value that has decayed far below its earlier
size is beyond inversion, and is found by squaring a matrix, up to 2100 states, or by
uniformization, whose cost grows with the time and the rates. A call on more than 2·10⁷ states, or
whose work is estimated at over three minutes, is refused with a ValueError.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from mmloss import loss
from mmloss._core import checks, level_chain, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.level_chain import LevelChain, at_each, checked_times
from mmloss._core.traffic import Traffic, checked_traffic, rates_of

__all__ = [
    "all_busy",
    "benes_covariance",
    "blocking",
    "covariance",
    "first_passage_cdf",
    "mean",
    "mean_first_passage_time",
    "rescaled",
    "scaled_all_busy",
]


def all_busy(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """P_ic(t) of (1.1), the probability that all servers are busy.

    The error is at most 1e-6 of the result, or 1e-250 if that is more.
    """
    return _measure("all_busy", traffic, servers, initial, times, phase)


def blocking(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """The probability that an arrival at time t is lost. With one phase it equals `all_busy`.

    It is the rate of lost arrivals over that of all arrivals, and needs the latter to be positive.
    The accuracy is that of `all_busy`.
    """
    lost = _measure("blocking", traffic, servers, initial, times, phase)
    arriving = _measure("blocking", traffic, 0, 0, times, phase)
    checks.refuse(arriving == 0, "the arrival rate at times", arriving, "be positive")
    return np.minimum(lost / arriving, 1)


def mean(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """M_i(t) of (1.4), the mean number of busy servers.

    The accuracy is that of `all_busy`.
    """
    return _measure("mean", traffic, servers, initial, times, phase)


def first_passage_cdf(
    traffic: Traffic, servers: int, initial: int, times: ArrayLike, *, phase: int | None = None
) -> Floats:
    """F_ic(t) of (1.3), the probability that all servers have been busy by time t.

    The accuracy is that of `all_busy`.
    """
    return _measure("passage", traffic, servers, initial, times, phase)


def mean_first_passage_time(
    traffic: Traffic, servers: int, initial: int, *, phase: int | None = None
) -> float:
    """E T_ic of (3.11), the mean time until all servers are busy.

    The accuracy is that of `all_busy`. A time above 1e300 is refused.
    """
    servers, initial, start = _start(traffic, servers, initial, phase)
    if initial == servers:
        return 0.0
    chain = _chain(traffic, 0, servers - 1)
    chain.up[-1], chain.source[initial], chain.reward[:] = traffic.arrival_rates, start, 1
    log_time = chain.log_transform(np.zeros(1, complex), _budget())[0].real
    if not log_time < math.log(1e300):
        raise ValueError("traffic is too light: the mean time to fill the servers is above 1e300")
    return math.exp(log_time)


def covariance(traffic: Traffic, servers: int, times: ArrayLike) -> Floats:
    """R(t) of (1.5), the stationary autocovariance of the number of busy servers.

    With one phase the accuracy is that of `all_busy`. With several it may change sign, and the
    error is at most 1e-8 of R(0). The limits of `loss.distribution` apply.
    """
    times = checked_times("times", times)
    law = loss.distribution(traffic, servers)
    held = np.flatnonzero(law.any(axis=1))
    floor, top = int(held[0]), int(held[-1])
    law, depth = law[floor : top + 1], np.arange(top - floor + 1.0)[:, None]
    offset = depth - law.sum(axis=1).argmax()
    offset -= (law * offset).sum()
    weights = law * offset
    if top == floor:
        return 0 * times
    budget = _budget()
    if traffic.phases > 1:
        level_chain.foresee(budget, times, len(law), traffic.phases)
        chain = replace(_chain(traffic, floor, top), source=weights, reward=offset + 0 * law)
        atol = 1e-9 * chain.expected(0, budget)
        return at_each(lambda t: chain.expected(t, budget, atol), times, budget)
    # Summing by parts leaves only positive terms: Cov(M, 1{M > k}) times the chance that an extra
    # customer at level k is still there. That one leaves when served, or when it causes a loss.
    below, above = -weights.cumsum(axis=0)[:-1], weights[::-1].cumsum(axis=0)[-2::-1]
    chain = _chain(traffic, floor, top - 1)
    chain.up[-1], chain.reward[:] = traffic.arrival_rates * (top == servers), 1
    chain.source[:] = np.where(offset[:-1] < 0, below, above)
    survival = np.exp(-traffic.mean_service_rate * times)
    times = np.where(survival > 0, times, 0)
    level_chain.foresee(budget, times, len(law), 1)
    return survival * at_each(lambda t: chain.expected(t, budget), times, budget)


def benes_covariance(traffic: Traffic, servers: int, times: ArrayLike) -> Floats:
    """Beneš's approximation V exp(−Mμt/V): the exponential with the value and slope of R at 0.

    With several phases, the rate of departures stands for Mμ. V and M are those of `loss.solve`.
    As an approximation to `covariance`, its relative error grows with t.
    """
    times = checked_times("times", times)
    steady = loss.solve(traffic, servers)
    departures = -math.expm1(steady.log_blocking) * traffic.mean_arrival_rate
    return steady.variance * np.exp(-times * departures / (steady.variance or 1))


def rescaled(traffic: Traffic, servers: int, initial: int, load: float) -> tuple[Traffic, int, int]:
    """The traffic, servers and initial state that have the same diffusion limit at another `load`.

    λ and Q are scaled alike, and a level k keeps its value of (k − a)/√a, to the nearest level.
    """
    servers, initial, _ = _start(traffic, servers, initial, None)
    load = checks.number("load", load, checks.positive)
    factor = load / float(checks.positive("the load of traffic", traffic.load))
    top, start = (round(load + (k - traffic.load) * math.sqrt(factor)) for k in (servers, initial))
    if start < 0:
        raise ValueError(f"load is too small for initial, which would become {start}")
    lam, mu, q = rates_of(traffic)
    return Traffic(lam * factor, mu, q * factor), top, start


def scaled_all_busy(
    traffic: Traffic,
    servers: int,
    initial: int,
    times: ArrayLike,
    *,
    load: float = 1e4,
    phase: int | None = None,
) -> Floats:
    """Approximation (1.8) to `all_busy` for a very large system, from the `rescaled` one.

    Its relative error is of order 1/√load, and is larger at early times. It is refused above 1.
    """
    small, top, start = rescaled(traffic, servers, initial, load)
    reference = checks.positive("P(all busy) at this load", loss.solve(small, top).all_busy)
    ratio = loss.solve(traffic, servers).all_busy / reference
    values = ratio * all_busy(small, top, start, times, phase=phase)
    checks.refuse(values > 1, "the approximation at times", values, "be at most 1")
    return values


def _budget() -> work.Budget:
    return work.Budget("servers is too large, or times holds too many")


def _start(
    traffic: Traffic, servers: int, initial: int, phase: int | None
) -> tuple[int, int, Floats]:
    d = checked_traffic(traffic).phases
    servers = checks.count("servers", servers, loss.MAX_SERVERS)
    initial = checks.count("initial", initial, servers)
    if phase is None:
        return servers, initial, traffic.phase_probabilities
    return servers, initial, np.eye(d)[checks.count("phase", phase, d - 1)]


def _chain(traffic: Traffic, floor: int, top: int) -> LevelChain:
    """The loss system kept to these levels, as yet without weights or rewards."""
    level_chain.refuse_size(top - floor + 1, traffic.phases)
    down = np.outer(np.arange(floor, top + 1), traffic.service_rates)
    up = np.tile(traffic.arrival_rates, (len(down), 1))
    down[0] = up[-1] = 0
    return LevelChain(up, down, np.zeros(len(up)), traffic.generator, 0 * up, 0 * up)


def _floor(traffic: Traffic, initial: int, t: float, chance: float) -> int:
    """A level below which the system falls by time t with at most that chance.

    It stays above the Poisson system with the least λ and the greatest μ, of load a. From
    i ≤ a, that one leaves level L downward at most t·Lμ·π_L/π_i times in the mean, and
    π_L/π_i ≤ exp(−(i − L − 1)²/2a).
    """
    fastest = traffic.service_rates.max()
    load = traffic.arrival_rates.min() / fastest
    depth = math.log1p(t * initial * fastest) - math.log(chance)
    return max(math.floor(min(initial, load) - 2 - math.sqrt(2 * load * depth)), 0)


def _measure(
    name: str, traffic: Traffic, servers: int, initial: int, times: ArrayLike, phase: int | None
) -> Floats:
    servers, initial, start = _start(traffic, servers, initial, phase)
    times = checked_times("times", times)
    lam, slowest = traffic.arrival_rates, traffic.service_rates.min()
    largest = {"mean": servers, "blocking": lam.max()}.get(name, 1)
    stay = stationary.longest_stay(traffic)
    lower = min(initial, int(traffic.load))
    steady = cache(lambda: loss.solve(traffic, servers))
    # Until the start is forgotten each time takes an inversion, on at least the first one's levels.
    forgets = phase is None or traffic.phases == 1
    memory = stay * math.log1p(1e12 * servers) if forgets else math.inf
    budget, early = _budget(), times[(times > 0) & (times < memory)]
    if early.size > 1 and lam.any():
        levels = servers + 1 - _floor(traffic, initial, early.min(), 1e-18)
        level_chain.refuse_size(levels, traffic.phases)
        level_chain.foresee(budget, early, levels, traffic.phases)

    def solved(t: float, level: int, left: float = 0.0) -> float:
        """The measure from `level`, if k further servers are busy with the chance leftᵏ."""
        if not lam.any() and not left and level < (1 if name == "mean" else servers):
            return 0.0
        for chance in 1e-18, 1e-300:
            floor = _floor(traffic, level, t, chance)
            chain = _chain(traffic, floor, servers)
            chain.source[level - floor] = start
            busy, weight = np.arange(floor, servers + 1)[:, None], lam if name == "blocking" else 1
            if name == "mean":
                chain.reward[:] = busy
            else:
                chain.reward[-60:] = weight * left ** (servers - busy[-60:])
            if name == "passage":
                chain.down[-1] = 0
            value = min(chain.expected(t, budget), largest)
            if value >= 1e-9 * largest or t == 0 or floor == 0:
                break
        return value

    def at(t: float) -> float:
        if name == "passage":
            return solved(t, initial)
        # A copy with another start meets this one once the first customers of both have left.
        # A service of mean at most h outlasts xh, for x ≥ 1, with a chance of at most x·e^(1 − x).
        x = max(t / stay, 1)
        apart = 2 * servers * largest * min(math.exp(-slowest * t), x * math.exp(1 - x))
        if forgets and apart < 1e-12 * largest:
            limit = getattr(steady(), name)
            limit *= traffic.mean_arrival_rate if name == "blocking" else 1
            if apart <= 1e-12 * limit:
                return limit
        # A copy that starts at the load does not decay, and bounds this one from below. With the
        # customers that it lacks, of whom `left` remain in the mean, it bounds it from above.
        left = initial * math.exp(-slowest * t)
        if lower < initial and min(left, apart / largest if largest else 0) < 1e-7:
            value = solved(t, lower)
            if apart <= 1e-8 * value or (
                name != "mean" and left < 1e-7 and solved(t, lower, left) <= (1 + 1e-7) * value
            ):
                return value
        return solved(t, initial)

    return at_each(at, times, budget)
