"""The estimate of a day's traffic, on simulated days whose truth is known."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from mmloss import Traffic, erlang, loss, planning, schedule
from mmloss.call_log import Stretch
from mmloss.daily import _check
from mmloss.daily._days import binned
from mmloss.daily._estimate import estimate
from mmloss.model import Model

HOUR, HELD, TARGET = 3600.0, 180.0, 0.01
HOURS = (8 * HOUR, 16 * HOUR)
LOADS = np.array([10, 30, 50, 45, 30, 40, 25, 12.0])
LINES = Model(Traffic.poisson(1, 1))
MONDAY = datetime(2026, 3, 2, 8)


def counts(busyness, rng):
    """Days of counts per five minutes, for a busyness that broadcasts to (days, 96)."""
    table = rng.poisson(busyness * np.repeat(LOADS, 12) * 300 / HELD)
    return [
        Stretch(MONDAY + timedelta(day), 8 * HOUR, None, None, row) for day, row in enumerate(table)
    ]


def calls(busyness, rng):
    days = []
    for day in counts(busyness, rng):
        rows = np.repeat(np.arange(96), day.counts)
        times = np.sort(rows + rng.random(len(rows))) * 300
        days.append(Stretch(day.start, 8 * HOUR, times, rng.exponential(HELD, len(times)), None))
    return days


def table(stretches):
    return binned(stretches, HOUR, HOURS, None if stretches[0].counts is None else HELD)


def staff(days):
    """By each interval's steady state, which keeps these tests apart from the day's solver."""
    found = estimate(days)
    traffic = found.traffic
    return np.array(
        [
            loss.required_servers(
                Traffic(traffic.arrival_rates * f, traffic.service_rates * g, traffic.generator),
                TARGET,
            )
            for f, g in zip(found.factors, found.service_factors, strict=True)
        ]
    )


def steady(days, rng):
    return np.ones((days, 1))


def by_day(days, rng):
    return rng.gamma(50, 1 / 50, (days, 1))


def rushes(days, rng):
    return np.repeat(np.where(rng.random((days, 48)) < 0.2, 1.6, 0.85), 2, axis=1)


def weekends(days, rng):
    return np.resize([1.2, 1, 1, 1, 1, 0.4, 0.3], days)[:, None]


def wild_mornings(days, rng):
    shape = np.where(np.arange(8) < 2, 15, 400)
    return np.repeat(rng.gamma(shape, 1 / shape, (days, 8)), 12, axis=1)


ERLANG = np.ceil(erlang.erlang_b_servers(LOADS, TARGET))


@pytest.mark.parametrize("log", [counts, calls])
def test_poisson_days_get_the_poisson_plan(log):
    rng = np.random.default_rng(0)
    servers = staff(table(log(steady(20, rng), rng)))
    assert servers.sum() == pytest.approx(ERLANG.sum(), rel=0.02)
    assert abs(servers - ERLANG).max() <= 2


@pytest.mark.parametrize("log", [counts, calls])
@pytest.mark.parametrize("busyness", [by_day, rushes, weekends, wild_mornings])
def test_overdispersed_days_meet_about_the_target_on_fresh_days(busyness, log):
    rng = np.random.default_rng(0)
    days, fresh = table(log(busyness(42, rng), rng)), table(calls(busyness(210, rng), rng))
    by_erlang = np.ceil(erlang.erlang_b_servers(days.rates * HELD, TARGET))
    ours, theirs = (_check.played([(fresh, n)], LINES) for n in (staff(days), by_erlang))
    assert 0.5 * TARGET < ours.measures["blocking"] < 1.3 * TARGET < theirs.measures["blocking"]


def test_the_margin_goes_where_the_days_differ():
    rng = np.random.default_rng(0)
    servers = staff(table(counts(wild_mornings(60, rng), rng)))
    assert LOADS[1] == LOADS[4]
    assert servers[1] >= servers[4] + 5


def test_a_level_that_moves_from_week_to_week_costs_more_than_the_same_days_shuffled():
    rng = np.random.default_rng(0)
    levels = np.repeat([0.85, 1.1, 0.9, 1.15, 1, 1.05], 7)[:, None]
    lasting, shuffled = (staff(table(counts(x, rng))) for x in (levels, rng.permutation(levels)))
    assert lasting.sum() > 1.02 * shuffled.sum()


@pytest.mark.parametrize("busyness", [steady, by_day])
@pytest.mark.parametrize(
    ("rows", "level"),
    [(slice(None), 0.2), (slice(24, 60), 0), (slice(None), 3), (slice(30, 33), 15)],
)
def test_one_odd_day_is_named_and_does_not_inflate_the_plan(busyness, rows, level):
    rng = np.random.default_rng(0)
    usual = busyness(15, rng) * np.ones(96)
    usual[3, rows] = level
    days = table(counts(usual, rng))
    assert staff(days).tolist() == staff(days.take(np.delete(np.arange(15), 3))).tolist()
    assert "Thu 2026-03-05" in estimate(days).notes[0]


@pytest.mark.parametrize("days", [7, 14, 35])
def test_a_busy_weekday_is_not_odd(days):
    rng = np.random.default_rng(0)
    mondays = np.resize([1.5, 1, 1, 1, 1, 1, 1], days)[:, None]
    assert estimate(table(counts(mondays, rng))).notes == ()


@pytest.mark.parametrize("days", [3, 10])
def test_a_burst_of_very_short_calls_does_not_inflate_the_plan(days):
    rng = np.random.default_rng(0)
    log = calls(by_day(days, rng), rng)
    times = np.append(log[1].times, 4 * HOUR + 600 * rng.random(1000))
    held = np.append(log[1].holding_times, np.full(1000, 3.0))
    burst = Stretch(log[1].start, 8 * HOUR, np.sort(times), held[times.argsort()], None)
    assert abs(staff(table([log[0], burst, *log[2:]])) - staff(table(log))).max() <= 1


def test_a_call_that_never_ended_is_pointed_out():
    rng = np.random.default_rng(0)
    log = calls(steady(5, rng), rng)
    assert estimate(table(log)).notes == ()
    log[2].holding_times[50] = 10 * HOUR
    assert "One call lasts 10 h" in estimate(table(log)).notes[0]


def test_quiet_weekends_do_not_inflate_the_plan():
    rng = np.random.default_rng(0)
    days = table(counts(weekends(14, rng), rng))
    working_days = days.take([day for day in range(14) if day % 7 < 5])
    assert staff(days).sum() <= 1.01 * staff(working_days).sum()


def test_a_forecast_is_poisson_with_the_handling_time_of_each_row():
    day = Stretch(MONDAY, 3 * HOUR, None, None, np.array([60, 0, 120]), np.array([120, 0, 300.0]))
    days = binned([day], HOUR)
    found = estimate(days)
    assert "Poisson" in found.notes[0]
    assert found.traffic.load * found.factors / found.service_factors == pytest.approx([2, 0, 10])
    assert _check.held_out(days, staff, LINES) is None
    assert _check.server_range(days, staff(days)) is None


def test_a_closing_row_is_left_out_unless_the_hours_ask_for_it():
    day = [Stretch(MONDAY, HOUR + 300, None, None, np.full(13, 10))]
    days = binned(day, HOUR, None, HELD)
    assert (days.rates * HOUR).tolist() == [120]
    assert "09:00" in days.notes[0]
    assert (binned(day, HOUR, (8 * HOUR, 10 * HOUR), HELD).rates * HOUR).tolist() == [120, 120]


def test_a_night_shift_is_one_day_and_missing_rows_are_not_zeros():
    first = Stretch(datetime(2026, 3, 2, 23), 2 * HOUR, None, None, np.array([4, 8]))
    second = Stretch(datetime(2026, 3, 4, 0), HOUR, None, None, np.array([10]))
    days = binned([first, second], HOUR, (23 * HOUR, HOUR), HELD)
    assert days.starts.tolist() == [23 * HOUR, 0]
    assert days.observed.tolist() == [[True, True], [False, True]]
    assert days.rates * HOUR == pytest.approx([4, 9])


def test_a_coarse_clock_is_not_taken_for_bursts():
    rng = np.random.default_rng(0)
    log = calls(steady(10, rng), rng)
    coarse = [
        Stretch(d.start, d.duration, d.times // 900 * 900, d.holding_times, None) for d in log
    ]
    assert abs(staff(table(coarse)) - staff(table(log))).max() <= 1


def test_intervals_that_split_rows_are_refused():
    with pytest.raises(ValueError, match="whole number of the log's intervals"):
        binned(counts(np.ones((1, 1)), np.random.default_rng(0)), 420, None, HELD)


def test_no_day_is_checked_against_a_plan_that_saw_it(monkeypatch):
    rng = np.random.default_rng(0)
    days, seen = table(counts(steady(9, rng), rng)), []
    monkeypatch.setattr(_check, "played", lambda plans, *system: plans)
    plans = _check.held_out(days, lambda part: seen.append(part.dates) or ERLANG, LINES)
    unseen = [day for dates in seen for day in days.dates if day not in dates]
    assert unseen == list(days.dates)
    assert [day for block, _ in plans for day in block.dates] == unseen
    assert all((servers == ERLANG).all() for _, servers in plans)


def test_a_replay_lets_calls_outlast_a_fall_in_the_servers():
    times, held = np.array([0, 10, 20, 3700, 4100.0]), np.array([4000, 4000, 5, 5, 5.0])
    days = binned([Stretch(MONDAY, 2 * HOUR, times, held, None)], HOUR)
    lost = _check.played([(days, np.array([2, 1]))], LINES).by_interval["blocking"]
    assert lost == pytest.approx([1 / 3, 1 / 2])


@pytest.mark.parametrize(("places", "patience"), [(0, 0), (3, 0), (None, 0), (None, 90), (2, 200)])
def test_a_replay_of_poisson_counts_gives_the_steady_state(places, patience):
    rng = np.random.default_rng(0)
    rows = rng.poisson(5 * 300 / HELD, 288 * 200)
    log = [Stretch(datetime(2026, 3, 2), 300.0 * len(rows), None, None, rows)]
    traffic = Traffic.poisson(5 / HELD, 1 / HELD)
    model = Model(traffic, 7, places, patience and 1 / patience)
    days = binned(log, HOUR, None, HELD)
    found = _check.played([(days, np.full(24, 7))], model, within=20).measures
    exact = planning.measures(model, within=20)
    assert days.cyclic
    for name in found.keys() & exact.keys():
        assert found[name] == pytest.approx(exact[name], rel=0.05), name


def test_the_range_is_about_as_wide_as_the_plans_of_other_logs_differ():
    rng = np.random.default_rng(0)
    days = table(counts(by_day(20, rng), rng))
    low, high = _check.server_range(days, staff(days))
    others = [staff(table(counts(by_day(20, rng), rng))) for _ in range(40)]
    width = np.diff(np.quantile(others, [0.05, 0.95], axis=0), axis=0).sum()
    assert (high - low).sum() == pytest.approx(width, rel=0.4)


SHIFT = 4 * HOUR
ADMISSIONS = np.array([0.4, 0.6, 1.6, 1.6, 1.1, 0.7])


def stays(days, held, load, rng, *, bursty=False, profile=ADMISSIONS):
    """A ward that never closes. If it is bursty, one day in four is far busier than the rest."""
    levels = np.where(rng.random((days, 1)) < 0.25, 1.9, 0.7) if bursty else np.ones((days, 1))
    admitted = rng.poisson(levels * profile * load / held * SHIFT).ravel()
    times = np.sort(np.repeat(np.arange(len(admitted)), admitted) + rng.random(admitted.sum()))
    lengths = rng.exponential(held, len(times))
    log = Stretch(datetime(2026, 3, 2), days * 24 * HOUR, times * SHIFT, lengths, None)
    return binned([log], SHIFT)


def beds(days):
    found = estimate(days)
    return schedule.required_servers(
        found.traffic, found.factors, SHIFT, 0.05, True, service_factors=found.service_factors
    )


@pytest.mark.parametrize("held", [5 * HOUR, 72 * HOUR])
def test_long_poisson_stays_get_about_the_poisson_plan(held):
    rng = np.random.default_rng(0)
    truth = Traffic.poisson(15 / held, 1 / held)
    exact = schedule.required_servers(truth, ADMISSIONS, SHIFT, 0.05, True)
    plans = [beds(stays(120, held, 15, rng)) for _ in range(4)]
    assert np.mean(plans) == pytest.approx(exact.mean(), rel=0.07)


@pytest.mark.parametrize("held", [10 * HOUR, 72 * HOUR])
def test_long_bursty_stays_meet_about_the_target(held):
    rng = np.random.default_rng(0)
    fresh = stays(1000, held, 30, rng, bursty=True)
    plans = [(fresh, beds(stays(120, held, 30, rng, bursty=True))) for _ in range(4)]
    assert 0.025 < _check.played(plans, LINES).measures["blocking"] < 0.065


def test_days_without_an_admission_count():
    days = stays(400, 72 * HOUR, 2, np.random.default_rng(0))
    assert days.rates.mean() * 72 * HOUR == pytest.approx(2, rel=0.15)


def test_stays_are_carried_through_a_night_without_admissions():
    by_day = np.array([0, 0, 2, 2, 2, 0])
    assert stays(30, 72 * HOUR, 15, np.random.default_rng(0), profile=by_day).cyclic
    assert not stays(30, 2 * HOUR, 15, np.random.default_rng(0), profile=by_day).cyclic
