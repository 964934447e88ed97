"""Controls that weaken as the queue grows, and the accuracy of the answers at the extremes."""

import mpmath as mp
import numpy as np
import pytest

from mmloss import qed
from mmloss.inversion import ConvergenceError

LOG_PROFILES = {
    "Weibull 0.9": lambda x: -(x**0.9),
    "Weibull 0.9999": lambda x: -(x**0.9999),
    "steep Weibull": lambda x: -1e8 * x**0.9,
    "stepped Weibull": lambda x: -(np.floor(x) ** 0.9),
    "late Weibull": lambda x: -np.minimum(x, 1.9 * x**0.9),
    "x over log": lambda x: -5 * x / np.log(np.e + x),
    "x over log log": lambda x: -5 * x / np.log(np.log(16 + x)),
    "lognormal": lambda x: -50 * np.log1p(x) ** 2,
    "power": lambda x: -100 * np.log1p(x),
}
SUBEXPONENTIAL = {
    "a power": qed.LocalControl(lambda x: (1 + x) ** -0.01),
    "a logarithm": qed.LocalControl(lambda x: 50 / np.log(np.e + x)),
    "log of exp": qed.GlobalControl(lambda x: np.log(np.exp(-(x**0.9))), logarithmic=True),
}
for name, log_f in LOG_PROFILES.items():
    SUBEXPONENTIAL[name] = qed.GlobalControl(lambda x, log_f=log_f: np.exp(log_f(x)))
    if name != "late Weibull":
        SUBEXPONENTIAL[f"ln {name}"] = qed.GlobalControl(log_f, logarithmic=True)


@pytest.mark.parametrize("control", SUBEXPONENTIAL.values(), ids=SUBEXPONENTIAL)
@pytest.mark.parametrize("gamma", [-0.3, -1e-25])
def test_a_subexponential_control_is_refused_in_any_overload(control, gamma):
    calls = [lambda: qed.solve(100, gamma, control), lambda: qed.series(100, gamma, control)]
    if isinstance(control, qed.GlobalControl):
        calls += [
            lambda: qed.expand(gamma, control),
            lambda: qed.series_terms(gamma, control),
            lambda: qed.series_by_transform(100, gamma, control),
            lambda: qed.density(gamma, control, 1),
        ]
    for call in calls:
        with pytest.raises(ValueError, match="no steady state"):
            call()


def test_dimensioning_does_not_overload_a_subexponential_control():
    with pytest.raises(ConvergenceError, match="out of reach"):
        qed.dimension(100, 0.635, SUBEXPONENTIAL["Weibull 0.9"])


@pytest.mark.parametrize(
    ("f", "gamma"),
    [
        (lambda x: np.exp(-(x**0.9)), 0),
        (lambda x: np.exp(-x - x**0.9), -0.9),
        (lambda x: np.exp(-x) / (1 + x) ** 2, -0.8),
        (lambda x: (np.exp(-x) + np.exp(-1.05 * x)) / 2, -0.8),
        (lambda x: np.exp(-np.floor(x)), -0.8),
    ],
)
def test_a_stable_control_is_still_summed(f, gamma):
    n = np.arange(1, 6000)
    direct = (f(n / 10) * (1 - gamma / 10) ** n).sum()
    assert qed.series(100, gamma, qed.GlobalControl(f)) == pytest.approx(direct, rel=1e-11)


def test_a_falling_rate_counts_for_its_limit_only():
    control = qed.GlobalControl(lambda x: -x - x**0.99, logarithmic=True)
    assert 0 < qed.expand(-0.99, control).delay[0] < 1
    with pytest.raises(ValueError, match="no steady state"):
        qed.expand(-1.01, control)


@pytest.mark.parametrize("gamma", [-0.9, 0, 2, 30])
def test_the_accuracy_of_solve_at_the_most_servers(gamma):
    with mp.workdps(40):
        s, root = mp.mpf(10**10), mp.mpf(10**5)
        load = s - gamma * root
        knots = sorted({max(gamma + z, 0) * root for z in (-40, -8, -3, 0, 3, 8, 40)})
        inverse = mp.quad(lambda x: mp.exp(s * mp.log1p(x / load) - x), knots)
        series = 1 / ((1 + 1 / root) * s / load - 1)
        delay = float((1 + series) / (inverse + series))
    found = qed.solve(10**10, gamma, qed.modified_drift(1))
    assert found.delay == pytest.approx(delay, rel=1e-9, abs=0)


@pytest.mark.parametrize("gamma", [-20, -3, 0, 3, 30])
@pytest.mark.parametrize("theta", [0.5, 1e4])
def test_the_accuracy_of_the_limits(gamma, theta):
    with mp.workdps(50):

        def transform(g):
            z = g / mp.sqrt(2 * theta)
            return mp.sqrt(mp.pi / (2 * theta)) * mp.exp(z**2) * mp.erfc(z)

        g = mp.mpf(gamma)
        value, slope, bend = mp.diffs(transform, g, 2)
        terms = value, (g**2 * slope - 1) / 2, g**3 * slope / 3 + g**4 * bend / 8 + g / 12
        local = value, g**2 / theta * (g * value - 1) / 3 - mp.mpf(2) / 3
        hazard = mp.npdf(g) / mp.ncdf(g)
        delay = float(hazard * value / (1 + hazard * value))
    control, terms = qed.erlang_a(theta, "global"), np.array(terms, float)
    assert qed.series_terms(gamma, control) == pytest.approx(terms, abs=1e-7 * abs(terms).max())
    assert qed.expand(gamma, control).delay[0] == pytest.approx(delay, rel=1e-7, abs=0)
    closed = qed.erlang_a_series_terms(gamma, theta)
    assert closed == pytest.approx(np.array(local, float), rel=1e-7, abs=0)
