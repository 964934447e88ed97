"""Finite Markov chains in continuous time: generators, stationary laws and deviation matrices.

Every function takes one generator, of shape (d, d), or a stack of them, of shape (n, d, d).
"""

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import chains
from mmloss._core.chains import MAX_PHASES
from mmloss._core.checks import Floats

__all__ = ["MAX_PHASES", "deviation_matrix", "generator", "stationary"]


def generator(rates: ArrayLike, name: str = "generator") -> Floats:
    """Check that `rates` is an irreducible generator Q, and return a copy of it.

    A row may miss zero by 1e-5 of its largest entry, as typed decimals do. The rates off the
    diagonal define the chain, and the diagonal of the copy is set from them. Errors use `name`.
    """
    return chains.checked_generator(rates, name)


def stationary(rates: ArrayLike) -> Floats:
    """The law α with αQ = 0 and αe = 1, of shape (..., d).

    Nothing is subtracted, so every entry has a relative error below 1e-12, however small. A chain
    with a phase rarer than the smallest double is refused.
    """
    return chains.stationary(generator(rates))


def deviation_matrix(rates: ArrayLike) -> Floats:
    """D = ∫ (exp(Qt) − eα) dt over t ≥ 0, of shape (..., d, d).

    D = (I − eα) N (I − eα), where N holds the mean times spent in each phase before the likeliest
    phase is reached. N is found without subtraction, so the error of D is below 1e-11 of its
    largest entry, whatever the time scales of Q. Much smaller entries have only that accuracy.
    """
    q = generator(rates)
    d = q.shape[-1]
    law = chains.stationary(q)
    order = np.argsort(-law, axis=-1, kind="stable")
    factors, leaving = chains.eliminate(chains.permuted(q, order))
    times = np.broadcast_to(np.eye(d), q.shape).copy()
    centre = np.eye(d) - law[..., None, :]
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(d - 1, 0, -1):
            times[..., k, :] /= leaving[..., k, None]
            times[..., :k, :] += factors[..., :k, k, None] * times[..., k, None, :]
        times[..., 0, :] = 0
        for k in range(2, d):
            times[..., k, :] += (factors[..., k, :k, None] * times[..., :k, :]).sum(axis=-2)
        deviations = centre @ chains.permuted(times, np.argsort(order, axis=-1)) @ centre
    if not np.isfinite(deviations).all():
        raise ValueError("generator is so slow that its deviation matrix overflows a double")
    return deviations
