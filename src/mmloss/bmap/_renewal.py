"""Renewal arrivals, which have decay rates even when they are not Markovian."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from mmloss._core import checks
from mmloss.bmap import _service
from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._service import Service


@dataclass(frozen=True)
class Renewal:
    """Single arrivals, with independent gaps U of the law `interarrival`.

    The growth rate δ(z) of E z^N(t), (58) of Choudhury and Whitt, solves z E exp(−δU) = 1. It
    stands in for the eigenvalue of a `Bmap` in the decay rates and their expansions. The tails
    themselves need a `Bmap`.
    """

    interarrival: Service

    def __post_init__(self) -> None:
        _service._checked(self.interarrival, "interarrival")

    @property
    def rate(self) -> float:
        """Customers per unit of time."""
        return 1 / self.interarrival.mean

    def scaled(self, factor: float) -> Self:
        """The same process, running `factor` times as fast."""
        factor = checks.number("factor", factor, checks.positive)
        return type(self)(replace(self.interarrival, mean=self.interarrival.mean / factor))


Arrivals: TypeAlias = Bmap | Renewal


def _checked(arrivals: Arrivals) -> Arrivals:
    if not isinstance(arrivals, Arrivals):
        raise ValueError(
            f"arrivals must be a Bmap or a Renewal, but is a {type(arrivals).__name__}"
        )
    return arrivals
