"""Whether a row is an interval or a call.

A report has one row for each interval and queue. It may leave out the quiet ones, but then those
beside them are nearly as quiet. A column's name alone shows neither.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from mmloss.call_log._meaning import spans
from mmloss.call_log._meaning.sheet import LENGTH_KINDS, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.times import Times

SHORTEST_ROUND = 60 * SECOND  # calls may well come a second apart, but hardly a minute
OFTEN, _MOSTLY = 0.5, 0.8  # shares of the rows
_COARSE_TICK = 5 * SHORTEST_ROUND  # no log of calls has so coarse a clock
_MOST_QUEUES = 200
_FEW_ROWS = 3  # so few are evenly spaced by chance
_QUIET = 2  # calls: the usual count of an interval beside one that has none


def count_columns(columns: Fields) -> tuple[Fields, Fields]:
    """The columns named as counts, and the other numbers that could be counts."""
    able = columns.of_kind("number").not_saying("mean", "extreme").unless(Field.named_as_duration)
    able = able.unless(_is_share_or_label).unless(Field.is_epoch)
    unnamed = able.not_saying("label", "end", *names.COUNTS).unless(Field.is_index)
    return able.saying(*names.COUNTS), unnamed


def _is_share_or_label(column: Field) -> bool:
    return "%" in column.name or names.ends_in_label(column.name)


class Grid:
    """How the rows lie in time. `gap` is the commonest between them, and `share` how common."""

    def __init__(self, sheet: Sheet, times: Times, others: Fields) -> None:
        self.sheet, self.times, self.others = sheet, times, others
        self.utc = times.utc[sheet.keep]
        self.starts = np.unique(self.utc)
        self.gaps = np.diff(self.starts)
        self.tick = int(np.gcd.reduce(self.gaps, initial=0))
        self.gap, self.share = 0, 0.0
        if len(self.gaps):
            gaps, numbers = np.unique(self.gaps, return_counts=True)
            self.gap, self.share = int(gaps[numbers.argmax()]), numbers.max() / numbers.sum()
        self.is_regular = self.share >= OFTEN or self.tick >= _COARSE_TICK
        self.is_round = self.is_regular or self.tick == self.gap >= SHORTEST_ROUND
        is_long = self.gap >= SHORTEST_ROUND and len(self.utc) > _FEW_ROWS
        self.is_even = self.share >= _MOSTLY and is_long
        self.has_few_repeats = len(self.starts) >= _MOSTLY * len(self.utc)

    @cached_property
    def queues(self) -> Fields | None:
        """The columns that tell apart the rows of one interval; None if none do."""
        labels, found = self.others.of_kind("text", "number").that(self._may_be_queue), Fields()
        while left := self._repeats(found, self.times.utc):
            scores = [self._repeats([*found, column], self.times.utc) for column in labels]
            if min(scores, default=left) == left:
                return None
            found.append(labels[int(np.argmin(scores))])
        return found

    def _may_be_queue(self, column: Field) -> bool:
        """Any column of numbers tells some rows apart; a queue's number comes back at each time."""
        values, rows = len(self.sheet.values(column)), len(self.utc)
        if column.kind == "text" or column.says("label"):
            return values <= min(_MOST_QUEUES, rows / 2)
        return values <= rows / len(self.starts) + 1

    def _repeats(self, columns: list[Field], *keys: np.ndarray) -> int:
        """The rows that share their cells in these columns, and these keys, with an earlier row."""
        table = pd.DataFrame(dict(enumerate([*keys, *(column.cells for column in columns)])))
        return int(table[self.sheet.keep].duplicated().sum())

    @cached_property
    def is_full(self) -> bool:
        """Whether there is about a row for each time and queue, unlike calls on a coarse clock."""
        if self.has_few_repeats or self.queues is None:
            return self.has_few_repeats
        queues = len(self.utc) - self._repeats(self.queues)
        return 2 * len(self.utc) > len(self.starts) * queues

    def is_report_of(self, count: Field) -> bool:
        """Whether the rows look like a report of the calls in this column."""
        if not (self.is_round and (self.has_few_repeats or self.queues is not None)):
            return False
        if self.tick >= _COARSE_TICK or (self.is_full and self.share >= _MOSTLY):
            return True
        is_beside_a_hole = ~np.isin(self.utc + self.gap, self.starts)
        beside = count.numbers[self.sheet.keep][is_beside_a_hole | (not self.is_full)]
        return bool(np.mean(beside <= _QUIET) >= OFTEN)


class Rows:
    """The grid, and what the columns are named as. `chosen` are the user's durations."""

    def __init__(self, grid: Grid, chosen: Fields, time_is_chosen: bool) -> None:
        self.grid, self.chosen, self.time_is_chosen = grid, chosen, time_is_chosen
        others = grid.others
        self.named, self.unnamed = count_columns(others.without(chosen))
        self.tallies = self.named.unless(self._is_flag)
        self.durations = chosen or others.of_kind(*LENGTH_KINDS).that(Field.named_as_duration)
        self.means = self.durations.saying("mean")
        # Counts by name, in a file that has nothing to show that its rows last.
        self.bare_counts = Fields()
        if not self.durations.plus(others.of_kind("stamp", "clock", "date").saying("end")):
            self.bare_counts = self.tallies.saying("count", "offered", "forecast")

    def _is_flag(self, column: Field) -> bool:
        return self.grid.sheet.values(column) <= {"0", "1", ""}

    @property
    def fills_a_grid(self) -> bool:
        is_spaced = self.grid.is_regular and self.named.that(self.grid.is_report_of)
        return bool(self.grid.is_even or is_spaced) and self.grid.is_full


def labels_of_intervals(rows: Rows) -> Candidate | None:
    return Candidate("report") if rows.grid.times.label_length else None


def rows_of_unequal_length(rows: Rows) -> Candidate | None:
    """The intervals of a report are all as long, whereas calls on a coarse clock are not."""
    grid = rows.grid
    for end in grid.others.of_kind("stamp").saying("end"):
        lags = pd.Series(spans.until(grid.sheet, end, grid.times), dtype=float)
        if lags.value_counts(normalize=True).max() < OFTEN:
            return Candidate("calls")
    return None


def counts_on_a_grid(rows: Rows) -> Candidate | None:
    return Candidate("report") if rows.bare_counts.that(rows.grid.is_report_of) else None


def counts_off_a_grid(rows: Rows) -> Candidate | None:
    """Small counts may still be those of the seconds that have calls, so they get no favourite."""
    counts = rows.bare_counts
    if not counts:
        return None
    if rows.time_is_chosen:
        return Candidate("count_unused", counts)
    if np.mean(counts[0].numbers <= _QUIET) >= OFTEN and rows.grid.has_few_repeats:
        return Candidate("small_counts", counts)
    return Candidate("count_without_report", counts, offer={"count_column": "none"})


def means_beside_counts(rows: Rows) -> Candidate | None:
    """A single call has no mean."""
    return Candidate("report") if all([rows.named, rows.means, rows.grid.is_round]) else None


def counts_beside_lengths(rows: Rows) -> Candidate | None:
    """A sparse grid may hold either. In a report, the rows with more calls add up to more time."""
    grid = rows.grid
    counts = rows.tallies.saying("count", "offered").that(grid.is_report_of)
    if not counts or rows.fills_a_grid or grid.queues is None:
        return None
    lengths = (spans.seconds(column, None) for column in rows.durations)
    if any(spans.are_sums(values, counts[0].numbers) for values in lengths):
        return Candidate("report")
    return Candidate("small_counts", counts)


def calls_in_their_own_time(rows: Rows) -> Candidate | None:
    return None if rows.fills_a_grid else Candidate("calls")


def grid_with_a_reports_columns(rows: Rows) -> Candidate | None:
    has_flags_alone = rows.named and not rows.durations
    has_numbers = rows.unnamed and not rows.durations.saying("whole")
    is_report = any([rows.tallies, rows.means, has_flags_alone, has_numbers])
    return Candidate("report") if is_report else None


def grid_of_calls(rows: Rows) -> Candidate:
    gap = rows.grid.gap / SECOND
    if rows.unnamed and not rows.chosen:
        offer = {"count_column": rows.unnamed.alone().offered_one()}
        return Candidate("spaced_numbers", rows.unnamed, gap, offer)
    is_odd = rows.grid.is_even and not rows.grid.times.dates_only
    return Candidate("spaced_calls" if is_odd else "calls", value=gap)


RULES = (
    labels_of_intervals,
    rows_of_unequal_length,
    counts_on_a_grid,
    counts_off_a_grid,
    means_beside_counts,
    counts_beside_lengths,
    calls_in_their_own_time,
    grid_with_a_reports_columns,
    grid_of_calls,
)
