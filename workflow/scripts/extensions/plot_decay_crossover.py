"""The decay rate for f = 1, between those of its two neighbours."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render

CURVES = {"rate": "$f = 1$", "fast_rate": "$f > 1$", "slow_rate": "$f < 1$"}


def draw(data: pd.DataFrame) -> Figure:
    capacities = data.groupby("capacity")
    figure, [row] = panels(1, max(len(capacities), 1))
    for axes, (capacity, curve) in zip(row, capacities, strict=False):
        for index, (column, label) in enumerate(CURVES.items()):
            axes.loglog(curve["factor"], curve[column], label=label, **line(index))
        axes.set_ylim(curve["rate"].min() / 2, curve["fast_rate"].max() * 2)
        axes.set(title=f"$C = {capacity:g}$", xlabel="Factor $k$ on $Q$", ylabel="Rate $I$")
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
