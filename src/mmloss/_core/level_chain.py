"""The expected reward at time t of a chain of levels and phases."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, laplace, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.kernels import evolution

MAX_STATES = 2 * 10**7
_MAX_DENSE = 2100  # states of a matrix that is squared a hundred times: about a minute
_LEAST_NODES = 113  # at which an inversion evaluates the transform: the saddle's, and one series
_OVERHEAD = 2e-4  # the seconds that an inversion spends outside the kernels
_SAMPLE = 9  # times that it takes to foretell the cost of the others
# Weights below _FAINT are multiplied by _LIFT, lest their transform underflow.
_FAINT, _LIFT = 1e-200, 2.0**600
_DECAYED, _SMALL_LIFT = 1e-40, 2.0**200  # likewise, for a value that has decayed below _DECAYED
# The kernels square s, which is of the order of 1/t.
_SHORTEST, _LONGEST = 1e-100, 1e100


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


def least_seconds(levels: int, phases: int) -> float:
    """The cost of an inversion that converges at once."""
    return _OVERHEAD + _LEAST_NODES * levels * work.transform_level(phases)


def foresee(budget: work.Budget, times: Floats, levels: int, phases: int) -> None:
    """Refuse inversions at too many `times`. One alone may still go to the series."""
    count = int(np.count_nonzero(times))
    if count > 1:
        budget.foresee(count * least_seconds(levels, phases))


def at_each(function: Callable[[float], float], times: Floats, budget: work.Budget) -> Floats:
    """The function at all times, shuffled so that the first foretell the cost of the others."""
    flat, values = times.ravel(), np.empty(times.size)
    order = (
        np.random.default_rng(0).permutation(flat.size) if flat.size > _SAMPLE else range(flat.size)
    )
    at_start, dearest = budget.spent, 0.0
    for done, index in enumerate(order, 1):
        before = budget.spent
        values[index] = function(float(flat[index]))
        dearest = max(dearest, budget.spent - before)
        if done >= _SAMPLE:
            typical = (budget.spent - at_start - dearest) / done  # the dearest may be one of a kind
            budget.foresee(typical * (flat.size - done))
    return values.reshape(times.shape)[()]


@dataclass(frozen=True)
class LevelChain:
    """Rates, the initial weights and the rewards, as `_kernels.evolution` describes them."""

    up: Floats
    down: Floats
    kill: Floats
    generator: Floats
    source: Floats
    reward: Floats

    @cached_property
    def _arrays(self) -> tuple[Floats, ...]:
        """All in one layout, so that each kernel is compiled once."""
        arrays = self.up, self.down, self.kill, self.generator, self.source, self.reward
        return tuple(np.require(array, float, ["C", "W"]) for array in arrays)

    @cached_property
    def _quiet(self) -> tuple[int, int]:
        last_source = len(self.up) - 1 - int(self.source[::-1].any(axis=1).argmax())
        return last_source, int(self.reward.any(axis=1).argmax())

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

    def log_transform(self, nodes: np.ndarray, budget: work.Budget) -> np.ndarray:
        levels, d = self.up.shape
        seconds = len(nodes) * levels * work.transform_level(d)
        if not budget.allows(seconds):
            raise ConvergenceError(f"{levels} levels of {d} phases are too much work")
        kernel = evolution.one_phase_log_transform if d == 1 else evolution.log_transform
        arrays, log_lift = self._lifted
        return budget.run(seconds, kernel, *arrays, self._quiet, nodes) - log_lift

    def expected(
        self, t: float, budget: work.Budget, atol: float = 0.0, decay: float = 0.0
    ) -> float:
        """By inversion, or by sums of positive terms where a decayed value is lost in its rounding.

        With atol = 0 the weights and rewards must not be negative, and the accuracy is relative.
        A value that is known to fall at the rate `decay` in the end is inverted however small.
        """
        value = self._expected(t, budget, atol, decay)
        if decay and value < _DECAYED:
            # Inverting at the rate of decay magnifies the rounding of weights near underflow.
            lifted = replace(self, source=self.source * _SMALL_LIFT)
            return lifted._expected(t, budget, atol, decay) / _SMALL_LIFT
        return value

    def _expected(self, t: float, budget: work.Budget, atol: float, decay: float) -> float:
        if t == 0 or (atol and t < _SHORTEST) or not (self.source.any() and self.reward.any()):
            return float(np.vdot(self.source, self.reward))
        if t < _SHORTEST:
            return self._uniformized(1 / _SHORTEST, t, budget)
        # Phases that follow each other in a cycle leave a ripple, until it is damped.
        modes = np.linalg.eigvals(self.generator) if len(self.generator) > 2 else np.zeros(1)
        ripple = modes.imag[modes.real * t > -30].max(initial=0)
        budget.spend(_OVERHEAD)
        try:
            levels, d = self.up.shape
            if not budget.allows(least_seconds(levels, d)):
                raise ConvergenceError(f"{levels} levels of {d} phases are too much work")
            abscissa = -min(decay, 1000 / t)  # exp(−1000) is 0 already
            options = {"abscissa": abscissa, "frequency": ripple, "logarithm": True, "atol": atol}
            return float(laplace.invert(partial(self.log_transform, budget=budget), t, **options))
        except ConvergenceError as error:
            leaving = self.up + self.down + self.kill[:, None] - np.diag(self.generator)
            rate = 1.05 * leaving.max() or 1.0
            effort = (rate * t + 1000) * (self.up.size + 100) * self.up.shape[1]
            if not atol and self.up.size <= _MAX_DENSE and effort > 10 * self.up.size**3 + 1e7:
                return self._squared(rate, t, budget)
            if atol or not budget.allows(self._series_seconds(rate, t)):
                raise ConvergenceError(
                    f"times holds {t:g}, at which this system is beyond both methods: {error}"
                ) from None
            return self._uniformized(rate, t, budget)

    def _series_seconds(self, rate: float, t: float) -> float:
        levels, d = self.up.shape
        steps = rate * t + 10 * math.sqrt(rate * t) + 100
        return steps * (levels + 50) * work.series_level(d)

    def _uniformized(self, rate: float, t: float, budget: work.Budget) -> float:
        seconds = self._series_seconds(rate, t)
        return budget.run(seconds, evolution.uniformized, *self._arrays, rate, t)

    def _squared(self, rate: float, t: float, budget: work.Budget) -> float:
        """By squaring I + Gτ for a tiny τ, at a cost that grows only with log(rate·t).

        A last state collects what is killed, and rows are kept to a sum of 1, so that rounding
        changes the rates slightly and is not doubled by each squaring.
        """
        (levels, d), n = self.up.shape, self.up.size
        squarings, state = 45 + math.ceil(math.log2(1 + rate * t)), np.arange(n)
        budget.spend(squarings * work.squaring(n))
        moves = np.zeros((n + 1, n + 1))
        moves[:n, :n] = np.kron(np.eye(levels), np.maximum(self.generator, 0))
        moves[state, np.minimum(state + d, n)] += self.up.ravel()
        moves[state[d:], state[:-d]] += self.down[1:].ravel()
        moves[:n, n] += self.kill.repeat(d)
        moves *= math.ldexp(t, -squarings)
        np.fill_diagonal(moves, 1 - moves.sum(axis=1))
        for _ in range(squarings):
            moves = moves @ moves
            moves /= moves.sum(axis=1, keepdims=True)
            moves[moves < 1e-300] = 0
        return float(self.source.ravel() @ moves[:n, :n] @ self.reward.ravel())
