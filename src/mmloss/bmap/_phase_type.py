"""Phase-type laws, in the sense of Neuts (1981)."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import refuse_extreme
from mmloss.bmap import _laws

MAX_PHASES = 256
_ROUNDING = 4 * np.finfo(float).eps  # of the diagonal: a smaller sum of a row is no rate of exit
_UNDERFLOW = 1e-300
_CHUNK = 2**20  # matrix entries held at once


@compared_by_value
@dataclass(frozen=True, init=False)
class PhaseType:
    """A phase-type law of a time V, for services or for the gaps between arrivals.

    V is the time until a Markov chain leaves its m phases: P(V > x) = α exp(Tx) e. Erlang,
    hyperexponential and Coxian laws are of this kind.

    Parameters
    ----------
    initial : array_like, shape (m,)
        α, the chance of starting in each phase. It sums to 1, so V is never 0.
    generator : array_like, shape (m, m)
        T, for at most 256 phases. T[i, j] is the rate, per unit of time, of moves from phase i to
        j: 0, or from 1e-30 to 1e30. What a row lacks of summing to zero is its rate of exit.

    Attributes
    ----------
    initial : ndarray, shape (m,)
        As given, but without the phases that cannot be reached.
    generator : ndarray, shape (m, m)
        Likewise.
    exit_rates : ndarray, shape (m,)
        t = −Te, the rate at which V ends in each phase.
    mean : float
        E V, in units of time.

    Examples
    --------
    Exponential at the rate 1.6 with the chance 0.8, and otherwise at the rate 0.4:

    >>> from mmloss import bmap
    >>> law = bmap.PhaseType([0.8, 0.2], [[-1.6, 0], [0, -0.4]])
    >>> round(law.mean, 12), round(law.moment(2), 12)
    (1.0, 3.125)
    """

    initial: Floats
    generator: Floats
    exit_rates: Floats = field(init=False, repr=False)
    mean: float = field(init=False, repr=False)

    def __init__(self, initial: ArrayLike, generator: ArrayLike):
        rates, exits = _checked_rates(generator)
        alpha = _checked_initial(initial, len(exits))
        used = _reached(alpha > 0, rates > 0)
        trapped = used & ~_reached(exits > 0, rates.T > 0)
        if trapped.any():
            raise ValueError(
                f"generator has no way out of phase {trapped.argmax()}, so the time may never end: "
                "it must lead to a row whose sum is below zero (phases count from 0)"
            )
        _fill(self, alpha[used], rates[np.ix_(used, used)], exits[used])

    def moment(self, k: int) -> float:
        """A moment of the time V.

        Parameters
        ----------
        k : int
            The order, from 0 to 10 000. A moment beyond the range of a double is refused.

        Returns
        -------
        float
            E V^k = k! α (−T)^−k e.
        """
        sojourns = until_exit(self.generator, self.exit_rates, np.eye(len(self.initial)))
        weights, ratios = self.initial, []
        for j in range(1, _laws.checked_order(k) + 1):
            weights = weights @ sojourns
            ratios.append(j * float(weights.sum()))  # moment j over moment j − 1
            weights = weights / weights.sum()
        return _laws.moment_from(ratios)

    def log_mgf(self, s: ArrayLike) -> NDArray[Any]:
        """The logarithm of the moment generating function φ(s) = α (−sI − T)⁻¹ t.

        Parameters
        ----------
        s : array_like, any shape
            Real or complex, per unit of time.

        Returns
        -------
        ndarray, in the shape of `s`
            log E exp(sV), which is infinite for a real s at or beyond the first pole of φ. For a
            complex s it is the principal logarithm of that formula. It is −∞ where φ is
            smaller than 1e-300, and ∞ where φ overflows.
        """
        s = _laws.checked_argument(s)
        chunks = np.array_split(s.ravel(), 1 + s.size * self.generator.size // _CHUNK)
        with np.errstate(all="ignore"):
            return np.concatenate([self._log_mgf(chunk) for chunk in chunks]).reshape(s.shape)[()]

    def _log_mgf(self, s: NDArray[Any]) -> NDArray[Any]:
        """Remove the phases one by one, as Grassmann, Taksar and Heyman (1985) do.

        A row of the table holds a phase's rate of exit, its time, and its rates to the phases.
        Row 0 is the start. In the end its exit is φ(s), and its time is (φ(s) − 1)/s.

        A pivot follows from the row's sum, which cancels where φ is large, or from the diagonal,
        which cancels in a fast cycle. The way with the smaller terms is taken.
        """
        m = len(self.initial)
        table = np.zeros((len(s), 1 + m, 2 + m), s.dtype)
        table[:, 0, 2:] = self.initial
        leaving = -self.generator.diagonal()
        moves = self.generator + np.diag(leaving)
        table[:, 1:] = np.column_stack([self.exit_rates, np.ones(m), moves])
        converges = np.ones(len(s), bool)
        for k in range(m, 0, -1):
            row, entering = table[:, k, : k + 1], table[:, :k, k + 1]
            by_row = np.array([row[:, 2:].sum(axis=1), row[:, 0], -s * row[:, 1]])
            by_diagonal = np.array([np.full(len(s), leaving[k - 1]), -s, -table[:, k, k + 1]])
            row_is_safer = abs(by_row).sum(axis=0) < abs(by_diagonal).sum(axis=0)
            pivot = np.where(row_is_safer, by_row, by_diagonal).sum(axis=0)
            converges &= pivot.real > 0
            table[:, :k, : k + 1] += entering[:, :, None] * (row / pivot[:, None])[:, None, :]
        phi, less_one = table[:, 0, 0], s * table[:, 0, 1]
        phi = np.where(abs(phi) < _UNDERFLOW, 0, phi)
        logs = np.where(abs(less_one) < 0.5, _laws.log1p(less_one), np.log(phi))
        return logs if np.iscomplexobj(s) else np.where(converges, logs, np.inf)


def hastened(law: PhaseType, factor: float) -> PhaseType:
    """The law of V/factor. Its small rates of exit keep digits that the diagonal could not hold."""
    faster = copy(law)
    _fill(faster, law.initial, law.generator * factor, law.exit_rates * factor)
    return faster


def with_exit(rates: Floats, exits: Floats) -> Floats:
    """The generator with these rates off its diagonal, and an absorbing state in front as 0."""
    q = np.pad(rates, (1, 0))
    q[1:, 0] = exits
    return chains.balanced(q)


def until_exit(rates: Floats, exits: Floats, rewards: Floats) -> Floats:
    """(−T)⁻¹ `rewards`, without a subtraction. The diagonal of `rates` is not read."""
    return chains.gathered(with_exit(rates, exits), np.pad(rewards, ((1, 0), (0, 0))))[1:]


def _fill(law: PhaseType, initial: Floats, rates: Floats, exits: Floats) -> None:
    arrays = {"initial": initial, "generator": with_exit(rates, exits)[1:, 1:], "exit_rates": exits}
    for name, array in arrays.items():
        array.flags.writeable = False
        object.__setattr__(law, name, array)
    with np.errstate(all="ignore"):
        mean = float(initial @ until_exit(rates, exits, np.ones((len(exits), 1)))[:, 0])
    object.__setattr__(law, "mean", _laws.checked_parameter("the mean of this law", mean))


def _checked_rates(generator: ArrayLike) -> tuple[Floats, Floats]:
    """The rates between the phases, and those of exit."""
    rates = checks.matrices("generator", generator, MAX_PHASES)
    if rates.ndim != 2 or rates.shape[0] != rates.shape[1] or not rates.size:
        raise ValueError(f"generator must be a square matrix, but has shape {rates.shape}")
    checks.count("the number of phases of generator", len(rates), MAX_PHASES)
    diagonal = rates.diagonal().copy()
    np.fill_diagonal(rates, 0)
    checks.refuse(rates < 0, "generator", rates, "not be negative off the diagonal")
    refuse_extreme("generator", rates)
    sums = np.array([math.fsum([*row, own]) for row, own in zip(rates, diagonal, strict=True)])
    too_large = (sums > 0) & ~chains.is_balanced(rates.sum(axis=1), diagonal)
    checks.refuse(too_large, "the sum of row generator", sums, "not be above zero")
    exits = np.where(sums < _ROUNDING * diagonal, -sums, 0.0)
    refuse_extreme("the rate of exit from row generator", exits)
    return rates, exits


def _checked_initial(initial: ArrayLike, phases: int) -> Floats:
    alpha = checks.nonnegative("initial", initial)
    if alpha.shape != (phases,):
        raise ValueError(
            f"initial must have shape ({phases},), like a row of generator, but has {alpha.shape}"
        )
    total = math.fsum(alpha)
    checks.refuse(abs(total - 1) > chains.ROW_SUM_SLACK, "the sum of initial", total, "be 1")
    return alpha / total


def _reached(start: NDArray[np.bool_], moves: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The phases to which the moves lead from those of `start`, in any number of steps."""
    reached = start
    for _ in start:
        reached = reached | reached @ moves
    return reached
