"""Figure 2: QQ-plots of the scaled number of busy servers against its limit."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, data["f"].nunique(), height=2.35)
    for axes, (f, panel) in zip(row, data.groupby("f"), strict=True):
        # The largest scale comes first, so that it gets the solid line.
        for index, (scale, curve) in enumerate(reversed(list(panel.groupby("scale")))):
            axes.plot(curve["limit"], curve["exact"], label=f"$N = {scale}$", **line(index))
        axes.axline((0, 0), slope=1, color="black", linewidth=0.6, zorder=1.9, label="Diagonal")
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        span = min(ends), max(ends)
        axes.set(title=f"$f = {f:g}$", xlim=span, ylim=span, aspect="equal")
        axes.locator_params(nbins=5, integer=True)
    row[0].set_ylabel(r"Quantile of $\bar M^{(N)}$")
    figure.supxlabel("Quantile of the truncated Normal limit", fontsize="medium")
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
