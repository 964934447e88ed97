"""The commands' figures. matplotlib is optional, so it is loaded only here, and late."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from mmloss._planner import files, units
from mmloss.cli import _output

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_STYLE = "mmloss._core.style"  # matplotlib finds style.mplstyle in that package
_WIDTH, _PANEL_HEIGHT, _MARGIN = 5.5, 2.6, 0.8  # inches
_DASHES = ("-", "--", "-.")
_MOST_MARKERS = 100  # on a curve
_MOST_DAYS = 8  # that are named on an axis
_USUAL_TARGET = 0.01
_DEPTH = 1000  # a logarithmic axis ends this many times below the target


@dataclass(frozen=True)
class Panel:
    """Up to three named curves, each as (x, y), and perhaps a level that they are to reach."""

    ylabel: str
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]]
    target: float | None = None
    logarithmic: bool = False


@contextmanager
def or_note(path: Path) -> Iterator[None]:
    """A plot that cannot be computed or written becomes a note, and the command goes on."""
    try:
        yield
    except (ValueError, ArithmeticError, OSError) as error:
        _output.note(f"the plot {path} was not drawn: {_output.with_flags(str(error))}")


def save(path: Path, force: bool, xlabel: str, panels: list[Panel]) -> None:
    """Draw the panels one above the other, in the format that the name of the file asks for."""
    with _figure(path, force, len(panels)) as column:
        for axes, panel in zip(column, panels, strict=True):
            _draw(axes, panel)
        column[-1].set_xlabel(xlabel)


def save_day(
    path: Path,
    force: bool,
    starts: list[str],
    every: float,
    steps: Mapping[str, list[float]],
    band: tuple[list[float], list[float]] | None,
    days: list[str],
) -> None:
    """Draw up to three levels for each interval of a day, and a band round the first.

    The intervals start at times such as "07:30", in order, and last `every` seconds. `days`
    has the name of each interval's day. Several days stand side by side, in that order.
    """
    import numpy as np
    from matplotlib.ticker import MaxNLocator

    hours = [sum(int(n) / 60**k for k, n in enumerate(start.split(":"))) for start in starts]
    is_new_day = np.array([True, *(earlier != later for earlier, later in pairwise(days))])
    firsts, number = np.flatnonzero(is_new_day), is_new_day.cumsum() - 1
    opens = np.array(hours)[firsts][number]
    begins = opens + (hours - opens) % 24  # a night runs on past midnight
    # Each day gets the same width, with a gap of one interval before the next.
    begins += number * (np.ptp(begins) + 2 * every / units.HOUR)
    edges = np.column_stack([begins, begins + every / units.HOUR]).ravel()
    # Where an interval is missing the line is broken, by a NaN.
    breaks = 2 * (1 + np.flatnonzero(np.diff(begins) > 1.5 * every / units.HOUR))
    x = np.insert(edges, breaks, np.nan)

    def level(values: list[float]) -> np.ndarray:
        return np.insert(np.repeat(values, 2).astype(float), breaks, np.nan)

    def clock(hour: float, position: float) -> str:
        minutes = round(60 * hour)
        return f"{minutes // 60 % 24:02}:{minutes % 60:02}"

    with _figure(path, force, 1) as (axes,):
        for (name, values), dashes in zip(steps.items(), _DASHES, strict=False):
            axes.plot(x, level(values), dashes, label=name)
        if band:
            low, high = map(level, band)
            axes.fill_between(x, low, high, alpha=0.2, linewidth=0, label="Plan's range")
        axes.set(xlabel="Time of day", ylabel="Servers", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(clock)
        if len(firsts) > 1:
            named = firsts[:: 1 + (len(firsts) - 1) // _MOST_DAYS]
            axes.set_xticks(begins[named], [days[k] for k in named], rotation=30, ha="right")
            axes.set_xlabel("Day, from its first interval")
        axes.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)


@contextmanager
def _figure(path: Path, force: bool, panels: int) -> Iterator[list[Axes]]:
    """A column of axes to draw on, which is then written to the file."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(_STYLE, after_reset=True):
        figure = Figure(figsize=(_WIDTH, _MARGIN + _PANEL_HEIGHT * panels))
        yield list(figure.subplots(panels, squeeze=False, sharex=True)[:, 0])
        image = io.BytesIO()
        figure.savefig(image, format=path.suffix[1:].lower())
    files.write(path, image.getvalue(), force)


def _draw(axes: Axes, panel: Panel) -> None:
    import numpy as np
    from matplotlib.ticker import MaxNLocator

    for (name, (x, y)), dashes in zip(panel.curves.items(), _DASHES, strict=False):
        every = 1 + np.size(x) // _MOST_MARKERS
        axes.plot(x, y, dashes, marker=".", markevery=every, label=name)
    if panel.target is not None:
        axes.axhline(panel.target, color="black", linewidth=0.7, label="Target")
    if panel.logarithmic and axes.dataLim.ymax > 0:
        axes.set_yscale("log", nonpositive="mask")
        # Erlang's curve can fall by hundreds of decades, which would flatten the others.
        floor = (panel.target or _USUAL_TARGET) / _DEPTH
        if 0 < axes.dataLim.minposy < floor < axes.dataLim.ymax:
            axes.set_ylim(floor, 2 * axes.dataLim.ymax)
    axes.set_ylabel(panel.ylabel, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend()
