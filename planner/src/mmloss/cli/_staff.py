"""mmloss staff."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._planner import units
from mmloss._planner.measures import impossible
from mmloss.cli import _options, _output, _plot, _system

if TYPE_CHECKING:
    from mmloss.model import Model
    from mmloss.planning import Targets

_MOST_POINTS = 60  # on a curve of the plot
_ON_LINEAR_AXES = ("service_level", "occupancy")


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
    written 0.01 or 1%. A TIME has a unit if the model has a time_unit, and is otherwise a bare
    number in the unit of its rates. MODEL is a TOML file, as for mmloss solve.

    \b
    Examples:
      mmloss staff examples/bursty_trunks.toml --blocking 1% --plot staffing.png
      mmloss staff examples/call_centre.toml --service-level 80% --within 20s
      mmloss staff examples/call_centre.toml --waiting-places 10 --patience 90s \\
          --abandonment 3% --max-occupancy 85% --shrinkage 30%
    """
    _options.check_output(plot, force)
    _system.start_uncompiled()
    model = _system.read(path, waiting_places, patience)
    targets = _system.targets(model, options)
    planning = mmloss.planning
    formula, steady = planning.formula(model), planning.poisson(model)
    if shrinkage is None:
        staffing = None
        servers = planning.required_servers(model, targets)
    else:
        staffing = planning.staff(model, targets, shrinkage=shrinkage)
        servers = staffing.servers
    advised = planning.required_servers(steady, targets)
    exact = {"servers": servers} | planning.measures(model, servers, within=targets.within)
    naive = {"servers": advised} | planning.measures(model, advised, within=targets.within)
    if plot:
        with _plot.or_note(plot):
            _draw(plot, force, {"Exact": model, formula: steady}, targets, [servers, advised])
    if as_json:
        record = exact | {"load": model.traffic.load, "erlang_staffing": naive}
        if staffing:
            record |= _output.staffing_keys(staffing)
        _output.answer(record, planning.describe(model))
        return
    needed = "1 server is" if servers == 1 else f"{servers} servers are"
    click.echo(f"{needed} needed for {model.traffic.load:.6g} erlangs.")
    if staffing and shrinkage:
        click.echo(f"With {_output.percent(shrinkage)} shrinkage, schedule {staffing.scheduled}.")
    click.echo(planning.describe(model) + "\n")
    _output.measures({"Exact": exact, f"Staffed by {formula}": naive}, model)


def _draw(
    path: Path, force: bool, models: dict[str, Model], targets: Targets, advice: list[int]
) -> None:
    """A panel for each target, over a range of servers that holds both pieces of `advice`."""
    margin = 2 + math.isqrt(max(advice))
    first, last = max(min(advice) - margin, 1), max(advice) + margin
    grid = range(first, last + 1, 1 + (last - first) // _MOST_POINTS)
    measured = {name: _measured(model, grid, targets) for name, model in models.items()}
    exact = models["Exact"]
    panels = []
    for measure, limit in targets.limits.items():
        if measure in impossible(exact.waiting_places, exact.abandonment_rate):
            continue
        label = _output.LABELS[measure]
        if measure == "mean_wait" and units.seconds(exact.time_unit):
            label += f" ({exact.time_unit})"
        curves = {name: _curve(rows, measure) for name, rows in measured.items()}
        panels.append(_plot.Panel(label, curves, limit, measure not in _ON_LINEAR_AXES))
    _plot.save(path, force, "Servers", panels)


def _measured(model: Model, grid: range, targets: Targets) -> dict[int, dict[str, float]]:
    """The measures for each number of servers that has a steady state."""
    if model.waiting_places == 0 and list(targets.limits) == ["blocking"]:
        curve = mmloss.loss.blocking_curve(model.traffic, grid).tolist()
        return {servers: {"blocking": lost} for servers, lost in zip(grid, curve, strict=True)}
    rows = {}
    for servers in grid:
        with suppress(mmloss.waiting.UnstableError):
            found = mmloss.planning.measures(model, servers, within=targets.within)
            found.setdefault("delay", found["blocking"])  # without a queue, the two are the same
            rows[servers] = found
    return rows


def _curve(rows: dict[int, dict[str, float]], measure: str) -> tuple[list[int], list[float]]:
    servers = [n for n, found in rows.items() if measure in found]
    return servers, [rows[n][measure] for n in servers]
