"""The transform of a delay's tail and its inversion, with time in mean service times.

A delay is the workload plus j whole services, where an observer in phase i has j services ahead of
it with the weight `ahead[j, i]`. With h(s) = E exp(−sV), D(z) = Σ D_k z^k and b the chance of a
busy server by phase, the tail of the workload by phase has the transform

    T(s) = [b + π (D(h) − D(1))/s] (sI + D(h))⁻¹.

Both factors vanish at the eigenvalues of −Q, of which 0 is one. T is analytic there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap._g_matrix import BusyPeriod
from mmloss.inversion import invert

_RTOL = 3e-8
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
_RADII = np.linspace(0.6, 1.2, 7)
_MOST_POINTS = 2e5  # past which the inversion gives up
_CHUNK = 2**20  # matrix entries held at once


@compared_by_value
@dataclass(frozen=True)
class Transform:
    """One delay in one queue. `growth` is log E exp(ηV); `shape` is infinite if V is constant."""

    matrices: Floats
    generator: Floats
    phases: Floats
    ahead: Floats
    period: BusyPeriod
    shape: float
    eta: float
    growth: float

    def __call__(self, s: np.ndarray) -> np.ndarray:
        """∫ exp(−sx) P(W > x) dx. Close to a point of 0/0, it is the mean over a circle."""
        size = max(1, _CHUNK // (self.generator.size + len(self.matrices)))
        if len(s) > size:
            return np.concatenate([self(s[i : i + size]) for i in range(0, len(s), size)])
        radius = np.minimum(s.real + self.eta, abs(s) + 4 / len(self.matrices)) / 4
        close = self._clearance(s) < radius / 8
        values = np.empty_like(s)
        values[~close] = self._quotient(s[~close])
        for i in np.flatnonzero(close):
            circles = s[i] + radius[i] * _RADII[:, None] * _CIRCLE
            values[i] = self._quotient(
                circles[self._clearance(circles).min(axis=1).argmax()]
            ).mean()
        return values

    def at_zero(self) -> float:
        return float(self.period.busy @ self.ahead[0] + (self.ahead[1:] @ self.phases).sum())

    def asymptotic_constant(self) -> float:
        """The residue at −η, from the Perron vectors of D(z) at z = E exp(ηV)."""
        k = np.arange(len(self.matrices))
        powers = np.exp(self.growth * k)
        tilted = self.generator + np.tensordot(np.expm1(self.growth * k), self.matrices, 1)
        values, lefts, rights = linalg.eig(tilted, left=True)
        left, right = (abs(vectors[:, values.real.argmax()]) for vectors in (lefts, rights))
        slope = left @ np.tensordot(k * powers, self.matrices, 1) @ right
        speed = np.exp(-self.growth / self.shape)  # of service, under the tilt by exp(ηV)
        weight = (self.period.idle @ right) * (powers[: len(self.ahead)] @ self.ahead @ left)
        return float(weight * speed / (slope - speed * left @ right))

    def tail(self, x: float) -> float:
        return float(invert(self, x, abscissa=-self.eta, frequency=self._ripple(x), rtol=_RTOL))

    def seconds(self, x: float) -> float:
        """About how long `tail` takes: the points of the transform, times the cost of each."""
        points = min(150 + 3 * self._ripple(x) * x, _MOST_POINTS)
        d, sizes = len(self.phases), len(self.matrices)
        return 5e-4 + points * (sizes * (1e-7 + 1e-9 * d**2) + 2e-8 * d**2 + 2e-10 * d**3)

    def _ripple(self, x: float) -> float:
        """A frequency that resolves the ripples at x, or 0 if none can matter.

        Nearly constant services leave ripples, of periods up to the largest batch. They fade as the
        variances of the services add up. Past many batches, they last only if the ladder heights
        are close to a lattice, as in a fast burst, and the variances of its gaps then count too.
        """
        period = np.exp(min(self.growth / self.shape, 700))
        services, k = x / period, np.arange(1, len(self.matrices))
        variance, far = 1 / self.shape, services > 20 * len(self.matrices)
        if far:
            rates = np.exp(self.growth * k)[:, None] * self.matrices[1:].sum(axis=2)
            variance += (np.sqrt(rates.sum(axis=0)) * np.sqrt(k @ rates)).max() ** -2 / period**2
        blur = np.sqrt(services * variance)
        if services <= 8 or blur > 1.1 * k[-1] or (far and not self._near_lattice(x, period)):
            return 0.0
        return float(8 / (period * max(blur, 0.5)))

    def _near_lattice(self, x: float, period: float) -> bool:
        """Whether the ladder heights' transform is large at the frequency of some batch."""
        spans = np.unique(np.geomspace(1, len(self.matrices) - 1, 16).round())
        s = -self.eta - 20 / x + 2j * np.pi / (period * spans)
        shift = s[:, None, None] * np.eye(len(self.phases))
        kernel = shift + self.generator + np.tensordot(self._powers(s)[1], self.matrices, 1)
        factor = np.linalg.solve(shift + self.period.generator, kernel)
        return bool(abs(1 - np.linalg.eigvals(factor)).max() >= 0.5)

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.append(-np.linalg.eigvals(self.period.generator), 0)

    def _clearance(self, s: np.ndarray) -> Floats:
        return abs(s[..., None] - self._roots).min(axis=-1)

    def _powers(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """h(s)^k and h(s)^k − 1, for every batch size k from 0."""
        log_h = -s if np.isinf(self.shape) else -self.shape * special.log1p(s / self.shape)
        logs = log_h[:, None] * np.arange(len(self.matrices))
        return np.exp(logs), np.expm1(logs)

    def _quotient(self, s: np.ndarray) -> np.ndarray:
        d, column = len(self.phases), s[:, None]
        powers, less_one = self._powers(s)
        change = np.tensordot(less_one, self.matrices, 1)
        source = self.period.busy + self.phases @ change / column
        kernel = self.generator + change + column[:, None] * np.eye(d)
        # For small s the rows of the kernel nearly sum to zero. Their sums are known without
        # cancellation, and take the place of the likeliest phase's column.
        small, pivot = abs(s) < 0.05 * abs(self.matrices[0]).max(), self.phases.argmax()
        kernel[small, :, pivot] = column[small] + change[small].sum(axis=2)
        source[small, pivot] = source[small].sum(axis=1)
        workload = np.linalg.solve(kernel.swapaxes(1, 2), source[..., None])[..., 0]
        j = len(self.ahead)
        own_batch = -less_one[:, :j] @ (self.ahead @ self.phases) / s
        return (workload * (powers[:, :j] @ self.ahead)).sum(axis=1) + own_batch
