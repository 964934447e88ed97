"""Batch Markovian arrival processes."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss import markov
from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import (
    LARGEST_RATE,
    SMALLEST_RATE,
    checked_traffic,
    refuse_extreme,
)
from mmloss.traffic import Traffic

_MAX_PHASES = 256


@dataclass(frozen=True, init=False, eq=False)
class Bmap:
    """Arrivals in batches, driven by a Markov chain of d phases (d at most 256).

    `matrices` is [D0, D1, …, DK], of shape (K + 1, d, d). Dk[i, j] is the rate at which phase i
    moves to j and brings k customers. Their sum is `generator`, which must be irreducible, with
    stationary law `phase_probabilities`. The diagonal of D0 is set from the other rates, as in
    `markov.generator`, and trailing zero matrices are dropped. Rates are 0 or from 1e-30 to 1e30.
    """

    matrices: Floats
    generator: Floats = field(repr=False)
    phase_probabilities: Floats = field(repr=False)

    def __init__(self, matrices: ArrayLike):
        d = _checked_matrices(matrices)
        q = markov.generator(chains.balanced(d.sum(axis=0)), "the sum of matrices")
        arrays = d, q, chains.stationary(q)
        for name, array in zip(self.__dataclass_fields__, arrays, strict=True):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def mmpp(cls, arrival_rates: ArrayLike, generator: ArrayLike) -> Self:
        """Poisson arrivals, one at a time, at `arrival_rates[j]` while the chain is in phase j."""
        lam = checks.nonnegative("arrival_rates", arrival_rates)
        q = markov.generator(generator)
        if lam.ndim != 1 or q.shape != lam.shape * 2:
            raise ValueError(
                "arrival_rates and generator must have shapes (d,) and (d, d), "
                f"but have {lam.shape} and {q.shape}"
            )
        checks.refuse(not lam.any(), "arrival_rates", 0, "be positive in some phase")
        return cls([q - np.diag(lam), np.diag(lam)])

    @classmethod
    def from_traffic(cls, source: Traffic) -> Self:
        """The arrivals of a `Traffic`. Its service rates play no part."""
        return cls.mmpp(checked_traffic(source, "source").arrival_rates, source.generator)

    @property
    def phases(self) -> int:
        return len(self.generator)

    @property
    def rate(self) -> float:
        """Customers per unit of time: π Σ k Dk e."""
        batches = self.matrices[1:].sum(axis=2) @ self.phase_probabilities
        return float(batches @ np.arange(1, len(self.matrices)))

    def scaled(self, factor: float) -> Self:
        """The same process, running `factor` times as fast: every rate is multiplied."""
        factor = checks.number("factor", factor, checks.positive)
        rates = self.matrices[self.matrices > 0]
        least, most = SMALLEST_RATE, LARGEST_RATE
        outside = not least / rates.min() <= factor <= most / rates.max()
        checks.refuse(outside, "factor", factor, f"keep the rates from {least} to {most}")
        return type(self)(self.matrices * factor)

    def superpose(self, other: "Bmap") -> Self:
        """This process merged with an independent one. Phase (i, j) is i · other.phases + j."""
        m, n = self.phases, _checked(other, "other").phases
        checks.count("the number of phases after merging with other", m * n, _MAX_PHASES)
        merged = np.zeros((max(len(self.matrices), len(other.matrices)), m * n, m * n))
        merged[: len(self.matrices)] += np.kron(self.matrices, np.eye(n))
        merged[: len(other.matrices)] += np.kron(np.eye(m), other.matrices)
        return type(self)(merged)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bmap) and np.array_equal(self.matrices, other.matrices)

    def __hash__(self) -> int:
        return hash(tuple(self.matrices[0].diagonal()))

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return type(self), (self.matrices,)


def _checked(arrivals: Bmap, name: str = "arrivals") -> Bmap:
    if not isinstance(arrivals, Bmap):
        raise ValueError(f"{name} must be a Bmap, but is a {type(arrivals).__name__}")
    return arrivals


def _checked_matrices(matrices: ArrayLike) -> Floats:
    d = checks.finite("matrices", matrices)
    if d.ndim != 3 or len(d) < 2 or d.shape[1] != d.shape[2] or d.shape[1] == 0:
        raise ValueError(
            f"matrices must be two or more square matrices [D0, D1, ...], but has shape {d.shape}"
        )
    checks.count("the number of phases of matrices", d.shape[1], _MAX_PHASES)
    diagonal = d[0].diagonal().copy()
    np.fill_diagonal(d[0], 0)
    checks.refuse(d < 0, "matrices", d, "not be negative")
    refuse_extreme("matrices", d)
    if not d[1:].any():
        raise ValueError("matrices must bring arrivals, but all after D0 are zero")
    leaving = d.sum(axis=(0, 2))
    unbalanced = abs(leaving + diagonal) > chains.ROW_SUM_SLACK * abs(diagonal)
    checks.refuse(unbalanced, "the sum over matrices of row ", leaving + diagonal, "be zero")
    np.fill_diagonal(d[0], -leaving)
    return d[: np.flatnonzero(d.any(axis=(1, 2)))[-1] + 1]
