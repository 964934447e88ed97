"""mmloss staff."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._core import units
from mmloss.cli import _options, _output, _plot, _system

if TYPE_CHECKING:
    from mmloss.model import Model
    from mmloss.planning import Targets

_MOST_POINTS = 60  # on a curve of the plot


@click.command()
@_options.model_file
@_options.room
@_options.targets
@_options.shrinkage
@_options.plot("each target's measure against the servers")
@_options.as_json
def staff(
    path: Path,
    waiting_places: float | None,
    patience: str | None,
    shrinkage: float | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """The fewest servers that meet every target given.

    Beside them stand the servers that Erlang's formula would advise, and what those would really
    achieve. --waiting-places and --patience take the place of what the model file says. A SHARE is
    written 0.01 or 1%. A TIME has a unit if the model has a time_unit.

    \b
    Examples:
      mmloss staff examples/bursty_trunks.toml --blocking 1% --plot staffing.png
      mmloss staff examples/call_centre.toml --service-level 80% --within 20s
      mmloss staff examples/call_centre.toml --waiting-places 10 --patience 90s \\
          --abandonment 3% --max-occupancy 85% --shrinkage 30%
    """
    _options.check_output(plot, force)
    model = _system.read(path, waiting_places, patience)
    targets = _system.targets(model, options)
    planning = mmloss.planning
    formula, steady = planning.formula(model), planning.poisson(model)
    staffing = None if shrinkage is None else planning.staff(model, targets, shrinkage=shrinkage)
    servers = staffing.servers if staffing else planning.required_servers(model, targets)
    advice = [servers, planning.required_servers(steady, targets)]
    exact, naive = (
        {"servers": n} | planning.measures(model, n, within=targets.within) for n in advice
    )
    if plot:
        _draw(plot, force, {"Exact": model, formula: steady}, targets, advice)
    if as_json:
        record = exact | {"load": model.traffic.load, "erlang_staffing": naive}
        record |= _output.staffing_keys(staffing) if staffing else {}
        _output.answer(record, planning.describe(model))
        return
    needed = "1 server is" if servers == 1 else f"{servers} servers are"
    click.echo(f"{needed} needed for {model.traffic.load:.6g} erlangs.")
    if staffing and shrinkage:
        click.echo(f"With {_output.percent(shrinkage)} shrinkage, schedule {staffing.scheduled}.")
    click.echo(planning.describe(model) + "\n")
    _output.measures({"Exact": exact, f"Staffed by {formula}": naive}, model)


def _draw(
    path: Path, force: bool, models: dict[str, "Model"], targets: "Targets", advice: list[int]
) -> None:
    margin = 2 + math.isqrt(max(advice))
    first, last = max(min(advice) - margin, 1), max(advice) + margin
    grid = range(first, last + 1, 1 + (last - first) // _MOST_POINTS)
    curves = {name: _curve(model, grid, targets.within) for name, model in models.items()}
    labels = dict(_output.LABELS)
    if units.seconds(unit := models["Exact"].time_unit or ""):
        labels["mean_wait"] += f" ({unit})"

    panels, levels = {}, {}
    for measure, limit in targets.limits.items():
        if _output.can_happen(measure, models["Exact"]):
            points = {name: curve.get(measure, {}) for name, curve in curves.items()}
            lines = {name: (list(at), list(at.values())) for name, at in points.items()}
            panels[labels[measure]], levels[labels[measure]] = lines, limit
    linear = labels["service_level"], labels["occupancy"]
    logarithmic = tuple(label for label in panels if label not in linear)
    _plot.curves(path, force, "Servers", panels, levels, logarithmic)


def _curve(model: "Model", grid: range, within: float | None) -> dict[str, dict[int, float]]:
    """Each measure by the number of servers, where there is a steady state."""
    curve: dict[str, dict[int, float]] = {}
    for servers in grid:
        with suppress(mmloss.waiting.UnstableError):
            found = mmloss.planning.measures(model, servers, within=within)
            found.setdefault("delay", found["blocking"])
            for measure, value in found.items():
                curve.setdefault(measure, {})[servers] = value
    return curve
