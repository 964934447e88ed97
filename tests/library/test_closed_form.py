import math
from functools import reduce

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mmloss import Traffic, closed_form, loss

EXAMPLE_A = [[-10, 5, 5], [1, -2, 1], [1, 8, -9]]
CYCLE = [[-1, 1, 0], [0, -0.5, 0.5], [3, 0, -3]]
MODELS = {
    "example A": Traffic([12, 4, 8], [3, 5, 1], EXAMPLE_A),
    "zero rates": Traffic([0, 4.1, 0], [2.3, 0, 0], CYCLE),
    "stiff": Traffic([1e-9, 7e5], [3e4, 1e-3], [[-1e-12, 1e-12], [1e9, -1e9]]),
    "no arrivals": Traffic([0, 0], [1, 0], [[-1, 1], [2, -2]]),
    "one phase": Traffic.poisson(2.7, 0.3),
}


def bursty(servers):
    return Traffic([1.2 * servers, 0.2 * servers], [1, 1], [[-0.1, 0.1], [0.1, -0.1]])


@mpmath.workdps(150)
def balance(traffic, servers):
    """The solution of the balance equations (4), by dense elimination."""
    d = traffic.phases
    shift = np.eye(servers + 1, k=1)
    rates = (
        np.kron(np.eye(servers + 1), traffic.generator.clip(0))
        + np.kron(shift, np.diag(traffic.arrival_rates))
        + np.kron(shift.T, np.diag(traffic.service_rates))
    )
    chain = mpmath.matrix(rates.tolist())
    for i in range(chain.rows):
        for j in range(i - i % d):
            chain[i, j] *= i // d
        chain[i, i] = -sum(chain[i, :])
    chain[:, 0] = 1
    law = mpmath.lu_solve(chain.T, mpmath.unitvector(chain.rows, 1))
    return np.array([float(mpmath.chop(x, 1e-120)) for x in law]).reshape(-1, d)


@pytest.mark.parametrize("servers", [0, 1, 5])
@pytest.mark.parametrize("name", MODELS)
def test_formulas_solve_the_balance_equations(name, servers):
    law = balance(MODELS[name], servers)
    falling = [[math.perm(n, k) for n in range(servers + 1)] for k in range(8)]
    assert_allclose(closed_form.full_system(MODELS[name], servers), law[-1], rtol=3e-16)
    moments = closed_form.factorial_moments(MODELS[name], servers, 7)
    assert_allclose(moments, falling @ law, rtol=1e-15)


@pytest.mark.parametrize(
    ("traffic", "servers", "expected"),
    [
        (Traffic([2.0727] * 3, [1] * 3, EXAMPLE_A), 5, 0.040909),
        (MODELS["example A"], 5, 0.030991),
        (Traffic([0.682, 2.0727, 3], [1] * 3, EXAMPLE_A), 5, 0.042242),
        (bursty(50), 50, 0.164857),
        (bursty(100), 100, 0.147912),
    ],
)
def test_reference_blocking(traffic, servers, expected):
    assert round(closed_form.blocking(traffic, servers), 6) == expected


@mpmath.workdps(50)
def test_equal_phases_give_erlang_b_correctly_rounded():
    weights = [mpmath.mpf(70) ** k / mpmath.factorial(k) for k in range(201)]
    traffic = Traffic([70] * 3, [1] * 3, CYCLE)
    assert closed_form.blocking(traffic, 200) == float(weights[-1] / sum(weights))


def test_agrees_with_the_solver_at_a_thousand_servers():
    exact = closed_form.factorial_moments(bursty(1000), 1000, 3)
    assert_allclose(loss.factorial_moments(bursty(1000), 1000, 3), exact, rtol=1e-12)


@pytest.mark.parametrize("phases", range(1, 7))
def test_agrees_with_the_solver_on_random_models(phases):
    rng = np.random.default_rng(phases)
    lam, mu, *jumps = 10 ** rng.normal(size=(phases + 2, phases))
    traffic = Traffic(lam, mu, jumps - np.diag(np.sum(jumps, axis=1)))
    assert_allclose(loss.solve(traffic, 20).blocking, closed_form.blocking(traffic, 20), rtol=1e-12)


def test_matrix_a_is_singular_to_double_precision_in_figure_1():
    traffic = bursty(100)
    lam = np.diag(traffic.arrival_rates)
    factors = [lam @ np.linalg.inv(i * np.eye(2) - traffic.generator) for i in range(1, 101)]
    matrix = sum(
        float(math.comb(100, k)) * reduce(np.matmul, factors[k:], np.eye(2)) for k in range(101)
    )
    assert np.linalg.matrix_rank(matrix) == 1


def test_the_first_product_of_formula_11_ends_at_k():
    traffic = MODELS["example A"]
    lam, mu = np.diag(traffic.arrival_rates), np.diag(traffic.service_rates)
    b = [lam @ np.linalg.inv(i * mu - traffic.generator) for i in range(1, 6)]
    law = balance(traffic, 5)
    lost = law[-1] @ (b[0] + 5 * np.eye(3)) @ b[1]
    right, printed = (
        2 * (reduce(np.matmul, b[:end], traffic.phase_probabilities) - lost) for end in (2, 5)
    )
    assert_allclose(right, [0, 0, 2, 6, 12, 20] @ law, rtol=1e-13)
    assert (round(right.sum(), 2), round(printed.sum(), 2)) == (1.94, 0.29)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: closed_form.blocking(bursty(1), -1), "servers must not be negative"),
        (lambda: closed_form.blocking(bursty(1), 2.5), "servers must be a whole"),
        (lambda: closed_form.blocking(bursty(1), 5001), "servers must be at most"),
        (lambda: closed_form.blocking(MODELS["zero rates"], 5000), "servers × phases³"),
        (lambda: closed_form.blocking(MODELS["no arrivals"], 3), "positive arrival rate"),
        (lambda: closed_form.factorial_moments(bursty(1), 3, -1), "order"),
        (lambda: closed_form.factorial_moments(bursty(200), 200, 200), "order must be below"),
        (
            lambda: closed_form.full_system(Traffic([1] * 13, [1] * 13, 1 - 13 * np.eye(13)), 1),
            "number of phases",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
