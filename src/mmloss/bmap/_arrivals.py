"""Batch Markovian arrival processes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmloss import markov
from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import LARGEST_RATE, SMALLEST_RATE, checked_traffic, refuse_extreme
from mmloss.bmap._phase_type import PhaseType
from mmloss.bmap._service import Gamma
from mmloss.traffic import Traffic

_MAX_PHASES = 256
_ADVICE = {
    "Traffic": "; `Bmap.from_traffic` makes one",
    "Renewal": "; `Bmap.renewal` makes one from a law of gaps that is Erlang or of phase type",
    "PhaseType": "; `Bmap.renewal` makes one with such gaps",
}


@dataclass(frozen=True, init=False, eq=False)
class Bmap:
    """Arrivals in batches, driven by a Markov chain: the BMAP of Choudhury and Whitt (1994).

    Parameters
    ----------
    matrices : array_like, shape (K + 1, d, d)
        [D0, D1, …, DK], for at most 256 phases. Dk[i, j] is the rate, per unit of time, at which
        phase i moves to j and brings k customers: 0, or from 1e-30 to 1e30. The diagonal of D0 must
        make the rows of the sum of the matrices add up to zero, and that sum must be irreducible.
        Each may be a SciPy sparse matrix.

    Attributes
    ----------
    matrices : ndarray, shape (K + 1, d, d)
        As given, but without trailing zero matrices, and with the diagonal of D0 set from the other
        rates, as in `markov.generator`.
    generator : ndarray, shape (d, d)
        The sum of the matrices, which drives the phase.
    phase_probabilities : ndarray, shape (d,)
        The stationary law π of the phase.

    Examples
    --------
    Poisson arrivals of single customers at rate 0.3, and of pairs at rate 0.1:

    >>> from mmloss import bmap
    >>> bmap.Bmap([[[-0.4]], [[0.3]], [[0.1]]]).rate
    0.5
    """

    matrices: Floats
    generator: Floats = field(repr=False)
    phase_probabilities: Floats = field(repr=False)

    def __init__(self, matrices: ArrayLike):
        matrices = _checked_matrices(matrices)
        generator = markov.generator(chains.balanced(matrices.sum(axis=0)), "the sum of matrices")
        arrays = {
            "matrices": matrices,
            "generator": generator,
            "phase_probabilities": chains.stationary(generator),
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def mmpp(cls, arrival_rates: ArrayLike, generator: ArrayLike) -> Self:
        """A Markov-modulated Poisson process: single arrivals, at a rate that the phase sets.

        Parameters
        ----------
        arrival_rates : array_like, shape (d,)
            Arrivals per unit of time in each phase. Some must be positive.
        generator : array_like, shape (d, d)
            The rates at which the phase changes, per unit of time, in rows that sum to zero.

        Returns
        -------
        Bmap
            With `arrival_rates` on the diagonal of D1, and D0 = `generator` − D1.

        Examples
        --------
        >>> from mmloss import bmap
        >>> bmap.Bmap.mmpp([1.0, 0.25], [[-0.1, 0.1], [0.1, -0.1]]).rate
        0.625
        """
        lam = checks.nonnegative("arrival_rates", arrival_rates)
        q = markov.generator(generator)
        if lam.ndim != 1 or q.shape != (len(lam), len(lam)):
            raise ValueError(
                "arrival_rates and generator must have shapes (d,) and (d, d), "
                f"but have {lam.shape} and {q.shape}"
            )
        checks.refuse(not lam.any(), "arrival_rates", 0, "be positive in some phase")
        return cls([q - np.diag(lam), np.diag(lam)])

    @classmethod
    def from_traffic(cls, source: Traffic) -> Self:
        """The arrivals of a `Traffic`.

        Parameters
        ----------
        source : Traffic
            Its arrival rates and generator are used. Its service rates play no part.

        Returns
        -------
        Bmap
            The same Markov-modulated Poisson process.
        """
        return cls.mmpp(checked_traffic(source, "source").arrival_rates, source.generator)

    @classmethod
    def renewal(cls, law: PhaseType | Gamma) -> Self:
        """Single arrivals, with independent gaps of one law.

        Parameters
        ----------
        law : PhaseType or Gamma
            The law of a gap. A `Gamma` must have a whole shape of at most 256: an Erlang law.

        Returns
        -------
        Bmap
            With D0 = T and D1 = tα, for the law's generator T, rates of exit t and start α.

        Examples
        --------
        >>> from mmloss import bmap
        >>> bmap.Bmap.renewal(bmap.Gamma(mean=0.5, shape=3)).phases
        3
        """
        if isinstance(law, Gamma):
            stages = checks.count("the shape of law", law.shape, _MAX_PHASES, least=1)
            moves = np.eye(stages, k=1) - np.eye(stages)
            law = PhaseType(np.eye(stages)[0], moves * stages / law.mean)
        if not isinstance(law, PhaseType):
            raise ValueError(f"law must be a PhaseType or a Gamma, but is a {type(law).__name__}")
        return cls([law.generator, np.outer(law.exit_rates, law.initial)])

    @property
    def phases(self) -> int:
        """The number of phases, d."""
        return len(self.generator)

    @property
    def rate(self) -> float:
        """Customers per unit of time: π Σ k Dk e."""
        batches = self.matrices[1:].sum(axis=2) @ self.phase_probabilities
        return float(batches @ np.arange(1, len(self.matrices)))

    def scaled(self, factor: float) -> Self:
        """The same process, running faster or slower.

        Parameters
        ----------
        factor : float
            Positive. It multiplies every rate, those of the changes of phase too.

        Returns
        -------
        Bmap
            With `factor` times the arrival rate.
        """
        factor = checks.number("factor", factor, checks.positive)
        rates = self.matrices[self.matrices > 0]
        least, most = SMALLEST_RATE, LARGEST_RATE
        outside = not least / rates.min() <= factor <= most / rates.max()
        checks.refuse(outside, "factor", factor, f"keep the rates from {least} to {most}")
        return type(self)(self.matrices * factor)

    def superpose(self, other: Bmap) -> Self:
        """This process merged with an independent one.

        Parameters
        ----------
        other : Bmap
            The product of the two numbers of phases may be at most 256.

        Returns
        -------
        Bmap
            The arrivals of both. The pair of phases (i, j) is its phase i · `other.phases` + j.
        """
        m, n = self.phases, checked_bmap(other, "other").phases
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


def checked_bmap(arrivals: Bmap, name: str = "arrivals") -> Bmap:
    if not isinstance(arrivals, Bmap):
        kind = type(arrivals).__name__
        raise ValueError(f"{name} must be a Bmap, but is a {kind}{_ADVICE.get(kind, '')}")
    return arrivals


def _checked_matrices(matrices: ArrayLike) -> Floats:
    d = checks.matrices("matrices", matrices, _MAX_PHASES)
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
    unbalanced = ~chains.is_balanced(leaving, diagonal)
    checks.refuse(unbalanced, "the sum over matrices of row ", leaving + diagonal, "be zero")
    np.fill_diagonal(d[0], -leaving)
    largest_batch = np.flatnonzero(d.any(axis=(1, 2)))[-1]
    return d[: largest_batch + 1]
