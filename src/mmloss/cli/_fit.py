"""mmloss fit."""

import shlex
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import mmloss
from mmloss import Traffic, model
from mmloss.cli import _options, _output, _plot, _reading

if TYPE_CHECKING:
    from mmloss.fit import LogFit

_FLAGS = {
    "`hours`": "--hours",
    "`phases`": "--phases",
    "`mean_holding_time`": "--holding-time, such as --holding-time 3min",
}


@click.command()
@click.argument("path", metavar="LOG", type=_options.FILE)
@click.option("-o", "--output", type=_options.FILE, help="The model file to write.")
@click.option("--phases", type=click.IntRange(1, 8), help="By default chosen, up to 4.")
@_reading.options
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the search's starts.")
@_options.plot("replay, model and Erlang B")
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
    _options.check_output(output, force)
    _options.check_output(plot, force)
    _, stretches = _reading.stretches(path, **reading)
    holding_time = reading["holding_time"]
    if plot and (holding_time or stretches[0].holding_times is None):
        raise ValueError("--plot draws the replay, which needs each call's duration from the log")
    try:
        found = mmloss.fit.from_log(
            stretches,
            mean_holding_time=holding_time,
            phases=phases,
            seed=seed,
            progress=_progress(),
        )
    except ValueError as error:
        raise ValueError(_with_flags(str(error))) from None
    if output:
        model.write(found.model, output, replace=force)
    if plot:
        curves = _curves(found)
        lines = _shown(curves["Replay"], 1e-3)
        panel = {name: (lines, curve[lines]) for name, curve in curves.items()}
        _plot.curves(plot, force, "Lines", {"Calls lost": panel}, logarithmic=("Calls lost",))
    if as_json:
        _output.as_json(_record(found))
    else:
        _describe(found, len(stretches))
        _say_which_system(output)
    for caution in found.cautions:
        click.echo(_with_flags(caution), err=True)


def _with_flags(message: str) -> str:
    for argument, flag in _FLAGS.items():
        message = message.replace(argument, flag)
    return message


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


def _curves(found: "LogFit") -> dict[str, np.ndarray]:
    if check := found.comparison:
        return {"Replay": check.replay, "Model": check.model, "Erlang B": check.erlang_b}
    return {}


def _record(found: "LogFit") -> dict[str, Any]:
    traffic = found.model.traffic
    blocking = {name.lower().replace(" ", "_"): c.tolist() for name, c in _curves(found).items()}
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
        "agrees": found.comparison and found.comparison.agrees,
        "blocking": blocking or None,
    }


def _describe(found: "LogFit", stretches: int) -> None:
    traffic = found.fit.traffic
    within = f"{stretches} stretch{'es' * (stretches > 1)}"
    click.echo(f"{found.summary.calls} calls in {within}, {traffic.load:.4g} erlangs\n")
    _describe_phases(traffic)
    if curves := _curves(found):
        lines = _shown(curves["Replay"], 3e-3)
        lost = [
            [n, *(f"{c[n]:.2%}" for c in curves.values())] for n in lines[:: 1 + len(lines) // 20]
        ]
        click.echo("\nCalls lost")
        _output.table([["Lines", *curves], *lost])


def _describe_phases(traffic: Traffic) -> None:
    """The traffic is per second, and is shown in units that suit its holding time."""
    holding_time = 1 / traffic.mean_service_rate
    if holding_time >= 86400:
        unit, each, name, held = 86400, "a day", "days", f"{holding_time / 86400:.4g} days"
    elif holding_time >= 3600:
        unit, each, name, held = 3600, "an hour", "h", f"{holding_time / 3600:.4g} h"
    else:
        unit, each, name, held = 60, "a minute", "min", f"{holding_time:.4g} s"
    rows: list[list[object]] = [["Phase", f"Calls {each}", "Share of time", f"Mean spell ({name})"]]
    for j, share in enumerate(traffic.phase_probabilities):
        spell = f"{-1 / traffic.generator[j, j] / unit:.4g}" if traffic.phases > 1 else "endless"
        rows.append([j, f"{traffic.arrival_rates[j] * unit:.4g}", _output.percent(share), spell])
    _output.table(rows)
    click.echo(f"Mean holding time: {held}")


def _say_which_system(output: Path | None) -> None:
    system = "no waiting room: a call that finds all lines busy is lost."
    if output:
        staff = f"mmloss staff {shlex.quote(str(output))} --waiting-places unlimited"
        click.echo(f"\nWrote {output}, for a system with {system}")
        click.echo("If callers wait, ask for a queue, with their mean patience if they give up:")
        click.echo(f"  {staff} --patience 2min --service-level 80% --within 20s")
    else:
        click.echo(f"\nThe model is for a system with {system}")
        click.echo(
            "If callers wait, write it with --output, and give mmloss staff "
            "--waiting-places unlimited and --patience."
        )
