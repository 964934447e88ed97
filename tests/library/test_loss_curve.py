"""The blocking of many numbers of servers from one pass, against one solve for each."""

import numpy as np
import pytest

from mmloss import Traffic, erlang, loss
from mmloss.loss import _costs
from oracle import fast_regime_example, loss_measures, random_traffic, stationary_law, with_diagonal


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-310)


def one_by_one(traffic, servers):
    return np.array([loss.solve(traffic, n).blocking for n in servers])


@pytest.mark.parametrize("phases", [1, 2, 3, 9])
def test_against_high_precision(phases):
    traffic = random_traffic(np.random.default_rng(phases), phases, 4)
    exact = [loss_measures(traffic, stationary_law(traffic, n))["blocking"] for n in range(8)]
    assert loss.blocking_curve(traffic, range(8)) == close(exact)


@pytest.mark.parametrize("seed", range(12))
def test_curves_that_skip_levels(seed):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 1 + seed % 3, 5000, switching=(-3, 6), spread=0.1)
    servers = range(int(rng.integers(3000, 5500)), int(rng.integers(5600, 9000)), 97)
    assert loss.blocking_curve(traffic, servers) == close(one_by_one(traffic, servers))


def test_from_overload_to_underflow():
    servers = np.arange(2000)
    curve = loss.blocking_curve(Traffic.poisson(300, 1), servers)
    assert curve == close(erlang.erlang_b(servers, 300))
    assert (curve[0], curve[-1]) == (1, 0)


def test_the_bound_mends_a_floor_that_is_too_high(monkeypatch):
    monkeypatch.setattr(_costs, "expected_floor", lambda lam, mu, q, servers: servers - 1)
    traffic, servers = fast_regime_example(5000), range(5000, 5400, 50)
    assert loss.blocking_curve(traffic, servers) == close(one_by_one(traffic, servers))


def test_a_billion_servers():
    traffic, servers = fast_regime_example(1e9), range(10**9, 10**9 + 60_000, 20_000)
    assert loss.blocking_curve(traffic, servers) == close(one_by_one(traffic, servers))


def test_any_order_and_shape():
    traffic = fast_regime_example(5)
    expected = one_by_one(traffic, [7, 0, 3, 7])
    assert loss.blocking_curve(traffic, [[7, 0], [3, 7.0]]) == close(expected.reshape(2, 2))
    assert loss.blocking_curve(traffic, 7) == close(expected[0])
    assert loss.blocking_curve(traffic, range(0)).shape == (0,)


def test_no_arrivals():
    traffic = Traffic([0, 0], [1, 2], with_diagonal([[0, 1], [3, 0]]))
    assert loss.blocking_curve(traffic, range(3)).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    "servers", [[3, -1], [2.5], [np.nan], "3", None, [True], [10**11], range(10**30), [1, 10**10]]
)
def test_bad_or_too_many_servers(servers):
    with pytest.raises(ValueError, match="servers"):
        loss.blocking_curve(fast_regime_example(1), servers)
