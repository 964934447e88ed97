import numpy as np
import pytest
from scipy import linalg, stats

from mmloss import Traffic, erlang, loss, transient
from oracle import (
    evolved,
    fast_regime_example,
    level_generator,
    mp,
    random_traffic,
    stationary_law,
    with_diagonal,
)


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=1e-280)


@pytest.mark.parametrize("seed", range(24))
def test_every_function_against_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    d = 1 + seed % 3
    servers = int(rng.integers(1, 12 // d))
    traffic = random_traffic(rng, d, 10 ** rng.uniform(-4, 2), (-10, 10) if seed % 2 else (-1, 1))
    initial, t = int(rng.integers(servers + 1)), 10 ** rng.uniform(-3, 1.5)
    phase = None if seed % 4 else d - 1
    start = np.zeros((servers + 1, d))
    start[initial] = traffic.phase_probabilities if phase is None else np.eye(d)[phase]
    rates, level = level_generator(traffic, servers), np.repeat(np.arange(servers + 1), d)
    moved = evolved(rates, t)
    law, lam = start.ravel() @ moved, np.tile(traffic.arrival_rates, servers + 1)
    system = traffic, servers, initial
    assert transient.all_busy(*system, t, phase=phase) == close(float(law[-d:].sum()))
    assert transient.mean(*system, t, phase=phase) == close(float(law @ level))
    lost = law[-d:] @ lam[-d:] / (law @ lam)
    assert transient.blocking(*system, t, phase=phase) == close(float(lost))

    steady = stationary_law(traffic, servers).ravel()
    offset = level - steady @ level
    slack = 1e-8 * float(steady @ offset**2) * (d > 1) + 1e-140  # the oracle has 150 digits
    expected = pytest.approx(float((steady * offset) @ moved @ offset), rel=1e-7, abs=slack)
    assert transient.covariance(traffic, servers, t) == expected

    rates[-d:] = 0
    passed = (start.ravel() @ evolved(rates, t))[-d:].sum()
    assert transient.first_passage_cdf(*system, t, phase=phase) == close(float(passed))
    np.fill_diagonal(rates, 0)
    exact = mp.matrix(rates.tolist())
    exact = mp.diag(exact * mp.ones(len(rates), 1)) - exact
    times = mp.lu_solve(exact[: servers * d, : servers * d], mp.ones(servers * d, 1))
    mean_time = float(start[:-1].ravel() @ np.array(list(times)))
    assert transient.mean_first_passage_time(*system, phase=phase) == close(mean_time, 1e-10)


@pytest.mark.parametrize(
    ("load", "servers", "initial", "t", "value"),
    [
        (1, 1, 0, 0, 0),
        (1, 1, 0, 1, 0.4323323583817),
        (1e4, 10200, 9700, 2, 2.5975171018075922e-4),
        (0, 3, 3, 20, np.exp(-60)),
        (0, 3, 2, 1, 0),
        (5, 0, 0, 1, 1),
    ],
)
def test_reference_values(load, servers, initial, t, value):
    for mu in (1, 60):
        traffic = Traffic.poisson(load * mu, mu)
        assert transient.all_busy(traffic, servers, initial, t / mu) == close(value, 1e-9)


def test_overload_from_empty_needs_more_than_forty_terms():
    found = transient.all_busy(Traffic.poisson(2e4, 1), 10**4, 0, 1)
    assert found == close(erlang.erlang_b(10**4, 2e4))


@pytest.mark.parametrize("a", [100, 400, 900, 2500, 10_000])
def test_the_papers_cases_against_an_eigen_decomposition(a):
    root, times = round(a**0.5), np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
    c, i, k = a + 2 * root, a - 3 * root, np.arange(max(a - 12 * root, 0), a + 2 * root + 1)
    rates, modes = linalg.eigh_tridiagonal(a * (k < c) + k * (k > k[0]) + 0.0, -np.sqrt(a * k[1:]))
    weights = np.sqrt(stats.poisson.pmf(k, a) / stats.poisson.cdf(c, a))
    decay = np.exp(-np.outer(times, rates))
    laws = decay * modes[i - k[0]] @ modes.T * weights / weights[i - k[0]]
    covariance = decay @ ((weights * (k - weights**2 @ k)) @ modes) ** 2
    traffic = Traffic.poisson(a, 1)
    assert transient.all_busy(traffic, c, i, times) == close(laws[:, -1])
    assert a - transient.mean(traffic, c, i, times) == close(laws @ (a - k))
    assert transient.covariance(traffic, c, times) == close(covariance)


def by_uniformization(load, servers, initial, t):
    rate, law = load + servers, np.eye(servers + 1)[initial]
    step = np.eye(servers + 1) + level_generator(Traffic.poisson(load, 1), servers) / rate
    total = 0
    for weight in stats.poisson.pmf(np.arange(int(2 * rate * t) + 600), rate * t):
        total, law = total + weight * law[-1], law @ step
    return total


@pytest.mark.parametrize(
    "case",
    [(100, 120, 70, 0.1), (100, 120, 0, 0.1), (400, 440, 340, 0.05), (20, 120, 120, 4),
     (20, 120, 60, 1), (20, 120, 120, 60), (300, 330, 0, 0.7)],
)  # fmt: skip
def test_tiny_probabilities_keep_their_relative_accuracy(case):
    expected = by_uniformization(*case)
    assert 0 < expected < 1e-15
    assert transient.all_busy(Traffic.poisson(case[0], 1), *case[1:]) == close(expected)


def test_the_ripple_of_a_long_cycle_of_phases_is_not_missed():
    cycle = with_diagonal(np.roll(np.eye(48), 1, axis=1))
    traffic = Traffic(1 + np.cos(np.arange(48) * np.pi / 24), np.ones(48), cycle)
    law = linalg.expm(level_generator(traffic, 1) * 1500)[0]
    assert transient.all_busy(traffic, 1, 0, 1500, phase=0) == close(law[48:].sum(), 1e-8)


def test_two_equal_phases_are_one():
    one, two = Traffic.poisson(2500, 1), Traffic([2500] * 2, [1, 1], [[-3, 3], [1, -1]])
    times = np.array([[0.05, 1], [3, 1e9]])
    for function in (transient.all_busy, transient.mean, transient.first_passage_cdf):
        assert function(two, 2600, 2350, times) == close(function(one, 2600, 2350, times))
    assert transient.covariance(two, 2600, 2) == close(transient.covariance(one, 2600, 2))


@pytest.mark.parametrize("traffic", [Traffic.poisson(100, 2), fast_regime_example(50)])
def test_benes_has_the_value_and_slope_of_the_covariance(traffic):
    exact, benes = (
        f(traffic, 55, [0, 1e-5]) for f in (transient.covariance, transient.benes_covariance)
    )
    assert exact[0] == close(loss.solve(traffic, 55).variance, 1e-10)
    assert np.diff(benes) == close(np.diff(exact), 1e-3)


@pytest.mark.parametrize("make", [lambda a: Traffic.poisson(a, 1), fast_regime_example])
def test_scaling_approximates_a_large_system(make):
    system = make(40_000), 40_200, 39_600, [2, 5]
    assert transient.rescaled(*system[:3], 400)[1:] == (420, 360)
    errors = [
        abs(transient.scaled_all_busy(*system, load=load) / transient.all_busy(*system) - 1).max()
        for load in (100, 10_000)
    ]
    assert errors[1] < errors[0] / 10 < 0.01


@pytest.mark.parametrize(
    ("arguments", "phase", "message"),
    [
        ((5, 6, 1), None, "initial must be at most 5"),
        ((5, 1, [1, -1]), None, r"times\[1\] must not be negative"),
        ((5, 1, 1), 2, "phase must be at most 1"),
        ((10**9, 0, 1), None, "servers, or the queue, is too large"),
    ],
)
def test_bad_input(arguments, phase, message):
    with pytest.raises(ValueError, match=message):
        transient.all_busy(fast_regime_example(1), *arguments, phase=phase)


@pytest.mark.parametrize("t", [1e-99, 1e-101, 1e-152, 1e-200])
def test_a_very_short_time(t):
    assert transient.all_busy(Traffic.poisson(1, 1), 1, 0, t) == close(t)


def test_a_time_beyond_the_transform_is_refused():
    with pytest.raises(ValueError, match="times must be at most 1e"):
        transient.all_busy(fast_regime_example(1), 5, 5, 1e308, phase=0)


@pytest.mark.parametrize(("service_rates", "t"), [([1, 1], 30), ([1, 1], 1e4), ([2, 0], 1e4)])
def test_a_large_system_forgets_a_full_start(service_rates, t):
    traffic = Traffic([9100, 8900], service_rates, [[-1e6, 1e6], [1e6, -1e6]])
    steady = loss.solve(traffic, 10_200).all_busy
    assert steady < 1e-30
    assert transient.all_busy(traffic, 10_200, 10_200, t, phase=0) == close(steady)


@pytest.mark.parametrize("t", [6, 12])
def test_a_decayed_value_under_fast_switching(t):
    traffic = Traffic([1e-9, 0], [1, 3], [[-1e12, 1e12], [1e12, -1e12]])
    expected = float(evolved(level_generator(traffic, 3), t)[-2, -2:].sum())
    assert transient.all_busy(traffic, 3, 3, t, phase=0) == close(expected, 1e-10)
