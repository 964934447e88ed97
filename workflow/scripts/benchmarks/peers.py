"""Other ways to the same numbers, each in the fastest form that we could find for it.

The sparse solvers get the balance equations with the likeliest state pinned to 1, which keeps the
matrix banded and is their most accurate form. Assembly is vectorised, and is part of the time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from mmloss import Traffic

Floats = NDArray[np.float64]


def _band(traffic: Traffic, servers: int) -> tuple[Floats, Floats]:
    """The transposed generator in band storage, with one state pinned, and the right side."""
    lam, mu, q, d = traffic.arrival_rates, traffic.service_rates, traffic.generator, traffic.phases
    band = np.zeros((2 * d + 1, servers + 1, d))
    for offset in range(1 - d, d):
        band[d + offset, :, max(-offset, 0) : d - max(offset, 0)] = np.diagonal(q, offset)
    band[0] = np.outer(np.arange(servers + 1), mu)
    band[2 * d, :-1] = lam
    band[d] -= band[0] + band[2 * d]
    flat = band.reshape(2 * d + 1, -1)
    pinned = min(int(traffic.load), servers) * d + int(traffic.phase_probabilities.argmax())
    columns = np.arange(max(pinned - d, 0), min(pinned + d + 1, flat.shape[1]))
    flat[d + pinned - columns, columns] = columns == pinned
    right = np.zeros(flat.shape[1])
    right[pinned] = 1
    return flat, right


def _blocking(traffic: Traffic, weights: Floats) -> float:
    lost = weights[-traffic.phases :] @ traffic.arrival_rates
    return float(lost / weights.sum() / traffic.mean_arrival_rate)


def banded(traffic: Traffic, servers: int) -> float:
    d, (band, right) = traffic.phases, _band(traffic, servers)
    options = {"overwrite_ab": True, "overwrite_b": True, "check_finite": False}
    return _blocking(traffic, linalg.solve_banded((d, d), band, right, **options))


def superlu(traffic: Traffic, servers: int) -> float:
    d, (band, right) = traffic.phases, _band(traffic, servers)
    matrix = sparse.dia_array((band, np.arange(d, -d - 1, -1)), shape=(len(right),) * 2)
    return _blocking(traffic, spsolve(matrix.tocsc(), right, permc_spec="NATURAL"))


def line_solver(traffic: Traffic, servers: int) -> float:
    from line_solver.api.mam.ldqbd import ldqbd

    up, down = np.diag(traffic.arrival_rates), np.diag(traffic.service_rates)
    local = [traffic.generator - k * down - (k < servers) * up for k in range(servers + 1)]
    result = ldqbd([up] * servers, local, [k * down for k in range(1, servers + 1)])
    return _blocking(traffic, np.concatenate([np.ravel(level) for level in result.pi_cells]))


def erlang_recursion(servers: int, load: float) -> float:
    blocking = 1.0
    for n in range(1, servers + 1):
        offered = load * blocking
        blocking = offered / (n + offered)
    return blocking


def matrix_exponential(load: float, servers: int, initial: int, t: float) -> float:
    """P(all busy at time t) for Poisson traffic with a service rate of 1."""
    k = np.arange(servers + 1.0)
    diagonals = [np.full(servers, load), -k - load * (k < servers), k[1:]]
    transposed = sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csr")
    return float(expm_multiply(transposed * t, 1.0 * (k == initial))[-1])
