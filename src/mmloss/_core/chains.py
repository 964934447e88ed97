"""Generators of finite Markov chains: their checks, elimination, stationary law and sojourns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels

MAX_PHASES = 1024
_SECONDS_PER_CUBE = 2e-9  # a chain of d phases takes d³ times this
ROW_SUM_SLACK = 1e-5  # of the row's largest entry: room for decimals typed to six digits


def checked_generator(rates: ArrayLike, name: str = "generator") -> Floats:
    """A copy of an irreducible generator, or of a stack of them. See `markov.generator`."""
    q = checks.matrices(name, rates, MAX_PHASES)
    if q.ndim not in (2, 3) or q.shape[-1] != q.shape[-2] or q.shape[-1] == 0:
        raise ValueError(f"{name} must be a square matrix, but has shape {q.shape}")
    checks.count(f"the number of phases of {name}", q.shape[-1], MAX_PHASES)
    on_diagonal = np.einsum("...ii->...i", q)  # a view
    diagonal = on_diagonal.copy()
    on_diagonal[...] = 0
    checks.refuse(q < 0, name, q, "not be negative off the diagonal")
    leaving = np.einsum("...j->...", q)  # quicker than sum() along a short axis
    unbalanced = ~is_balanced(leaving, diagonal)
    checks.refuse(unbalanced, f"the sum of row {name}", leaving + diagonal, "be zero")
    _refuse_reducible(q > 0, name)
    on_diagonal[...] = 0.0 - leaving  # −leaving would give one phase the rate −0.0
    return q


def is_balanced(leaving: Any, diagonal: Any) -> Any:
    """Whether a row of a generator sums to about zero, for numbers or arrays of them."""
    return abs(leaving + diagonal) <= ROW_SUM_SLACK * abs(diagonal)


def balanced(rates: Floats) -> Floats:
    """The generator with these rates off its diagonal."""
    q = rates.copy()
    np.fill_diagonal(q, 0)
    np.fill_diagonal(q, -q.sum(axis=1))
    return q


def _refuse_reducible(edges: np.ndarray, name: str) -> None:
    d = edges.shape[-1]
    matrices = edges.size // d**2
    if np.count_nonzero(edges) == matrices * d * (d - 1):
        return  # every phase leads straight to every other
    # Each squaring doubles the length of the paths that are followed.
    reach = (edges | np.eye(d, dtype=bool)).astype(np.float32)
    for _ in range((d - 1).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    if not reach.all():
        *system, start, end = np.argwhere(reach == 0)[0]
        place = "".join(f"[{i}]" for i in system)
        raise ValueError(
            f"{name}{place} is reducible: "
            f"phase {end} cannot be reached from phase {start} (phases count from 0)"
        )


def eliminate(q: Floats) -> tuple[Floats, Floats]:
    """Censor out phases d − 1, …, 1 as Grassmann, Taksar and Heyman (1985) do.

    Returns `factors` and `leaving`. In the chain that is watched only in phases 0 to k, phase k is
    left at the rate leaving[k], for phase j with the probability factors[k, j], and is entered from
    phase i at the rate factors[i, k]. The diagonal of `factors` means nothing.
    """
    d = q.shape[-1]
    work.affordable(q.size * d * _SECONDS_PER_CUBE, f"{q.size // d**2} chains of {d} phases")
    factors = q.copy()
    leaving = np.ones(q.shape[:-1])
    for k in range(d - 1, 0, -1):
        leaving[..., k] = factors[..., k, :k].sum(axis=-1)
        factors[..., k, :k] /= leaving[..., k, None]
        factors[..., :k, :k] += factors[..., :k, k, None] * factors[..., k, None, :k]
    return factors, leaving


def stationary(q: Floats) -> Floats:
    """The stationary law of a checked generator, built up by putting the phases back in turn."""
    law = np.zeros(q.shape[:-1])
    law[..., 0] = 1
    with np.errstate(all="ignore"):
        factors, leaving = eliminate(q)
        for k in range(1, q.shape[-1]):
            inflow = (law[..., :k] * factors[..., :k, k]).sum(axis=-1)
            law[..., k] = inflow / leaving[..., k]
            law /= law.sum(axis=-1, keepdims=True)
    if not (law >= np.finfo(float).tiny).all():
        raise ValueError("generator has a phase too rare for double precision (below 1e-308)")
    return law


def gathered(q: Floats, rates: Floats) -> Floats:
    """Entry [i, j] is the mean reward j, from a start in phase i until phase 0 is hit.

    In phase k, reward j accrues at rates[k, j].
    """
    d = q.shape[-1]
    factors, leaving = eliminate(q)
    totals = rates.copy()
    # Downwards, row k becomes the rewards from a start in phase k until any lower phase is hit.
    for k in range(d - 1, 0, -1):
        totals[..., k, :] /= leaving[..., k, None]
        totals[..., :k, :] += factors[..., :k, k, None] * totals[..., k, None, :]
    # Upwards, it gains the rewards from that lower phase on.
    totals[..., 0, :] = 0
    for k in range(2, d):
        totals[..., k, :] += (factors[..., k, :k, None] * totals[..., :k, :]).sum(axis=-2)
    return totals


def sojourns(switches: Floats, exits: Floats) -> Floats:
    """The mean time in each phase before an exit, from each phase, of shape (d, d)."""
    d = len(exits)
    table, rows = levels.new_table(d, d)
    table[:, : 2 * d] = np.hstack([switches, np.eye(d)])
    levels.absorb(table, exits, rows)
    return table[:, d : 2 * d]


def permuted(matrix: Floats, order: np.ndarray) -> Floats:
    """The matrix with its rows and its columns both in this order."""
    rows = np.take_along_axis(matrix, order[..., :, None], axis=-2)
    return np.take_along_axis(rows, order[..., None, :], axis=-1)
