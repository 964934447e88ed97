"""Markov-modulated traffic: the parameters (λ, μ, Q) that the solvers share."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import chains, checks
from mmloss._core.checks import Floats

# Within this range, no product that the solvers form leaves the range of a double.
SMALLEST_RATE, LARGEST_RATE = 1e-30, 1e30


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
        lam, mu, q = checked_rates(arrival_rates, service_rates, generator, batch=False)
        alpha = chains.stationary(q)
        alpha.flags.writeable = False
        for name, array in zip(self.__dataclass_fields__, (lam, mu, q, alpha), strict=True):
            object.__setattr__(self, name, array)

    @classmethod
    def poisson(cls, arrival_rate: float, service_rate: float) -> Self:
        """Unmodulated traffic: one phase."""
        lam = checks.number("arrival_rate", arrival_rate, checks.nonnegative)
        mu = checks.number("service_rate", service_rate, checks.positive)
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traffic) and all(
            map(np.array_equal, rates_of(self), rates_of(other))
        )

    def __hash__(self) -> int:
        return hash(tuple(self.arrival_rates))

    def __reduce__(self) -> tuple[type, tuple[Floats, Floats, Floats]]:
        return type(self), rates_of(self)


def checked_traffic(traffic: Traffic, name: str = "traffic") -> Traffic:
    if not isinstance(traffic, Traffic):
        raise ValueError(f"{name} must be a Traffic, but is a {type(traffic).__name__}")
    return traffic


def refuse_extreme(name: str, rates: Floats | float) -> None:
    outside = (rates > LARGEST_RATE) | ((rates > 0) & (rates < SMALLEST_RATE))
    checks.refuse(outside, name, rates, f"be 0 or from {SMALLEST_RATE} to {LARGEST_RATE}")


def checked_rates(
    arrival_rates: ArrayLike, service_rates: ArrayLike, generator: ArrayLike, batch: bool
) -> tuple[Floats, Floats, Floats]:
    """λ, μ and Q of one system, or of a batch whose first index counts the systems."""
    q_name = "generators" if batch else "generator"
    lam = checks.nonnegative("arrival_rates", arrival_rates)
    mu = checks.nonnegative("service_rates", service_rates)
    if lam.ndim != 1 + batch or lam.shape[-1] == 0:
        wanted = "(systems, phases)" if batch else "(phases,)"
        raise ValueError(f"arrival_rates must have shape {wanted}, but has shape {lam.shape}")
    q = chains.checked_generator(generator, q_name)
    for name, array, shape in (
        ("service_rates", mu, lam.shape),
        (q_name, q, lam.shape + lam.shape[-1:]),
    ):
        if array.shape != shape:
            raise ValueError(
                f"{name} must have shape {shape} to match arrival_rates, but has {array.shape}"
            )
    for name, array in (("arrival_rates", lam), ("service_rates", mu), (q_name, q)):
        refuse_extreme(name, array)
    serving = np.einsum("...j->...", mu)
    checks.refuse(serving == 0, "service_rates", serving, "be positive in some phase")
    for array in (lam, mu, q):
        array.flags.writeable = False
    return lam, mu, q


def rates_of(traffic: Traffic) -> tuple[Floats, Floats, Floats]:
    """λ, μ and Q, of an argument that must be a Traffic."""
    checked_traffic(traffic)
    return traffic.arrival_rates, traffic.service_rates, traffic.generator
