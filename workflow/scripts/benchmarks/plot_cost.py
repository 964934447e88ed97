"""Time, memory and error against the servers (above) and the phases (below)."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render

AXES = {"servers": "Servers $C$, for $d = 2$", "phases": "Phases $d$, for $C = 2050$"}
# Each column's label, and the range to which its values are clipped.
COLUMNS = {
    "seconds": ("Time (s)", None, None),
    "megabytes": ("Peak memory (MB)", 0.1, None),
    "error": ("Relative error", 1e-17, 1),
}


def draw(data: pd.DataFrame) -> Figure:
    figure, grid = panels(2, 3, height=4.4)
    for row, (against, title) in zip(grid, AXES.items(), strict=True):
        curves = data[data["against"] == against].groupby("solver", sort=False)
        for axes, (column, (label, low, high)) in zip(row, COLUMNS.items(), strict=True):
            for index, (name, curve) in enumerate(curves):
                values = curve[column].clip(low, high)
                axes.loglog(curve[against], values, marker="osD^"[index], label=name, **line(index))
            axes.set(xlabel=title, ylabel=label)
            axes.set_xscale("log", base=2 if against == "phases" else 10)
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
