"""Each kind of export means what it says: at once, or after one question with a working answer."""

import json
import shlex
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from mmloss import call_log
from mmloss.call_log import AmbiguousLogError

MONDAY = datetime(2025, 9, 15)


def seconds(number):
    return timedelta(seconds=float(number))


def calls(mean=200, days=3, hours=(9, 12), number=240):
    """The fields of each call, in order of arrival."""
    rng = np.random.default_rng(1)
    times = 86400 * rng.integers(days, size=number)
    times += rng.integers(3600 * hours[0], 3600 * hours[1], number)
    rows = []
    for k, time in enumerate(np.sort(times)):
        t, ring, talk = MONDAY + seconds(time), int(rng.integers(3, 20)), int(rng.exponential(mean))
        d = ring + talk
        epoch = int(t.replace(tzinfo=UTC).timestamp())
        rows.append(
            {"k": k, "t": t, "ring": ring, "talk": talk, "d": d, "hms": seconds(d), "day": t.day}
            | {"answer": t + seconds(ring), "end": t + seconds(d), "minutes": round(d / 60, 2)}
            | {"epoch": epoch, "epoch_answer": epoch + ring, "epoch_end": epoch + d}
            | {"noise": round(rng.uniform(1, 40), 2), "phone": rng.integers(2 * 10**9, 3 * 10**9)}
        )
    return rows


def intervals():
    rng = np.random.default_rng(2)
    rows = []
    for t in (MONDAY + timedelta(day, 1800 * slot) for day in range(3) for slot in range(16, 36)):
        n, aht, lost = (int(rng.integers(*ends)) for ends in ((10, 90), (200, 400), (0, 6)))
        rows.append(
            {"t": t, "end": t + seconds(1800), "n": n, "lost": lost, "served": n - lost}
            | {"aht": aht, "hms": seconds(aht), "minutes": aht / 60, "total": aht * (n - lost)}
            | {"talk": aht - 30, "asa": int(rng.integers(5, 50)), "a": n // 3, "b": n - n // 3}
        )
    return rows


def text(header, form, rows):
    return "\n".join([header] * bool(header) + [form.format(**row) for row in rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, asks=None, **options):
        """Read at once or, if it `asks` about these arguments, with the answer that it offers."""
        path = tmp_path / "log.csv"
        path.write_text(content, encoding="utf-8")
        if asks:
            with pytest.raises(AmbiguousLogError) as caught:
                call_log.read(path, **options)
            assert set(caught.value.arguments) == set(asks.split())
            assert "--" not in str(caught.value)
            options |= caught.value.arguments
        return call_log.read(path, **options)

    return read


def assert_calls(log, rows, slack=0.0):
    days = log.select()
    arrivals = [(day.start - MONDAY).total_seconds() + day.times for day in days]
    expected = sorted(((row["t"] - MONDAY).total_seconds(), row["d"]) for row in rows)
    found = np.c_[np.concatenate(arrivals), np.concatenate([day.holding_times for day in days])]
    assert found == pytest.approx(np.array(expected), abs=slack)


MASTER = ",1,2,in,x,a,b,Dial,y,{t},{answer},{end},{d},{talk},ANSWERED,DOC,{epoch}.{k}"


@pytest.mark.parametrize(
    ("header", "form", "asks"),
    [
        ("Date,Time In,Time Out", "{t:%F},{t:%T},{end:%T}", None),
        ("Päivä,Tulo,Lähtö", "{t:%F},{t:%T},{end:%T}", None),
        ("Date,Time,Duration", "{t:%F},{t:%T},{end:%T}", None),
        ("Date,Time,Kesto", "{t:%F},{t:%T},{hms}", None),
        ("kWh,Pois,Kytketty", "{noise},{end},{t}", None),
        ("Plugged,Unplugged,Energy", "{t},{end},{noise}", None),
        ("Beginn,Gesprächsdauer", "{t},{d}", None),
        ("start,end,duration", "{t},{end},{d}000", None),
        ("start,answer,end,duration", "{t},{answer},{end},{talk}", None),
        ("start,end,talk time,ring time", "{t},{end},{talk},{ring}", "duration_columns"),
        ("start,end,duration", "{t},{end},{talk}", "duration_columns"),
        ("ended_at,duration", "{end},{d}", None),
        ("Date,End time,Duration", "{end:%F},{end:%T},{hms}", None),
        ("date,time,duration", "{t:%y%m%d},{t:%T},{d}", None),
        ("date,time,duration", "{t:%Y%m%d},{t:%H%M%S},{d}", None),
        ("start,duration", "{t},{d}000", "duration_unit"),
        ("start,wait,service", "{t},{ring},{talk}", "duration_columns"),
        ("", MASTER, None),
        ("", "{t:%F},{hms},{t:%T}", None),
        ("time,seconds", "{t},{d}", None),
        ("time,from,to,duration", "{t},{phone},{phone},{d}", None),
        ("calldate,duration,billsec", "{t},{d},{talk}", None),
        ("entry,menu_exit,service_time", "{t},{answer},{d}", "duration_columns"),
        ("", "{k},{talk},{end},{t},{answer}", "time_columns duration_columns"),
        ("", "{phone},{t},{answer},{end},{d},{talk}", None),
        ("", "{phone},{epoch},{d}", None),
        (
            "origIpAddr,dateTimeConnect,dateTimeOrigination,dateTimeDisconnect,duration",
            "{phone},{epoch_answer},{epoch},{epoch_end},{talk}",
            None,
        ),
    ],
)
def test_logs_of_calls(read, header, form, asks):
    assert_calls(read(text(header, form, calls()), asks), calls())


def test_an_end_shows_the_unit_of_a_duration(read):
    assert_calls(read(text("start,end,length", "{t},{end},{minutes}", calls())), calls(), 0.31)


@pytest.mark.parametrize("header", ["", "Date,foo,bar"])
def test_unnamed_times_of_day_with_overnight_stays(read, header):
    rows = [row for row in calls(15_000, hours=(0, 24)) if row["d"] < 86400]
    assert_calls(read(text(header, "{t:%F},{t:%T},{end:%T}", rows), "time_columns"), rows)


def test_long_unnamed_durations_are_no_times_of_day(read):
    rows = calls(5000, hours=(0, 24))
    assert_calls(read(text("start,x", "{t},{hms}", rows)), rows)


def test_a_lone_wait_is_the_holding_time_with_a_warning(read):
    log = read(text("time,wait_time", "{t},{d}", calls()))
    assert_calls(log, calls())
    assert any(note.startswith("Warning: 'wait_time'") for note in log.notes)


def test_a_report_with_many_intervals_missing_is_no_log_of_calls(run):
    rows = [row for k, row in enumerate(intervals()) if k % 10 in (0, 2, 5, 7, 8)]
    Path("log.csv").write_text(text("Time,Calls,Duration", "{t},{n},{aht}", rows))
    command = run("fit log.csv --phases 1 --json", fails=True).splitlines()[-1]
    assert command.endswith("--interval 1800s")
    assert run(command.removeprefix("mmloss "))["calls"] == sum(row["n"] for row in rows)


@pytest.mark.parametrize(("form", "mark"), [("{k},{d}", "."), ("{k},{ring:02}", ",")])
def test_a_comma_in_doubt_gets_a_whole_command(run, form, mark):
    Path("log.csv").write_text(text("", form, [row | {"k": row["k"] ** 2} for row in calls()]))
    command = run("fit log.csv --phases 1 --json --holding-time 9s", fails=True).splitlines()[-1]
    assert f"--decimal {mark}" in command
    assert run(command.removeprefix("mmloss "))["calls"] == len(calls())


def test_a_quantity_is_never_a_duration(read):
    with pytest.raises(ValueError, match=r"no column holds durations.*\n  'kWh': '\d") as caught:
        read(text("start,kWh", "{t},{noise}", calls()))
    assert "duration_columns" not in str(caught.value)


def test_ends_without_durations_get_a_warning(read):
    log = read(text("end", "{end}", calls()), holding_times=False)
    assert log.notes[-1].startswith("Warning: the times are the ends")


@pytest.mark.parametrize(
    ("name", "form"), [("day", "{day}"), ("x", "{day}"), ("x", "{t:%a}"), ("x", "{t:%d/%m}")]
)
def test_days_without_dates_are_not_folded(read, name, form):
    days = read(text(f"{name},time,duration", form + ",{t:%T},{d}", calls())).select()
    assert [len(d.times) for d in days] == [
        sum(c["day"] == k for c in calls()) for k in (15, 16, 17)
    ]


def test_times_that_run_back_to_the_morning_get_a_warning(read):
    assert "several days" in " ".join(read(text("time,duration", "{t:%T},{d}", calls())).notes)
    assert "several days" not in " ".join(
        read(text("time,duration", "{t:%T},{d}", calls(days=1))).notes
    )


@pytest.mark.parametrize("header", ["", "interarrival\n", "time\n"])
def test_gaps(read, header):
    gaps = np.random.default_rng(0).exponential(2, 100).round(4)
    log = read(header + "\n".join(map(str, gaps)), "time_columns times_are", holding_times=False)
    assert np.diff(log.select()[0].times) == pytest.approx(gaps[1:])


def test_shuffled_arrival_times_are_not_gaps(read):
    times = np.random.default_rng(0).uniform(0, 500, 100).round(4)
    log = read("arrival\n" + "\n".join(map(str, times)), holding_times=False)
    assert log.select()[0].duration == pytest.approx(np.ptp(times))


def test_a_log_of_events_keeps_the_arrivals(read):
    form = "{t},c{k},new\n{answer},c{k},taken\n{end},c{k},done"
    log = read(text("time,ref,what", form, calls()), "where", holding_times=False)
    assert log.rows == len(calls())
    with pytest.raises(ValueError, match=r"no row has 'old'.*'new', 'taken', 'done'"):
        read(text("time,ref,what", form, calls()), where={"what": "old"})


def test_customers_who_call_again_are_no_events(read):
    rows = [row | {"who": row["k"] % 40, "kind": "ab"[row["d"] % 2]} for row in calls()]
    assert_calls(read(text("start,customer,kind,duration", "{t},{who},{kind},{d}", rows)), rows)


def test_unanswered_calls_are_no_events(read):
    rows = [row | {"d": row["k"] * (row["k"] % 3 > 0)} for row in calls()]
    rows = [row | {"status": "answered" if row["d"] else "missed"} for row in rows]
    assert_calls(read(text("start,status,duration", "{t},{status},{d}", rows)), rows)


def test_arrivals_and_departures_without_ids(read):
    content = text("time,event", "{t},Arrival\n{end},Departure", calls())
    assert read(content, "where", holding_times=False).rows == len(calls())


def test_calls_on_a_coarse_clock_are_no_report(read):
    rows = [row | {"who": row["k"] % 40} for row in calls(days=1, hours=(9, 10))]
    log = read(text("start,agent,x,talk time", "{t:%F %H:%M},a{who},{ring},{d}", rows))
    assert (log.interval, log.rows) == (None, len(rows))


def test_a_report_with_a_column_for_each_day_is_refused(read):
    with pytest.raises(ValueError, match="a column for each day: 'Mon', 'Tue'"):
        read(text("Time,Mon,Tue", "{t:%H:%M},{n},{served}", intervals()[:20]))


def test_stays_of_days_make_one_stretch(read):
    rows = calls(mean=3 * 86400, days=60, hours=(7, 20))
    log = read(text("Admitted,Discharged", "{t},{end}", rows))
    assert len(log.select()) == 1
    assert_calls(log, rows)


@pytest.mark.parametrize(
    ("header", "form", "asks", "extra"),
    [
        ("Arrival,Departure", "{t:%F},{end:%F}", None, 0),
        ("In,Out,Length of stay", "{t:%F},{end:%F},{days}", None, 1),
        ("Admission date,LOS", "{t:%F},{days}", "duration_unit", 1),
    ],
)
def test_stays_with_dates_alone(read, header, form, asks, extra):
    rows = calls(mean=5 * 86400, days=60)
    nights = [(row["end"].date() - row["t"].date()).days for row in rows]
    rows = [row | {"days": n + 1} for row, n in zip(rows, nights, strict=True)]
    log = read(text(header, form, rows), asks)
    summary = call_log.summarise(log.select())
    assert (summary.calls, summary.days, summary.busiest_hour) == (240, 60, None)
    assert summary.load == pytest.approx((sum(nights) + 240 * extra) / 60)
    with pytest.raises(ValueError, match="hours= needs times of day"):
        log.select((9 * 3600, 17 * 3600))


@pytest.mark.parametrize(
    ("header", "form", "asks"),
    [
        ("Start,Offered,Answered,Abandoned,ASA,AHT", "{t},{n},{served},{lost},{asa},{hms}", None),
        ("Date,Interval,Calls,AHT", "{t:%F},{t:%H:%M}-{end:%H:%M},{n},{aht}", None),
        ("Date,Time,Calls,AHT (min)", "{t:%F},{t:%I:%M %p}-{end:%I:%M %p},{n},{minutes}", None),
        ("Interval End,Calls,Avg Talk Time", "{end},{n},{aht}", None),
        ("Start,End,Offer,Handle,Avg Handle", "{t},{end},{n},{served},{aht}000", "duration_unit"),
        ("Start,Calls,AHT", "{t},{n},{minutes}", "duration_unit"),
        ("Start,Offered,Handled,Handle Time", "{t},{n},{served},{total}", None),
        ("Start,Calls,Avg Talk,Avg Wrap,Avg Wait", "{t},{n},{talk},30,{asa}", "duration_columns"),
        ("Datum;Uhrzeit;Anrufe;Ø Bearbeitungszeit", "{t:%d.%m.%Y};{t:%H:%M};{n};{hms}", None),
        ("Start,Paljonko,Duration", "{t},{n},{aht}", "count_column"),
        ("Start,Paljonko,AHT", "{t},{n},{aht}", None),
        ("Start,Jono,Calls,AHT", "{t},7,{a},{aht}\n{t},9,{b},{aht}", "where"),
        (
            "Start,Queue,Calls,AHT",
            "{t},x,{a},{aht}000\n{t},y,{b},{aht}000\n{t},both,{n},{aht}000",
            "where duration_unit",
        ),
    ],
)
def test_interval_reports(read, header, form, asks):
    log = read(text(header, form, intervals()), asks)
    days = log.select()
    assert (log.interval, days[0].start, days[0].holding_times) == (1800, intervals()[0]["t"], None)
    assert np.concatenate([d.counts for d in days]).tolist() == [row["n"] for row in intervals()]
    means = np.concatenate([d.mean_holding_times for d in days])
    assert means == pytest.approx([row["aht"] for row in intervals()])


def test_a_named_handling_time_does_not_turn_intervals_into_calls(read):
    content = text("Start,Calls,Time on the line", "{t},{n},{aht}", intervals())
    assert read(content, duration_columns=["Time on the line"]).interval == 1800


def test_a_report_without_counts_is_refused(read):
    with pytest.raises(ValueError, match="report of intervals, but no column holds their counts"):
        read(text("Start,AHT", "{t},{aht}", intervals()))


def test_the_summary_weights_handling_times_by_calls(read):
    rows = "09:00,a,10,100\n09:00,b,30,300\n09:30,a,0,\n09:30,b,0,\n10:00,a,50,400\n10:00,b,10,\n"
    content = "Time,Queue,Calls,AHT\n" + rows
    summary = call_log.summarise(read(content, "where").select())
    assert summary.mean_holding_time == pytest.approx(30_000 / 90)
    assert str(summary) == (
        "100 calls on 1 day, mean holding time 333.3 s, load 6.173 erlangs, "
        "busiest hour from 10:00 with 60 calls"
    )
    one = read(content, where={"queue": "A"}).select()
    assert call_log.summarise(one).mean_holding_time == pytest.approx(350)
    assert call_log.summarise(one, 90).load == pytest.approx(1)


def test_the_command_to_paste_settles_every_doubt_and_keeps_the_options(run):
    form = "{t:%m/%d/%Y %H:%M},Bob's $(line),{a},{aht}000\n{t:%m/%d/%Y %H:%M},where=x,{b},{aht}000"
    rows = [row | {"t": row["t"] - timedelta(14)} for row in intervals()]
    Path("my log.csv").write_text(text("Start,Queue,Calls,AHT", form, rows))
    said = run("fit 'my log.csv' --hours 8-12 --phases 1 --json -o 'a b.toml'", fails=True)
    assert "'where=x'" in said
    (command,) = [line for line in said.splitlines() if line.startswith("mmloss fit")]
    assert "Bob's $(line)" in " ".join(shlex.split(command))
    found = run(command.removeprefix("mmloss "))
    assert found["calls"] == sum(row["n"] for row in rows if row["t"].hour < 12), json.dumps(found)
    assert Path("a b.toml").exists()


def test_no_command_is_offered_that_would_lack_a_holding_time(run):
    Path("log.csv").write_text(text("time,ref,what", "{t},c{k},new\n{end},c{k},done", calls()))
    said = run("fit log.csv", fails=True)
    assert "--where" in said
    assert "--holding-time" in said
    assert "mmloss fit" not in said
    assert "Understood: 240 calls on 3 days" in run(
        "fit log.csv --where what=new --holding-time 3min --phases 1"
    )
