"""The expected reward at time t of a chain of levels and phases."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmloss import inversion
from mmloss._checks import Floats
from mmloss._kernels import evolution

MAX_STATES = 2 * 10**7
_MAX_TRANSFORM_WORK = 10**11  # nodes × levels × (d + 1)³ in one evaluation: about a minute
_MAX_SERIES_WORK = 10**11  # steps × levels × d², likewise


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

    def expected(self, t: float, atol: float = 0.0) -> float:
        """By inversion, or by uniformization where a decayed value is lost in its rounding.

        With atol = 0 the weights and rewards must not be negative, and the accuracy is relative.
        """
        if t == 0 or not (self.source.any() and self.reward.any()):
            return float(np.vdot(self.source, self.reward))
        # Phases that follow each other in a cycle leave a ripple, until it is damped.
        modes = np.linalg.eigvals(self.generator) if len(self.generator) > 2 else np.zeros(1)
        ripple = modes.imag[modes.real * t > -30].max(initial=0)
        try:
            options = {"frequency": ripple, "logarithm": True, "atol": atol}
            return float(inversion.invert(self.log_transform, t, **options))
        except inversion.ConvergenceError as error:
            leaving = self.up + self.down + self.kill[:, None] - np.diag(self.generator)
            rate = 1.05 * leaving.max() or 1.0
            work = (rate * t + 1000) * (self.up.size + 100) * self.up.shape[1]
            if atol or work > _MAX_SERIES_WORK:
                raise inversion.ConvergenceError(
                    f"times holds {t:g}, at which this system is beyond both methods: {error}"
                ) from None
            return evolution.uniformized(*self._arrays, rate, t)
