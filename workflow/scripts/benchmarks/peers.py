"""Other ways to the same numbers, each in the fastest form that we could find for it.

The sparse solvers get the balance equations with the likeliest state pinned to 1, which keeps the
matrix banded and is their most accurate form. Assembly is vectorised, and is part of the time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from mmloss import Traffic, bmap

Floats = NDArray[np.float64]

# The probability below which a level is left out of a day, as it is by `schedule.solve`.
NEGLIGIBLE = 1e-30
IN_PLACE = {"overwrite_ab": True, "overwrite_b": True, "check_finite": False}


def _band(traffic: Traffic, servers: int) -> tuple[Floats, Floats]:
    """The transposed generator in band storage, with one state pinned, and the right side."""
    lam, mu, q, d = traffic.arrival_rates, traffic.service_rates, traffic.generator, traffic.phases
    band = np.zeros((2 * d + 1, servers + 1, d))
    for offset in range(1 - d, d):
        band[d + offset, :, max(-offset, 0) : d - max(offset, 0)] = np.diagonal(q, offset)
    band[0] = np.outer(np.arange(servers + 1), mu)
    band[2 * d, :-1] = lam
    band[d] -= band[0] + band[2 * d]
    level = min(int(traffic.load), servers)
    return _pinned(band, d, level * d + int(traffic.phase_probabilities.argmax()))


def _pinned(band: Floats, above: int, state: int) -> tuple[Floats, Floats]:
    """Replace a state's equation by "its weight is 1". The band has so many upper diagonals."""
    flat = band.reshape(len(band), -1)
    below = len(band) - above - 1
    columns = np.arange(max(state - below, 0), min(state + above + 1, flat.shape[1]))
    flat[above + state - columns, columns] = columns == state
    right = np.zeros(flat.shape[1])
    right[state] = 1
    return flat, right


def _blocking(traffic: Traffic, weights: Floats) -> float:
    lost = weights[-traffic.phases :] @ traffic.arrival_rates
    return float(lost / weights.sum() / traffic.mean_arrival_rate)


def banded(traffic: Traffic, servers: int) -> float:
    d, (band, right) = traffic.phases, _band(traffic, servers)
    return _blocking(traffic, linalg.solve_banded((d, d), band, right, **IN_PLACE))


def banded_batches(arrivals: bmap.Bmap, service_rate: float, servers: int) -> float:
    """The blocking of a BMAP without a waiting room. The band reaches K levels down, and one up."""
    matrices, d = arrivals.matrices, arrivals.phases
    largest = len(matrices) - 1
    below = (largest + 1) * d - 1
    band = np.zeros((d + below + 1, servers + 1, d))  # [d + to − from, level of from, its phase]
    from_size = np.cumsum(matrices[::-1], axis=0)[::-1]
    for size, i, j in np.ndindex(matrices.shape):
        diagonal = band[d + size * d + j - i, :, i]
        diagonal[: servers - size] += matrices[size, i, j]
        diagonal[servers - size] += from_size[size, i, j]
    band[0] += service_rate * np.arange(servers + 1.0)[:, None]
    band[d] -= service_rate * np.arange(servers + 1.0)[:, None]
    level = min(int(arrivals.rate / service_rate), servers)
    flat, right = _pinned(band, d, level * d + int(arrivals.phase_probabilities.argmax()))
    weights = linalg.solve_banded((below, d), flat, right, **IN_PLACE).reshape(-1, d)
    customers_behind = np.cumsum(from_size[:0:-1].sum(axis=2), axis=0)
    return float(np.vdot(weights[-largest:], customers_behind) / weights.sum() / arrivals.rate)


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


def day_of_exponentials(
    traffic: Traffic, factors: Floats, servers: list[int], interval: float
) -> tuple[Floats, Floats]:
    """Each interval's blocking and mean busy servers, in a day that starts empty.

    Two more states gather the averages over an interval, so one exponential gives them and the law.
    """
    d, law = traffic.phases, traffic.phase_probabilities
    blocking, mean = np.empty((2, len(factors)))
    for k, (factor, count) in enumerate(zip(factors, servers, strict=True)):
        top = max(count, np.flatnonzero(law > NEGLIGIBLE)[-1] // d)
        states = (top + 1) * d
        busy = np.arange(states) // d
        offered = np.tile(traffic.arrival_rates, top + 1)
        up = factor * offered * (busy < count)
        down = busy * np.tile(traffic.service_rates, top + 1)
        switching = sparse.kron(sparse.eye_array(top + 1), traffic.generator.T, format="csr")
        calls = sparse.diags_array([up[:-d], -up - down, down[d:]], offsets=[-d, 0, d])
        lost = offered * (busy >= count) / traffic.mean_arrival_rate
        averages = sparse.csr_array([lost, busy])
        blocks = [[(switching + calls) * interval, None], [averages, sparse.csr_array((2, 2))]]

        start = np.zeros(states + 2)
        kept = law[:states]
        start[: len(kept)] = kept
        end = expm_multiply(sparse.block_array(blocks, format="csr"), start)
        law, blocking[k], mean[k] = end[:states], end[-2], end[-1]
    return blocking, mean
