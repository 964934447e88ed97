"""A day of intervals, and the law in which it both starts and ends.

If calls are short beside the day, the day forgets its start, and repeating it finds that law. If
they last for days, each repetition takes only a small step. The day with its rates averaged, Ḡ,
then tells where the steps lead: a change r over a day of length T goes on to add about r(−ḠT)⁻¹.
Anderson's mixing of the last tries makes up for what the average misses.
"""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mmloss._core import chains
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.kernels import stepping
from mmloss.schedule._interval import (
    Intervals,
    Outcome,
    Rates,
    Resolvents,
    level_rates,
    padded,
    tails,
)

_FORGETFUL = 3  # the stays in a day from which plain repetition is quick
_LONGEST_STAY = 1e6  # in days: rounding grows in proportion
_CYCLE_RTOL = 1e-8  # the gap between two tries at which the cyclic law is found
_MOST_TRIES = 200
_MIXED = 12  # the tries that Anderson's method remembers
_SECONDS_A_STATE = 5e-8  # outside the kernels, for each interval crossed and each try mixed
_SHIFT = 0.01  # makes Ḡ invertible; as a share of the rate at which the longest stay ends
_SAME_RTOL = 1e-10  # an interval is not solved again from a law this close
_MOST_REMEMBERED = 10**7  # probabilities


class Day:
    """Intervals in a row, each with its own rates."""

    def __init__(self, intervals: Intervals, rates: Sequence[Rates], cyclic: bool) -> None:
        self.intervals, self.rates, self.cyclic = intervals, rates, cyclic
        self.empty = intervals.traffic.phase_probabilities[None, :]
        self._known: dict[tuple[int, int], tuple[Floats, Outcome]] = {}

    @cached_property
    def longest_stay(self) -> float:
        """The mean length of a call in days, from the phase in which that is longest."""
        service = np.mean([rates.service for rates in self.rates], axis=0)
        stays = chains.sojourns(self.intervals.traffic.generator, service).sum(axis=1)
        return float(stays.max()) / (len(self.rates) * self.intervals.length)

    @property
    def forgets(self) -> bool:
        """Whether the end of the day hardly depends on its start."""
        return self.longest_stay * _FORGETFUL <= 1

    def foresee(self, plan: Sequence[int]) -> None:
        """Refuse a plan that is too much work to follow."""
        intervals, seconds = self.intervals, 0.0
        reach = self._reach(len(plan) * intervals.length)
        for rates, servers in zip(self.rates, plan, strict=True):
            seconds += intervals.seconds(min(servers, reach) + 1, rates)
        intervals.budget.foresee(seconds)

    def cross(self, k: int, law: Floats, servers: int) -> Outcome:
        """Follow the law through interval k. A repeated day soon meets the laws that it knows."""
        if (k, servers) in self._known:
            start, outcome = self._known[k, servers]
            if self.intervals.gap(law, start) <= _SAME_RTOL:
                return outcome
        outcome = self.intervals.cross(law, self.rates[k], servers)
        if self.cyclic and self.forgets and len(self._known) * law.size < _MOST_REMEMBERED:
            self._known[k, servers] = law, outcome
        return outcome

    def follow(self, law: Floats, plan: Sequence[int]) -> tuple[Floats, Floats, Floats]:
        """The blocking and the mean of each interval, and the law at the end."""
        blocking, mean = np.empty((2, len(plan)))
        for k, servers in enumerate(plan):
            blocking[k], mean[k], law = self.cross(k, law, servers)
        return blocking, mean, law

    def start(self, plan: Sequence[int]) -> Floats:
        """The law in which the day starts."""
        if not self.cyclic:
            return self.empty
        if self.longest_stay > _LONGEST_STAY:
            raise ValueError(
                f"a cyclic day needs calls of at most {_LONGEST_STAY:.0e} days, but these last "
                f"{self.longest_stay:.3g}; loss.solve gives the steady state"
            )
        law = self._repeated(plan) if self.forgets else self._extrapolated(plan)
        if law is None:
            raise ConvergenceError(
                f"the cyclic day did not settle in {_MOST_TRIES} tries, "
                f"with calls of {self.longest_stay:.3g} days"
            )
        return law

    def _repeated(self, plan: Sequence[int]) -> Floats | None:
        law = self.empty
        for _ in range(_MOST_TRIES):
            *_, end = self.follow(law, plan)
            if self.intervals.gap(end, law) <= _CYCLE_RTOL:
                return end
            law = end
        return None

    def _extrapolated(self, plan: Sequence[int]) -> Floats | None:
        intervals = self.intervals
        levels = min(max(plan), self._reach(math.inf)) + 1
        intervals.budget.foresee(_MIXED * sum(intervals.seconds(levels, r) for r in self.rates))
        length = len(plan) * intervals.length
        shift = _SHIFT / (self.longest_stay * length)
        averaged = self._averaged(plan, levels, shift)
        first_node = np.eye(stepping.NODES, dtype=complex)[0]

        def a_day_after(law: Floats) -> Floats:
            *_, end = self.follow(intervals.tidied(law), plan)
            return padded(end[:levels], levels)

        law = padded(self.empty, levels)
        for _ in range(_MIXED):  # toward the steady state of the averaged day
            law = averaged.applied(law, shift * first_node)
        aims: deque[Floats] = deque(maxlen=_MIXED)
        misses: deque[Floats] = deque(maxlen=_MIXED)
        for _ in range(_MOST_TRIES):
            intervals.budget.spend(law.size * (_MIXED + 2 * len(plan)) * _SECONDS_A_STATE)
            law = padded(intervals.tidied(law), levels)
            end = a_day_after(law)
            # A second day clears away what the average has put on levels that are empty at dawn.
            aim = a_day_after(end + averaged.applied(end - law, first_node / length))
            if intervals.gap(law, aim) <= _CYCLE_RTOL:
                return intervals.tidied(aim)
            aims.append(aim)
            misses.append(tails(aim - law))
            law = _mixed(np.array(aims), np.array(misses) / intervals.scale(np.maximum(law, end)))
        return None

    def _reach(self, time: float) -> int:
        """A level that is as good as never reached in this time, from an empty start."""
        arrival = np.max([rates.arrival for rates in self.rates], axis=0)
        service = np.min([rates.service for rates in self.rates], axis=0)
        return self.intervals.reach(0, Rates(arrival, service), time)

    def _averaged(self, plan: Sequence[int], levels: int, shift: float) -> Resolvents:
        """(shift − Ḡ)⁻¹, at every node."""
        total = np.zeros((2, levels, self.intervals.traffic.phases))
        for rates, servers in zip(self.rates, plan, strict=True):
            total += level_rates(levels, rates, servers)
        up, down = total / len(plan)
        nodes = np.full(stepping.NODES, shift, complex)
        return Resolvents(up, down, self.intervals.traffic.generator, nodes, self.intervals.budget)


def _mixed(aims: Floats, misses: Floats) -> Floats:
    """The mixture of the aims whose weights, which sum to 1, make that of the misses least."""
    misses = misses.reshape(len(misses), -1)
    changes = (misses[-1] - misses[:-1]).T
    sizes = np.linalg.norm(changes, axis=0) + np.finfo(float).tiny
    weights = np.linalg.lstsq(changes / sizes, misses[-1], rcond=1e-10)[0] / sizes
    return aims[-1] - np.tensordot(weights, aims[-1] - aims[:-1], axes=1)
