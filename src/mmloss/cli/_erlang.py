"""mmloss erlang."""

import math
from typing import Any

import click

from mmloss import Traffic, _checks
from mmloss.cli import _options, _output, _system
from mmloss.model import Model


@click.command()
@click.option("--calls", type=float, required=True, help="Calls offered in each interval.")
@click.option("--interval", **_options.TIME, required=True, help="Such as 30min.")
@click.option("--handling-time", **_options.TIME, required=True, help="The mean, such as 3min.")
@click.option("--patience", **_options.TIME, help="The mean time before a waiting caller gives up.")
@click.option("--waiting-places", type=click.IntRange(0), help="The size of the waiting room.")
@click.option(
    "--agents", "--servers", type=click.IntRange(0), help="On duty, in place of a target."
)
@_options.targets
@click.option("--shrinkage", type=_options.share, metavar="SHARE", help="Paid time spent off duty.")
@_options.as_json
def erlang(
    calls: float,
    interval: float,
    handling_time: float,
    patience: float | None,
    waiting_places: int | None,
    agents: int | None,
    shrinkage: float | None,
    as_json: bool,
    **options: Any,
) -> None:
    """The planner's calculator for Poisson traffic: Erlang B, C and A.

    Give targets to get the agents, or --agents to get the measures. The waiting room is unlimited,
    or absent if --blocking is the target and there is no --patience. The agents are found as a real
    number, divided by 1 - shrinkage, and only then rounded up. A SHARE is written 0.8 or 80%.

    \b
    Examples:
      mmloss erlang --calls 100 --interval 30min --handling-time 3min \\
          --service-level 80% --within 20s --shrinkage 30%
      mmloss erlang --calls 100 --interval 30min --handling-time 3min \\
          --patience 2min --agents 12
    """
    traffic = Traffic.poisson(
        _checks.number("--calls", calls, _checks.nonnegative) / interval, 1 / handling_time
    )
    if waiting_places is None and options["blocking"] is not None and not patience:
        waiting_places = 0
    model = Model(traffic, None, waiting_places, 1 / (patience or math.inf), "s")
    targets = _system.targets(model, options)
    record: dict[str, Any] = {"formula": _system.formula(model), "load": traffic.load}
    lines = [f"{record['formula']}, {traffic.load:.6g} erlangs"]
    if agents is None:
        needed = _system.required_servers(model, targets, fractional=True)
        scheduled = needed / (1 - (shrinkage or 0))
        agents = max(_round_up(needed), 1)
        record |= {"fractional_agents": needed, "after_shrinkage": scheduled}
        record["agents"] = _round_up(scheduled)
        after = f", {scheduled:.6g} after shrinkage" if shrinkage else ""
        lines.append(f"Agents needed: {record['agents']} ({needed:.6g} on duty{after})")
    elif shrinkage or targets.keys() - {"within"}:
        raise ValueError("--agents are those on duty, and go with neither a target nor --shrinkage")
    fields = {"servers": agents} | _system.measures(model, agents, targets.get("within"))
    if as_json:
        _output.as_json(record | fields)
    else:
        click.echo("\n".join(lines) + "\n")
        _output.measures({"On duty": fields}, "s")


def _round_up(agents: float) -> int:
    """A whole number that the root search misses by a rounding stays that number."""
    return math.ceil(agents * (1 - 1e-12))
