"""From a file to a log: choose the columns, read them, and account for every row left out."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mmloss import _units
from mmloss.call_log import _cells, _clock, _columns, _names, _table, _times
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing
from mmloss.call_log._log import Log
from mmloss.call_log._times import Style, Times

_TOTAL = re.compile(r"\W*((grand |sub-?)?totals?|sum|summe|gesamt|totaal|average|mean)\b", re.I)


class _Rows:
    """The rows still kept, and a note on each kind that is not."""

    def __init__(self, table: _table.Table) -> None:
        self.keep = np.ones(len(table.wide), bool)
        self.notes = list(table.notes)
        self.faults: list[tuple[int, str]] = []

    def drop(self, rows: np.ndarray, reason: str, column: Column, hint: str | None = None) -> None:
        """A `hint` marks the rows as faulty, and says what to try if most rows are."""
        if count := int((rows := rows & self.keep).sum()):
            where = column.quote(int(rows.argmax()))
            text = f"{count:,} row{'s' * (count > 1)} {reason} (first at {where})"
            self.notes.append(f"Left out {text}.")
            self.keep &= ~rows
            if hint is not None:
                self.faults.append((count, text + hint))
        if sum(count for count, _ in self.faults) > self.keep.sum() or not self.keep.any():
            causes = "; ".join(text for _, text in sorted(self.faults, reverse=True))
            raise ValueError(f"most rows cannot be used: {causes or 'none holds data'}")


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
        style, rows = Style(date_order, decimal, table.usual, zone), _Rows(table)
        lengths = _columns.named(table.columns, lengths_named, "--duration-column")
        counts = [] if count_column is None else [count_column]
        chosen = _columns.named(table.columns, counts, "--count-column")
        times, when = _arrivals(table, times_named, lengths + chosen, style, rows)
        others = _without(table.columns, when)
        values = None
        if not lengths and not chosen:
            chosen = _count_column(others, times.utc[rows.keep], counted)
        if chosen:
            interval = _interval(times.utc, rows.keep, interval, when[-1])
            values = _counts(chosen[0], interval, style, rows)
        elif holding_times:
            style = replace(style, order=times.stamps.order or date_order)
            values = _holding_times(lengths, others, times, unit, style, rows)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    utc, values = times.utc[rows.keep], None if values is None else values[rows.keep]
    order = np.argsort(utc) if values is None else np.lexsort((values, utc))
    utc, values = utc[order], None if values is None else values[order]
    notes = tuple(rows.notes)
    return Log(
        notes, len(utc), interval, str(path), utc, values, times.clock, times.form, times.holes
    )


def _without(columns: list[Column], taken: list[Column]) -> list[Column]:
    return [column for column in columns if not any(column is other for other in taken)]


def _arrivals(
    table: _table.Table, names: Sequence[str], taken: list[Column], style: Style, rows: _Rows
) -> tuple[Times, list[Column]]:
    when = _columns.named(table.columns, names, "--time-column")
    if len(_without(taken, when)) < len(taken):
        raise ValueError("--time-column names a column that another option names too")
    if len(when) == 1:
        when = _columns.with_date(when[0], table.columns)
    elif not when:
        if not (free := _without(table.columns, taken)):
            raise ValueError("no column is left for the arrival times (--time-column)")
        when = _columns.times(free)
    times = _times.read(when, style)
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


def _usual_gap(utc: np.ndarray) -> tuple[int, float]:
    """The commonest gap between different times, and the share of such gaps that equal it."""
    gaps, numbers = np.unique(np.diff(np.unique(utc)), return_counts=True)
    return (int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()) if len(gaps) else (0, 0.0)


def _count_column(columns: list[Column], utc: np.ndarray, counted: bool) -> list[Column]:
    """The column of counts; none if each row is a call."""
    found, by_name = _columns.counts(columns)
    gap, share = _usual_gap(utc)
    timed = any(_names.is_duration(c.name) for c in _columns.durations(columns))
    if by_name:
        counted |= share >= 0.5 or not (timed or all((c.cells == "1").all() for c in found))
    elif found and not timed:
        counted |= share >= 0.8 and gap >= 60 * SECOND and len(utc) > 3
    if counted and len(found) != 1:
        raise ValueError(
            f"{'several columns' if found else 'no column'} could hold the counts of calls: "
            f"{listing(found or columns)}; choose with --count-column"
        )
    return found if counted else []


def _interval(utc: np.ndarray, keep: np.ndarray, given: float | None, column: Column) -> float:
    rows = np.flatnonzero(keep)[np.argsort(utc[keep], kind="stable")]
    gaps = np.diff(utc[rows])
    step, share = _usual_gap(utc[rows]) if given is None else (round(given * SECOND), 1.0)
    if not step or (share < 0.5 and (gaps % step).any()):
        raise ValueError(
            "the file seems to hold counts, but its times are not evenly spaced; give --interval "
            "or, if each row is one call, --duration-column"
        )
    if (close := gaps < step).any():
        first, second = rows[close.argmax()], rows[close.argmax() + 1]
        raise ValueError(
            f"{column.quote(second)} is within the {step / SECOND:g} s interval of line "
            f"{column.lines[first]}; keep one row for each interval, or check --interval and "
            "--timezone"
        )
    return step / SECOND


def _counts(column: Column, interval: float, style: Style, rows: _Rows) -> np.ndarray:
    values = _cells.numbers(column, style.decimal, style.usual)
    rows.notes.append(f"Counts are from {column.name!r}, for intervals of {interval:g} s.")
    hint = "; check --count-column and --decimal"
    rows.drop(np.isnan(values), "with a missing or unreadable count", column, hint)
    odd = (values < 0) | (values > 1e12) | (values != np.rint(values))
    rows.drop(odd, "with a count that is negative, huge or not whole", column, hint)
    return np.where(rows.keep, values, 0).astype(np.int64)


def _holding_times(
    chosen: list[Column],
    others: list[Column],
    times: Times,
    unit: float | None,
    style: Style,
    rows: _Rows,
) -> np.ndarray:
    found = chosen or _columns.durations(others)
    if not found:
        raise ValueError(
            f"no column of call durations was found{' among ' * bool(others)}{listing(others)}; "
            "name one with --duration-column, or give the mean holding time by option"
        )
    if len(found) > 1 and not chosen:
        raise ValueError(
            f"several columns could hold the duration of a call: {listing(found)}; choose with "
            "--duration-column, and repeat it for columns whose sum is the holding time"
        )
    hint, total = "; check --duration-column and --decimal", np.zeros(len(rows.keep))
    if any(map(_columns.is_end, found)):
        dates = [c for c in others if _columns.kind(c) == "date"]
        dates = [c for c in dates if _names.says(c.name, _names.END)]
        if len(found := _without(found, dates)) > 1:
            raise ValueError(f"--duration-column cannot add an end time: {listing(found)}")
        found = dates[:1] * (_columns.kind(found[0]) == "clock") + found
        ends = _times.read(found, style, times)
        if ends.form != times.form or (
            not style.zone
            and np.isnan(ends.stamps.offset).all() != np.isnan(times.stamps.offset).all()
        ):
            raise ValueError(
                f"the end times in {listing(found)} are not on the clock of the arrivals; check "
                "--duration-column, or give --timezone"
            )
        rows.notes.append(f"Holding times run to the end times in {listing(found)}.")
        rows.drop(~ends.readable | ends.unsure, "with no readable end time", found[-1], hint)
        total = (ends.utc - times.utc) / SECOND
    else:
        for column in found:
            values, how = _seconds(column, unit, style)
            lead = "Holding times include" if len(found) > 1 else "Holding times are from"
            rows.notes.append(f"{lead} {column.name!r}{how}.")
            rows.drop(np.isnan(values), "with a missing or unreadable duration", column, hint)
            total = np.round(total + values, 9)
    rows.drop(total < 0, "with a negative total duration", found[0], hint)
    return total


def _seconds(column: Column, unit: float | None, style: Style) -> tuple[np.ndarray, str]:
    """The durations in one column, and a clause on how they were read."""
    unit = unit or _names.unit(column.name) or 1.0
    hours_first = unit == 3600 or bool(re.search(r"h:mm(?!:)", column.name.lower()))
    bare = _cells.numbers(column, style.decimal, style.usual) * unit
    if np.isfinite(bare).all():
        values, short = bare, False
    else:
        values, short = _cells.durations(column, hours_first)
    name = {1e-3: "milliseconds", 1: "seconds", 60: "minutes", 3600: "hours"}.get(unit)
    how = f", in {name or f'units of {unit:g} s'}" if np.isfinite(bare).any() else ""
    if short:
        how += ", as h:mm" if hours_first else ", as mm:ss (for h:mm, give --duration-unit h)"
    return np.where(np.isnan(bare), values, bare), how
