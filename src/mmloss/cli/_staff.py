"""mmloss staff."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

import mmloss
from mmloss import _units
from mmloss.cli import _options, _output, _plot, _system
from mmloss.model import Model


@click.command()
@_options.model_file
@_options.targets
@_options.plot("each target's measure against the servers")
@_options.as_json
def staff(path: Path, plot: Path | None, force: bool, as_json: bool, **options: Any) -> None:
    """The fewest servers that meet every target given.

    Beside them stand the servers that Erlang's formula would advise, and what those would really
    achieve. A SHARE is written 0.01 or 1%. A TIME has a unit if the model has a time_unit.

    \b
    Examples:
      mmloss staff examples/bursty_trunks.toml --blocking 1% --plot staffing.png
      mmloss staff examples/call_centre.toml --service-level 80% --within 20s
    """
    _options.check_output(plot, force)
    model = _system.read(path)
    targets = _system.targets(model, options)
    models = {"Exact": model, _system.formula(model): _system.poisson(model)}
    advice = [_system.required_servers(system, targets) for system in models.values()]
    exact, naive = (
        {"servers": n} | _system.measures(model, n, targets.get("within")) for n in advice
    )
    if plot:
        _draw(plot, force, models, targets, advice)
    if as_json:
        _output.as_json(exact | {"load": model.traffic.load, "erlang_staffing": naive})
    else:
        click.echo(f"{advice[0]} servers are needed for {model.traffic.load:.6g} erlangs.\n")
        columns = {"Exact": exact, f"Staffed by {_system.formula(model)}": naive}
        _output.measures(columns, model.time_unit)


def _draw(
    path: Path, force: bool, models: dict[str, Model], targets: dict[str, float], advice: list[int]
) -> None:
    margin = 2 + math.isqrt(max(advice))
    grid = np.linspace(max(min(advice) - margin, 1), max(advice) + margin, 60).round().astype(int)
    found: dict[str, dict[int, dict[str, float]]] = {name: {} for name in models}
    for name, model in models.items():
        for n in np.unique(grid).tolist():
            with suppress(mmloss.waiting.UnstableError):
                fields = _system.measures(model, n, targets.get("within"))
                found[name][n] = {"delay": fields["blocking"]} | fields
    names = dict(_output.LABELS)
    if _units.seconds(unit := models["Exact"].time_unit or ""):
        names["mean_wait"] += f" ({unit})"
    labels = {names[key]: key for key in targets if key != "within"}
    panels = {
        label: {name: (list(at), [at[n][key] for n in at]) for name, at in found.items()}
        for label, key in labels.items()
    }
    levels = {label: targets[key] for label, key in labels.items()}
    falling = tuple(label for label, key in labels.items() if key != "service_level")
    _plot.curves(path, force, "Servers", panels, levels, falling)
