"""Tiny service levels and tails, and targets that mean nothing in their model."""

import numpy as np
import pytest
from scipy import special

from mmloss import Traffic, inversion, loss, waiting


def log_waits(load, servers, places, theta, t):
    """log P(served by t) and log P(still waiting) for Poisson traffic and μ = 1, by positive sums.

    Without abandonment, the departures by t are Poisson. With it, the number of places that a
    patient customer can advance by t is negative binomial; only the tail is then returned.
    """
    down = np.minimum(np.arange(1, servers + places + 1), servers) + 0.0
    down[servers:] += theta * np.arange(1, places + 1)
    law = np.concatenate([[0], np.cumsum(np.log(load / down))])
    law -= special.logsumexp(law)
    k = np.arange(places + 20 * int(servers * t) + 2000)
    if theta:
        r, growth = servers / theta, np.log(-np.expm1(-theta * t))
        steps = special.gammaln(r + k) - special.gammaln(r) + k * growth - servers * t - theta * t
    else:
        steps = k * np.log(servers * t) - servers * t
    steps -= special.gammaln(k + 1)
    at_most = np.logaddexp.accumulate(steps)[:places]
    more = np.logaddexp.accumulate(steps[::-1])[::-1][1 : places + 1]
    served = special.logsumexp(np.concatenate([law[:servers], law[servers:-1] + more]))
    return None if theta else served, special.logsumexp(law[servers:-1] + at_most)


def poisson(load, phases):
    generator = np.ones((phases, phases)) - phases * np.eye(phases)
    return Traffic([load] * phases, [1] * phases, generator)


def close(log_value):
    return pytest.approx(np.exp(log_value), rel=1e-8, abs=1e-298)


@pytest.mark.parametrize("phases", [1, 2, 3])
@pytest.mark.parametrize(
    ("load", "servers", "t", "places", "value"),
    [(420, 200, 1.4, 1000, 1.664e-189), (1300, 1000, 2.0, 3000, 4.292e-82)],
)
def test_a_tiny_service_level_in_overload(phases, load, servers, t, places, value):
    found = waiting.service_level(poisson(load, phases), servers, t, places)
    assert found == pytest.approx(value, rel=2e-4, abs=0)
    assert found == close(log_waits(load, servers, places, 0, t)[0])


@pytest.mark.parametrize("seed", range(30))
def test_waits_in_overload_at_every_size(seed):
    rng = np.random.default_rng(seed)
    servers, ratio = int(10 ** rng.uniform(0, 3)), 1 + 10 ** rng.uniform(-0.7, 1.5)
    places = int(rng.uniform(400, 1000) / np.log(ratio))  # an empty queue is near underflow
    times = places / servers * np.array([0.01, 0.2, 0.4, 0.6, 0.8, 1, 1.3])
    exact = np.array([log_waits(servers * ratio, servers, places, 0, t) for t in times])
    system = poisson(servers * ratio, 1 + seed % 2), servers, times, places
    assert waiting.service_level(*system) == close(exact[:, 0])
    assert waiting.wait_tail(*system) == close(exact[:, 1])


@pytest.mark.parametrize("theta", [0, 0.01])
@pytest.mark.parametrize("seed", range(10))
def test_tails_down_to_underflow(seed, theta):
    rng = np.random.default_rng(seed)
    servers = int(10 ** rng.uniform(0, 2))
    load = servers * rng.uniform(0.05, 0.9)
    times = np.array([5, 150, 300, 600, 640, 665]) / (servers - load)
    exact = [log_waits(load, servers, 9000, theta, t)[1] for t in times]
    found = waiting.wait_tail(poisson(load, 1 + seed % 2), servers, times, 9000, theta)
    assert found == close(exact)


def test_a_wait_of_a_million_places():
    """Rounding grows with the places passed, and this is as far as the stated accuracy goes."""
    spare, t = 2**-12, 1e6
    found = waiting.wait_tail(poisson(1 - spare, 2), 1, t)
    assert found == close(np.log1p(-spare) - spare * t)


def test_a_transform_that_underflows_is_refused():
    with pytest.raises(inversion.ConvergenceError):
        inversion.invert(lambda s: 1e-300 * (1e-19 / s**2), 1.0)


TRAFFIC = Traffic([12, 2], [1, 1], [[-1, 1], [1, -1]])


@pytest.mark.parametrize(
    ("room", "target", "argument"),
    [
        ((None, 0), {"blocking": 0.01}, "waiting_places=0"),
        ((None, 1), {"blocking": 0.01}, "waiting_places=0"),
        ((5, 0), {"abandonment": 0.01}, "abandonment_rate"),
        ((0, 1), {"abandonment": 0.01}, "waiting_places"),
        ((0, 0), {"mean_wait": 0.1}, "waiting_places"),
        ((0, 0), {"mean_queue_length": 0.1}, "waiting_places"),
        ((0, 0), {"service_level": 0.8, "within": 0.1}, "waiting_places"),
        ((None, 2), {"mean_wait": 0.5}, "abandonment_rate"),
        ((3, 0), {"mean_queue_length": 3}, "waiting_places"),
    ],
)
def test_a_void_target_gets_a_warning(room, target, argument):
    with pytest.warns(UserWarning, match=f"{next(iter(target))} is void.*{argument}") as caught:
        waiting.required_servers(TRAFFIC, *room, **target)
    assert [warning.filename for warning in caught] == [__file__]


def test_blocking_with_no_room_is_the_loss_system():
    assert waiting.required_servers(TRAFFIC, 0, blocking=0.01) == 18
    assert loss.required_servers(TRAFFIC, 0.01) == 18


def test_staffing_gets_past_a_trial_whose_queue_is_too_long():
    traffic = Traffic([15000, 5000], [1, 1], [[-1e-5, 1e-5], [1e-5, -1e-5]])
    assert waiting.required_servers(traffic, None, 1e-4, delay=0.1) == 15157
    delays = [waiting.solve(traffic, servers, None, 1e-4).delay for servers in (15156, 15157)]
    assert delays[0] > 0.1 >= delays[1]
