"""Every way of saving one log gives the same calls, or a message that names the argument."""

import contextlib
import random
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from mmloss import call_log
from mmloss.call_log._text import workbook

START = datetime(2024, 3, 14, 11, 58, 5)
OFFSETS = [0, 7, 7, 130, 3800, 4000]
LENGTHS = [90, 0, 45, 3723, 12, 600]
CALLS = [(START + timedelta(seconds=s), d) for s, d in zip(OFFSETS, LENGTHS, strict=True)]


def rows(form):
    return "".join(
        form.format(
            t=t,
            d=d,
            end=t + timedelta(seconds=d),
            epoch=int(t.replace(tzinfo=UTC).timestamp()),
            hms=timedelta(seconds=d),
            m=d // 60,
            s=d % 60,
            minutes=d / 60,
            rest=d - 5,
            k=k,
        )
        + "\n"
        for k, (t, d) in enumerate(CALLS)
    )


BODY = rows("{t},{d}")
CLEAN = "start,duration\n" + BODY


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return call_log.read(path, **options)

    return read


def assert_clean(log):
    (stretch,) = log.select()
    assert (log.rows, log.interval, stretch.start, stretch.duration) == (6, None, START, 4000)
    assert stretch.times.tolist() == OFFSETS
    assert stretch.holding_times.tolist() == LENGTHS


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        BODY,
        CLEAN.replace("90", "９０"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", ",,\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Call report, March\nExported,2024-04-01\n\n" + CLEAN + "Total,4470\n",
        "start,duration\n" + "".join(BODY.splitlines(keepends=True)[::-1]),
        CLEAN.replace(",45\n", ",45\nstart,duration\n"),
        '  START , "call\nduration"\n' + rows(' "{t}" , {d} '),
        "start;duration\n" + rows("{t:%d.%m.%Y %H:%M:%S};{d},0"),
        "start,duration\n" + rows("{t:%m/%d/%y %I:%M:%S %p},{hms}"),
        "start,duration\n" + rows('"{t:%A, %B %d, %Y %H:%M:%S}",{m}:{s:02}'),
        "start,duration\n" + rows("{t:%d-%b-%Y %H:%M:%S},{m}m {s}s"),
        "start,duration\n" + rows("{t:%Y-%m-%dT%H:%M:%S}.000+05:30,PT{d}S"),
        "start,duration\n" + rows("{t:%Y%m%d%H%M%S},{d}"),
        "start,duration\n" + rows("{t:%c},{d}"),
        "Date,Time,Duration\n" + rows("{t:%d/%m/%Y},{t:%H:%M:%S},{hms}"),
        "timestamp,duration\n" + rows("{epoch},{d}"),
        "timestamp,duration_ms\n" + rows("{epoch}000,{d}000"),
        "start,Duration (min)\n" + rows("{t},{minutes!r}"),
        "start,duration\n,min\n" + rows("{t},{minutes!r}"),
        "CallID,StartTime,EndTime\n" + rows("{k},{t},{end}"),
        "date,start,end\n" + rows("{t:%F},{t:%T},{end:%T}"),
        "a,b,c\n" + rows("{t},{end},{d}"),
        "a,b,c,d\n" + rows("{k},{t},x,{d}"),
        *(
            ("Durée,start\n" + rows("{d},{t}")).encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ),
    ],
    ids=lambda text: ascii(text[:45]),
)
def test_forms_of_one_log(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    ("text", "option", "options"),
    [
        (
            "start,q_time,ser_time\n" + rows("{t},5,{rest}"),
            "'q_time'.*'ser_time'.*duration_columns=",
            {"duration_columns": ["Q_TIME", "ser time"]},
        ),
        (
            "start,duration\n" + rows("{t:%F %T}Z,{d}").replace("Z", "", 1),
            "line 2.*timezone=",
            {"timezone": "UTC"},
        ),
    ],
)
def test_an_option_settles_what_is_ambiguous(read, text, option, options):
    with pytest.raises(ValueError, match=f"(?s)log.csv: .*{option}"):
        read(text)
    assert_clean(read(text, **options))


def test_day_or_month_first(read):
    text = "start,duration\n" + rows("01/02/2024 {t:%T},{d}")
    with pytest.raises(ValueError, match=r"line 2.*01/02/2024.*date_order="):
        read(text)
    assert read(text, date_order="dmy").select()[0].start.month == 2
    assert read(text, date_order="mdy").select()[0].start.month == 1


@pytest.mark.parametrize(("decimal", "length"), [(",", 1.234), (".", 1234)])
def test_decimal_or_thousands(read, decimal, length):
    text = "start;duration\n" + rows("{t};1,234")
    with pytest.raises(ValueError, match=r"line 2.*1,234.*decimal="):
        read(text)
    assert read(text, decimal=decimal).select()[0].holding_times[0] == length


@pytest.mark.parametrize(("others", "decimal"), [("1,234", ","), ("980", ".")])
def test_the_likelier_decimal_mark_is_offered(read, others, decimal):
    text = "start;duration\n" + rows("{t};" + others) + f"{START};1,250\n"
    with pytest.raises(call_log.AmbiguousLogError) as doubt:
        read(text)
    assert doubt.value.arguments == {"decimal": decimal}


def test_options_for_units_and_code_pages(read):
    text = ("начало,время\n" + rows("{t},{minutes!r}")).encode("cp1251")
    assert_clean(read(text, encoding="cp1251", duration_columns=["время"], duration_unit="min"))


@pytest.mark.parametrize("header", ["", "arrival\n"])
@pytest.mark.parametrize("form", ["{t}", "{epoch}", "{t:%b %d, %Y %T}", "{t:%T}"])
def test_one_column(read, header, form):
    (stretch,) = read(header + rows(form), holding_times=False).select()
    assert (stretch.times.tolist(), stretch.holding_times) == (OFFSETS, None)
    with pytest.raises(ValueError, match="holding_times=False"):
        read(header + rows(form))


def test_plain_seconds_have_no_calendar(read):
    log = read("time\n0,5\n50000,25\n100000,5\n", holding_times=False)
    assert log.select()[0].times.tolist() == [0, 49999.75, 100000]
    with pytest.raises(ValueError, match="hours="):
        log.select(hours=(0, 3600))
    with pytest.raises(ValueError, match="decimal="):
        read("0,5\n7,25\n", holding_times=False)


def test_spreadsheet_day_numbers(read):
    days = [(t - datetime(1899, 12, 30)) / timedelta(days=1) for t, _ in CALLS]
    text = "".join(f"{day:.9f},{d}\n" for day, d in zip(days, LENGTHS, strict=True))
    assert_clean(read("start,duration\n" + text))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Start", "Duration"], lambda t, d: [t, d]),
        (["Start", "Duration (min)"], lambda t, d: [t, d / 60]),
        (["Date", "Time", "Duration"], lambda t, d: [t.date(), t.time(), timedelta(seconds=d)]),
    ],
)
def test_workbook(tmp_path, monkeypatch, header, cells):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    for row in [["Calls"], [], header, *(cells(*call) for call in CALLS)]:
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["Calls by day"])
    book.save(path)
    assert_clean(call_log.read(path))
    other = book.create_sheet("Other")
    for call in CALLS[:2]:
        other.append(call)
    book.save(path)
    with pytest.raises(ValueError, match="data; give sheet='Sheet' or sheet='Other'") as doubt:
        call_log.read(path)
    assert doubt.value.arguments == {"sheet": "Sheet"}
    assert_clean(doubt.value.log)
    assert_clean(call_log.read(path, sheet="sheet"))
    monkeypatch.setattr(workbook, "MOST_UNPACKED", 1000)
    with pytest.raises(ValueError, match="limit"):
        call_log.read(path)


def test_rows_left_out_are_explained(read):
    log = read(CLEAN + f"2024-02-30 10:00,5\n{START},?\n{START},-4\n{START},-2\n{START},1,5\n")
    assert_clean(log)
    left = [note for note in log.notes if note.startswith("Left out")]
    expected = [
        ("1 row with more cells", 12),
        ("1 row with a missing or unreadable time", 8),
        ("1 row with an unreadable duration", 9),
        ("2 rows with a negative", 10),
    ]
    for note, (reason, line) in zip(left, expected, strict=True):
        assert reason in note
        assert f"line {line}," in note


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("start,duration\n", {}, "no rows"),
        ("a,b\nx,y\n", {}, "time of arrival.*'a': 'x'"),
        ("start,duration\n" + rows("{t},{epoch}"), {}, "most rows.*over a year"),
        (CLEAN + f"{START},?\n" * 7, {}, "most rows.*line 8"),
        (CLEAN.replace(",45", ',"45'), {}, "line 4.*quotation"),
        (b"\x1f\x8b\x08\x00", {}, "gzip"),
        (b"PK\x03\x04 broken", {}, "xlsx"),
        (CLEAN, {"duration_columns": ["talk"]}, "'talk'.*'start', 'duration'"),
        (CLEAN, {"timezone": "Nowhere"}, "timezone="),
        (CLEAN, {"duration_unit": "weeks"}, "duration_unit="),
        (CLEAN, {"interval": float("nan")}, "interval="),
        (CLEAN, {"encoding": "none"}, "encoding="),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=f"(?s)log.csv: .*{message}"):
        read(text, **options)


def test_missing_file(tmp_path):
    with pytest.raises(OSError, match=r"none\.csv"):
        call_log.read(tmp_path / "none.csv")


def test_a_damaged_file_is_read_or_refused(read):
    rng, accepted = random.Random(0), 0
    for _ in range(200):
        text = list(CLEAN)
        for _ in range(rng.randint(1, 30)):
            text[rng.randrange(len(text))] = rng.choice([*'\n,;"-:.e9 Zé', "", "99999"])
        with contextlib.suppress(ValueError):
            for stretch in read("".join(text)).select():
                assert 0 <= stretch.times[0] <= stretch.times[-1] <= stretch.duration
                assert (stretch.holding_times >= 0).all()
                accepted += 1
    assert accepted
