"""Figures 3 and 4: the exact values against their limit above, and their prelimit below."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, panels, render

LABELS = {
    "variance": (r"$N^{-2\gamma}\,\mathrm{Var}\,M^{(N)}$", "v"),
    "blocking": (r"$N^{1-\gamma}\,p_\mathrm{bl}^{(N)}$", "b"),
}


def draw(data: pd.DataFrame) -> Figure:
    label, symbol = LABELS[data["quantity"].iloc[0]]
    figure, grid = panels(2, data["hedge"].nunique(), height=4.3, sharex=True, sharey="col")
    for (top, bottom), (hedge, panel) in zip(grid.T, data.groupby("hedge"), strict=True):
        for index, (scale, curve) in enumerate(panel.groupby("scale")):
            # The dashes tell exact from approximate, so the width tells the scales apart.
            look = {"color": f"C{index}", "linewidth": 1.5 / (1 + 0.8 * index)}
            f, name = curve["f"], f"$N = {scale}$"
            top.plot(f, curve["exact"], label=f"Exact, {name}", **look)
            bottom.plot(f, curve["exact"], **look)
            bottom.plot(f, curve["prelimit"], "--", label=f"${symbol}_N$, {name}", **look)
        limit = panel.drop_duplicates("f")
        for side in (limit[limit["f"] < 1], limit[limit["f"] > 1]):
            top.plot(side["f"], side["limit"], "k:", label=f"Limit ${symbol}$")
        point = limit[limit["f"] == 1]
        top.plot(point["f"], point["limit"], "ko", label=f"${symbol}$ at $f = 1$")
        top.set_title(rf"$\beta = {hedge:g}$")
        bottom.set(xlabel="$f$", xlim=(0, None))
    for axes in grid[:, 0]:
        axes.set_ylabel(label)
    legend(figure, columns=3)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
