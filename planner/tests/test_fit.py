import numpy as np
import pytest
from scipy import linalg, optimize, stats

from mmloss import Traffic, fit, loss, simulate
from mmloss.fit import _likelihood, _search
from mmloss.inversion import ConvergenceError
from oracle import level_generator

TRUE = Traffic([0.5, 3], [0.5, 0.5], [[-0.02, 0.02], [0.05, -0.05]])
CYCLE = Traffic([1, 1.2, 5], [1, 1, 1], [[-2, 2, 0.0], [0, -2, 2], [2, 0, -2]])


def log_likelihood(traffic, days, durations):
    """By one matrix exponential for each gap."""
    total, lam = 0, traffic.arrival_rates
    for times, end in zip(days, durations, strict=True):
        row = traffic.phase_probabilities
        for n, gap in enumerate(np.diff(times, prepend=0, append=end)):
            row = row @ linalg.expm((traffic.generator - np.diag(lam)) * gap)
            row = row * lam if n < len(times) else row
            total, row = total + np.log(row.sum()), row / row.sum()
    return total


def count_log_likelihood(traffic, days, interval):
    """By the matrix exponential of the chain that counts the arrivals."""
    d, top = traffic.phases, max(map(max, days)) + 1
    rates = np.triu(level_generator(traffic, top), 1) + np.kron(
        np.eye(top + 1), np.tril(traffic.generator, -1)
    )
    steps = linalg.expm((rates - np.diag(rates.sum(axis=1))) * interval)[:d]
    total = 0
    for day in days:
        row = traffic.phase_probabilities
        for n in day:
            row = row @ steps[:, n * d : n * d + d]
            total, row = total + np.log(row.sum()), row / row.sum()
    return total


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_likelihood_of_arrivals_is_right_and_beats_the_truth(phases):
    days = [simulate.calls(TRUE, 300, seed=seed)[0] for seed in range(3)] + [np.empty(0)]
    durations = [300, 300, 300, 2]
    found = fit.from_arrivals(days, 2, phases, durations=durations)
    assert found.log_likelihood == pytest.approx(
        log_likelihood(found.traffic, days, durations), 1e-9
    )
    assert (found.log_likelihood > log_likelihood(TRUE, days, durations)) == (phases > 1)


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_likelihood_of_counts_is_right_and_beats_the_truth(phases):
    times = simulate.calls(TRUE, 2000, seed=1)[0]
    days = list(np.histogram(times, 200, (0, 2000))[0].reshape(4, 50))
    found = fit.from_counts(days, 10, 2, phases)
    assert found.log_likelihood == pytest.approx(
        count_log_likelihood(found.traffic, days, 10), 1e-9
    )
    assert (found.log_likelihood > count_log_likelihood(TRUE, days, 10)) == (phases > 1)


@pytest.mark.parametrize("kind", ["gaps", "counts"])
def test_the_gradient_with_complex_eigenvalues(kind):
    rng, edges = np.random.default_rng(0), np.array([0, 25, 40])
    data = _likelihood.Gaps(rng.exponential(size=40), edges)
    if kind == "counts":
        data = _likelihood.Counts(rng.poisson(30, 40), edges)
    logs = np.log(np.maximum(CYCLE.generator, 0.01) + np.diag(CYCLE.arrival_rates)).ravel()
    slopes = optimize.approx_fprime(logs, lambda x: _search.objective(x, data)[0], 1e-7)
    assert _search.objective(logs, data)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_two_phases_are_recovered_in_any_unit_and_order():
    times = simulate.calls(TRUE, 15_000, seed=1)[0]
    found = fit.from_arrivals(times, 2).traffic
    # About 200 visits to each phase give the switching rates a standard error of 8%.
    assert found.arrival_rates == pytest.approx(TRUE.arrival_rates, rel=0.06)
    assert found.generator == pytest.approx(TRUE.generator, rel=0.3)
    other = fit.from_arrivals(1e9 + 60 * times[::-1], 120, 2).traffic
    assert 60 * other.generator == pytest.approx(found.generator, rel=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_poisson_data_gets_one_phase_despite_nights_and_ties(seed):
    days = [simulate.calls(Traffic.poisson(2, 1), 400, seed=4 * seed + n) for n in range(4)]
    times, held = (
        [np.floor(4 * t) / 4 + 1440 * n for n, (t, _) in enumerate(days)],
        [h for _, h in days],
    )
    assert fit.from_arrivals(times, 1).traffic.phases == 1
    assert fit.from_calls(times, held).fit.traffic.phases == 1
    counts = stats.poisson.rvs(40, size=500, random_state=seed)
    assert fit.from_counts(counts, 5, 1).traffic.phases == 1


def test_the_replay_against_one_run_for_each_number_of_lines():
    times, held = (np.round(x) for x in simulate.calls(TRUE, 400, seed=1))
    lost = fit.replay([times, times[:0]], [held, held[:0]])
    assert lost[-2] > lost[-1] == 0
    for lines, share in enumerate(lost):
        ends, blocked = [], 0
        for t, h in zip(times, held, strict=True):
            ends = [end for end in ends if end > t]
            blocked += len(ends) == lines
            ends += [t + h] * (len(ends) < lines)
        assert share == blocked / len(times)


def test_a_right_model_agrees_with_its_replay():
    check = fit.from_calls(*simulate.calls(TRUE, 8000, seed=1))
    assert (check.fit.traffic.phases, check.agrees, check.shortest) == (2, True, 0)
    assert check.erlang_b[8] < check.replay[8] / 5
    assert check.model[8] == pytest.approx(loss.solve(check.fit.traffic, 8).blocking, rel=1e-13)


def test_bursts_of_very_short_calls_do_not_decide_the_model():
    times, held = simulate.calls(TRUE, 4000, seed=1)
    noise = simulate.calls(Traffic([0, 40], [1, 1], [[-0.003, 0.003], [0.2, -0.2]]), 4000, seed=2)[
        0
    ]
    calls = np.append(times, noise), np.append(held, np.full(len(noise), 0.002))
    assert not fit.from_calls(*calls, phases=3).agrees
    check = fit.from_calls(*calls)
    assert check.agrees
    assert check.shortest > 0.002
    traffic, since_first = check.fit.traffic, np.sort(calls[0])[1:] - calls[0].min()
    assert traffic.mean_arrival_rate == pytest.approx(len(since_first) / since_first[-1])
    assert check.fit.log_likelihood == pytest.approx(
        log_likelihood(traffic, [since_first], since_first[-1:]), 1e-9
    )


def test_a_search_that_is_cut_short_is_reported(monkeypatch):
    monkeypatch.setattr(_search, "_TRIAL_STEPS", 1)
    monkeypatch.setattr(_search, "_MAX_STEPS", 1)
    monkeypatch.setattr(_search, "_ROUNDS", 1)
    steps = []
    with pytest.raises(ConvergenceError, match="3 phases did not converge"):
        fit.from_arrivals(simulate.calls(TRUE, 2000, seed=1)[0], 2, 3, progress=steps.append)
    assert "3 phases, refining" in steps


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit.from_arrivals([], 1), "length of times must be at least 2"),
        (lambda: fit.from_arrivals([3, 3], 1), "two different times"),
        (lambda: fit.from_arrivals([[1, 2], [1, np.nan]], 1), r"times\[1\]\[1\] must be finite"),
        (lambda: fit.from_arrivals([1, 2], 0), "mean_holding_time must be positive"),
        (lambda: fit.from_arrivals([1, 2], 1, 9), "phases must be at most 8"),
        (lambda: fit.from_arrivals([1, 5], 1, durations=3), "must be from 0 to 3"),
        (lambda: fit.from_counts([1, 2.5], 1, 1), r"counts\[1\] must be a whole number"),
        (lambda: fit.from_counts([0, 0], 1, 1), "no arrivals"),
        (lambda: fit.replay([1, 2, 3], [1, 2]), "one entry for each"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("seed", range(3))
def test_a_coarse_clock_does_not_make_batches_in_the_replay(seed):
    times, held = simulate.calls(Traffic.poisson(20, 2), 400, seed=seed)[:2]
    found = fit.from_calls(np.floor(times), held)
    assert found.agrees
    assert abs((found.replay > 0.02).sum() - (fit.replay(times, held) > 0.02).sum()) <= 1


def test_one_finer_time_does_not_turn_ties_into_bursts():
    times = np.floor(simulate.calls(Traffic.poisson(5, 1), 400, seed=0)[0])
    times[100] += 1 / 60
    assert fit.from_arrivals(times, 1).traffic.phases == 1


def test_true_batches_on_a_fine_clock_stay_together():
    times = np.repeat(np.random.default_rng(0).exponential(60, 300).cumsum().round(), 4)
    found = fit.from_calls(times, np.full(len(times), 1.0), phases=1)
    assert found.replay[2] >= 0.49
