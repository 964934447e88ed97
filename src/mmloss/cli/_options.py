"""Options that several commands take, and their types."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from mmloss import _units

FILE = click.Path(dir_okay=False, path_type=Path)


def share(text: str) -> float:
    """Read 0.01 or 1%."""
    try:
        value = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1:
        raise ValueError(f"{text!r} is not a share below 100%, such as 0.01 or 1%")
    return value


def duration(text: str) -> float:
    """Read a time with its unit, into seconds."""
    seconds = _units.seconds(text)
    if seconds is None or seconds == math.inf:
        raise ValueError(f"{text!r} is not a time with a unit, such as 20s, 3min or 1.5h")
    return seconds


def positive_duration(text: str) -> float:
    if not (seconds := duration(text)):
        raise ValueError("the time must be more than 0")
    return seconds


def model_time(flag: str, text: str, time_unit: str | None) -> float:
    """A time in the unit of a model's rates. It is a bare number only if that unit is not known."""
    unit = _units.seconds(time_unit or "")
    try:
        return duration(text) / unit if unit else float(text)
    except ValueError as error:
        advice = 'give a bare number, or set time_unit in the model file, such as "min"'
        raise click.BadParameter(str(error) if unit else advice, param_hint=flag) from None


def check_output(path: Path | None, force: bool) -> None:
    """Refuse before the work is done, and not after."""
    if path and not force and path.exists():
        raise ValueError(f"{path} already exists; add --force to replace it")
    if path and not path.parent.is_dir():
        raise ValueError(f"the folder of {path} does not exist")


def _plot_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise click.BadParameter("the name must end in .png, .pdf or .svg")
    if path and not find_spec("matplotlib"):
        raise click.ClickException(
            'plots need the extra "plot" of mmloss, which is: pip install matplotlib'
        )
    return path


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _share(flag: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=share, metavar="SHARE", help=text)


TIME: dict[str, Any] = {"type": positive_duration, "metavar": "TIME"}
model_file = click.argument("path", metavar="MODEL", type=FILE)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
within = click.option(
    "--within", metavar="TIME", help="The time of the service level, such as 20s."
)
targets = _together(
    _share("--blocking", "Target: the most that may be turned away."),
    _share("--delay", "Target: the most that may find all servers busy."),
    _share("--abandonment", "Target: the most that may give up waiting."),
    _share("--service-level", "Target: the least that must be answered --within a time."),
    within,
    click.option("--mean-wait", metavar="TIME", help="Target: the longest mean wait."),
)


def plot(what: str) -> Callable[[Any], Any]:
    return _together(
        click.option(
            "--plot", type=FILE, callback=_plot_file, help=f"Draw {what}: PNG, PDF or SVG."
        ),
        click.option("--force", is_flag=True, help="Replace output files that exist."),
    )
