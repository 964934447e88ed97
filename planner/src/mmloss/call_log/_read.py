"""From a file to a log.

A column is used because its name or its cells are evidence for it, never because nothing else
fits. Where the evidence falls short, a step raises a question along with its likeliest answer.
The reading then starts again with that answer, until it comes through. So the user is asked
everything at once, and is offered only arguments that are known to work. A question for which
nothing favours an answer ends the reading, and then nothing is offered.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from mmloss._planner import units
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._log import Log
from mmloss.call_log._meaning import arrivals, checks, legs, reports, service
from mmloss.call_log._meaning.sheet import Field, Fields, Sheet, listed
from mmloss.call_log._text import clock, dates
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.table import Table, load
from mmloss.call_log._text.times import Style, Times

_ALLOWED = {
    "times_are": ("starts", "ends", "gaps"),
    "date_order": dates.ORDERS,
    "decimal": (".", ","),
    "held_from": ("arrival", "answer"),
}
_ALSO = "\nAlso, "


def read(
    path: str | os.PathLike[str],
    *,
    time_columns: Sequence[str] = (),
    times_are: str | None = None,
    duration_columns: Sequence[str] = (),
    duration_unit: str | None = None,
    count_column: str | None = None,
    id_column: str | None = None,
    interval: float | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    holding_times: bool = True,
    held_from: str = "arrival",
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
    id_column : str, optional
        Rows that share a value in it within an hour are merged, as the legs of one call.
        With "none", every row is a call.
    interval : float, optional
        The length of an interval, in seconds.
    where : mapping, optional
        Keep the rows that have, in each of these columns, the value or one of the values given.
        The rows that remain in one interval of a report are added up.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Of day, month and year, for dates such as 01/02/24 if no other date shows it.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,234 if no other number shows it.
    timezone : str, optional
        Of the local clock, such as "Europe/Amsterdam".
    encoding : str, optional
        Such as "cp1251". UTF-8, UTF-16 and Windows-1252 are recognised.
    sheet : str, optional
        Of a workbook.
    holding_times : bool
        If false, only the arrivals are wanted.
    held_from : {"arrival", "answer"}
        A line is held from the arrival, and an agent from the answer. This matters where a log
        of calls tells the wait apart. Durations named in `duration_columns` are taken as they are.

    Returns
    -------
    Log
        `Log.select` cuts it into stretches.

    Raises
    ------
    AmbiguousLogError
        If the file allows several readings. It carries the arguments for the likeliest, if any.
    ValueError
        If it allows none, or most of its rows cannot be used.

    Notes
    -----
    Times are kept to the microsecond. Two mistakes show only in the figures of `summarise`:
    durations in minutes under a name without a unit, and ends under a name that does not say so.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mmloss import call_log
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.csv")
    ...     _ = path.write_text("Time,Calls,AHT\\n09:00,40,200\\n09:30,60,100\\n")
    ...     (morning,) = call_log.read(path).select()
    >>> morning.counts, morning.mean_holding_times
    (array([40, 60]), array([200., 100.]))
    """
    choices = SimpleNamespace(**locals())  # The arguments, to which the answers are added.
    questions: list[str] = []
    answers: dict[str, Any] = {}
    table = log = None
    try:
        _check(choices)
        while True:
            try:
                table = table or load(Path(path), encoding, choices.sheet, choices.decimal)
                log = _interpret(table, choices)
                break
            except AmbiguousLogError as doubt:
                if doubt.question in questions:
                    raise ValueError("The likeliest choice does not settle it.") from None
                questions.append(doubt.question)
                if not doubt.arguments:
                    answers = {}
                    break
                answers |= doubt.arguments
                vars(choices).update(answers)
    except ValueError as error:
        raise ValueError(f"{path}: {_ALSO.join([*questions, str(error)])}") from None
    if questions or log is None:
        asked = AmbiguousLogError(f"{path}: {_ALSO.join(questions)}", **answers)
        asked.log = log
        raise asked
    return log


def _unit(choices: SimpleNamespace) -> float | None:
    return units.seconds(choices.duration_unit or "")


def _check(choices: SimpleNamespace) -> None:
    for name, allowed in _ALLOWED.items():
        if getattr(choices, name) not in (None, *allowed):
            raise ValueError(f"{name}= must be {', '.join(allowed[:-1])} or {allowed[-1]}")
    if len(listed(choices.time_columns)) > 2:
        raise ValueError("time_columns= takes one column, or a date and a time")
    if choices.duration_unit is not None and not _unit(choices):
        raise ValueError("duration_unit= must be ms, s, min, h or d")
    if choices.interval is not None and not 1e-3 <= choices.interval <= 86400:
        raise ValueError("interval= is 1 ms to 1 day")


def _interpret(table: Table, choices: SimpleNamespace) -> Log:
    zone = None if choices.timezone is None else clock.zone(choices.timezone)
    style = Style(choices.date_order, choices.decimal, table.usual, zone)
    sheet = Sheet(table, style, choices.where or {})
    lengths = sheet.columns.named(choices.duration_columns, "duration_columns")
    counted = sheet.columns.named(choices.count_column, "count_column")
    timed = sheet.columns.named(choices.time_columns, "time_columns")

    times, when = arrivals.read(sheet, timed, lengths.plus(counted))
    others = sheet.columns.without(when)
    meaning = choices.times_are or arrivals.meaning(sheet, times, when[-1], bool(timed))
    checks.times(sheet, when, meaning)
    if meaning == "gaps":
        times = arrivals.from_gaps(sheet, times, when[-1])

    interval = means = None
    is_forecast = False
    if counted or choices.interval or reports.is_report(sheet, times, others, lengths, bool(timed)):
        count = counted[0] if counted else reports.choose_count(sheet, others.without(lengths))
        others = others.without([count])
        counts = reports.read_counts(sheet, count, times.utc)
        reports.check_queues(sheet, times, others, counts)
        given = choices.interval or times.label_length
        interval = reports.spacing(sheet, times.utc, given, when[-1])
        sheet.notes.append(f"Counts are from {count.name!r}, for intervals of {interval:g} s.")
        if choices.holding_times:
            lengths = lengths or reports.choose_handling(sheet, others, count, counts, times)
            means = reports.handling(sheet, lengths, counts, _unit(choices)) if lengths else None
        reports.note_staffing(sheet, others.without(lengths))
        has_fractions = bool((counts % 1).any())
        is_forecast = count.says("forecast") or times.form == "weekly" or has_fractions
        utc, values, means = _by_interval(sheet.keep, times.utc, counts, means)
        if meaning == "ends":
            sheet.notes.append("The times are the ends of the intervals.")
            utc -= round(interval * SECOND)
    else:
        utc, values = _calls(sheet, times, others, lengths, meaning == "ends", choices)
    log = Log(
        notes=tuple(sheet.notes),
        rows=len(utc),
        interval=interval,
        _path=str(choices.path),
        _utc=utc,
        _values=values,
        _clock=times.clock,
        _form=times.form,
        _holes=times.holes,
        _means=means,
        _dates_only=times.dates_only,
        is_forecast=is_forecast,
    )
    return checks.with_left_out(log, sheet)


def _by_interval(
    keep: np.ndarray, times: np.ndarray, counts: np.ndarray, means: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """Each interval's time, calls and mean handling time, weighted by the calls in its rows."""
    utc, interval = np.unique(times[keep], return_inverse=True)
    totals = np.bincount(interval, counts[keep])
    if means is not None:
        weights = np.where(totals[interval] > 0, counts[keep], 1)
        means = np.bincount(interval, weights * means[keep]) / np.bincount(interval, weights)
    is_whole = (totals == np.rint(totals)).all()
    return utc, totals.astype(np.int64) if is_whole else totals, means


def _calls(
    sheet: Sheet, times: Times, others: Fields, lengths: Fields, ends: bool, given: SimpleNamespace
) -> tuple[np.ndarray, np.ndarray | None]:
    """The arrivals in order, and their holding times if they are wanted."""
    legs.check_events(sheet, times, others)
    from_answer = given.holding_times and given.held_from == "answer"
    if not given.holding_times:
        lengths = others.that(Field.named_as_duration)  # They still lead from ends to arrivals.
    held = whole = np.full(len(sheet.keep), np.nan)
    if given.holding_times or (ends and len(lengths) == 1):
        parts = service.Parts(sheet, others, times, _unit(given))
        held = parts.from_answer(lengths) if from_answer else parts.from_arrival(lengths)
        whole = parts.with_wait(held) if from_answer else held
        checks.durations(sheet, lengths, parts.moments, times, held)
    utc = times.utc
    if ends and np.isfinite(whole).any():
        sheet.notes.append("The times are the ends of calls, so each arrived its duration earlier.")
        utc = utc - np.rint(np.where(sheet.keep, np.nan_to_num(whole), 0) * SECOND).astype(np.int64)
    elif ends:
        sheet.notes.append(
            "Warning: the times are the ends of calls. Without their durations they stand in for "
            "the arrivals, which keeps the load but smooths the bursts."
        )
    held = legs.merge(sheet, others.without(lengths), given.id_column, utc, held, from_answer)
    utc = utc[sheet.keep]
    if not given.holding_times:
        return np.sort(utc), None
    held = service.with_unserved(sheet, held)[sheet.keep]
    order = np.lexsort((held, utc))
    return utc[order], held[order]
