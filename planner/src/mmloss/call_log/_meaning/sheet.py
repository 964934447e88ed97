"""A table while it is being read: the evidence in each column, the rows kept, and the notes."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mmloss.call_log._doubt import AmbiguousLogError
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
        # Either decimal mark will do here, so that a column that is not used raises no question.
        values = cells.numbers(self, self.style.decimal or ".", None)
        known = np.isfinite(values + along)
        values, along = values[known], along[known]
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

    def is_index(self) -> bool:
        head = self.cells[:50]
        whole = len(head) > 3 and all(re.fullmatch(r"\d{1,15}", cell) for cell in head)
        return whole and bool((np.diff(head.astype(int)) == 1).all())


class Fields(list[Field]):
    """Candidate columns, to be narrowed down, shown, or asked about."""

    def that(self, test: Callable[[Field], object]) -> "Fields":
        return Fields(filter(test, self))

    def unless(self, test: Callable[[Field], object]) -> "Fields":
        return self.that(lambda column: not test(column))

    def of_kind(self, *kinds: str) -> "Fields":
        return self.that(lambda column: column.kind in kinds)

    def saying(self, *topics: str) -> "Fields":
        return self.that(lambda column: column.says(*topics))

    def not_saying(self, *topics: str) -> "Fields":
        return self.unless(lambda column: column.says(*topics))

    def without(self, taken: Sequence[Field]) -> "Fields":
        return self.unless(lambda column: column in taken)

    def plus(self, more: Iterable[Field]) -> "Fields":
        return Fields([*self, *more])

    def sole(self) -> list[str] | None:
        """The name to offer, if there is just one candidate."""
        return [self[0].name] if len(self) == 1 else None

    def listing(self) -> str:
        return ", ".join(repr(column.name[:60]) for column in self[:_MOST_SHOWN])

    def shown(self, doubt: str, advice: str) -> str:
        """A message with a line for each column, and its first few values."""
        lines = [doubt + (":" if self else ".")]
        for column in self[:_MOST_SHOWN]:
            values = list(dict.fromkeys(cell[:40] for cell in column.cells[:200] if cell))
            lines.append(f"  {column.name[:60]!r}: {', '.join(map(repr, values[:3]))}")
        return "\n".join([*lines, advice])

    def question(self, doubt: str, advice: str = "", **likeliest: Any) -> AmbiguousLogError:
        """By default the advice is to choose, with the argument that holds the likeliest answer.

        That answer is None if nothing favours one.
        """
        advice = advice or f"Choose with {next(iter(likeliest))}="
        return AmbiguousLogError(self.shown(doubt, advice), **likeliest)

    def named(self, wanted: str | Sequence[str] | None, argument: str) -> "Fields":
        """The columns that the user means: by exact name, loosely, or without a "(unit)"."""
        chosen = Fields()
        for name in listed(wanted):
            key = names.key(name)
            found = [c for c in self if c.name == name]
            found = found or [c for c in self if names.key(c.name) == key]
            found = found or [c for c in self if names.key(c.name).startswith(key + "(")]
            if len(found) != 1:
                hint = "" if name.isascii() else "; if their letters are wrong, give encoding="
                fault = f"{argument}={name!r} does not name one column"
                raise ValueError(f"{fault}; the columns are {self.listing()}{hint}")
            if found[0] in chosen:
                raise ValueError(f"{argument}={name!r} is given twice")
            chosen += found
        return chosen


class Sheet:
    """The rows of a table that `where` selects. `keep` marks those not yet left out."""

    def __init__(self, table: Table, style: times.Style, where: Where) -> None:
        self.notes, self.style = list(table.notes), style
        columns = Fields(Field(c.name, c.cells, c.lines, style) for c in table.columns)
        self.where: dict[str, list[str]] = {}
        chosen = np.ones(len(table.wide), bool)
        for column, values in zip(columns.named(list(where), "where"), where.values(), strict=True):
            self.where[column.name] = listed(values)
            chosen &= _rows_with(column, listed(values))
        if not chosen.any():
            raise ValueError("no row meets all the conditions of where=")
        if where:
            self.notes.append(f"Kept the {chosen.sum():,} of {len(chosen):,} rows asked for.")
            columns = Fields(
                Field(c.name, c.cells[chosen], c.lines[chosen], style) for c in columns
            )
        self.columns, self.wide = columns, table.wide[chosen]
        self.keep = np.ones(len(self.wide), bool)
        self.merged = 0  # rows that became part of another
        self._faults: list[tuple[int, str]] = []

    def read_times(self, columns: Sequence[Field], start: times.Times | None = None) -> times.Times:
        """Ends are read with the order of day and month that their `start` has."""
        order = self.style.order or (start.stamps.order if start else None)
        return times.read(columns, replace(self.style, order=order), start)

    @property
    def faulty(self) -> int:
        """The rows that hold data, but were left out."""
        return sum(count for count, _ in self._faults)

    def values(self, column: Field) -> set[str]:
        return set(column.cells[self.keep])

    def drop(self, rows: np.ndarray, reason: str, column: Field, hint: str | None = None) -> None:
        """A `hint` marks the rows as faulty, and says what to try if most rows are."""
        dropped = np.flatnonzero(rows & self.keep)
        if len(dropped):
            noun = "rows" if len(dropped) > 1 else "row"
            text = f"{len(dropped):,} {noun} {reason} (first at {column.quote(dropped[0])})"
            self.notes.append(f"Left out {text}.")
            self.keep[dropped] = False
            if hint:
                self._faults.append((len(dropped), f"{text}; {hint}"))
        if self.faulty > self.keep.sum() or not self.keep.any():
            causes = "; ".join(text for _, text in sorted(self._faults, reverse=True))
            raise ValueError(f"most rows cannot be used: {causes or 'none holds data'}")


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
