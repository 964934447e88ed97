"""mmloss plan."""

from __future__ import annotations

import math
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._planner import units
from mmloss._planner.measures import held_from
from mmloss.cli import _options, _output, _plot, _reading, _system

if TYPE_CHECKING:
    from mmloss.daily import Plan
    from mmloss.planning import Targets

_SMALL_FILE = 20_000  # bytes: room for a workbook of one row, and quick to read twice
_HEADINGS = {
    "service_level": "In time",
    "blocking": "Blocked",
    "abandonment": "Abandoned",
    "delay": "Delayed",
    "mean_wait": "Wait",
    "occupancy": "Occupancy",
}


def _table_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".csv", ".xlsx"):
        raise click.BadParameter("the name must end in .csv or .xlsx")
    return path


@click.command()
@click.argument("path", metavar="LOG", type=_options.FILE)
@click.option(
    "--every",
    **_options.INTERVAL,
    help="The length of the plan's intervals, such as 30min. For a report it is a multiple of the "
    "report's own interval, and by default that interval.",
)
@_options.targets
@_options.room
@_options.shrinkage
@_reading.options
@_options.seed("The seed with which days are resampled, and played through the plan.")
@click.option(
    "-o",
    "--output",
    type=_options.FILE,
    callback=_table_file,
    help="Write the table to a file, whose name must end in .csv or .xlsx.",
)
@_options.plot("the load and the servers through the day")
@_options.as_json
def plan(
    path: Path,
    every: float | None,
    waiting_places: float | None,
    patience: str | None,
    shrinkage: float | None,
    seed: int,
    output: Path | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """The servers for each interval of the day, from a log or a forecast.

    LOG is CSV, TSV or xlsx, with a row for each call or for each interval. From several days, the
    plan allows for how much days differ, and is checked on days that it was not fitted to. A
    forecast is planned day by day, as Poisson traffic.

    Callers wait in an unlimited room. With --waiting-places 0 they are lost instead, as they are
    if --blocking comes without --patience. A SHARE is written 0.8 or 80%. A TIME has a unit, as in
    20s, 3min or 1.5h. In JSON and in files, times are in seconds.

    \b
    Examples:
      mmloss plan examples/simulated_month.csv --blocking 1% -o plan.xlsx --plot plan.png
      mmloss plan examples/simulated_calls.csv --every 1h --hours 9-17 --blocking 1%
      mmloss plan examples/forecast.csv --holding-time 3min \\
          --service-level 80% --within 20s --max-occupancy 85% --shrinkage 30%
    """
    _options.check_files(path, output, plot, force)
    _system.start_uncompiled()
    options = {field.name: reading.pop(field.name) for field in fields(mmloss.planning.Targets)}
    if all(value is None for name, value in options.items() if name != "within"):
        raise ValueError(
            "give a target, such as --blocking 1%, or --service-level 80% --within 20s"
        )
    # The room does not depend on the traffic, so any will do until the log has been read.
    system = mmloss.model.Model(mmloss.Traffic.poisson(1, 1), time_unit="s")
    system = _system.with_default_room(system, waiting_places, patience, options)
    targets = _system.targets(system, options)

    if every and not reading["interval"] and _is_one_row(path, every, reading):
        reading["interval"] = every
    log, _ = _reading.stretches(path, held_from=held_from(system.waiting_places), **reading)
    with _output.progress("Planning:") as progress:
        found = mmloss.daily.plan(
            log,
            every,
            targets,
            hours=reading["hours"],
            weekdays=reading["weekdays"],
            mean_holding_time=reading["holding_time"],
            waiting_places=system.waiting_places,
            abandonment_rate=system.abandonment_rate,
            shrinkage=shrinkage or 0.0,
            seed=seed,
            progress=progress,
        )
    found = replace(found, notes=tuple(map(_output.with_flags, found.notes)))
    for note in found.notes:
        _output.note(note)
    if output:
        about = {"Log": str(path), "Command": _reading.command_line()}
        about["Reading"] = " ".join(log.notes)
        mmloss.daily.write(found, output, about=about, replace=force)
    if plot:
        with _plot.or_note(plot):
            _draw(plot, force, found)
    if as_json:
        _output.answer(asdict(found), found.system)
    else:
        _describe(found, targets, bool(shrinkage))


def _is_one_row(path: Path, every: float, reading: dict[str, Any]) -> bool:
    """Whether this is a forecast of a single interval, whose length the file cannot show."""
    if not path.is_file() or path.stat().st_size > _SMALL_FILE:
        return False
    try:
        log = mmloss.call_log.read(
            path, interval=every, holding_times=False, count_column=reading["count_column"]
        )
    except ValueError:
        return False  # the reading proper will say why
    return log.rows == 1


def _describe(found: Plan, targets: Targets, has_shrinkage: bool) -> None:
    days = "1 day" if found.days == 1 else f"{found.days} days"
    by_day = "day" in found.intervals[0]
    source = f"for each of {days}" if by_day else f"from {days}"
    click.echo(f"A plan for every {units.in_words(found.every)}, {source}.")
    click.echo(found.system + "\n")
    measures = _shown(found, targets)
    rows = [_cells(row, found, measures, has_shrinkage) for row in found]
    _output.table([list(rows[0]), *(list(row.values()) for row in rows)])

    totals = found.totals
    click.echo(f"\nThe {f'{days} have' if by_day else 'day has'} {totals['calls']:.0f} calls.")
    summary = [["", "Plan", found.formula]]
    summary.append(["Server-hours", *(f"{totals[f'{e}server_hours']:g}" for e in ("", "erlang_"))])
    if has_shrinkage:
        summary.append(["Hours to schedule", f"{totals['agent_hours']:g}", ""])
    if found.held_out and found.erlang_held_out:
        for name in (name for name in measures if name in found.held_out):
            results = (_cell(name, r[name]) for r in (found.held_out, found.erlang_held_out))
            summary.append([f"{_output.LABELS[name]}, on held-out days", *results])
    _output.table(summary)


def _shown(found: Plan, targets: Targets) -> list[str]:
    """The measures to print: those with a target first."""
    first = found.intervals[0]
    wanted = {*targets.limits, "service_level", "blocking", "abandonment", "occupancy"}
    names = [name for name in _HEADINGS if name in first and name in wanted]
    return sorted(names, key=lambda name: name not in targets.limits or name == "occupancy")


def _cells(
    row: dict[str, Any], found: Plan, measures: list[str], has_shrinkage: bool
) -> dict[str, object]:
    """One interval, by the headings of the printed table."""

    def achieved(name: str, whose: str = "") -> str:
        return _cell(name, row[whose + name]) if row["calls"] else "-"

    cells = {"Day": row["day"]} if "day" in row else {}
    cells |= {"Start": row["start"], "Calls": f"{row['calls']:.1f}", "Load": f"{row['load']:.2f}"}
    cells["Servers"] = row["servers"]
    if row["servers_low"] is not None:
        cells["Range"] = f"{row['servers_low']}-{row['servers_high']}"
    if has_shrinkage:
        cells["Schedule"] = row["agents"]
    cells |= {_HEADINGS[name]: achieved(name) for name in measures}
    cells[found.formula] = row["erlang_servers"]
    cells[f"({_HEADINGS[measures[0]].lower()})"] = achieved(measures[0], "erlang_")
    return cells


def _cell(name: str, value: float) -> str:
    if not math.isfinite(value):
        return "endless"
    if name == "mean_wait":
        return units.in_words(float(f"{value:.3g}"))
    is_tiny = 0 < value < 1e-4
    return f"{100 * value:.1g}%" if is_tiny else f"{value:.2%}"


def _draw(path: Path, force: bool, found: Plan) -> None:
    def column(name: str) -> list[Any]:
        return [row[name] for row in found]

    steps = {
        "Plan": column("servers"),
        found.formula: column("erlang_servers"),
        "Load (erlangs)": column("load"),
    }
    days = [row.get("day", "") for row in found]
    band = None
    if found.intervals[0]["servers_low"] is not None:
        band = column("servers_low"), column("servers_high")
    _plot.save_day(path, force, column("start"), found.every, steps, band, days)
