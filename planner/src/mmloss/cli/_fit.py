"""mmloss fit."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._planner import files, units
from mmloss.cli import _options, _output, _plot, _reading

if TYPE_CHECKING:
    import numpy as np

    from mmloss.fit import LogFit

# The lines that are shown run from the first of these shares of calls lost to the others.
_MOST_LOST, _LEAST_IN_TABLE, _LEAST_IN_PLOT = 0.2, 3e-3, 1e-3
_MOST_ROWS = 20
_CURVES = {"replay": "Replay", "model": "Model", "erlang_b": "Erlang B"}  # of a Comparison


@click.command()
@click.argument("path", metavar="LOG", type=_options.FILE)
@click.option(
    "-o",
    "--output",
    type=_options.FILE,
    help="The model file to write, in TOML, for mmloss solve and mmloss staff. Its rates are per "
    "minute.",
)
@click.option(
    "--phases",
    type=click.IntRange(1, 8),
    help="The number of phases, each with its own arrival rate. By default it is chosen from the "
    "log, up to 4.",
)
@_reading.options
@_options.seed("The seed of the search's random starts. Try another if the fit does not converge.")
@_options.plot("the share of calls lost against the lines, by replay, model and Erlang B")
@_options.as_json
def fit(
    path: Path,
    output: Path | None,
    phases: int | None,
    seed: int,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit a model to a log of calls, or of calls per interval.

    LOG is CSV, TSV or xlsx. If it has the calls' durations, they are replayed through each number
    of lines, to choose the model and to check it. The model knows no daily pattern: select the
    hours and weekdays that you want to staff, or use mmloss plan.

    \b
    Examples:
      mmloss fit examples/simulated_calls.csv -o model.toml --plot check.png
      mmloss staff model.toml --blocking 1%
      mmloss fit examples/simulated_calls.csv --hours 9-12 --weekdays mon-fri --phases 2
    """
    _options.check_files(path, output, plot, force)
    log, stretches = _reading.stretches(path, **reading)
    if log.is_forecast:
        _output.note("this is a forecast, which lacks the variation of real days; use mmloss plan")
    holding_time = reading["holding_time"]
    if plot and (holding_time or stretches[0].holding_times is None):
        raise ValueError("--plot draws the replay, which needs each call's duration from the log")
    with _output.progress("Fitting:") as progress:
        found = mmloss.fit.from_log(
            stretches, mean_holding_time=holding_time, phases=phases, seed=seed, progress=progress
        )
    if output:
        mmloss.model.write(found.model, output, replace=force)
    if plot:
        with _plot.or_note(plot):
            _draw(plot, force, found)
    if as_json:
        _output.as_json(_record(found))
    else:
        _describe(found, len(stretches))
        _say_which_system(output)
    for caution in found.cautions:
        click.echo(_output.with_flags(caution), err=True)


def _shown(lost: np.ndarray, least: float) -> range:
    """The lines from where the replay loses about `_MOST_LOST` to where it loses `least`."""
    first = max((lost > _MOST_LOST).sum() - 1, 1)
    last = (lost > least).sum()
    return range(first, last + 1)


def _curves(found: LogFit) -> dict[str, np.ndarray]:
    """The share of calls lost by each number of lines; nothing if there was no replay."""
    check = found.comparison
    return {label: getattr(check, name) for name, label in _CURVES.items()} if check else {}


def _draw(path: Path, force: bool, found: LogFit) -> None:
    curves = _curves(found)
    lines = _shown(curves["Replay"], _LEAST_IN_PLOT)
    shown = {name: (lines, curve[lines]) for name, curve in curves.items()}
    _plot.save(path, force, "Lines", [_plot.Panel("Calls lost", shown, logarithmic=True)])


def _record(found: LogFit) -> dict[str, Any]:
    traffic = found.model.traffic
    agrees = blocking = None
    if check := found.comparison:
        agrees = check.agrees
        blocking = {name: getattr(check, name).tolist() for name in _CURVES}
    return {
        "calls": found.summary.calls,
        "phases": traffic.phases,
        "load": traffic.load,
        "mean_holding_time": found.summary.mean_holding_time,
        "time_unit": found.model.time_unit,
        "arrival_rates": traffic.arrival_rates.tolist(),
        "service_rates": traffic.service_rates.tolist(),
        "generator": traffic.generator.tolist(),
        "log_likelihood": found.fit.log_likelihood,
        "agrees": agrees,
        "blocking": blocking,
        "server_ranges": [asdict(lines) for lines in found.server_ranges],
    }


def _describe(found: LogFit, stretches: int) -> None:
    traffic = found.fit.traffic
    within = "1 stretch" if stretches == 1 else f"{stretches} stretches"
    click.echo(f"{found.summary.calls} calls in {within}, {traffic.load:.4g} erlangs\n")
    no_model_fits = any(need.low is None for need in found.server_ranges)
    if no_model_fits:
        click.echo("Lines needed, by the replay, since no model fits")
        for need in found.server_ranges:
            click.echo(f"For {need.blocking:.0%} loss: {need.servers}")
        click.echo("\nThe closest model, which is not to be staffed by")
    _describe_phases(traffic)
    if curves := _curves(found):
        lines = _shown(curves["Replay"], _LEAST_IN_TABLE)
        step = 1 + len(lines) // _MOST_ROWS
        rows = [[n, *(f"{curve[n]:.2%}" for curve in curves.values())] for n in lines[::step]]
        click.echo("\nCalls lost")
        _output.table([["Lines", *curves], *rows])
    if found.server_ranges and not no_model_fits:
        click.echo("\nLines needed, and their 90% range from resampling whole days")
        for need in found.server_ranges:
            click.echo(f"For {need.blocking:.0%} loss: {need.servers} ({need.low} to {need.high})")


def _describe_phases(traffic: mmloss.Traffic) -> None:
    """The traffic is per second, and is shown in units that suit its holding time."""
    holding_time = 1 / traffic.mean_service_rate
    if holding_time >= units.DAY:
        unit, each, name = units.DAY, "a day", "days"
    elif holding_time >= units.HOUR:
        unit, each, name = units.HOUR, "an hour", "h"
    else:
        unit, each, name = units.MINUTE, "a minute", "min"
    rows: list[list[object]] = [["Phase", f"Calls {each}", "Share of time", f"Mean spell ({name})"]]
    for j, share in enumerate(traffic.phase_probabilities):
        spell = f"{-1 / traffic.generator[j, j] / unit:.4g}" if traffic.phases > 1 else "endless"
        rows.append([j, f"{traffic.arrival_rates[j] * unit:.4g}", _output.percent(share), spell])
    _output.table(rows)
    click.echo(f"Mean holding time: {units.holding_in_words(holding_time)}")


def _say_which_system(output: Path | None) -> None:
    system = "no waiting room: a call that finds all lines busy is lost."
    if output:
        staff = f"mmloss staff {files.command([str(output)])} --waiting-places unlimited"
        click.echo(f"\nWrote {output}, for a system with {system}")
        click.echo("If callers wait, ask for a queue, with their mean patience if they give up:")
        click.echo(f"  {staff} --patience 2min --service-level 80% --within 20s")
    else:
        click.echo(f"\nThe model is for a system with {system}")
        click.echo(
            "If callers wait, write it with --output, and give mmloss staff "
            "--waiting-places unlimited and --patience."
        )
