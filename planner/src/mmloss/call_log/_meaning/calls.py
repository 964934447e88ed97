"""A row for each call: holding times from durations or from ends, each held against the other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmloss.call_log._meaning import lengths
from mmloss.call_log._meaning.arrivals import agrees, lag
from mmloss.call_log._meaning.lengths import seconds
from mmloss.call_log._meaning.sheet import LENGTH_KINDS, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.stamps import DAY, HOUR, MINUTE
from mmloss.call_log._text.times import Times

_YEAR = 365 * DAY
_FEWEST_SERVED = 0.1  # of the rows: a smaller share cannot stand for the others
_EVENT_SAMPLE = 5000  # rows
_MOST_EVENTS = 30


def holding_times(
    sheet: Sheet, chosen: Fields, others: Fields, times: Times, unit: float | None
) -> np.ndarray:
    """Seconds for each row, from the `chosen` columns or else from those with evidence.

    A row with no end or duration at all has NaN.
    """
    hint = "check duration_columns= and decimal="
    if not chosen:
        chosen, unit = _choose(sheet, others, times, unit)
    ends = chosen.that(lambda c: lengths.is_moment(sheet, c, times))
    if ends:
        ends = chosen.without(chosen.of_kind("date")) or ends
        if len(ends) > 1:
            raise ValueError(f"duration_columns= cannot add an end time: {ends.listing()}")
        total = _until(sheet, ends[0], times)
        sheet.notes.append(f"Holding times run to the end times in {ends[0].name!r}.")
        sheet.drop(_garbled(total, ends[0]), "with no readable end time", ends[0], hint)
    else:
        parts = []
        for column in chosen:
            values, how = seconds(column, unit)
            verb = "include" if len(chosen) > 1 else "are from"
            sheet.notes.append(f"Holding times {verb} {column.name!r}{how}.")
            sheet.drop(_garbled(values, column), "with an unreadable duration", column, hint)
            parts.append(values)
        total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0).round(9))
    sheet.drop(total < 0, "with a negative total duration", chosen[0], hint)
    sheet.drop(total > _YEAR, "with a duration of over a year", chosen[0], hint)
    known = total[sheet.keep & np.isfinite(total)]
    if len(known) < _FEWEST_SERVED * sheet.keep.sum():
        raise ValueError(chosen.shown("hardly any row has an end or a duration in", hint))
    if not (ends or unit) and all(column.has_no_unit() for column in chosen):
        _check_unit(chosen, known, times, np.ptp(times.utc[sheet.keep]) / SECOND)
    return total


def _garbled(values: np.ndarray, column: Field) -> np.ndarray:
    """The rows in which something is written that could not be read."""
    unread = np.isnan(values)
    unread[unread] = [not names.looks_like(cell, "absent") for cell in column.cells[unread]]
    return unread


def _until(sheet: Sheet, column: Field, times: Times) -> np.ndarray:
    """Seconds from each arrival to the moment in the column."""
    dates = sheet.columns.of_kind("date").saying("end") if column.kind == "clock" else Fields()
    columns = Fields([*dates[:1], column])
    ends = sheet.read_times(columns, times)
    unplaced = np.isnan(ends.stamps.offset).all() != np.isnan(times.stamps.offset).all()
    if ends.form != times.form or (unplaced and not sheet.style.zone):
        fault = f"the end times in {columns.listing()} are not on the clock of the arrivals"
        raise ValueError(f"{fault}; check duration_columns=, or give timezone=")
    lags = lag(times, replace(ends, readable=ends.readable & ~ends.unsure))
    # Among stays of hours, an end before its start is on the next day; among calls, it is a slip.
    overnight = columns[0].kind == "clock" and np.nansum(np.abs(lags) - HOUR) > 0
    return np.where(lags < 0, lags + DAY, lags) if overnight else lags


def later_moments(sheet: Sheet, moments: Fields, times: Times) -> dict[Field, np.ndarray]:
    """The moments that follow the arrival, with their lags; the last in a call comes first."""
    found = {}
    for column in moments.that(lambda c: (c.kind == "date") == times.dates_only):
        try:
            lags = _until(sheet, column, times)
        except ValueError:
            if column.says("end") and column.kind == "stamp":
                raise
            continue
        known = lags[np.isfinite(lags)]
        if len(known) and (known >= 0).mean() >= 0.8 and 0 < known.mean() < _YEAR:
            found[column] = lags
    # Unanswered calls have no time of answer, so compare sums, to which they add nothing.
    return dict(sorted(found.items(), key=lambda pair: -np.nansum(pair[1])))


def _choose(
    sheet: Sheet, others: Fields, times: Times, unit: float | None
) -> tuple[Fields, float | None]:
    """A duration that agrees with the end, and its unit; else the end, if it is not in doubt."""
    moments = others.that(lambda c: lengths.is_moment(sheet, c, times))
    later = later_moments(sheet, moments, times)
    ends = Fields(later).saying("end") or Fields(later).not_saying("between", "start", "label")
    able = others.without(moments).of_kind(*LENGTH_KINDS)
    named = able.that(Field.named_as_duration)
    durations = named or able.of_kind("clock", "duration").not_saying("start")
    unknown = able.without(durations).not_saying("label", "start", "end", "gap", *names.COUNTS)
    unknown = unknown.unless(Field.is_index).unless(Field.is_epoch)
    if not ends:
        return _without_end(sheet, others, durations, unknown, unit), unit

    end, lags = Fields(ends[:1]), later.pop(ends[0])
    for column in durations + unknown:
        guesses = list(lengths.UNITS) if column.has_no_unit() and not unit else [unit]
        for guess in guesses:
            values = seconds(column, guess)[0]
            if _confirms(values, lags):
                sheet.notes.append(f"The ends in {ends[0].name!r} confirm {column.name!r}.")
                complete = np.isfinite(values).sum() >= np.isfinite(lags).sum()
                return (Fields([column]), guess) if complete else (end, unit)
    for column in durations:
        if any(_confirms(seconds(column, unit)[0], lags - earlier) for earlier in later.values()):
            sheet.notes.append(f"{column.name!r} covers only the last part of a call.")
            return end, unit
    if len(ends) == 1 and not durations:
        return end, unit
    # An end that comes before some duration is over is the end of only a part of the call.
    early = any(np.nansum(seconds(c, unit)[0]) > np.nansum(lags) for c in durations)
    likeliest = _likeliest(durations, unit) if early else [ends[0].name]
    doubt = "several columns could give the holding time, and they disagree"
    raise ends.plus(durations).question(doubt, duration_columns=likeliest)


def _likeliest(durations: Fields, unit: float | None) -> list[str]:
    """The longest of the columns named as a whole; else all, as parts to add."""
    totals = durations.saying("whole") or durations.saying("total") or durations.saying("handling")
    return [lengths.longest(totals, unit).name] if totals else [c.name for c in durations]


def _confirms(values: np.ndarray, lags: np.ndarray) -> bool:
    """Whether they agree to a tick of the coarser clock. A count of days may include both ends."""
    ticks = [t for t in (DAY, MINUTE) if not (np.nansum(lags % t) and np.nansum(values % t))]
    if not agrees(values, lags, max(ticks, default=1.0)):
        return False
    follows = np.nanstd(values - lags) <= np.nanstd(lags) / 2
    return bool(follows and np.nanmean(values) > np.nanmean(lags) / 2)


def _without_end(
    sheet: Sheet, others: Fields, durations: Fields, unknown: Fields, unit: float | None
) -> Fields:
    """The one column that says it is a duration, or the only one in a file without names."""
    wholes = durations.saying("whole").not_saying("work", "wait", "handling")
    if len(durations) == 1:
        if durations[0].says("wait"):
            sheet.notes.append(f"Warning: {durations.listing()} may be only a part of each call.")
        if durations[0].named_as_duration() or not durations[0].looks_like("over_two_hours"):
            return durations
    elif len(wholes) == 1:
        whole = seconds(wholes[0], unit)[0]
        if not any((seconds(column, unit)[0] > whole).any() for column in durations):
            return wholes
    if durations:
        doubt = "it is not evident which columns make up the holding time"
        likeliest = _likeliest(durations, unit)
        raise durations.question(doubt, lengths.CHOOSE_OR_SUM, duration_columns=likeliest)
    if len(unknown) == 1 and names.is_blank(unknown[0].name):
        return unknown
    if unknown:
        doubt = "no column is evidently a duration, though these hold numbers"
        raise unknown.question(doubt, lengths.NAME_ONE, duration_columns=[unknown[0].name])
    raise ValueError(others.shown("no column holds durations or end times", lengths.DO_WITHOUT))


def _check_unit(columns: Fields, values: np.ndarray, times: Times, span: float) -> None:
    """Bare numbers are seconds, unless the rest of the file speaks against it."""
    typical, whole = np.median(values), not (values % 1).any()
    if typical < 100 and (times.dates_only or columns.saying("stay")):
        raise lengths.unit_question(columns, "d")
    endless = len(values) >= 30 and values.mean() > span / 2
    crowded = typical >= 10_000 and values.sum() > 100 * span and span < 90 * DAY
    if whole and span and (endless or crowded):
        raise lengths.unit_question(columns, "ms")


def check_events(sheet: Sheet, times: Times, others: Fields) -> None:
    """Ask if a call has several rows, one for each event in its life."""
    rows = np.flatnonzero(sheet.keep)
    rows = rows[np.argsort(times.utc[rows], kind="stable")][:_EVENT_SAMPLE]
    codes = [pd.factorize(column.cells[rows])[0] for column in others]
    ids = [code for code in codes if code.max() >= 10 and (np.bincount(code) > 1).mean() > 0.5]
    for column in others.of_kind("text").unless(lambda c: c.name in sheet.where):
        if event := _opening_event(column.cells[rows], ids):
            doubt = "each call seems to have a row for each of its events"
            advice = "Keep the event that is its arrival with where="
            raise Fields([column]).question(
                doubt, advice, where=sheet.where | {column.name: [event]}
            )


def _opening_event(cells: np.ndarray, ids: list[np.ndarray]) -> str | None:
    """The value that each id has first and only once; or else a start with as many ends."""
    event, values = pd.factorize(cells)
    if not 2 <= len(values) <= _MOST_EVENTS:
        return None
    numbers = np.bincount(event)
    for call in ids:
        firsts = np.bincount(event[np.unique(call, return_index=True)[1]])
        best = firsts.argmax()
        if firsts[best] >= max(NEARLY_ALL * numbers[best], 0.8 * firsts.sum()):
            return str(values[best])
    # "In" and "out" are more often the directions of calls.
    long_enough = [k for k, value in enumerate(values) if len(value) > len("out")]
    starts = [k for k in long_enough if names.says(values[k], "start")]
    ends = [k for k in long_enough if names.says(values[k], "end")]
    if starts and abs(numbers[ends].sum() / numbers[starts[0]] - 1) < 0.2:
        return str(values[starts[0]])
    return None
