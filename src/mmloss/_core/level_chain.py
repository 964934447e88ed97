"""The expected reward at time t of a chain of levels and phases: source · exp(Gt) · reward.

Its Laplace transform takes one pass over the levels, and is inverted. Over a time that holds few
events, the series of uniformization is cheaper. A value that has decayed far below its earlier size
is lost in the rounding of an inversion. It is then found by the cheapest of three methods: squaring
a matrix, many short steps, or the series.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, laplace, pade, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.kernels import evolution

MAX_STATES = 2 * 10**7
_MAX_DENSE = 2100  # states of a matrix that is squared a hundred times: about a minute
_SHORTEST, _LONGEST = 1e-100, 1e100  # times: the kernels square s, which is of the order of 1/t

_RTOL = 1e-8  # asked of each inversion
_LEAST_NODES = 113  # at which an inversion evaluates the transform: the saddle's, and one series
_FEWEST_CHARGED = 8  # nodes: fewer cost as much, since they are solved side by side
_OVERHEAD = 2e-4  # the seconds that an inversion spends outside the kernels
_SAMPLE = 9  # times that it takes to foretell the cost of the others

_DAMPED = 30  # a ripple that has shrunk by exp(−30) needs no following
_VANISHED = 1000  # exp(−1000) is 0
_DEVIATIONS = 100  # and so is a normal tail this far out
_RATE_MARGIN = 1.05  # uniformization runs this much faster than the fastest state
_STEPPING_SHARE = 0.5  # of the limit on work, after which short steps are given up
_STEP_BITS = 45  # squaring starts from a step in which a move has a chance below 2^(−45)
_NEGLIGIBLE = 1e-300  # a smaller probability is dropped, since subnormal numbers are slow

# Weights below _FAINT are multiplied by _LIFT, lest their transform underflow.
_FAINT, _LIFT = 1e-200, 2.0**600
_DECAYED, _SMALL_LIFT = 1e-40, 2.0**200  # likewise, for a value that has decayed below _DECAYED


def checked_times(name: str, values: ArrayLike) -> Floats:
    times = checks.nonnegative(name, values)
    checks.refuse(times > _LONGEST, name, times, f"be at most {_LONGEST:g}")
    return times


def refuse_size(levels: float, phases: int) -> None:
    if levels * phases > MAX_STATES:
        raise ValueError(
            f"servers, or the queue, is too large: {levels:.0f} levels of {phases} phases are "
            f"needed, and the limit is {MAX_STATES} states"
        )


def _least_seconds(levels: int, phases: int) -> float:
    """The cost of an inversion that converges at once."""
    return _OVERHEAD + _LEAST_NODES * levels * work.transform_level(phases)


def foresee(budget: work.Budget, times: Floats, levels: int, phases: int) -> None:
    """Refuse inversions at too many `times`. One alone may still go to the series."""
    count = int(np.count_nonzero(times))
    if count > 1:
        budget.foresee(count * _least_seconds(levels, phases))


def at_each(function: Callable[[float], float], times: Floats, budget: work.Budget) -> Floats:
    """The function at all times, shuffled so that the first foretell the cost of the others."""
    order = np.arange(times.size)
    if times.size > _SAMPLE:
        np.random.default_rng(0).shuffle(order)
    values = np.empty(times.size)
    at_start, dearest = budget.spent, 0.0
    for done, index in enumerate(order, 1):
        before = budget.spent
        values[index] = function(float(times.flat[index]))
        dearest = max(dearest, budget.spent - before)
        if done >= _SAMPLE:
            typical = (budget.spent - at_start - dearest) / done  # the dearest may be one of a kind
            budget.foresee(typical * (times.size - done))
    return values.reshape(times.shape)[()]


@dataclass(frozen=True)
class LevelChain:
    """Rates, the initial weights and the rewards, as `kernels.evolution` describes them."""

    up: Floats
    down: Floats
    kill: Floats
    generator: Floats
    source: Floats
    reward: Floats

    def expected(
        self, t: float, budget: work.Budget, atol: float = 0.0, decay: float = 0.0
    ) -> float:
        """The expected reward at time t.

        With atol = 0 the weights and rewards must not be negative, and the accuracy is relative.
        A value that is known to fall at the rate `decay` in the end is inverted however small.
        """
        value = self._expected(t, budget, atol, decay)
        if decay and value < _DECAYED:
            # Inverting at the rate of decay magnifies the rounding of weights near underflow.
            lifted = replace(self, source=self.source * _SMALL_LIFT)
            return lifted._expected(t, budget, atol, decay) / _SMALL_LIFT
        return value

    def log_transform(self, nodes: np.ndarray, budget: work.Budget) -> np.ndarray:
        """The logarithm of the expected reward's Laplace transform, at each complex node."""
        levels, d = self.up.shape
        seconds = max(len(nodes), _FEWEST_CHARGED) * levels * work.transform_level(d)
        self._give_up_unless(budget.allows(seconds))
        kernel = evolution.one_phase_log_transform if d == 1 else evolution.log_transform
        arrays, log_lift = self._lifted
        return budget.run(seconds, kernel, *arrays, self._quiet, nodes) - log_lift

    def _expected(self, t: float, budget: work.Budget, atol: float, decay: float) -> float:
        """The choice of method: the series for a short time, else inversion, else `_decayed`."""
        one_sign = not atol  # every method but inversion needs weights and rewards of one sign
        earns = self.source.any() and self.reward.any()
        if t == 0 or not earns:
            return self._at_start()
        if t < _SHORTEST:
            return self._uniformized(1 / _SHORTEST, t, budget) if one_sign else self._at_start()
        if one_sign and self._series_beats_inversion(t, budget):
            return self._uniformized(self._uniform_rate, t, budget)
        try:
            return self._inverted(t, budget, atol, decay)
        except ConvergenceError as error:
            failure = str(error)
        value = self._decayed(t, budget) if one_sign else None
        if value is None:
            raise ConvergenceError(
                f"times holds {t:g}, at which this system is beyond both methods: {failure}"
            )
        return value

    def _decayed(self, t: float, budget: work.Budget) -> float | None:
        """What inversion cannot find: by squaring, short steps or the series. None if all fail."""
        rate = self._uniform_rate
        if self._squaring_beats_series(rate, t):
            return self._squared(rate, t, budget)
        series_seconds = self._series_seconds(rate, t)
        if series_seconds > work.QUICK:  # short steps may be quicker, and get as long to try
            seconds = min(series_seconds, _STEPPING_SHARE * work.LIMIT)
            value = pade.expected(self._arrays, t, self._ripple(t), seconds, budget)
            if value is not None:
                return value
        return self._uniformized(rate, t, budget) if budget.allows(series_seconds) else None

    def _at_start(self) -> float:
        return float(np.vdot(self.source, self.reward))

    def _inverted(self, t: float, budget: work.Budget, atol: float, decay: float) -> float:
        budget.spend(_OVERHEAD)
        self._give_up_unless(budget.allows(_least_seconds(*self.up.shape)))
        transform = partial(self.log_transform, budget=budget)
        # A passage through n levels has a deviation of about t/√n, and a saddle that far left.
        farthest = _VANISHED + _DEVIATIONS * math.sqrt(len(self.up))
        abscissa = -min(decay, farthest / t)
        return laplace.invert_at(transform, t, abscissa, self._ripple(t), _RTOL, atol)

    def _give_up_unless(self, affordable: bool) -> None:
        if not affordable:
            levels, d = self.up.shape
            raise ConvergenceError(f"{levels} levels of {d} phases are too much work")

    def _ripple(self, t: float) -> float:
        """The highest frequency left at time t by three or more phases that follow in a cycle."""
        if len(self.generator) < 3:
            return 0.0
        modes = np.linalg.eigvals(self.generator)
        return modes.imag[modes.real * t > -_DAMPED].max(initial=0)

    @cached_property
    def _arrays(self) -> tuple[Floats, ...]:
        """All in one layout, so that each kernel is compiled once."""
        arrays = self.up, self.down, self.kill, self.generator, self.source, self.reward
        return tuple(np.require(array, float, ["C", "W"]) for array in arrays)

    @cached_property
    def _quiet(self) -> tuple[int, int]:
        """The last level with a weight and the first with a reward. Those between are quiet."""
        last_source = len(self.up) - 1 - int(self.source[::-1].any(axis=1).argmax())
        first_reward = int(self.reward.any(axis=1).argmax())
        return last_source, first_reward

    @cached_property
    def _lifted(self) -> tuple[tuple[Floats, ...], float]:
        """The arrays for the transform, and the logarithm of the factor on their weights.

        The kernels rescale only above the last weight, so that one must be far from underflow.
        """
        last_source, first_reward = self._quiet
        if last_source >= first_reward or np.abs(self.source[last_source]).max() >= _FAINT:
            return self._arrays, 0.0
        *rates, source, reward = self._arrays
        return (*rates, source * _LIFT, reward), math.log(_LIFT)

    @cached_property
    def _uniform_rate(self) -> float:
        """A positive rate above that at which any state is left."""
        leaving = self.up + self.down + self.kill[:, None] - np.diag(self.generator)
        fastest = leaving.max()
        return _RATE_MARGIN * fastest if fastest else 1.0

    def _series_beats_inversion(self, t: float, budget: work.Budget) -> bool:
        """Whether the time holds that few events. One phase is always inverted."""
        levels, d = self.up.shape
        seconds = self._series_seconds(self._uniform_rate, t)
        return d > 1 and seconds < _least_seconds(levels, d) and budget.allows(seconds)

    def _squaring_beats_series(self, rate: float, t: float) -> bool:
        """By rough counts of operations, each padded for its fixed costs."""
        states, d = self.up.size, len(self.generator)
        series = (rate * t + 1000) * (states + 100) * d
        squaring = 10 * states**3 + 1e7
        return states <= _MAX_DENSE and series > squaring

    def _series_seconds(self, rate: float, t: float) -> float:
        levels, d = self.up.shape
        steps = rate * t + 10 * math.sqrt(rate * t) + 100  # far into the Poisson tail
        return steps * (levels + 50) * work.series_level(d)  # a step's fixed cost is 50 levels'

    def _uniformized(self, rate: float, t: float, budget: work.Budget) -> float:
        seconds = self._series_seconds(rate, t)
        return budget.run(seconds, evolution.uniformized, *self._arrays, rate, t)

    def _squared(self, rate: float, t: float, budget: work.Budget) -> float:
        """By squaring I + Gτ for a tiny τ, at a cost that grows only with log(rate·t).

        Rows are kept to a sum of 1, so that rounding changes the rates slightly and is not
        doubled by each squaring.
        """
        squarings = _STEP_BITS + math.ceil(math.log2(1 + rate * t))
        budget.spend(squarings * work.squaring(self.up.size))
        moves = self._dense_rates() * math.ldexp(t, -squarings)
        np.fill_diagonal(moves, 1 - moves.sum(axis=1))
        for _ in range(squarings):
            moves = moves @ moves
            moves /= moves.sum(axis=1, keepdims=True)
            moves[moves < _NEGLIGIBLE] = 0
        return float(self.source.ravel() @ moves[:-1, :-1] @ self.reward.ravel())

    def _dense_rates(self) -> Floats:
        """G without its diagonal, with a last state that collects what is killed."""
        levels, d = self.up.shape
        killed = levels * d
        state = np.arange(killed)
        rates = np.zeros((killed + 1, killed + 1))
        rates[:-1, :-1] = np.kron(np.eye(levels), np.maximum(self.generator, 0))
        rates[state, np.minimum(state + d, killed)] += self.up.ravel()
        rates[state[d:], state[:-d]] += self.down[1:].ravel()
        rates[:-1, killed] += self.kill.repeat(d)
        return rates
