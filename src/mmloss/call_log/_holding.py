"""Holding times, from durations or from end times, each held against the other."""

import re
from dataclasses import replace

import numpy as np

from mmloss.call_log import _cells, _columns, _names
from mmloss.call_log._arrivals import NEARLY_ALL, agrees, lag
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing, not_saying, samples, saying, without
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._sheet import Sheet
from mmloss.call_log._times import Times

HINT = "; check duration_columns= and decimal="
_DAY = 86400.0
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 60.0: "minutes", 3600.0: "hours", _DAY: "days"}


def read(
    sheet: Sheet, chosen: list[Column], others: list[Column], times: Times, unit: float | None
) -> np.ndarray:
    """Seconds for each row, from the `chosen` columns or else from those with evidence."""
    if not chosen:
        chosen, unit = _choose(sheet, others, times, unit)
    if ends := [column for column in chosen if is_moment(sheet, column, times)]:
        if len(ends := without(chosen, sheet.of_kind(chosen, "date")) or ends) > 1:
            raise ValueError(f"duration_columns= cannot add an end time: {listing(ends)}")
        total = _until(sheet, ends[0], times)
        sheet.notes.append(f"Holding times run to the end times in {ends[0].name!r}.")
        sheet.drop(np.isnan(total), "with no readable end time", ends[0], HINT)
    else:
        total = np.zeros(len(sheet.keep))
        for column in chosen:
            values, how = seconds(sheet, column, unit)
            lead = "Holding times include" if len(chosen) > 1 else "Holding times are from"
            sheet.notes.append(f"{lead} {column.name!r}{how}.")
            sheet.drop(np.isnan(values), "with a missing or unreadable duration", column, HINT)
            total = np.round(total + values, 9)
    sheet.drop(total < 0, "with a negative total duration", chosen[0], HINT)
    sheet.drop(total > 365 * _DAY, "with a duration of over a year", chosen[0], HINT)
    if not (ends or unit) and all(is_bare(sheet, column) for column in chosen):
        _check_unit(chosen, total[sheet.keep], times, np.ptp(times.utc[sheet.keep]) / SECOND)
    return total


def is_bare(sheet: Sheet, column: Column) -> bool:
    """Whether neither its cells nor its name give a unit."""
    return sheet.kind(column) == "number" and not _names.unit(column.name)


def seconds(sheet: Sheet, column: Column, unit: float | None) -> tuple[np.ndarray, str]:
    """The durations in one column, and a clause on how they were read."""
    unit = unit or _names.unit(column.name) or 1.0
    hours_first = unit == 3600 or bool(re.search(r"h:mm(?!:)", column.name.lower()))
    bare = sheet.numbers(column) * unit
    if np.isfinite(bare).all():
        values, short = bare, False
    else:
        values, short = _cells.durations(column, hours_first)
    how = f", in {_UNITS.get(unit, f'units of {unit:g} s')}" if np.isfinite(bare).any() else ""
    if short:
        how += ", as h:mm" if hours_first else ', as mm:ss (for h:mm, give duration_unit="h")'
    return np.where(np.isnan(bare), values, bare), how


def is_moment(sheet: Sheet, column: Column, times: Times) -> bool:
    """Whether the column says when, and not how long."""
    kind = sheet.kind(column)
    if kind in ("stamp", "date"):
        return True
    named_end = _names.says(column.name, "end") and not _names.says(column.name, "whole", "label")
    if kind == "number":
        epoch = _columns.is_epoch(column) and not _names.says(column.name, "whole", "label")
        return epoch or (
            named_end and (times.form == "plain" or not _columns.mostly(column, r"\d+"))
        )
    if kind != "clock" or named_end or times.form == "plain":
        return kind == "clock" and named_end
    # A length of time does not depend on the hour; a time of day follows the arrival's.
    clock = sheet.times([column], times).stamps.clock
    if (known := np.isfinite(clock) & sheet.keep).sum() < 3:
        return False
    clock, arrival = clock[known], times.stamps.clock[known]
    closeness = _scatter(clock - arrival) / _scatter(clock) if len(clock) >= 10 else np.inf
    if _names.says(column.name, *_names.LENGTHS):
        return bool(closeness < 0.25)
    return bool(closeness < 0.8 or np.mean(clock >= arrival) >= NEARLY_ALL)


def _scatter(clock: np.ndarray) -> float:
    """The variance of times around the dial, on which 23:59 is next to 00:00. Never zero."""
    return max(1 - abs(np.exp(2j * np.pi * clock / _DAY).mean()), 1e-12)


def _until(sheet: Sheet, column: Column, times: Times) -> np.ndarray:
    """Seconds from each arrival to the moment in the column."""
    columns = [column]
    if sheet.kind(column) == "clock":
        columns = saying(sheet.of_kind(sheet.columns, "date"), "end")[:1] + columns
    ends = sheet.times(columns, times)
    unplaced = np.isnan(ends.stamps.offset).all() != np.isnan(times.stamps.offset).all()
    if ends.form != times.form or (unplaced and not sheet.style.zone):
        raise ValueError(
            f"the end times in {listing(columns)} are not on the clock of the arrivals; check "
            "duration_columns=, or give timezone="
        )
    lags = lag(times, replace(ends, readable=ends.readable & ~ends.unsure))
    # Among stays of hours, an end before its start is on the next day; among calls, it is a slip.
    overnight = sheet.kind(columns[0]) == "clock" and np.nansum(np.abs(lags) - 3600) > 0
    return np.where(lags < 0, lags + _DAY, lags) if overnight else lags


def _later_moments(
    sheet: Sheet, moments: list[Column], times: Times
) -> list[tuple[Column, np.ndarray]]:
    """The moments that follow the arrival, with their lags; the last in a call comes first."""
    found = []
    for column in moments:
        try:
            lags = _until(sheet, column, times)
        except ValueError:
            if _names.says(column.name, "end") and sheet.kind(column) == "stamp":
                raise
            continue
        known = lags[np.isfinite(lags)]
        if len(known) and (known >= 0).mean() >= 0.8 and 0 < known.mean() < 365 * _DAY:
            found.append((column, lags))
    # Unanswered calls have no time of answer, so compare sums, to which they add nothing.
    return sorted(found, key=lambda pair: -np.nansum(pair[1]))


def _choose(
    sheet: Sheet, others: list[Column], times: Times, unit: float | None
) -> tuple[list[Column], float | None]:
    """The columns of the holding time, and their unit if an end time shows it."""
    moments = [column for column in others if is_moment(sheet, column, times)]
    able = sheet.of_kind(without(others, moments), "number", "clock", "duration")
    moments = [c for c in moments if (sheet.kind(c) == "date") == times.dates_only]
    later = _later_moments(sheet, moments, times)
    ends = [column for column, _ in later]
    ends = saying(ends, "end") or not_saying(ends, "between", "start", "label")
    lengths = [c for c in able if _names.is_duration(c.name) or sheet.kind(c) != "number"]
    lengths = [c for c in lengths if _names.is_duration(c.name)] or not_saying(lengths, "start")
    unknown = not_saying(without(able, lengths), "label", "start", "end", "gap", *_names.COUNTS)
    unknown = [c for c in unknown if not (_columns.is_index(c) or _columns.is_epoch(c))]
    if ends:
        return _with_end(sheet, ends, later, lengths, unknown, unit)
    return _without_end(sheet, others, lengths, unknown, unit), unit


def _with_end(
    sheet: Sheet,
    ends: list[Column],
    later: list[tuple[Column, np.ndarray]],
    lengths: list[Column],
    unknown: list[Column],
    unit: float | None,
) -> tuple[list[Column], float | None]:
    """A duration that agrees with the end; else the end, if nothing contradicts it."""
    lags = next(lags for column, lags in later if column is ends[0])
    parts = [lags - earlier for column, earlier in later if column is not ends[0]]
    for column in lengths + unknown:
        for guess in [unit] if unit or not is_bare(sheet, column) else _UNITS:
            values = seconds(sheet, column, guess)[0]
            if _confirms(values, lags):
                sheet.notes.append(f"The ends in {ends[0].name!r} confirm {column.name!r}.")
                complete = np.isfinite(values).sum() >= np.isfinite(lags).sum()
                return ([column], guess) if complete else (ends[:1], unit)
    for column in lengths:
        if any(_confirms(seconds(sheet, column, unit)[0], part) for part in parts):
            sheet.notes.append(f"{column.name!r} covers only the last part of a call.")
            return ends[:1], unit
    if len(ends) == 1 and not lengths:
        return ends, unit
    # An end that comes before some duration is over is the end of only a part of the call.
    early = any(np.nansum(seconds(sheet, c, unit)[0]) > np.nansum(lags) for c in lengths)
    likeliest = _likeliest(sheet, lengths, unit) if early else ends[:1]
    raise AmbiguousLogError(
        f"several columns could give the holding time, and they disagree:"
        f"{samples(ends + lengths)}\nChoose with duration_columns=",
        duration_columns=[column.name for column in likeliest],
    )


def _likeliest(sheet: Sheet, lengths: list[Column], unit: float | None) -> list[Column]:
    """The longest of the columns named as a whole; else all, as parts to add."""
    totals = saying(lengths, "whole") or saying(lengths, "total") or saying(lengths, "handling")
    if not totals:
        return lengths
    return [max(totals, key=lambda column: np.nansum(seconds(sheet, column, unit)[0]))]


def _confirms(values: np.ndarray, lags: np.ndarray) -> bool:
    """Whether they agree to a tick of the coarser clock. A count of days may include both ends."""
    whole = [t for t in (_DAY, 60.0) if not (np.nansum(lags % t) and np.nansum(values % t))]
    tick = max(whole, default=1.0)
    return agrees(values, lags, 1.5 * tick) and bool(
        np.nanstd(values - lags) <= np.nanstd(lags) / 2
        and np.nanmean(values) > np.nanmean(lags) / 2
    )


def _without_end(
    sheet: Sheet,
    others: list[Column],
    lengths: list[Column],
    unknown: list[Column],
    unit: float | None,
) -> list[Column]:
    """The one column that says it is a duration, or the only one in a file without names."""
    if len(lengths) == 1:
        if saying(lengths, "wait"):
            sheet.notes.append(f"Warning: {listing(lengths)} may be only a part of each call.")
        long_clock = _columns.mostly(lengths[0], r"(0?[2-9]|1\d|2[0-3]):\d\d:\d\d")
        if _names.is_duration(lengths[0].name) or not long_clock:
            return lengths
    wholes = not_saying(saying(lengths, "whole"), "work", "wait", "handling")
    if len(wholes) == 1 and len(lengths) > 1:
        whole = seconds(sheet, wholes[0], unit)[0]
        if not any((seconds(sheet, column, unit)[0] > whole).any() for column in lengths):
            return wholes
    if not lengths and len(unknown) == 1 and _names.is_blank(unknown[0].name):
        return unknown
    if lengths:
        raise AmbiguousLogError(
            f"it is not evident which columns make up the holding time:{samples(lengths)}\n"
            "Choose with duration_columns=; several are summed.",
            duration_columns=[column.name for column in _likeliest(sheet, lengths, unit)],
        )
    if unknown:
        raise AmbiguousLogError(
            f"no column is evidently a duration, though these hold numbers:{samples(unknown)}\n"
            "Name one with duration_columns=, or do without: holding_times=False.",
            duration_columns=[unknown[0].name],
        )
    raise ValueError(
        f"no column holds durations or end times{':' + samples(others) if others else '.'}\n"
        "Do without them: holding_times=False."
    )


def _check_unit(columns: list[Column], values: np.ndarray, times: Times, span: float) -> None:
    """Bare numbers are seconds, unless the rest of the file speaks against it."""
    typical, whole = np.median(values), not (values % 1).any()
    endless = len(values) >= 30 and values.mean() > span / 2
    crowded = typical >= 10_000 and values.sum() > 100 * span and span < 90 * _DAY
    if typical < 100 and (times.dates_only or saying(columns, "stay")):
        likeliest = "d"
    elif whole and span and (endless or crowded):
        likeliest = "ms"
    else:
        return
    raise unit_question(columns, likeliest)


def unit_question(columns: list[Column], likeliest: str) -> AmbiguousLogError:
    return AmbiguousLogError(
        f"the durations have no unit, and are unlikely to be seconds:{samples(columns)}\n"
        "Give ms, s, min, h or d as duration_unit=",
        duration_unit=likeliest,
    )
