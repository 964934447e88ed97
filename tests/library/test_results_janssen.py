"""The limits and bounds of Janssen et al. (2013), evaluated directly, against the solvers."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special

from mmloss import birth_death, erlang, qed


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def chain(servers, gamma, a, places):
    """The rates (B.5) and (B.6) of local control: up from each state k, and down from k + 1."""
    root, k = math.sqrt(servers), np.arange(servers + places)
    admitted = np.where(k < servers, 1, 1 / (1 + a((k + 1 - servers).clip(0) / root) / root))
    return (servers - gamma * root) * admitted, np.minimum(k + 1, servers)


def log_admitted(servers, a, places):
    """ln q_s(n) for n below `places`, read from the stationary law at ρ = 1."""
    law = birth_death.solve(*chain(servers, 0, a, places)).probabilities
    return np.log(law[servers + 1 :] / law[servers])


@pytest.mark.parametrize("gamma", [-0.8, 0.4])
def test_the_chain_tends_to_the_diffusion_of_proposition_3_2(gamma):
    def a(x):
        return 0.5 + x**2

    root, x = 500, np.array([-1.5, -0.1, 0.2, 1.2])
    births, deaths = chain(root**2, gamma, a, 8 * root)
    k = np.rint(root**2 + root * x).astype(int)
    drift = -gamma - np.where(x < 0, x, a(x))
    assert (births[k] - deaths[k - 1]) / root == close(drift, 5 / root)
    assert (births[k] + deaths[k - 1]) / root**2 == close(2, 5 / root)

    # With a variance of 2, the drift is the slope of the logarithm of the stationary density.
    step = 1e-4
    below, here, above = (qed.density(gamma, qed.LocalControl(a), x + h) for h in (-step, 0, step))
    assert np.log(above / below) / (2 * step) == close(drift, 1e-6)
    assert root * birth_death.solve(births, deaths).probabilities[k] == close(here, 5 / root)


@pytest.mark.parametrize("servers", [100, 10**4])
@pytest.mark.parametrize(("theta", "alpha"), [(1, 1), (0.3, 2), (2, 0.5)])
def test_local_control_is_as_near_to_global_as_proposition_5_1_says(servers, theta, alpha):
    root, small = servers**0.5, servers**-0.25
    psi = min(
        (2 * theta * small) ** (-1 / alpha),
        ((2 * alpha + 1) / (theta**2 * small)) ** (1 / (2 * alpha + 1)),
    )
    places = int(root * psi)
    x = np.arange(1, places + 1) / root
    log_profile = -theta * x ** (alpha + 1) / (alpha + 1)
    error = abs(log_admitted(servers, lambda x: theta * x**alpha, places) - log_profile).max()
    assert error <= small / 2  # the constant is that of Lemma E.1


@pytest.mark.parametrize("delta", [0.1, 0.25, 0.4])
def test_lemma_e_1_with_the_bound_of_its_proof(delta):
    servers, root = 10**4, 100

    def smoothed(x):
        """√s ∫ ln(1 + a/√s) from 0 to x, for a(x) = x."""
        return root * ((root + x) * np.log1p(x / root) - x)

    printed = servers ** (delta - 0.5) / 2
    x = np.arange(1, root * servers**delta / 2) / root
    excess = -log_admitted(servers, lambda x: x, len(x)) - smoothed(x)
    assert 0 <= excess.min() <= excess.max() <= printed  # (E.3)

    end = (3 * servers ** (0.5 - delta)) ** (1 / 3)
    shortfall = end**2 / 2 - smoothed(end)
    assert 0.95 < shortfall / (servers**-delta / 2) <= 1  # (E.12)
    assert (shortfall > printed) == (delta < 0.25)  # (E.5)


@pytest.mark.parametrize("servers", [1, 25, 10**4])
@pytest.mark.parametrize("gamma", [-1.5, -0.2, 0])
def test_the_series_lies_between_the_integrals_of_proposition_a_1(servers, gamma):
    root = math.sqrt(servers)
    rho = 1 - gamma / root

    def f(x):
        return np.exp(-2 * x) / (1 + x)

    def integral(start):
        return integrate.quad(lambda x: rho ** (root * x) * f(x), start, 100)[0]

    found = qed.series(servers, gamma, qed.GlobalControl(f)) / root
    assert integral(1 / root) / rho < found < integral(0) * rho


@pytest.mark.parametrize("servers", [4, 100])
def test_the_remainder_of_euler_maclaurin_meets_its_bounds(servers):
    root, gamma, theta = math.sqrt(servers), 0.5, 1
    decay = theta - root * math.log(1 - gamma / root)  # g(x) = exp(−decay·x)
    formula_4_3 = (root / decay - decay / (24 * root)) * math.exp(-decay / (2 * root))
    control = qed.GlobalControl(lambda x: np.exp(-theta * x))
    remainder = abs(qed.series(servers, gamma, control) - formula_4_3)
    assert remainder <= decay**3 / (384 * root**3) <= decay / (12 * root)


def test_proposition_d_1_needs_the_shifted_series_in_its_last_term():
    servers, excesses = 100, []
    for gammas in itertools.permutations([-3, 0, 2, 4], 2):
        y, new_y = erlang.erlang_b(servers, servers - 10 * np.array(gammas))
        for x, new_x in itertools.permutations([0, 1, 20], 2):
            before = qed.delay_from_series(servers, gammas[0], x)
            change = abs(qed.delay_from_series(servers, gammas[1], new_x) - before)
            first = y * (1 - y) * abs(new_x - x)
            assert change <= first + (1 + new_x) * abs(new_y - y)
            excesses.append(change / (first + (1 + x) * abs(new_y - y)))
    assert max(excesses) > 2


@pytest.mark.parametrize("gamma", [-0.5, 1.5])
def test_the_examples_of_global_control_have_their_printed_terms(gamma):
    theta = alpha = 2
    drift = qed.GlobalControl(lambda x: np.exp(-theta * x))
    formula_4_26 = 1 / (gamma + theta), -((gamma / (gamma + theta)) ** 2) / 2 - 1 / 2
    assert qed.series_terms(gamma, drift)[:2] == close(formula_4_26, 1e-10)

    scaled = gamma / math.sqrt(alpha)
    chi = math.sqrt(math.pi) / 2 * special.erfcx(scaled / 2)
    formula_4_29 = chi / math.sqrt(alpha), (scaled**3 * chi - scaled**2) / 4 - 1 / 2
    erlang_a = qed.erlang_a(2 * alpha, "global")
    assert qed.series_terms(gamma, erlang_a)[:2] == close(formula_4_29, 1e-10)
