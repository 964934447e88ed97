"""Figure 1: blocking against burstiness."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [[axes]] = panels(width=4.8, height=3.3)
    for index, (q, curve) in enumerate(data.groupby("switching_rate")):
        axes.semilogy(curve["delta"], curve["blocking"], label=f"$q = {q:g}$", **line(index))
    axes.axhline(data["erlang_b"].iloc[0], color="black", linewidth=0.7, label="Erlang B")
    axes.set(xlabel=r"Burstiness $\delta$", xlim=(0, 1))
    axes.set_ylabel(r"Blocking probability $p_\mathrm{bl}$")
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
