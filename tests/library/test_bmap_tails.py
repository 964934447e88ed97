"""Waiting times and workloads in the BMAP/G/1 queue, against independent methods."""

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, special

from mmloss.bmap import (
    Bmap,
    Deterministic,
    Gamma,
    Renewal,
    _g_matrix,
    waiting_tail,
    waiting_time,
    workload,
    workload_tail,
)
from mmloss.inversion import ConvergenceError


def close(expected, rel=1e-7):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=0)


def poisson(load, batch=1):
    matrices = np.zeros((batch + 1, 1, 1))
    matrices[0], matrices[-1] = -load / batch, load / batch
    return Bmap(matrices)


def random_bmap(seed, load, phases=3, batch=3):
    matrices = np.random.default_rng(seed).random((batch + 1, phases, phases)) ** 4
    matrices[0] -= np.diag(matrices.sum(axis=(0, 2)))
    return Bmap(matrices * load / Bmap(matrices).rate)


def two_phases(rates, switching):
    generator = switching * np.array([[-1.0, 1], [1, -1]])
    return Bmap([generator - np.diag(rates), np.diag(rates)])


def md1_tail(load, x):
    """Erlang's alternating sum."""
    if x < 0:
        return 1.0
    with mp.workdps(400):
        r, x = mp.mpf(load), mp.mpf(x)
        terms = (
            (r * (k - x)) ** k / mp.factorial(k) * mp.exp(r * (x - k)) for k in range(int(x) + 1)
        )
        return float(1 - (1 - r) * mp.fsum(terms))


def stage_laws(arrivals, shape, size):
    """The laws of the Erlang stages ahead of a customer and in the system, by a dense solve."""
    d, matrices = len(arrivals.generator), arrivals.matrices
    chain = np.kron(np.eye(size, k=-1), shape * np.eye(d))
    for k, matrix in enumerate(matrices):
        chain += np.kron(np.eye(size, k=k * shape), matrix)
    chain -= np.diag(chain.sum(axis=1))
    chain[:, 0] = 1
    law = np.linalg.solve(chain.T, np.eye(size * d)[0]).reshape(size, d)
    ahead = np.zeros(size)
    for k, matrix in enumerate(matrices):
        for j in range(k):
            ahead[j * shape :] += (law @ matrix.sum(axis=1))[: size - j * shape] / arrivals.rate
    return ahead, law.sum(axis=1)


def stage_tail(law, shape, x):
    return [law[1:] @ special.gammaincc(np.arange(1, len(law)), shape * t) for t in x]


@pytest.mark.parametrize("load", [1e-9, 0.01, 0.5, 0.999])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 3e7])
def test_mm1(load, unit):
    eta = (1 - load) / unit
    x = np.array([0, 1e-12, 0.3, 6.9, 7, 7.001, 40, 600]) / eta
    for law in (waiting_time, workload):
        delay = law(poisson(load / unit), Gamma(unit, 1))
        assert delay.tail(x) == close(load * np.exp(-eta * x))
        found = [delay.mean, delay.decay_rate, delay.asymptotic_constant]
        assert found == close([load / eta, eta, load], 1e-10)
    p = np.array([0.2, 0.9, 1 - 1e-12])
    assert delay.quantile(p) == close(np.maximum(np.log(load / (1 - p)) / eta, 0))


@pytest.mark.parametrize("load", [1e-8, 0.01, 0.5, 0.999])
def test_md1_at_and_near_its_kinks_and_far_out(load):
    x = [0, 1e-9, 0.5, 1 - 1e-9, 1, 1 + 1e-9, 1.001, 2, 2.999, 3, 7.5, 25]
    x += [150.25, 400] if load >= 0.5 else []
    delay = waiting_time(poisson(load), Deterministic(1))
    assert delay.tail(x) == close([md1_tail(load, t) for t in x])
    assert delay.mean == close(load / (2 * (1 - load)), 1e-10)


@pytest.mark.parametrize(("load", "batch"), [(0.001, 2), (0.6, 3), (0.95, 40)])
def test_fixed_batches_are_md1_plus_a_uniform_place_in_the_batch(load, batch):
    x = [0, 0.5, 1 - 2**-30, 1, 2, 2.5, 3, 30, 30.5, 39 - 2**-30, 39, 90]
    expected = [
        np.mean([md1_tail(load, mp.mpf(t - j) / batch) for j in range(batch)]) for t in x[::-1]
    ]
    arrivals, service = poisson(load, batch), Deterministic(1)
    assert waiting_tail(arrivals, service, x[::-1]) == close(expected, 1e-9)
    expected = [md1_tail(load, t / batch) for t in x]
    assert workload_tail(arrivals, service, x) == close(expected, 1e-9)


def test_atoms_fall_on_multiples_of_a_decimal_service_time():
    delay = waiting_time(poisson(1.0, 5), Deterministic(0.1))
    expected = np.mean([md1_tail(0.1, (3 - j) / 5) for j in range(5)])
    assert delay.tail([0.3, 3 * 0.1]) == close([expected] * 2, 1e-12)
    assert delay.quantile(1 - expected - np.array([0.1, 1e-9])).tolist() == [3 * 0.1] * 2
    assert delay.tail(delay.quantile(1 - expected + 1e-3)) == close(expected - 1e-3)


@pytest.mark.parametrize("shape", [0.01, 0.5, 2.5])
@pytest.mark.parametrize("load", [0.001, 0.9])
def test_gamma_service_against_talbot_inversion(load, shape):
    def transform(s):
        return 1 / s - (1 - mp.mpf(load)) / (s - load * (1 - (1 + s / shape) ** -shape))

    delay = waiting_time(poisson(load), Gamma(1, shape))
    x = np.array([1e-6, 1, 7, 30]) / delay.decay_rate
    with mp.workdps(40):
        assert delay.tail(x) == close([mp.invertlaplace(transform, t) for t in x])
    assert delay.mean == close(load * (1 + 1 / shape) / (2 * (1 - load)), 1e-10)


@pytest.mark.parametrize(("seed", "shape"), [(0, 1), (1, 2), (2, 3), (3, 1)])
def test_batches_and_phases_against_a_dense_chain(seed, shape):
    arrivals, x = random_bmap(seed, 0.5), [0, 0.01, 1, 2.5, 9, 20]
    for law, stages in zip((waiting_time, workload), stage_laws(arrivals, shape, 350), strict=True):
        delay = law(arrivals, Gamma(1, shape))
        assert delay.tail(x) == close(stage_tail(stages, shape, x))
        assert delay.mean == close(stages @ np.arange(len(stages)) / shape, 1e-9)
        far = 200 / delay.decay_rate
        assert delay.tail(far) == close(delay.asymptotic_constant * np.exp(-200))


def test_the_steps_left_by_large_batches_of_nearly_constant_service():
    load, batch, shape, size = 0.3, 100, 1000, 75_000
    # Below one whole batch, the Erlang stages present have a geometric distribution function.
    law = np.diff((1 - load) * (1 + load / (batch * shape)) ** np.arange(size), prepend=0)
    ahead = sum(np.r_[np.zeros(j * shape), law][:size] for j in range(batch)) / batch
    x = [5.1, 22.2, 45.25, 70.8]
    expected = 1 - ahead.sum() + np.array(stage_tail(ahead, shape, x))
    assert waiting_tail(poisson(load, batch), Gamma(1, shape), x) == close(expected)


def test_the_ripple_that_a_burst_of_equal_batches_leaves_far_out():
    batch, shape, size, x = 30, 10, 45_000, [700.0, 1000.0, 1304.7]
    matrices = np.zeros((batch + 1, 2, 2))
    matrices[0], matrices[batch, 0, 0] = [[-1.6, 0.4], [0.001, -0.001]], 1.2
    # The chain of the Erlang stages present, by the recursion of Ramaswami.
    stages, g = batch * shape, np.full((2, 2), 0.5)
    for _ in range(200):
        idle = matrices[0] + matrices[batch] @ np.linalg.matrix_power(g, stages)
        g = np.linalg.inv(np.eye(2) - idle / shape)
    ladder = [matrices[batch] @ np.linalg.matrix_power(g, j + 1) / shape for j in range(stages)]
    law = np.zeros((stages + size, 2))
    law[stages] = idle[1, 0], idle[0, 1]
    for n in range(stages + 1, len(law)):
        law[n] = law[n - stages : n].ravel() @ np.reshape(ladder, (-1, 2))
    expected = stage_tail(law[stages:].sum(axis=1) / law.sum(), shape, x)
    assert workload_tail(Bmap(matrices), Gamma(1, shape), x) == close(expected)


def test_the_far_tail_of_bursts_with_nearly_constant_service():
    bursts = Bmap.mmpp([5, 0.1], [[-0.1, 0.1], [0.02, -0.02]])
    wait, x = waiting_time(bursts.scaled(0.999 / bursts.rate), Gamma(1, 1e5)), np.array([7e3, 2e4])
    assert wait.tail(x) == close(wait.asymptotic_constant * np.exp(-wait.decay_rate * x))


@pytest.mark.parametrize(("stages", "load"), [(2, 1e-5), (10, 0.01), (10, 0.999)])
def test_erlang_arrivals_that_may_hardly_ever_wait(stages, load):
    rate = stages * load
    arrivals = Bmap(
        rate * np.array([np.eye(stages, k=1) - np.eye(stages), np.eye(stages, k=1 - stages)])
    )
    with mp.workdps(40):
        root = float(
            mp.findroot(lambda z: (rate / (rate + 1 - z)) ** stages - z, 0, solver="mnewton")
        )
    x = np.array([0, 0.1, 3, 7, 50]) / (1 - root)
    assert waiting_tail(arrivals, Gamma(1, 1), x) == close(root * np.exp((root - 1) * x))


@pytest.mark.parametrize("switching", [1e-9, 1e6])
@pytest.mark.parametrize("service", [Gamma(1, 0.3), Deterministic(1)])
def test_phases_of_equal_rates_are_poisson_at_any_speed(switching, service):
    x = [0, 0.5, 1, 4, 60, 500]
    expected = waiting_tail(poisson(0.7), service, x)
    assert waiting_tail(two_phases([0.7, 0.7], switching), service, x) == close(expected)


@pytest.mark.parametrize("seed", range(3))
def test_deterministic_tails_have_the_transform_of_the_delay(seed):
    delay = waiting_time(random_bmap(seed, 0.7), Deterministic(1))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = np.arange(12)[:, None] + (nodes + 1) / 2
    integral = (np.exp(-2 * x) * delay.tail(x) @ weights).sum() / 2
    assert integral == close(delay._law(np.array([2 + 0j]))[0].real, 1e-8)
    x = np.array([100.3, 300, 1500])
    assert delay.tail(x) == close(delay.asymptotic_constant * np.exp(-delay.decay_rate * x))


@pytest.mark.parametrize(
    "arrivals",
    [random_bmap(5, 0.999), two_phases([1.0, 0.2], 1e-8), two_phases([1.9, 0.098], 1e-4)],
)
def test_g_is_stochastic_and_solves_its_equation_near_saturation(arrivals):
    period = _g_matrix.busy_period(
        arrivals.matrices, arrivals.phase_probabilities, arrivals.rate, 2.5
    )
    g = period.g_matrix
    q = sum(matrix @ np.linalg.matrix_power(g, k) for k, matrix in enumerate(arrivals.matrices))
    assert g == close(linalg.expm(-2.5 * linalg.logm(np.eye(len(g)) - q / 2.5)))
    assert g.sum(axis=1) == close(np.ones(len(g)), 1e-14)
    assert period.idle + period.busy == close(arrivals.phase_probabilities, 1e-10)


def test_an_unconverged_g_is_refused(monkeypatch):
    monkeypatch.setattr(_g_matrix, "_MAX_STEPS", 3)
    with pytest.raises(ConvergenceError, match="G matrix"):
        workload(random_bmap(0, 0.9), Gamma(1, 1))


@pytest.mark.parametrize("service", [Gamma(1, 0.1), Gamma(1, 50), Deterministic(1)])
def test_quantiles_invert_the_tail(service):
    delay = waiting_time(random_bmap(7, 0.9), service)
    p = np.array([[0.6, 0.9], [0.9999, 1 - 1e-13]])
    assert delay.tail(delay.quantile(p)) == close(1 - p)
    assert delay.quantile(0.01) == 0


def test_shapes_and_bad_arguments():
    delay = workload(poisson(0.5), Gamma(1, 1))
    assert isinstance(delay.tail(1), float)
    assert delay.tail([]).shape == (0,)
    assert delay.tail(1e300) == 0
    for x in (-1, np.nan, np.inf, "1"):
        with pytest.raises(ValueError, match=r"^x must"):
            delay.tail(x)
    for p in (0, 1):
        with pytest.raises(ValueError, match=r"^p must"):
            delay.quantile(p)
    for load in (1 - 1e-9, 1, 2):
        with pytest.raises(ValueError, match="load"):
            waiting_time(poisson(load), Gamma(1, 1))
    with pytest.raises(ValueError, match="arrivals must be a Bmap"):
        workload(Renewal(Gamma(2, 0.5)), Gamma(1, 1))
    with pytest.raises(ValueError, match="in one service time"):
        waiting_tail(random_bmap(0, 0.5, phases=20, batch=200), Deterministic(1), 1)
