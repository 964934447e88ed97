"""Delay, loss and waiting in the classical queues."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render

COLUMNS = {
    "all_busy": r"$P(L \geq s)$",
    "lost": "Fraction not served",
    "mean_wait": "Mean wait (service times)",
}


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, 3, height=2.9)
    for axes, (column, label) in zip(row, COLUMNS.items(), strict=True):
        for index, (model, curve) in enumerate(data.groupby("model", sort=False)):
            axes.plot(curve["load_per_server"], curve[column], label=model, **line(index))
        axes.set(xlabel=r"Load per server $\rho$", ylabel=label)
    # The wait of Erlang C is unbounded.
    highest = data.groupby("model")["mean_wait"].last().nlargest(2).min()
    row[-1].set_ylim(-0.05 * highest, 1.1 * highest)
    legend(figure, columns=3)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
