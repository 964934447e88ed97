import mpmath
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose

from mmloss import Traffic, loss
from mmloss.slow_regime import expand

SWITCH = np.array([[-1, 1], [1, -1]])
CYCLE = [[-1, 1, 0], [0, -0.5, 0.5], [3, 0, -3]]


def paper(n, epsilon=1):
    return Traffic([2 * n, n], [1, 2], epsilon * SWITCH)


@mpmath.workdps(120)
def dense_series(traffic, servers, order):
    """Coefficients of the polynomial through dense solves at tiny ε: law, blocking, moments."""
    d, size = traffic.phases, (servers + 1) * traffic.phases
    nodes = [mpmath.mpf(10) ** -15 * (k + 1) for k in range(order + 3)]
    levels = np.arange(servers + 1).astype(object)
    lam = traffic.arrival_rates.astype(object)
    values = []
    for epsilon in nodes:
        chain = mpmath.zeros(size)
        for i in range(size):
            level, phase = divmod(i, d)
            for other in set(range(d)) - {phase}:
                chain[i, level * d + other] = epsilon * traffic.generator[phase, other]
            if level < servers:
                chain[i, i + d] = lam[phase]
            if level:
                chain[i, i - d] = level * mpmath.mpf(traffic.service_rates[phase])
            chain[i, i] = -sum(chain[i, :])
        chain[:, 0] = 1
        law = np.reshape(list(mpmath.lu_solve(chain.T, mpmath.unitvector(size, 1))), (-1, d))
        mean, square = levels @ law.sum(axis=1), levels**2 @ law.sum(axis=1)
        values.append([*law.flat, law[-1] @ lam / (law @ lam).sum(), mean, square - mean**2])
    powers = mpmath.matrix([[node**k for k in range(len(nodes))] for node in nodes])
    return np.array((powers**-1 * mpmath.matrix(values)).tolist(), dtype=float)[: order + 1]


@pytest.mark.parametrize(
    ("traffic", "servers"),
    [
        (Traffic([12, 4, 8], [3, 5, 1], CYCLE), 5),
        (Traffic([0, 4, 2], [3, 0, 1], CYCLE), 4),
        (Traffic([1e-4, 3e-4], [1, 2], SWITCH), 6),
        (Traffic([2, 1], [1, 3], SWITCH), 1),
    ],
)
def test_every_coefficient_against_dense_solves(traffic, servers):
    result = expand(traffic, servers, 4)
    ours = [result.distribution.reshape(5, -1), result.blocking, result.mean, result.variance]
    assert_allclose(np.column_stack(ours), dense_series(traffic, servers, 4), 1e-11, 1e-40)


def test_reference_coefficients():
    result = expand(paper(500), 600, 3)
    blocking = [0.267654482678, -0.166514968842, 0.123580190910, -0.099327980941]
    assert_allclose(result.blocking, blocking, rtol=1e-11)
    assert_allclose(result.variance[:3], [30493.063755, -21405.338078, 16826.145228], rtol=1e-10)
    assert round(polyval(1, result.blocking[:3]), 4) == 0.2247


@pytest.mark.parametrize("n", [500, 5000])
@pytest.mark.parametrize("field", ["blocking", "mean", "variance"])
def test_the_series_sums_to_the_exact_value(n, field):
    series = getattr(expand(paper(n), 6 * n // 5, 40), field)
    exact = getattr(loss.solve(paper(n, 0.3), 6 * n // 5), field)
    assert_allclose(polyval(0.3, series), exact, rtol=1e-11)


def test_a_tiny_blocking_probability_keeps_its_digits():
    series = expand(paper(500), 1800, 30).blocking
    exact = loss.solve(paper(500, 0.05), 1800).blocking
    assert exact < 1e-100
    assert_allclose(polyval(0.05, series), exact, rtol=1e-11)


@pytest.mark.parametrize("phases", [2, 3, 6])
def test_the_phase_keeps_its_law_at_every_order(phases):
    lam, mu, *jumps = 10 ** np.random.default_rng(phases).normal(size=(phases + 2, phases))
    traffic = Traffic(30 * lam, mu, jumps - np.diag(np.sum(jumps, axis=1)))
    first, *later = expand(traffic, 50, 6).distribution
    assert_allclose(first.sum(axis=0), traffic.phase_probabilities, rtol=1e-14)
    for term in later:
        assert abs(term.sum(axis=0)).max() < 1e-14 * abs(term).sum()


def test_degenerate_systems_have_constant_series():
    assert_allclose(expand(Traffic.poisson(2, 1), 2, 2).blocking, [0.4, 0, 0], rtol=1e-15)
    assert expand(paper(1), 0, 2).blocking.tolist() == [1, 0, 0]
    assert expand(paper(1), 3, 0).distribution.shape == (1, 4, 2)


def test_the_result_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        expand(paper(1), 3, 1).mean[0] = 0


@pytest.mark.parametrize(
    ("traffic", "servers", "order", "message"),
    [
        (paper(1), -1, 2, "servers must not be negative"),
        (paper(1), 3, 1.5, "order must be a whole"),
        (paper(1), 10**7, 100, "phases must be at most"),
        (paper(1, 1e20), 3, 20, "order 20 takes"),
        (Traffic([1, 0], [1, 0], SWITCH), 3, 2, r"service_rates\[1\] must be positive"),
        (Traffic([0, 0], [1, 1], SWITCH), 3, 2, "positive arrival rate"),
    ],
)
def test_refusals(traffic, servers, order, message):
    with pytest.raises(ValueError, match=message):
        expand(traffic, servers, order)
