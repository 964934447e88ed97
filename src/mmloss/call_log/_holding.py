"""Holding times, from durations or from end times."""

import re

import numpy as np

from mmloss.call_log import _cells, _columns, _names, _times
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._columns import listing
from mmloss.call_log._rows import Rows
from mmloss.call_log._times import Style, Times


def read(
    chosen: list[Column],
    others: list[Column],
    times: Times,
    unit: float | None,
    style: Style,
    rows: Rows,
) -> np.ndarray:
    found = chosen or _columns.durations(others)
    if not found:
        raise ValueError(
            f"no column of call durations was found{' among ' * bool(others)}{listing(others)}; "
            "name one with --duration-column, or give their mean with --holding-time"
        )
    if len(found) > 1 and not chosen:
        raise ValueError(
            f"several columns could hold the duration of a call: {listing(found)}; choose with "
            "--duration-column, and repeat it for columns whose sum is the holding time"
        )
    hint, total = "; check --duration-column and --decimal", np.zeros(len(rows.keep))
    if any(map(_columns.is_end, found)):
        dates = [c for c in others if _columns.kind(c) == "date"]
        dates = [c for c in dates if _names.says(c.name, _names.END)]
        if len(found := _columns.without(found, dates)) > 1:
            raise ValueError(f"--duration-column cannot add an end time: {listing(found)}")
        found = dates[:1] * (_columns.kind(found[0]) == "clock") + found
        ends = _times.read(found, style, times)
        if ends.form != times.form or (
            not style.zone
            and np.isnan(ends.stamps.offset).all() != np.isnan(times.stamps.offset).all()
        ):
            raise ValueError(
                f"the end times in {listing(found)} are not on the clock of the arrivals; check "
                "--duration-column, or give --timezone"
            )
        rows.notes.append(f"Holding times run to the end times in {listing(found)}.")
        rows.drop(~ends.readable | ends.unsure, "with no readable end time", found[-1], hint)
        total = (ends.utc - times.utc) / SECOND
    else:
        for column in found:
            values, how = _seconds(column, unit, style)
            lead = "Holding times include" if len(found) > 1 else "Holding times are from"
            rows.notes.append(f"{lead} {column.name!r}{how}.")
            rows.drop(np.isnan(values), "with a missing or unreadable duration", column, hint)
            total = np.round(total + values, 9)
    rows.drop(total < 0, "with a negative total duration", found[0], hint)
    rows.drop(total > 365 * 86400, "with a duration of over a year", found[0], hint)
    return total


def _seconds(column: Column, unit: float | None, style: Style) -> tuple[np.ndarray, str]:
    """The durations in one column, and a clause on how they were read."""
    unit = unit or _names.unit(column.name) or 1.0
    hours_first = unit == 3600 or bool(re.search(r"h:mm(?!:)", column.name.lower()))
    bare = _cells.numbers(column, style.decimal, style.usual) * unit
    if np.isfinite(bare).all():
        values, short = bare, False
    else:
        values, short = _cells.durations(column, hours_first)
    name = {1e-3: "milliseconds", 1: "seconds", 60: "minutes", 3600: "hours"}.get(unit)
    how = f", in {name or f'units of {unit:g} s'}" if np.isfinite(bare).any() else ""
    if short:
        how += ", as h:mm" if hours_first else ", as mm:ss (for h:mm, give --duration-unit h)"
    return np.where(np.isnan(bare), values, bare), how
