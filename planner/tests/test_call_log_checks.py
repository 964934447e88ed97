"""A reading rests on checks: of loads, of a report's shape, of a call's rows, and of its advice."""

import math
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from mmloss import call_log
from mmloss.call_log import AmbiguousLogError

MONDAY = datetime(2025, 9, 15)
PACKAGE = Path(call_log.__file__).parent


def make_calls(number=240, hours=8):
    rng = np.random.default_rng(11)
    times = 86400 * rng.integers(2, size=number) + rng.integers(hours * 3600, size=number)
    for k, time in enumerate(np.sort(times + 9 * 3600).tolist()):
        wait, talk = int(rng.integers(3, 40)), 5 + int(rng.exponential(110))
        d = wait + talk
        t, answer, end = (MONDAY + timedelta(0, time + lag) for lag in (0, wait, d))
        yield (
            {"k": k, "t": t, "answer": answer, "end": end, "wait": wait, "talk": talk, "d": d}
            | {"up": math.ceil(d / 60), "down": d // 60, "tenths": f"{d / 60:.1f}"}
            | {"blocks": 30 * math.ceil(d / 30), "talk_up": math.ceil(talk / 60)}
            | {"least": max(d, 120), "volume": int(rng.integers(1, 400))}
            | {"way": rng.choice(["in", "out"]), "job": 5000 + k, "hms": timedelta(0, d)}
            | {"id": int(t.replace(tzinfo=UTC).timestamp())}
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


def calls_and_mean(log):
    summary = call_log.summarise(log.select())
    return summary.calls, pytest.approx(summary.mean_holding_time)


def question(path, **options):
    with pytest.raises(AmbiguousLogError) as asked:
        call_log.read(path, **options)
    return asked.value


def said(log):
    return " ".join(log.notes)


# Readings agree only if their loads do.


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Duration (min)", "{up}"),
        ("Duration", "{up}"),
        ("Minutes", "{down}"),
        ("Duration (s)", "{blocks}"),
    ],
)
@pytest.mark.parametrize("held_from", ["arrival", "answer"])
def test_exact_ends_beat_a_rounded_length(write, name, cell, held_from):
    log = call_log.read(write(f"Start,End,{name}", "{t},{end}," + cell), held_from=held_from)
    assert calls_and_mean(log) == (len(CALLS), LINE)
    assert f"{name!r} is rounded" in said(log)


def test_whole_days_beside_exact_ends(write):
    rows = [c | {"out": c["t"] + timedelta(0, 900 * c["d"]), "n": c["d"] // 96} for c in CALLS]
    log = call_log.read(write("Admitted,Discharged,stay_days", "{t},{out},{n}", rows))
    assert calls_and_mean(log) == (len(CALLS), 900 * LINE)


def test_an_exact_length_beats_rounded_ends(write):
    log = call_log.read(write("Start,End,Duration", "{t:%F %R},{end:%F %R},{d}"))
    assert calls_and_mean(log) == (len(CALLS), LINE)


def test_rounded_ends_beat_a_length_that_is_rounded_up(write):
    log = call_log.read(write("Start,End,Minutes", "{t:%F %R},{end:%F %R},{up}"))
    assert call_log.summarise(log.select()).mean_holding_time == pytest.approx(LINE, rel=0.03)


def test_a_part_of_the_call_does_not_hide_in_the_rounding_of_the_ends(write):
    doubt = question(write("Start,End,Duration", "{t:%F %R},{end:%F %R},{talk}"))
    assert doubt.arguments == {"duration_columns": ["End"]}


@pytest.mark.parametrize("cell", ["{least}", "{d}0"], ids=["least charge", "tenths of a second"])
def test_the_ends_are_offered_over_a_length_that_they_explain(write, cell):
    doubt = question(write("Start,End,Duration", "{t},{end}," + cell))
    assert doubt.arguments == {"duration_columns": ["End"]}


def test_ends_that_are_coarser_than_the_calls_still_prove_the_unit(write):
    rng = np.random.default_rng(3)
    rows = [
        call | {"out": call["t"] + timedelta(0, int(rng.random() + call["d"] / 1000))}
        for call in CALLS * 5
    ]
    log = call_log.read(write("Start,End,Duration", "{t},{out},{d}", rows))
    assert calls_and_mean(log) == (len(rows), LINE / 1000)


def test_billed_talk_beside_the_answer_and_the_end(write):
    path = write("Start,Answer,End,Talk (min)", "{t},{answer},{end},{talk_up}")
    assert calls_and_mean(call_log.read(path, held_from="answer")) == (len(CALLS), AGENT)
    assert calls_and_mean(call_log.read(path)) == (len(CALLS), LINE)


@pytest.mark.parametrize(
    ("names", "billed"),
    [
        ("Duration (min),Duration (s)", "{up}"),
        ("duration,billsec", "{up}"),
        ("Minutes,Seconds Used", "{up}"),
        ("Duration,Actual Seconds", "{least}"),
    ],
)
def test_of_two_lengths_the_finer_is_taken(write, names, billed):
    log = call_log.read(write(f"Start,{names}", "{t}," + billed + ",{d}"))
    assert calls_and_mean(log) == (len(CALLS), LINE)
    assert "rounded copy" in said(log)


def test_a_rounded_length_that_the_user_names_gets_a_warning(write):
    path = write("Start,End,Minutes", "{t},{end},{up}")
    assert "the durations are rounded" in said(call_log.read(path, duration_columns=["Minutes"]))


def test_a_unit_that_the_ends_prove_needs_no_question(write):
    log = call_log.read(write("Start,End,Duration", "{t},{end},{tenths}"))
    assert calls_and_mean(log) == (len(CALLS), LINE)


# A report must look like one.


@pytest.mark.parametrize("name", ["Volume", "Calls", "Requests"])
@pytest.mark.parametrize("rows", [CALLS, list(make_calls(900, 3))], ids=["sparse", "dense"])
@pytest.mark.parametrize("time", ["{t:%F %R}", "{t}"])
def test_a_name_alone_makes_no_count(write, name, rows, time):
    path = write(f"Start,Way,{name}", time + ",{way},{volume}", rows)
    doubt = question(path, holding_times=False)
    assert doubt.arguments == {"count_column": "none"}
    assert (doubt.log.interval, doubt.log.rows) == (None, len(rows))


def test_calls_in_different_minutes_are_no_report(write):
    rows = list({f"{call['t']:%F %R}": call for call in CALLS}.values())
    path = write("Start,Volume", "{t:%F %R},{volume}", rows)
    assert question(path, holding_times=False).log.rows == len(rows)
    forced = call_log.read(path, holding_times=False, count_column="Volume")
    assert "not those of a report" in said(forced)


def test_a_report_may_leave_out_its_empty_minutes(write):
    minutes, counts = np.unique([f"{call['t']:%F %R}" for call in CALLS], return_counts=True)
    rows = [{"t": t, "n": n} for t, n in zip(minutes, counts, strict=True)]
    log = call_log.read(write("Time,Calls", "{t},{n}", rows), holding_times=False)
    assert (log.interval, call_log.summarise(log.select()).calls) == (60, len(CALLS))


def test_a_sparse_report_with_summed_lengths(write):
    minutes, minute = np.unique([f"{call['t']:%F %R}" for call in CALLS], return_inverse=True)
    sums = np.bincount(minute, [call["d"] for call in CALLS])
    rows = [
        {"t": t, "n": n, "d": d} for t, n, d in zip(minutes, np.bincount(minute), sums, strict=True)
    ]
    log = call_log.read(write("Time,Calls,Talk Time", "{t},{n},{d}", rows))
    assert calls_and_mean(log) == (len(CALLS), LINE)


def test_rows_of_unequal_length_are_calls_on_any_clock(write):
    starts = [MONDAY + timedelta(minutes=15 * k) for k in range(100)]
    rows = [{"t": t, "end": t + timedelta(0, 900 * (1 + k % 5))} for k, t in enumerate(starts)]
    log = call_log.read(write("Start,End,Volume", "{t},{end},40", rows))
    assert calls_and_mean(log) == (100, 2700)


def test_the_command_takes_none_for_a_count(run, write):
    Path("calls.csv").write_text(write("Start,Volume", "{t:%F %R},{volume}").read_text())
    found = run("fit calls.csv --count-column none --holding-time 90s --phases 1 --json")
    assert found["calls"] == len(CALLS)


# Rows that belong to one call are one call.


def cdr(channel, other, number, tail=""):
    times = "{t},{answer},{end},{d},{talk}"
    return f",1,2,in,x,{channel},{other},Dial,y,{times},ANSWERED,DOC,{{id}}.{{k}}{number},{tail}"


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", cdr("PJSIP/a", "Local/2-{k};1", 0) + "\n" + cdr("Local/2-{k};2", "PJSIP/b", 1)),
        ("", cdr("Local/2-{k};2", "PJSIP/b", 1)),
        ("", "\n".join(cdr("PJSIP/a", "PJSIP/b", n, ",,{id}.{k}0,7") for n in range(3))),
        ("", "\n".join(cdr("PJSIP/a", "PJSIP/b", n, ",{id}.{k}0,7") for n in range(3))),
        (
            "calldate,channel,dstchannel,duration,billsec",
            "{t},SIP/a,Local/2-{k};1,{d},{talk}\n{t},Local/2-{k};2,SIP/b,{d},{talk}",
        ),
        (
            "Start,Src. Channel,Dst. Channel,Duration",
            "{t},a,Local/{k};1,{d}\n{t},Local/{k};2,b,{d}",
        ),
        (
            "JobID|Start|End|Elapsed",
            "\n".join(f"{{job}}{step}|{{t}}|{{end}}|{{hms}}" for step in ("", ".batch", ".0")),
        ),
        ("JobID|Start|End", "7_{k}|{t}|{end}\n7_{k}.0|{answer}|{end}"),
        ("", "{job}|{t}|{end}\n{job}.batch|{t}|{end}"),
        (
            "id,parent_id,start,duration",
            "a{k},,{t},{d}\nb{k},a{k},{t},{wait}\nc{k},b{k},{answer},{talk}",
        ),
        ("Key,From key,Start,End", "a{k},,{t},{answer}\nb{k},a{k},{answer},{end}"),
        ("uuid,bleg_uuid,start,duration", "a{k},b{k},{t},{d}\nb{k},a{k},{answer},{talk}"),
    ],
)
def test_the_rows_of_one_call_are_one_call(write, header, form):
    assert calls_and_mean(call_log.read(write(header, form))) == (len(CALLS), LINE)


def test_a_parent_and_its_child_hold_one_agent(write):
    path = write("Sid,ParentCallSid,Start,Duration", "a{k},,{t},{d}\nb{k},a{k},{answer},{talk}")
    assert calls_and_mean(call_log.read(path, held_from="answer")) == (len(CALLS), LINE)
    assert call_log.read(path, id_column="none").rows == 2 * len(CALLS)


def test_asterisks_note_tells_of_the_lost_calls(write):
    path = write("", cdr("PJSIP/a", "PJSIP/b", 0).replace("ANSWERED", "CANCEL"))
    assert "lost calls may be missing" in said(call_log.read(path))


@pytest.mark.parametrize("events", [("ENTERQUEUE", "CONNECT", "OUTDIAL"), ("join", "talk", "dial")])
def test_reloads_and_outgoing_calls_are_no_arrivals(write, events):
    joins, talks, dials = events
    lines = [f"{{t}},c{{k}},IT,{joins}", f"{{answer}},c{{k}},IT,{talks}", "{end},c{k},IT,done"]
    lines += [f"{{answer}},o{{k}},IT,{dials}", "{end},o{k},IT,done", "{end},NONE,NONE,reload"]
    path = write("time,callid,queue_name,event", "\n".join(lines))
    if joins == "ENTERQUEUE":
        assert call_log.read(path, holding_times=False).rows == len(CALLS)
    else:
        assert question(path, holding_times=False).arguments == {"where": {"event": [joins]}}


def test_a_last_event_is_no_reason_to_leave_out_a_call(write):
    rows = [call | {"last": "COMPLETEAGENT" if call["k"] % 20 else "ENTERQUEUE"} for call in CALLS]
    assert call_log.read(write("start,duration,state", "{t},{d},{last}", rows)).rows == len(CALLS)


# Names.


@pytest.mark.parametrize(
    "name", ["tripduration", "CallDURATION", "talktime", "durationsec", "elapsedsec"]
)
def test_names_that_are_written_as_one_word(write, name):
    log = call_log.read(write(f"starttime,bikeid,{name}", "{t},{volume},{d}"))
    assert calls_and_mean(log) == (len(CALLS), LINE)


def test_a_unit_within_a_word(write):
    rows = [call | {"hours": call["d"] / 3600} for call in CALLS]
    log = call_log.read(write("starttime,runtimehrs", "{t},{hours}", rows))
    assert calls_and_mean(log) == (len(CALLS), LINE)


def test_a_unit_within_a_german_word(write):
    rows = [call | {"minutes": call["d"] / 60} for call in CALLS]
    path = write("Beginn,Gesprächsminuten", "{t},{minutes}", rows)
    log = call_log.read(path, duration_columns=["Gesprächsminuten"])
    assert calls_and_mean(log) == (len(CALLS), LINE)


@pytest.mark.parametrize("part", ["wait", "wrap"])
def test_two_rows_do_not_make_one_column_a_copy_of_another(write, part):
    rows = [CALLS[0] | {"wait": 5, "talk": 60}, CALLS[1] | {"wait": 0, "talk": 90}]
    doubt = question(write(f"start,{part},talk", "{t},{wait},{talk}", rows))
    assert doubt.arguments == {"duration_columns": [part, "talk"]}


def test_the_shortest_call_is_no_least_charge(write):
    """Talk is in steps of 30 s, and the shortest call happens to be a whole number of them."""
    rows = [call | {"d": call["blocks"] + call["wait"] % 30} for call in CALLS]
    rows = [row | {"d": max(row["d"], 60)} for row in rows]
    log = call_log.read(write("start,duration,talk", "{t},{d},{blocks}", rows))
    assert calls_and_mean(log) == (len(rows), np.mean([row["d"] for row in rows]))


def test_ringing_is_not_the_call_beside_talking(write):
    doubt = question(write("Call Time,Ringing,Talking", "{t},{wait},{talk}"))
    assert calls_and_mean(doubt.log) == (len(CALLS), LINE)


def test_the_interval_of_a_call_is_not_its_arrival(write):
    log = call_log.read(write("Interval,Call Start,Duration", "{t:%F %H}:00:00,{t},{d}"))
    assert log.select()[0].start == CALLS[0]["t"]


def test_an_epoch_that_is_named_like_an_id_is_offered(write):
    assert question(write("time_id,duration", "{id},{d}")).arguments == {
        "time_columns": ["time_id"]
    }


def test_an_offset_in_brackets(write):
    log = call_log.read(write("Timestamp,Duration", "{t:%m/%d/%Y %I:%M:%S %p}(UTC+2),{d}"))
    assert log.select()[0].start == CALLS[0]["t"]


def test_a_report_with_a_prefix_on_every_name(write):
    rows = [{"t": MONDAY + timedelta(hours=k), "n": 5 + k % 7} for k in range(30)]
    header = "CallsDateTime,CallsAHT,CallsOffered,CallsASA"
    log = call_log.read(write(header, "{t},02:40,{n},00:28", rows))
    assert calls_and_mean(log) == (sum(row["n"] for row in rows), 160)


@pytest.mark.parametrize("closing", ["", "]", " -0400]"])
def test_a_web_servers_time_in_a_cell(write, closing):
    path = write("", "192.0.2.1,[{t:%d/%b/%Y:%T}" + closing + ",GET /,200")
    assert call_log.read(path, holding_times=False).select()[0].start == CALLS[0]["t"]


# Advice leads somewhere.


def test_an_option_is_suggested_only_if_it_works(write):
    """A repeated hour is explained by a time zone only on the night that the clock goes back."""

    def refusal(day):
        hours = [0, 1, 2, 2, *range(3, 24)]
        path = write("Time,Calls", day + " {h:02}:00,{n}", [{"h": h, "n": 9 + h} for h in hours])
        with pytest.raises(ValueError, match="time of an earlier row") as refused:
            call_log.read(path, holding_times=False)
        return str(refused.value)

    assert "timezone=" in refusal("2025-10-26")
    assert "timezone=" not in refusal("2025-09-15")


def test_no_option_is_suggested_for_a_file_that_cannot_be_read(write):
    rows = [call | {"t": "never"} if call["k"] % 3 else call for call in CALLS]
    with pytest.raises(ValueError, match="most rows cannot be used") as refused:
        call_log.read(write("start,duration", "{t},{d}", rows))
    assert "date_order=" not in str(refused.value)


def test_every_piece_of_evidence_and_advice_is_used_and_known():
    evidence, advice = (
        tomllib.loads((PACKAGE / name).read_text("utf-8"))
        for name in ("evidence.toml", "advice.toml")
    )
    code = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    assert [name for name in evidence if f'"{name}"' not in code] == []
    given = {name for entry in evidence.values() for name in entry.get("advice", [])}
    assert given <= set(advice)
    assert [name for name in advice if name not in given and f'"{name}"' not in code] == []
    words = [
        text for entry in evidence.values() for text in entry.values() if isinstance(text, str)
    ]
    assert [text for text in words if "=" in text] == []  # an option would go untried
