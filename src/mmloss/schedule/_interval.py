"""One interval of a day: from the law at its start to its blocking and the law at its end.

A *law* holds the probabilities of (busy servers, phase), in the shape (levels, d). It solves the
forward equations p' = pG. Uniformization takes a step for each event that could happen, and is the
quicker way for up to some thousands of them. Beyond that come a few steps of Padé's approximant,
whose number does not depend on the rates, so stiff Q and long intervals cost nothing more.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmloss._core import pade, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import stepping
from mmloss._core.traffic import Traffic
from mmloss.schedule import _forward

_NEGLIGIBLE = 1e-30  # the probability of the levels, or the counts of events, that are left out
_MOST_STATES = 10**7
_MOST_EVENTS = 10**7  # each rounds by about 1e-16
OVERHEAD = 1e-4  # the seconds in Python for one interval

_FIRST_STEPS = 8  # of Padé's approximant
_USUAL_TRIES = 2
_NOT_WORTH_STEPS = 2e-3  # the seconds of uniformization that do not repay compiling the steps
_STEPS_RTOL = 1e-7  # the gap allowed between two tries; the second is some 400 times closer
_MOST_STEPPED_PHASES = 256


class Outcome(NamedTuple):
    blocking: float
    mean: float  # of the busy servers, over the interval; 0 unless it was asked for
    law: Floats  # at the end


class Rates(NamedTuple):
    """λ and μ in one interval."""

    arrival: Floats
    service: Floats


@dataclass
class Intervals:
    """What the intervals of a day share. Probabilities keep their digits down to `smallest`."""

    traffic: Traffic
    length: float
    smallest: float
    budget: work.Budget
    with_mean: bool

    def __post_init__(self) -> None:
        self.sources, self.inflows = _inflows(self.traffic.generator)
        self.switching = -np.diag(self.traffic.generator)

    def cross(self, law: Floats, rates: Rates, servers: int) -> Outcome:
        """Follow the law through one interval."""
        admitted = min(servers, self.reach(len(law) - 1, rates, self.length))
        levels = max(len(law), admitted + 1)
        self.budget.foresee(self.seconds(levels, rates))
        self.budget.spend(OVERHEAD)
        start = padded(law, levels)
        end, average = self._in_steps(start, rates, admitted) or self._by_events(
            start, rates, admitted
        )
        blocking = 0.0
        if rates.arrival.any():
            lost = average[servers:].sum(axis=0) @ self.traffic.arrival_rates
            blocking = min(lost / self.traffic.mean_arrival_rate, 1.0) if servers else 1.0
        mean = average.sum(axis=1) @ np.arange(levels) if self.with_mean else 0.0
        return Outcome(float(blocking), float(mean), self.tidied(end))

    def reach(self, carried: int, rates: Rates, time: float) -> int:
        """A level that is as good as never reached, in this time from `carried` calls.

        Given the phases, the new calls in progress are at most Poisson, with a mean that exceeds
        neither the greatest load of a phase nor the arrivals of the whole time.
        """
        if not rates.arrival.any():
            return carried
        slowest = np.maximum(rates.service, 1e-100)  # keeps the load of a halted phase finite
        mean = min(rates.arrival.max() * time, (rates.arrival / slowest).max())
        return carried + _poisson_bound(mean)

    def seconds(self, levels: int, rates: Rates) -> float:
        """The likely cost of an interval. One that does not fit in memory is refused."""
        if levels * self.traffic.phases > _MOST_STATES:
            raise ValueError(
                f"{self.budget.cause}: {levels - 1:.3g} busy servers in {self.traffic.phases} "
                f"phases make more than {_MOST_STATES:.0e} states"
            )
        return OVERHEAD + min(self._events_seconds(levels, rates), self._steps_seconds(levels))

    def tidied(self, law: Floats) -> Floats:
        """The law without negative entries or empty top levels, and with stationary phases."""
        law = np.maximum(law, 0)
        law /= law.sum(axis=0)
        highest = np.flatnonzero(law.max(axis=1) > _NEGLIGIBLE)[-1]
        return law[: highest + 1] * self.traffic.phase_probabilities

    def scale(self, law: Floats) -> Floats:
        """What the errors in the law's `tails` are measured against."""
        return np.abs(tails(law)) + self.smallest * self.traffic.phase_probabilities

    def gap(self, law: Floats, other: Floats) -> float:
        """The relative distance of two laws.

        Later blocking rises with the calls in progress, so it is a positive mixture of the tails
        of the law, and is relatively no further off than they are.
        """
        levels = max(len(law), len(other))
        law, other = padded(law, levels), padded(other, levels)
        return float((np.abs(tails(law - other)) / self.scale(law)).max())

    def _event_rate(self, levels: int, rates: Rates) -> float:
        """A rate above that of any state, and of at least one event in the interval."""
        fastest = (rates.arrival + (levels - 1) * rates.service + self.switching).max()
        return float(fastest) + 1 / self.length

    def _events_seconds(self, levels: int, rates: Rates) -> float:
        events = _poisson_bound(self._event_rate(levels, rates) * self.length)
        seconds = events * work.event(levels, *self.sources.shape)
        return seconds if events <= _MOST_EVENTS else max(seconds, 2 * work.LIMIT)

    def _by_events(self, law: Floats, rates: Rates, servers: int) -> tuple[Floats, Floats]:
        """The law at the end and on average, by uniformization."""
        rate = self._event_rate(len(law), rates)
        seconds = self._events_seconds(len(law), rates)
        self.budget.foresee(seconds)  # before the weights take their memory
        chances = rates.arrival / rate, rates.service / rate, 1 - self.switching / rate
        switches = self.sources, self.inflows / rate
        weights = _poisson_weights(rate * self.length)
        lowest = 0 if self.with_mean else servers
        # Rare phases keep their digits, since the kernel drops nothing above 1e-150 of this.
        lift = 1 / self.traffic.phase_probabilities.min()
        arguments = (lift * law).T.copy(), servers, *chances, *switches, *weights, lowest
        end, average = self.budget.run(seconds, _forward.mixtures, *arguments)
        return end.T / lift, average.T / lift

    def _try_seconds(self, levels: int, steps: int) -> float:
        d = self.traffic.phases
        preparing = stepping.NODES * work.elimination_level(d)
        return levels * (preparing + (steps + 1) * work.step_level(d)) + steps * OVERHEAD / 10

    def _steps_seconds(self, levels: int) -> float:
        d = self.traffic.phases
        if d > _MOST_STEPPED_PHASES or levels * d**2 > pade.MOST_STORED:
            return math.inf
        return _USUAL_TRIES * self._try_seconds(levels, _FIRST_STEPS + math.isqrt(levels) // 4)

    def _in_steps(self, law: Floats, rates: Rates, servers: int) -> tuple[Floats, Floats] | None:
        """The law at the end and on average, by Padé; None if uniformization is quicker."""
        levels = len(law)
        allowed = self._events_seconds(levels, rates)
        if allowed < max(self._steps_seconds(levels), _NOT_WORTH_STEPS):
            return None
        up, down = level_rates(levels, rates, servers)
        poles, residues = pade.partial_fractions()
        first = max(_FIRST_STEPS, self.traffic.phases // 2)  # a ring of phases makes waves
        previous = None
        for steps in pade.tries(first):
            h = self.length / steps
            resolvents = Resolvents(up, down, self.traffic.generator, poles / h, self.budget)
            end, starts = law, np.zeros_like(law)
            for _ in range(steps):
                starts += end
                end = resolvents.applied(end, residues / h)
            # Over a step, exp(z) averages (exp(z) − 1)/z, which has the same poles.
            average = resolvents.applied(starts / steps, residues / poles / h)
            del resolvents  # before the next try takes as much memory again
            if previous and max(map(self.gap, (end, average), previous)) <= _STEPS_RTOL:
                return end, np.maximum(average, 0)
            allowed -= self._try_seconds(levels, steps)
            if allowed <= 0:
                break
            previous = end, average
        return None


class Resolvents:
    """(sI − G)⁻¹ at four complex nodes s, for a chain with these rates up and down."""

    def __init__(self, up: Floats, down: Floats, q: Floats, nodes: np.ndarray, budget: work.Budget):
        levels, d = up.shape
        seconds = stepping.NODES * levels * work.elimination_level(d)
        stays = budget.run(seconds, stepping.sojourns, up, down, np.zeros(levels), q, nodes)
        # The kernel multiplies a column by the inverse. For a row, it is given the transpose of G.
        self.stays = np.ascontiguousarray(stays.swapaxes(2, 3))
        self.from_above, self.from_below = np.roll(down, -1, axis=0), np.roll(up, 1, axis=0)
        self.budget = budget

    def applied(self, row: Floats, weights: np.ndarray) -> Floats:
        """Re Σ_n weights[n] · row · (s_n I − G)⁻¹."""
        levels, d = row.shape
        row = np.ascontiguousarray(row)
        arguments = self.from_above, self.from_below, self.stays, weights, row, 1, (0,) * d
        return self.budget.run(levels * work.step_level(d), stepping.stepped, *arguments)


def level_rates(levels: int, rates: Rates, servers: int) -> tuple[Floats, Floats]:
    """The rates up and down from each state. Nothing leads up from the last level."""
    busy = np.arange(levels)[:, None]
    return (busy < min(servers, levels - 1)) * rates.arrival, busy * rates.service


def padded(law: Floats, levels: int) -> Floats:
    """A copy with empty levels on top."""
    longer = np.zeros((levels, law.shape[1]))
    longer[: len(law)] = law
    return longer


def tails(law: Floats) -> Floats:
    """P(at least n servers are busy, and the phase is j)."""
    return np.cumsum(law[::-1], axis=0)[::-1]


def _inflows(q: Floats) -> tuple[np.ndarray, Floats]:
    """For each phase, those that lead to it and their rates, filled up with rates of 0."""
    into = np.maximum(q.T, 0)
    most = np.count_nonzero(into, axis=1).max()
    width = _forward.NEIGHBOURS + _forward.GROUP * math.ceil(
        (most - _forward.NEIGHBOURS) / _forward.GROUP
    )
    sources, rates = np.zeros((len(q), width), np.uint64), np.zeros((len(q), width))
    for phase, row in enumerate(into):
        feeding = np.flatnonzero(row)
        sources[phase, : len(feeding)] = feeding
        rates[phase, : len(feeding)] = row[feeding]
    return sources, rates


def _poisson_bound(mean: float) -> int:
    """A count that a Poisson variable exceeds with a negligible probability, by Bernstein."""
    exponent = -math.log(_NEGLIGIBLE)
    return math.ceil(mean + exponent / 3 + math.sqrt(exponent**2 / 9 + 2 * exponent * mean))


def _poisson_weights(mean: float) -> tuple[Floats, Floats]:
    """The law of the events so far: at the end of the interval, and at a random time in it."""
    mode = int(mean)
    rising = np.cumprod(mean / np.arange(mode + 1, _poisson_bound(mean)))
    first = max(2 * mode - _poisson_bound(mean), 0)
    falling = np.cumprod(np.arange(mode, first, -1) / mean)
    at_end = np.concatenate([np.zeros(first), falling[::-1], [1], rising])
    exceeded = np.append(tails(at_end)[1:], 0)
    return at_end / at_end.sum(), exceeded / exceeded.sum()
