"""Finite Markov chains in continuous time: generators, stationary laws and deviation matrices.

A generator Q holds, off its diagonal, the rates at which a chain moves from the phase of the row to
that of the column. Its rows sum to zero. α is its stationary law, and e a column of ones.

Every function takes one generator, of shape (d, d), or a stack of them, of shape (n, d, d). There
may be up to `MAX_PHASES` = 1024 phases, and a stack that would take over three minutes is refused.
A SciPy sparse matrix, or a list of them, is made dense, and has the same limits.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import chains
from mmloss._core.chains import MAX_PHASES
from mmloss._core.checks import Floats

__all__ = ["MAX_PHASES", "deviation_matrix", "generator", "stationary"]


def generator(rates: ArrayLike, name: str = "generator") -> Floats:
    """Check that `rates` is an irreducible generator Q, and return a copy of it.

    Parameters
    ----------
    rates : array_like, shape (d, d) or (n, d, d)
        Q, per unit of time. A row may miss zero by 1e-5 of its largest entry, as typed decimals do.
    name : str
        What an error calls the matrix.

    Returns
    -------
    ndarray, of the same shape
        The copy. The rates off the diagonal define the chain, and the diagonal is set from them.

    Raises
    ------
    ValueError
        If a rate is negative, a row does not sum to zero, or a phase cannot be reached.

    Examples
    --------
    >>> from mmloss import markov
    >>> markov.generator([[-0.999999, 1], [3, -3]]).tolist()
    [[-1.0, 1.0], [3.0, -3.0]]
    """
    return chains.checked_generator(rates, name)


def stationary(rates: ArrayLike) -> Floats:
    """The stationary law α, with αQ = 0 and αe = 1.

    It is found by the elimination of Grassmann, Taksar and Heyman (1985).

    Parameters
    ----------
    rates : array_like, shape (d, d) or (n, d, d)
        Q, as for `generator`.

    Returns
    -------
    ndarray, shape (d,) or (n, d)
        The long-run fraction of time in each phase.

    Notes
    -----
    Nothing is subtracted, so every entry has a relative error below 1e-12, however small. A chain
    with a phase rarer than the smallest double is refused.

    Examples
    --------
    >>> from mmloss import markov
    >>> markov.stationary([[-1, 1], [3, -3]])
    array([0.75, 0.25])
    """
    return chains.stationary(generator(rates))


def deviation_matrix(rates: ArrayLike) -> Floats:
    """The deviation matrix D = ∫ (exp(Qt) − eα) dt, over t ≥ 0.

    Entry [i, j] is the time that a start in phase i adds to the time spent in phase j, compared
    with a stationary start. D sets the variance that modulation adds to the busy servers in the
    fast regime of Mandjes, Taylor and De Turck (2017).

    Parameters
    ----------
    rates : array_like, shape (d, d) or (n, d, d)
        Q, as for `generator`.

    Returns
    -------
    ndarray, of the same shape
        D, in units of time.

    Notes
    -----
    D = (I − eα) N (I − eα), where N holds the mean times spent in each phase before the likeliest
    phase is reached. N is found without subtraction, so the error of D is below 1e-11 of its
    largest entry, whatever the time scales of Q. Much smaller entries have only that accuracy.
    A chain so slow that D overflows is refused.

    Examples
    --------
    >>> from mmloss import markov
    >>> markov.deviation_matrix([[-1, 1], [3, -3]]).round(4).tolist()
    [[0.0625, -0.0625], [-0.1875, 0.1875]]
    """
    q = generator(rates)
    alpha = chains.stationary(q)
    likeliest_first = np.argsort(-alpha, axis=-1, kind="stable")
    back = np.argsort(likeliest_first, axis=-1)
    in_phase = np.broadcast_to(np.eye(q.shape[-1]), q.shape)  # reward j is the time in phase j
    centring = in_phase - alpha[..., None, :]
    with np.errstate(over="ignore", invalid="ignore"):
        times = chains.gathered(chains.permuted(q, likeliest_first), in_phase)
        deviations = centring @ chains.permuted(times, back) @ centring
    if not np.isfinite(deviations).all():
        raise ValueError("generator is so slow that its deviation matrix overflows a double")
    return deviations
