"""Batch Markovian arrivals on many servers."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from mmloss import Traffic, erlang, loss, waiting
from mmloss.bmap import Bmap, Gamma, PhaseType, many_servers
from oracle import mp

HYPEREXPONENTIAL = PhaseType([0.25, 0.75], [[-4, 0], [0, -1]])


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=0)


def poisson_batches(rate, size):
    return Bmap(np.r_[-rate, np.zeros(size - 1), rate][:, None, None])


def random_bmap(rng, phases, largest, decades=1):
    """Its rates are up to 10^decades from 1, and a third of them are 0."""
    shape = (largest + 1, phases, phases)
    matrices = 10 ** rng.uniform(-decades, decades, shape) * (rng.random(shape) < 2 / 3)
    matrices[largest] += np.roll(np.eye(phases), 1, axis=1) * 10 ** rng.uniform(-decades, 0)
    np.fill_diagonal(matrices[0], 0)
    np.fill_diagonal(matrices[0], -matrices.sum(axis=(0, 2)))
    return Bmap(matrices)


def dense_measures(arrivals, mu, servers, places, theta):
    """From the balance equations of all states at once, in 400 digits."""
    d, top = arrivals.phases, servers + places
    states = [(k, i) for k in range(top + 1) for i in range(d)]
    with mp.workdps(400):
        flows = mp.zeros(len(states))
        for source, (k, i) in enumerate(states):
            moves = {(k - 1, i): mp.mpf(mu) * min(k, servers) + mp.mpf(theta) * max(k - servers, 0)}
            for size, j in np.argwhere(arrivals.matrices[:, i] > 0):
                target = (min(k + size, top), j)
                moves[target] = moves.get(target, 0) + mp.mpf(arrivals.matrices[size, i, j])
            for (level, j), rate in moves.items():
                if rate:
                    flows[int(level * d + j), source] += rate
                    flows[source, source] -= rate
        flows[0, :] = mp.ones(1, len(states))
        law = dict(zip(states, mp.lu_solve(flows, mp.eye(len(states))[:, 0]), strict=True))

        def beyond(capacity):
            """The rate of customers who find at least this many ahead of them."""
            return mp.fsum(
                p * mp.fsum(matrix[i]) * min(size, max(k + size - capacity, 0))
                for (k, i), p in law.items()
                for size, matrix in enumerate(arrivals.matrices)
            )

        queued = mp.fsum(p * max(k - servers, 0) for (k, _), p in law.items())
        measures = {
            "blocking": beyond(top) / beyond(0),
            "delay": beyond(servers) / beyond(0),
            "abandonment": theta * queued / beyond(0),
            "mean": mp.fsum(p * k for (k, _), p in law.items()),
            "mean_queue_length": queued,
            "mean_wait": queued / (beyond(0) - beyond(top)),
        }
    return {name: float(value) for name, value in measures.items()}


def test_two_known_values():
    renewal = many_servers(Bmap.renewal(HYPEREXPONENTIAL), 0.5, 6)
    assert renewal.blocking == close(0.03845506466876451)
    fives = many_servers(poisson_batches(1, 5), 1, 8)
    assert (fives.blocking, fives.mean) == close((0.27417218543046357, 3.629139072847682))


@pytest.mark.parametrize("decades", [1, 12], ids=["mild", "stiff"])
@pytest.mark.parametrize("seed", range(12))
def test_against_a_dense_solve_in_high_precision(seed, decades):
    rng = np.random.default_rng(seed)
    arrivals = random_bmap(rng, 1 + seed % 4, int(rng.integers(1, 8)), decades)
    mu, theta = 10 ** rng.uniform(-decades, decades, 2) * [1, seed % 2]
    system = mu, int(rng.integers(1, 6)), int(rng.integers(0, 4)), theta
    found = asdict(many_servers(arrivals, *system))
    assert math.exp(found.pop("log_blocking")) == close(found["blocking"])
    assert found == close(dense_measures(arrivals, *system))


def test_a_tiny_blocking_of_batches_keeps_its_digits():
    arrivals = random_bmap(np.random.default_rng(0), 2, 2)
    expected = dense_measures(arrivals, 1e21, 20, 2, 1)
    assert 1e-250 < expected["blocking"] < 1e-200
    assert many_servers(arrivals, 1e21, 20, 2, 1).blocking == close(expected["blocking"])


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        (HYPEREXPONENTIAL, lambda s: 1 / (4 + s) + 3 / (4 + 4 * s)),
        (Gamma(0.75, 3), lambda s: (4 / (4 + s)) ** 3),
    ],
)
@pytest.mark.parametrize(("mu", "servers"), [(0.5, 6), (0.5, 150), (1e-3, 1300), (1e-3, 3000)])
def test_renewal_arrivals_against_takacs(law, transform, mu, servers):
    term = total = mp.mpf(1)
    for j in range(1, servers + 1):
        phi = transform(j * mp.mpf(mu))
        term *= (1 - phi) / phi * (servers - j + 1) / j
        total += term
    found = many_servers(Bmap.renewal(law), mu, servers)
    assert found.blocking == close(float(1 / total))
    assert found.log_blocking == pytest.approx(float(-mp.log(total)), rel=0, abs=1e-10)


@pytest.mark.parametrize("switching", [1e-12, 0.1, 1e12])
@pytest.mark.parametrize("servers", [0, 100, 5000, 7500])
def test_modulated_arrivals_against_loss_and_waiting(switching, servers):
    traffic = Traffic([2700, 1000], [0.5, 0.5], switching * np.array([[-1, 1], [3, -3]]))
    arrivals = Bmap.from_traffic(traffic)
    found, expected = many_servers(arrivals, 0.5, servers), loss.solve(traffic, servers)
    assert (found.blocking, found.mean) == close((expected.blocking, expected.mean))
    for theta in (0.3, 0) if servers else (0.3,):
        found = asdict(many_servers(arrivals, 0.5, servers, 40, theta))
        expected = asdict(waiting.solve(traffic, servers, 40, theta))
        assert {name: found[name] for name in expected} == close(expected)


def test_the_logarithm_of_a_blocking_near_1():
    assert many_servers(poisson_batches(1e9, 1), 1, 1).log_blocking == close(-math.log1p(1e-9))


def test_the_logarithm_of_a_blocking_that_underflows():
    found = many_servers(poisson_batches(10, 1), 1, 10**5)
    assert found.blocking == 0
    assert found.log_blocking == close(erlang.log_erlang_b(10**5, 10))


@pytest.mark.parametrize("seed", range(30))
def test_customers_are_conserved(seed):
    """Also: a server more loses fewer, and neither units nor the phases' order matter."""
    rng = np.random.default_rng(seed)
    arrivals = random_bmap(rng, int(rng.integers(1, 20)), int(rng.integers(1, 30)), 3)
    servers, places = map(int, rng.integers(1, 300, 2))
    mu, theta = arrivals.rate / servers * 10 ** rng.uniform(-1, 1, 2)
    found = many_servers(arrivals, mu, servers, places, theta)
    served = mu * (found.mean - found.mean_queue_length) / arrivals.rate
    assert found.blocking + found.abandonment + served == close(1)
    assert 0 <= found.blocking <= found.delay <= 1
    assert many_servers(arrivals, mu, servers + 1, places, theta).log_blocking < found.log_blocking
    reversed_and_faster = Bmap(arrivals.matrices[:, ::-1, ::-1] * 7)
    same = many_servers(reversed_and_faster, 7 * mu, servers, places, 7 * theta)
    assert (same.blocking, same.mean) == close((found.blocking, found.mean))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 5), "service_rate must be positive"),
        ((1, 2.5), "servers must be a whole number"),
        ((1, 5, None), "the room cannot be unlimited"),
        ((1, 5, 2, -1), "abandonment_rate must not be negative"),
        ((1, 0, 2), "never leave"),
        ((1, 10**9, 10**9), "too much work"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        many_servers(poisson_batches(1, 50), *arguments)


@pytest.mark.parametrize("solve", [loss.solve, waiting.solve])
def test_the_solvers_of_traffic_point_a_bmap_here(solve):
    with pytest.raises(ValueError, match=r"bmap\.many_servers"):
        solve(poisson_batches(1, 2), 5)
