"""A table while it is being read: the evidence in each column, the rows kept, and the notes."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._meaning import layouts
from mmloss.call_log._text import cells, names, stamps, times
from mmloss.call_log._text.table import Table

Where = Mapping[str, str | Sequence[str]]

NEARLY_ALL = 0.9  # of the rows: a relation between columns that holds so often is no accident
FEW_PERCENT = 0.03  # of the rows or the load: so little may be slips
LENGTH_KINDS = ("number", "clock", "duration")
ENOUGH_ROWS = 20  # for the spread of a column's values to be evidence
_MOST_SHOWN = 30
_IN_STEP = 0.8  # a correlation
_LONG_TAIL = 2.5  # the largest value over the median, which is at most 2 for an even spread


@dataclass(frozen=True, eq=False)
class Field(cells.Column):
    """A column, with what its name and its cells say about it."""

    style: times.Style

    @cached_property
    def kind(self) -> str:
        return stamps.kind(self)

    @cached_property
    def numbers(self) -> np.ndarray:
        return cells.numbers(self, self.style.decimal, self.style.usual)

    @cached_property
    def _rough_numbers(self) -> np.ndarray:
        """With either decimal mark, so that a column that is not used raises no question."""
        return cells.numbers(self, self.style.decimal or ".", None)

    def says(self, *topics: str) -> bool:
        return names.says(self.name, *topics)

    def looks_like(self, look: str, share: float = 0.5) -> bool:
        """Whether over this share of the cells have one of the vocabulary's looks."""
        sample = self.sample().cells
        return sum(names.looks_like(cell, look) for cell in sample) > share * len(sample)

    def named_as_duration(self) -> bool:
        """A name such as "submit time" may be a duration's, but not if the numbers keep growing."""
        return names.is_duration(self.name) and (self.says(*names.LENGTHS) or not self.grows())

    def grows(self, along: np.ndarray | None = None) -> bool:
        """Whether the numbers move with the rows, or with these times, as a clock does."""
        if self.kind != "number":
            return False
        along = np.arange(len(self.cells)) if along is None else along
        known = np.isfinite(self._rough_numbers + along)
        values, along = self._rough_numbers[known], along[known]
        if len(values) < ENOUGH_ROWS or not (np.ptp(values) and np.ptp(along)):
            return False
        return bool(abs(np.corrcoef(values, along)[0, 1]) > _IN_STEP)

    def holds_codes(self) -> bool:
        """Whole numbers that fill a range, as extensions do, while durations have a long tail."""
        values = self.numbers[self.numbers > 0]
        whole = len(values) >= ENOUGH_ROWS and not (values % 1).any()
        return whole and bool(values.max() < _LONG_TAIL * np.median(values))

    def has_no_unit(self) -> bool:
        return self.kind == "number" and not names.unit(self.name)

    def is_epoch(self) -> bool:
        return self.looks_like("epoch")

    def holds_weekdays(self) -> bool:
        sample = self.sample().cells
        return sum(names.weekday(cell) is not None for cell in sample) > NEARLY_ALL * len(sample)

    def differs_within(self, rows: np.ndarray) -> bool:
        return len(set(self.cells[rows])) > 1

    def is_index(self) -> bool:
        head = self.cells[:50]
        whole = len(head) > 3 and all(re.fullmatch(r"\d{1,15}", cell) for cell in head)
        return whole and bool((np.diff(head.astype(int)) == 1).all())


class Fields(list[Field]):
    """Columns, to be narrowed down or shown."""

    def that(self, test: Callable[..., object], *arguments: Any) -> "Fields":
        """Those for which `test(column, *arguments)` holds."""
        return Fields(column for column in self if test(column, *arguments))

    def unless(self, test: Callable[..., object], *arguments: Any) -> "Fields":
        return self.without(self.that(test, *arguments))

    def of_kind(self, *kinds: str) -> "Fields":
        return Fields(column for column in self if column.kind in kinds)

    def saying(self, *topics: str) -> "Fields":
        return self.that(Field.says, *topics)

    def not_saying(self, *topics: str) -> "Fields":
        return self.unless(Field.says, *topics)

    def preferring(self, *topics: str) -> "Fields":
        """Those that say one of these if any do, and otherwise all."""
        return self.saying(*topics) or self

    def avoiding(self, *topics: str) -> "Fields":
        return self.not_saying(*topics) or self

    def without(self, taken: Sequence[Field]) -> "Fields":
        return Fields(column for column in self if column not in taken)

    def plus(self, more: Iterable[Field]) -> "Fields":
        return Fields([*self, *more])

    def first(self) -> "Fields":
        return Fields(self[:1])

    def alone(self) -> "Fields":
        """These columns if there is just one, and otherwise none."""
        return self if len(self) == 1 else Fields()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self]

    def offered(self) -> list[str] | None:
        """The names for an argument that takes several columns; None if there are none."""
        return self.names or None

    def offered_one(self) -> str | None:
        return next(iter(self.names), None)

    def listing(self) -> str:
        return ", ".join(repr(column.name[:60]) for column in self[:_MOST_SHOWN])

    def shown(self, text: str) -> str:
        """The text, and a line for each column with its first few values."""
        lines = [text + (":" if self else ".")]
        for column in self[:_MOST_SHOWN]:
            values = list(dict.fromkeys(cell[:40] for cell in column.cells[:200] if cell))
            lines.append(f"  {column.name[:60]!r}: {', '.join(map(repr, values[:3]))}")
        return "\n".join(lines)

    def named(self, wanted: str | Sequence[str] | None, argument: str) -> "Fields":
        """The columns that the user means by the value of an argument."""
        chosen = Fields()
        for name in listed(wanted):
            found = self._called(name)
            if len(found) != 1:
                fault = f"{argument}={name!r} does not name one column"
                raise Fault(f"{fault}; the columns are {self.listing()}.", "encoding")
            if found[0] in chosen:
                raise ValueError(f"{argument}={name!r} is given twice")
            chosen += found
        return chosen

    def _called(self, name: str) -> list[Field]:
        """By the exact name, or loosely, or without a "(unit)"."""
        key = names.key(name)
        found = [c for c in self if c.name == name]
        found = found or [c for c in self if names.key(c.name) == key]
        return found or [c for c in self if names.key(c.name).startswith(key + "(")]


class Sheet:
    """The rows of a table that `where` and its layout select. `keep` marks those still in.

    `tips` are those of the `notes` that come with advice.
    """

    def __init__(self, table: Table, style: times.Style, where: Where) -> None:
        self.notes, self.style = list(table.notes), style
        self.tips: list[Fault] = []
        layout, columns = layouts.recognised(table.columns)
        if layout.title:
            self.note(f"The file has the layout of {layout.title}. {layout.note}")
        whole = Fields(Field(c.name, c.cells, c.lines, style) for c in columns)
        asked = whole.named(list(where), "where")
        self.where = dict(zip(asked.names, map(listed, where.values()), strict=True))
        self.keep = self._asked_for(asked, len(table.wide))
        self._faults: list[tuple[int, Fault]] = []
        for rows, what, column in layouts.no_calls(layout, list(whole)):
            if column not in asked:
                self.drop(rows, what, column)

        rows = self.keep
        self.columns = Fields(Field(c.name, c.cells[rows], c.lines[rows], style) for c in whole)
        self.wide, self.keep = table.wide[rows], rows[rows]
        self.merged = 0  # rows that became part of another
        self._times: dict[tuple, times.Times] = {}

    def _asked_for(self, asked: Fields, rows: int) -> np.ndarray:
        chosen = np.ones(rows, bool)
        for column in asked:
            chosen &= _rows_with(column, self.where[column.name])
        if not chosen.any():
            raise ValueError("no row meets all the conditions of where=")
        if asked:
            self.note(f"Kept the {chosen.sum():,} of {rows:,} rows asked for.")
        return chosen

    def note(self, text: str, *advice: str, columns: Sequence[Field] = ()) -> None:
        self.notes.append(text)
        if advice:
            self.tips.append(Fault(text, *advice, names=Fields(columns).names))

    def read_times(self, columns: Sequence[Field], start: times.Times | None = None) -> times.Times:
        """Ends are read with the order of day and month that their `start` has."""
        key = (*columns, start is None)
        if key not in self._times:
            order = self.style.order or (start.stamps.order if start else None)
            self._times[key] = times.read(columns, replace(self.style, order=order), start)
        return self._times[key]

    @property
    def faulty(self) -> int:
        """The rows that hold data, but were left out."""
        return sum(count for count, _ in self._faults)

    def values(self, column: Field) -> set[str]:
        return set(column.cells[self.keep])

    def is_asked_for(self, column: Field) -> bool:
        return column.name in self.where

    def drop(self, rows: np.ndarray, reason: str, column: cells.Column, *advice: str) -> None:
        """Leave out rows that are no calls. With `advice`, they are faulty, and that may help."""
        dropped = np.flatnonzero(rows & self.keep)
        if len(dropped):
            noun = "rows" if len(dropped) > 1 else "row"
            text = f"{len(dropped):,} {noun} {reason} (first at {column.quote(dropped[0])})"
            self.note(f"Left out {text}.")
            self.keep[dropped] = False
            if advice:
                self._faults.append((len(dropped), Fault(text, *advice)))
        if self.faulty > self.keep.sum() or not self.keep.any():
            raise self._refusal()

    def _refusal(self) -> Fault:
        faults = [fault for _, fault in self._faults]
        causes = "; ".join(map(str, faults)) or "none holds data"
        advice = dict.fromkeys(name for fault in faults for name in fault.advice)
        return Fault(f"most rows cannot be used: {causes}", *advice, names=self.columns.names)


def listed(values: str | Sequence[str] | None) -> list[str]:
    """No value, one or several, as a list of texts."""
    if values is None:
        return []
    return [str(value) for value in ([values] if np.isscalar(values) else values)]


def _rows_with(column: Field, values: list[str]) -> np.ndarray:
    present = list(dict.fromkeys(column.cells))
    wanted = set()
    for value in values:
        same = [cell for cell in present if cell == value]
        same = same or [cell for cell in present if cell.casefold() == value.strip().casefold()]
        if not same:
            some = ", ".join(repr(cell[:40]) for cell in present[:20])
            fault = f"no row has {value!r} in {column.name!r}"
            raise ValueError(f"{fault}; for where=, its values include {some}")
        wanted.update(same)
    return np.array([cell in wanted for cell in column.cells])
