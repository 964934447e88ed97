"""The servers needed against burstiness."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render

RULES = {"exact": "Exact", "square_root": "Square-root rule", "erlang_b": "Erlang B"}


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, data["switching_rate"].nunique(), sharey=True)
    for axes, (q, curve) in zip(row, data.groupby("switching_rate"), strict=True):
        for index, (column, label) in enumerate(RULES.items()):
            axes.plot(curve["delta"], curve[column], label=label, **line(index))
        axes.set(title=f"$q = {q:g}$", xlabel=r"Burstiness $\delta$")
    row[0].set_ylabel("Servers needed")
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
