"""Each measure from a given start, as an expected reward of the loss system's chain.

Solving the chain always answers, but is dear where the effect of the start has decayed. Two
couplings avoid that. A copy of the system with another start meets this one once the first
customers of both have left, so at a late time the stationary value will do. Somewhat earlier, a
start above the load can be replaced by one at the load, from which nothing decays.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmloss import loss
from mmloss._core import checks, level_chain, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.level_chain import LevelChain
from mmloss._core.traffic import Traffic, checked_traffic

_RARE = 1e-18  # the low levels are skipped if they are reached with a chance below this
_LOG_NEVER = math.log(1e-300)  # a chance that counts as 0
_LARGEST_TILT = 1e100  # in Chernoff's bound, which then cannot overflow

# The relative errors allowed to the shortcuts.
_FORGOTTEN = 1e-12  # for the stationary value
_COUPLED = 1e-8  # for a start at the load, by the chance that the two copies have not met
_SQUEEZED = 1e-7  # for the same, by the gap between a lower and an upper bound

_FEW_LEFT = 1e-7  # that start is tried once fewer of the first customers remain, in the mean
_MOST_LEFT = 60  # the chance that so many remain, below _FEW_LEFT^60, is 0 in double precision


def new_budget() -> work.Budget:
    return work.Budget("servers is too large, or times holds too many")


def checked_start(
    traffic: Traffic, servers: int, initial: int, phase: int | None
) -> tuple[int, int, Floats]:
    """The servers, those busy at time 0, and the law of the phase at time 0."""
    d = checked_traffic(traffic).phases
    servers = checks.count("servers", servers, stationary.MAX_SERVERS)
    initial = checks.count("initial", initial, servers)
    if phase is None:
        return servers, initial, traffic.phase_probabilities
    return servers, initial, np.eye(d)[checks.count("phase", phase, d - 1)]


def loss_chain(traffic: Traffic, floor: int, top: int) -> LevelChain:
    """The loss system kept to these levels, as yet without weights or rewards."""
    levels = top - floor + 1
    level_chain.refuse_size(levels, traffic.phases)
    down = np.outer(np.arange(floor, top + 1), traffic.service_rates)
    up = np.tile(traffic.arrival_rates, (levels, 1))
    down[0] = up[-1] = 0
    source, reward = np.zeros_like(up), np.zeros_like(up)
    return LevelChain(up, down, np.zeros(levels), traffic.generator, source, reward)


class Expectation(ABC):
    """A measure of one system from one start. Each subclass says what is rewarded."""

    def __init__(self, traffic: Traffic, servers: int, initial: int, phase: int | None) -> None:
        self.traffic = traffic
        self.servers, self.initial, self.phase_law = checked_start(traffic, servers, initial, phase)
        self.phase_is_stationary = phase is None or traffic.phases == 1
        self.stay = stationary.longest_stay(traffic)
        self.budget = new_budget()

    @property
    @abstractmethod
    def largest(self) -> float:
        """The largest reward of any state."""

    @abstractmethod
    def limit(self) -> float:
        """The value as t → ∞."""

    @abstractmethod
    def solved(self, t: float, level: int) -> float:
        """The value from a start at `level`, by solving the chain."""

    def is_squeezed(self, t: float, level: int, value: float, left: float) -> bool:
        """Whether the `value` from `level` is known to hold with `left` more customers too."""
        return False

    def at_each(self, times: ArrayLike) -> Floats:
        times = level_chain.checked_times("times", times)
        self._foresee(times)
        return level_chain.at_each(self.at, times, self.budget)

    def at(self, t: float) -> float:
        """The value at time t, by the cheapest way that is accurate."""
        survival = math.exp(-self.traffic.service_rates.min() * t)  # of a first customer, at most
        # A service of mean at most h outlasts xh, for x ≥ 1, with a chance of at most x·e^(1 − x).
        x = max(t / self.stay, 1)
        # No other start gives a value further than this from ours.
        apart = 2 * self.servers * self.largest * min(survival, x * math.exp(1 - x))

        if self.phase_is_stationary and apart < _FORGOTTEN * self.largest:
            limit = self.limit()
            if apart <= _FORGOTTEN * limit:
                return limit

        at_load = int(self.traffic.load)
        left = self.initial * survival
        unmet = apart / self.largest if self.largest else 0.0
        if at_load < self.initial and min(left, unmet) < _FEW_LEFT:
            value = self.solved(t, at_load)
            if apart <= _COUPLED * value or self.is_squeezed(t, at_load, value, left):
                return value
        return self.solved(t, self.initial)

    @cached_property
    def steady(self) -> loss.Measures:
        return loss.solve(self.traffic, self.servers)

    def expected(
        self, t: float, level: int, top_rewards: Floats | None = None, absorbing: bool = False
    ) -> float:
        """The expected reward from `level`, on as few levels as its accuracy allows.

        `top_rewards` are those of the highest levels, and by default each level's is its number.
        If `absorbing`, the system stays full once it has filled.

        No reward may fall as the level rises. Given the path of the phase, the level is a monotone
        process, so a fall to the floor and the reward are negatively correlated. The chance of
        that fall therefore bounds the relative error, however small the value.
        """
        floor = _floor(self.traffic, level, t, _RARE)
        chain = loss_chain(self.traffic, floor, self.servers)
        chain.source[level - floor] = self.phase_law
        if top_rewards is None:
            chain.reward[:] = np.arange(floor, self.servers + 1)[:, None]
        else:
            rewarded = min(len(top_rewards), len(chain.reward))
            chain.reward[-rewarded:] = top_rewards[-rewarded:]
            lowest = self.servers + 1 - rewarded
            if not absorbing and _log_ceiling(self.traffic, level, t, lowest) < _LOG_NEVER:
                return 0.0
        if absorbing:
            chain.down[-1] = 0
        return min(chain.expected(t, self.budget), self.largest)

    def never_reaches(self, target: int, level: int) -> bool:
        return level < target and not self.traffic.arrival_rates.any()

    def _foresee(self, times: Floats) -> None:
        """Refuse too many times: each takes an inversion until the start is forgotten."""
        memory = math.inf
        if self.phase_is_stationary:
            memory = self.stay * math.log1p(self.servers / _FORGOTTEN)
        early = times[(times > 0) & (times < memory)]
        if early.size > 1 and self.traffic.arrival_rates.any():
            # The first time needs the fewest levels.
            levels = self.servers + 1 - _floor(self.traffic, self.initial, early.min(), _RARE)
            level_chain.refuse_size(levels, self.traffic.phases)
            level_chain.foresee(self.budget, early, levels, self.traffic.phases)


class MeanBusy(Expectation):
    """The reward is the number of busy servers."""

    @property
    def largest(self) -> float:
        return self.servers

    def limit(self) -> float:
        return self.steady.mean

    def solved(self, t: float, level: int) -> float:
        if self.never_reaches(1, level):
            return 0.0
        return self.expected(t, level)


class AllBusy(Expectation):
    """The reward is 1 in a full system."""

    @property
    def when_full(self) -> Floats:
        """The reward of a full system in each phase."""
        return np.ones(self.traffic.phases)

    @cached_property
    def largest(self) -> float:
        return self.when_full.max()

    def limit(self) -> float:
        return self.steady.all_busy

    def solved(self, t: float, level: int) -> float:
        if self.never_reaches(self.servers, level):
            return 0.0
        return self.expected(t, level, self.when_full[None])

    def is_squeezed(self, t: float, level: int, value: float, left: float) -> bool:
        """The copy from `level` is a lower bound; with the customers it lacks, an upper bound.

        k of those remain with a chance of at most leftᵏ, and then fill its k free servers.
        """
        if left >= _FEW_LEFT:
            return False
        if left == 0:
            return True
        free = np.arange(_MOST_LEFT)[::-1, None]
        upper = self.expected(t, level, self.when_full * left**free)
        return upper <= (1 + _SQUEEZED) * value


class LossRate(AllBusy):
    """The reward of a full system is its arrival rate."""

    @property
    def when_full(self) -> Floats:
        return self.traffic.arrival_rates

    def limit(self) -> float:
        return self.steady.blocking * self.traffic.mean_arrival_rate


class HasFilled(AllBusy):
    """A full system stays full. It never forgets its start, so no shortcut applies."""

    def at(self, t: float) -> float:
        if self.initial == self.servers:
            return 1.0
        if self.never_reaches(self.servers, self.initial):
            return 0.0
        return self.expected(t, self.initial, self.when_full[None], absorbing=True)


def _log_ceiling(traffic: Traffic, initial: int, t: float, level: int) -> float:
    """The logarithm of a bound on the chance that `level` or more servers are busy at time t.

    The system stays below one with the greatest λ, the least μ and no limit on servers. There the
    first customers who are left are binomial, and the later ones Poisson. This is Chernoff's bound
    on their sum N: E z^N / z^level, at the z > 1 that makes it least.
    """
    slowest = float(traffic.service_rates.min())
    left, gone = math.exp(-slowest * t), -math.expm1(-slowest * t)
    later = float(traffic.arrival_rates.max()) * (gone / slowest if gone else t)
    if not gone or not later or initial * left + later >= level:
        return 0.0
    # The best z solves later · left · z² + linear · z = level · gone.
    linear = later * gone - (level - initial) * left
    root = math.sqrt(linear**2 + 4 * later * left * level * gone)
    if linear + root <= 0:
        return 0.0
    z = min(max(2 * level * gone / (linear + root), 1), _LARGEST_TILT)  # any z ≥ 1 gives a bound
    return initial * math.log1p(left * (z - 1)) + later * (z - 1) - level * math.log(z)


def _floor(traffic: Traffic, initial: int, t: float, chance: float) -> int:
    """A level below which the system falls by time t with at most that chance.

    It stays above the Poisson system with the least λ and the greatest μ, of load a. From
    i ≤ a, that one leaves level L downward at most t·Lμ·π_L/π_i times in the mean, and
    π_L/π_i ≤ exp(−(i − L − 1)²/2a). Nor does it fall below those of its first customers who are
    left at t. Their number is binomial, and x below its mean m with a chance below exp(−x²/2m).
    """
    fastest = traffic.service_rates.max()
    load = traffic.arrival_rates.min() / fastest
    depth = math.log1p(t * initial * fastest) - math.log(chance)
    by_load = min(initial, load) - 2 - math.sqrt(2 * load * depth)
    left = initial * math.exp(-fastest * t)
    by_first_customers = left - 2 - math.sqrt(2 * left * depth)
    return max(math.floor(max(by_load, by_first_customers)), 0)
