"""The formulas of Mandjes, Taylor and De Turck (2017), evaluated directly, against the solvers."""

import math
from functools import reduce

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from mmloss import Traffic, fast_regime, loss

EXAMPLE_A = Traffic([12, 4, 8], [3, 5, 1], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]])
EXAMPLE_C = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def factor(traffic, i):
    """The matrix B_i of which (10) to (14) are made."""
    leaving = i * np.diag(traffic.service_rates) - traffic.generator
    return np.diag(traffic.arrival_rates) @ np.linalg.inv(leaving)


def integral(sigma, beta, s):
    """The integral of (18) and Appendix A, from −∞ to s, in units of its integrand at s."""
    slope = sigma**2 * s + beta
    reach = 1 / (abs(slope) + sigma)
    knots = [0, reach, 10 * reach, mp.inf]
    return float(mp.quad(lambda x: mp.exp(slope * x - (sigma * x) ** 2 / 2), knots))


def test_mu_is_a_rate_in_formula_1():
    load = 1 / 2  # λ/μ, as printed, for λ = 1 and μ = 2
    by_rate, by_mean = (loss.solve(Traffic.poisson(1, rate), 1).blocking for rate in (2, 1 / 2))
    assert by_rate == close(load / (1 + load))
    assert by_mean == close(2 * by_rate)


@pytest.mark.parametrize("servers", [1, 5, 12])
def test_the_full_system_solves_theorem_2_1(servers):
    factors = [factor(EXAMPLE_A, i) for i in range(1, servers + 1)]
    products = [reduce(np.matmul, factors[k:], np.eye(3)) for k in range(servers + 1)]
    matrix = sum(math.comb(servers, k) * product for k, product in enumerate(products))
    full = loss.distribution(EXAMPLE_A, servers)[-1]
    assert full @ matrix == close(EXAMPLE_A.phase_probabilities @ products[0])


def test_the_generating_function_solves_5_and_its_derivatives_follow_10():
    servers, z = 5, 0.4
    law = loss.distribution(EXAMPLE_A, servers)
    value = np.polynomial.polynomial.polyval(z, law)
    slope = np.polynomial.polynomial.polyval(z, np.polynomial.polynomial.polyder(law))
    arrivals = (value - law[-1] * z**servers) * EXAMPLE_A.arrival_rates
    departures = slope * EXAMPLE_A.service_rates
    assert value @ EXAMPLE_A.generator == close((1 - z) * (arrivals - departures))

    moments = loss.factorial_moments(EXAMPLE_A, servers, servers)
    for k in range(1, servers + 1):
        admitted = moments[k - 1] - math.perm(servers, k - 1) * law[-1]
        assert moments[k] == close(k * admitted @ factor(EXAMPLE_A, k))


@pytest.mark.parametrize(("f", "variance"), [(0.6, 0.24), (1, 1.24), (1.5, 1)])
def test_the_blocking_tends_to_the_limit_of_corollary_3_1(f, variance):
    beta, gamma = 0.5, fast_regime.exponent(f)
    limit = 1 / (EXAMPLE_C.load * integral(variance**0.5, beta, 0))
    assert fast_regime.limit(EXAMPLE_C, f, beta).blocking == close(limit)
    errors = []
    for scale in (10**4, 10**8):
        servers = fast_regime.servers(EXAMPLE_C.load, scale, f, beta)
        exact = loss.solve(fast_regime.scaled(EXAMPLE_C, scale, f), servers).blocking
        errors.append(abs(scale ** (1 - gamma) * exact / limit - 1))
    assert errors[1] < min(errors[0] / 10, 0.01)


@pytest.mark.parametrize("s", [-1, 0.7])
def test_the_transform_of_the_busy_servers_is_close_to_17(s):
    root, beta, sigma = 400, 0.5, 1.24**0.5
    servers = fast_regime.servers(EXAMPLE_C.load, root**2, 1, beta)
    law = loss.distribution(fast_regime.scaled(EXAMPLE_C, root**2, 1), servers).sum(axis=1)
    centred = np.arange(servers + 1) / root - root
    truncation = stats.norm.cdf(sigma * s + beta / sigma) / stats.norm.cdf(beta / sigma)
    limit = math.exp((sigma * s) ** 2 / 2) * truncation
    assert law @ np.exp(-s * centred) == close(limit, 2 / root)


def test_appendix_a_with_its_factor_and_its_signs_corrected():
    sigma, beta = 1.24**0.5, 0.5
    for s in (-3, 0, 1):
        integrand = math.exp(-((sigma * s) ** 2) / 2 - s * beta)
        printed = stats.norm.cdf(sigma * s + beta / sigma) / sigma
        printed *= math.exp((beta / sigma) ** 2 / 2)
        assert integrand * integral(sigma, beta, s) == close(math.sqrt(2 * math.pi) * printed)
    s = -1e6
    assert integral(sigma, beta, s) == close(-1 / (sigma**2 * s + beta), 1e-9)
    assert (math.log(integral(sigma, beta, s)) - s * beta) / s == close(-beta, 1e-4)
