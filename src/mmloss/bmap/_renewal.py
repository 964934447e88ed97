"""Renewal arrivals, which have decay rates even when they are not Markovian."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from mmloss._core import checks
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._phase_type import PhaseType, hastened
from mmloss.bmap._service import Service, checked_service


@dataclass(frozen=True)
class Renewal:
    """Single arrivals, with independent gaps U of one law.

    Choudhury and Whitt (1994), (58), define δ(z) as the growth rate of E z^N(t), for N(t) arrivals
    in a time t. By renewal theory it solves z E exp(−δU) = 1, an equation that is not in their
    paper. It stands in for the eigenvalue of a `Bmap` in the decay rates and their expansions. The
    tails themselves need a `Bmap`, which `Bmap.renewal` makes.

    Attributes
    ----------
    interarrival : Gamma, Deterministic or PhaseType
        The law of U.

    Examples
    --------
    >>> from mmloss import bmap
    >>> regular = bmap.Renewal(bmap.Deterministic(2.0))
    >>> round(bmap.decay_rates(regular, bmap.Gamma(1.0, 1)).sigma, 4)
    0.2032
    """

    interarrival: Service

    def __post_init__(self) -> None:
        checked_service(self.interarrival, "interarrival")

    @property
    def rate(self) -> float:
        """Customers per unit of time."""
        return 1 / self.interarrival.mean

    def scaled(self, factor: float) -> Self:
        """The same process, running faster or slower.

        Parameters
        ----------
        factor : float
            Positive. Every gap is divided by it.

        Returns
        -------
        Renewal
            With `factor` times the arrival rate.
        """
        factor = checks.number("factor", factor, checks.positive)
        if isinstance(self.interarrival, PhaseType):
            return type(self)(hastened(self.interarrival, factor))
        return type(self)(replace(self.interarrival, mean=self.interarrival.mean / factor))


Arrivals: TypeAlias = Bmap | Renewal


def checked_arrivals(arrivals: Arrivals) -> Arrivals:
    if not isinstance(arrivals, Arrivals):
        raise ValueError(
            f"arrivals must be a Bmap or a Renewal, but is a {type(arrivals).__name__}"
        )
    return arrivals
