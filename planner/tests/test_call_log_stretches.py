"""What makes a stretch: days, windows, closures, changes of the clock and missing intervals."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from mmloss import call_log

H = 3600
MONDAY = datetime(2024, 3, 11)
ZONE = "Europe/Amsterdam"


def every(minutes, first, hours):
    return [first + timedelta(minutes=k) for k in range(0, hours * 60 + 1, minutes)]


def at(hours):
    return MONDAY + timedelta(hours=hours)


def spans(stretches):
    return [(s.start, s.duration / H) for s in stretches]


@pytest.fixture
def read(tmp_path):
    def read(lines, header="start", **options):
        path = tmp_path / "log.csv"
        path.write_text("\n".join(map(str, [header, *lines])))
        return call_log.read(path, holding_times=False, **options)

    return read


def test_days_windows_and_weekdays(read):
    log = read(every(10, at(9), 8) + every(10, at(57), 8))
    assert spans(log.select()) == [(at(9), 8), (at(57), 8)]
    assert spans(log.select(weekdays={2})) == [(at(57), 8)]
    assert spans(log.select((8 * H, 24 * H))) == [(at(9), 15), (at(56), 9)]
    assert log.select((8 * H, 9.5 * H))[1].times.tolist() == [3600, 4200, 4800]
    with pytest.raises(ValueError, match=r"hours= and weekdays=.*Mon 2024-03-11 09:00"):
        log.select((8 * H, 12 * H), {1})


def test_a_window_across_midnight_has_the_weekday_of_its_start(read):
    (night,) = read(every(30, MONDAY, 72)).select((22 * H, 2 * H), {1})
    assert (night.start, night.duration, len(night.times)) == (at(46), 4 * H, 8)


def test_a_gap_is_a_closure_only_on_a_busy_day(read):
    busy, quiet = (read(every(step, at(8), 4) + every(step, at(15), 3)) for step in (1, 60))
    assert spans(busy.select()) == [(at(8), 4), (at(15), 3)]
    assert spans(quiet.select()) == [(at(8), 10)]


@pytest.mark.parametrize(("day", "hours"), [((2024, 3, 31), 23), ((2024, 10, 27), 25)])
def test_elapsed_time_across_a_change_of_the_clock(read, day, hours):
    utc = every(10, datetime(*day, tzinfo=UTC) - timedelta(days=1), 72)
    for log in (
        read(t.astimezone(ZoneInfo(ZONE)) for t in utc),
        read((int(t.timestamp()) for t in utc), timezone=ZONE),
    ):
        (sunday,) = log.select((0, 24 * H), {6})
        assert spans([sunday]) == [(datetime(*day), hours)]
        assert sunday.times.tolist() == list(range(0, hours * H, 600))


def test_a_repeated_hour_is_left_out_and_is_no_lull(read):
    utc = every(10, datetime(2024, 10, 26, 22, tzinfo=UTC), 6)
    log = read((t.astimezone(ZoneInfo(ZONE)).replace(tzinfo=None) for t in utc), timezone=ZONE)
    assert "12 rows at a local time" in " ".join(log.notes)
    assert [(s.start.hour, s.duration) for s in log.select()] == [(0, 6600), (3, 7200)]


def test_mixed_offsets_go_by_the_commonest(read):
    log = read(["2024-03-11T10:00+01:00", "2024-03-11T04:10-05:00", "2024-03-11T10:30+01:00"])
    assert spans(log.select()) == [(at(10), 0.5)]
    assert log.select()[0].times.tolist() == [0, 600, 1800]
    assert "timezone=" in log.notes[-1]


@pytest.mark.parametrize("header", ["start,calls", "when,x"])
def test_a_missing_interval_is_not_a_zero(read, header):
    lines = [f"{t},{k % 3}" for k, t in enumerate(every(30, at(20), 5)) if k != 2]
    log = read(lines, header)
    assert (log.interval, log.rows) == (1800, 10)
    assert spans(log.select()) == [(at(20), 1), (at(21.5), 2.5), (at(24), 1.5)]
    assert [s.counts.tolist() for s in log.select((22 * H, 0.75 * H))] == [[1, 2, 0, 1, 2]]
    assert log.select()[0].times is None


def test_counts_that_need_an_option(read):
    lines = [f"{t},{k % 3},4" for k, t in enumerate(every(30, at(9), 2))]
    header = "start,calls sales,calls support"
    with pytest.raises(ValueError, match="count_column="):
        read(lines, header)
    assert read(lines, header, count_column="calls support").select()[0].counts.tolist() == [4] * 5
    with pytest.raises(ValueError, match=r"line 3.*3600 s interval of line 2"):
        read(lines, header, count_column="calls support", interval=3600)
    with pytest.raises(ValueError, match=r"line 7.*one row for each interval"):
        read(lines + lines[:1], header, count_column="calls support")


def test_hours_that_look_like_hours_get_a_warning_about_the_unit(read):
    log = read([MONDAY + timedelta(seconds=s) for s in range(0, 600, 2)])
    with pytest.warns(UserWarning, match=r"seconds after midnight.*9 \* 3600"):
        assert log.select(hours=(9, 17))[0].duration == 8


def test_long_calls_run_on_through_midnight_unless_the_nights_are_closed(read):
    always = read(every(60, MONDAY, 24 * 14))
    assert len(always.select(mean_holding_time=180)) == 14
    assert spans(always.select(mean_holding_time=2 * H)) == [(MONDAY, 24 * 14)]
    assert len(always.select((0, 24 * H), mean_holding_time=2 * H)) == 1
    weeks = always.select((0, 24 * H), range(5), mean_holding_time=2 * H)
    assert spans(weeks)[:2] == [(MONDAY, 120), (at(168), 120)]
    by_day = read([t for day in range(5) for t in every(30, at(24 * day + 9), 8)])
    assert len(by_day.select(mean_holding_time=2 * H)) == 5
    assert len(by_day.select(mean_holding_time=48 * H)) == 1


def test_weeks_missing_from_a_log_of_stays_are_no_lull(read):
    log = read(every(60, MONDAY, 240) + every(60, at(2400), 240))
    assert spans(log.select(mean_holding_time=24 * H)) == [(MONDAY, 240), (at(2400), 240)]


@pytest.mark.parametrize(("hours", "warned"), [(24, False), (30, True)])
def test_one_day_through_midnight_is_not_taken_for_two(tmp_path, hours, warned):
    minutes = np.sort(np.random.default_rng(0).uniform(6 * 60, (6 + hours) * 60 - 10, 200))
    rows = [f"{int(m // 60 % 24):02}:{int(m % 60):02}:{int(m * 60 % 60):02},90" for m in minutes]
    path = tmp_path / "calls.csv"
    path.write_text("\n".join(["start,duration", *rows]))
    assert any("run back" in note for note in call_log.read(path).notes) == warned
