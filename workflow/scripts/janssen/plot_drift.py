"""Figure 1: the delay under global and local modified drift."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [[axes]] = panels(width=4.5)
    axes.plot(data["p"], data["global"], label="Global, $f(x) = p^x$", **line(0))
    axes.plot(data["p"], data["local"], label=r"Local, $a(x) = -\ln p$", **line(1))
    axes.set(xlabel="$p$", ylabel="Probability of delay $D_s$", xlim=(0, 1), ylim=(0, 1))
    axes.set_title(rf"$s = {data['servers'].iloc[0]}$, $\rho = {data['load_per_server'].iloc[0]}$")
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
