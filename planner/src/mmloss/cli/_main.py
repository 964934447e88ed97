"""The group of commands, and how their errors and warnings reach the user."""

import io
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from mmloss.cli import _erlang, _fit, _output, _plan, _solve, _staff


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for letters the terminal lacks
        try:
            with _stopping_at_once(), _warnings_as_notes():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except OSError as error:
            named = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise click.ClickException(named) from None
        except ValueError as error:
            raise click.ClickException(_output.with_flags(str(error))) from None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _refuse_repeats(click.Context(command, ctx, name, resilient_parsing=True), rest)
        return name, command, rest


def _refuse_repeats(ctx: click.Context, args: list[str]) -> None:
    """Of an option that is given twice, click would keep the last value and say nothing."""
    _, _, given = ctx.command.make_parser(ctx).parse_args(list(args))
    for option in given:
        takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if takes_one and given.count(option) > 1:
            flags = " or ".join(option.opts)
            raise click.UsageError(f"{flags} is given more than once; keep one", ctx)


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    def show(message: Warning | str, *place: Any, **more: Any) -> None:
        _output.note(_output.with_flags(str(message)))

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _stopping_at_once() -> Iterator[None]:
    """Let Ctrl-C end the process itself. Python's handler would wait for compiled code to return.

    Output files are moved into place whole, so none is left half written.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mmloss")
def main() -> None:
    """Solve and staff systems with bursty traffic, exactly.

    fit turns a log of calls into a model file, which solve and staff read. plan turns a log or a
    forecast into the servers for each interval of the day. erlang needs no file. Results go to
    standard output, and notes and errors to standard error. The files under examples/ are in the
    repository's folder planner.

    \b
    Examples:
      mmloss fit examples/simulated_calls.csv -o model.toml
      mmloss solve examples/bursty_trunks.toml
      mmloss staff examples/bursty_trunks.toml --blocking 1%
      mmloss plan examples/simulated_month.csv --blocking 1%
      mmloss erlang --calls 100 --interval 30min --handling-time 3min --blocking 1%
    """


for command in (_solve.solve, _staff.staff, _erlang.erlang, _fit.fit, _plan.plan):
    main.add_command(command)
