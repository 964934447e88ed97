"""From a file to columns, and from columns to instants, before any column is given a meaning."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from mmloss.call_log._text import stamps
from mmloss.call_log._text.cells import Column, duration
from mmloss.call_log._text.table import load as load_table
from mmloss.call_log._text.times import Style
from mmloss.call_log._text.times import read as read_times

MONDAY = datetime(2026, 3, 16)


def column(cells, name="x"):
    return Column(name, np.array(cells, dtype=object), np.arange(len(cells)) + 2)


def read(*columns, order=None):
    columns = [cells if isinstance(cells, Column) else column(cells) for cells in columns]
    return read_times(columns, Style(order, None, ".", None))


def local(times):
    assert times.readable.all()
    return times.clock.local(times.utc).astype("datetime64[us]").tolist()


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "log.txt"
        path.write_text(text, encoding="utf-8")
        return load_table(path, None, None, None)

    return load


LABELS = [
    "{a:%H:%M}-{b:%H:%M}",
    "{a:%H:%M} – {b:%H:%M}",
    "{a:%H:%M} to {b:%H:%M}",
    "{a.hour}:{a:%M}-{b.hour}:{b:%M}",
    "{a:%H:%M:%S}-{b:%H:%M:%S}",
    "{a:%H:%M:%S}-{last:%H:%M:%S}",
    "{a:%H:%M}-{last:%H:%M}",
    "{a:%H%M}-{b:%H%M}",
    "{a:%H.%M}-{b:%H.%M} Uhr",
    "{a:%Hh%M}-{b:%Hh%M}",
    "{a:%I:%M %p}-{b:%I:%M %p}",
    "{a:%I:%M} - {b:%I:%M %p}",
    "{a:%I:%M%p} - {b:%I:%M}",
]


@pytest.mark.parametrize("form", LABELS)
@pytest.mark.parametrize(("first", "count"), [(0, 96), (28, 12), (16, 2), (95, 1), (28, 1)])
def test_a_label_is_its_start_and_has_a_length(form, first, count):
    step = timedelta(minutes=15)
    starts = [MONDAY + k * step for k in range(first, first + count)]
    labels = [form.format(a=a, b=a + step, last=a + step - timedelta(seconds=1)) for a in starts]
    for times in (
        read(["16.03.2026"] * count, labels),
        read([f"2026-03-16 {label}" for label in labels]),
        read([f"03/16/2026, {label}" for label in labels]),
    ):
        assert (local(times), times.label_length, times.notes) == (starts, 900, [])
    alone = read(labels)
    assert (alone.form, alone.label_length) == ("clock", 900)


@pytest.mark.parametrize(
    ("labels", "hours", "length"),
    [
        (["11am-12pm", "12pm-1pm"], [11, 12], 3600),
        (["11-12 PM", "12-1 PM"], [11, 12], 3600),
        (["22:00-23:00", "23:00-24:00"], [22, 23], 3600),
        (["22:00-23:00", "23:00-23:59"], [22, 23], 3600),
        (["00:00-24:00"], [0], 86400),
    ],
)
def test_hourly_labels(labels, hours, length):
    times = read(["2026-03-16"] * len(labels), labels)
    assert ([t.hour for t in local(times)], times.label_length) == (hours, length)
    assert not times.dates_only


def test_iso_intervals():
    form = "2026-03-16T{}:00.000Z/2026-03-16T{}:00.000Z"
    times = read([form.format("08:00", "08:30"), form.format("08:30", "09:00")])
    assert (local(times)[1], times.label_length) == (datetime(2026, 3, 16, 8, 30), 1800)


def test_labels_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match=r"one length.*line 2.*line 4"):
        read(["08:00-08:30", "08:30-09:00", "09:00-10:00"])


@pytest.mark.parametrize(
    "form",
    ["{:%F %H:%M}-05:00", "{:%FT%T}-05:00", "{:%F %T} -0500", "{:%F %H:%M}-05", "{:%H:%M}-05:00"],
)
@pytest.mark.parametrize("minutes", [[240, 270, 300], [540], [0, 1440], [270, 1710, 1725]])
def test_an_offset_is_no_label(form, minutes):
    times = read([form.format(MONDAY + timedelta(minutes=m)) for m in minutes])
    assert times.label_length is None
    assert (times.stamps.offset == -5 * 3600).all()


@pytest.mark.parametrize("space", ["", " "])
def test_an_offset_after_am_or_pm_is_no_label(space):
    times = read([f"03/16/2026 {time}{space}-05:00" for time in ("9:01 AM", "9:02 AM", "4:30 PM")])
    assert (times.label_length, times.stamps.offset.tolist()) == (None, [-18000] * 3)


def test_offsets_of_several_places_are_no_labels():
    times = read(["2026-03-16 04:00-05:00", "2026-03-16 07:00-08:00", "2026-03-16 07:10-05:00"])
    assert times.stamps.offset.tolist() == [-18000, -28800, -18000]


@pytest.mark.parametrize("form", ["%Y%m%d", "%y%m%d", "%d%m%y", "%m%d%y", "%y/%m/%d"])
def test_compact_dates(form):
    days = [MONDAY + timedelta(days=k) for k in range(5)]
    dates = column([f"{day:{form}}" for day in days], "date")
    expected = [day + timedelta(hours=9, seconds=96) for day in days]
    for clock in ("9:01:36", "090136", "90136"):
        assert local(read(dates, [clock] * 5)) == expected
    assert local(read([f"{date} 09:01:36" for date in dates.cells])) == expected
    alone = read(dates)
    assert (local(alone), alone.dates_only) == (days, True)


@pytest.mark.parametrize("form", ["%Y%m%d%H%M%S", "%Y%m%d%H%M", "%y%m%d%H%M%S", "%Y%m%d %H:%M"])
def test_compact_dates_with_times(form):
    moments = [MONDAY + timedelta(minutes=541 * k) for k in range(9)]
    times = read([f"{moment:{form}}" for moment in moments])
    assert (local(times), times.dates_only) == (moments, False)


def test_one_compact_date_needs_its_order():
    with pytest.raises(ValueError, match=r"260316.*in doubt") as doubt:
        read(["260316"] * 2, ["9:00", "9:05"])
    assert (doubt.value.names, doubt.value.offer) == (["dmy", "ymd"], {"date_order": "ymd"})
    assert local(read(["260316"], ["0:00"], order="ymd")) == [MONDAY]
    assert local(read(["260316"], ["0:00"], order="dmy")) == [datetime(2016, 3, 26)]
    assert local(read(["16/03/26"], ["0:00"])) == [MONDAY]


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["120301", "120302", "120305"], "number"),
        (["1773651604", "1773651605"], "number"),
        (["30000000", "30000002"], "number"),
        (["5551-2345", "0700-0715"], "text"),
        (["555-1234", "8-9"], "text"),
        (["260316"] * 4, "date"),
        (["0700-0715"], "clock"),
    ],
)
def test_digits_are_dates_only_on_evidence(cells, kind):
    assert stamps.kind(column(cells)) == kind


def test_numbers_beside_a_date():
    dates = ["2026-03-16"] * 2
    assert local(read(dates, ["30", "930"]))[1] == datetime(2026, 3, 16, 9, 30)
    assert local(read(dates, ["9", "10"]))[1] == datetime(2026, 3, 16, 10)
    with pytest.raises(ValueError, match=r"line 3.*no time of day"):
        read(dates, ["930", "975"])


@pytest.mark.parametrize("form", ["%F", "%F %T", "%d %b %Y"])
def test_dates_without_times(form):
    assert read([f"{MONDAY:{form}}"] * 3).dates_only
    assert not read([f"{MONDAY:{form}}", "2026-03-16 09:00", "2026-03-16 09:05"]).dates_only


@pytest.mark.parametrize(
    "below", ["INTEGER,VARCHAR(50),DATETIME", "int,text,timestamp", "--,-----,-----"]
)
def test_a_row_of_types_is_skipped(load, below):
    table = load(f"a,b,c\n{below}\n1,x,2026-03-16 09:00\n")
    assert [(c.name, c.lines.tolist()) for c in table.columns] == [(name, [3]) for name in "abc"]
    assert "Line 2" in table.notes[0]


def test_names_that_are_also_types_or_units(load):
    table = load("Made by,Sales\nDate,Time,Sex\n2026-03-16,09:00,M\n")
    assert [c.name for c in table.columns] == ["Date", "Time", "Sex"]


def test_a_ragged_log_without_a_header_is_loaded_whole(load):
    events = ["NONE|QUEUESTART|", "1.0|ENTERQUEUE||100|1", "1.0|CONNECT|20|1.01|3|x"] * 3
    table = load("".join(f"{1800000000 + k}|{event}\n" for k, event in enumerate(events)))
    assert [c.name for c in table.columns] == [f"column {k}" for k in range(1, 8)]
    assert (len(table.wide), table.wide.any(), table.notes) == (9, False, [])


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ('10.0.0.1 - - [16/Mar/2026:09:00:02 +0000] "GET / HTTP/1.1" 200 5', "web server"),
        ('::1 - al [16/Mar/2026:09:00:02 -0500] "GET /" 200 5 "-" "A (X; Y, Z)"', "web server"),
        ("2026-03-16 09:00:02 10.0.0.1 GET /a - 80 200 15", "web server"),
        ("Mar 16 09:00:02 host sshd[12]: Accepted key, port 22", "system"),
        ("<34>1 2026-03-16T09:00:02.003Z host su - ID47 failed", "system"),
        ("2026-03-16 09:00:02,123 INFO call started", "system"),
        ("[2026-03-16 09:00:02] VERBOSE[12] pbx.c: Executing", "system"),
        ('{"start": "2026-03-16 09:00:02", "duration": 5}', "JSON"),
    ],
)
def test_text_that_is_no_table_is_named(load, line, kind):
    with pytest.raises(ValueError, match=f"this is (a )?{kind}.*Convert it to CSV") as refusal:
        load(f"{line}\n" * 5)
    assert "=" not in str(refusal.value)


@pytest.mark.parametrize(
    "line",
    [
        "03/16/2026 09:00:02 AM EST,45",
        "Mon Mar 16 09:00:02 CET 2026;45",
        "2026-03-16 09:00:02,123,a b c",
        "2026-03-16 09:00:00 - 09:15:00,45",
    ],
)
def test_a_table_is_not_taken_for_a_program_log(load, line):
    assert len(load(f"{line}\n" * 5).columns) > 1


@pytest.mark.parametrize("cell", ["0001-01-01 00:00", "01/01/0001 00:00", "1970-01-01 00:00"])
def test_a_placeholder_is_no_date(cell):
    assert read(["16/03/2026 09:00", cell]).readable.tolist() == [True, False]


def test_day_numbers_of_a_spreadsheet_are_dates_if_so_named():
    serials = ["46097", "46098"]
    expected = [datetime(2026, 3, 16, 9), datetime(2026, 3, 17, 12)]
    assert local(read(serials, ["9:00", "12:00"])) == expected
    assert local(read(serials, ["0.375", "0.5"])) == expected
    assert stamps.kind(column(serials, "Date")) == "date"
    assert stamps.kind(column(serials, "Extension")) == "number"


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("1:30", 90),
        ("90:00", 5400),
        ("0:1:5", 65),
        ("0:01:30,125", 90.125),
        ("-0:01:30", -90),
        ("2 days, 1:00:00", 176_400),
        ("2 days 1 h", 176_400),
        ("PT1M30S", 90),
        ("1,5 min", 90),
        ("1,500 s", None),
        ("0:61:00", None),
        ("min", None),
        ("90", None),
    ],
)
def test_forms_of_a_duration(cell, seconds):
    assert duration(cell) == seconds


def test_a_mark_that_sets_no_value_apart_is_no_delimiter(load):
    table = load("".join(f"Local/200@q-{k};1,Queue,46097.3{k},33\n" for k in range(1, 6)))
    assert [c.cells[0] for c in table.columns] == ["Local/200@q-1;1", "Queue", "46097.31", "33"]


def test_a_stray_comma_does_not_outweigh_semicolons_between_numbers(load):
    table = load("Report, 2026\ntime;length\n0,5;3,25\n1,75;2,5\n")
    assert [c.cells[0] for c in table.columns] == ["0,5", "3,25"]


@pytest.mark.parametrize("title", ["Calls of March", "Calls of March,,\n,,", "```csv"])
@pytest.mark.parametrize("account", ["", "sales"])
def test_a_title_above_a_table_without_a_header_names_no_column(load, title, account):
    rows = "".join(f"{account},2026-03-16 09:0{k}:00,3{k},a,b,c\n" for k in range(5))
    table = load(f"{title}\n{rows}")
    assert [c.name for c in table.columns] == [f"column {n}" for n in range(1, 7)]


def test_a_lone_name_above_values_is_a_header(load):
    table = load("when\n" + "".join(f"2026-03-16 09:0{k}:00,3{k},a,b,c,d\n" for k in range(5)))
    assert [c.name for c in table.columns][:2] == ["when", "column 2"]
