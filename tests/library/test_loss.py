"""The loss solver against high-precision arithmetic, by every path."""

from dataclasses import asdict

import numpy as np
import pytest

from mmloss import Traffic, loss
from oracle import (
    fast_regime_example,
    loss_measures,
    mp,
    random_traffic,
    stationary_law,
    with_diagonal,
)


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-310)


def assert_every_path_is_exact(traffic, servers):
    law = stationary_law(traffic, servers)
    expected = loss_measures(traffic, law)
    assert asdict(loss.solve(traffic, servers)) == close(expected)
    rates = traffic.arrival_rates, traffic.service_rates, traffic.generator
    batch = loss.solve_many(*(np.stack([array] * 9) for array in rates), servers)
    for name, values in asdict(batch).items():
        assert values == close(np.full(9, expected[name]))
    computed = loss.distribution(traffic, servers)
    np.testing.assert_allclose(computed, law.astype(float), rtol=1e-10, atol=1e-310)


def two_phases(lam, mu, q12, q21):
    return Traffic(lam, mu, with_diagonal([[0, q12], [q21, 0]]))


HARD = {
    "no servers": (fast_regime_example(3), 0),
    "one server": (fast_regime_example(3), 1),
    "one phase": (Traffic.poisson(900, 1), 950),
    "formula (14) gives 4.5": (two_phases([120, 20], [1, 1], 0.1, 0.1), 100),
    "slowest switching": (two_phases([100, 20], [1, 1], 1e-11, 3e-11), 90),
    "fastest switching": (two_phases([100, 20], [1, 2], 1e14, 3e14), 90),
    "on-off arrivals": (two_phases([400, 0], [1, 1], 300, 100), 130),
    "service stops": (two_phases([50, 80], [0, 1], 10, 1), 130),
    "arrivals and service never coincide": (two_phases([50, 0], [0, 1], 2, 3), 100),
    "bimodal": (two_phases([1000, 10], [1, 1], 1e-6, 1e-6), 1030),
    "a rare phase drains the system": (two_phases([1500, 0], [1, 1e4], 1e-9, 10), 1500),
    "a rare slow phase is light": (two_phases([1500, 15], [1, 1], 1e-13, 1e-5), 1500),
    "a rare phase fills the system": (two_phases([1, 1e9], [1, 1], 1e-12, 1e3), 300),
    "the load is far from the mean": (two_phases([900, 0], [1, 1e15], 1e-9, 1e3), 1200),
    "variance 1e-6": (Traffic.poisson(1e8, 1), 100),
    "modulated deep overload": (two_phases([3e12, 1e11], [1, 2], 1, 1), 100),
    "blocking 1e-300": (two_phases([1.1, 0.3], [1, 1], 1, 1), 170),
    "blocking underflows": (two_phases([3, 1], [1, 2], 1, 1), 1500),
    "almost no traffic": (two_phases([1e-25, 1e-20], [1e5, 1e9], 1, 1), 60),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases(name):
    assert_every_path_is_exact(*HARD[name])


@pytest.mark.parametrize("seed", range(60))
def test_random_small_systems(seed):
    rng = np.random.default_rng(seed)
    servers = int(rng.integers(1, 60))
    traffic = random_traffic(rng, 1 + seed % 5, servers * 10 ** rng.uniform(-3, 3))
    assert_every_path_is_exact(traffic, servers)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_large_enough_to_skip_levels(seed):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 2 + seed % 2, rng.uniform(500, 900), switching=(0, 6))
    assert_every_path_is_exact(traffic, 700)


@pytest.mark.parametrize(
    ("scale", "servers", "blocking"),
    [
        (5000, 5070, 0.005170201202311626),
        (5000, 6000, 1.512755479997779e-35),
        (4000, 4063, 0.005737133832786),
    ],
)
def test_reference_values(scale, servers, blocking):
    assert loss.solve(fast_regime_example(scale), servers).blocking == close(blocking)


@pytest.mark.parametrize("hedge", [-30, 0, 1, 12])
def test_a_billion_servers_with_equal_loads_in_all_phases_give_erlang_b(hedge):
    load = 1e9
    servers = int(load + hedge * load**0.5)
    traffic = two_phases([load / 2, 2 * load], [0.5, 2], load, 2 * load)
    with mp.workdps(30):
        # 1/B = ∫ exp(−x) (1 + x/a)^C dx, whose mass lies within a few √a of x = C − a.
        knots = [max(servers - load, 0) + z * load**0.5 for z in range(-12, 13)]
        knots = sorted({0, *(x for x in knots if x > 0)})
        inverse = mp.quad(lambda x: mp.exp(servers * mp.log1p(x / load) - x), knots)
    assert loss.solve(traffic, servers).blocking == close(float(1 / inverse))


def test_no_traffic():
    traffic = two_phases([0, 0], [1, 2], 1, 3)
    assert loss.solve(traffic, 4) == loss.Measures(0, -np.inf, 0, 0, 0)
    assert loss.solve(traffic, 0) == loss.Measures(1, 0, 1, 0, 0)
    assert loss.distribution(traffic, 1) == close(np.array([[0.75, 0.25], [0, 0]]))


def test_factorial_moments():
    traffic = random_traffic(np.random.default_rng(0), 3, 20, switching=(-1, 1))
    law = stationary_law(traffic, 25)
    falling = np.array([[mp.ff(m, k) for m in range(26)] for k in range(28)])
    assert loss.factorial_moments(traffic, 25, 27) == close((falling @ law).astype(float))


def test_high_factorial_moments_rest_on_probabilities_that_underflow():
    assert loss.factorial_moments(Traffic.poisson(1, 1), 500, 300) == close(np.ones((301, 1)))


@pytest.mark.parametrize("phases", [8, 9, 16, 19])
def test_many_phases(phases):
    assert_every_path_is_exact(random_traffic(np.random.default_rng(phases), phases, 5), 6)
