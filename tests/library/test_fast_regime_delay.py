"""The fast regime's delay and its staffing rule, against mpmath and the exact queue."""

import math

import mpmath as mp
import pytest

from mmloss import Traffic, fast_regime, waiting

UNSCALED = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])
THREE_PHASES = Traffic([6, 0, 3], [3, 5, 0], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]])


def by_quadrature(eta, ratio):
    """The weight above η of the diffusion's density, for θ/μ∞ = `ratio`."""
    below = mp.quad(lambda y: mp.exp(eta * y - y**2 / 2), [0, abs(eta), mp.inf])
    above = mp.quad(lambda y: mp.exp(-eta * y - ratio * y**2 / 2), [0, 1, 10, mp.inf])
    return float(above / (above + below))


@pytest.mark.parametrize(("servers", "theta"), [(101, 0), (130, 0), (90, 1), (100, 3), (115, 20)])
def test_the_delay_is_that_of_the_diffusion(servers, theta):
    traffic = Traffic([300, 100], [2, 2], [[-50, 50], [50, -50]])  # σ² = 100 + 100/2
    expected = by_quadrature((servers - 100) / math.sqrt(150), theta / 2)
    assert fast_regime.delay(traffic, servers, theta) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("theta", [1e-20, 1e-6, 0.5, 1e6, 1e300])
@pytest.mark.parametrize("eta", [-100, -8, -0.01, 0, 0.01, 3, 8, 36, 500])
def test_both_tails_keep_their_digits(eta, theta):
    def hazard(x):
        return mp.npdf(x) / mp.ncdf(-x)

    with mp.workdps(80):
        r = mp.sqrt(theta)
        expected = float(1 / (1 + r * hazard(eta / r) / hazard(-mp.mpf(eta))))
    found = fast_regime.delay(Traffic.poisson(10**4, 1), round(10**4 + 100 * eta), theta)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("theta", [5e-324, 1e-300, 1e-16])
def test_the_delay_is_continuous_as_patience_grows(theta):
    traffic = fast_regime.scaled(UNSCALED, 100, 1)
    patient = fast_regime.delay(traffic, 110)
    assert fast_regime.delay(traffic, 110, theta) == pytest.approx(patient, rel=1e-12)
    assert fast_regime.delay(traffic, 90, theta) == 1


@pytest.mark.parametrize("unscaled", [UNSCALED, THREE_PHASES])
@pytest.mark.parametrize(("hedge", "theta"), [(0.5, 0), (0.5, 0.5), (-0.5, 4)])
def test_the_delay_converges_to_the_exact_one(unscaled, hedge, theta):
    errors = []
    for scale in (400, 40_000):
        traffic = fast_regime.scaled(unscaled, scale, 1)
        servers = fast_regime.servers(unscaled.load, scale, 1, hedge)
        exact = waiting.solve(traffic, servers, abandonment_rate=theta).delay
        errors.append(abs(fast_regime.delay(traffic, servers, theta) / exact - 1))
    assert errors[1] < min(errors[0] / 5, 0.01)  # an error of order 1/√N falls tenfold


@pytest.mark.parametrize(("load", "servers"), [(10, 10), (10, 0), (10 - 1e-14, 10)])
def test_an_unstable_queue_is_refused_as_by_the_exact_solver(load, servers):
    for solve in (fast_regime.delay, waiting.solve):
        with pytest.raises(waiting.UnstableError, match="at least 11 servers"):
            solve(Traffic.poisson(load, 1), servers)


@pytest.mark.parametrize("theta", [0, 0.01, 50])
@pytest.mark.parametrize("target", [1e-200, 0.01, 0.5, 0.99])
def test_the_rule_gives_the_fewest_servers(target, theta):
    traffic = fast_regime.scaled(UNSCALED, 10**5, 1)
    servers = fast_regime.square_root_delay_servers(traffic, target, theta)
    assert fast_regime.delay(traffic, servers, theta) <= target
    assert fast_regime.delay(traffic, servers - 1, theta) > target


@pytest.mark.parametrize("theta", [0, 0.5])
def test_the_rule_is_close_to_exact_staffing(theta):
    traffic = fast_regime.scaled(UNSCALED, 1000, 1)
    exact = waiting.required_servers(traffic, abandonment_rate=theta, delay=0.3)
    assert abs(fast_regime.square_root_delay_servers(traffic, 0.3, theta) - exact) <= 1


def test_the_rule_keeps_the_queue_stable():
    assert fast_regime.square_root_delay_servers(Traffic.poisson(10, 1), 1 - 1e-15) == 11


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (fast_regime.delay, (UNSCALED, 2.5), "servers"),
        (fast_regime.delay, (UNSCALED, 2, -1), "abandonment_rate"),
        (fast_regime.delay, (UNSCALED, 2, math.inf), "abandonment_rate"),
        (fast_regime.delay, (Traffic.poisson(0, 1), 2), "positive arrival rate"),
        (fast_regime.square_root_delay_servers, (UNSCALED, 1), "delay"),
        (fast_regime.square_root_delay_servers, (Traffic.poisson(1e13, 1), 0.5), "1e12"),
    ],
)
def test_bad_input_is_refused(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)
