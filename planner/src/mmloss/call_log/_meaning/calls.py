"""A row for each call: holding times from durations or from ends, each held against the other."""

from dataclasses import replace

import numpy as np

from mmloss.call_log._meaning import lengths
from mmloss.call_log._meaning.arrivals import agrees, lag
from mmloss.call_log._meaning.lengths import seconds
from mmloss.call_log._meaning.sheet import LENGTH_KINDS, Field, Fields, Sheet
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.stamps import DAY, HOUR, MINUTE
from mmloss.call_log._text.times import Times

_YEAR = 365 * DAY
_FEWEST_SERVED = 0.1  # of the rows: a smaller share cannot stand for the others
_MOSTLY_LATER = 0.8  # of the rows, for a moment to follow the arrival
_MOST_DAYS = 100  # a typical stay with a larger number is not counted in days
_FEWEST_FOR_UNIT = 30  # rows
# Calls of hours that keep so many erlangs busy, in a log of under a season, are in milliseconds.
_HOURS_LONG, _CROWD, _SEASON = 10_000, 100, 90 * DAY
_SMALL_FRACTION = 0.05  # of a day; as seconds, a call is hardly ever so short
_ROUNDING = 0.05  # seconds, in a fraction of a day with six decimals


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
            fault = f"duration_columns= cannot add an end time to anything: {ends.listing()}"
            raise ValueError(f"{fault}; give one end time, or durations")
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
            parts.append(np.where(column.cells == "-1", np.nan, values))  # a mark for none
        total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0).round(9))
    sheet.drop(total < 0, "with a negative total duration", chosen[0], hint)
    sheet.drop(total > _YEAR, "with a duration of over a year", chosen[0], hint)
    known = total[sheet.keep & np.isfinite(total)]
    if len(known) < _FEWEST_SERVED * sheet.keep.sum() or not known.any():
        raise ValueError(chosen.shown("hardly any call has a length in", lengths.DO_WITHOUT))
    clocks = chosen.that(lambda c: lengths.follows(sheet, c, times))  # No unit would mend these.
    if not (ends or unit or clocks) and all(column.has_no_unit() for column in chosen):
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


def later_moments(
    sheet: Sheet, moments: Fields, times: Times, strict: bool = False
) -> dict[Field, np.ndarray]:
    """The moments that follow the arrival, with their lags; the last in a call comes first.

    With `strict`, a column named as the end is refused if it cannot be read, and not passed over.
    """
    found = {}
    for column in moments.that(lambda c: (c.kind == "date") == times.dates_only):
        try:
            lags = _until(sheet, column, times)
        except ValueError:
            if strict and column.says("end") and column.kind == "stamp":
                raise
            continue
        known = lags[np.isfinite(lags)]
        if len(known) and (known >= 0).mean() >= _MOSTLY_LATER and 0 < known.mean() < _YEAR:
            found[column] = lags
    # Unanswered calls have no time of answer, so compare sums, to which they add nothing.
    return dict(sorted(found.items(), key=lambda pair: -np.nansum(pair[1])))


def _choose(
    sheet: Sheet, others: Fields, times: Times, unit: float | None
) -> tuple[Fields, float | None]:
    """A duration that agrees with the end, and its unit; else the end, if it is not in doubt."""
    moments = others.that(lambda c: lengths.is_moment(sheet, c, times))
    later = later_moments(sheet, moments, times, strict=True)
    ends = Fields(later).saying("end") or Fields(later).not_saying("between", "start", "label")
    able = others.without(moments).of_kind(*LENGTH_KINDS)
    # A wait may grow through a day of overload. Whatever else grows so is likelier a clock.
    growing = able.not_saying("wait").that(lambda c: lengths.follows(sheet, c, times))
    able = able.without(growing.not_saying(*names.LENGTHS))
    named = able.without(growing).that(Field.named_as_duration)
    durations = named or able.of_kind("clock", "duration").not_saying("start", "not_held")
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


def _likeliest(durations: Fields, unit: float | None) -> list[str] | None:
    """The column named as the whole call if it covers the others; else the parts, to be added."""
    waits = durations.saying("wait")
    rest = durations.without(waits)
    wholes = (rest.saying("whole", "total") or rest).not_saying("work", "handling")
    if covering := wholes.that(lambda c: _covers(c, durations, unit)):
        return covering.sole() if rest.saying("whole", "total") or len(rest) == 1 else None
    rest = rest.saying("handling") or rest
    if len(rest) <= 1 or (rest == rest.saying("work") and len(rest.saying("talk")) == 1):
        return [column.name for column in durations if column in waits + rest]
    return None


def _covers(whole: Field, parts: Fields, unit: float | None) -> bool:
    values = seconds(whole, unit)[0]
    return not any((seconds(part, unit)[0] > values).any() for part in parts)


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
        if durations[0].kind == "number" and durations[0].says("vague"):
            sheet.notes.append(f"Warning: {durations.listing()} may be no holding time.")
        if durations[0].named_as_duration() or not durations[0].looks_like("over_two_hours"):
            return durations
    elif len(wholes) == 1 and _covers(wholes[0], durations, unit):
        return wholes
    if durations:
        doubt = "it is not evident which columns make up the holding time"
        likeliest = _likeliest(durations, unit)
        raise durations.question(doubt, lengths.CHOOSE_OR_SUM, duration_columns=likeliest)
    if len(unknown) == 1 and names.is_blank(unknown[0].name) and not unknown[0].holds_codes():
        sheet.notes.append(f"Warning: no name says that {unknown.listing()} holds durations.")
        return unknown
    if unknown:
        doubt = "no column is evidently a duration, though these hold numbers"
        raise unknown.question(doubt, lengths.NAME_ONE, duration_columns=None)
    raise ValueError(others.shown("no column holds durations or end times", lengths.DO_WITHOUT))


def _check_unit(columns: Fields, values: np.ndarray, times: Times, span: float) -> None:
    """Bare numbers are seconds, unless the rest of the file speaks against it."""
    typical = np.median(values)
    if typical < _MOST_DAYS and (times.dates_only or columns.saying("stay")):
        raise lengths.unit_question(columns, "d")
    if not _are_whole(values * 1000, 1e-6) and _are_whole(values * DAY, _ROUNDING):
        # Endless decimals that come from whole seconds. Minutes and hours would do so too.
        raise lengths.unit_question(columns, None if _are_whole(values * HOUR, _ROUNDING) else "d")
    if values.mean() < _SMALL_FRACTION and values.sum() < lengths.IDLE * span:
        raise lengths.unit_question(columns, None)
    endless = len(values) >= _FEWEST_FOR_UNIT and values.mean() > span / 2
    crowded = typical >= _HOURS_LONG and values.sum() > _CROWD * span and span < _SEASON
    if span and (endless or crowded) and not (values % 1).any():
        raise lengths.unit_question(columns, "ms")


def _are_whole(values: np.ndarray, slack: float) -> bool:
    return bool(np.abs(values - np.rint(values)).max() <= slack)
