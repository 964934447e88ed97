"""The commands' figures. matplotlib is optional, so it is loaded only here, and late."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mmloss._core import files

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def curves(
    path: Path,
    force: bool,
    xlabel: str,
    panels: "Mapping[str, Mapping[str, tuple[ArrayLike, ArrayLike]]]",
    levels: Mapping[str, float] | None = None,
    logarithmic: tuple[str, ...] = (),
) -> None:
    """A panel for each y label, with its named curves and, if `levels` has one, its target."""
    import numpy as np
    from matplotlib import style, ticker
    from matplotlib.figure import Figure

    with style.context(Path(__file__).parents[1] / "_core/style.mplstyle", after_reset=True):
        figure = Figure(figsize=(5.5, 0.8 + 2.6 * len(panels)))
        column = figure.subplots(len(panels), squeeze=False, sharex=True)[:, 0]
        for axes, (ylabel, lines) in zip(column, panels.items(), strict=True):
            for (name, points), dashes in zip(lines.items(), ("-", "--", "-."), strict=False):
                every = 1 + np.size(points[0]) // 100
                axes.plot(*points, dashes, marker=".", markevery=every, label=name)
            if levels:
                axes.axhline(levels[ylabel], color="black", linewidth=0.7, label="Target")
            if ylabel in logarithmic and axes.dataLim.ymax > 0:
                axes.set_yscale("log", nonpositive="mask")
                # Erlang's curve can fall by hundreds of decades, which would flatten the others.
                floor = (levels[ylabel] if levels else 0.01) / 1000
                if 0 < axes.dataLim.minposy < floor < axes.dataLim.ymax:
                    axes.set_ylim(floor, 2 * axes.dataLim.ymax)
            axes.set_ylabel(ylabel, parse_math=False)
            axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
            axes.legend()
        column[-1].set_xlabel(xlabel)
        image = io.BytesIO()
        figure.savefig(image, format=path.suffix[1:].lower())
    files.write(path, image.getvalue(), force)
