import numpy as np
import pytest
from scipy import special, stats

from mmloss.inversion import ConvergenceError, invert


def test_a_decaying_function_keeps_its_relative_accuracy_given_its_rate():
    times = np.array([[1e-9, 0.1], [5, 300]])
    found = invert(lambda s: 1 / (s + 2) + 1 / (s + 3), times, abscissa=-2)
    np.testing.assert_allclose(found, np.exp(-2 * times) + np.exp(-3 * times), rtol=1e-9)


@pytest.mark.parametrize("shape", [0.5, 3, 40, 1e4])
@pytest.mark.parametrize("p", [1e-100, 1e-30, 1e-5, 0.5, 1 - 1e-9])
def test_gamma_distribution_functions_far_into_the_left_tail(shape, p):
    t = stats.gamma.ppf(p, shape)
    found = invert(lambda s: -shape * np.log(1 + s) - np.log(s), t, logarithm=True)
    assert found == pytest.approx(p, rel=1e-8, abs=0)


def test_a_function_that_changes_sign():
    times = np.linspace(0.5, 30, 12)
    found = invert(lambda s: 1 / np.sqrt(s + 1j) / np.sqrt(s - 1j), times, atol=1e-10, rtol=0)
    np.testing.assert_allclose(found, special.j0(times), atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    ("transform", "t"),
    [
        (lambda s: 1 / (s + 1), 70),
        (lambda s: (1 + np.exp(-s)) / s**2, 1),
        (lambda s: s * np.nan, 1),
    ],
    ids=["lost in rounding", "at a kink", "not a number"],
)
def test_what_cannot_be_reached_is_refused(transform, t):
    with pytest.raises(ConvergenceError):
        invert(transform, t)


def test_time_zero_is_refused():
    with pytest.raises(ValueError, match=r"times\[1\] must be positive"):
        invert(lambda s: 1 / s, [1, 0])
