"""Figure 2: the steps of the exact delay with a scaled buffer, and their approximation."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [row] = panels(1, data["gamma"].nunique(), height=2.7, sharey=True)
    for axes, (gamma, curve) in zip(row, data.groupby("gamma"), strict=True):
        eta = curve["eta"]
        axes.step(eta, curve["exact"], where="post", label="Exact (4.30)", **line(0))
        axes.plot(eta, curve["approximation"], label="Approximation (4.33)", **line(1))
        axes.set_title(rf"$s = {curve['servers'].iloc[0]}$, $\gamma = {gamma:g}$")
        axes.set(xlabel=r"Scaled buffer $\eta$", xlim=(0, eta.max()), ylim=(0, 1))
    row[0].set_ylabel("Probability of delay $D_s$")
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
