from dataclasses import asdict, astuple

import numpy as np
import pytest
from scipy import integrate

from mmloss import Traffic, erlang, loss, waiting
from oracle import evolved, fast_regime_example, mp, random_traffic, stationary_law


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=1e-300)


def exact_law(traffic, servers, places, theta):
    def departures(k, mu):
        return min(k, servers) * mu + max(k - servers, 0) * mp.mpf(theta)

    return stationary_law(traffic, servers + places, departures)


def exact_measures(traffic, servers, places, theta):
    law = exact_law(traffic, servers, places, theta)
    seen = law @ traffic.arrival_rates.astype(object)
    length = law[servers:].sum(axis=1) @ np.arange(places + 1)
    rates = {"delay": seen[servers:].sum(), "blocking": seen[-1], "abandonment": theta * length}
    fields = {name: rate / seen.sum() for name, rate in rates.items()}
    fields |= {"mean_queue_length": length, "mean_wait": length / seen[:-1].sum()}
    return {name: float(value) for name, value in fields.items()}


@pytest.mark.parametrize("seed", range(30))
def test_a_finite_room(seed):
    rng = np.random.default_rng(seed)
    servers, places = int(rng.integers(1, 40)), int(rng.integers(400 if seed < 6 else 30))
    traffic = random_traffic(rng, 1 + seed % 4, servers * 10 ** rng.uniform(-2, 2))
    system = traffic, servers, places, seed % 3 * 10 ** rng.uniform(-3, 3)
    assert asdict(waiting.solve(*system)) == close(exact_measures(*system))


@pytest.mark.parametrize("seed", range(12))
def test_an_unlimited_room_is_the_limit_of_finite_ones(seed):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 1 + seed % 3, rng.uniform(1, 8), (1, 12), spread=0.3)
    theta = seed % 2 * 0.1
    expected = exact_measures(traffic, 10, 500, theta)
    assert expected["blocking"] < 1e-14 * expected["delay"]
    assert asdict(waiting.solve(traffic, 10, None, theta)) == close(expected | {"blocking": 0})


@pytest.mark.parametrize("q", [1e-3, 1e-12])
def test_a_slow_overloaded_phase_against_the_matrix_geometric_law(q):
    traffic = Traffic([1.5, 0.1], [1, 1], [[-q, q], [q, -q]])
    up, switch, eye = mp.diag([1.5, 0.1]), mp.matrix(traffic.generator.tolist()), mp.eye(2)
    # With one server, π_n = π_0 Rⁿ. R comes from G, by doubling the number of levels.
    rise, fall = (up + eye - switch) ** -1 * up, (up + eye - switch) ** -1
    g, reached = fall, rise
    for _ in range(70):
        again = (eye - rise * fall - fall * rise) ** -1
        rise, fall = again * rise**2, again * fall**2
        g, reached = g + reached * fall, reached * rise
    r = up * (up + eye - switch - up * g) ** -1
    length = sum(mp.matrix([[0.5, 0.5]]) * r**2 * (eye - r) ** -1)
    assert waiting.solve(traffic, 1).mean_queue_length == close(float(length))


def test_a_slow_burst_fills_the_room_until_abandonment_balances_it():
    system = Traffic([1, 900], [1, 1], [[-1e-12, 1e-12], [1e-3, -1e-3]]), 20
    expected = exact_measures(*system, 1400, 1) | {"blocking": 0}
    assert asdict(waiting.solve(*system, None, 1)) == close(expected)


@pytest.mark.parametrize("seed", range(9))
def test_the_waiting_time_law_against_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    d, servers, places, theta = 1 + seed % 3, 3, 3, seed // 3 * 0.7
    traffic, t = random_traffic(rng, d, 3, (-9, 9)), 10 ** rng.uniform(-2, 1)
    seen = exact_law(traffic, servers, places, theta) * traffic.arrival_rates
    seen /= seen.sum()
    # Level n is n − 1 customers ahead; level 0 is service.
    step = np.kron(np.eye(places + 1, k=-1), np.diag(servers * traffic.service_rates))
    step += np.kron(np.diag(theta * np.arange(places), k=-1), np.eye(d))
    rates = step + np.kron(np.eye(places + 1), traffic.generator)
    start = np.vstack([seen[:servers].sum(axis=0), seen[servers:-1]]).ravel()
    law = start @ evolved(rates, t, theta * (np.arange(len(start)) >= d))
    system = traffic, servers, t, places, theta
    assert waiting.service_level(*system) == close(float(law[:d].sum()), 1e-8)
    assert waiting.wait_tail(*system) == close(float(law[d:].sum()), 1e-8)


@pytest.mark.parametrize("theta", [0, 0.5])
def test_the_tail_integrates_to_the_mean_wait(theta):
    traffic = fast_regime_example(8)
    area, _ = integrate.fixed_quad(
        lambda t: waiting.wait_tail(traffic, 10, t, None, theta), 0, 16, n=50
    )
    assert area == close(waiting.solve(traffic, 10, None, theta).mean_wait, 1e-7)


def test_two_equal_phases_have_the_exponential_wait_of_erlang_c():
    traffic, times = Traffic([9, 9], [1, 1], [[-1, 1], [2, -2]]), np.array([0, 0.1, 3, 70])
    tail = erlang.erlang_c(10, 9) * np.exp(-times)
    assert waiting.wait_tail(traffic, 10, times) == close(tail, 1e-8)
    assert waiting.service_level(traffic, 10, times) == close(1 - tail, 1e-8)


@pytest.mark.parametrize("room", [(0, 0), (6, 0), (None, 0), (None, 0.5)])
def test_the_distribution(room):
    traffic = fast_regime_example(5)
    exact = exact_law(traffic, 8, 300 if room[0] is None else room[0], room[1])[:60]
    assert waiting.distribution(traffic, 8, *room)[:60] == close(exact.astype(float))


def test_no_room_is_the_loss_system():
    traffic = fast_regime_example(5000)
    blocking = loss.solve(traffic, 6000).blocking
    assert astuple(waiting.solve(traffic, 6000, 0)) == close((blocking, blocking, 0, 0, 0))


def test_reference_values():
    large = waiting.solve(Traffic.poisson(9900, 1), 10**4, None, 0.5)
    assert large.abandonment == close(5.7158545496146556e-4)
    overloaded = Traffic.poisson(44.34 / 1800, 1 / 646)
    assert waiting.solve(overloaded, 14, None, 1 / 300).abandonment == close(0.1882384167479)
    with pytest.raises(waiting.UnstableError, match=r"load is 15\.913 erlangs.* at least 16"):
        waiting.solve(overloaded, 14)
    calls = Traffic.poisson(100 / 1800, 1 / 180)
    assert waiting.service_level(calls, 14, 20) == close(0.8883500191795)
    assert waiting.solve(calls, 14).mean_wait == close(7.835937011777)
    agents = waiting.required_servers(calls, service_level=0.8, within=19.8, fractional=True)
    assert agents == close(13.04297216, 1e-9)


def test_no_traffic_and_no_servers():
    assert astuple(waiting.solve(Traffic.poisson(0, 1), 1)) == (0, 0, 0, 0, 0)
    assert astuple(waiting.solve(fast_regime_example(3), 0, None, 2)) == close((1, 0, 1, 1.5, 0.5))
    assert waiting.service_level(fast_regime_example(3), 0, 1, None, 2) == 0


@pytest.mark.parametrize(
    "name", ["delay", "blocking", "abandonment", "mean_queue_length", "mean_wait"]
)
def test_staffing_finds_the_fewest_servers(name):
    traffic = fast_regime_example(50)
    servers = waiting.required_servers(traffic, 5, 0.5, **{name: 0.003})
    found = [getattr(waiting.solve(traffic, n, 5, 0.5), name) for n in (servers - 1, servers)]
    assert found[0] > 0.003 >= found[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a target"),
        ({"delay": 0}, "delay must lie strictly between"),
        ({"service_level": 0.8}, "given together"),
        ({"delay": 0.1, "waiting_places": 1.5}, "waiting_places must be a whole number"),
        ({"delay": 0.1, "abandonment_rate": -1}, "abandonment_rate must not be negative"),
        ({"delay": 0.1, "fractional": True}, "need Poisson traffic"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        waiting.required_servers(fast_regime_example(5), **options)


def test_a_huge_room_is_as_good_as_an_unlimited_one():
    traffic = fast_regime_example(9)
    assert astuple(waiting.solve(traffic, 10, 10**12)) == close(astuple(waiting.solve(traffic, 10)))


@pytest.mark.parametrize("room", [(10**9, 0), (None, 1e-9)])
def test_too_long_a_queue_is_refused_before_any_work(room, monkeypatch):
    monkeypatch.delattr("mmloss._core.kernels.levels.stationary_levels")
    with pytest.raises(ValueError, match="the queue needs more than"):
        waiting.solve(Traffic.poisson(11, 1), 10, *room)


def test_a_small_tail_under_fast_switching():
    traffic, times = Traffic([5, 5], [1, 1], [[-1e12, 1e12], [1e12, -1e12]]), np.array([10, 100])
    tail = erlang.erlang_c(10, 5) * np.exp(-5 * times)
    assert waiting.wait_tail(traffic, 10, times) == close(tail, 1e-8)
