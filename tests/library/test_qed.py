"""The exact measures under scaled control."""

import math

import mpmath as mp
import numpy as np
import pytest

from mmloss import qed
from mmloss.inversion import ConvergenceError


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def by_formulas(servers, gamma, series):
    """(2.8) and (2.9) in 80 digits, for F as a function of ρ and √s."""
    with mp.workdps(80):
        root = mp.sqrt(servers)
        rho = 1 - gamma / root
        inverse = mp.mpf(1)
        for k in range(1, servers + 1):
            inverse = 1 + inverse * k / (servers * rho)
        f = series(rho, root)
        return float((1 + f) / (inverse + f)), float((1 + (1 - 1 / rho) * f) / (inverse + f))


def kummer(servers, theta):
    def series(rho, root):
        b = mp.mpf(servers) / theta
        return (mp.hyp1f1(1, b, b * rho, maxterms=10**6) - 1 - rho) / rho

    return series


def by_balance(servers, gamma, admit):
    """A dense solve of the chain whose waiting room ends with the probabilities `admit`."""
    joins = np.concatenate([np.ones(servers), admit, [0]])
    q = np.diag((servers - gamma * math.sqrt(servers)) * joins[:-1], 1)
    q += np.diag(np.minimum(np.arange(1, len(joins)), servers), -1)
    q -= np.diag(q.sum(axis=1))
    q[:, 0] = 1
    law = np.linalg.solve(q.T, np.eye(len(q))[0])
    return law[servers:].sum(), law @ (1 - joins)


def measures(*arguments):
    result = qed.solve(*arguments)
    return result.delay, result.rejection


@pytest.mark.parametrize("seed", range(12))
def test_random_controls_match_the_balance_equations(seed):
    rng = np.random.default_rng(seed)
    servers, gamma = int(rng.integers(1, 25)), rng.uniform(-1.5, 0.9)
    c, power, root = rng.uniform(0.5, 2, 2), rng.uniform(1, 2), math.sqrt(servers)
    x = np.arange(121) / root

    def a(x):
        return c[0] * (x > 1) + c[1] * x**power

    def f(x):
        return np.exp(-c[0] * x - c[1] * x**2) / (1 + x)

    local = by_balance(servers, gamma, 1 / (1 + a(x[1:]) / root))
    assert measures(servers, gamma, qed.LocalControl(a)) == close(local, 1e-10)
    profile = f(x)[f(x) > 1e-200]
    overall = by_balance(servers, gamma, profile[1:] / profile[:-1])
    assert measures(servers, gamma, qed.GlobalControl(f)) == close(overall, 1e-10)


@pytest.mark.parametrize(
    ("servers", "gamma", "theta"),
    [(1, 0.1, 100), (512, 0.1, 100), (100, 0, 1e-3), (100, -3, 1), (400, 19.9, 2), (2500, 1, 0.5)],
)
def test_erlang_a_matches_kummer(servers, gamma, theta):
    series, control = kummer(servers, theta), qed.erlang_a(theta)
    assert measures(servers, gamma, control) == close(by_formulas(servers, gamma, series))
    with mp.workdps(40):
        expected = float(series(1 - gamma / mp.sqrt(servers), None))
    assert qed.series(servers, gamma, control) == close(expected)
    assert qed.erlang_a_series(servers, gamma, theta) == close(expected)


@pytest.mark.parametrize(
    ("a", "gamma"),
    [
        (lambda x: np.exp(-x), 0.5),
        (lambda x: 1 / x, 0.5),
        (lambda x: (x > 1) & (x < 2), 0.5),
        (lambda x: 5 * (x == 0.3), 0.5),
        (lambda x: (x - 2) ** 2, -1),
        (lambda x: 2 + np.sin(3 * x), -1),
        (lambda x: np.where((x > 1) & (x < 2), np.inf, 0), -1),
    ],
)
def test_a_local_control_may_fall(a, gamma):
    admit = 1 / (1 + a(np.arange(1, 701) / 10) / 10)
    assert measures(100, gamma, qed.LocalControl(a)) == close(by_balance(100, gamma, admit), 1e-10)


def test_a_wall_between_the_points_of_the_grid_stops_an_overload():
    control = qed.LocalControl(lambda x: np.where(x == 50.1, np.inf, x > 1000))
    expected = by_balance(100, -0.1, np.ones(500))
    assert measures(100, -0.1, control) == close(expected, 1e-10)


@pytest.mark.parametrize("first", [0, 0.5])
def test_a_global_control_may_start_below_one(first):
    expected = by_formulas(100, 0.5, lambda rho, _: first * rho / (1 - rho))
    assert measures(100, 0.5, qed.GlobalControl(lambda x: first)) == close(expected)


def test_large_erlang_a():
    assert qed.solve(10**4, 1, qed.erlang_a(0.5)).rejection == close(5.7158545496146556e-4)


def test_overload_beyond_the_range_of_hyp1f1():
    expected = by_formulas(10**4, -50, kummer(10**4, 1))
    assert measures(10**4, -50, qed.erlang_a(1)) == close(expected)
    assert measures(10**4, -50, qed.erlang_a(1, "global")) == close((1, 1 / 3))
    with pytest.raises(ValueError, match="overflows"):
        qed.erlang_a_series(10**4, -50, 1)
    with pytest.raises(ValueError, match="overflows"):
        qed.series(10**4, -50, qed.erlang_a(1))


@pytest.mark.parametrize("theta", [1e-8, 1e-14, 1e-25])
def test_weak_control_does_not_cancel(theta):
    expected = by_formulas(100, 0.5, kummer(100, theta))
    assert measures(100, 0.5, qed.erlang_a(theta)) == close(expected)

    def series(rho, root):
        return mp.fsum(rho**n * mp.exp(-theta * (n / root) ** 2 / 2) for n in range(1, 2500))

    assert measures(100, 0.5, qed.erlang_a(theta, "global")) == close(by_formulas(100, 0.5, series))


@pytest.mark.parametrize(("gamma", "theta"), [(0.5, 2**-45), (0, 1), (-0.9999, 1), (2, 30)])
def test_modified_drift_matches_its_geometric_series(gamma, theta):
    local = by_formulas(100, gamma, lambda rho, root: (root - gamma) / (mp.mpf(gamma) + theta))
    assert measures(100, gamma, qed.modified_drift(theta)) == close(local, 1e-10)
    assert measures(100, gamma, qed.LocalControl(lambda x: theta)) == close(local, 1e-10)
    overall = by_formulas(100, gamma, lambda rho, root: 1 / (mp.exp(theta / root) / rho - 1))
    assert measures(100, gamma, qed.modified_drift(theta, "global")) == close(overall)
    assert measures(100, gamma, qed.GlobalControl(lambda x: np.exp(-theta * x))) == close(overall)


@pytest.mark.parametrize("gamma", [-4, 0, 0.5, 3])
@pytest.mark.parametrize(("eta", "places"), [(0, 0), (0.3, 3), (0.99, 9), (1, 10), (30, 300)])
def test_scaled_buffer_is_a_finite_waiting_room(gamma, eta, places):
    expected = by_formulas(100, gamma, lambda rho, _: sum(rho ** (n + 1) for n in range(places)))
    assert measures(100, gamma, qed.scaled_buffer(eta)) == close(expected)
    wall = qed.LocalControl(lambda x: np.where(x <= eta, 0, np.inf))
    assert measures(100, gamma, wall) == close(expected)


@pytest.mark.parametrize("control", [qed.modified_drift(0), qed.GlobalControl(np.ones_like)])
def test_no_control_is_erlang_c(control):
    assert measures(10**6, 1, control) == close((0.22330339029134409, 0))
    assert measures(4, 2, control) == (0, 0)


def test_delay_from_the_exact_series_is_the_exact_delay():
    control = qed.erlang_a(2)
    delay = qed.delay_from_series(30, -0.4, qed.series(30, -0.4, control))
    assert delay == close(qed.solve(30, -0.4, control).delay)


@pytest.mark.parametrize(
    ("control", "least"),
    [
        (qed.modified_drift(0), 0),
        (qed.modified_drift(1), -1),
        (qed.LocalControl(np.tanh), -1),
        (qed.LocalControl(lambda x: x / (1 + x)), -1),
        (qed.GlobalControl(lambda x: 0.5**x), 10 * (1 - 2**0.1)),
        (qed.GlobalControl(lambda x: 1 / (1 + x)), 0),
    ],
)
def test_stability_ends_where_proposition_3_1_says(control, least):
    assert 0.5 < qed.solve(100, least + 0.01, control).delay < 1
    for gamma in (least - 1e-9, least - 5):
        with pytest.raises(ValueError, match="no steady state"):
            qed.solve(100, gamma, control)


def test_the_limit_of_stability_is_unstable():
    with pytest.raises(ValueError, match="no steady state: gamma must exceed -1 "):
        qed.solve(100, -1, qed.modified_drift(1))
    with pytest.raises(ValueError, match="no steady state"):
        qed.solve(100, 0, qed.GlobalControl(lambda x: 1 / (1 + x)))


def test_terms_that_vanish_and_return_are_counted():
    def f(x):
        return np.where(x <= 1, 1, 1e-60 * (x <= 150))

    def series(rho, root):
        return mp.fsum(rho**n * (1 if n <= 10 else 1e-60) for n in range(1, 1501))

    assert measures(100, -1, qed.GlobalControl(f)) == close(by_formulas(100, -1, series))
    with pytest.raises(ValueError, match="no steady state"):
        qed.solve(100, -1, qed.GlobalControl(lambda x: np.maximum(np.exp(-(x**2)), 1e-60)))


@pytest.mark.parametrize("servers", [7, 100, 10**6])
def test_underflow_does_not_make_a_slow_profile_stable(servers):
    with pytest.raises(ConvergenceError, match="may be no steady state"):
        qed.solve(servers, -0.3, qed.GlobalControl(lambda x: np.exp(-np.sqrt(x))))


def test_a_sum_out_of_reach_is_refused():
    with pytest.raises(ConvergenceError, match="terms"):
        qed.solve(100, 0, qed.GlobalControl(lambda x: (1 + x) ** -2))
    with pytest.raises(ConvergenceError, match="logarithmic=True"):
        qed.solve(10**4, -50, qed.GlobalControl(lambda x: np.exp(-(x**2) / 2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qed.solve(0, 0, qed.erlang_a(1)), "servers"),
        (lambda: qed.solve(2.5, 0, qed.erlang_a(1)), "servers"),
        (lambda: qed.solve(4, 2.1, qed.erlang_a(1)), "gamma"),
        (lambda: qed.solve(4, math.nan, qed.erlang_a(1)), "gamma"),
        (lambda: qed.solve(4, 1, np.exp), "control"),
        (lambda: qed.erlang_a(-1), "theta"),
        (lambda: qed.erlang_a(1, "both"), "kind"),
        (lambda: qed.scaled_buffer(-1), "eta"),
        (lambda: qed.delay_from_series(4, 1, -1), "series"),
        (lambda: qed.LocalControl(2), "a must be a function"),
        (lambda: qed.LocalControl(math.exp), "a must be a function"),
        (lambda: qed.LocalControl(lambda x: x - 1), "not negative"),
        (lambda: qed.LocalControl(lambda x: x / x), "nan"),
        (lambda: qed.expand(1, qed.LocalControl(lambda x: x < 1e6)), "a must not decrease"),
        (lambda: qed.expand(1, qed.GlobalControl(lambda x: 0.5)), "f must start"),
        (lambda: qed.solve(4, -0.5, qed.LocalControl(lambda x: x < 1e6)), "no steady state"),
        (lambda: qed.solve(4, -0.9, qed.LocalControl(lambda x: 1 + np.sin(x))), "oscillates"),
        (lambda: qed.GlobalControl(lambda x: 1 - x), "between 0 and 1"),
        (lambda: qed.GlobalControl(lambda x: np.cos(x) ** 2), "f must not increase"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
