"""What the commands ask of a model, whether or not it has a waiting room."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

import mmloss
from mmloss import Traffic
from mmloss.cli import _options
from mmloss.model import Model

_TIMES = ("within", "mean_wait")


def read(path: Path) -> Model:
    model = mmloss.model.read(path)
    if model.abandonment_rate and model.waiting_places == 0:
        click.echo("Note: abandonment_rate has no effect without waiting_places.", err=True)
    return model


def poisson(model: Model) -> Model:
    """The model as Erlang's formulas see it: the mean rates, without bursts."""
    rates = model.traffic.mean_arrival_rate, model.traffic.mean_service_rate
    return replace(model, traffic=Traffic.poisson(*rates))


def formula(model: Model) -> str:
    if model.waiting_places == 0:
        return "Erlang B"
    if model.abandonment_rate:
        return "Erlang A"
    return "Erlang C" if model.waiting_places is None else "M/M/s/N"


def measures(model: Model, servers: int, within: float | None = None) -> dict[str, float]:
    room = model.waiting_places, model.abandonment_rate
    if model.waiting_places == 0:
        fields = asdict(mmloss.loss.solve(model.traffic, servers))
    else:
        fields = asdict(mmloss.waiting.solve(model.traffic, servers, *room))
    if within is not None:
        level = mmloss.waiting.service_level(model.traffic, servers, within, *room)
        fields["service_level"] = float(level)
    return fields


def targets(model: Model, options: dict[str, Any]) -> dict[str, float]:
    """The target options that were given, in the model's unit, if they make sense for it."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        flag = "--" + name.replace("_", "-")
        if name in _TIMES:
            given[name] = _options.model_time(flag, given[name], model.time_unit)
        if not 0 <= given[name] < math.inf:
            raise ValueError(f"{flag} must be a finite time, and not negative")
        if given[name] == 0 and name == "service_level":
            raise ValueError(f"{flag} must be more than 0")
        if given[name] == 0 and name != "within":
            raise ValueError(f"{flag} {given[name]:g} cannot be met by any number of servers")
    for name, pointless, reason in (
        ("blocking", model.waiting_places is None, "an unlimited waiting room turns nobody away"),
        ("abandonment", model.waiting_places == 0, "nobody waits without a waiting room"),
        ("abandonment", not model.abandonment_rate, "no patience or abandonment_rate is given"),
        ("mean_wait", model.waiting_places == 0, "nobody waits without a waiting room"),
    ):
        if name in given and pointless:
            raise ValueError(f"--{name.replace('_', '-')} is no target here: {reason}")
    if "service_level" in given and "within" not in given:
        raise ValueError("--service-level needs --within, such as --within 20s")
    return given


def required_servers(model: Model, targets: dict[str, Any], fractional: bool = False) -> Any:
    if not targets.keys() - {"within"}:
        raise ValueError(
            "give a target: --blocking, --delay, --abandonment, --service-level or --mean-wait"
        )
    if "service_level" not in targets:
        targets = {name: value for name, value in targets.items() if name != "within"}
    if model.waiting_places == 0 and targets.keys() == {"blocking"} and not fractional:
        return mmloss.loss.required_servers(model.traffic, targets["blocking"])
    room = model.waiting_places, model.abandonment_rate
    return mmloss.waiting.required_servers(model.traffic, *room, fractional=fractional, **targets)
