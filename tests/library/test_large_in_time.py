"""Waits and time-dependent measures of systems so large that only some levels are followed."""

import math

import numpy as np
import pytest
from scipy import sparse, special, stats

from mmloss import Traffic, transient, waiting
from mmloss._core import pade, work
from mmloss.transient._expectation import loss_chain
from oracle import evolved, level_generator, random_traffic, with_diagonal


def spells(lam, mu, rate):
    d = len(lam)
    return Traffic(
        lam, np.broadcast_to(mu, d), with_diagonal(np.full((d, d), rate / max(d - 1, 1)))
    )


def by_series(rates, leaving, t, reward):
    """exp(Gt) · reward from positive terms alone, on every state."""
    fastest = leaving.max()
    step = ((rates + sparse.diags(fastest - leaving)) / fastest).tocsr()
    events = fastest * t
    total = 0
    for weight in stats.poisson.pmf(np.arange(int(events + 40 * events**0.5 + 40)), events):
        total = total + weight * reward
        reward = step @ reward
    return total


def found_by_arrivals(traffic, servers, theta):
    """The share that is served at once, and those that join each place in each phase."""
    law = waiting.distribution(traffic, servers, None, theta)
    seen = law * traffic.arrival_rates / traffic.mean_arrival_rate
    return seen[:servers].sum(), seen[servers:]


@pytest.mark.parametrize("phases", [2, 7])
@pytest.mark.parametrize("t", [0.01, 1 / 3, 5, 30])
def test_long_spells_against_the_beta_law_of_the_wait(phases, t):
    traffic, theta = spells(np.linspace(600, 1200, phases), 1 / 4, 1 / 60), 1 / 60
    prompt, joining = found_by_arrivals(traffic, 4000, theta)
    joining = joining.sum(axis=1)
    moves, shape, gone = np.arange(len(joining)) + 1, 1000 / theta, -math.expm1(-theta * t)
    tail = (1 - gone) * joining @ special.betaincc(moves, shape, gone)
    served = joining @ (shape / (shape + moves) * special.betainc(moves, shape + 1, gone))
    arguments = traffic, 4000, t, None, theta
    assert waiting.wait_tail(*arguments) == pytest.approx(tail, rel=1e-8, abs=1e-13)
    assert waiting.service_level(*arguments) == pytest.approx(prompt + served, rel=1e-8)


@pytest.mark.parametrize("theta", [0, 0.02])
@pytest.mark.parametrize("t", [0.3, 12])
def test_unlike_service_rates_against_the_series_on_every_place(theta, t):
    traffic = spells([40, 20, 10], [0.2, 0.3, 0.25], 1 / 20)
    prompt, joining = found_by_arrivals(traffic, 130, theta)
    places = len(joining)
    moving = (130 * traffic.service_rates + theta * np.arange(places)[:, None]).ravel()
    switches = sparse.kron(sparse.eye(places), np.maximum(traffic.generator, 0))
    rates = switches + sparse.diags(moving[3:], -3)
    leaving = moving + theta + 1 / 20
    tail = joining.ravel() @ by_series(rates, leaving, t, np.ones(3 * places))
    assert waiting.wait_tail(traffic, 130, t, None, theta) == pytest.approx(tail, rel=1e-8)

    into_service = np.r_[moving[:3], np.zeros(3 * places - 3)][:, None]
    rates = sparse.bmat([[rates, into_service], [None, np.zeros((1, 1))]])
    started = by_series(rates, np.r_[leaving, 0], t, np.r_[np.zeros(3 * places), 1])
    served = prompt + joining.ravel() @ started[:-1]
    assert waiting.service_level(traffic, 130, t, None, theta) == pytest.approx(served, rel=1e-8)


def test_thousands_of_agents_are_the_fewest_that_meet_the_service_level():
    traffic = spells([1200, 600], 1 / 4, 1 / 240)
    agents = waiting.required_servers(traffic, None, 1 / 60, service_level=0.8, within=1 / 3)
    short, enough = (
        waiting.service_level(traffic, n, 1 / 3, None, 1 / 60) for n in (agents - 1, agents)
    )
    assert short < 0.8 <= enough


@pytest.mark.parametrize("seed", range(6))
def test_short_steps_against_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 1 + seed % 2, 1e-3, spread=0.3)
    t = 10 / traffic.mean_service_rate
    chain = loss_chain(traffic, 0, 6)
    chain.source[-1, 0] = chain.reward[-1] = 1
    arrays = chain.up, chain.down, chain.kill, chain.generator.copy(), chain.source, chain.reward
    d = traffic.phases
    exact = float(evolved(level_generator(traffic, 6), t)[-d, -d:].sum())
    value = pade.expected(arrays, t, 0.0, 10.0, work.Budget("steps"))
    assert value == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("lam", "mu", "t"), [([2000], 1, 2), ([1400], 1, 1.5), ([2000, 1800], [1, 1.1], 1.5)]
)
def test_a_decayed_value_against_the_series_on_every_level(lam, mu, t, monkeypatch):
    traffic, servers, d = spells(lam, mu, 1), 3000, len(lam)
    up = sparse.kron(sparse.eye(servers + 1, k=1), np.diag(traffic.arrival_rates))
    down = sparse.kron(
        sparse.diags(np.arange(1.0, servers + 1), -1), np.diag(traffic.service_rates)
    )
    rates = up + down + sparse.kron(sparse.eye(servers + 1), np.maximum(traffic.generator, 0))
    full = np.r_[np.zeros(servers * d), np.ones(d)]
    exact = by_series(rates, np.ravel(rates.sum(axis=1)), t, full)[-d]
    assert 0 < exact < 1e-30

    stepped, expected = [], pade.expected

    def in_steps(arrays, t, ripple, _, budget):
        stepped.append(expected(arrays, t, ripple, 10.0, budget))
        return stepped[-1]

    monkeypatch.setattr(pade, "expected", in_steps)
    monkeypatch.setattr(work, "QUICK", 0.01)
    value = transient.all_busy(traffic, servers, servers, t, phase=0)
    assert stepped == [value]
    assert value == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize("mu", [[0.25], [0.25, 0.25 + 1e-15]])
def test_a_tail_far_beyond_the_waits_of_an_overload(mu):
    """Its transform at the saddle is far above the largest double."""
    lam, servers, theta, t = 120, 400, 1 / 60, 30
    level = np.arange(1, 6000)
    down = np.minimum(level, servers) / 4 + np.maximum(level - servers, 0) * theta
    joining = special.softmax(np.r_[0, np.log(lam / down).cumsum()])[servers:]
    gone = -math.expm1(-theta * t)
    in_queue = special.betaincc(np.arange(len(joining)) + 1, 100 / theta, gone)
    exact = (1 - gone) * joining @ in_queue
    assert 0 < exact < 1e-100
    tail = waiting.wait_tail(spells([lam] * len(mu), mu, 1), servers, t, None, theta)
    assert tail == pytest.approx(exact, rel=1e-8, abs=0)
