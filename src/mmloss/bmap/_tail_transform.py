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

from mmloss._core import laplace
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap._g_matrix import BusyPeriod

_RTOL = 3e-8
_CHUNK = 2**20  # matrix entries held at once
_SMALL_S = 0.05  # of the fastest rate: below it, the rows of sI + D(h) nearly sum to zero

# Near a point of 0/0, T is averaged over one of these circles, scaled to a safe radius.
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
_RADII = np.linspace(0.6, 1.2, 7)
_TOO_CLOSE = 1 / 8  # of that radius

# The ripples that nearly constant services leave in the tail.
_LARGEST_EXPONENT = 700
_FEW_SERVICES = 8  # up to here, the inversion resolves them unasked
_MANY_BATCHES = 20  # beyond this many of the largest batch, x is far out
_WASHED_OUT = 1.1  # a blur of this many periods leaves nothing of a ripple
_LEAST_BLUR = 0.5  # in services
_BANDWIDTH = 8  # over the blur, the frequency that resolves them
_TRIAL_SPANS = 16  # batch sizes at whose frequency a lattice is looked for
_DAMPING = 20  # a ripple that has faded by e⁻²⁰ at x is of no account
_LATTICE_LIKE = 0.5  # the modulus of the ladder heights' transform, which is 1 on a lattice

_MOST_POINTS = 2e5  # past which the inversion gives up


@compared_by_value
@dataclass(frozen=True)
class Transform:
    """One delay in one queue."""

    matrices: Floats  # the D_k
    generator: Floats  # D(1)
    phases: Floats  # π
    ahead: Floats
    period: BusyPeriod
    shape: float  # of the gamma law of V, and infinite if V is constant
    eta: float
    growth: float  # log E exp(ηV)

    def __call__(self, s: np.ndarray) -> np.ndarray:
        """∫ exp(−sx) P(W > x) dx. Close to a point of 0/0, it is the mean over a circle."""
        size = max(1, _CHUNK // (self.generator.size + len(self.matrices)))
        if len(s) > size:
            return np.concatenate([self(s[i : i + size]) for i in range(0, len(s), size)])
        # A circle must stay clear of the pole at −η, and h^K must not vary much on it.
        radius = np.minimum(s.real + self.eta, abs(s) + 4 / len(self.matrices)) / 4
        close = self._clearance(s) < radius * _TOO_CLOSE
        values = np.empty_like(s)
        values[~close] = self._quotient(s[~close])
        for i in np.flatnonzero(close):
            circles = s[i] + radius[i] * _RADII[:, None] * _CIRCLE
            clearest = self._clearance(circles).min(axis=1).argmax()
            values[i] = self._quotient(circles[clearest]).mean()
        return values

    def at_zero(self) -> float:
        """P(W > 0): the server is busy, or else a service is ahead in the observer's own batch."""
        return float(self.period.busy @ self.ahead[0] + (self.ahead[1:] @ self.phases).sum())

    def mean(self) -> float:
        """The integral of the tail."""
        return float(self(np.zeros(1, complex))[0].real)

    def asymptotic_constant(self) -> float:
        """The residue at −η, from the Perron vectors of D(z) at z = E exp(ηV)."""
        k = np.arange(len(self.matrices))
        powers = np.exp(self.growth * k)
        tilted = self.generator + np.tensordot(np.expm1(self.growth * k), self.matrices, 1)
        values, lefts, rights = linalg.eig(tilted, left=True)
        perron = values.real.argmax()
        left, right = abs(lefts[:, perron]), abs(rights[:, perron])
        slope = left @ np.tensordot(k * powers, self.matrices, 1) @ right
        speed = np.exp(-self.growth / self.shape)  # of service, under the tilt by exp(ηV)
        weight = (self.period.idle @ right) * (powers[: len(self.ahead)] @ self.ahead @ left)
        return float(weight * speed / (slope - speed * left @ right))

    def tail(self, x: float) -> float:
        """P(W > x) for x > 0."""
        return laplace.invert_at(
            lambda s: np.log(self(s)), x, -self.eta, self._ripple(x), _RTOL, 0.0, laplace.LOG_GRAIN
        )

    def seconds(self, x: float) -> float:
        """About how long `tail` takes: the points of the transform, times the cost of each."""
        points = min(150 + 3 * self._ripple(x) * x, _MOST_POINTS)
        d, sizes = len(self.phases), len(self.matrices)
        summing = sizes * (1e-7 + 1e-9 * d**2)
        solving = 2e-8 * d**2 + 2e-10 * d**3
        return 5e-4 + points * (summing + solving)

    def _ripple(self, x: float) -> float:
        """A frequency that resolves the ripples at x, or 0 if none can matter.

        Nearly constant services leave ripples, of periods up to the largest batch. They fade as the
        variances of the services add up. Past many batches, they last only if the ladder heights
        are close to a lattice, as in a fast burst, and the variances of its gaps then count too.
        """
        period = np.exp(min(self.growth / self.shape, _LARGEST_EXPONENT))  # a tilted mean service
        services = x / period
        if services <= _FEW_SERVICES:
            return 0.0
        far = services > _MANY_BATCHES * len(self.matrices)
        variance = 1 / self.shape  # of one service, in periods
        if far:
            variance += self._least_gap_variance() / period**2
        blur = np.sqrt(services * variance)
        largest_batch = len(self.matrices) - 1
        if blur > _WASHED_OUT * largest_batch:
            return 0.0
        if far and not self._near_lattice(x, period):
            return 0.0
        return float(_BANDWIDTH / (period * max(blur, _LEAST_BLUR)))

    def _least_gap_variance(self) -> float:
        """The variance of the gaps between batches, per customer, in the fastest tilted phase."""
        k = np.arange(1, len(self.matrices))
        rates = np.exp(self.growth * k)[:, None] * self.matrices[1:].sum(axis=2)
        batches, customers = rates.sum(axis=0), k @ rates
        return (np.sqrt(batches) * np.sqrt(customers)).max() ** -2

    def _near_lattice(self, x: float, period: float) -> bool:
        """Whether the ladder heights' transform is large at the frequency of some batch."""
        spans = np.unique(np.geomspace(1, len(self.matrices) - 1, _TRIAL_SPANS).round())
        s = -self.eta - _DAMPING / x + 2j * np.pi / (period * spans)
        shift = s[:, None, None] * np.eye(len(self.phases))
        _, less_one = self._powers(s)
        kernel = shift + self.generator + np.tensordot(less_one, self.matrices, 1)
        # The Wiener-Hopf factorization: sI + D(h) = (sI + Q)(I − the ladder heights' transform).
        factor = np.linalg.solve(shift + self.period.generator, kernel)
        return bool(abs(1 - np.linalg.eigvals(factor)).max() >= _LATTICE_LIKE)

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.append(-np.linalg.eigvals(self.period.generator), 0)

    def _clearance(self, s: np.ndarray) -> Floats:
        """The distance from each s to the nearest point of 0/0."""
        return abs(s[..., None] - self._roots).min(axis=-1)

    def _powers(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """h(s)^k and h(s)^k − 1, for every batch size k from 0."""
        log_h = -s if np.isinf(self.shape) else -self.shape * special.log1p(s / self.shape)
        logs = log_h[:, None] * np.arange(len(self.matrices))
        return np.exp(logs), np.expm1(logs)

    def _quotient(self, s: np.ndarray) -> np.ndarray:
        """The transform by the formula at the top of this file, which fails near 0/0."""
        d, column = len(self.phases), s[:, None]
        powers, less_one = self._powers(s)
        change = np.tensordot(less_one, self.matrices, 1)  # D(h) − D(1)
        source = self.period.busy + self.phases @ change / column
        kernel = self.generator + change + column[:, None] * np.eye(d)
        # For small s the rows of the kernel nearly sum to zero. Their sums are known without
        # cancellation, and take the place of the likeliest phase's column.
        small = abs(s) < _SMALL_S * abs(self.matrices[0]).max()
        pivot = self.phases.argmax()
        kernel[small, :, pivot] = column[small] + change[small].sum(axis=2)
        source[small, pivot] = source[small].sum(axis=1)
        workload = np.linalg.solve(kernel.swapaxes(1, 2), source[..., None])[..., 0]
        # Add the services ahead: they shift the workload's tail, and have a tail of their own.
        j = len(self.ahead)
        own_batch = -less_one[:, :j] @ (self.ahead @ self.phases) / s
        return (workload * (powers[:, :j] @ self.ahead)).sum(axis=1) + own_batch
