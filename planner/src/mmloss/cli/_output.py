"""Tables and notes for people, and JSON for programs."""

from __future__ import annotations

import json
import math
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from mmloss._planner import units
from mmloss._planner.measures import impossible

if TYPE_CHECKING:
    from mmloss.model import Model
    from mmloss.planning import Staffing

LABELS = {
    "servers": "Servers",
    "load_with_redials": "Erlangs, with redials",
    "blocking": "Calls blocked",
    "delay": "Calls that find all busy",
    "abandonment": "Calls abandoned",
    "service_level": "Service level",
    "occupancy": "Occupancy",
    "all_busy": "Time that all are busy",
    "mean": "Mean number busy",
    "variance": "Variance of number busy",
    "mean_queue_length": "Mean queue length",
    "mean_wait": "Mean wait",
}
_SHARES = ("blocking", "delay", "abandonment", "service_level", "occupancy", "all_busy")
_PROGRESS_SECONDS = 3
_LEAST_LOG = -2e6  # of a blocking probability that a Decimal can still hold

# A message of the library names an argument as `name=`, or as `name=value`.
_QUOTED = r"""(?<![\w=])(?:'(?:[^'\\\n]|\\.)*'|"[^"\n]*")"""
_VALUE = r""""[^"\n]*"|'[^'\n]*'|0|None|False"""
_ARGUMENT = re.compile(rf"{_QUOTED}|(?<![\w/.-])(\w+)=({_VALUE})?(?!\w)")
# Those that the commands do not simply have an option for.
_OTHER_WORDS = {
    "abandonment_rate=": "--patience",
    "holding_times=False": "give their mean with --holding-time",
    "mean_holding_time=": "--holding-time, such as --holding-time 3min",
    "waiting_places=None": "--waiting-places unlimited",
}


def with_flags(message: str) -> str:
    """A message of the library, with flags for arguments. Text quoted from a file is left alone."""
    flags = {option.name: option.opts[0] for option in _all_options()}

    def flag(found: re.Match[str]) -> str:
        if found[0] in _OTHER_WORDS or found[1] not in flags:
            return _OTHER_WORDS.get(found[0], found[0])
        value = (found[2] or "").strip('"')
        return f"{flags[found[1]]} {value}".strip()

    return _ARGUMENT.sub(flag, message)


def _all_options() -> list[click.Parameter]:
    group: Any = click.get_current_context().find_root().command
    parameters = [each for command in group.commands.values() for each in command.params]
    return [each for each in parameters if isinstance(each, click.Option)]


def note(text: str) -> None:
    """Tell the user, on standard error, and once however often it comes up."""
    sentence = text.rstrip(".") + "."
    if sentence not in _notes():
        _notes().append(sentence)
        click.echo(f"Note: {sentence}", err=True)


def _notes() -> list[str]:
    return click.get_current_context().meta.setdefault("mmloss.notes", [])


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Gives a function to call before each step. The latest is shown every few seconds.

    So quick work shows nothing, and one long step, such as compiling, is not silent.
    """
    begun, steps, done = time.monotonic(), ["starting"], threading.Event()

    def show() -> None:
        while not done.wait(_PROGRESS_SECONDS):
            click.echo(f"{doing} {steps[-1]} ({time.monotonic() - begun:.0f} s)", err=True)

    ticker = threading.Thread(target=show, daemon=True)
    ticker.start()
    try:
        yield steps.append
    finally:
        done.set()
        ticker.join()


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def table(rows: Iterable[Sequence[object]]) -> None:
    """The first column is set to the left, and the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for label, *values in cells:
        click.echo("   ".join([label.ljust(first), *map(str.rjust, values, widths)]).rstrip())


def measures(
    columns: Mapping[str, Mapping[str, float]], model: Model, unknown_unit: str | None = None
) -> None:
    """A table with a headed column for each set of measures.

    What cannot happen in the model has no row, since its 0% would read as a result.
    `unknown_unit` names the unit of time of a model that has none.
    """
    names = [name for name in LABELS if all(name in fields for fields in columns.values())]
    rows = [["", *columns]]
    for name in names:
        if name == "mean_wait":
            waits = [fields[name] for fields in columns.values()]
            rows.append(_wait_row(waits, model.time_unit or unknown_unit))
        elif name not in impossible(model.waiting_places, model.abandonment_rate):
            rows.append([LABELS[name], *(_cell(fields, name) for fields in columns.values())])
    table(rows)


def _cell(fields: Mapping[str, float], name: str) -> str:
    value = fields[name]
    if name == "blocking" and value == 0 and fields.get("log_blocking", -math.inf) > _LEAST_LOG:
        return f"{100 * Decimal(fields['log_blocking']).exp():.3e}%"  # too small for a float
    if name in _SHARES:
        return percent(value)
    return str(value) if name == "servers" else f"{value:.6g}"


def _wait_row(waits: list[float], time_unit: str | None) -> list[str]:
    """The mean waits, in the unit that suits the longest if their own is known."""
    if seconds := units.seconds(time_unit):
        time_unit, shown = units.suiting(max(waits) * seconds)
        waits = [wait * seconds / shown for wait in waits]
    label = LABELS["mean_wait"] + (f" ({time_unit})" if time_unit else "")
    return [label, *(f"{wait:.6g}" for wait in waits)]


def staffing_keys(staffing: Staffing) -> dict[str, float]:
    """A staffing under the names that it has in JSON."""
    return {
        "fractional_agents": staffing.fractional,
        "after_shrinkage": staffing.after_shrinkage,
        "agents": staffing.scheduled,
    }


def answer(record: Mapping[str, Any], system: str) -> None:
    """A record as JSON, with the system that it is for and the notes that were given."""
    as_json({**record, "system": system.replace("\n", " "), "notes": _notes()})


def as_json(record: Mapping[str, Any]) -> None:
    """The logarithm of 0 becomes null, since JSON has no infinity."""
    strict = json.loads(json.dumps(record), parse_constant=lambda _: None)
    click.echo(json.dumps(strict, indent=2))
