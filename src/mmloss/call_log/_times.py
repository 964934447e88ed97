"""Columns of times as instants on one clock."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from mmloss.call_log import _cells, _clock, _columns, _names, _stamps
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import DAY, SECOND, Clock
from mmloss.call_log._stamps import Stamps


@dataclass(frozen=True)
class Style:
    """How the file writes dates and numbers, as far as that is known."""

    order: str | None
    decimal: str | None
    usual: str | None
    zone: tzinfo | None


@dataclass(frozen=True)
class Times:
    """`form` is "dated", "clock" (no dates) or "plain" (seconds from some origin).

    `utc` holds only where `readable` and not `unsure`, which marks local times that the clock
    skips or repeats. `holes` are the first and last instants that such times could mean.
    """

    utc: np.ndarray
    readable: np.ndarray
    unsure: np.ndarray
    holes: np.ndarray
    clock: Clock
    form: str
    stamps: Stamps
    notes: list[str]


def _from_numbers(column: Column, style: Style) -> tuple[Stamps, str, str]:
    values = _cells.numbers(column, style.decimal, style.usual)
    known, unit = values[np.isfinite(values)], _names.unit(column.name)
    middle = float(np.median(known)) if len(known) else 0.0
    offset, form = np.full(len(values), np.nan), "dated"
    scales = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
    if name := next((n for n, scale in scales.items() if 3e8 < middle / scale < 4e9), None):
        values, offset = values / scales[name], np.zeros(len(values))
        note = f"The times are {name} since 1970, in UTC unless --timezone is given."
    elif not unit and 32000 < middle < 60000 and np.ptp(known) < 1000 and (known % 1).any():
        values = np.round((values - 25569) * 86400, 3)
        note = "The times are a spreadsheet's day numbers; for seconds, end the header with (s)."
    else:
        values, form = values * (unit or 1), "plain"
        note = f"The times are plain numbers, in units of {unit or 1:g} s, and have no calendar."
    valid = (values < 4e9) & (values > (-1e9 if form == "plain" else 365 * 86400))
    day, clock = np.divmod(np.where(valid, values, 0), 86400)
    return Stamps(np.where(valid, day, np.nan), clock, offset), form, note


def _written(columns: list[Column], style: Style, start: Times | None) -> tuple[Stamps, str, str]:
    if len(columns) == 2:
        date, time = sorted(columns, key=lambda column: _columns.kind(column) == "clock")
        days, clocks = _stamps.parse(date, style.order), _stamps.parse(time, style.order)
        return replace(clocks, day=days.day, order=days.order), "dated", ""
    kind = _columns.kind(columns[0])
    if kind == "number":
        return _from_numbers(columns[0], style)
    stamps = _stamps.parse(columns[0], style.order)
    if kind == "date":
        raise ValueError(
            f"{columns[0].quote(0)}: the dates have no time of day; give --time-column twice, "
            "for the date and for the time"
        )
    if kind != "clock":
        # A midnight is often written as its date alone.
        bare = [g.rows for g in _cells.groups(columns[0]) if _is_date(g.shape)]
        stamps.clock[np.concatenate([np.zeros(0, int), *bare])] = 0
        return stamps, "dated", ""
    if start is None:
        note = "The times have no dates, so all are taken to fall on one day."
        return replace(stamps, day=np.zeros(len(stamps.day))), "clock", note
    # An end shortly after midnight belongs to the next day; one just before its start is a slip.
    day = start.stamps.day + (stamps.clock < start.stamps.clock - 43200)
    offset = np.where(np.isnan(stamps.offset), start.stamps.offset, stamps.offset)
    return replace(stamps, day=day, offset=offset), start.form, ""


def _is_date(form: str) -> bool:
    found = _stamps.match(form)
    return found is not None and not found["h"]


def read(columns: list[Column], style: Style, start: Times | None = None) -> Times:
    """The instants in one column, or in a date and a time; `start` is given for end times."""
    stamps, form, note = _written(columns, style, start)
    notes = [note] if note else []
    readable = np.isfinite(stamps.day + stamps.clock)
    day, within, offset = (
        np.rint(np.where(readable, np.nan_to_num(part), 0)).astype(np.int64)
        for part in (stamps.day, stamps.clock * SECOND, stamps.offset * SECOND)
    )
    local = day * DAY + within
    utc, placed = local - offset, readable & np.isfinite(stamps.offset)
    loose, unsure = readable & ~placed, np.zeros(len(local), bool)
    clock, holes = _clock.fixed(), np.zeros((0, 2), np.int64)
    if style.zone and form != "dated":
        raise ValueError("--timezone needs dates, and these times have none")
    if style.zone and readable.any():
        clock = _clock.of_zone(style.zone, utc[readable])
        early, late = clock.utc(local), clock.utc(local, late=True)
        utc, unsure = np.where(placed, utc, early), loose & (early != late)
        holes = np.c_[early, late][loose & (early < late)]
    elif len(stamps.zone_names) > 1:
        raise ValueError(
            f"the times are in {' and '.join(sorted(stamps.zone_names))}; give the place with "
            "--timezone"
        )
    elif placed.any() and loose.any():
        raise ValueError(
            f"{columns[-1].quote(int(placed.argmax()))} has a UTC offset, but "
            f"{columns[-1].quote(int(loose.argmax()))} has none; give --timezone"
        )
    elif placed.any():
        if written := _clock.of_offsets(utc[placed], offset[placed]):
            clock = written
        else:
            offsets, numbers = np.unique(offset[placed], return_counts=True)
            clock = _clock.fixed(common := int(offsets[numbers.argmax()]))
            notes.append(
                "The UTC offsets are mixed, so days and hours go by the commonest, "
                f"{common / _clock.HOUR:+g} h; --timezone sets another clock."
            )
    return Times(utc, readable, unsure, holes, clock, form, stamps, notes)
