"""From a file to a log.

A column is used because its name or its cells are evidence for it, never because nothing else
fits. Where the evidence falls short, a step raises a question along with its likeliest answer.
The reading then starts again with that answer, until it comes through. So the user is asked
everything at once, and is offered only arguments that are known to work. A question for which
nothing favours an answer ends the reading, and then nothing is offered. All other advice is tried
on the file too: see `_trial`.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from mmloss._planner import units
from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._log import Log
from mmloss.call_log._meaning.interpret import NONE, Reading
from mmloss.call_log._meaning.sheet import listed
from mmloss.call_log._text import dates
from mmloss.call_log._text.table import load
from mmloss.call_log._trial import Choices, LogAndTips, Outcome, Trials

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
        The calls in each interval. With "none", no column counts calls, and each row is one.
    id_column : str, optional
        Rows that share a value in it within an hour are merged, as the legs of one call. In a
        column of parents' ids, so are a row and its parent. With "none", no rows are merged.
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
    choices = dict(locals())
    table = cache(load)

    def reading(choices: Choices) -> LogAndTips:
        given = SimpleNamespace(**choices)
        _check(given)
        return Reading(table(Path(path), given.encoding, given.sheet, given.decimal), given).log()

    trials = Trials(reading)
    outcome = trials.follow(choices)
    if outcome.log is None or outcome.faults:
        raise _error(path, outcome, trials)
    tips = {str(tip): trials.with_advice(tip, choices, " ") for tip in outcome.tips}
    return replace(outcome.log, notes=tuple(tips.get(note, note) for note in outcome.log.notes))


def _error(path: str | os.PathLike[str], outcome: Outcome, trials: Trials) -> ValueError:
    """All that stood in the way, each with the advice that leads somewhere."""
    texts = dict.fromkeys(trials.with_advice(fault, met, "\n") for fault, met in outcome.faults)
    message = f"{path}: {_ALSO.join(texts)}"
    if outcome.log is None:
        is_open = outcome.faults[-1][0].offer == {}
        return AmbiguousLogError(message) if is_open else ValueError(message)
    offers = (fault.offer or {} for fault, _ in outcome.faults)
    asked = AmbiguousLogError(message, **{k: v for offer in offers for k, v in offer.items()})
    asked.log = outcome.log
    return asked


def _check(given: SimpleNamespace) -> None:
    for name, allowed in _ALLOWED.items():
        if getattr(given, name) not in (None, *allowed):
            raise ValueError(f"{name}= must be {', '.join(allowed[:-1])} or {allowed[-1]}")
    if len(listed(given.time_columns)) > 2:
        raise ValueError("time_columns= takes one column, or a date and a time")
    if given.duration_unit is not None and not units.seconds(given.duration_unit):
        raise ValueError("duration_unit= must be ms, s, min, h or d")
    if given.interval is not None:
        _check_interval(given.interval, given.count_column)


def _check_interval(interval: float, count_column: str | None) -> None:
    if not 1e-3 <= interval <= 86400:
        raise ValueError("interval= is 1 ms to 1 day")
    if count_column == NONE:
        raise ValueError('interval= is for a report, but count_column="none" makes each row a call')
