"""Markov-modulated traffic: the parameters (λ, μ, Q) that the solvers share."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss import _checks, markov
from mmloss._checks import Floats

__all__ = ["Traffic"]

# Within this range, no product that the solvers form leaves the range of a double.
_SMALLEST_RATE, _LARGEST_RATE = 1e-30, 1e30


@dataclass(frozen=True, init=False, eq=False)
class Traffic:
    """Poisson arrivals and exponential services whose rates follow a Markov chain of d phases.

    In phase j customers arrive at `arrival_rates[j]`, and each one in service leaves at
    `service_rates[j]`. `generator`, of shape (d, d), is the irreducible generator of the phase,
    and `phase_probabilities` its stationary law α. Rates are in any one unit of time, and are 0
    or from 1e-30 to 1e30. At least one phase must serve. The arrays are read-only copies.
    """

    arrival_rates: Floats
    service_rates: Floats
    generator: Floats
    phase_probabilities: Floats = field(repr=False)

    def __init__(self, arrival_rates: ArrayLike, service_rates: ArrayLike, generator: ArrayLike):
        lam, mu, q = _checked_rates(arrival_rates, service_rates, generator, batch=False)
        alpha = markov._stationary(q)
        alpha.flags.writeable = False
        for name, array in zip(self.__dataclass_fields__, (lam, mu, q, alpha), strict=True):
            object.__setattr__(self, name, array)

    @classmethod
    def poisson(cls, arrival_rate: float, service_rate: float) -> Self:
        """Unmodulated traffic: one phase."""
        lam = _checks.number("arrival_rate", arrival_rate, _checks.nonnegative)
        mu = _checks.number("service_rate", service_rate, _checks.positive)
        return cls([lam], [mu], [[0.0]])

    @property
    def phases(self) -> int:
        return len(self.arrival_rates)

    @property
    def mean_arrival_rate(self) -> float:
        """λ∞ = αλ."""
        return float(self.phase_probabilities @ self.arrival_rates)

    @property
    def mean_service_rate(self) -> float:
        """μ∞ = αμ."""
        return float(self.phase_probabilities @ self.service_rates)

    @property
    def load(self) -> float:
        """The offered load ϱ = αλ/αμ, in erlangs."""
        return self.mean_arrival_rate / self.mean_service_rate

    def _rates(self) -> tuple[Floats, Floats, Floats]:
        return self.arrival_rates, self.service_rates, self.generator

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traffic) and all(
            map(np.array_equal, self._rates(), other._rates())
        )

    def __hash__(self) -> int:
        return hash(tuple(self.arrival_rates))

    def __reduce__(self) -> tuple[type, tuple[Floats, Floats, Floats]]:
        return type(self), self._rates()


def _checked(traffic: Traffic, name: str = "traffic") -> Traffic:
    if not isinstance(traffic, Traffic):
        raise ValueError(f"{name} must be a Traffic, but is a {type(traffic).__name__}")
    return traffic


def _refuse_extreme(name: str, rates: Floats | float) -> None:
    outside = (rates > _LARGEST_RATE) | ((rates > 0) & (rates < _SMALLEST_RATE))
    _checks.refuse(outside, name, rates, f"be 0 or from {_SMALLEST_RATE} to {_LARGEST_RATE}")


def _checked_rates(
    arrival_rates: ArrayLike, service_rates: ArrayLike, generator: ArrayLike, batch: bool
) -> tuple[Floats, Floats, Floats]:
    """λ, μ and Q of one system, or of a batch whose first index counts the systems."""
    q_name = "generators" if batch else "generator"
    lam = _checks.nonnegative("arrival_rates", arrival_rates)
    mu = _checks.nonnegative("service_rates", service_rates)
    if lam.ndim != 1 + batch or lam.shape[-1] == 0:
        wanted = "(systems, phases)" if batch else "(phases,)"
        raise ValueError(f"arrival_rates must have shape {wanted}, but has shape {lam.shape}")
    q = markov.generator(generator, q_name)
    for name, array, shape in (
        ("service_rates", mu, lam.shape),
        (q_name, q, lam.shape + lam.shape[-1:]),
    ):
        if array.shape != shape:
            raise ValueError(
                f"{name} must have shape {shape} to match arrival_rates, but has {array.shape}"
            )
    for name, array in (("arrival_rates", lam), ("service_rates", mu), (q_name, q)):
        _refuse_extreme(name, array)
    serving = np.einsum("...j->...", mu)
    _checks.refuse(serving == 0, "service_rates", serving, "be positive in some phase")
    for array in (lam, mu, q):
        array.flags.writeable = False
    return lam, mu, q
