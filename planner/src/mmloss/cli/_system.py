"""From the options that commands share to the library's `Model` and `Targets`."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mmloss
from mmloss._planner import units
from mmloss.cli import _output, _typed

if TYPE_CHECKING:
    from mmloss.model import Model
    from mmloss.planning import Targets

_TIMES = ("within", "mean_wait")


def start_uncompiled(steps: int | None = None) -> None:
    """Let the running command do this much work before it turns to numba."""
    from mmloss._core.kernels import interpreter  # `--help` does without NumPy

    click.get_current_context().with_resource(interpreter.allowing(steps or interpreter.STEPS))


def read(path: Path, waiting_places: float | None, patience: str | None) -> Model:
    """A model file, with the room and the patience of the options in place of its own."""
    model = _with_room(mmloss.model.read(path), waiting_places, patience)
    patience_is_idle = model.abandonment_rate and model.waiting_places == 0
    if not patience_is_idle or waiting_places is not None:
        return model
    if not patience:
        _output.note("abandonment_rate has no effect without waiting_places")
        return model
    _output.note(
        f"{path} has no waiting room, so --patience adds an unlimited one; "
        "--waiting-places sets another size"
    )
    return replace(model, waiting_places=None)


def with_default_room(
    model: Model,
    waiting_places: float | None,
    patience: str | None,
    options: dict[str, Any],
    redials: float | None = None,
) -> Model:
    """A model that comes from no file, with the room that the options give or imply.

    The room is unlimited, unless --blocking or --redials speaks of lost calls and no --patience
    of waiting ones. `options` are the targets, as given.
    """
    model = _with_room(replace(model, waiting_places=None), waiting_places, patience)
    speaks_of_loss = options["blocking"] is not None or redials is not None
    if waiting_places is not None or model.abandonment_rate or not speaks_of_loss:
        return model
    speaks_of_waiting = any(options[name] is not None for name in ("delay", "abandonment", *_TIMES))
    if speaks_of_waiting:
        if redials is None:
            _output.note(
                "--blocking has removed the queue; to keep it, leave out --blocking, or give its "
                "size with --waiting-places"
            )
        else:
            _output.note("--redials has removed the queue; to keep it, leave out --redials")
    return replace(model, waiting_places=0)


def targets(model: Model, options: dict[str, Any]) -> Targets:
    """The target options that were given, with their times in the model's unit."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in _TIMES:
        if name in given:
            given[name] = _time("--" + name.replace("_", "-"), given[name], model.time_unit)
    if "within" in given and "service_level" not in given and model.waiting_places == 0:
        _output.note(
            "nobody waits in this system, so --within has no effect; to let callers wait, give "
            "--waiting-places unlimited, or a number of places"
        )
    return mmloss.planning.Targets(**given)


def _with_room(model: Model, waiting_places: float | None, patience: str | None) -> Model:
    if waiting_places is not None:
        places = None if waiting_places == math.inf else int(waiting_places)
        model = replace(model, waiting_places=places)
    if patience is None:
        return model
    if _typed.is_unlimited(patience):
        return replace(model, abandonment_rate=0.0)
    mean = _time("--patience", patience, model.time_unit)
    if mean <= 0:
        raise ValueError("--patience must be more than 0; if nobody waits, give --waiting-places 0")
    if waiting_places == 0:
        _output.note("--patience has no effect with --waiting-places 0")
    return replace(model, abandonment_rate=1 / mean)


def _time(flag: str, text: str, time_unit: str | None) -> float:
    """A time in the unit of a model's rates. It is a bare number only if that unit is not known."""
    if unit := units.seconds(time_unit):
        try:
            return _typed.duration(text) / unit
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint=flag) from None
    try:
        return _typed.number(text)
    except ValueError:
        advice = 'give a bare number, or set time_unit in the model file, such as "min"'
        if time_unit:
            advice = f"time_unit {time_unit!r} is not s, min, h or d; {advice}"
        raise click.BadParameter(advice, param_hint=flag) from None
