"""The expected reward at time t of a chain of levels and phases."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmloss import _checks, inversion
from mmloss._checks import Floats
from mmloss._kernels import evolution

MAX_STATES = 2 * 10**7
_MAX_TRANSFORM_WORK = 10**11  # nodes × levels × (d + 1)³ in one evaluation: about a minute
_MAX_SERIES_WORK = 10**11  # steps × levels × d², likewise
_MAX_DENSE = 2100  # states of a matrix that is squared a hundred times, likewise
# The kernels square s, which is of the order of 1/t.
_SHORTEST, _LONGEST = 1e-100, 1e100


def checked_times(name: str, values: ArrayLike) -> Floats:
    times = _checks.nonnegative(name, values)
    _checks.refuse(times > _LONGEST, name, times, f"be at most {_LONGEST:g}")
    return times


def refuse_size(levels: float, phases: int) -> None:
    if levels * phases > MAX_STATES:
        raise ValueError(
            f"servers, or the queue, is too large: {levels:.0f} levels of {phases} phases are "
            f"needed, and the limit is {MAX_STATES} states"
        )


def at_each(function: Callable[[float], float], times: Floats) -> Floats:
    return np.reshape([float(function(t)) for t in times.ravel().tolist()], times.shape)[()]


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

    def log_transform(self, nodes: np.ndarray) -> np.ndarray:
        levels, d = self.up.shape
        if len(nodes) * levels * (d + 1) ** 3 > _MAX_TRANSFORM_WORK:
            raise inversion.ConvergenceError(f"{levels} levels of {d} phases are too much work")
        kernel = evolution.one_phase_log_transform if d == 1 else evolution.log_transform
        return kernel(*self._arrays, self._quiet, nodes)

    def expected(self, t: float, atol: float = 0.0, decay: float = 0.0) -> float:
        """By inversion, or by sums of positive terms where a decayed value is lost in its rounding.

        With atol = 0 the weights and rewards must not be negative, and the accuracy is relative.
        A value that is known to fall at the rate `decay` in the end is inverted however small.
        """
        if t == 0 or (atol and t < _SHORTEST) or not (self.source.any() and self.reward.any()):
            return float(np.vdot(self.source, self.reward))
        if t < _SHORTEST:
            return evolution.uniformized(*self._arrays, 1 / _SHORTEST, t)
        # Phases that follow each other in a cycle leave a ripple, until it is damped.
        modes = np.linalg.eigvals(self.generator) if len(self.generator) > 2 else np.zeros(1)
        ripple = modes.imag[modes.real * t > -30].max(initial=0)
        try:
            abscissa = -min(decay, 1000 / t)  # exp(−1000) is 0 already
            options = {"abscissa": abscissa, "frequency": ripple, "logarithm": True, "atol": atol}
            return float(inversion.invert(self.log_transform, t, **options))
        except inversion.ConvergenceError as error:
            leaving = self.up + self.down + self.kill[:, None] - np.diag(self.generator)
            rate = 1.05 * leaving.max() or 1.0
            work = (rate * t + 1000) * (self.up.size + 100) * self.up.shape[1]
            if not atol and self.up.size <= _MAX_DENSE and work > 10 * self.up.size**3 + 1e7:
                return self._squared(rate, t)
            if atol or work > _MAX_SERIES_WORK:
                raise inversion.ConvergenceError(
                    f"times holds {t:g}, at which this system is beyond both methods: {error}"
                ) from None
            return evolution.uniformized(*self._arrays, rate, t)

    def _squared(self, rate: float, t: float) -> float:
        """By squaring I + Gτ for a tiny τ, at a cost that grows only with log(rate·t).

        A last state collects what is killed, and rows are kept to a sum of 1, so that rounding
        changes the rates slightly and is not doubled by each squaring.
        """
        (levels, d), n = self.up.shape, self.up.size
        squarings, state = 45 + math.ceil(math.log2(1 + rate * t)), np.arange(n)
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
