"""The options with which a command reads a log, and the reader's messages in terms of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import mmloss
from mmloss._planner import files
from mmloss.cli import _options, _output, _typed

if TYPE_CHECKING:
    from mmloss.call_log import AmbiguousLogError, Log, Stretch

_TYPED = "mmloss.typed"
_FEW_PERCENT = 0.03


class _Remembering(click.Option):
    """Keeps all the command's options as they were typed, so that it can be printed again."""

    def handle_parse_result(
        self, ctx: click.Context, opts: Mapping[str, Any], args: list[str]
    ) -> tuple[Any, list[str]]:
        ctx.meta[_TYPED] = dict(opts)
        return super().handle_parse_result(ctx, opts, args)


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column.strip() and equals):
        raise ValueError(f"{text!r} is not a column and a value, such as Queue=Sales")
    return column.strip(), value


def _flag(flag: str, text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    return flag, {"help": text, "cls": _Remembering, **settings}


_KEEP = "Keep only these rows. Repeat it for more values or columns."
_MEANINGS, _ORDERS = click.Choice(["starts", "ends", "gaps"]), click.Choice(["dmy", "mdy", "ymd"])
# For each argument of `call_log.read` or `Log.select`, its flag and that flag's settings.
_FLAGS = {
    "hours": _flag(
        "--hours",
        "Use only these hours of each day, such as 08:30-17:00.",
        type=_typed.hours,
        metavar="RANGE",
    ),
    "weekdays": _flag(
        "--weekdays",
        "Use only these days, such as mon-fri.",
        type=_typed.weekdays,
        metavar="DAYS",
    ),
    "where": _flag("--where", _KEEP, type=_condition, multiple=True, metavar="COLUMN=VALUE"),
    "holding_time": _flag(
        "--holding-time --handling-time",
        "The mean holding time, in place of the log's.",
        **_options.TIME,
    ),
    "time_columns": _flag(
        "--time-column", "The column of times. Give it twice for a date and a time.", multiple=True
    ),
    "times_are": _flag(
        "--times-are", "What the times mark in each call or interval.", type=_MEANINGS
    ),
    "duration_columns": _flag(
        "--duration-column",
        "The column of durations, or of end times. Several durations are summed.",
        multiple=True,
    ),
    "duration_unit": _flag(
        "--duration-unit", "The unit of durations that are bare numbers, such as min."
    ),
    "count_column": _flag("--count-column", "The column of calls in a report, or none."),
    "id_column": _flag("--id-column", "The column that the rows of one call share, or none."),
    "interval": _flag(
        "--interval",
        "The length of a report's intervals, if its times do not show it.",
        **_options.TIME,
    ),
    "date_order": _flag(
        "--date-order", "The order of day, month and year in a date.", type=_ORDERS
    ),
    "decimal": _flag("--decimal", "The decimal mark.", type=click.Choice([".", ","])),
    "timezone": _flag("--timezone", "The zone of the local clock, such as Europe/Amsterdam."),
    "encoding": _flag("--encoding", "The file's code page, such as cp1251, if names are garbled."),
    "sheet": _flag("--sheet", "The sheet to read, in a workbook."),
}


# The options that `stretches` takes.
options = _options.together(
    *(click.option(*flag.split(), name, **settings) for name, (flag, settings) in _FLAGS.items())
)


def stretches(
    path: Path,
    *,
    hours: tuple[int, int] | None = None,
    weekdays: set[int] | None = None,
    holding_time: float | None = None,
    where: tuple[tuple[str, str], ...] = (),
    **reading: Any,
) -> "tuple[Log, list[Stretch]]":
    """Read and select, and say on stderr what was understood.

    `reading` holds more arguments of `call_log.read`, such as `held_from`.
    """
    if holding_time and reading.get("duration_columns"):
        raise ValueError("give --holding-time or --duration-column, not both")
    wanted: dict[str, list[str]] = {}
    for column, value in where:
        wanted.setdefault(column, []).append(value)
    doubt = None
    try:
        try:
            log = mmloss.call_log.read(
                path, holding_times=not holding_time, where=wanted, **reading
            )
        except mmloss.call_log.AmbiguousLogError as error:
            if error.log is None:
                raise
            doubt, log = error, error.log
        for note in () if doubt else log.notes:
            click.echo(_output.with_flags(note), err=True)
        days = log.select(hours, weekdays, mean_holding_time=holding_time)
    except ValueError as error:
        raise ValueError(f"{doubt.question}\n{error}" if doubt else str(error)) from None
    summary = mmloss.call_log.summarise(days, holding_time)
    if doubt:
        raise click.ClickException(_question(doubt, summary))
    used = sum(len(rows) for day in days for rows in (day.times, day.counts) if rows is not None)
    if unused := log.rows - used:
        reason = "outside the selection, or " if hours or weekdays else ""
        text = f"Rows left out for being {reason}alone in their stretch: {unused}."
        if not reason and unused > _FEW_PERCENT * used:
            text = f"Warning: only {used} of {log.rows} rows count; give --hours. {text}"
        click.echo(text, err=True)
    click.echo(f"Understood: {summary}.", err=True)
    return log, days


def command_line() -> str:
    """The command that is being run, as it could be typed again."""
    return files.command(_words({}))


def _question(doubt: "AmbiguousLogError", summary: "mmloss.call_log.Summary") -> str:
    added = []
    for name, value in doubt.arguments.items():
        if name == "where":
            value = [f"{column}={one}" for column, several in value.items() for one in several]
        for one in value if isinstance(value, list) else [value]:
            added += [_FLAGS[name][0], f"{one:g}s" if name == "interval" else one]
    lead = f"{_output.with_flags(doubt.question)}\nThe likeliest reading has {summary}."
    if summary.mean_holding_time is None:
        return (
            f"{lead} For that, add {files.command(added)} and, as the log has no durations, their "
            "mean, such as --holding-time 3min"
        )
    return f"{lead} If that is right, run:\n{files.command(_words(doubt.arguments) + added)}"


def _words(replaced: Mapping[str, Any]) -> list[str]:
    """The words of the command being run, without the options that are to be replaced."""
    ctx = click.get_current_context()
    words = ["mmloss", str(ctx.command.name)]
    for param in ctx.command.params:
        name = str(param.name)
        if name in replaced or ctx.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        value = ctx.meta[_TYPED][name]
        if not isinstance(param, click.Option):
            words.append(f"./{value}" if value.startswith("-") else value)
        elif param.is_flag:
            words.append(param.opts[0])
        else:
            for one in value if param.multiple else [value]:
                words += [param.opts[0], one]
    return words
