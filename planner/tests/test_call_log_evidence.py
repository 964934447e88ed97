"""The reader says no more than it knows: legs, waits, rows left over, and doubts with no answer."""

import pickle
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from mmloss import call_log
from mmloss.call_log import AmbiguousLogError

MONDAY = datetime(2025, 9, 15)


def make_calls():
    rng = np.random.default_rng(5)
    times = 86400 * rng.integers(2, size=200) + rng.integers(9 * 3600, 13 * 3600, 200)
    for k, time in enumerate(np.sort(times).tolist()):
        wait, talk = int(rng.integers(3, 90)), 2 + int(rng.exponential(200))
        t, answer, end = (MONDAY + timedelta(0, time + lag) for lag in (0, wait, wait + talk))
        serials = [str(45915 + (time + lag) / 86400) for lag in (0, wait, wait + talk)]
        yield (
            {"k": k, "t": t, "answer": answer, "end": end, "wait": wait, "talk": talk}
            | {"d": wait + talk, "s": time, "s_answer": time + wait, "s_end": time + wait + talk}
            | {"epoch": int(t.replace(tzinfo=UTC).timestamp()), "less": talk - 1}
            | {"serials": ",".join(serials)}
            | {"ext": rng.integers(100, 130), "case": rng.integers(10**5, 10**6)}
            | {"size": 1 + int(rng.exponential(900)), "hms": timedelta(0, talk)}
        )


CALLS = list(make_calls())
LINE, AGENT = (np.mean([call[key] for call in CALLS]) for key in ("d", "talk"))


@pytest.fixture
def write(tmp_path):
    def write(header, form, rows=CALLS):
        lines = [header] * bool(header) + [form.format(**row) for row in rows]
        (tmp_path / "log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "log.csv"

    return write


def follow(path, **options):
    """Read, with the answer that is offered if there is a question."""
    try:
        return call_log.read(path, **options)
    except AmbiguousLogError as doubt:
        return call_log.read(path, **options | doubt.arguments)


def mean(log):
    return call_log.summarise(log.select()).mean_holding_time


def arrivals(log):
    return [day.start + timedelta(0, time) for day in log.select() for time in day.times]


def warnings(log):
    return " ".join(note for note in log.notes if note.startswith("Warning"))


def master(answer, talk, status):
    stamps = "{t}," + answer + ",{end},{d},"
    return f",1,2,in,x,a,b,Dial,y,{stamps}{talk},{status},DOC,{{epoch}}.{{k}}"


RUNG, TAKEN = master("", 0, "NO ANSWER"), master("{answer}", "{talk}", "ANSWERED")
CHAIN = "Call {k},a{k},{hms},{t},{answer},{end},src_participant_terminated,1,2,Chain: 1;22;33;"


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("arrival,service_start,service_end", "{t},{answer},{end}"),
        ("Call time,Service start,End", "{t},{answer},{end}"),
        ("queued_at,started_at,finished_at", "{t},{answer},{end}"),
        ("created,started,finished", "{t},{answer},{end}"),
        ("start,wait_time,run_time", "{t},{wait},{talk}"),
        ("start,wait_time,response_time", "{t},{wait},{d}"),
        ("start,end,duration", "{t},{end},{talk}"),
        ("arrival,service_start,service_end", "{serials}"),
        ("hangup,answered,start", "{end},{answer},{t}"),
        ("start,answer,duration", "{t},{answer},{d}"),
        ("start,answer,talk", "{t},{answer},{talk}"),
        ("start,answer,end,duration", "{t},{answer},{end},{talk}"),
        ("start,queue time,talk time", "{t},{wait},{talk}"),
        ("start,Ring duration,Talk duration", "{t},{wait},{talk}"),
        ("start,wait,duration", "{t},{wait},{d}"),
        ("start,wait,duration", "{t},{wait},{talk}"),
        ("start,end,wait", "{t},{end},{wait}"),
        ("start,wait,talk,wrap", "{t},{wait},{less},1"),
        ("calldate,billsec,duration", "{t},{talk},{d}"),
        ("ended,wait,talk", "{end},{wait},{talk}"),
        ("ended,duration,billsec", "{end},{d},{talk}"),
        ("", "{t},{answer},{end},{d},{talk}"),
        ("", CHAIN),
        # Legs
        ("", f"{RUNG}\n{TAKEN}\n{RUNG}"),
        ("calldate,duration,billsec,uniqueid", "{t},{d},0,{epoch}.{k}\n{t},{d},{talk},{epoch}.{k}"),
        (
            "Call ID,Leg,Start,Duration,Talk",
            "{k},ivr,{t},{wait},0\n{k},agent,{answer},{talk},{talk}",
        ),
        ("UniqueID,Start,End,Talk", "c{k},{t},{answer},\nc{k},{answer},{end},{talk}"),
    ],
)
def test_a_line_is_held_from_the_arrival_and_an_agent_from_the_answer(write, header, form):
    for held_from, expected in (("arrival", LINE), ("answer", AGENT)):
        log = follow(write(header, form), held_from=held_from)
        assert arrivals(log) == [call["t"] for call in CALLS]
        assert mean(log) == pytest.approx(expected)
        assert not warnings(log)


def test_named_durations_win(write):
    path = write("start,duration,billsec", "{t},{d},{talk}")
    log = call_log.read(path, duration_columns=["duration"], held_from="answer")
    assert mean(log) == pytest.approx(LINE)


@pytest.mark.parametrize(
    ("header", "form", "blank", "held_from", "key"),
    [
        ("start,end", "{t},{end}", {"end": "NA"}, "arrival", "d"),
        ("start,duration", "{t},{d}", {"d": ""}, "arrival", "d"),
        ("start,answer,end", "{t},{answer},{end}", {"answer": ""}, "answer", "talk"),
        ("start,duration,billsec", "{t},{d},{talk}", {"talk": 0}, "answer", "talk"),
    ],
)
def test_unserved_calls_are_offered_load(write, header, form, blank, held_from, key):
    rows = [call if call["k"] % 3 else call | blank for call in CALLS]
    log = call_log.read(write(header, form, rows), held_from=held_from)
    assert log.rows == len(CALLS)
    assert mean(log) == pytest.approx(np.mean([call[key] for call in CALLS if call["k"] % 3]))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{t},x{k},{d}\n{t},x{k},{d}"),
        ("", "{t},{epoch}.{k},{d}\n{t},{epoch}.{k},{d}"),
        ("start,ticket,duration", "{t},{case},{wait}\n{answer},{case},{talk}"),
        ("time,callid,what,duration", "{t},{k},a,{d}\n{answer},{k},b,{d}"),
    ],
)
@pytest.mark.parametrize("holding_times", [True, False])
def test_legs_in_any_layout_are_merged_or_asked_about(write, header, form, holding_times):
    options = {"holding_times": holding_times}
    if "ticket" in header and not holding_times:
        options["id_column"] = "ticket"
    log = follow(write(header, form), **options)
    assert arrivals(log) == [call["t"] for call in CALLS]
    assert mean(log) == (pytest.approx(LINE) if holding_times else None)


def test_ids_that_are_used_anew_each_day_are_not_merged(write):
    rows = [call | {"k": call["k"] % 120} for call in CALLS]
    assert call_log.read(write("call id,start,duration", "{k},{t},{d}", rows)).rows == len(CALLS)


def test_copies_without_an_id_get_a_warning(write):
    log = call_log.read(write("start,agent,duration", "{t},1,{d}\n{t},2,{d}"))
    assert "200 rows repeat" in warnings(log)


def test_merging_can_be_declined(write):
    path = write("call id,start,duration", "{k},{t},{d}\n{k},{t},{d}")
    assert call_log.read(path, id_column="none").rows == 2 * len(CALLS)


@pytest.mark.parametrize("header", ["time,callid,queuename,agent,event", ""])
def test_only_the_arriving_event_of_a_queue_is_kept(write, header):
    events = [("t", "NONE,DID"), ("t", "NONE,ENTERQUEUE"), ("answer", "a,RINGCANCELED")]
    form = "\n".join(f"{{{time}}},c{{k}},q,{event}" for time, event in [*events, ("end", "b,X")])
    log = call_log.read(write(header, form), holding_times=False)
    assert arrivals(log) == [call["t"] for call in CALLS]
    assert any(note.startswith("Left out 600 rows with an event other") for note in log.notes)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("start,kesto", "{t},{d}"),
        ("start,foo,bar", "{t},{case},{d}"),
        ("start,elapsed", "{t},{s}"),
        ("", "{t},{ext},{d}"),
        ("", "{t};{ext}"),
        ("", "{t};{case}"),
        ("start,duration a,duration b", "{t},{size},{d}"),
    ],
)
def test_without_evidence_no_reading_is_offered(write, header, form):
    with pytest.raises(AmbiguousLogError, match="duration_columns=") as doubt:
        call_log.read(write(header, form))
    assert (doubt.value.arguments, doubt.value.log) == ({}, None)
    assert "likeliest" not in str(doubt.value)


def test_the_command_shows_candidates_and_no_favourite(run, write):
    Path("calls.csv").write_text(write("start,foo,bar", "{t},{case},{d}").read_text())
    said = run("fit calls.csv", fails=True)
    assert all(part in said for part in ("'foo'", "'bar'", "--duration-column"))
    assert "mmloss fit" not in said


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("start,prompt_length,exec_time", "{t},{size},{d}"),
        ("start,Queue length,Call length", "{t},{size},{d}"),
        ("", "{s};{s_end}"),
        ("start;duration;cost", "{t};{d};1,{ext}"),
        ("ready_time,finish_time", "{s},{s_end}"),
        ("start,cpu_clock_time,run_time", "{t},{s},{d}"),
        ("Date,Time,Duration", "{t:%m/%d/%Y} 12:00 AM,{t:%T},{d}"),
        ("Date,Ring time,Duration", "{t:%F} 0:00,{t:%T},{d}"),
        ("Date,Time,Duration", "{t:%F}T00:00:00.000,{t:%T},{d}"),
        ("Date,Time,Duration", "{t:%F} 12:00,{t:%T},{d}"),
    ],
)
def test_texts_and_clocks_are_no_durations_and_midnight_is_no_time(write, header, form):
    log = follow(write(header, form))
    assert mean(log) == pytest.approx(LINE)
    assert np.diff(arrivals(log)).tolist() == np.diff([call["t"] for call in CALLS]).tolist()


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"duration_columns": ["duration"]}, None),
        ({"duration_columns": ["billsec"]}, None),
        ({"duration_columns": ["duration"], "duration_unit": "ms"}, "very short"),
        ({"duration_columns": ["duration"], "duration_unit": "min"}, "far from"),
        ({"duration_columns": ["duration", "billsec"]}, "adds a part"),
        ({"duration_columns": ["ext"]}, "no length of time"),
        ({"duration_columns": ["x"]}, "no length of time"),
        ({"time_columns": ["start", "end"]}, "joined as one"),
        ({"time_columns": ["end"], "times_are": "starts"}, "against its name"),
    ],
)
def test_named_columns_are_held_against_the_file(write, options, warning):
    path = write("start,end,duration,billsec,ext,x", "{t},{end},{d},{talk},{ext},{s}")
    found = warnings(call_log.read(path, **options))
    assert warning in found if warning else not found


def test_a_duration_is_not_added_to_an_end(write):
    with pytest.raises(ValueError, match="cannot add an end"):
        call_log.read(write("start,end,x", "{t},{end},{d}"), duration_columns=["end", "x"])


@pytest.mark.parametrize(("every", "warns"), [(5, True), (100, False)])
def test_many_rows_left_out_get_a_warning_with_both_loads(write, every, warns):
    rows = [call if call["k"] % every else call | {"d": "?"} for call in CALLS]
    log = call_log.read(write("start,duration", "{t},{d}", rows))
    load = call_log.summarise(log.select()).load
    assert all(f"{figure:.5g}" in warnings(log) for figure in (load, load * 1.25)) == warns


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss", "mm:ss", "d h:mm", "[mm]", "General"])
def test_durations_in_a_workbook(tmp_path, form, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Start", "Duration"])
    for row, call in enumerate(CALLS, start=2):
        book.active.append([call["t"], 301 * call["d"] / 86400])
        book.active.cell(row, 2).number_format = form
    book.save(tmp_path / "log.xlsx")
    log = follow(tmp_path / "log.xlsx")
    assert (log.rows, mean(log)) == (len(CALLS), pytest.approx(301 * LINE))


@pytest.mark.parametrize(("digits", "offered"), [(9, {"duration_unit": "d"}), (4, {})])
def test_fractions_of_a_day_get_a_question(write, digits, offered):
    rows = [call | {"d": f"{call['d'] / 86400:.{digits}f}"} for call in CALLS]
    with pytest.raises(AmbiguousLogError, match="duration_unit=") as doubt:
        call_log.read(write("start,duration", "{t},{d}", rows))
    assert doubt.value.arguments == offered


SLOTS = [
    {"t": MONDAY + timedelta(day, 1800 * slot), "n": 10 * day + slot}
    for day in (1, 4, 5)
    for slot in range(16, 24)
]


@pytest.mark.parametrize(("name", "expected"), [("Calls", False), ("Predicted calls", True)])
def test_a_forecast_is_known_by_its_name(write, name, expected):
    log = call_log.read(write(f"Time,{name}", "{t},{n}", SLOTS))
    assert (log.is_forecast, log.has_dates) == (expected, True)
    del vars(log)["is_forecast"]  # as in a record that was stored without it
    assert pickle.loads(pickle.dumps(log)).is_forecast is False


def test_named_weekdays_can_be_selected(write):
    log = call_log.read(write("Day,Time,Calls", "{t:%a},{t:%R},{n}", SLOTS))
    assert (log.is_forecast, log.has_dates) == (True, False)
    assert [day.start.weekday() for day in log.select()] == [1, 4, 5]
    assert log.select(weekdays=[4])[0].counts[0] == 56
    with pytest.raises(ValueError, match="from Tue 08:00 to Sat 11:30"):
        log.select(weekdays=[0])


def test_columns_of_staffing_are_said_to_be_unused(write):
    log = call_log.read(write("Time,Calls,Agents,Shrinkage", "{t},{n},5,30%", SLOTS))
    assert any(note.startswith("Not used: 'Agents', 'Shrinkage'") for note in log.notes)


def test_equal_legs_that_follow_one_another_both_count(write):
    rows = [call | {"next": call["t"] + timedelta(0, call["talk"])} for call in CALLS]
    path = write("Call ID,Start,Duration", "c{k},{t},{talk}\nc{k},{next},{talk}", rows)
    for held_from in ("arrival", "answer"):
        assert mean(call_log.read(path, held_from=held_from)) == pytest.approx(2 * AGENT)


@pytest.mark.parametrize("spoilt", ["unknown", "1.7{tens:02}E+12"])
def test_placeholders_and_rounded_ids_are_not_merged(write, spoilt):
    ids = [spoilt.format(tens=k // 10) if k % 3 else f"c{k}" for k in range(len(CALLS))]
    rows = [call | {"id": name} for call, name in zip(CALLS, ids, strict=True)]
    log = call_log.read(write("Call ID,Start,Duration", "{id},{t},{talk}", rows))
    assert (log.rows, mean(log)) == (len(CALLS), pytest.approx(AGENT))


def test_rows_far_apart_are_not_taken_for_legs_in_silence(write):
    with pytest.raises(AmbiguousLogError, match="do not follow") as asked:
        call_log.read(write("Call ID,Start,Duration", "{ext},{t},{talk}"))
    assert asked.value.arguments == {}
    log = call_log.read(write("Agent,Start,Duration", "{ext},{t},{talk}"), id_column="Agent")
    assert any(note.startswith("Warning: rows that share 'Agent'") for note in log.notes)


def test_tasks_that_run_side_by_side_get_no_favourite(write):
    form = "{case},{t},{d}\n{case},{t},{size}"
    with pytest.raises(AmbiguousLogError) as asked:
        call_log.read(write("job_id,start,duration", form))
    assert asked.value.arguments == {}


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("VisitDate,ARRTIME,Duration", "{t:%Y-%m-%d} 00:00:00,{t.hour}{t:%M},{talk}"),
        ("Date,Hour,Minute,Duration", "{t:%Y-%m-%d} 00:00:00,{t.hour},{t.minute},{talk}"),
        ("day,arr_hr,arr_min,duration_s", "{t:%Y-%m-%d},{t.hour},{t.minute},{talk}"),
    ],
)
def test_times_of_day_in_numbers_are_not_left_over(write, header, form):
    log = follow(write(header, form), duration_columns=[header.rpartition(",")[2]])
    starts = [stretch.start for stretch in log.select()]
    assert len(starts) == 2
    assert starts[0] == CALLS[0]["t"].replace(second=0)


@pytest.mark.parametrize("name", ["walltime_limit_s", "Talk Group"])
def test_limits_and_groups_are_no_durations(write, name):
    with pytest.raises(ValueError, match="no column"):
        call_log.read(write(f"Start,{name}", "{t},{size}"))


@pytest.mark.parametrize("name", ["Length", "Response Time (s)"])
def test_a_vague_name_gets_a_warning(write, name):
    notes = call_log.read(write(f"Start,{name}", "{t},{size}")).notes
    assert f"Warning: {name!r} may be no holding time." in notes


@pytest.mark.parametrize("time", ["{t:%Hh%M}", "{t:%H:%M} Uhr"])
def test_times_of_day_in_french_and_german(write, time):
    log = call_log.read(write("Date;Heure;Durée", "{t:%d/%m/%Y} 00:00:00;" + time + ";{talk}"))
    assert log.select()[0].start == CALLS[0]["t"].replace(second=0)


@pytest.mark.parametrize("time", ["{t:%H.%M}", "{t:%H.%M.%S}", "{t:%Hu%M}"])
def test_times_of_day_that_cannot_be_read_are_not_passed_over(write, time):
    with pytest.raises(AmbiguousLogError, match="Klo") as asked:
        call_log.read(write("Date;Klo;Duration", "{t:%Y-%m-%d} 00:00:00;" + time + ";{talk}"))
    assert asked.value.arguments == {}


def test_rows_that_name_a_parent_are_legs(write):
    path = write("Sid,ParentCallSid,Start,Duration", "a{k},,{t},{d}\nb{k},a{k},{answer},{talk}")
    log = follow(path)
    assert (log.rows, mean(log)) == (len(CALLS), pytest.approx(LINE))


def test_the_length_of_a_recording_is_no_holding_time(write):
    path = write("created,audio_duration,processing_seconds", "{t},{size},{talk}")
    assert mean(call_log.read(path)) == pytest.approx(AGENT)


@pytest.mark.parametrize(
    ("name", "key", "mark"), [("Duration", "d", -1), ("End", "end", "9999-12-31 23:59:59")]
)
def test_marks_for_no_end_are_offered_load(write, name, key, mark):
    rows = [call | {key: mark} if call["k"] % 4 == 0 else call for call in CALLS]
    log = call_log.read(write(f"Start,{name}", f"{{t}},{{{key}}}", rows))
    served = np.mean([call["d"] for call in CALLS if call["k"] % 4])
    assert (log.rows, mean(log)) == (len(CALLS), pytest.approx(served))


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y"])
def test_another_date_is_not_taken_for_a_time_of_day(write, form):
    rows = [call | {"due": f"{call['t']:{form}}"} for call in CALLS]
    path = write("Admitted,Review,Duration (h)", "{t:%Y-%m-%d},{due},{wait}", rows)
    assert call_log.read(path).rows == len(CALLS)
