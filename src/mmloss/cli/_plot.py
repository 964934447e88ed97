"""The commands' figures. matplotlib is optional, so it is loaded only here, and late."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mmloss._core import files

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_STYLE = Path(__file__).parents[1] / "_core/style.mplstyle"
_WIDTH, _PANEL_HEIGHT, _MARGIN = 5.5, 2.6, 0.8  # inches
_DASHES = ("-", "--", "-.")
_MOST_MARKERS = 100  # on a curve
_USUAL_TARGET = 0.01
_DEPTH = 1000  # a logarithmic axis ends this many times below the target


@dataclass(frozen=True)
class Panel:
    """Up to three named curves, each as (x, y), and perhaps a level that they are to reach."""

    ylabel: str
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]]
    target: float | None = None
    logarithmic: bool = False


def save(path: Path, force: bool, xlabel: str, panels: list[Panel]) -> None:
    """Draw the panels one above the other, in the format that the name of the file asks for."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(_STYLE, after_reset=True):
        figure = Figure(figsize=(_WIDTH, _MARGIN + _PANEL_HEIGHT * len(panels)))
        column = figure.subplots(len(panels), squeeze=False, sharex=True)[:, 0]
        for axes, panel in zip(column, panels, strict=True):
            _draw(axes, panel)
        column[-1].set_xlabel(xlabel)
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
