"""A table while it is being read: the rows still kept, the notes so far, and questions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mmloss.call_log import _cells, _columns, _stamps, _times
from mmloss.call_log._cells import Column
from mmloss.call_log._table import Table
from mmloss.call_log._times import Style, Times

Where = Mapping[str, str | Sequence[str]]


class Sheet:
    """The rows of a table that `where` selects. `keep` marks those not yet left out."""

    def __init__(self, table: Table, style: Style, where: Where) -> None:
        columns, notes = _columns.with_layout(table.columns)
        self.notes = [*table.notes, *notes]
        self.style = style
        self.where: dict[str, list[str]] = {}
        chosen = np.ones(len(table.wide), bool)
        for column, values in zip(
            _columns.named(columns, list(where), "where"), where.values(), strict=True
        ):
            self.where[column.name] = _columns.listed(values)
            chosen &= _rows_with(column, self.where[column.name])
        if not chosen.any():
            raise ValueError("no row meets all the conditions of where=")
        if where:
            self.notes.append(f"Kept the {chosen.sum():,} of {len(chosen):,} rows asked for.")
            columns = [Column(c.name, c.cells[chosen], c.lines[chosen]) for c in columns]
        self.columns, self.wide = columns, table.wide[chosen]
        self.keep = np.ones(len(self.wide), bool)
        self._kinds = {id(column): _stamps.kind(column) for column in columns}
        self._faults: list[tuple[int, str]] = []

    def kind(self, column: Column) -> str:
        return self._kinds[id(column)]

    def of_kind(self, columns: Sequence[Column], *kinds: str) -> list[Column]:
        return [column for column in columns if self.kind(column) in kinds]

    def numbers(self, column: Column) -> np.ndarray:
        return _cells.numbers(column, self.style.decimal, self.style.usual)

    def times(self, columns: list[Column], start: Times | None = None) -> Times:
        """Ends are read with the order of day and month that their `start` has."""
        order = self.style.order or (start.stamps.order if start else None)
        return _times.read(columns, replace(self.style, order=order), start)

    def drop(self, rows: np.ndarray, reason: str, column: Column, hint: str | None = None) -> None:
        """A `hint` marks the rows as faulty, and says what to try if most rows are."""
        if count := int((rows := rows & self.keep).sum()):
            where = column.quote(int(rows.argmax()))
            text = f"{count:,} row{'s' * (count > 1)} {reason} (first at {where})"
            self.notes.append(f"Left out {text}.")
            self.keep &= ~rows
            if hint is not None:
                self._faults.append((count, text + hint))
        if sum(count for count, _ in self._faults) > self.keep.sum() or not self.keep.any():
            causes = "; ".join(text for _, text in sorted(self._faults, reverse=True))
            raise ValueError(f"most rows cannot be used: {causes or 'none holds data'}")


def _rows_with(column: Column, values: list[str]) -> np.ndarray:
    present = list(dict.fromkeys(column.cells))
    wanted = set()
    for value in values:
        same = [cell for cell in present if cell == value]
        same = same or [cell for cell in present if cell.casefold() == value.strip().casefold()]
        if not same:
            raise ValueError(
                f"no row has {value!r} in {column.name!r}; for where=, its values include "
                + ", ".join(repr(cell[:40]) for cell in present[:20])
            )
        wanted.update(same)
    return np.array([cell in wanted for cell in column.cells])
