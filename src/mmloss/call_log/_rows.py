"""The account of rows left out."""

import numpy as np

from mmloss.call_log import _table
from mmloss.call_log._cells import Column


class Rows:
    """The rows still kept, and a note on each kind that is not."""

    def __init__(self, table: _table.Table) -> None:
        self.keep = np.ones(len(table.wide), bool)
        self.notes = list(table.notes)
        self.faults: list[tuple[int, str]] = []

    def drop(self, rows: np.ndarray, reason: str, column: Column, hint: str | None = None) -> None:
        """A `hint` marks the rows as faulty, and says what to try if most rows are."""
        if count := int((rows := rows & self.keep).sum()):
            where = column.quote(int(rows.argmax()))
            text = f"{count:,} row{'s' * (count > 1)} {reason} (first at {where})"
            self.notes.append(f"Left out {text}.")
            self.keep &= ~rows
            if hint is not None:
                self.faults.append((count, text + hint))
        if sum(count for count, _ in self.faults) > self.keep.sum() or not self.keep.any():
            causes = "; ".join(text for _, text in sorted(self.faults, reverse=True))
            raise ValueError(f"most rows cannot be used: {causes or 'none holds data'}")
