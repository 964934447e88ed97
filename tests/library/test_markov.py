import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec
from scipy.linalg import expm

from mmloss import markov

SWITCH = [[-1, 1], [2, -2]]


def with_diagonal(jumps):
    identity = np.eye(jumps.shape[-1])
    jumps = jumps * (1 - identity)
    return jumps - jumps.sum(axis=-1, keepdims=True) * identity


@mpmath.workdps(300)
def law_and_deviation(generator):
    d = len(generator)
    jumps = mpmath.matrix(generator.clip(0).tolist())
    q = jumps - mpmath.diag(jumps * mpmath.ones(d, 1))
    limit = mpmath.ones(d) * (mpmath.ones(d) - q) ** -1
    deviation = (limit - q) ** -1 - limit
    return np.array(limit.tolist()[0], dtype=float), np.array(deviation.tolist(), dtype=float)


@pytest.mark.parametrize("decades", [1, 20])
@pytest.mark.parametrize("phases", [1, 2, 3, 6])
def test_stiff_and_sparse_chains_against_extended_precision(phases, decades):
    rng = np.random.default_rng(phases)
    shape = (20, phases, phases)
    edges = (rng.random(shape) < 0.4) | np.roll(np.eye(phases, dtype=bool), 1, axis=1)
    stack = with_diagonal(10 ** rng.uniform(-decades, decades, shape) * edges)
    results = markov.stationary(stack), markov.deviation_matrix(stack)
    for q, law, deviation in zip(stack, *results, strict=True):
        true_law, true_deviation = law_and_deviation(q)
        assert_allclose(law, true_law, rtol=1e-14)
        assert abs(deviation - true_deviation).max() <= 1e-14 * abs(true_deviation).max()


def test_the_deviation_matrix_is_its_defining_integral():
    q = np.array([[-10, 5, 5], [1, -2, 1], [1, 8, -9]])
    law = markov.stationary(q)
    integral, _ = quad_vec(lambda t: expm(q * t) - law, 0, 5, epsrel=1e-12)
    assert_allclose(markov.deviation_matrix(q), integral, rtol=1e-10)


def test_a_long_chain_has_its_geometric_law():
    q = with_diagonal(np.eye(100, k=1) + 1000 * np.eye(100, k=-1))
    assert_allclose(markov.stationary(q), 0.999 * 1000.0 ** -np.arange(100), rtol=1e-13)


def test_typed_decimals_get_their_diagonal_reset_in_a_copy():
    typed = np.array([[-0.333333, 1 / 3], [2, -2]])
    assert markov.generator(typed).tolist() == [[-1 / 3, 1 / 3], [2, -2]]
    assert typed[0, 0] == -0.333333


@pytest.mark.parametrize("function", [markov.generator, markov.stationary, markov.deviation_matrix])
@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (0, "square matrix"),
        ([[-1, 1]], "square matrix"),
        (np.zeros((0, 0)), "square matrix"),
        ([[-1, 1], [0]], "rows of equal length"),
        ([["-1", "1"], ["1", "-1"]], "real numbers"),
        ([[0j]], "real numbers"),
        (None, "real numbers"),
        ([[-1, 1], [np.nan, -1]], r"generator\[1, 0\] must be finite"),
        ([[1, -1], [1, -1]], r"generator\[0, 1\] must not be negative"),
        ([[-1, 1], [1, -1.001]], r"row generator\[1\] must be zero"),
        ([[0.5, 0.5], [0.5, 0.5]], "must be zero"),
        ([[-1, 2], [1, -2]], "must be zero"),
        ([[-1, 1], [0, 0]], "phase 0 cannot be reached from phase 1"),
        (np.kron(np.eye(2), SWITCH), "reducible"),
        ([SWITCH, np.zeros((2, 2))], r"generator\[1\] is reducible"),
        (np.zeros((markov.MAX_PHASES + 1,) * 2), "number of phases"),
    ],
)
def test_bad_generators_are_refused(function, rates, message):
    with pytest.raises(ValueError, match=message):
        function(rates)


@pytest.mark.parametrize("rate", [1e-20, 1e20])
def test_a_phase_rarer_than_any_double_is_refused(rate):
    with pytest.raises(ValueError, match="too rare"):
        markov.stationary(with_diagonal(np.eye(20, k=1) + rate * np.eye(20, k=-1)))
