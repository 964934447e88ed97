"""mmloss erlang."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._planner import units
from mmloss.cli import _options, _output, _system

if TYPE_CHECKING:
    from mmloss.model import Model
    from mmloss.planning import Staffing

_UNCOMPILED_STEPS = 3_000_000  # enough for the questions of any call centre


@click.command()
@click.option(
    "--calls",
    **_options.NUMBER,
    help="The mean number of calls offered in each interval. Needs --interval and --handling-time.",
)
@click.option(
    "--interval", **_options.INTERVAL, help="The time in which the --calls come, such as 30min."
)
@click.option(
    "--handling-time",
    "--holding-time",
    **_options.TIME,
    help="The mean time for which a call keeps an agent busy, such as 3min or 3:20.",
)
@click.option(
    "--load",
    "--erlangs",
    **_options.NUMBER,
    help="The offered load in erlangs, in place of --calls.",
)
@click.option(
    "--agents",
    "--servers",
    **_options.COUNT,
    help="The number of agents on duty, or of lines. Leave it out to have it found.",
)
@_options.room
@_options.redials
@_options.targets
@_options.shrinkage
@_options.as_json
def erlang(
    calls: float | None,
    interval: float | None,
    handling_time: float | None,
    load: float | None,
    agents: int | None,
    waiting_places: float | None,
    patience: str | None,
    redials: float | None,
    shrinkage: float | None,
    as_json: bool,
    **options: Any,
) -> None:
    """The planner's calculator for Poisson traffic: Erlang B, C and A.

    Give two of these, and get the third: the traffic (--calls or --load), --agents, and targets.

    Callers wait in an unlimited room. With --waiting-places 0 they are lost instead (Erlang B), as
    they are if --blocking or --redials comes without --patience. The agents are found as a real
    number, divided by 1 - shrinkage, and only then rounded up. A SHARE is written 0.8 or 80%.
    A TIME has a unit, as in 20s, 3min or 1.5h. In JSON, times are in seconds.

    \b
    Examples:
      mmloss erlang --calls 100 --interval 30min --handling-time 3min \\
          --service-level 80% --within 20s --max-occupancy 85% --shrinkage 30%
      mmloss erlang --calls 100 --interval 30min --handling-time 3min \\
          --patience 2min --agents 12
      mmloss erlang --agents 14 --interval 30min --handling-time 3min \\
          --service-level 80% --within 20s
      mmloss erlang --load 28 --blocking 5% --redials 50%
      mmloss erlang --load 17 --agents 27 --waiting-places 0
    """
    has_target = any(value is not None for name, value in options.items() if name != "within")
    _check_traffic(calls, load, interval, handling_time)
    _check_question(calls is not None or load is not None, agents, has_target, shrinkage)
    if handling_time is None and (patience or options["within"] or options["mean_wait"]):
        raise ValueError("--patience, --within and --mean-wait need --handling-time, such as 3min")

    _system.start_uncompiled(_UNCOMPILED_STEPS)
    planning = mmloss.planning
    service_rate = 1 / (handling_time or 1)
    if calls is not None and interval:
        arrival_rate = calls / interval
    elif load is not None:
        arrival_rate = load * service_rate
    else:
        arrival_rate = service_rate  # the traffic is asked for, and one erlang stands in for it
    traffic = mmloss.Traffic.poisson(arrival_rate, service_rate)
    model = mmloss.model.Model(traffic, time_unit="s" if handling_time else None)
    model = _system.with_default_room(model, waiting_places, patience, options, redials)
    targets = _system.targets(model, options)
    redials = redials or 0.0

    record: dict[str, Any] = {}
    answer = None
    if agents is None:
        staffing = planning.staff(model, targets, shrinkage=shrinkage or 0, redials=redials)
        agents, record = staffing.servers, _output.staffing_keys(staffing)
        answer = _agents_needed(staffing, shrinkage)
    elif has_target:
        load = planning.greatest_load(model, targets, agents, redials=redials)
        model = replace(model, traffic=mmloss.Traffic.poisson(load * service_rate, service_rate))
        answer = f"Greatest load: {load:.7g} erlangs"
        if interval:
            record["calls"] = load * service_rate * interval
            answer = f"Most calls: {record['calls']:.7g} in {units.in_words(interval)}"
    found = planning.measures(model, agents, within=targets.within, redials=redials)
    fields: dict[str, Any] = {"servers": agents} | found
    room_is_unsaid = waiting_places is None and not patience and not redials
    if room_is_unsaid and not has_target:
        _point_to_erlang_b(model, agents)

    formula = planning.formula(model, redials=redials)
    system = planning.describe(model, redials=redials)
    if as_json:
        if handling_time is None and "mean_wait" in fields:
            fields["mean_wait"] = None  # it is not known in seconds
        _output.answer({"formula": formula, "load": model.traffic.load} | record | fields, system)
    else:
        click.echo(f"{formula}, {model.traffic.load:.6g} erlangs")
        if answer:
            click.echo(answer)
        click.echo(system + "\n")
        _output.measures({"On duty": fields}, model, unknown_unit="handling times")


def _check_traffic(
    calls: float | None, load: float | None, interval: float | None, handling_time: float | None
) -> None:
    if calls is not None and load is not None:
        raise ValueError("give --calls or --load, not both")
    for flag, value in (("--calls", calls), ("--load", load)):
        if value is not None and value < 0:
            raise ValueError(f"{flag} must not be negative, but is {value:g}")
    if calls is not None and interval is None:
        raise ValueError("--calls needs the --interval in which they come, such as 30min")
    if load is not None and interval:
        _output.note("--interval has no effect with --load")
    elif interval and handling_time is None:
        raise ValueError("give the mean --handling-time of a call, such as 3min")


def _check_question(
    has_traffic: bool, agents: int | None, has_target: bool, shrinkage: float | None
) -> None:
    """Of traffic, agents and targets, one must be left to be found."""
    if not has_traffic and (agents is None or not has_target):
        raise ValueError(
            "give the traffic, as --calls with --interval and --handling-time, or as --load in "
            "erlangs; or give --agents and a target, to get the most calls that they can take"
        )
    if agents is not None and has_traffic and has_target:
        raise ValueError(
            "with the traffic given, --agents go with neither a target nor --shrinkage. Leave out "
            "the target to see what they achieve (with --waiting-places 0 if blocked calls are "
            "lost), or --calls and --load to get the most that they can take"
        )
    if agents is not None and shrinkage:
        raise ValueError("--agents are those on duty, so leave out --shrinkage")


def _agents_needed(staffing: Staffing, shrinkage: float | None) -> str:
    after = f", {staffing.after_shrinkage:.6g} after shrinkage" if shrinkage else ""
    return f"Agents needed: {staffing.scheduled} ({staffing.fractional:.6g} on duty{after})"


def _point_to_erlang_b(model: Model, agents: int) -> None:
    """Nothing has said whether callers wait, so whoever meant lines is told their blocking."""
    if model.traffic.load:
        lost = mmloss.planning.measures(replace(model, waiting_places=0), agents)["blocking"]
        _output.note(
            "callers wait here, so none is blocked. With --waiting-places 0 they are lost instead "
            f"(Erlang B), and {_output.percent(lost)} are blocked"
        )
