"""The range of lines from resampling days, and the pointer to a plan for the day."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from mmloss import erlang, fit, loss
from mmloss.call_log import Stretch
from mmloss.fit._across_days import has_daily_pattern


def log(rates, rng):
    """Days of counts per half-hour from 08:00."""
    start, length = datetime(2026, 3, 2, 8), 1800.0 * rates.shape[1]
    rows = enumerate(rng.poisson(rates))
    return [Stretch(start + timedelta(day), length, None, None, row) for day, row in rows]


def test_a_daily_pattern_points_to_plan():
    rates = np.tile(40 + 20 * np.sin(np.arange(16) / 3), (5, 1))
    found = fit.from_log(log(rates, np.random.default_rng(0)), mean_holding_time=180, phases=1)
    assert "mmloss plan" in found.cautions[-1]


@pytest.mark.parametrize("days", [1, 2, 5, 30])
@pytest.mark.parametrize("switching", [0, 0.05, 0.5])
def test_random_rushes_are_no_daily_pattern(days, switching):
    rng = np.random.default_rng(0)
    for _ in range(20):
        phase = rng.integers(2, size=(days, 1)) + (rng.random((days, 16)) < switching).cumsum(1)
        assert not has_daily_pattern(log(20 + 40 * (phase % 2), rng))


def test_one_burst_does_not_hide_the_pattern_of_a_week():
    rng = np.random.default_rng(0)
    rates = np.tile(40 + 20 * np.sin(np.arange(16) / 3), (7, 1))
    rates[2, 12] = 2000
    assert all(has_daily_pattern(log(rates, rng)) for _ in range(20))


def test_the_range_of_poisson_days_follows_the_error_of_their_load():
    days = log(np.full((12, 2), 1000), np.random.default_rng(0))
    found = fit.from_log(days, mean_holding_time=1800, phases=1)
    lines = found.server_ranges[-1]
    loads = np.array([day.counts.mean() for day in days])
    error = 1.645 * loads.std(ddof=1) / np.sqrt(12)
    low, high = erlang.erlang_b_servers(loads.mean() + np.array([-error, error]), 0.01)
    assert lines.servers == loss.required_servers(found.fit.traffic, lines.blocking)
    assert lines.low < lines.servers < lines.high
    assert lines.high - lines.low == pytest.approx(high - low, rel=0.3)


def test_two_days_give_no_range():
    days = log(np.full((2, 16), 30), np.random.default_rng(0))
    assert fit.from_log(days, mean_holding_time=180, phases=1).server_ranges == ()
