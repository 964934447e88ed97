"""Printed against recomputed values of Tables 1 and 2, a panel for each column."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.figure import legend, mark_as_ours, panels, render

STATISTICS = {"p5": "p_5", "p10": "p_{10}", "mean": "|E|", "sd": r"\sigma"}
TABLES = {"table1": ("Table 1", "o", "C0"), "table2": ("Table 2", "s", "C1")}
STANDARD_ERRORS = 2


def draw(data: pd.DataFrame) -> Figure:
    figure, grid = panels(2, len(STATISTICS), height=4.2)
    for row, error in zip(grid, "sb", strict=True):
        for axes, (name, symbol) in zip(row, STATISTICS.items(), strict=True):
            axes.set_title(f"${symbol}^{{({error})}}$")
            column = data[data["quantity"] == f"{name}_{error}"]
            _panel(axes, column[(column["printed"] != 0) & (column["computed"] != 0)])
        row[0].set_ylabel("Printed")
    for axes in grid[-1]:
        axes.set_xlabel("Recomputed")
    if not data.empty:
        legend(figure)
    mark_as_ours(figure)
    return figure


def _panel(axes: Axes, column: pd.DataFrame) -> None:
    if column.empty:
        axes.text(0.5, 0.5, "Left out", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    for item, cells in column.groupby("item"):
        label, marker, color = TABLES[str(item)]
        axes.errorbar(
            cells["computed"].abs(),
            cells["printed"].abs(),
            xerr=_bars(cells, "computed"),
            yerr=_bars(cells, "printed"),
            fmt=marker,
            color=color,
            markersize=2.5,
            markerfacecolor="none",
            markeredgewidth=0.6,
            elinewidth=0.6,
            label=label,
        )
    sizes = column[["printed", "computed"]].abs().to_numpy()
    span = sizes.min() / 2, sizes.max() * 2
    axes.plot(span, span, color="black", linewidth=0.5, zorder=1.9, label="Equal")
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
    axes.minorticks_off()
    axes.tick_params(labelsize="small")


def _bars(cells: pd.DataFrame, source: str) -> list[pd.Series]:
    """The lengths below and above, from the standard error of the logarithm."""
    factor = np.exp(STANDARD_ERRORS * cells[f"{source}_se"] / cells["computed"].abs())
    size = cells[source].abs()
    return [size - size / factor, size * factor - size]


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
