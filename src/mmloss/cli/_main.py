"""The group of commands, and how their errors reach the user."""

import io
import sys
from typing import Any

import click

from mmloss.cli import _erlang, _fit, _solve, _staff


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for letters the terminal lacks
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except OSError as error:
            named = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise click.ClickException(named) from None
        except ValueError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mmloss")
def main() -> None:
    """Solve and staff systems with bursty traffic, exactly.

    \b
    Examples:
      mmloss fit examples/simulated_calls.csv -o model.toml
      mmloss solve examples/bursty_trunks.toml
      mmloss staff examples/bursty_trunks.toml --blocking 1%
      mmloss erlang --calls 100 --interval 30min --handling-time 3min --blocking 1%
    """


for command in (_solve.solve, _staff.staff, _erlang.erlang, _fit.fit):
    main.add_command(command)
