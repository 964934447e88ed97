"""mmloss solve."""

from pathlib import Path

import click
import numpy as np

import mmloss
from mmloss.cli import _options, _output, _plot, _system
from mmloss.model import Model


@click.command()
@_options.model_file
@click.option("--servers", type=click.IntRange(0), help="In place of the number in the file.")
@_options.within
@_options.plot("the distribution")
@_options.as_json
def solve(
    path: Path,
    servers: int | None,
    within: str | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """The exact measures of a model, beside those of Erlang's formula.

    MODEL is a TOML file with arrival_rates, service_rates and generator, and optionally servers,
    waiting_places (a number or "unlimited"), abandonment_rate and time_unit.

    \b
    Examples:
      mmloss solve examples/bursty_trunks.toml --servers 110 --plot busy.png
      mmloss solve examples/call_centre.toml --within 20s --json
    """
    _options.check_output(plot, force)
    model = _system.read(path)
    servers = model.servers if servers is None else servers
    if servers is None:
        raise ValueError(f"{path} does not give servers; add them there, or use --servers")
    time = _system.targets(model, {"within": within}).get("within")
    models = {"Exact": model, _system.formula(model): _system.poisson(model)}
    columns = {name: _system.measures(system, servers, time) for name, system in models.items()}
    if plot:
        laws = {name: _law(system, servers) for name, system in models.items()}
        _plot.curves(plot, force, "Calls in the system", {"Probability": laws})
    if as_json:
        exact, erlang = columns.values()
        _output.as_json(exact | {"load": model.traffic.load, "erlang": erlang})
    else:
        click.echo(f"{model.traffic.load:.6g} erlangs on {servers} servers\n")
        _output.measures(columns, model.time_unit)


def _law(model: Model, servers: int) -> tuple[np.ndarray, np.ndarray]:
    """The levels that can be seen in a plot, and their probabilities."""
    room = model.waiting_places, model.abandonment_rate
    law = mmloss.waiting.distribution(model.traffic, servers, *room).sum(axis=1)
    visible = np.flatnonzero(law > 1e-4 * law.max())
    levels = np.arange(visible[0], visible[-1] + 1)
    return levels, law[levels]
