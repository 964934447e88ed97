"""Staffing of the loss system, exact and approximate."""

import numpy as np
import pytest
from scipy import optimize, stats

from mmloss import Traffic, erlang, fast_regime, loss
from oracle import fast_regime_example, random_traffic


@pytest.mark.parametrize("seed", range(30))
def test_the_fewest_servers_are_found_in_one_pass_and_two_checks(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 1 + seed % 4, 10 ** rng.uniform(-2, 3), (-3, 6), spread=0.3)
    target, solve, calls = 10 ** -rng.exponential(5), loss.solve, []
    monkeypatch.setattr(loss, "solve", lambda *system: calls.append(system) or solve(*system))
    servers = loss.required_servers(traffic, target)
    assert solve(traffic, servers).blocking <= target < solve(traffic, servers - 1).blocking
    assert len(calls) <= 2


def test_a_target_that_is_met_exactly_is_met():
    traffic = fast_regime_example(50)
    for servers in range(40, 70):
        assert loss.required_servers(traffic, loss.solve(traffic, servers).blocking) == servers


@pytest.mark.parametrize("load", [0.01, 30, 1e8])
@pytest.mark.parametrize("target", [0.9, 0.01, 1e-100])
def test_poisson_traffic_gives_the_inverses_of_erlang_b(load, target):
    traffic = Traffic.poisson(2 * load, 2)
    servers = loss.required_servers(traffic, target)
    assert servers == np.ceil(erlang.erlang_b_servers(load, target))
    expected = erlang.erlang_b_load(servers, target)
    assert loss.greatest_load(traffic, servers, target) == pytest.approx(expected, rel=1e-10)


def test_the_greatest_load_scales_the_arrivals_alone():
    traffic = fast_regime_example(5)
    factor = loss.greatest_load(traffic, 40, 0.02) / traffic.load
    scaled = Traffic(factor * traffic.arrival_rates, traffic.service_rates, traffic.generator)
    assert loss.solve(scaled, 40).blocking == pytest.approx(0.02, rel=1e-10)


@pytest.mark.parametrize("target", [0.2, 0.01, 1e-4])
def test_the_square_root_rule(target):
    traffic, sigma = fast_regime_example(1e4), (1.24e4) ** 0.5
    eta = optimize.brentq(
        lambda x: stats.norm.pdf(x) / stats.norm.cdf(x) - target * 1e4 / sigma, -30, 30
    )
    servers = fast_regime.square_root_servers(traffic, target)
    assert servers == np.ceil(1e4 + eta * sigma)
    assert servers == pytest.approx(loss.required_servers(traffic, target), rel=1e-3)


def test_haywards_approximation():
    poisson, fast = Traffic.poisson(8, 1), fast_regime_example(5000)
    assert fast_regime.hayward(poisson, 10) == pytest.approx(erlang.erlang_b(10, 8), rel=1e-14)
    assert fast_regime.peakedness(fast) == pytest.approx(1.24, rel=1e-12)
    assert fast_regime.hayward(fast, 5070) == pytest.approx(loss.solve(fast, 5070).blocking, 5e-3)


def test_a_burst_beyond_the_limit_of_servers_is_refused_before_any_work(monkeypatch):
    monkeypatch.delattr("mmloss._core.kernels.ascent.ascend")
    with pytest.raises(ValueError, match="bursts of traffic need more than"):
        loss.required_servers(Traffic([0, 1e12], [1, 1], [[-1e-12, 1e-12], [1, -1]]), 0.01)
