"""The shortcuts of the likelihood and of the search change no answer."""

import math

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from mmloss import Traffic, fit, simulate
from mmloss.fit import _likelihood, _search

CYCLE = np.array([[-2.0, 2, 0], [0, -2, 2], [2, 0, -2]])
EVEN = np.ones((3, 3)) - 3 * np.eye(3)
ALPHA = np.array([0.2, 0.3, 0.5])


def by_matrix_exponentials(data, lam, q):
    value = 0
    for gaps in np.split(data.gaps, data.edges[1:-1]):
        row = ALPHA
        for k, step in enumerate(linalg.expm(gaps[:, None, None] * (q - np.diag(lam)))):
            row = (row * lam if k else row) @ step
            value += math.log(row.sum())
            row = row / row.sum()
    return value


@pytest.mark.parametrize("unrolled_from", [0, math.inf])
@pytest.mark.parametrize(
    ("lam", "q"),
    [([0.1, 1, 9], EVEN / 10), ([0.5, 1, 2], CYCLE), ([1, 1, 1 + 1e-10], EVEN / 10)],
    ids=["real modes", "complex modes", "modes that nearly coincide"],
)
def test_the_score_of_gaps_against_matrix_exponentials(lam, q, unrolled_from, monkeypatch):
    monkeypatch.setattr(_likelihood, "_UNROLLED", unrolled_from)
    data = _likelihood.Gaps(np.random.default_rng(0).exponential(size=120), np.array([0, 1, 120]))
    lam = np.array(lam, float)
    score = data.score(lam, q, ALPHA)
    assert score.value == pytest.approx(by_matrix_exponentials(data, lam, q), rel=1e-11)
    slopes = optimize.approx_fprime(
        np.append(lam, q), lambda x: by_matrix_exponentials(data, x[:3], x[3:].reshape(3, 3)), 1e-7
    )
    assert np.append(score.by_lam, score.by_q) == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("counts", [[0, 1, 2, 60], [3] * 50 + [150], [700, 1000, 1500]])
@pytest.mark.parametrize("speed", [1e-6, 1])
def test_counts_far_in_the_tail_keep_their_probability(counts, speed):
    data = _likelihood.Counts(np.array(counts), np.array([0, len(counts)]))
    poisson = stats.poisson.logpmf(counts, np.mean(counts)).sum()
    assert data.score(np.ones(3), speed * EVEN, ALPHA).value == pytest.approx(poisson, rel=1e-10)


@pytest.mark.parametrize("rates", [[1, 1], [1, 1.25], [1, 1.4], [1, 4]])
def test_giving_up_changes_no_fit(rates, monkeypatch):
    truth = Traffic(rates, [1, 1], [[-0.01, 0.01], [0.01, -0.01]])
    times, _ = simulate.calls(truth, 3000, seed=0)
    quick = fit.from_arrivals(times, 1)
    search = _search.rates
    monkeypatch.setattr(_search, "rates", lambda *given: search(*given[:-1], -math.inf))
    assert fit.from_arrivals(times, 1) == quick


def test_a_search_that_cannot_win_ends_early():
    data = _likelihood.Gaps(np.random.default_rng(0).exponential(size=3000), np.array([0, 3000]))
    few, all_steps = [], []
    *_, converged = _search.rates(
        data, 4, np.random.default_rng(0), few.append, data.poisson() + 60
    )
    _search.rates(data, 4, np.random.default_rng(0), all_steps.append, -math.inf)
    assert not converged
    assert few.count("4 phases, refining") < all_steps.count("4 phases, refining")


@pytest.mark.parametrize(("calls", "stretch"), [(30, 0.05), (50, 5)], ids=["rush", "lull"])
def test_one_brief_spell_in_a_long_log_is_found(calls, stretch):
    gaps = np.random.default_rng(0).exponential(size=100_000)
    spell = slice(600, 600 + calls)  # between two of the evenly spaced runs of a sketch
    gaps[spell] *= stretch
    rates = fit.from_arrivals(gaps.cumsum(), 1).traffic.arrival_rates
    assert rates == pytest.approx(sorted([1, 1 / gaps[spell].mean()]), rel=0.2)
