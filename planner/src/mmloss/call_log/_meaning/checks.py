"""A reading held against its file, also where the user chose it. All that follows is a warning."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mmloss.call_log._log import Log
from mmloss.call_log._meaning import calls, lengths
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, FEW_PERCENT, Fields, Sheet
from mmloss.call_log._summary import summarise
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.times import Times

_SHORTEST_MEAN = 0.01  # seconds
# Of the time from start to end. A part of the call may be far less, and wrap-up adds a little.
_LEAST_SHARE, _LARGEST_SHARE = 0.1, 1.5


def times(sheet: Sheet, when: Fields, meaning: str) -> None:
    """Whether the names of the columns agree with what their times are taken for."""
    starts, ends = when.saying("start").not_saying("end"), when.saying("end").not_saying("start")
    if (starts and ends) or len(when.of_kind("stamp")) > 1:
        sheet.notes.append(
            f"Warning: {when.listing()} are joined as one date and its time of day. Give an end "
            "with duration_columns="
        )
    elif (ends and meaning == "starts") or (starts and meaning == "ends"):
        sheet.notes.append(f"Warning: {when.listing()} is taken for {meaning}, against its name.")


def durations(sheet: Sheet, chosen: Fields, moments: Fields, when: Times, held: np.ndarray) -> None:
    """Whether the holding times are credible. `chosen` are the columns that the user named."""
    held = held[sheet.keep & np.isfinite(held)]
    if not len(held):
        return
    mean, span = held.mean(), np.ptp(when.utc[sheet.keep]) / SECOND
    faults = []
    if mean < _SHORTEST_MEAN or (mean < 1 and held.sum() < lengths.IDLE * span):
        faults.append("is very short")
    if len(held) >= ENOUGH_ROWS and mean > span:
        faults.append("is longer than the whole log")
    summed = chosen.without(moments)
    for column in summed.of_kind("number"):
        is_code = column.says("label") and not column.named_as_duration()
        if is_code or lengths.follows(sheet, column, when):
            faults.append(f"comes from {column.name!r}, which seems to be no length of time")
    if summed.saying("talk") and summed.saying("whole").not_saying("work", "wait"):
        faults.append("adds a part of the call to the whole")
    if summed and (ends := calls.later_moments(sheet, moments.saying("end"), when)):
        end, lags = next(iter(ends.items()))
        if not _LEAST_SHARE < mean / np.nanmean(lags) < _LARGEST_SHARE:
            faults.append(f"is far from the {np.nanmean(lags):.4g} s that {end.name!r} shows")
    if faults:
        sheet.notes.append(
            f"Warning: the mean holding time of {mean:.4g} s {' and '.join(faults)}; check "
            "duration_columns= and duration_unit="
        )


def with_left_out(log: Log, sheet: Sheet) -> Log:
    """The log, with a warning if the rows that could not be used would add much to it."""
    more = sheet.faulty / (sheet.keep.sum() + sheet.merged)
    if more <= FEW_PERCENT:
        return log
    figure, unit = float(log.rows), "intervals" if log.interval else "calls"
    with suppress(ValueError):  # Too few rows may be left to make a stretch.
        if not log.interval and (load := summarise(log.select()).load):
            figure, unit = load, "erlangs"
    warning = (
        f"Warning: the log has {figure:.5g} {unit} without the rows left out, and about "
        f"{figure * (1 + more):.5g} with them, if they are like the others."
    )
    return replace(log, notes=(*log.notes, warning))
