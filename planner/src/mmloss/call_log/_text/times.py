"""Columns of times as instants on one clock: first as they are written, then placed in UTC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._text import cells, dates, names
from mmloss.call_log._text.cells import Column
from mmloss.call_log._text.clock import SECOND, Clock, fixed, of_offsets, of_zone
from mmloss.call_log._text.stamps import DAY, HOUR, MINUTE, Stamps, kind, parse

_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
# Seconds since 1970 are known by their size, from 1979 to 2096.
_EARLIEST_EPOCH, _LATEST_EPOCH = 3e8, 4e9
_LONGEST_SERIAL_SPAN = 1000  # days: numbers that spread wider are likelier to be seconds
_EARLIEST_PLAIN = -1e9


@dataclass(frozen=True)
class Style:
    """How the file writes dates and numbers, as far as that is known."""

    order: str | None
    decimal: str | None
    usual: str | None
    zone: tzinfo | None


@dataclass(frozen=True)
class Times:
    """`form` is "dated", "weekly" (weekdays), "clock" (no days) or "plain" (from some origin).

    `utc` holds only where `readable` and not `unsure`, which marks local times that the clock
    skips or repeats. `holes` are the first and last instants that such times could mean.
    Labels such as 07:00-07:15 count as their start, and span `label_length` seconds.
    With `dates_only` there are no times of day, and each date counts as its first instant.
    """

    utc: np.ndarray
    readable: np.ndarray
    unsure: np.ndarray
    holes: np.ndarray
    clock: Clock
    form: str
    stamps: Stamps
    notes: list[str]
    label_length: float | None = None
    dates_only: bool = False


def read(columns: Sequence[Column], style: Style, start: Times | None = None) -> Times:
    """The instants in one column, or in a date and a time; `start` is given for end times."""
    notes: list[str] = []
    if len(columns) == 2:
        stamps, form = _date_and_time(columns, style, notes), "dated"
    else:
        stamps, form = _one_column(columns[0], style, start, notes)
    if stamps.order == "ymd" and not style.order:
        notes.append("The dates are read as year, month, day.")
    if style.zone and form != "dated":
        raise ValueError("timezone= needs dates, and these times have none")

    readable = np.isfinite(stamps.day + stamps.clock)
    local = _whole(stamps.day, readable) * DAY * SECOND + _whole(stamps.clock * SECOND, readable)
    offset = _whole(stamps.offset * SECOND, readable)
    placed = readable & np.isfinite(stamps.offset)
    loose = readable & ~placed
    if style.zone and readable.any():
        clock = of_zone(style.zone, (local - offset)[readable])
    else:
        _refuse_several_clocks(columns[-1], stamps, placed, loose)
        clock = _written_clock((local - offset)[placed], offset[placed], notes)
    early, late = clock.utc(local), clock.utc(local, late=True)
    at_midnight = np.count_nonzero(stamps.clock[readable] == 0)
    label_length = _label_length(columns[-1], stamps)
    return Times(
        utc=np.where(placed, local - offset, early),
        readable=readable,
        unsure=loose & (early != late),
        holes=np.c_[early, late][loose & (early < late)],
        clock=clock,
        form=form,
        stamps=stamps,
        notes=notes,
        label_length=label_length,
        dates_only=bool(form == "dated" and not label_length and 2 * at_midnight > readable.sum()),
    )


def _whole(values: np.ndarray, readable: np.ndarray) -> np.ndarray:
    return np.rint(np.where(readable, np.nan_to_num(values), 0)).astype(np.int64)


def _one_column(
    column: Column, style: Style, start: Times | None, notes: list[str]
) -> tuple[Stamps, str]:
    written = kind(column)
    if written == "number":
        return _from_numbers(column, style, notes)
    if written != "clock":
        # A midnight is often written as its date alone.
        return parse(column, style.order, bare_date=0), "dated"
    stamps = parse(column, style.order)
    if start is None:
        notes.append("The times have no dates, so all are taken to fall on one day.")
        return replace(stamps, day=np.zeros(len(stamps.day))), "clock"
    # An end shortly after midnight belongs to the next day; one just before its start is a slip.
    day = start.stamps.day + (stamps.clock < start.stamps.clock - DAY / 2)
    offset = np.where(np.isnan(stamps.offset), start.stamps.offset, stamps.offset)
    return replace(stamps, day=day, offset=offset), start.form


def _date_and_time(columns: Sequence[Column], style: Style, notes: list[str]) -> Stamps:
    date, time = columns
    kinds = kind(date), kind(time)
    if kinds[0] == "clock" or kinds == ("number", "date"):
        date, time = time, date
    days = parse(date, style.order)
    if cells.are_numbers(time):
        return replace(days, clock=_clock_from_numbers(time, style, notes))
    return replace(parse(time, style.order), day=days.day, order=days.order)


def _clock_from_numbers(column: Column, style: Style, notes: list[str]) -> np.ndarray:
    """Seconds after midnight, for times of day beside a date that are written 9, 930 or 093015."""
    values = cells.numbers(column, style.decimal, style.usual)
    known = np.isfinite(values)
    longest = max(map(len, column.cells[known]), default=0)
    if (values[known] % 1).any():
        how, clock, valid = "fractions of a day", np.round(values * DAY, 3), values < 1
    elif longest <= 2:
        how, clock, valid = "hours", values * HOUR, values < 24
    else:
        how, packed = ("hhmm", 100 * values) if longest <= 4 else ("hhmmss", values)
        hour, minute, second = packed // 10**4, packed // 100 % 100, packed % 100
        clock = HOUR * hour + MINUTE * minute + second
        valid = (clock <= DAY) & (minute < 60) & (second < 60)
    if (wrong := known & ~(valid & (values >= 0))).any():
        where = column.quote(int(wrong.argmax()))
        raise ValueError(f"{where} is no time of day; write the times as 09:30:00")
    notes.append(f"The times of day in {column.name!r} are read as {how}.")
    return clock


def _from_numbers(column: Column, style: Style, notes: list[str]) -> tuple[Stamps, str]:
    """Times since 1970, a spreadsheet's day numbers, or else times from some unknown origin."""
    values = cells.numbers(column, style.decimal, style.usual)
    known = values[np.isfinite(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    unit = names.unit(column.name)
    serial = not unit and dates.EARLIEST_SERIAL < middle < dates.LATEST_SERIAL
    form, offset, earliest = "dated", np.nan, 365.0 * DAY
    if epoch_unit := _epoch_unit(middle):
        seconds, offset = values / _EPOCH_UNITS[epoch_unit], 0
        note = f"The times are {epoch_unit} since 1970, in UTC unless timezone= is given."
    elif serial and np.ptp(known) < _LONGEST_SERIAL_SPAN and (known % 1).any():
        seconds = np.round((values - dates.SERIAL_OF_1970) * DAY, 3)
        note = "The times are a spreadsheet's day numbers; for seconds, end the header with (s)."
    else:
        seconds, form, earliest = values * (unit or 1), "plain", _EARLIEST_PLAIN
        note = f"The times are plain numbers, in units of {unit or 1:g} s, and have no calendar."
    notes.append(note)
    valid = (seconds > earliest) & (seconds < _LATEST_EPOCH)
    day, clock = np.divmod(np.where(valid, seconds, 0), DAY)
    return Stamps(np.where(valid, day, np.nan), clock, np.full(len(day), float(offset))), form


def _epoch_unit(value: float) -> str | None:
    """The unit in which a number is a likely time since 1970, if there is one."""
    for name, per_second in _EPOCH_UNITS.items():
        if _EARLIEST_EPOCH < value / per_second < _LATEST_EPOCH:
            return name
    return None


def _label_length(column: Column, stamps: Stamps) -> float | None:
    """The one length of all the labels, in seconds."""
    if stamps.lengths is None:
        return None
    rows = np.flatnonzero(np.isfinite(stamps.lengths))
    starts, lengths = stamps.clock[rows], stamps.lengths[rows]
    # Some reports name an interval's last second or minute: 07:00:00-07:14:59, 07:00-07:14.
    lengths = lengths + (lengths % MINUTE == MINUTE - 1)
    last_minute = (starts % (5 * MINUTE) == 0) & (lengths % (5 * MINUTE) == 4 * MINUTE)
    if lengths.max() > 4 * MINUTE or last_minute.all():
        lengths = lengths + MINUTE * last_minute
    if (other := lengths != lengths[0]).any() or not lengths[0]:
        raise ValueError(
            f"the intervals must have one length, above zero, but there are "
            f"{column.quote(rows[0])} and {column.quote(rows[other.argmax()])}; keep the rows "
            "of one length or, if each row is a call, give its start and its end a column each"
        )
    return float(lengths[0])


def _refuse_several_clocks(
    column: Column, stamps: Stamps, placed: np.ndarray, loose: np.ndarray
) -> None:
    if len(stamps.zone_names) > 1:
        names = " and ".join(sorted(stamps.zone_names))
        raise Fault(f"the times are in {names}.", "timezone")
    if placed.any() and loose.any():
        with_offset, without = column.quote(int(placed.argmax())), column.quote(int(loose.argmax()))
        raise Fault(f"{with_offset} has a UTC offset, but {without} has none.", "timezone")


def _written_clock(utc: np.ndarray, offsets: np.ndarray, notes: list[str]) -> Clock:
    """The local clock, as far as the offsets in the file show it."""
    if not len(utc):
        return fixed()
    if clock := of_offsets(utc, offsets):
        return clock
    different, counts = np.unique(offsets, return_counts=True)
    commonest = int(different[counts.argmax()])
    notes.append(
        "The UTC offsets are mixed, so days and hours go by the commonest, "
        f"{commonest / SECOND / HOUR:+g} h; timezone= sets another clock."
    )
    return fixed(commonest)
