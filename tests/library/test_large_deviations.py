"""The decay rates, against closed forms, mpmath and the exact solver."""

import mpmath as mp
import numpy as np
import pytest

from mmloss import Traffic, loss
from mmloss.large_deviations import decay

PAPER = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])  # ϱ = 1 and ϱ⁺ = 2
THREE = [[-3, 1, 2], [0, -1, 1], [2, 0.5, -2.5]]
HALTING = Traffic([1, 2, 0], [0, 2, 1], THREE)
FROZEN = Traffic([0, 2, 0.5], [0, 1, 1], THREE)
TIED = Traffic([4, 2, 0], [2, 1, 1], THREE)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


def close(expected, rel=1e-9):
    return pytest.approx(float(expected), rel=rel, abs=0)


def generator(rates):
    rates = np.array(rates, float)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def poisson_rate(load, capacity):
    return load - mp.mpf(capacity) + capacity * mp.log(capacity / load)


def two_phases(traffic):
    rates = *traffic.arrival_rates, *traffic.service_rates, *-traffic.generator.diagonal()
    l1, l2, m1, m2, q1, q2 = map(mp.mpf, rates)
    return l1, l2, m1, m2, q1, q2, (q2 * l1 + q1 * l2) / (q2 * m1 + q1 * m2)


def fluid_rate(traffic, capacity):
    """The integral of θ(x) = Σ q_j/(λ_j − xμ_j) from the load to the capacity."""
    l1, l2, m1, m2, q1, q2, load = two_phases(traffic)
    return sum(
        q / mu * mp.log((lam - load * mu) / (lam - capacity * mu))
        if mu
        else q * (capacity - load) / lam
        for lam, mu, q in [(l1, m1, q1), (l2, m2, q2)]
    )


def balanced_rate(traffic, capacity):
    """The integral of θ(x) for f = 1, by bisection on the Perron root of two phases."""
    l1, l2, m1, m2, q1, q2, load = two_phases(traffic)

    def theta(x):
        low, high = mp.mpf(-70), mp.mpf(30)  # log z
        for _ in range(50):
            z = mp.exp(middle := (low + high) / 2)
            a, b = z * (l1 - x * m1 / (1 + z)) - q1, z * (l2 - x * m2 / (1 + z)) - q2
            low, high = (middle, high) if a < 0 and a * b > q1 * q2 else (low, middle)
        return mp.log1p(z)

    nodes, weights = np.polynomial.legendre.leggauss(30)
    half = (capacity - load) / 2
    return half * sum(w * theta(load + half * (1 + x)) for x, w in zip(nodes, weights, strict=True))


TWO_PHASES = [
    PAPER,
    Traffic([3, 0], [1, 1], generator([[0, 0.3], [0.1, 0]])),
    Traffic([3, 1], [0, 1], generator([[0, 0.7], [0.1, 0]])),
    Traffic([3, 0], [0, 1], generator([[0, 1e9], [1e-9, 0]])),
    Traffic([3, 0.1], [1, 0.7], generator([[0, 1e9], [1e-9, 0]])),
]


@pytest.mark.parametrize("traffic", TWO_PHASES)
@pytest.mark.parametrize("hedge", [1e-13, 1e-9, 2e-4, 0.5])
def test_two_phases_in_every_regime(traffic, hedge):
    capacity = traffic.load * (1 + hedge)
    assert decay(traffic, capacity, 2).rate == close(poisson_rate(two_phases(traffic)[6], capacity))
    assert decay(traffic, capacity, 1).rate == close(balanced_rate(traffic, capacity))
    assert decay(traffic, capacity, 0.5).rate == close(fluid_rate(traffic, capacity))


@pytest.mark.parametrize("gap", [1e-3, 1e-9, 1e-14])
def test_either_side_of_the_greatest_load(gap):
    below, above = decay(PAPER, 2 - gap, 0.3), decay(PAPER, 2 + gap, 0.3)
    assert (below.rate, below.speed) == (close(fluid_rate(PAPER, 2 - gap)), 0.3)
    assert (above.rate, above.speed) == (close(poisson_rate(mp.mpf(2), 2 + gap)), 1)


@pytest.mark.parametrize("traffic", [Traffic.poisson(6, 3), Traffic([2, 0, 8], [1, 0, 4], THREE)])
@pytest.mark.parametrize("f", [-1, 0, 0.5, 1, 2])
@pytest.mark.parametrize("capacity", [2 + 2e-9, 3, 1e6])
def test_equal_loads_are_poisson(traffic, f, capacity):
    found = decay(traffic, capacity, f)
    assert (found.rate, found.speed) == (close(poisson_rate(mp.mpf(2), capacity)), 1)


@pytest.mark.parametrize("f", [0.5, 1])
@pytest.mark.parametrize("capacity", [1 + 1e-9, 1.5, 2 - 1e-6])
def test_stiff_changes_between_like_phases_do_not_matter(f, capacity):
    slow = Traffic([1.2, 0.6], [0.6, 1.8], PAPER.generator * 1e-9)
    rates = np.kron(slow.generator, np.eye(2)) + np.kron(np.eye(2), [[0, 1e9], [3e8, 0]])
    split = Traffic([1.2, 1.2, 0.6, 0.6], [0.6, 0.6, 1.8, 1.8], generator(rates))
    assert decay(split, capacity, f).rate == close(decay(slow, capacity, f).rate)


@pytest.mark.parametrize("f", [0.5, 1])
def test_independent_sources_add_their_rates(f):
    sources = 30
    on = np.arange(sources + 1)
    rates = np.diag(0.1 * (sources - on[:-1]), 1) + np.diag(0.3 * on[1:], -1)
    many = Traffic(3 * on, np.ones(sources + 1), generator(rates))
    assert decay(many, 2 * sources, f).rate == close(sources * decay(TWO_PHASES[1], 2, f).rate)


@pytest.mark.parametrize("traffic", [PAPER, HALTING, FROZEN, TIED])
@pytest.mark.parametrize(
    ("capacity", "f", "rel"), [(1.75, 1, 1e-6), (3, 1, 1e-6), (1.75, 2, 1e-6), (1.75, 0.5, 1e-3)]
)
def test_the_exact_solver_extrapolates_to_the_rate(traffic, capacity, f, rel):
    found = decay(traffic, capacity, f)
    assert extrapolated(traffic, capacity, f, found.speed) == close(found.rate, rel)


@pytest.mark.parametrize("traffic", [PAPER, FROZEN, TIED])
@pytest.mark.parametrize("f", [0, 0.5])
def test_the_exact_solver_above_the_greatest_load(traffic, f):
    assert extrapolated(traffic, 3, f, 1) == close(decay(traffic, 3, f).rate, 1e-3)


def extrapolated(traffic, capacity, f, speed):
    """The coefficient of N^speed in −log p_bl, fitted with the terms that follow it."""
    n = (4000 if speed == 1 else 32000) * 2.0 ** np.arange(6)
    lam, mu, q = traffic.arrival_rates, traffic.service_rates, traffic.generator
    systems = [(Traffic(k * lam, mu, k**f * q), round(k * capacity)) for k in n]
    logs = [loss.solve(*system).log_blocking for system in systems]
    terms = [n**speed, np.log(n), n**0]
    if speed < 1:
        terms += [n**-0.5, 1 / n]
    elif f == 0.5:
        terms += [n**0.5 * np.log(n), n**0.5]
    else:
        terms += [1 / n]
    return np.linalg.lstsq(np.transpose(terms), np.negative(logs))[0][0]


@pytest.mark.parametrize("seed", range(12))
def test_stiff_fluids_of_two_phases(seed):
    random = np.random.default_rng(seed)
    lam, mu = 10 ** random.uniform(-3, 3, (2, 2))
    traffic = Traffic(lam, mu, generator(10 ** random.uniform(-6, 6, (2, 2))))
    capacity = (traffic.load + max(lam / mu)) / 2
    assert decay(traffic, capacity, 0.5).rate == close(fluid_rate(traffic, capacity))


def test_at_the_greatest_load_the_exponent_gains_a_logarithm():
    n = np.array([1e4, 1e5, 1e6])
    systems = [Traffic(k * PAPER.arrival_rates, [0.6, 1.8], k**0.5 * PAPER.generator) for k in n]
    logs = [loss.solve(each, 2 * k).log_blocking for each, k in zip(systems, n, strict=True)]
    terms = [np.log(n), n**0, n**-0.25]  # the last is the reach of the Poisson noise
    slope = np.linalg.solve(np.transpose(terms), -np.array(logs) / n**0.5)
    assert slope[0] == close((1 - 0.5) / 2 / 0.6, 0.05)  # (1 − f)/2 · q/μ of the worst phase


def test_too_many_phases_for_decimals_are_refused():
    traffic = Traffic(np.arange(200), np.ones(200), generator(np.ones((200, 200))))
    with pytest.raises(ValueError, match="200 phases in 60 digits"):
        decay(traffic, traffic.load * (1 + 1e-9), 1)


def test_scaling_the_generator_joins_the_regimes():
    def rate(factor, capacity):
        return decay(Traffic([1.2, 0.6], [0.6, 1.8], factor * PAPER.generator), capacity, 1).rate

    assert rate(1e12, 1.5) == close(decay(PAPER, 1.5, 2).rate)
    assert rate(1e-12, 1.5) == close(1e-12 * decay(PAPER, 1.5, 0.5).rate)
    assert rate(1e-14, 2.5) == close(decay(PAPER, 2.5, 0.5).rate)


@pytest.mark.parametrize("seed", range(5))
def test_stiff_rates_ignore_the_order_of_phases_and_the_unit_of_time(seed):
    random = np.random.default_rng(seed)
    lam, mu = random.uniform(0.1, 3, (2, 4))
    q = generator(10 ** random.uniform(-9, 9, (4, 4)))
    traffic, other = Traffic(lam, mu, q), Traffic(7 * lam[::-1], 7 * mu[::-1], 7 * q[::-1, ::-1])
    capacity = traffic.load * 1.5
    rate = decay(traffic, capacity, 1).rate
    assert decay(other, capacity, 1).rate == close(rate)
    assert 0 < rate <= decay(traffic, capacity, 2).rate * (1 + 1e-9)


@pytest.mark.parametrize(
    ("traffic", "capacity", "f", "message"),
    [
        (PAPER, PAPER.load, 1, "no exponential decay"),
        (PAPER, 0, 2, "must exceed the load"),
        (Traffic.poisson(0.3, 0.1), 3, 2, "must exceed the load"),
        (PAPER, 2, 0.5, "equals the greatest load"),
        (Traffic([0.3, 0], [0.1, 1], PAPER.generator), 3, 0.5, "equals the greatest load"),
        (PAPER, 1.5, 0, "f must be positive"),
        (HALTING, 100, -1, "f must be positive"),
        (Traffic.poisson(0, 1), 1, 1, "all 0"),
        (PAPER, np.inf, 1, "capacity must be finite"),
        (PAPER, 1.5, np.nan, "f must be finite"),
        (None, 1.5, 1, "must be a Traffic"),
    ],
)
def test_refusals(traffic, capacity, f, message):
    with pytest.raises(ValueError, match=message):
        decay(traffic, capacity, f)
