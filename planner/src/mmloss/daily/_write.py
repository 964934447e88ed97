"""A plan as a file for a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Mapping
from pathlib import Path

from mmloss._planner import files
from mmloss.daily._record import Plan

_LEAST_WIDTH, _TEXT_WIDTH = 10, 120  # of a column, in characters


def write(
    plan: Plan,
    path: str | os.PathLike[str],
    *,
    about: Mapping[str, str] | None = None,
    replace: bool = False,
) -> None:
    """Write a plan's table as CSV or xlsx, whole or not at all.

    Parameters
    ----------
    plan : Plan
        What to write. Shares stay fractions, and times are in seconds.
    path : str or path-like
        The name must end in .csv or .xlsx, and the folder must exist. A CSV file has the table
        alone. A workbook has a second sheet, with the system, the result on held-out days and the
        notes.
    about : mapping of str to str, optional
        More lines for that sheet, such as the name of the log. Text is never made a formula.
    replace : bool
        Whether a file that exists may be replaced.

    Raises
    ------
    FileExistsError
        If the file exists and `replace` is false.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mmloss import daily, planning
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     forecast, path = pathlib.Path(folder, "forecast.csv"), pathlib.Path(folder, "plan.csv")
    ...     _ = forecast.write_text("time,calls,aht\\n09:00,100,180\\n09:30,250,180\\n")
    ...     daily.write(daily.plan(forecast, None, planning.Targets(blocking=0.01)), path)
    ...     print(path.read_text().split(",")[:3])
    ['start', 'calls', 'mean_holding_time']
    """
    if not isinstance(plan, Plan):
        raise ValueError(f"plan must be a daily.Plan, but is a {type(plan).__name__}")
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"the name {path} must end in .csv or .xlsx")
    data = _csv(plan) if path.suffix.lower() == ".csv" else _workbook(plan, about or {})
    files.write(path, data, replace)


def _csv(plan: Plan) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(plan.intervals[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(plan.intervals)
    return text.getvalue().encode()


def _workbook(plan: Plan, about: Mapping[str, str]) -> bytes:
    from openpyxl import Workbook  # slow to import, and seldom needed

    book = Workbook()
    table, remarks = book.active, book.create_sheet("About")
    table.title, table.freeze_panes = "Plan", "B2"
    table.append(list(plan.intervals[0]))
    for row in plan:
        table.append(["endless" if cell == math.inf else cell for cell in row.values()])
    for heading in table[1]:
        width = max(len(heading.value) + 2, _LEAST_WIDTH)
        table.column_dimensions[heading.column_letter].width = width

    lines: list[tuple[str, str | float]] = [*about.items()]
    lines += [("System", sentence) for sentence in plan.system.splitlines()]
    for whose, measures in (("plan", plan.held_out), (plan.formula, plan.erlang_held_out)):
        lines += [(f"Held out, {whose}: {name}", value) for name, value in (measures or {}).items()]
    lines += [("Note", note) for note in plan.notes]
    for line in lines:
        remarks.append([_printable(cell) if isinstance(cell, str) else cell for cell in line])
    for cells in remarks:
        for cell in cells:
            if isinstance(cell.value, str):
                # openpyxl takes =… for a formula, and so would a spreadsheet on editing the cell.
                cell.data_type, cell.quotePrefix = "s", True
    remarks.column_dimensions["A"].width = max(len(label) for label, _ in lines) + 2
    remarks.column_dimensions["B"].width = _TEXT_WIDTH

    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _printable(text: str) -> str:
    """With escapes for control characters and undecodable bytes, which a workbook cannot hold."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
