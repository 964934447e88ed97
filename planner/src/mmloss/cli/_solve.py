"""mmloss solve."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import mmloss
from mmloss.cli import _options, _output, _plot, _system

if TYPE_CHECKING:
    import numpy as np

    from mmloss.model import Model

_VISIBLE = 1e-4  # of the largest probability


@click.command()
@_options.model_file
@click.option(
    "--servers",
    "--agents",
    **_options.COUNT,
    help="The lines or agents, in place of the number in the file. Needed if it has none.",
)
@_options.room
@_options.within
@_options.plot("the distribution of the number of calls in the system")
@_options.as_json
def solve(
    path: Path,
    servers: int | None,
    waiting_places: float | None,
    patience: str | None,
    within: str | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """The exact measures of a model, beside those of Erlang's formula.

    MODEL is a TOML file with arrival_rates, service_rates and generator, and optionally servers,
    waiting_places (a number or "unlimited"), abandonment_rate and time_unit. --servers,
    --waiting-places and --patience take the place of what it says. A TIME has a unit if the model
    has a time_unit, and is otherwise a bare number in the unit of its rates.

    \b
    Examples:
      mmloss solve examples/bursty_trunks.toml --servers 110 --plot busy.png
      mmloss solve examples/bursty_trunks.toml --waiting-places 10 --patience 1min
      mmloss solve examples/call_centre.toml --within 20s --json
    """
    _options.check_output(plot, force)
    if not as_json:  # which has every digit of the library's result
        _system.start_uncompiled()
    model = _system.read(path, waiting_places, patience)
    servers = model.servers if servers is None else servers
    if servers is None:
        raise ValueError(f"{path} does not give servers; add them there, or use --servers")
    time = _system.targets(model, {"within": within}).within
    planning = mmloss.planning
    models = {"Exact": model, planning.formula(model): planning.poisson(model)}
    columns = {name: planning.measures(each, servers, within=time) for name, each in models.items()}
    if plot:
        with _plot.or_note(plot):
            laws = {name: _law(system, servers) for name, system in models.items()}
            _plot.save(plot, force, "Calls in the system", [_plot.Panel("Probability", laws)])
    if as_json:
        exact, erlang = columns.values()
        record = exact | {"load": model.traffic.load, "erlang": erlang}
        _output.answer(record, planning.describe(model))
    else:
        click.echo(f"{model.traffic.load:.6g} erlangs on {servers} servers")
        click.echo(planning.describe(model) + "\n")
        _output.measures(columns, model)


def _law(model: Model, servers: int) -> tuple[np.ndarray, np.ndarray]:
    """The levels that can be seen in a plot, and their probabilities."""
    import numpy as np

    room = model.waiting_places, model.abandonment_rate
    law = mmloss.waiting.distribution(model.traffic, servers, *room).sum(axis=1)
    visible = np.flatnonzero(law > _VISIBLE * law.max())
    levels = np.arange(visible[0], visible[-1] + 1)
    return levels, law[levels]
