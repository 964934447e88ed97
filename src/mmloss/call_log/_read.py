"""From a file to a log.

A column is used because its name or its cells are evidence for it, never because nothing else
fits. Where the evidence falls short, a step raises a question along with its likeliest answer.
The reading then starts again with that answer, until it comes through. So the user is asked
everything at once, and is offered only arguments that are known to work.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmloss._core import units
from mmloss.call_log import _arrivals, _clock, _columns, _counts, _holding, _names, _table
from mmloss.call_log._cells import Column
from mmloss.call_log._clock import SECOND
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._log import Log
from mmloss.call_log._sheet import Sheet, Where
from mmloss.call_log._times import Style, Times


@dataclass(frozen=True)
class _Choices:
    """The arguments of `read` that give a table its meaning."""

    time_columns: Sequence[str]
    times_are: str | None
    duration_columns: Sequence[str]
    duration_unit: str | None
    count_column: str | None
    interval: float | None
    where: Where
    date_order: str | None
    decimal: str | None
    timezone: str | None
    sheet: str | None
    holding_times: bool

    @property
    def unit(self) -> float | None:
        return None if self.duration_unit is None else units.seconds(self.duration_unit)

    def check(self) -> None:
        for fault, message in (
            (len(self.time_columns) > 2, "time_columns= takes one column, or a date and a time"),
            (
                self.times_are not in (None, "starts", "ends", "gaps"),
                "times_are= must be starts, ends or gaps",
            ),
            (
                self.duration_unit is not None and not self.unit,
                "duration_unit= must be ms, s, min, h or d",
            ),
            (
                self.date_order not in (None, "dmy", "mdy", "ymd"),
                "date_order= must be dmy, mdy or ymd",
            ),
            (self.decimal not in (None, ".", ","), "decimal= must be . or ,"),
            (
                self.interval is not None and not 1e-3 <= self.interval <= 86400,
                "interval= is 1 ms to 1 day",
            ),
        ):
            if fault:
                raise ValueError(message)


def read(
    path: str | os.PathLike[str],
    *,
    time_columns: Sequence[str] = (),
    times_are: str | None = None,
    duration_columns: Sequence[str] = (),
    duration_unit: str | None = None,
    count_column: str | None = None,
    interval: float | None = None,
    where: Where | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    holding_times: bool = True,
) -> Log:
    """Read a file with a row for each call, or for each interval of counts.

    What is not given is found from the file, and `Log.notes` says what was found.

    Parameters
    ----------
    path : path
        CSV, TSV or xlsx, up to 100 MB (200 MB for an unpacked workbook) and 30 million cells.
    time_columns : sequence of str
        One name, or a date and a time. Without a header, the names are "column 1" and so on.
    times_are : {"starts", "ends", "gaps"}, optional
        Of the calls or intervals. Gaps are the seconds from one arrival to the next.
    duration_columns : sequence of str
        Durations, which are summed, or one end time. In a report, the handling times.
    duration_unit : str, optional
        Of bare numbers, such as "min". By default the header's, else seconds.
    count_column : str, optional
        The calls in each interval.
    interval : float, optional
        The length of an interval, in seconds.
    where : mapping, optional
        Keep the rows that have, in each of these columns, the value or one of the values given.
        The rows that remain in one interval of a report are added up.
    date_order : {"dmy", "mdy", "ymd"}, optional
    decimal : {".", ","}, optional
    timezone : str, optional
        Of the local clock, such as "Europe/Amsterdam".
    encoding : str, optional
    sheet : str, optional
        Of a workbook.
    holding_times : bool
        If false, only the arrivals are wanted.

    Returns
    -------
    Log

    Raises
    ------
    AmbiguousLogError
        If the file allows several readings. It carries the arguments for the likeliest.
    ValueError
        If it allows none.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.csv")
    ...     _ = path.write_text("Time,Calls,AHT\\n09:00,40,200\\n09:30,60,100\\n")
    ...     (morning,) = read(path).select()
    >>> morning.counts, morning.mean_holding_times
    (array([40, 60]), array([200., 100.]))
    """
    choices = _Choices(
        time_columns=_columns.listed(time_columns),
        times_are=times_are,
        duration_columns=_columns.listed(duration_columns),
        duration_unit=duration_unit,
        count_column=count_column,
        interval=interval,
        where=where or {},
        date_order=date_order,
        decimal=decimal,
        timezone=timezone,
        sheet=sheet,
        holding_times=holding_times,
    )
    questions: list[str] = []
    answers: dict[str, Any] = {}
    table = None
    try:
        choices.check()
        while True:
            try:
                table = table or _table.load(Path(path), encoding, choices.sheet, choices.decimal)
                log = _interpret(str(path), table, choices)
                break
            except AmbiguousLogError as doubt:
                if doubt.question in questions:
                    raise ValueError("The likeliest choice does not settle it.") from None
                questions.append(doubt.question)
                answers |= doubt.arguments
                choices = replace(choices, **answers)
    except ValueError as error:
        raise ValueError(f"{path}: " + _paragraphs([*questions, str(error)])) from None
    if questions:
        asked = AmbiguousLogError(f"{path}: {_paragraphs(questions)}", **answers)
        asked.log = log
        raise asked
    return log


def _paragraphs(texts: list[str]) -> str:
    return "\nAlso, ".join(texts)


def _interpret(path: str, table: _table.Table, choices: _Choices) -> Log:
    zone = None if choices.timezone is None else _clock.zone(choices.timezone)
    sheet = Sheet(
        table, Style(choices.date_order, choices.decimal, table.usual, zone), choices.where
    )
    lengths = _columns.named(sheet.columns, choices.duration_columns, "duration_columns")
    names = [] if choices.count_column is None else [choices.count_column]
    counted = _columns.named(sheet.columns, names, "count_column")
    times, when = _arrivals.read(sheet, choices.time_columns, lengths + counted)
    others = _columns.without(sheet.columns, when)
    meaning = choices.times_are or _arrivals.meaning(
        sheet, times, when[-1], bool(choices.time_columns)
    )
    if meaning == "gaps":
        times = _arrivals.from_gaps(sheet, times, when[-1])
    interval = means = None
    if (
        counted
        or choices.interval
        or _counts.is_report(sheet, times, others, lengths, bool(choices.time_columns))
    ):
        count = counted[0] if counted else _counts.choose(sheet, _columns.without(others, lengths))
        others = _columns.without(others, [count])
        counts = _counts.read(sheet, count)
        _counts.check_queues(sheet, times, others, counts)
        interval = _counts.spacing(
            sheet, times.utc, choices.interval or times.label_length, when[-1]
        )
        sheet.notes.append(f"Counts are from {count.name!r}, for intervals of {interval:g} s.")
        if choices.holding_times:
            lengths = lengths or _counts.choose_handling(sheet, others, count, counts, times)
            means = _counts.handling(sheet, lengths, counts, choices.unit) if lengths else None
        if meaning == "ends":
            sheet.notes.append("The times are the ends of the intervals.")
        starts = times.utc - round(interval * SECOND) * (meaning == "ends")
        utc, values, means = _by_interval(sheet.keep, starts, counts, means)
    else:
        utc, values = _calls(sheet, times, lengths, others, meaning == "ends", choices)
    return Log(
        notes=tuple(sheet.notes),
        rows=len(utc),
        interval=interval,
        _path=path,
        _utc=utc,
        _values=values,
        _clock=times.clock,
        _form=times.form,
        _holes=times.holes,
        _means=means,
        _dates_only=times.dates_only,
    )


def _by_interval(
    keep: np.ndarray, starts: np.ndarray, counts: np.ndarray, means: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """Each interval's start, calls and mean handling time, weighted by the calls in its rows."""
    utc, interval = np.unique(starts[keep], return_inverse=True)
    calls = np.bincount(interval, counts[keep])
    if means is not None:
        weights = np.where(calls[interval] > 0, counts[keep], 1)
        means = np.bincount(interval, weights * means[keep]) / np.bincount(interval, weights)
    return utc, calls.astype(np.int64), means


def _calls(
    sheet: Sheet,
    times: Times,
    lengths: list[Column],
    others: list[Column],
    are_ends: bool,
    choices: _Choices,
) -> tuple[np.ndarray, np.ndarray | None]:
    """The arrivals in order, and their holding times if they are wanted."""
    _arrivals.check_events(sheet, times, others)
    held = None
    durations = [column for column in others if _names.is_duration(column.name)]
    if choices.holding_times or (are_ends and len(durations) == 1):
        lengths = lengths if choices.holding_times else durations
        held = _holding.read(sheet, lengths, others, times, choices.unit)[sheet.keep]
    utc = times.utc[sheet.keep]
    if are_ends and held is None:
        sheet.notes.append(
            "Warning: the times are the ends of calls. Without their durations they stand in for "
            "the arrivals, which keeps the load but smooths the bursts."
        )
    elif are_ends and held is not None:
        sheet.notes.append("The times are the ends of calls, so each arrived its duration earlier.")
        utc = utc - np.rint(held * SECOND).astype(np.int64)
    if held is None or not choices.holding_times:
        return np.sort(utc), None
    order = np.lexsort((held, utc))
    return utc[order], held[order]
