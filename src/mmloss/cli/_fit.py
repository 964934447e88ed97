"""mmloss fit."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import mmloss
from mmloss import Traffic, model
from mmloss.cli import _calendar, _cautions, _options, _output, _plot

if TYPE_CHECKING:
    from mmloss.fit import Comparison, Fit

_MINUTE = 60  # logs are read in seconds, and models written per minute


@click.command()
@click.argument("path", metavar="LOG", type=_options.FILE)
@click.option("-o", "--output", type=_options.FILE, help="The model file to write.")
@click.option("--hours", type=_calendar.hours, metavar="RANGE", help="Such as 08:30-17:00.")
@click.option("--weekdays", type=_calendar.weekdays, metavar="DAYS", help="Such as mon-fri.")
@click.option("--phases", type=click.IntRange(1, 8), help="By default chosen, up to 4.")
@click.option("--holding-time", **_options.TIME, help="The mean, in place of the log's durations.")
@click.option("--time-column", "time_columns", multiple=True, help="Twice, for date and time.")
@click.option("--duration-column", "duration_columns", multiple=True, help="Several are summed.")
@click.option("--duration-unit", help="Of durations that are bare numbers, such as min.")
@click.option("--count-column", help="For a log of calls per interval.")
@click.option("--interval", **_options.TIME, help="Of those counts, if the times do not show it.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Day or month first.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--timezone", help="Of the local clock, such as Europe/Amsterdam.")
@click.option("--encoding", help="Such as cp1251, if names of columns are garbled.")
@click.option("--sheet", help="Of a workbook.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the search's starts.")
@_options.plot("replay, model and Erlang B")
@_options.as_json
def fit(
    path: Path,
    output: Path | None,
    hours: tuple[int, int] | None,
    weekdays: set[int] | None,
    phases: int | None,
    holding_time: float | None,
    seed: int,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit a model to a log of calls, or of calls per interval.

    LOG is CSV, TSV or xlsx. If it has the calls' durations, they are replayed through each number
    of lines, to choose the model and to check it. The model knows no daily pattern, so select the
    hours and weekdays that you want to staff.

    \b
    Examples:
      mmloss fit examples/simulated_calls.csv -o model.toml --plot check.png
      mmloss staff model.toml --blocking 1%
      mmloss fit examples/simulated_calls.csv --hours 9-12 --weekdays mon-fri --phases 2
    """
    files = [file.resolve() for file in (path, output, plot) if file]
    if len(set(files)) < len(files):
        raise ValueError("LOG, --output and --plot must be different files")
    if holding_time and reading["duration_columns"]:
        raise ValueError("give --holding-time or --duration-column, not both")
    _options.check_output(output, force)
    _options.check_output(plot, force)
    log = mmloss.call_log.read(path, holding_times=not holding_time, **reading)
    for note in log.notes:
        click.echo(note, err=True)
    days = log.select(hours, weekdays)
    if unused := log.rows - sum(len(d.times if d.counts is None else d.counts) for d in days):
        reason = "outside the selection, or " * bool(hours or weekdays)
        click.echo(f"Rows left out for being {reason}alone in their stretch: {unused}.", err=True)
    if plot and days[0].holding_times is None:
        raise ValueError("--plot draws the replay, which needs each call's duration from the log")
    found, check = _fitted(days, log.interval, holding_time, phases, seed)
    traffic = Traffic(*(rates * _MINUTE for rates in found.traffic._rates()))
    calls = sum(len(day.times) if day.counts is None else int(day.counts.sum()) for day in days)
    if output:
        model.write(model.Model(traffic, time_unit="min"), output, replace=force)
    curves = (
        {"Replay": check.replay, "Model": check.model, "Erlang B": check.erlang_b} if check else {}
    )
    if plot:
        lines = _shown(curves["Replay"], 1e-3)
        panel = {name: (lines, curve[lines]) for name, curve in curves.items()}
        _plot.curves(plot, force, "Lines", {"Calls lost": panel}, logarithmic=("Calls lost",))
    if as_json:
        record = {
            "calls": calls,
            "phases": traffic.phases,
            "load": traffic.load,
            "time_unit": "min",
        }
        record |= {name: getattr(traffic, name).tolist() for name in model._RATES}
        record |= {"log_likelihood": found.log_likelihood, "agrees": check and check.agrees}
        blocking = {name.lower().replace(" ", "_"): c.tolist() for name, c in curves.items()}
        _output.as_json(record | {"blocking": blocking or None})
    else:
        stretches = f"{len(days)} stretch{'es' * (len(days) > 1)}"
        click.echo(f"{calls} calls in {stretches}, {traffic.load:.4g} erlangs\n")
        _describe(traffic, curves)
        if output:
            click.echo(f"\nWrote {output}")
    for caution in (*_cautions.about_calls(days, bool(hours)), *_cautions.about_fit(check, days)):
        click.echo(caution, err=True)


def _fitted(
    days: list[Any], interval: float | None, holding: float | None, phases: int | None, seed: int
) -> "tuple[Fit, Comparison | None]":
    options: dict[str, Any] = {"phases": phases, "seed": seed, "progress": _progress()}
    times, durations = [day.times for day in days], [day.duration for day in days]
    if days[0].holding_times is not None:
        held = [day.holding_times for day in days]
        check = mmloss.fit.from_calls(times, held, durations=durations, **options)
        return check.fit, check
    if not holding:
        raise ValueError("the log has no durations; give their mean, such as --holding-time 3min")
    if interval:
        return mmloss.fit.from_counts([d.counts for d in days], interval, holding, **options), None
    return mmloss.fit.from_arrivals(times, holding, durations=durations, **options), None


def _progress() -> Callable[[str], None]:
    """Show a step of the search every few seconds, so that a quick fit shows none."""
    begun = shown = time.monotonic()

    def show(step: str) -> None:
        nonlocal shown
        if time.monotonic() > shown + 3:
            shown = time.monotonic()
            click.echo(f"Fitting {step} ({shown - begun:.0f} s)", err=True)

    return show


def _shown(lost: np.ndarray, least: float) -> np.ndarray:
    """The lines from where the replay loses about 20% to where it loses `least`."""
    return np.arange(max((lost > 0.2).sum() - 1, 1), (lost > least).sum() + 1)


def _describe(traffic: Traffic, curves: dict[str, np.ndarray]) -> None:
    rows: list[list[object]] = [["Phase", "Calls a minute", "Share of time", "Mean spell (min)"]]
    for j, (rate, share) in enumerate(
        zip(traffic.arrival_rates, traffic.phase_probabilities, strict=True)
    ):
        spell = f"{-1 / traffic.generator[j, j]:.4g}" if traffic.phases > 1 else "endless"
        rows.append([j, f"{rate:.4g}", _output.percent(share), spell])
    _output.table(rows)
    click.echo(f"Mean holding time: {_MINUTE / traffic.mean_service_rate:.4g} s")
    if curves:
        lines = _shown(curves["Replay"], 3e-3)
        lost = [
            [n, *(f"{c[n]:.2%}" for c in curves.values())] for n in lines[:: 1 + len(lines) // 20]
        ]
        click.echo("\nCalls lost")
        _output.table([["Lines", *curves], *lost])
