"""Options that several commands take."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from mmloss.cli import _typed

_Decorator = Callable[[Any], Any]

FILE = click.Path(dir_okay=False, path_type=Path)
TIME: dict[str, Any] = {"type": _typed.positive_duration, "metavar": "TIME"}
INTERVAL: dict[str, Any] = {"type": _typed.interval, "metavar": "TIME"}
COUNT: dict[str, Any] = {"type": _typed.count, "metavar": "N"}
NUMBER: dict[str, Any] = {"type": _typed.number, "metavar": "NUMBER"}


def check_output(path: Path | None, force: bool) -> None:
    """Refuse before the work is done, and not after."""
    if path and not force and path.exists():
        raise ValueError(f"{path} already exists; add --force to replace it")
    if path and not path.parent.is_dir():
        raise ValueError(f"the folder of {path} does not exist")


def check_files(log: Path, output: Path | None, plot: Path | None, force: bool) -> None:
    """`check_output` for both outputs, which may overwrite neither each other nor the log."""
    files = [file.resolve() for file in (log, output, plot) if file]
    if len(set(files)) < len(files):
        raise ValueError("LOG, --output and --plot must be different files")
    check_output(output, force)
    check_output(plot, force)


def _plot_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise click.BadParameter("the name must end in .png, .pdf or .svg")
    if path and not find_spec("matplotlib"):
        raise click.ClickException(
            'plots need the extra "plot" of mmloss, which is: pip install matplotlib'
        )
    return path


def together(*options: _Decorator) -> _Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _share(*flags: str, text: str, read: Callable[[str], float] = _typed.share) -> _Decorator:
    return click.option(*flags, type=read, metavar="SHARE", help=text)


model_file = click.argument("path", metavar="MODEL", type=FILE)
as_json = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the result as JSON, for programs. Shares are fractions there.",
)
shrinkage = _share(
    "--shrinkage",
    text="The share of paid time that is spent off duty, such as 30%. The staff to schedule is the "
    "number on duty divided by 1 - SHARE, rounded up.",
)
redials = _share(
    "--redials",
    text="The share of blocked calls that try again, up to 100% (extended Erlang B). Only for a "
    "system without a queue.",
    read=_typed.share_or_all,
)
# Times that depend on a model's unit stay text until `_system` has the model.
room = together(
    click.option(
        "--waiting-places",
        type=_typed.places,
        metavar="N|unlimited",
        help="How many calls can wait; a call that finds the room full is lost. With 0, so is "
        "every call that finds all servers busy.",
    ),
    click.option(
        "--patience",
        metavar="TIME|unlimited",
        help="The mean time for which a caller waits before giving up, such as 2min. It is taken "
        "to be exponential. With unlimited, nobody gives up.",
    ),
)
within = click.option(
    "--within",
    metavar="TIME",
    help="The service level counts the calls that are answered within this time, such as 20s.",
)
targets = together(
    _share("--blocking", text="Target: the greatest share of calls that may be turned away."),
    _share("--delay", text="Target: the greatest share of calls that may find all servers busy."),
    _share("--abandonment", text="Target: the greatest share of calls that may give up waiting."),
    _share(
        "--service-level",
        text="Target: the least share of all calls that must be answered in time. Needs --within.",
        read=_typed.service_level,
    ),
    within,
    click.option(
        "--mean-wait",
        metavar="TIME",
        help="Target: the longest mean time in the queue, such as 30s.",
    ),
    _share(
        "--occupancy",
        "--max-occupancy",
        text="Target: the greatest share of their time that servers may be busy, on average.",
        read=_typed.share_or_all,
    ),
)


def seed(text: str) -> _Decorator:
    return click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help=text)


def plot(what: str) -> _Decorator:
    """--plot, which draws `what`, and --force."""
    return together(
        click.option(
            "--plot",
            type=FILE,
            callback=_plot_file,
            help=f"Draw {what}. The name must end in .png, .pdf or .svg. Needs matplotlib.",
        ),
        click.option(
            "--force",
            is_flag=True,
            help="Replace output files that exist. Without it, such a file is an error.",
        ),
    )
