"""Whether a call has a row for each event in its life, of which one is its arrival."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmloss.call_log._meaning.sheet import NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.times import Times

_SAMPLE = 5000  # rows
_MOST_KINDS = 30  # of events
_FEWEST_CALLS = 10
_MOSTLY = 0.8


class Events:
    """The first rows in order of time, the columns that may hold events, and what may be ids."""

    def __init__(self, sheet: Sheet, times: Times, others: Fields) -> None:
        self.sheet, self.others = sheet, others
        rows = np.flatnonzero(sheet.keep)
        self.rows = rows[np.argsort(times.utc[rows], kind="stable")][:_SAMPLE]
        codes = (pd.factorize(column.cells[self.rows])[0] for column in others)
        self.ids = list(filter(_comes_back, codes))
        self.columns = others.of_kind("text").unless(sheet.is_asked_for).preferring("event")

    def tallies(self) -> Iterator[tuple[Field, pd.Series]]:
        """How often each value comes, in each column that has few of them."""
        for column in self.columns:
            counts = pd.Series(column.cells[self.rows]).value_counts(sort=False)
            if 2 <= len(counts) <= _MOST_KINDS:
                yield column, counts

    def opened_by(self, column: Field, event: str) -> Candidate | None:
        """Rows that last are no events, but legs."""
        lengths = self.others.that(Field.named_as_duration).plus(self.others.saying("end"))
        lengths = lengths.without(lengths.of_kind("text"))
        opening = self.rows[column.cells[self.rows] == event]
        if self.ids and lengths.that(_is_filled, opening):
            return None
        offer = {"where": self.sheet.where | {column.name: [event]}}
        return Candidate("events", Fields([column]), offer=offer)


def _comes_back(codes: np.ndarray) -> bool:
    return bool(codes.max() >= _FEWEST_CALLS and np.median(np.bincount(codes)) > 1)


def _is_filled(column: Field, rows: np.ndarray) -> bool:
    return bool(
        np.mean([names.looks_like(cell, "absent") for cell in column.cells[rows]]) < _MOSTLY
    )


def first_of_its_id(file: Events) -> Candidate | None:
    """An event that comes first whenever it comes. Most ids open with one, if not all the same."""
    for column, counts in file.tallies():
        for ids in file.ids:
            first_rows = file.rows[np.unique(ids, return_index=True)[1]]
            firsts = pd.Series(column.cells[first_rows]).value_counts()
            openers = firsts[firsts >= NEARLY_ALL * counts[firsts.index]]
            arriving = [event for event in openers.index if not names.says(event, "outgoing")]
            if arriving and openers.sum() >= _MOSTLY * firsts.sum():
                return file.opened_by(column, arriving[0])
    return None


def start_with_as_many_ends(file: Events) -> Candidate | None:
    """Events in and out are left aside, since those are more often directions of calls."""
    for column, counts in file.tallies():
        events = [event for event in counts.index if len(event) > len("out")]
        starts = [event for event in events if names.says(event, "start")]
        ends = counts[[event for event in events if names.says(event, "end")]].sum()
        if starts and abs(ends / counts[starts[0]] - 1) < 1 - _MOSTLY:
            return file.opened_by(column, starts[0])
    return None


RULES = (first_of_its_id, start_with_as_many_ends)
