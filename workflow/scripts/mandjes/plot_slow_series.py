"""Figures 5 and 6: the exact values and the slow regime's series, against ε."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render

LABELS = {
    "blocking": r"Blocking probability $p_\mathrm{bl}$",
    "variance": r"Variance $\mathrm{Var}\,M$",
}


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, data["scale"].nunique(), height=2.9)
    series = f"Series (22) to order {data['order'].iloc[0]}"
    for axes, (scale, curve) in zip(row, data.groupby("scale"), strict=True):
        epsilon = curve["epsilon"]
        axes.plot(epsilon, curve["exact"], label="Exact", **line(0))
        axes.plot(epsilon, curve["series"], label=series, **line(1))
        axes.set(title=f"$n = {scale}$", xlim=(0, epsilon.max()))
        axes.set_xlabel(r"Speed of modulation $\varepsilon$")
    row[0].set_ylabel(LABELS[data["quantity"].iloc[0]])
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
