"""The class `Traffic`, and the checks on its rates. Its public home is `mmloss.traffic`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import chains, checks
from mmloss._core.checks import Floats

# Within this range, no product that the solvers form leaves the range of a double.
SMALLEST_RATE, LARGEST_RATE = 1e-30, 1e30
LOAD_SLACK = 1e-13  # servers within this share of the load count as equal to it
_NEVER_RARE = 5  # of so few phases, with rates in that range, none has a probability below 1e-250

# Up to this many phases, a row of Q has at most two rates, so its sum is the same in any order.
_FEW_PHASES = 3
_PLAIN_NUMBERS = frozenset({float, int, np.float64})


def _phase_probabilities(traffic: Traffic) -> Floats:
    alpha = chains.stationary(traffic.generator)
    alpha.flags.writeable = False
    return alpha


@dataclass(frozen=True, init=False, eq=False)
class Traffic:
    """Customers whose rates of arrival and service follow a Markov chain.

    Real demand has quiet spells and bursts. Here a background process, the *phase*, moves among d
    states as a Markov chain with the generator Q, whatever the customers do. While it is in phase
    j, customers arrive as a Poisson process of rate λ_j, and each one in service finishes at the
    rate μ_j. When the phase changes, so does the rate of the services under way.

    This is the triple (λ, μ, Q) of Mandjes, Taylor and De Turck (2017), Section 1. It describes
    the demand alone: pass it, with a number of servers, to a solver such as `loss.solve` or
    `waiting.solve`. `Traffic.poisson` makes the classical traffic of one phase, and the module
    `fit` estimates a Traffic from recorded calls.

    Choose any unit of time, and give all rates in it. Times in results are then in that unit too.

    Parameters
    ----------
    arrival_rates : array_like, shape (d,)
        λ, the arrivals per unit of time in each phase. Phases count from 0.
    service_rates : array_like, shape (d,)
        μ, the rate at which one customer is served in each phase: 0.25 for calls of 4 minutes, if
        the unit is a minute. A rate of 0 halts service, but some phase must serve.
    generator : array_like, shape (d, d)
        Q. Entry [i, j] is the rate of changes from phase i to phase j, and the diagonal makes each
        row sum to zero. So a visit to phase i lasts −1/Q[i, i] on average. Every phase must be
        reachable from every other. A SciPy sparse matrix is made dense.

    Attributes
    ----------
    arrival_rates, service_rates, generator : ndarray
        Read-only copies of λ, μ and Q.
    phase_probabilities : ndarray, shape (d,)
        α, the long-run fraction of time in each phase: αQ = 0.

    Raises
    ------
    ValueError
        If the shapes disagree, Q is not an irreducible generator, there are over 1024 phases, or
        a rate is neither 0 nor from 1e-30 to 1e30. The message names the entry at fault.

    Notes
    -----
    A row of Q may miss zero by 1e-5 of its largest entry, as typed decimals do; the diagonal is
    then set from the other entries. A Traffic cannot be changed, and equals any other with the
    same rates.

    Examples
    --------
    Calls last a minute on average. They come at 2 a minute in quiet spells of 10 minutes, and at
    10 a minute in bursts of 3⅓ minutes:

    >>> from mmloss import Traffic, loss
    >>> bursty = Traffic(
    ...     arrival_rates=[2, 10],
    ...     service_rates=[1, 1],
    ...     generator=[[-0.1, 0.1], [0.3, -0.3]],
    ... )
    >>> bursty.phase_probabilities
    array([0.75, 0.25])
    >>> round(bursty.load, 6)
    4.0

    The load alone does not tell how many calls are lost. Eight lines lose 3% of steady traffic of
    4 erlangs, but far more of this:

    >>> round(loss.solve(Traffic.poisson(4, 1), servers=8).blocking, 3)
    0.03
    >>> round(loss.solve(bursty, servers=8).blocking, 3)
    0.177
    """

    arrival_rates: Floats
    service_rates: Floats
    generator: Floats
    phase_probabilities: Floats = field(
        repr=False,
        default=cached_property(_phase_probabilities),  # type: ignore[arg-type]
    )

    def __init__(self, arrival_rates: ArrayLike, service_rates: ArrayLike, generator: ArrayLike):
        given = arrival_rates, service_rates, generator
        lam, mu, q = _plainly_valid(*given) or checked_rates(*given, batch=False)
        # The class is frozen, so plain assignment is closed to it too.
        vars(self).update(arrival_rates=lam, service_rates=mu, generator=q)
        if len(lam) > _NEVER_RARE:
            _ = self.phase_probabilities  # it may refuse them

    @classmethod
    def poisson(cls, arrival_rate: float, service_rate: float) -> Self:
        """Traffic without modulation, as in the formulas of Erlang.

        Parameters
        ----------
        arrival_rate : float
            λ, the arrivals per unit of time.
        service_rate : float
            μ, which is 1 over the mean service time.

        Returns
        -------
        Traffic
            Traffic of one phase.

        Examples
        --------
        >>> from mmloss import Traffic
        >>> Traffic.poisson(3, 1 / 4).load  # 3 calls a minute, of 4 minutes each
        12.0
        """
        lam = checks.number("arrival_rate", arrival_rate, checks.nonnegative)
        mu = checks.number("service_rate", service_rate, checks.positive)
        return cls([lam], [mu], [[0.0]])

    @property
    def phases(self) -> int:
        """The number of phases, d."""
        return len(self.arrival_rates)

    @property
    def mean_arrival_rate(self) -> float:
        """The long-run arrivals per unit of time, λ∞ = αλ."""
        return float(self.phase_probabilities @ self.arrival_rates)

    @property
    def mean_service_rate(self) -> float:
        """The service rate averaged over time, μ∞ = αμ."""
        return float(self.phase_probabilities @ self.service_rates)

    @property
    def load(self) -> float:
        """The offered load ϱ = αλ/αμ, in erlangs.

        If all phases serve alike, this is the mean number of busy servers when none is lacking.
        """
        return self.mean_arrival_rate / self.mean_service_rate

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Traffic):
            return False
        return all(map(np.array_equal, rates_of(self), rates_of(other)))

    def __hash__(self) -> int:
        return hash(tuple(self.arrival_rates))

    def __reduce__(self) -> tuple[type, tuple[Floats, Floats, Floats]]:
        # Copies and pickles pass through __init__, so that their arrays are read-only too.
        return type(self), rates_of(self)


def checked_traffic(traffic: Traffic, name: str = "traffic") -> Traffic:
    if not isinstance(traffic, Traffic):
        kind = type(traffic).__name__
        advice = "; `bmap.many_servers` solves a Bmap on many servers" if kind == "Bmap" else ""
        raise ValueError(f"{name} must be a Traffic, but is a {kind}{advice}")
    return traffic


def refuse_extreme(name: str, rates: Floats | float) -> None:
    """Refuse positive rates outside the range that the solvers can take."""
    outside = (rates > LARGEST_RATE) | ((rates > 0) & (rates < SMALLEST_RATE))
    checks.refuse(outside, name, rates, f"be 0 or from {SMALLEST_RATE} to {LARGEST_RATE}")


def checked_rates(
    arrival_rates: ArrayLike, service_rates: ArrayLike, generator: ArrayLike, batch: bool
) -> tuple[Floats, Floats, Floats]:
    """λ, μ and Q of one system, or of a batch whose first index counts the systems."""
    q_name = "generators" if batch else "generator"
    lam = checks.nonnegative("arrival_rates", arrival_rates)
    mu = checks.nonnegative("service_rates", service_rates)
    axes, wanted = (2, "(systems, phases)") if batch else (1, "(phases,)")
    if lam.ndim != axes or lam.shape[-1] == 0:
        raise ValueError(f"arrival_rates must have shape {wanted}, but has shape {lam.shape}")
    q = chains.checked_generator(generator, q_name)
    _refuse_mismatch("service_rates", mu, lam.shape)
    _refuse_mismatch(q_name, q, (*lam.shape, lam.shape[-1]))
    refuse_extreme("arrival_rates", lam)
    refuse_extreme("service_rates", mu)
    refuse_extreme(q_name, q)
    serving = np.einsum("...j->...", mu)  # quicker than sum() along a short axis
    checks.refuse(serving == 0, "service_rates", serving, "be positive in some phase")
    for array in (lam, mu, q):
        array.flags.writeable = False
    return lam, mu, q


def _plainly_valid(lam: Any, mu: Any, q: Any) -> tuple[Floats, Floats, Floats] | None:
    """What `checked_rates` returns, for a few phases that all lead to each other; else None.

    NumPy takes longer to check so few numbers than a solver takes to use them. This refuses
    nothing: whatever is unusual or wrong is left to the full checks.
    """
    lam, mu, q = _listed(lam), _listed(mu), _listed(q)
    d = len(lam)
    if not 0 < d == len(mu) == len(q) <= _FEW_PHASES:
        return None
    rates = [*lam, *mu]
    for rate in rates:
        if type(rate) not in _PLAIN_NUMBERS:
            return None
        if rate and not SMALLEST_RATE <= rate <= LARGEST_RATE:
            return None
    for i, row in enumerate(q):
        row = _listed(row)
        if len(row) != d or not _PLAIN_NUMBERS.issuperset(map(type, row)):
            return None
        leaving = 0.0
        for j, rate in enumerate(row):
            if j != i:
                if not SMALLEST_RATE <= rate <= LARGEST_RATE:
                    return None
                leaving += rate
        if not (abs(row[i]) <= LARGEST_RATE and chains.is_balanced(leaving, row[i])):
            return None
        rates += row
        rates[i - d] = 0.0 - leaving
    if not any(mu):
        return None
    array = np.array(rates, float)
    array.setflags(write=False)
    return array[:d], array[d : 2 * d], array[2 * d :].reshape(d, d)


def _listed(values: Any) -> list | tuple:
    """The entries of a list, a tuple or a small array of numbers. Anything else has none."""
    kind = type(values)
    if kind is list or kind is tuple:
        return values
    is_small = kind is np.ndarray and values.ndim and values.size <= _FEW_PHASES**2
    return values.tolist() if is_small and values.dtype.kind in "if" else ()


def _refuse_mismatch(name: str, array: Floats, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape} to match arrival_rates, but has {array.shape}"
        )


def rates_of(traffic: Traffic) -> tuple[Floats, Floats, Floats]:
    """λ, μ and Q, of an argument that must be a Traffic."""
    checked_traffic(traffic)
    return traffic.arrival_rates, traffic.service_rates, traffic.generator
