"""The coarseness, against its definition in mpmath and against the error that it predicts."""

import mpmath as mp
import numpy as np
import pytest

from mmloss import Traffic, fast_regime, loss


def random_traffic(random, phases, decades, scale=1):
    rates = 10 ** (decades * random.standard_normal((phases + 2, phases)))
    q = rates[2:] * (1 - np.eye(phases))
    return Traffic(scale * rates[0], rates[1], scale * (q - np.diag(q.sum(axis=1))))


def by_definition(traffic):
    d = traffic.phases
    lam, mu = mp.matrix(traffic.arrival_rates), mp.matrix(traffic.service_rates)
    q = mp.matrix(traffic.generator.tolist())
    for i in range(d):
        q[i, i] = -sum(q[i, j] for j in range(d) if j != i)
    alpha = mp.ones(1, d) * (mp.ones(d) - q) ** -1
    arrivals, service = (alpha * lam)[0], (alpha * mu)[0]
    h = lam - arrivals / service * mu
    g = (mp.ones(d, 1) * alpha - q) ** -1 * h
    variance = (arrivals + sum(alpha[i] * h[i] * g[i] for i in range(d))) / service
    cubes = sum(alpha[i] * q[i, j] * abs(g[j] - g[i]) ** 3 for i, j in np.ndindex(d, d))
    return float((2 * arrivals + cubes) / (2 * service * variance**1.5))


@pytest.mark.parametrize("decades", [0.5, 4])
@pytest.mark.parametrize("phases", [1, 2, 3, 4, 6])
def test_the_coarseness_follows_its_definition(phases, decades):
    random = np.random.default_rng(phases)
    for _ in range(10):
        traffic = random_traffic(random, phases, decades)
        with mp.workdps(100):
            expected = by_definition(traffic)
        assert fast_regime.coarseness(traffic) == pytest.approx(expected, rel=1e-9, abs=0)


def test_phases_of_equal_load_are_as_coarse_as_poisson_traffic():
    traffic = Traffic([400, 1200], [1, 3], [[-1e-3, 1e-3], [2, -2]])
    assert fast_regime.coarseness(traffic) == pytest.approx(1 / 20)


def test_the_coarseness_has_no_unit_and_falls_as_the_root_of_the_scale():
    traffic = random_traffic(np.random.default_rng(0), 3, 1)
    hourly = Traffic(60 * traffic.arrival_rates, 60 * traffic.service_rates, 60 * traffic.generator)
    value = fast_regime.coarseness(traffic)
    assert fast_regime.coarseness(hourly) == pytest.approx(value)
    assert fast_regime.coarseness(fast_regime.scaled(traffic, 100, 1)) == pytest.approx(value / 10)


def test_the_coarseness_predicts_the_error():
    """The rule of 99 in 100, at β = 1, on systems drawn otherwise than in the pipeline."""
    random = np.random.default_rng(0)
    fine, coarse = [], []
    for _ in range(1500):
        unscaled = random_traffic(random, 3, 1)
        traffic = Traffic(
            unscaled.arrival_rates * 2500 / unscaled.load,
            unscaled.service_rates,
            unscaled.generator * 10 ** random.uniform(1, 5),
        )
        approximate = fast_regime.limit(traffic, 1, hedge=50).blocking  # (24), even above 1
        error = abs(approximate / loss.solve(traffic, 2550).blocking - 1)
        (fine if fast_regime.coarseness(traffic) < 0.05 else coarse).append(error)
    assert len(fine) > 20
    assert np.quantile(fine, 0.99) < 0.05 < np.median(coarse)
