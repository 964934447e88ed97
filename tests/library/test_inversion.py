import numpy as np
import pytest
from scipy import special, stats

from mmloss._core import laplace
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


def late_sine(s):
    return np.exp(-2 * s) / (s * s + 1)


def test_the_series_does_not_stop_while_the_transform_rises():
    assert invert(late_sine, 200, atol=1e-8) == pytest.approx(-0.0795785917, abs=1e-8)


@pytest.mark.parametrize("amplitude", [1, 1e-2, 1e-3])
@pytest.mark.parametrize("background", [0, 1])
def test_ripples_are_found_unasked(amplitude, background):
    random = np.random.default_rng(1)
    for _ in range(30):
        t = 10 ** random.uniform(-1, 3)
        w, damping = 10 ** random.uniform(1, 4.5) / t, random.choice([0, 3]) / t

        def transform(s, w=w, damping=damping):
            return background / (s + 0.01) + amplitude * w / ((s + damping) ** 2 + w**2)

        exact = background * np.exp(-0.01 * t) + amplitude * np.exp(-damping * t) * np.sin(w * t)
        assert invert(transform, t, rtol=0, atol=1e-8) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("transform", "t", "atol"),
    [(late_sine, 200, 0), (late_sine, 1e6, 1e-8), (late_sine, 1e10, 1e-8), (late_sine, 2, 0)],
    ids=["negative", "too fast", "beyond the search", "at a kink"],
)
def test_a_refusal_names_the_arguments_that_may_help(transform, t, atol):
    with pytest.raises(ConvergenceError, match=r"`atol`.*`frequency`"):
        invert(transform, t, atol=atol)


def test_a_frequency_is_believed_where_a_dead_ripple_is_out_of_reach():
    found = invert(lambda s: 1 / s + 10 / ((s + 1) ** 2 + 1), 1e7, frequency=1e-7)
    assert found == pytest.approx(1, rel=1e-8)


def test_an_early_jump_is_no_ripple():
    found = invert(lambda s: (1 + np.exp(-s)) / s, np.geomspace(2, 1e9, 50))
    np.testing.assert_allclose(found, 2, rtol=1e-8)


def test_the_solvers_refusals_name_no_arguments_of_invert():
    with pytest.raises(ConvergenceError, match=r"accuracy at the time 70$"):
        laplace.invert_at(lambda s: -np.log(s + 1), 70, 0, 0, 1e-8, 0)


def test_time_zero_is_refused():
    with pytest.raises(ValueError, match=r"times\[1\] must be positive"):
        invert(lambda s: 1 / s, [1, 0])
