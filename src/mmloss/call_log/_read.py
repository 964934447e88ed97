"""From a file to a log: choose the columns, read them, and account for every row left out."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mmloss import _units
from mmloss.call_log import _clock, _columns, _counts, _holding, _names, _table, _times
from mmloss.call_log._cells import Column
from mmloss.call_log._columns import listing
from mmloss.call_log._log import Log
from mmloss.call_log._rows import Rows
from mmloss.call_log._times import Style, Times

_TOTAL = re.compile(r"\W*((grand |sub-?)?totals?|sum|summe|gesamt|totaal|average|mean)\b", re.I)


def read(
    path: str | os.PathLike[str],
    *,
    time_columns: Sequence[str] = (),
    duration_columns: Sequence[str] = (),
    duration_unit: str | None = None,
    count_column: str | None = None,
    interval: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    holding_times: bool = True,
) -> Log:
    """Read a CSV, TSV or xlsx file with a row for each call, or for each interval of counts.

    `time_columns` is one name, or a date and a time. `duration_columns` are summed, or name an
    end time; `duration_unit` is for bare numbers (default: the header's unit, else seconds).
    With `holding_times=False` no durations are read. `interval` is in seconds, `date_order` is
    "dmy" or "mdy" and `decimal` is "." or ",". What is not given is found from the file; where
    the file allows two readings, a ValueError names the option of `mmloss fit` that settles it.
    The limits are 100 MB (200 MB for an unpacked workbook) and 30 million cells.
    """
    try:
        times_named, lengths_named = (
            (names,) if isinstance(names, str) else tuple(names)
            for names in (time_columns, duration_columns)
        )
        unit = None if duration_unit is None else _units.seconds(duration_unit)
        counted = count_column is not None or interval is not None
        for fault, message in (
            (len(times_named) > 2, "--time-column takes one column, or a date and a time"),
            (duration_unit is not None and not unit, "--duration-unit must be ms, s, min or h"),
            (date_order not in (None, "dmy", "mdy"), "--date-order must be dmy or mdy"),
            (decimal not in (None, ".", ","), "--decimal must be . or ,"),
            (interval is not None and not 1e-3 <= interval <= 86400, "--interval is 1 ms to 1 day"),
            (counted and lengths_named, "--duration-column is not for a log of counts"),
        ):
            if fault:
                raise ValueError(message)
        zone = None if timezone is None else _clock.zone(timezone)
        table = _table.load(Path(path), encoding, sheet, decimal)
        style, rows = Style(date_order, decimal, table.usual, zone), Rows(table)
        lengths = _columns.named(table.columns, lengths_named, "--duration-column")
        counts = [] if count_column is None else [count_column]
        chosen = _columns.named(table.columns, counts, "--count-column")
        times, when = _arrivals(table, times_named, lengths + chosen, style, rows)
        others = _columns.without(table.columns, when)
        values = None
        if not lengths and not chosen:
            chosen = _counts.find(others, times.utc[rows.keep], counted)
        if chosen:
            interval = _counts.spacing(times.utc, rows.keep, interval, when[-1])
            values = _counts.read(chosen[0], interval, style, rows)
        elif holding_times:
            style = replace(style, order=times.stamps.order or date_order)
            values = _holding.read(lengths, others, times, unit, style, rows)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    utc, values = times.utc[rows.keep], None if values is None else values[rows.keep]
    order = np.argsort(utc) if values is None else np.lexsort((values, utc))
    utc, values = utc[order], None if values is None else values[order]
    notes = tuple(rows.notes)
    return Log(
        notes, len(utc), interval, str(path), utc, values, times.clock, times.form, times.holes
    )


def _arrivals(
    table: _table.Table, names: Sequence[str], taken: list[Column], style: Style, rows: Rows
) -> tuple[Times, list[Column]]:
    when = _columns.named(table.columns, names, "--time-column")
    if len(_columns.without(taken, when)) < len(taken):
        raise ValueError("--time-column names a column that another option names too")
    if len(when) == 1:
        when = _columns.with_date(when[0], table.columns)
    elif not when:
        if not (free := _columns.without(table.columns, taken)):
            raise ValueError("no column is left for the arrival times (--time-column)")
        when = _columns.times(free)
    times = _times.read(when, style)
    name = when[0].name
    counted = _names.says(name, _names.COUNT) and not _names.says(name, _names.START, _names.TIME)
    if times.form == "plain" and not names and (counted or _names.says(name, _names.GAP)):
        raise ValueError(
            f"{listing(when)} seems to hold counts or gaps; add a column with the time of each "
            "row or, if these are arrival times, name it with --time-column"
        )
    rows.notes += [f"Times are from {listing(when)}.", *times.notes]
    header, total = np.zeros((2, len(rows.keep)), bool)
    for row in np.flatnonzero(~times.readable)[:100_000]:
        header[row] = _names.key(when[0].cells[row]) == _names.key(when[0].name)
        total[row] = any(_TOTAL.match(column.cells[row]) for column in table.columns)
    rows.drop(header, "repeating the header", when[0])
    rows.drop(total, "of totals", when[0])
    hint = "; check the header, and put quotation marks around cells that hold the delimiter"
    rows.drop(table.wide, "with more cells than the header", when[0], hint)
    hint = "; check --time-column and --date-order"
    rows.drop(np.isnan(times.stamps.day), "with a missing or unreadable time", when[0], hint)
    rows.drop(~times.readable, "with a missing or unreadable time of day", when[-1], hint)
    reason = "at a local time that a change of the clock skips or repeats"
    rows.drop(times.unsure, reason, when[-1], "; check --timezone")
    return times, when
