"""What must hold for every loss system, and what must be refused."""

from dataclasses import astuple

import numpy as np
import pytest

from mmloss import Traffic, loss
from oracle import fast_regime_example, random_traffic, with_diagonal


@pytest.fixture(params=range(40))
def system(request):
    rng = np.random.default_rng(request.param)
    servers = int(10 ** rng.uniform(0, 4))
    load = servers * 10 ** rng.normal(0, 0.1)
    switching = (-13, 12) if request.param % 2 else (2, 6)
    return random_traffic(rng, int(rng.integers(1, 7)), load, switching), servers


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-300)


def test_the_phase_marginal_is_alpha(system):
    assert loss.distribution(*system).sum(axis=0) == close(system[0].phase_probabilities)


def test_flow_up_equals_flow_down_at_every_level(system):
    traffic, servers = system
    law = loss.distribution(traffic, servers)
    down = np.arange(1, servers + 1) * (law[1:] @ traffic.service_rates)
    np.testing.assert_allclose(law[:-1] @ traffic.arrival_rates, down, rtol=1e-10, atol=1e-270)


def test_skipping_levels_changes_nothing(system):
    levels = loss.distribution(*system).sum(axis=1)
    k = np.arange(len(levels))
    measures = loss.solve(*system)
    expected = levels[-1], levels @ k, levels @ (k - levels @ k) ** 2
    assert (measures.all_busy, measures.mean, measures.variance) == close(expected)


def test_the_time_unit_and_the_order_of_phases_change_nothing(system):
    traffic, servers = system
    order = np.roll(np.arange(traffic.phases), 1)
    same = Traffic(
        traffic.arrival_rates[order] / 60,
        traffic.service_rates[order] / 60,
        traffic.generator[np.ix_(order, order)] / 60,
    )
    assert astuple(loss.solve(same, servers)) == close(astuple(loss.solve(traffic, servers)))


def test_blocking_falls_with_servers(system):
    traffic, servers = system
    logs = [loss.solve(traffic, servers * times).log_blocking for times in range(4)]
    assert logs[0] == 0
    assert (np.diff(logs) < 0).all()


def batch(n, phases=2):
    rng = np.random.default_rng(n)
    mu = 10 ** rng.normal(0, 0.3, (n, phases))
    lam = 300 * mu * 10 ** rng.normal(0, 0.2, (n, phases))
    return lam, mu, with_diagonal(10 ** rng.normal(3, 1.5, (n, phases, phases)))


@pytest.mark.parametrize("phases", [1, 2, 3, 4])
def test_a_result_depends_on_neither_the_batch_nor_the_threads(phases):
    rates = batch(26_000, phases)
    whole = np.array(astuple(loss.solve_many(*rates, 320, threads=1)))
    assert np.array_equal(whole, astuple(loss.solve_many(*rates, 320, threads=2)))
    for n in range(0, 26_000, 297):
        assert astuple(loss.solve(Traffic(*(r[n] for r in rates)), 320)) == tuple(whole[:, n])


@pytest.mark.parametrize("phases", [2, 3, 6])
def test_stiff_systems_of_unlike_widths_share_a_pass(phases):
    rng = np.random.default_rng(phases)
    lam, mu, _ = batch(60, phases)
    lam *= 10 ** rng.choice([-25, -2, 0, 0.5, 0.5, 0.5, 1, 9], (60, 1))
    lam[::3, 0] = mu[::4, -1] = 0
    q = with_diagonal(10 ** rng.uniform(-12, 14, (60, 1, 1)) * rng.random((60, phases, phases)))
    together = np.array(astuple(loss.solve_many(lam, mu, q, 1000)))
    for n in range(60):
        traffic = Traffic(lam[n], mu[n], q[n])
        alone = loss.solve(traffic, 1000)
        assert astuple(alone) == tuple(together[:, n])
        law = loss.distribution(traffic, 1000)
        blocking = law[-1] @ lam[n] / traffic.mean_arrival_rate
        expected = pytest.approx((blocking, law.sum(axis=1) @ range(1001)), rel=1e-10, abs=1e-280)
        assert (alone.blocking, alone.mean) == expected


def test_an_empty_batch():
    assert loss.solve_many(*batch(0), 5).blocking.shape == (0,)


@pytest.mark.parametrize(
    ("argument", "index", "value", "message"),
    [
        (0, (7, 1), np.nan, r"arrival_rates\[7, 1\] must be finite"),
        (1, (7, 0), -1, r"service_rates\[7, 0\] must not be negative"),
        (1, 7, 0, r"service_rates\[7\] must be positive in some phase"),
        (2, (7, 1, 0), np.inf, r"generators\[7, 1, 0\] must be finite"),
        (2, (7, 1, 1), 0, r"row generators\[7, 1\] must be zero"),
        (2, (7, 1), 0, r"generators\[7\] is reducible"),
    ],
)
def test_the_faulty_system_of_a_batch_is_named(argument, index, value, message):
    rates = batch(10)
    rates[argument][index] = value
    with pytest.raises(ValueError, match=message):
        loss.solve_many(*rates, 5)


def test_shapes_of_a_batch_must_match():
    lam, mu, q = batch(10)
    with pytest.raises(ValueError, match=r"generators must have shape \(10, 2, 2\)"):
        loss.solve_many(lam, mu, q[0], 5)


@pytest.mark.parametrize("function", [loss.solve, loss.distribution])
@pytest.mark.parametrize("servers", [-1, 2.5, np.nan, "3", None, True, [1, 2], 10**11, 10**400])
def test_bad_servers(function, servers):
    with pytest.raises(ValueError, match="servers"):
        function(fast_regime_example(1), servers)


def test_what_would_run_for_hours_or_exhaust_memory_is_refused():
    slow = Traffic(np.linspace(1, 1e9, 32), np.ones(32), with_diagonal(np.ones((32, 32))))
    with pytest.raises(ValueError, match="servers is too large"):
        loss.solve(slow, 10**9)
    with pytest.raises(ValueError, match="servers must be at most"):
        loss.distribution(fast_regime_example(1e9), 10**9)
    with pytest.raises(ValueError, match="too much work"):
        loss.solve_many(*batch(1000), 10**9)


def test_overflowing_moments_are_refused():
    with pytest.raises(ValueError, match="order must be below 10"):
        loss.factorial_moments(Traffic.poisson(1000, 1), 2000, 200)
