"""Tables for people, and JSON for programs."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import click

LABELS = {
    "servers": "Servers",
    "blocking": "Calls blocked",
    "delay": "Calls that find all busy",
    "abandonment": "Calls abandoned",
    "service_level": "Service level",
    "all_busy": "Time that all are busy",
    "mean": "Mean number busy",
    "variance": "Variance of number busy",
    "mean_queue_length": "Mean queue length",
    "mean_wait": "Mean wait",
}
_SHARES = ("blocking", "delay", "abandonment", "service_level", "all_busy")


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def table(rows: Iterable[Sequence[object]]) -> None:
    """The first column is set to the left, and the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for label, *values in cells:
        click.echo("   ".join([label.ljust(first), *map(str.rjust, values, widths)]).rstrip())


def measures(columns: Mapping[str, Mapping[str, float]], time_unit: str | None) -> None:
    """A table with a row for each measure, and a headed column for each set of them."""

    def cell(fields: Mapping[str, float], name: str) -> str:
        value = fields[name]
        if name == "blocking" and value == 0 and fields.get("log_blocking", -math.inf) > -2e6:
            return f"{100 * Decimal(fields['log_blocking']).exp():.3e}%"
        return percent(value) if name in _SHARES else f"{value:.{12 if name == 'servers' else 6}g}"

    labels = LABELS | ({"mean_wait": f"Mean wait ({time_unit})"} if time_unit else {})
    names = [name for name in labels if name in next(iter(columns.values()))]
    body = ([labels[name], *(cell(fields, name) for fields in columns.values())] for name in names)
    table([["", *columns], *body])


def as_json(record: Mapping[str, Any]) -> None:
    """The logarithm of 0 becomes null, since JSON has no infinity."""
    strict = json.loads(json.dumps(record), parse_constant=lambda _: None)
    click.echo(json.dumps(strict, indent=2))
