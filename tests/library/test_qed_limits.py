"""The diffusion limit, the expansions and dimensioning under scaled control."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate

from mmloss import qed
from mmloss.inversion import ConvergenceError

SMOOTH = {
    "local drift": qed.modified_drift(2),
    "local Erlang A": qed.erlang_a(3),
    "local square": qed.LocalControl(lambda x: 0.5 + x**2),
    "global drift": qed.GlobalControl(lambda x: np.exp(-2 * x)),
    "global Erlang A": qed.erlang_a(1, "global"),
    "global other": qed.GlobalControl(lambda x: np.exp(-2 * x) / (1 + x)),
}
every_control = pytest.mark.parametrize("control", SMOOTH.values(), ids=SMOOTH)
every_gamma = pytest.mark.parametrize("gamma", [-1, 0, 0.5, 2])


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def coefficients(exact, count):
    """The first coefficients of a function of s in powers of 1/√s, by extrapolation."""
    roots = np.array([40, 60, 90, 140, 220, 400])
    values = [exact(int(root) ** 2) for root in roots]
    return tuple(np.polynomial.polynomial.polyfit(1 / roots, values, 5)[:count])


@every_control
@pytest.mark.parametrize("gamma", [-1, 0.1, 0.5, 2])
def test_theorem_4_3_gives_the_coefficients_of_the_exact_measures(control, gamma):
    expansion = qed.expand(gamma, control)
    delay = coefficients(lambda s: qed.solve(s, gamma, control).delay, 2)
    rejection = coefficients(lambda s: qed.solve(s, gamma, control).rejection * s**0.5, 2)
    assert expansion.delay == close(delay, 1e-6)
    assert expansion.rejection == close(rejection, 1e-6)
    exact, near = qed.solve(10**6, gamma, control), expansion.at(10**6)
    assert (near.delay, near.rejection) == close((exact.delay, exact.rejection), 1e-4)


@every_control
@pytest.mark.parametrize("gamma", [-1, 0.5, 2])
def test_theorem_4_2_gives_the_coefficients_of_the_exact_series(control, gamma):
    terms = qed.series_terms(gamma, control)
    assert len(terms) == (3 if isinstance(control, qed.GlobalControl) else 2)
    expected = coefficients(lambda s: qed.series(s, gamma, control) / s**0.5, len(terms))
    assert terms == close(expected, 1e-5)


@every_gamma
def test_theorem_4_1_errs_by_the_next_term_of_euler_maclaurin(gamma):
    control = SMOOTH["global other"]
    error = qed.series(10**6, gamma, control) - qed.series_by_transform(10**6, gamma, control)
    assert error * 1000 == close((gamma + 3) / 12, 1e-3)


@pytest.mark.parametrize("gamma", [-3, 0, 0.1, 2])
@pytest.mark.parametrize("theta", [0.01, 1, 100])
def test_proposition_5_3_is_theorem_4_2_with_the_local_term(gamma, theta):
    expected = qed.series_terms(gamma, qed.erlang_a(theta))
    assert qed.erlang_a_series_terms(gamma, theta) == close(expected)


@pytest.mark.parametrize("gamma", [-2, 0.5, 3])
def test_a_buffer_has_the_terms_of_4_31(gamma):
    decay = math.exp(-gamma * 1.3)
    expected = (1 - decay) / gamma, -(1 - (1 + gamma * 1.3) * decay) / 2 - 0.5
    assert qed.series_terms(gamma, qed.scaled_buffer(1.3))[:2] == close(expected)


def test_transform_of_a_control_with_a_cusp_and_a_jump():
    control = qed.LocalControl(lambda x: np.sqrt(x) + (x > 0.7))
    expected = mp.quad(lambda x: mp.exp(x / 2 - x**1.5 / 1.5 - max(x - 0.7, 0)), [0, 0.7, 5, 60])
    assert qed.series_terms(-0.5, control)[0] == close(float(expected))


@pytest.mark.parametrize("kind", ["local", "global"])
def test_extreme_controls_and_loads(kind):
    assert qed.expand(1, qed.modified_drift(0, kind)).rejection == (0, 0)
    weak = qed.erlang_a(1e-14, kind)
    rejection = coefficients(lambda s: qed.solve(s, 0.5, weak).rejection * s**0.5, 2)
    assert qed.expand(0.5, weak).rejection == close(rejection, 1e-6)
    overload = qed.expand(-10, qed.erlang_a(0.05, kind))
    assert overload.delay == (1, 0)
    assert overload.rejection == close((10, -100), 1e-9)
    assert qed.series_terms(-1 + 2**-13, qed.modified_drift(1, kind))[0] == close(2**13)


@every_gamma
def test_density_is_normal_when_patience_equals_service(gamma):
    x = np.array([[3, -2, 0], [0.5, 20, 3], [-1e300, 1e300, -7]])
    expected = np.exp(-((np.clip(x, -99, 99) + gamma) ** 2) / 2) / math.sqrt(2 * math.pi)
    for kind in ("local", "global"):
        assert qed.density(gamma, qed.erlang_a(1, kind), x) == close(expected)
        assert qed.density(gamma, qed.erlang_a(1, kind), -2) == close(expected[0, 1])


@every_control
def test_density_has_the_mass_of_the_delay_above_zero(control):
    x = np.linspace(0, 20, 4001)
    above, below = (integrate.simpson(qed.density(-0.5, control, y), x=x) for y in (x, -x))
    delay = qed.expand(-0.5, control).delay[0]
    assert (above, below) == close((delay, 1 - delay), 1e-8)


@pytest.mark.parametrize(
    ("name", "target"), [("local drift", 0.9), ("local square", 0.02), ("global other", 0.6)]
)
def test_dimensioning_meets_its_target_and_its_gaps_have_their_orders(name, target):
    control = SMOOTH[name]
    plan = qed.dimension(10**4, target, control)
    assert qed.solve(10**4, plan.gamma, control).delay == close(target)
    assert plan.load == close(10**4 - 100 * plan.gamma)
    limit, shift = coefficients(lambda s: qed.dimension(s, target, control).gamma, 2)
    assert plan.square_root_gamma == close(limit, 1e-8)
    assert 100 * (plan.refined_gamma - plan.square_root_gamma) == close(shift, 1e-6)
    assert plan.gap == close(abs(plan.gamma - limit), 1e-6)
    assert plan.refined_gap == close(abs(plan.gamma - limit - shift / 100), 1e-4)


def test_dimensioning_one_server_without_control():
    # The delay of M/M/1 is its load.
    for target in (0.001, 0.999):
        assert qed.dimension(1, target, qed.modified_drift(0)).load == close(target)


def test_what_has_no_answer_is_refused():
    with pytest.raises(ValueError, match="no steady state: gamma must exceed -2 "):
        qed.expand(-2, qed.modified_drift(2))
    with pytest.raises(ValueError, match="gamma must lie"):
        qed.density(31, qed.erlang_a(1), 0)
    with pytest.raises(ValueError, match="a must stay finite"):
        qed.expand(1, qed.LocalControl(lambda x: np.where(x < 1, 0, np.inf)))
    with pytest.raises(ValueError, match="servers is too small"):
        qed.expand(-3, qed.erlang_a(1)).at(1)
    with pytest.raises(ValueError, match="control must be a GlobalControl"):
        qed.series_by_transform(100, 1, qed.erlang_a(1))
    with pytest.raises(ValueError, match="delay must lie"):
        qed.dimension(100, 1, qed.erlang_a(1))
    with pytest.raises(ConvergenceError, match="out of reach"):
        qed.dimension(100, 0.5, qed.scaled_buffer(0))
