"""Erlang's integral for modulated traffic, the theorem that it proves, and its saddle point."""

import contextlib
import math
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize

from extensions import sampling
from mmloss import Traffic, erlang, fast_regime, loss
from mmloss.large_deviations import saddle_point
from oracle import fast_regime_example, random_traffic, with_diagonal

CYCLIC = with_diagonal([[0, 3, 0.5], [0, 0, 1], [2, 0.2, 0]])  # not reversible
THREE = Traffic([3, 0, 1], [1, 2, 0.7], CYCLIC)  # with a silent phase, and ϱ⁺ = 3
SHIFTS = [
    [0, 0, 0, 0], [0, 2, 0, 0], [0, 0, 2, 0], [0, 0, 0, 2],
    [0, -2, 0, 0], [0, 0, -2, 0], [0, 0, 0, -2],
]  # fmt: skip


def scaled(traffic, n, f):
    return Traffic(n * traffic.arrival_rates, traffic.service_rates, n**f * traffic.generator)


def perron(traffic, z):
    """a(z) and v(z) by an eigenvalue routine, with αSv = μ∞."""
    lam, mu, alpha = traffic.arrival_rates, traffic.service_rates, traffic.phase_probabilities
    roots, vectors = np.linalg.eig((traffic.generator + z * np.diag(lam)) / mu[:, None])
    v = vectors[:, roots.real.argmax()].real
    v = v * (alpha @ mu) / (alpha * mu @ v)
    return alpha * lam @ v / (alpha @ mu), v


def error(traffic, servers):
    exact = loss.solve(traffic, servers).log_blocking
    return abs(math.expm1(saddle_point(traffic, servers).log_blocking - exact))


def erlangs_integral(traffic, servers, with_epsilon=True):
    """The right side of (E), with p and ε from the exact law."""
    law, mu = loss.distribution(traffic, servers), traffic.service_rates
    p = law[-1] * traffic.arrival_rates / (law[-1] @ traffic.arrival_rates)

    def slopes(z, state):
        a, v = perron(traffic, z)
        step = 1e-5 * (1 + z)
        v_slope = (perron(traffic, z + step)[1] - perron(traffic, z - step)[1]) / (2 * step)
        weights = (1 + z) ** np.arange(servers + 1) @ law * mu
        epsilon = weights @ v_slope / (weights @ v) if with_epsilon else 0
        return [a + epsilon, (1 + z) ** servers * (p @ v) * math.exp(-state[0])]

    found = integrate.solve_ivp(slopes, (0, 100), [0, 0], "DOP853", rtol=1e-10, atol=1e-12)
    return traffic.load * found.y[1, -1]


@pytest.mark.parametrize("traffic", [Traffic.poisson(2, 1), fast_regime_example(2), THREE])
@pytest.mark.parametrize("servers", [0, 1, 6])
def test_erlangs_integral_is_exact(traffic, servers):
    exact = 1 / loss.solve(traffic, servers).blocking
    assert erlangs_integral(traffic, servers) == pytest.approx(exact, rel=1e-8)


def test_the_integral_needs_its_epsilon():
    exact = 1 / loss.solve(THREE, 6).blocking
    assert erlangs_integral(THREE, 6, with_epsilon=False) != pytest.approx(exact, rel=1e-2)


def exponent(traffic, capacity, n, f):
    """N ∫ (C/(1 + z) − a(N^(1 − f) z))⁺ dz, integrated over log z."""

    def height(log_z):
        z = math.exp(log_z)
        return z * (capacity / (1 + z) - perron(traffic, n ** (1 - f) * z)[0])

    if capacity <= traffic.load:
        return 0
    end = optimize.brentq(height, -40, math.log(capacity / traffic.load))
    return n * integrate.quad(height, -40, end, epsabs=0, epsrel=1e-9, limit=200)[0]


@pytest.mark.parametrize("f", [-0.5, 0, 0.5, 1, 1.5])
@pytest.mark.parametrize("capacity", [0.5, 2, 3, 4], ids=["overload", "below", "edge", "above"])
def test_the_remainder_of_the_theorem_is_logarithmic(f, capacity):
    for n in (100, 1000, 10_000, 100_000):
        exact = -loss.solve(scaled(THREE, n, f), round(n * capacity)).log_blocking
        assert abs(exact - exponent(THREE, capacity, n, f)) < 2 * math.log(n)


def test_the_constant_at_the_edge():
    """Over N^f, the exponent gains ½ c (1 − f) for each unit of log N."""
    f, c = 0.5, -CYCLIC[0, 0] / THREE.service_rates[0]
    small, large = (exponent(THREE, 3, n, f) / n**f for n in (1e10, 1e12))
    assert large - small == pytest.approx(c * (1 - f) / 2 * math.log(100), rel=1e-2)


def formula_for_two_phases(traffic, servers):
    """(S) in 80 digits, with a(z) from a quadratic, and the closed form of A for reversible Q."""
    (l1, l2), (m1, m2) = map(mp.mpf, traffic.arrival_rates), map(mp.mpf, traffic.service_rates)
    q1, q2, c = mp.mpf(traffic.generator[0, 1]), mp.mpf(traffic.generator[1, 0]), mp.mpf(servers)
    load = (q2 * l1 + q1 * l2) / (q2 * m1 + q1 * m2)

    def a(z):
        first, second = (z * l1 - q1) / m1, (z * l2 - q2) / m2
        root = (first + second + mp.sqrt((first - second) ** 2 + 4 * q1 * q2 / (m1 * m2))) / 2
        return root / z

    def balance(x, arrivals, service, leaving):
        return x * x * arrivals - x * (leaving + arrivals + c * service) + c * service

    def determinant(x):
        return balance(x, l1, m1, q1) * balance(x, l2, m2, q2) - x * x * q1 * q2

    roots = mp.polyroots(mp.taylor(determinant, 0, 4), asc=True, maxsteps=2000, extraprec=500)
    roots = sorted(map(mp.re, roots))
    x, z = roots[3], (roots[2] if c > load else roots[1]) - 1
    u2 = -balance(x, l1, m1, q1) / (x * q1)  # u = (1, u2)
    v2 = 1 - z * (l1 - a(z) * m1) / q1  # v = (1, v2)
    amplitude = mp.sqrt((q2 * m1 + q1 * m2) / (q2 * m1 + q1 * m2 * v2**2))
    gamma = amplitude * (v2 - u2) / (1 - u2) / mp.sqrt(c / (1 + z) ** 2 + mp.diff(a, z))
    area = mp.quad(lambda y: c / (1 + y) - a(y), mp.linspace(0, z, 9), method="gauss-legendre")
    w = mp.sign(z) * mp.sqrt(2 * area)
    return float(-mp.log(load * (gamma * mp.ncdf(w) / mp.npdf(w) + gamma / w - 1 / (c - load))))


@pytest.mark.parametrize("speed", [0.05, 1, 1e12])
@pytest.mark.parametrize(
    ("load", "servers"),
    [(500, 100), (500, 490), (500, 510), (500, 567), (500, 2000), (500 + 1e-9, 500), (499.99, 500)],
)
def test_the_formula_is_evaluated_accurately(speed, load, servers):
    base = fast_regime_example(load)
    traffic = Traffic(base.arrival_rates, base.service_rates, speed * base.generator)
    with mp.workdps(80):
        expected = formula_for_two_phases(traffic, servers)
    assert saddle_point(traffic, servers).log_blocking == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("servers", [1, 300, 500, 501, 600, 10**4, 10**10])
def test_one_phase_gives_erlang_b(servers):
    exact = loss.solve(Traffic.poisson(500, 1), servers).log_blocking
    found = saddle_point(Traffic.poisson(1000, 2), servers)
    assert found.log_blocking == pytest.approx(exact, abs=2e-4, rel=1e-12)
    assert found.blocking == pytest.approx(erlang.erlang_b(servers, 500), rel=2e-4, abs=0)
    assert found.jump == pytest.approx(500**-0.5)


@pytest.mark.parametrize("capacity", [0.5, THREE.load, 2, 3, 10])
def test_the_error_falls_as_one_over_n_also_far_in_the_tail(capacity):
    errors = [n * error(scaled(THREE, n, 1), round(n * capacity)) for n in (100, 1000, 10_000)]
    assert max(errors) < 0.5


@pytest.mark.parametrize("capacity", [2, 3, 4])
def test_slower_phases_far_in_the_tail(capacity):
    assert error(scaled(THREE, 10**5, 0.5), capacity * 10**5) < 1e-2


@pytest.mark.parametrize("speed", [1e6, 1e12, 1e18])
@pytest.mark.parametrize("servers", [400, 500, 600])
def test_stiff_changes_between_two_phases_merge_them(speed, servers):
    q = with_diagonal([[0, speed, 200], [speed, 0, 200], [100, 100, 0]])
    merged = Traffic([700, 300], [1, 1], [[-200, 200], [200, -200]])
    found = saddle_point(Traffic([1400, 0, 300], [1, 1, 1], q), servers)
    assert found.blocking == pytest.approx(
        saddle_point(merged, servers).blocking, rel=1e4 / speed + 1e-7
    )


@pytest.mark.parametrize("phases", [2, 3, 4])
def test_the_papers_systems(phases):
    samples = [sampling.draw(2020, phases, 500, shift, 150) for shift in SHIFTS]
    systems = [Traffic(*rates) for sample in samples for rates in zip(*sample.rates, strict=True)]
    for hedge in (0.5, 1.5, 3):
        servers = fast_regime.servers(1, 500, 1, hedge)
        errors = np.array([error(traffic, servers) for traffic in systems])
        assert np.mean(errors > 0.05) < 0.02
        assert np.median(errors) < 1e-3


def test_hard_traffic_is_right_or_distrusted_or_refused():
    random, trusted = np.random.default_rng(2020), 0
    for phases, share, _ in product([2, 3, 6], [0.3, 1, 1.1, 3], range(25)):
        drawn = random_traffic(random, phases, 10 ** random.uniform(0, 4))
        service = np.where(drawn.service_rates > 0, drawn.service_rates, 1)
        traffic = Traffic(drawn.arrival_rates, service, drawn.generator)
        servers = round(share * traffic.load)
        try:
            found = saddle_point(traffic, servers)
        except ValueError:
            continue
        assert 0 <= found.blocking <= 1
        if found.jump < 0.3:
            trusted += 1
            assert error(traffic, servers) < 0.05
    assert trusted > 50


def test_the_jump_near_the_load_is_that_of_the_deviation_matrix():
    traffic = scaled(THREE, 10**5, 1)  # large enough for g to be the same within σ of the load
    alpha, mu = traffic.phase_probabilities, traffic.service_rates
    drift = traffic.arrival_rates - traffic.load * mu
    g = np.linalg.solve(np.outer(np.ones(3), alpha) - traffic.generator, drift)
    sigma = math.sqrt(traffic.load + alpha @ (drift * g) / (alpha @ mu))
    jump = saddle_point(traffic, round(traffic.load)).jump
    assert jump == pytest.approx(np.ptp(g) / sigma, rel=1e-2)


def spells(load, swing, fast, to_bursty, to_calm):
    """Calm spells at the load, and bursty ones that alternate between load ± swing."""
    q = [[0, to_bursty / 2, to_bursty / 2], [to_calm, 0, fast], [to_calm, fast, 0]]
    return Traffic([load, load - swing, load + swing], [1, 1, 1], with_diagonal(q))


def random_spells(seed, size):
    """The jumps and errors of such traffic, with C within 3σ of the load, unless refused."""
    random, found = np.random.default_rng(seed), []
    for _ in range(size):
        load = 10 ** random.uniform(2, 6)
        swing = load * random.uniform(0.2, 1)
        extra_variance = load * 10 ** random.uniform(-1, 2)  # of a bursty spell
        changes = 10 ** random.uniform(-5, 2, 2)
        traffic = spells(load, swing, swing**2 / (2 * extra_variance), *changes)
        sigma = math.sqrt(load + fast_regime.modulation_constant(traffic))
        servers = max(1, round(load + sigma * random.uniform(-3, 3) * random.choice([0, 0.1, 1])))
        with contextlib.suppress(ValueError):
            found.append((saddle_point(traffic, servers).jump, error(traffic, servers)))
    return np.transpose(found)


def test_slow_spells_of_equal_load_are_distrusted_at_the_load():
    traffic = spells(400, 400, 35, 0.01, 0.01)
    found = saddle_point(traffic, 400)
    assert found.blocking == pytest.approx(0.070952, abs=1e-6)
    assert loss.solve(traffic, 400).blocking == pytest.approx(0.066834, abs=1e-6)
    assert found.jump > 0.3


def test_random_spells_are_right_or_distrusted():
    jumps, errors = random_spells(2027, 1000)
    trusted = errors[jumps < 0.3]
    assert len(trusted) > 100
    assert trusted.max() < 0.05
    assert np.count_nonzero(errors > 0.05) > 50


def test_a_rare_phase_that_takes_over_the_tail_is_distrusted():
    traffic = Traffic([311, 95], [1, 6.5], with_diagonal([[0, 456], [1e-7, 0]]))
    assert saddle_point(traffic, 15).jump < 0.3
    assert error(traffic, 15) < 0.05
    assert saddle_point(traffic, 43).jump > 0.3
    assert error(traffic, 43) > 0.5


@pytest.mark.parametrize(
    ("arrival_rates", "up", "down", "servers"),
    [
        ([1000, 1000.1], 0.01, 0.01, 1158),
        ([100, 100.3], 0.1, 0.1, 200),
        ([10000, 10000.3], 0.001, 0.1, 20000),
        ([10000, 10000.1], 0.01, 0.1, 20000),
        ([1, 100], 1e-4, 5, 12),
    ],
)
def test_slow_or_rare_phases_are_distrusted_in_the_tail(arrival_rates, up, down, servers):
    traffic = Traffic(arrival_rates, [1, 1], [[-up, up], [down, -down]])
    assert error(traffic, servers) > 0.05
    assert saddle_point(traffic, servers).jump > 0.3


def test_no_servers_or_an_endless_load_lose_everything():
    assert saddle_point(THREE, 0).blocking == 1
    assert saddle_point(Traffic.poisson(1e30, 1), 12).blocking == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    ("traffic", "servers", "message"),
    [
        (Traffic([1, 2, 0], [0, 2, 1], CYCLIC), 5, "service in every phase"),
        (Traffic([0, 2, 1], [0, 2, 1], CYCLIC), 5, "service in every phase"),
        (Traffic([0, 0, 0], [1, 2, 1], CYCLIC), 5, "all 0"),
        (Traffic([200, 0], [1, 1], [[-1e-3, 1e-3], [1e-3, -1e-3]]), 50, "no probability"),
        (Traffic(np.ones(101), np.ones(101), with_diagonal(np.ones((101, 101)))), 5, "phases"),
        (THREE, -1, "servers"),
        (THREE, 2.5, "servers"),
    ],
)
def test_refusals(traffic, servers, message):
    with pytest.raises(ValueError, match=message):
        saddle_point(traffic, servers)
