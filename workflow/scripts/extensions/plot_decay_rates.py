"""The decay rate against the capacity, a panel for each regime."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, mark_as_ours, panels, render

REGIMES = {
    "fast": "",
    "balanced": "",
    "slow_below": r", $C < \varrho^+$",
    "slow_above": r", $C > \varrho^+$",
}
MARKERS = "^so"


def draw(data: pd.DataFrame) -> Figure:
    figure, grid = panels(2, 2, height=5.2)
    for axes, (regime, condition) in zip(grid.flat, REGIMES.items(), strict=True):
        part = data[data["regime"] == regime]
        if part.empty:
            axes.set_axis_off()
            continue
        limit = part.drop_duplicates("capacity")
        axes.plot(limit["capacity"], limit["rate"], color="black", label="Rate $I$")
        for index, (scale, exact) in enumerate(part.groupby("scale")):
            look = {"color": f"C{index}", "markersize": 4, "fillstyle": "none"}
            marker = MARKERS[index % len(MARKERS)]
            axes.plot(exact["capacity"], exact["exact"], marker, label=f"$N$ = {scale:,}", **look)
        f, speed = part[["f", "speed"]].iloc[0]
        power = "N" if speed == 1 else f"N^{{{speed:g}}}"
        axes.set(title=f"$f = {f:g}${condition}", xlabel="Capacity $C$")
        axes.set_ylabel(rf"$-\log p_\mathrm{{bl}} \,/\, {power}$")
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
