"""The options with which a command reads a log, and the reader's messages in terms of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss.cli import _calendar, _options

if TYPE_CHECKING:
    from mmloss.call_log import Log, Stretch

_OPTIONS = (
    click.option("--hours", type=_calendar.hours, metavar="RANGE", help="Such as 08:30-17:00."),
    click.option("--weekdays", type=_calendar.weekdays, metavar="DAYS", help="Such as mon-fri."),
    click.option("--holding-time", **_options.TIME, help="The mean, in place of the log's."),
    click.option("--time-column", "time_columns", multiple=True, help="Twice, for date and time."),
    click.option(
        "--duration-column", "duration_columns", multiple=True, help="Several are summed."
    ),
    click.option("--duration-unit", help="Of durations that are bare numbers, such as min."),
    click.option("--count-column", help="For a log of calls per interval."),
    click.option("--interval", **_options.TIME, help="Of counts, if the times do not show it."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Of a date."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--timezone", help="Of the local clock, such as Europe/Amsterdam."),
    click.option("--encoding", help="Such as cp1251, if names of columns are garbled."),
    click.option("--sheet", help="Of a workbook."),
)


def options(command: Any) -> Any:
    """Add the options that `stretches` takes."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def stretches(
    path: Path,
    *,
    hours: tuple[int, int] | None = None,
    weekdays: set[int] | None = None,
    holding_time: float | None = None,
    **reading: Any,
) -> "tuple[Log, list[Stretch]]":
    """Read and select, and say on stderr what was understood."""
    if holding_time and reading.get("duration_columns"):
        raise ValueError("give --holding-time or --duration-column, not both")
    log = mmloss.call_log.read(path, holding_times=not holding_time, **reading)
    for note in log.notes:
        click.echo(note, err=True)
    days = log.select(hours, weekdays)
    click.echo(f"Understood: {mmloss.call_log.summarise(days, holding_time)}.", err=True)
    return log, days
