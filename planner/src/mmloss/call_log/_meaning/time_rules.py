"""Which column has the time of each row, and what that time marks."""

from dataclasses import dataclass

import numpy as np

from mmloss.call_log._meaning import spans
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.times import Times

_SHORTEST_WAIT, _LONGEST_WAIT = 2, 3600  # mean seconds; longer ahead, it is a booking
_SLOT = 300 * SECOND  # times on so coarse a grid name the interval of a call, and are no arrivals
_ERRATIC = 0.7  # of the rises from row to row that the best-sorted column has
_SHUFFLED = 0.2  # of the steps go against the others
_SKEWED = 0.3  # of the range: a median below this is not that of an even spread


class Moments:
    """The columns that could say when, by the form of their cells."""

    def __init__(self, sheet: Sheet, columns: Fields) -> None:
        self.sheet, self.columns = sheet, columns
        self.dates, self.stamps = columns.of_kind("date"), columns.of_kind("stamp")
        clocks = columns.of_kind("clock").not_saying("mean", *names.LENGTHS)
        clocks = clocks.unless(Field.looks_like, "under_two_hours") or clocks
        self.clocks = clocks.plus(columns.of_kind("clock").saying("start").without(clocks))
        self.numbers = columns.of_kind("number").not_saying("label", "whole")
        self.epochs = self.numbers.that(Field.is_epoch)
        self.with_time_of_day = self.stamps.plus(self.clocks).plus(self.epochs)

    def read(self, column: Field) -> Times:
        return self.sheet.read_times(dates_of(self.sheet, column).first().plus([column]))


def stamp_named_as_start(file: Moments) -> Candidate | None:
    return _start(file, file.stamps.plus(file.clocks).saying("start").not_saying("between"))


def date_with_its_time(file: Moments) -> Candidate | None:
    return _start(file, file.stamps)


def epoch_named_as_start(file: Moments) -> Candidate | None:
    return _start(file, file.epochs.saying("start").not_saying("bare_from"))


def clock_named_as_time(file: Moments) -> Candidate | None:
    return _start(file, file.clocks.saying("time").unless(Field.named_as_duration))


def clock_beside_a_date(file: Moments) -> Candidate | None:
    return _start(file, file.clocks) if file.dates else None


def epoch_named_as_time(file: Moments) -> Candidate | None:
    return _start(file, file.epochs.saying("time"))


def number_named_as_time(file: Moments) -> Candidate | None:
    timed = file.numbers.saying("start", "time").unless(Field.named_as_duration)
    timed = timed.not_saying("count", "date").plus(file.numbers.saying("gap"))
    if file.dates:
        return _start(file, timed.that(_is_time_of_day, file.sheet))
    return _start(file, timed.preferring("start"))


def any_epoch_or_clock(file: Moments) -> Candidate | None:
    return _start(file, file.epochs) or _start(file, file.clocks)


def only_column(file: Moments) -> Candidate | None:
    return _start(file, file.numbers) if file.columns.alone() else None


def date_alone(file: Moments) -> Candidate | None:
    """But a date beside a time of day that ends the call is the date of that end."""
    if file.clocks and end_alone(file):
        return None
    return _start(file, file.dates.preferring("start"))


def end_alone(file: Moments) -> Candidate | None:
    return _earliest(file, (file.with_time_of_day or file.numbers.plus(file.dates)).saying("end"))


def unnamed_numbers(file: Moments) -> Candidate:
    able = file.columns.of_kind("number").not_saying("label", *names.COUNTS, *names.LENGTHS)
    epochs = file.columns.of_kind("number").saying("time").that(Field.is_epoch)
    able = epochs or able.unless(Field.is_index)
    if not able:
        return Candidate("no_time", file.columns)
    rising = able.that(_rises).alone()
    return Candidate("unnamed_time", able, offer={"time_columns": rising.offered()})


WHEN = (
    stamp_named_as_start,
    date_with_its_time,
    epoch_named_as_start,
    clock_named_as_time,
    clock_beside_a_date,
    epoch_named_as_time,
    number_named_as_time,
    any_epoch_or_clock,
    only_column,
    date_alone,
    end_alone,
    unnamed_numbers,
)


def _start(file: Moments, found: Fields) -> Candidate | None:
    return _earliest(file, found.not_saying("end"))


def _earliest(file: Moments, found: Fields) -> Candidate | None:
    found = found.avoiding("between")
    if len(found) > 1:
        return _earliest_of_several(file, found)
    return _unless_requested(file, found[0], found) if found else None


def _earliest_of_several(file: Moments, found: Fields) -> Candidate:
    """Of two moments the earlier is the start; of more, only if a duration confirms it."""
    times = [file.read(column) for column in found]
    leads = [min(_share_after(start, end) for end in times) for start in times]
    rises = np.array([(np.diff(each.utc[each.readable]) >= 0).sum() for each in times])
    best = int(np.argmax(leads))
    # A duration written as 0:03:20 comes before every time of day, but does not rise as they do.
    is_erratic = found[best].kind == "clock" and rises[best] < _ERRATIC * rises.max()
    if leads[best] < NEARLY_ALL or is_erratic:
        return _in_order(found, rises)
    if _is_confirmed(file, times.pop(best), times):
        return _unless_requested(file, found[best], found)
    return Candidate("several_times", found, offer={"time_columns": [found[best].name]})


def _in_order(found: Fields, rises: np.ndarray) -> Candidate:
    """None comes first in every row, so the likeliest is the one by which the file is sorted."""
    best = Fields(found[k] for k in np.flatnonzero(rises == rises.max())).alone()
    offer = best.without(best.of_kind("date")).offered()
    return Candidate("several_times", found, offer={"time_columns": offer})


def _is_confirmed(file: Moments, start: Times, later: list[Times]) -> bool:
    lags = [spans.lag(start, moment) for moment in later]
    if len(file.with_time_of_day or file.dates) == 2 or not np.nansum(lags):
        return True
    numbers = file.sheet.columns.of_kind("number")
    return any(spans.within_a_tick(column.numbers, lag, 1) for column in numbers for lag in lags)


def _unless_requested(file: Moments, start: Field, rivals: Fields) -> Candidate:
    """A start that always comes a little after another moment may be that of the service."""
    others = file.with_time_of_day.without(rivals).of_kind(start.kind)
    requests = others.saying("time").not_saying("end", "between")
    if start.says("start") and (earlier := requests.that(_leads_by_a_wait, start, file).first()):
        offer = {"time_columns": earlier.names}
        return Candidate("request_before_start", earlier.plus([start]), offer=offer)
    return Candidate("time", Fields([start]))


def _leads_by_a_wait(column: Field, start: Field, file: Moments) -> bool:
    earlier, later = file.read(column), file.read(start)
    is_a_slot = not (earlier.utc[earlier.readable] % _SLOT).any()
    if is_a_slot or _share_after(earlier, later) < NEARLY_ALL:
        return False
    return bool(_SHORTEST_WAIT < np.nanmean(spans.lag(earlier, later)) < _LONGEST_WAIT)


def _share_after(start: Times, end: Times) -> float:
    """The share of the rows with a start that have an end, and no earlier one."""
    lags = spans.lag(start, end)[start.readable & end.readable]
    is_filled = start.readable.sum() >= NEARLY_ALL * end.readable.sum()
    return float((lags >= 0).mean()) if is_filled and len(lags) else 0.0


def _rises(column: Field) -> bool:
    steps = np.diff(column.numbers)
    return bool((steps >= 0).all() and steps.any())


def _is_time_of_day(column: Field, sheet: Sheet) -> bool:
    """Written as 09:30 or, beside a date and under the name of a time, as 9 or 930."""
    if column.kind != "number" or not sheet.columns.of_kind("date"):
        return column.kind == "clock"
    if column.named_as_duration() or column.says("date", *names.COUNTS):
        return False
    return column.says("time", "start") and column.looks_like("packed_time", NEARLY_ALL)


def dates_of(sheet: Sheet, time: Field) -> Fields:
    """The columns that could hold the date that goes with a time of day."""
    if not _is_time_of_day(time, sheet):
        return Fields()
    own = "end" if time.says("end") else "start"
    by_kind = (sheet.columns.of_kind(kind) for kind in ("date", "stamp"))
    fitting = (dates.saying(own) or dates.not_saying("end", "between") for dates in by_kind)
    return next(filter(None, fitting), Fields())


@dataclass(frozen=True)
class Timeline:
    """The times that have been read, from `column`. `is_chosen` says that the user named it."""

    sheet: Sheet
    times: Times
    column: Field
    is_chosen: bool

    @property
    def values(self) -> np.ndarray:
        return self.times.utc[self.sheet.keep]

    @property
    def is_vouched_for(self) -> bool:
        return self.is_chosen or self.column.says("start", "time")


def named_as_end(line: Timeline) -> Candidate | None:
    is_end = line.column.says("end") and not line.column.says("start")
    return Candidate("meaning", value="ends") if is_end else None


def on_a_calendar(line: Timeline) -> Candidate | None:
    return Candidate("meaning", value="starts") if line.times.form != "plain" else None


def chosen_as_gaps(line: Timeline) -> Candidate | None:
    is_gaps = line.is_chosen and line.column.says("gap")
    return Candidate("meaning", value="gaps") if is_gaps else None


def named_as_count(line: Timeline) -> Candidate | None:
    is_count = line.column.says(*names.COUNTS) and not line.is_vouched_for
    return Candidate("counts_as_times", Fields([line.column])) if is_count else None


def like_gaps(line: Timeline) -> Candidate | None:
    """Shuffled arrival times fill their range evenly, while most gaps are far below the longest."""
    values, steps = line.values, np.diff(line.values)
    against = min((steps < 0).sum(), (steps > 0).sum())
    has_ends = bool(line.sheet.columns.saying("end"))
    is_unsorted = all([against > _SHUFFLED * len(steps), values.min() >= 0, not has_ends])
    middle = np.median(values - values.min())
    is_skewed = len(values) >= ENOUGH_ROWS and middle < _SKEWED * np.ptp(values)
    if line.column.says("gap") or (is_unsorted and (is_skewed or not line.is_vouched_for)):
        offer = {"time_columns": [line.column.name], "times_are": "gaps"}
        return Candidate("gaps", Fields([line.column]), offer=offer)
    return None


def plain_starts(line: Timeline) -> Candidate:
    if line.column.has_no_unit() and 0 <= line.values.min() < line.values.max() <= SECOND:
        return Candidate("day_fractions", Fields([line.column]))
    return Candidate("meaning", value="starts")


MEANING = (named_as_end, on_a_calendar, chosen_as_gaps, named_as_count, like_gaps, plain_starts)
