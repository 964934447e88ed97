"""The formulas of Abate and Whitt (1998), evaluated as printed, against the solvers."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, stats

from mmloss import Traffic, erlang, loss, transient
from oracle import level_generator

TIMES = [0.3, 1, 2]
every_system = pytest.mark.parametrize(("a", "c"), [(0.5, 1), (6, 8), (12, 5)])


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def inverted(transform):
    """The function at TIMES, by Talbot's contour, which the library does not use."""
    with mp.workdps(20):
        return [float(mp.invertlaplace(transform, t, method="talbot")) for t in TIMES]


def polynomials(s, a, last):
    """d_0 to d_last, by (2.4) and (2.8)."""
    d = [1, (a + s) / a]
    for n in range(1, last):
        d.append(((a + n + s) * d[n] - n * d[n - 1]) / a)
    return d


def all_busy_transform(s, a, c, i):
    """(2.6) and (2.7)."""
    d = polynomials(s, a, c + 1)
    return d[i] / (a * (d[c + 1] - d[c]))


def mean_transform(s, a, c, i):
    """(4.1)."""
    return (i + a * (1 / s - all_busy_transform(s, a, c, i))) / (1 + s)


def steady_state(a, c):
    """B, M and the V of (2.12)."""
    b = 1 / polynomials(1, mp.mpf(a), c)[c]
    mean = a * (1 - b)
    return b, mean, mean - a * b * (c - mean)


@every_system
def test_theorem_1_and_the_transform_of_the_mean(a, c):
    for i in (0, c // 2, c):
        system = Traffic.poisson(a, 1), c, i, TIMES
        full = inverted(lambda s, i=i: all_busy_transform(s, a, c, i))
        mean = inverted(lambda s, i=i: mean_transform(s, a, c, i))
        assert transient.all_busy(*system) == close(full)
        assert transient.mean(*system) == close(mean)


@every_system
def test_the_polynomials_give_erlang_b_and_the_moments(a, c):
    found = loss.solve(Traffic.poisson(a, 1), c)
    expected = [float(value) for value in steady_state(a, c)]
    assert [erlang.erlang_b(c, a), found.mean, found.variance] == close(expected, 1e-12)
    s = 0.7
    here, shifted = polynomials(s, a, c), polynomials(s + 1, a, c)
    sum_2_3 = sum(math.comb(c, k) * mp.rf(s, k) / a**k for k in range(c + 1))
    assert here[c] == close(float(sum_2_3), 1e-12)
    assert here[c] == close(shifted[c] - c / a * shifted[c - 1], 1e-12)  # (2.11)


@every_system
def test_reversibility_gives_the_law_after_a_full_start(a, c):
    traffic, t = Traffic.poisson(a, 1), 0.8
    weights = np.array([a**i / math.factorial(i) for i in range(c + 1)])
    filled = np.array([transient.all_busy(traffic, c, i, t) for i in range(c + 1)])
    law = linalg.expm(level_generator(traffic, c) * t)[c]
    assert weights / weights[c] * filled == close(law)


@every_system
def test_the_recursions_for_passage_times(a, c):
    traffic, i = Traffic.poisson(a, 1), c // 2

    def by_steps(s):
        """(3.7), multiplied from i to c."""
        steps = [a / (a + s)]
        for k in range(1, c):
            steps.append(a / (a + k + s - k * steps[-1]))
        return mp.fprod(steps[i:])

    def by_polynomials(s):
        """(3.8), multiplied from i to c."""
        d = polynomials(s, a, c)
        return d[i] / d[c]

    found = transient.first_passage_cdf(traffic, c, i, TIMES)
    assert found == close(inverted(lambda s: by_steps(s) / s))
    assert found == close(inverted(lambda s: by_polynomials(s) / s))

    means = [transient.mean_first_passage_time(traffic, k + 1, k) for k in range(c)]
    assert means == close([(1 + k * t) / a for k, t in enumerate([0, *means[:-1]])], 1e-12)
    assert means == close(1 / (a * erlang.erlang_b(np.arange(c), a)), 1e-12)


@every_system
def test_both_transforms_of_theorem_2_are_the_covariance(a, c):
    def formula_5_1(s):
        b, mean, variance = steady_state(a, c)
        excess = all_busy_transform(s, a, c, c) / b - 1 / s
        return variance / (1 + s) + ((a * b) ** 2 * excess - (mean - variance)) / (1 + s) ** 2

    def formula_5_2(s):
        _, mean, variance = steady_state(a, c)
        return (variance - (a - mean) * (mean_transform(s, a, c, c) - mean / s)) / (1 + s)

    found = transient.covariance(Traffic.poisson(a, 1), c, TIMES)
    assert found == close(inverted(formula_5_1))
    assert found == close(inverted(formula_5_2))


@pytest.mark.parametrize(("a", "c", "t"), [(0.5, 1, 2), (12, 5, 0.3), (100, 120, 1)])
def test_the_corollary_gives_the_covariance_from_the_mean_and_bounds_it(a, c, t):
    traffic = Traffic.poisson(a, 1)
    steady = loss.solve(traffic, c)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = t * (nodes + 1) / 2
    excess = transient.mean(traffic, c, c, u) - steady.mean
    convolution = t / 2 * weights @ (np.exp(u - t) * excess)
    bound = steady.variance * math.exp(-t)
    found = transient.covariance(traffic, c, t)
    assert found == close(bound - (a - steady.mean) * convolution)
    assert found < bound
    assert transient.covariance(traffic, 3 * c + 40, t) == close(a * math.exp(-t))


@pytest.mark.parametrize("gamma", [-2, 0, 1])
def test_erlang_b_has_the_limit_1_7(gamma):
    root = 10**5
    limit = stats.norm.pdf(gamma) / stats.norm.cdf(-gamma)
    assert root * erlang.erlang_b(root**2 - gamma * root, root**2) == close(limit, 1e-4)
