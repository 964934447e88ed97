"""A day of intervals, against dense matrix exponentials, steady states and a simulation."""

import heapq
import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from mmloss import Traffic, loss, schedule, simulate
from mmloss.schedule._interval import Intervals

BURSTY = Traffic([9, 2, 0], [1, 0.5, 0], [[-1, 0.7, 0.3], [0.2, -0.3, 0.1], [2, 0, -2]])
FACTORS = [1, 2, 0, 0.05, 1.5, 0.3]
SERVERS = [12, 25, 3, 22, 0, 6]


def lasting(traffic, times):
    """The same load, from calls that last so many times as long."""
    return Traffic(traffic.arrival_rates / times, traffic.service_rates / times, traffic.generator)


def positive_series(matrix):
    """exp of a small matrix, without a subtraction. SciPy's leaves 1e-17 in the tiniest entries."""
    shift = -matrix.diagonal().min()
    term = total = np.eye(len(matrix))
    for k in range(1, 80):
        term = term @ (matrix + shift * np.eye(len(matrix))) / k
        total = total + term
    return total * math.exp(-shift)


def dense(traffic, factors, servers, interval, cyclic, speeds=None, exponential=expm):
    """Blocking and means, from the exponential of each generator with two columns of rewards."""
    levels, d = max(servers) + 1, traffic.phases
    size, busy = levels * d, np.arange(levels)
    maps = []
    for factor, count, speed in zip(factors, servers, speeds or [1] * len(factors), strict=True):
        g = np.kron(np.diag(busy[:-1] < count, 1), np.diag(factor * traffic.arrival_rates))
        g += np.kron(np.diag(busy[1:], -1), np.diag(speed * traffic.service_rates))
        g += np.kron(np.eye(levels), traffic.generator)
        whole = np.zeros((size + 2, size + 2))
        whole[:size, :size] = (g - np.diag(g.sum(axis=1))) * interval
        if factor:
            whole[:size, -2] = np.kron(busy >= count, traffic.arrival_rates)
        whole[:size, -1] = np.repeat(busy, d)
        maps.append(exponential(whole)[:size])
    law = np.kron(busy == 0, traffic.phase_probabilities)
    if cyclic:
        day = np.eye(size)
        for step in maps:
            day = day @ step[:, :size]
        for _ in range(50):
            day = day @ day
            day /= day.sum(axis=1, keepdims=True)
        law = law @ day
    rewards = []
    for step in maps:
        law, earned = np.split(law @ step, [size])
        rewards.append(earned / [traffic.mean_arrival_rate, 1])
    return np.transpose(rewards)


def random_day(seed):
    rng = np.random.default_rng(seed)
    d, count = rng.choice([1, 2, 3, 7]), rng.integers(1, 7)
    q = rng.exponential(size=(d, d)) * 10 ** rng.uniform(-3, 2)
    np.fill_diagonal(q, 0)
    traffic = Traffic(rng.uniform(0, 8, d), rng.uniform(0.5, 2, d), q - np.diag(q.sum(axis=1)))
    factors = rng.exponential(size=count) * (rng.random(count) > 0.2)
    return traffic, factors, list(rng.integers(0, 22, count)), 10 ** rng.uniform(-4, 1.5)


@pytest.fixture(params=["events", "steps"])
def either_method(request, monkeypatch):
    if request.param == "steps":
        monkeypatch.setattr(Intervals, "_events_seconds", lambda *_: 1e3)
    else:
        monkeypatch.setattr(Intervals, "_steps_seconds", lambda *_: math.inf)


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("interval", [0.01, 1, 20])
def test_a_day_against_dense_exponentials(interval, cyclic):
    speeds = [1, 2, 0.5, 1, 1, 3]
    found = schedule.solve(BURSTY, FACTORS, SERVERS, interval, cyclic, service_factors=speeds)
    blocking, mean = dense(BURSTY, FACTORS, SERVERS, interval, cyclic, speeds)
    assert_allclose(found.blocking, blocking, rtol=1e-7, atol=1e-14)
    assert_allclose(found.mean, mean, rtol=1e-7)
    assert (found.blocking[2], found.blocking[4]) == (0, 1)


@pytest.mark.parametrize("seed", range(12))
def test_random_days_against_dense_exponentials(seed):
    day = *random_day(seed), seed % 3 > 0
    assert_allclose(schedule.solve(*day).blocking, dense(*day)[0], rtol=1e-7, atol=1e-14)


@pytest.mark.parametrize("days", [3, 100, 10_000])
def test_a_cyclic_day_with_stays_of_many_days(days):
    day = lasting(BURSTY, 6 * days), 3 * np.array(FACTORS), SERVERS, 1, True
    blocking, _ = dense(*day, exponential=positive_series)
    assert_allclose(schedule.solve(*day).blocking, blocking, rtol=1e-7)


@pytest.mark.parametrize(
    ("switching", "interval"), [(1e12, 1), (1e-12, 1), (1, 1e-3), (1, 1e12), (1e9, 0.01)]
)
@pytest.mark.parametrize("servers", [10, 38])
def test_a_level_cyclic_day_is_the_steady_state(switching, interval, servers):
    traffic = Traffic([12, 8], [1, 0.7], switching * np.array([[-1, 1], [2, -2]]))
    found, steady = (
        schedule.solve(traffic, [1, 1], servers, interval, True),
        loss.solve(traffic, servers),
    )
    assert_allclose(found.blocking, steady.blocking, rtol=1e-6, atol=1e-14)
    assert_allclose(found.mean, steady.mean, rtol=1e-6)


@pytest.mark.parametrize("stay", [1.5, 3, 9])
def test_a_cyclic_day_that_is_overloaded_at_noon_and_drained_by_dawn(stay):
    day = Traffic.poisson(100 / stay, 1 / stay), [0, 5, 0.01], [5, 60, 30], 1, True
    assert_allclose(schedule.solve(*day).blocking, dense(*day)[0], rtol=1e-7, atol=1e-14)


def test_a_large_day_with_many_phases_is_the_steady_state():
    q = 0.1 * (np.eye(25, k=1) + np.eye(25, k=-1))
    traffic = Traffic(np.linspace(100, 200, 25), np.ones(25), q - np.diag(q.sum(axis=1)))
    found = schedule.solve(traffic, [1, 1], 200, 10, cyclic=True)
    assert_allclose(found.blocking, loss.solve(traffic, 200).blocking, rtol=1e-7)


@pytest.mark.parametrize("interval", [1e-12, 1e-3, 1e9])
def test_one_server_against_its_formula(interval):
    x = 5 * interval
    filled = x / 2 * (1 - x / 3 + x**2 / 12) if x < 0.01 else 1 + math.expm1(-x) / x
    found = schedule.solve(Traffic.poisson(2, 3), [1], [1], interval)
    assert found.blocking[0] == pytest.approx(0.4 * filled, rel=1e-7, abs=0)


def test_servers_that_are_never_reached_cost_nothing():
    found = schedule.solve(Traffic.poisson(5, 1), [1], [10**12], 2)
    assert found.blocking[0] == 0
    assert found.mean[0] == pytest.approx(5 * (1 + math.expm1(-2) / 2), rel=1e-10)


def test_a_cyclic_day_against_thinned_simulated_calls():
    traffic = Traffic([8, 3], [1, 0.5], [[-0.5, 0.5], [0.5, -0.5]])
    factors, servers, batches, days = np.array([0.5, 1, 0.3]), [6, 10, 3], 20, 150
    times, holding_times = simulate.calls(traffic, 3 * days * batches, seed=1)
    kept = np.random.default_rng(2).random(len(times)) < factors[times.astype(int) % 3]
    lost, ends = np.zeros((batches, 3)), []
    for time, holding in zip(times[kept], holding_times[kept], strict=True):
        while ends and ends[0] <= time:
            heapq.heappop(ends)
        if len(ends) < servers[int(time) % 3]:
            heapq.heappush(ends, time + holding)
        else:
            lost[int(time) // (3 * days), int(time) % 3] += 1
    shares = lost / (days * factors * traffic.mean_arrival_rate)
    margin = 4 * shares.std(axis=0, ddof=1) / math.sqrt(batches)

    def agrees(cyclic):
        found = schedule.solve(traffic, factors, servers, 1, cyclic).blocking
        return (abs(found - shares.mean(axis=0)) < margin).all()

    assert agrees(cyclic=True)
    assert not agrees(cyclic=False)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("stay", "target"), [(0.2, 0.01), (1, 1e-9), (5, 0.3), (600, 0.01)])
def test_every_interval_meets_the_target_and_none_can_spare_a_server(stay, target, cyclic):
    traffic = lasting(BURSTY, stay)
    plan = schedule.required_servers(traffic, FACTORS, 1, target, cyclic)
    assert plan.dtype.kind == "i"
    assert list(plan == 0) == [factor == 0 for factor in FACTORS]
    assert schedule.solve(traffic, FACTORS, plan, 1, cyclic).blocking.max() <= target
    for k in np.flatnonzero(plan):
        fewer = plan - (np.arange(len(plan)) == k)
        assert schedule.solve(traffic, FACTORS, fewer, 1, cyclic).blocking[k] > target


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("interval", [0.02, 0.3, 2])
def test_the_plan_is_the_least_of_all_that_meet_the_target(interval, cyclic):
    traffic, factors = Traffic.poisson(2, 1), [1.5, 0.2, 1]
    plans = itertools.product(range(1, 8), repeat=3)
    good = [p for p in plans if dense(traffic, factors, p, interval, cyclic)[0].max() <= 0.15]
    plan = schedule.required_servers(traffic, factors, interval, 0.15, cyclic)
    assert list(plan) == list(np.min(good, axis=0))


def test_a_server_more_can_make_the_next_interval_miss():
    traffic = Traffic.poisson(10, 1)
    plan = schedule.required_servers(traffic, [2, 0.5], 1, 0.1)
    assert schedule.solve(traffic, [2, 0.5], plan + np.array([10, 0]), 1).blocking[1] > 0.1


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("interval", [0.01, 100])
@pytest.mark.parametrize(("rate", "factor"), [(0, 1), (1, 0)])
def test_no_arrivals_need_no_servers(rate, factor, interval, cyclic):
    traffic, factors = Traffic.poisson(rate, 1), [factor] * 2
    assert list(schedule.required_servers(traffic, factors, interval, 0.01, cyclic)) == [0, 0]
    found = schedule.solve(traffic, factors, [0, 3], interval, cyclic)
    assert not found.blocking.any()
    assert not found.mean.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"factors": []}, "factors must list"),
        ({"factors": [1, -1]}, r"factors\[1\] must not be negative"),
        ({"factors": [1, math.nan]}, "finite"),
        ({"servers": [1]}, r"servers must have shape \(2,\)"),
        ({"servers": [1, 2.5]}, "whole number"),
        ({"interval": 0}, "interval must be positive"),
        ({"interval": 1e40}, "interval must be from"),
        ({"cyclic": "no"}, "True or False"),
        ({"service_factors": [1, 0]}, "positive"),
        ({"interval": 1e-9, "cyclic": True}, "calls of at most"),
        ({"factors": [1e9, 1], "servers": 10**9}, "states"),
        ({"factors": [1e5] * 500, "servers": 10**6}, "too much work"),
    ],
)
def test_bad_input_is_refused(change, message):
    arguments = {"factors": [1, 1], "servers": [3, 3], "interval": 1} | change
    with pytest.raises(ValueError, match=message):
        schedule.solve(BURSTY, **arguments)


def test_staffing_refuses_too_much_work_before_it_starts(monkeypatch):
    monkeypatch.delattr(Intervals, "cross")
    with pytest.raises(ValueError, match="too much work"):
        schedule.required_servers(BURSTY, [1e5] * 500, 1, 0.01)
