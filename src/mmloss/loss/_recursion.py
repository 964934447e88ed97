"""The level recursion, with nothing skipped, scaled or compiled. Read this first.

Take a system with only k servers, and watch it only while it is full. Its phase is then a Markov
chain, with a generator T_k. The matrix R_k says how long the system spends at level k − 1, for
each unit of time at level k. The symbols are those of docs/methods/loss.md.

The tests hold `loss.solve` to this version, which is for reading: it checks nothing, overflows if
the blocking is below about 1e-300, and loses digits if the rates are far apart.
"""

import numpy as np

from mmloss._core.checks import Floats


def distribution(lam: Floats, mu: Floats, Q: Floats, C: int) -> Floats:
    """The rows π_0, …, π_C that solve the balance equations (4)."""
    Lambda, S = np.diag(lam), np.diag(mu)

    # Up: add one server at a time.
    T, R = Q, {}
    for k in range(1, C + 1):
        R[k] = k * S @ np.linalg.inv(Lambda - T)
        T = Q + R[k] @ Lambda
        np.fill_diagonal(T, 0)
        np.fill_diagonal(T, -T.sum(axis=1))

    # At the top, π_C T_C = 0. One of these equations is spare, and gives way to π_C e = 1.
    pi = np.zeros((C + 1, len(lam)))
    equations = T.astype(float)
    equations[:, 0] = 1
    pi[C] = np.linalg.inv(equations)[0]

    # Down: each level follows from the one above.
    for k in range(C, 0, -1):
        pi[k - 1] = pi[k] @ R[k]
    return pi / pi.sum()


def blocking(lam: Floats, mu: Floats, Q: Floats, C: int) -> float:
    """The share of arrivals that find all C servers busy: Corollary 2.1."""
    pi = distribution(lam, mu, Q, C)
    alpha = pi.sum(axis=0)
    return float(pi[C] @ lam / (alpha @ lam))
