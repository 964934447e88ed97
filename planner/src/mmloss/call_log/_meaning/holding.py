"""Read the holding times of calls: a line is held from the arrival, an agent from the answer."""

import numpy as np

from mmloss.call_log._meaning import checks, length_rules, spans, verdict
from mmloss.call_log._meaning.lengths import Lengths
from mmloss.call_log._meaning.sheet import Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names

_FEWEST_SERVED = 0.1  # of the rows: a smaller share cannot stand for the others
_ADVICE = "decimal", "no_durations"


def of_lines(file: Lengths, chosen: Fields) -> np.ndarray:
    """The seconds for which each call holds a line. `chosen` are the user's columns."""
    if chosen:
        return _read(file, Candidate("length", chosen, file.unit))
    held = _read(file, verdict.settle(file.sheet, length_rules.OF_A_CALL, file))
    if not (file.wait_from or (file.work and file.wholes)):
        return held
    file.sheet.note("A line is held from the arrival, so the wait is included.")
    return held if file.ends or file.includes_wait(held) else held + np.nan_to_num(file.wait)


def of_agents(file: Lengths, chosen: Fields) -> np.ndarray:
    """The seconds for which each call holds an agent; NaN if it was never answered."""
    if chosen:
        return _of_agents_by_choice(file, chosen)
    found = verdict.settle(file.sheet, length_rules.OF_AN_AGENT, file)
    if found is verdict.NOTHING:
        found = verdict.settle(file.sheet, length_rules.OF_A_CALL, file)
    held = _read(file, found)
    if file.work:
        had_work = np.any([np.isfinite(file.seconds(column)) for column in file.work], axis=0)
        return np.where(had_work, _from_answer(file, found.columns[0], held), np.nan)
    is_apart = file.wait_from and file.ends.plus(file.wholes)
    return _from_answer(file, found.columns[0], held) if is_apart else held


def _of_agents_by_choice(file: Lengths, chosen: Fields) -> np.ndarray:
    """Durations that the user names are taken as they are; an end still has the wait before it."""
    held = _read(file, Candidate("length", chosen, file.unit))
    if not chosen.without(file.moments):
        return _from_answer(file, chosen[0], held) if file.wait_from else held
    is_service = file.ends.plus(file.wait_from).plus(chosen.saying("talk", "handling"))
    return np.where(held > 0, held, np.nan) if is_service else held


def _from_answer(file: Lengths, source: Field, held: np.ndarray) -> np.ndarray:
    has_wait = source in file.moments or (source not in file.work and file.includes_wait(held))
    if has_wait and file.wait_from:
        file.sheet.note(f"The wait is from {file.wait_from.listing()}.")
        held = held - file.wait
    file.sheet.note("An agent is busy from the answer, so the wait is left out.")
    was_answered = np.isfinite(file.wait) if file.wait_from.of_kind("stamp") else held > 0
    return np.where(was_answered & (held >= 0), held, np.nan)


def with_wait(file: Lengths, service: np.ndarray) -> np.ndarray:
    """The seconds from arrival to end, given those from the answer."""
    whole = file.total(file.wholes.first())
    if file.wholes and file.includes_wait(whole):
        return whole
    return np.nan_to_num(service) + np.nan_to_num(file.wait)


def with_unserved(sheet: Sheet, held: np.ndarray) -> np.ndarray:
    """Calls that were not served are offered load all the same, so they get the others' mean."""
    unserved = sheet.keep & np.isnan(held)
    served = held[sheet.keep & ~unserved]
    if not len(served):
        verdict.tell(sheet, Candidate("none_served"))
    if unserved.any():
        sheet.note(
            f"Calls with no answer, end or duration: {unserved.sum():,} of {sheet.keep.sum():,} "
            f"(first at line {sheet.columns[0].lines[unserved][0]}). They are offered load, and "
            f"get the mean of the calls served, {served.mean():.4g} s."
        )
    return np.where(unserved, served.mean(), held)


def _read(file: Lengths, found: Candidate) -> np.ndarray:
    """Seconds for each row. One with no end or duration at all has NaN."""
    sheet, columns = file.sheet, found.columns
    is_end = columns.without(file.moments) != columns
    total = _until_end(file, columns) if is_end else _summed(sheet, columns, found.value)
    sheet.drop(total < 0, "with a negative total duration", columns[0], *_ADVICE)
    sheet.drop(total > spans.YEAR, "with a duration of over a year", columns[0], "unit", *_ADVICE)
    known = total[sheet.keep & np.isfinite(total)]
    if len(known) < _FEWEST_SERVED * sheet.keep.sum() or not known.any():
        verdict.tell(sheet, Candidate("mostly_empty", columns))
    is_bare = columns.that(Field.has_no_unit) == columns
    # No unit would mend a column that follows the clock.
    if is_bare and not any([is_end, found.value, columns.that(spans.follows, sheet, file.times)]):
        verdict.settle(sheet, checks.OF_BARE_NUMBERS, checks.Held(file, columns, known))
    return total


def _until_end(file: Lengths, columns: Fields) -> np.ndarray:
    ends = columns.without(columns.of_kind("date")) or columns
    if len(ends) > 1:
        fault = f"duration_columns= cannot add an end time to anything: {ends.listing()}"
        raise ValueError(f"{fault}; give one end time, or durations")
    lags = spans.until(file.sheet, ends[0], file.times)
    if lags is None:
        raise verdict.fault(Candidate("another_clock", ends))
    file.sheet.note(f"Holding times run to the end times in {ends.listing()}.")
    file.sheet.drop(_garbled(lags, ends[0]), "with no readable end time", ends[0], *_ADVICE)
    return lags


def _summed(sheet: Sheet, columns: Fields, unit: float | None) -> np.ndarray:
    parts = []
    opening = "Holding times are from" if columns.alone() else "Holding times include"
    for column in columns:
        values = spans.seconds(column, unit)
        spans.note_source(sheet, opening, column, unit)
        sheet.drop(_garbled(values, column), "with an unreadable duration", column, *_ADVICE)
        parts.append(np.where(column.cells == "-1", np.nan, values))  # a mark for none
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0).round(9))


def _garbled(values: np.ndarray, column: Field) -> np.ndarray:
    """The rows in which something is written that could not be read."""
    unread = np.isnan(values)
    unread[unread] = [not names.looks_like(cell, "absent") for cell in column.cells[unread]]
    return unread
