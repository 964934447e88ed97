"""A fit offers the load of its data, and keeps the rates and the shares of time that were seen."""

import numpy as np
import pytest
from scipy import optimize

from mmloss import Traffic, fit, simulate
from mmloss.fit import _likelihood, _polynomials, _search

DAY = 120
RUSH_FIRST = [(30, 4.0), (90, 0.5)]
RUSH_LAST = [(100, 0.5), (20, 5.0)]
STAIRS = [(20, 9.0), (40, 3.0), (60, 0.5)]


def days_of(pattern, days, seed):
    """Each day goes through the same (length, arrival rate) spells."""
    rng = np.random.default_rng(seed)
    starts = np.cumsum([0] + [length for length, _ in pattern[:-1]])

    def spell(start, length, rate):
        return np.sort(rng.uniform(start, start + length, rng.poisson(rate * length)))

    return [
        np.concatenate([spell(start, *p) for start, p in zip(starts, pattern, strict=True)])
        for _ in range(days)
    ]


@pytest.mark.parametrize("pattern", [RUSH_FIRST, RUSH_LAST, STAIRS])
@pytest.mark.parametrize("kind", ["arrivals", "counts", "calls"])
def test_a_daily_pattern_keeps_its_load_rates_and_shares(pattern, kind):
    days, options = days_of(pattern, 12, 0), {"phases": len(pattern)}
    if kind == "arrivals":
        found = fit.from_arrivals(days, 2, durations=[DAY] * 12, **options)
    elif kind == "counts":
        counts = [np.histogram(day, DAY // 5, (0, DAY))[0] for day in days]
        found = fit.from_counts(counts, 5, 2, **options)
    else:
        held = [np.full(len(day), 2) for day in days]
        found = fit.from_calls(days, held, durations=[DAY] * 12, **options).fit
    assert found.traffic.load == pytest.approx(2 * sum(map(len, days)) / (12 * DAY), rel=1e-9)
    lengths, rates = np.array(sorted(pattern, key=lambda spell: spell[1])).T
    # The quietest phase has some 360 calls, so its rate has a standard error of 5%.
    assert found.traffic.arrival_rates == pytest.approx(rates, rel=0.15)
    assert found.traffic.phase_probabilities == pytest.approx(lengths / DAY, abs=0.02)


def test_the_likeliest_model_alone_misses_the_load(monkeypatch):
    monkeypatch.setattr(_search, "_with_shares", lambda q, shares: q)
    monkeypatch.setattr(_search, "balanced_objective", lambda logs, **_: (0, 0 * logs))
    days = days_of(RUSH_FIRST, 12, 0)
    found = fit.from_arrivals(days, 2, 2, durations=[DAY] * 12)
    assert found.traffic.load > 1.1 * 2 * sum(map(len, days)) / (12 * DAY)


@pytest.mark.parametrize("phases", [None, 2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_short_days_on_a_coarse_clock_keep_their_load(phases, seed):
    slow = Traffic([1, 6], [1, 1], [[-0.01, 0.01], [0.03, -0.03]])
    days = [np.ceil(simulate.calls(slow, 15, seed=10 * seed + n)[0]) for n in range(8)]
    found = fit.from_arrivals(days, 1, phases, durations=[15] * 8)
    assert found.traffic.load == pytest.approx(sum(map(len, days)) / 120, rel=1e-9)


def test_counts_in_the_thousands():
    rates = np.tile(np.repeat([3000, 1000], [6, 18]), (10, 1))
    counts = list(np.random.default_rng(0).poisson(rates))
    traffic = fit.from_counts(counts, 1, 1, 2).traffic
    assert traffic.load == pytest.approx(np.mean(counts), rel=1e-9)
    assert traffic.arrival_rates == pytest.approx([1000, 3000], rel=0.01)
    assert traffic.phase_probabilities == pytest.approx([0.75, 0.25], abs=0.005)


def test_a_sketch_of_a_long_log_leads_to_the_same_fit(monkeypatch):
    days = days_of(RUSH_FIRST, 30, 0)
    whole = fit.from_arrivals(days, 1, 2)
    monkeypatch.setattr(_likelihood, "_BLOCKS", (3,))
    assert fit.from_arrivals(days, 1, 2).log_likelihood == pytest.approx(
        whole.log_likelihood, abs=0.01
    )


@pytest.mark.parametrize("kind", ["gaps", "counts"])
def test_the_gradient_at_given_shares(kind):
    rng, edges = np.random.default_rng(0), np.array([0, 25, 40])
    data = _likelihood.Gaps(rng.exponential(size=40), edges)
    if kind == "counts":
        data = _likelihood.Counts(rng.poisson(70, 40), edges)
    logs, given = rng.normal(-2, 1, 9), (data, np.array([0.5, 1, 2]), np.array([0.6, 0.1, 0.3]))
    slopes = optimize.approx_fprime(logs, lambda x: _search.balanced_objective(x, *given)[0], 1e-7)
    assert _search.balanced_objective(logs, *given)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(("left", "right", "size"), [(1, 1, 1), (2, 70, 71), (100, 33, 90)])
def test_blocks_give_the_plain_convolution(left, right, size):
    rng = np.random.default_rng(0)
    a, b = rng.random((3, 3, left)), rng.random((3, 3, right))
    plain = [
        [sum(np.convolve(a[i, j], b[j, k])[:size] for j in range(3)) for k in range(3)]
        for i in range(3)
    ]
    assert _polynomials._convolved(a, b, size) == pytest.approx(np.array(plain), rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit.from_counts([5000, 10], 1, 1, 8), "minutes; set phases= to 5"),
        (lambda: fit.from_arrivals(np.arange(2e6), 1, 8), "minutes; set phases= to"),
        (lambda: fit.from_calls(np.arange(2e6), np.ones(2 * 10**6), 8), "minutes; set phases="),
    ],
)
def test_a_long_fit_is_refused_before_it_starts(call, message, monkeypatch):
    monkeypatch.delattr(_search, "rates")
    with pytest.raises(ValueError, match=message):
        call()


def test_an_interrupt_is_not_swallowed():
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit.from_arrivals(days_of(RUSH_FIRST, 2, 0), 1, progress=interrupt)
