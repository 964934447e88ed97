"""The error of (24) against the coarseness."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render

COLUMNS = 3
GUIDE = {"color": "0.4", "linewidth": 0.6}


def draw(data: pd.DataFrame) -> Figure:
    rows = max(math.ceil(data["beta"].nunique() / COLUMNS), 1)
    figure, grid = panels(rows, COLUMNS, height=0.8 + 2.1 * rows, sharex=True, sharey=True)
    for axes, (beta, panel) in zip(grid.flat, data.groupby("beta"), strict=False):
        for index, (d, curve) in enumerate(panel.groupby("phases")):
            x = curve["coarseness"]
            axes.loglog(x, curve["percentile95"], label=f"{d} phases, 95%", **line(index))
            axes.loglog(x, curve["median"], ".", label=f"{d} phases, median", color=f"C{index}")
        axes.axhline(0.05, **GUIDE)
        axes.axvline(panel["threshold"].iloc[0], **GUIDE)
        axes.set_title(rf"$\beta = {beta:g}$")
    for axes in grid[-1]:
        axes.set_xlabel(r"Coarseness $\kappa$")
    for axes in grid[:, 0]:
        axes.set_ylabel("Relative error of (24)")
    legend(figure, columns=3)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
