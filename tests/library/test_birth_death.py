import numpy as np
import pytest
from scipy import stats

from mmloss import Traffic, birth_death, erlang, markov, waiting
from oracle import with_diagonal


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-300)


def test_any_finite_chain_against_its_generator():
    births, deaths = 10 ** np.random.default_rng(0).normal(0, 3, (2, 30))
    law = markov.stationary(with_diagonal(np.diag(births, 1) + np.diag(deaths, -1)))
    found = birth_death.solve(births, deaths)
    assert found.probabilities == close(law)
    assert found.throughput == close(law[1:] @ deaths)


@pytest.mark.parametrize("rho", [1e-9, 0.25, 0.9999])
def test_mm1(rho):
    found = birth_death.queue(3 * rho, 3)
    assert found.probabilities[:20] == close((1 - rho) * rho ** np.arange(20))
    assert (found.mean_sojourn, found.mean_wait) == close((1 / 3 / (1 - rho), rho / 3 / (1 - rho)))
    assert (found.actual_service_rate, found.potential_service_rate) == close((3 * rho, 3))


@pytest.mark.parametrize("servers", [1, 7])
def test_a_positive_wait_is_exponential(servers):
    lam, mu, times = 2.4 * servers, 3, np.array([0.01, 0.5, 4])
    delay = birth_death.queue(lam, mu, servers).probabilities[servers:].sum()
    found = waiting.wait_tail(Traffic.poisson(lam, mu), servers, times)
    assert found == pytest.approx(delay * np.exp((lam - servers * mu) * times), rel=1e-8, abs=0)


def test_mm_infinity_is_poisson():
    found = birth_death.queue(2e4, 2, None)
    assert found.probabilities[9000:11000] == close(stats.poisson.pmf(range(9000, 11000), 1e4))
    assert (found.mean, found.mean_queue_length) == close((1e4, 0))


def test_erlangs_formulas():
    assert birth_death.queue(143, 1, 144).probabilities[144:].sum() == close(0.9012833013712)
    assert birth_death.queue(4000, 1, 1000, 0).probabilities[-1] == close(
        erlang.erlang_b(1000, 4000)
    )


@pytest.mark.parametrize(("places", "theta"), [(None, 0), (7, 0), (None, 0.3), (7, 0.3)])
def test_the_classical_queues_agree_with_the_waiting_module(places, theta):
    ours = birth_death.queue(18, 2, 10, places, theta)
    theirs = waiting.solve(Traffic.poisson(18, 2), 10, places, theta)
    assert (ours.mean_queue_length, ours.mean_wait) == close(
        (theirs.mean_queue_length, theirs.mean_wait)
    )


def test_a_second_mode_beyond_a_deep_valley_is_found():
    found = birth_death.solve(lambda n: np.where((n >= 9000) & (n < 19000), 2, 0.5), lambda n: 1)
    assert found.mean == close(19000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: birth_death.queue(3, 1, 3), "load of 3: no steady state"),
        (lambda: birth_death.solve(lambda n: 1 + n, lambda n: 1 + n), "no steady state"),
        (lambda: birth_death.solve([1, 2], [1]), r"death_rates must have shape \(2,\)"),
        (lambda: birth_death.solve([1, 2], [1, 0]), r"death_rates\[1\] must be positive"),
        (lambda: birth_death.solve(lambda n: 2.5 - n, lambda n: n), r"birth_rates\[3\] must not"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
