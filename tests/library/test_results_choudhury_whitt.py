"""The theorems of Choudhury and Whitt (1994), evaluated directly, against the solvers."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.polynomial import polynomial
from scipy import linalg

from mmloss import Traffic, bmap, markov
from oracle import stationary_law

# Example 6.1 with r = 4, and three phases with batches of two. Both have the rate 1.
BURSTY = bmap.Bmap.mmpp([2.5, 0.625], [[-0.5, 0.5], [0.125, -0.125]])
BATCHES = bmap.Bmap(
    [
        [[-4, 1, 0], [0, -3, 2], [3, 0, -7]],
        [[2, 0, 0], [1, 0, 0], [0, 1, 1]],
        [[0, 0, 1], [0, 0, 0], [0, 2, 0]],
    ]
)
BATCHES = BATCHES.scaled(1 / BATCHES.rate)
every_process = pytest.mark.parametrize("arrivals", [BURSTY, BATCHES], ids=["bursty", "batches"])


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def eigenvectors(arrivals, z):
    """u(z) and v(z), with ue = uv = 1."""
    values, vectors = np.linalg.eig(polynomial.polyval(z, arrivals.matrices))
    top = values.real.argmax()
    u, v = np.linalg.inv(vectors)[top], vectors[:, top]
    return u / u.sum(), v * u.sum()


def theorem_4(arrivals, order):
    """The derivatives of δ, u and v at 1, by (27) to (30)."""
    pi, identity = arrivals.phase_probabilities, np.eye(arrivals.phases)
    d = [polynomial.polyder(arrivals.matrices, k).sum(axis=0) for k in range(order + 1)]
    y = np.linalg.inv(pi - d[0])
    delta, u, v = [0], [pi], [np.ones(arrivals.phases)]
    for n in range(1, order + 1):
        shifted = {k: math.comb(n, k) * (d[k] - delta[k] * identity) for k in range(1, n)}
        delta.append(pi @ d[n] @ v[0] + sum(pi @ shifted[k] @ v[n - k] for k in shifted))
        shifted[n] = d[n] - delta[n] * identity
        u.append(sum(u[n - k] @ shifted[k] for k in shifted) @ y)
        along_pi = -sum(math.comb(n, k) * u[k] @ v[n - k] for k in range(1, n))
        v.append(along_pi + y @ sum(shifted[k] @ v[n - k] for k in shifted))
    return np.array(delta), np.array(u), np.array(v)


@every_process
def test_the_count_grows_as_lemma_1_and_theorem_1_say(arrivals):
    rates = bmap.decay_rates(arrivals, bmap.Gamma(0.5, 2))
    z, delta = 1 / rates.sigma, rates.eta  # (39)
    d = polynomial.polyval(z, arrivals.matrices)
    for t in (0.01, 1, 200):
        by_start = linalg.expm(d * t).sum(axis=1)
        growth = np.log(by_start) / t
        assert 0 <= growth.min() <= delta <= growth.max() <= np.linalg.norm(d, np.inf)
    factors = by_start * math.exp(-delta * t)
    assert factors == close(eigenvectors(arrivals, z)[1])
    assert abs(factors - 1).max() > 0.01  # (9) prints 1


@every_process
@mp.workdps(20)
def test_the_factorial_cumulants_grow_as_theorem_2_says(arrivals):
    t, order = 10**12, 3
    matrices = [mp.matrix(d.tolist()) for d in arrivals.matrices]

    def growth(z):
        """c(z, t)/t of (8), from the first phase."""
        d = sum((matrix * z**k for k, matrix in enumerate(matrices[1:], 1)), matrices[0])
        return mp.log(sum(mp.expm(d * t)[0, :])) / t

    cumulants = [float(value) for value in mp.diffs(growth, 1, order)]
    assert bmap.eigenvalue_derivatives(arrivals, order)[-order:] == close(cumulants[1:])


def test_the_eigenvectors_of_a_superposition_are_kronecker_products():
    merged, first, second = (
        eigenvectors(arrivals, 1.7) for arrivals in (BURSTY.superpose(BATCHES), BURSTY, BATCHES)
    )
    for whole, *parts in zip(merged, first, second, strict=True):
        assert whole == close(np.kron(*parts))


@every_process
def test_the_recursion_of_theorem_4_gives_the_derivatives(arrivals):
    order, radius, points = 4, 0.1, 64
    delta, u, v = theorem_4(arrivals, order)
    assert bmap.eigenvalue_derivatives(arrivals, order)[-order:] == close(delta[1:])

    # Cauchy's integral for the derivatives of the eigenvectors.
    circle = 1 + radius * np.exp(2j * np.pi * np.arange(points) / points)
    series = np.fft.fft([eigenvectors(arrivals, z) for z in circle], axis=0).real / points
    for n in range(1, order + 1):
        expected = series[n] * math.factorial(n) / radius**n
        assert np.array([u[n], v[n]]) == close(expected, 1e-7)


@every_process
def test_the_explicit_derivatives_of_theorem_4(arrivals):
    delta, u, v = theorem_4(arrivals, 3)
    pi, e, z = u[0], v[0], markov.deviation_matrix(arrivals.generator)
    d1, d2, d3 = (polynomial.polyder(arrivals.matrices, k).sum(axis=0) for k in (1, 2, 3))
    less_one = d1 - np.eye(arrivals.phases)
    assert u[1] == close(pi @ d1 @ z)
    assert v[1] == close(z @ d1 @ e)
    assert delta[2] == close(pi @ d2 @ e + 2 * pi @ d1 @ z @ d1 @ e)
    assert u[2] == close(pi @ d2 @ z + 2 * u[1] @ less_one @ z)
    assert v[2] == close(z @ d2 @ e + 2 * z @ less_one @ v[1] - 2 * u[1] @ v[1])
    crossed = u[1] @ d2 @ e + pi @ d2 @ v[1]
    assert delta[3] == close(pi @ d3 @ e + 3 * crossed + 6 * u[1] @ less_one @ v[1])


def test_the_tails_of_queue_and_work_share_their_constant():
    k, service = 150, bmap.Gamma(0.5, 1)
    traffic = Traffic([2.5, 0.625], [2, 2], BURSTY.generator)
    law = stationary_law(traffic, 2 * k, departures=lambda level, mu: mu)
    beta = float(law[k + 1 :].sum()) / bmap.decay_rates(BURSTY, service).sigma ** k
    assert bmap.workload(BURSTY, service).asymptotic_constant == close(beta)


@every_process
def test_the_approximations_of_one_and_two_terms(arrivals):
    service = bmap.Gamma(1, 0.5)
    m2, m3 = service.moment(2), service.moment(3)
    delta2, delta3 = theorem_4(arrivals, 3)[0][2:]
    first = 2 / (m2 + delta2)
    second = 2 * (3 * m2**2 + 3 * delta2**2 - 2 * m3 - 2 * delta3) / (3 * (m2 + delta2) ** 3)
    second_of_sigma = second + 2 * m2 / (m2 + delta2) ** 2
    idle = 1e-4
    rates = bmap.decay_rates(arrivals.scaled(1 - idle), service)
    assert (rates.eta - first * idle) / idle**2 == close(second, 1e-2)
    assert (1 / rates.sigma - 1 - first * idle) / idle**2 == close(second_of_sigma, 1e-2)
