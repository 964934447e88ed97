"""Loss and waiting against the size of the waiting room."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render

COLUMNS = {
    "blocking": "Fraction blocked",
    "lost": "Fraction not served",
    "mean_wait": "Mean wait of those admitted",
}


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, 3)
    for axes, (column, label) in zip(row, COLUMNS.items(), strict=True):
        for index, (patience, curve) in enumerate(data.groupby("patience")):
            name = f"Patience {patience:g}".replace("inf", "∞")
            axes.plot(curve["waiting_places"], curve[column], label=name, **line(index))
        axes.set(xlabel="Waiting places", ylabel=label, ylim=(0, None))
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
