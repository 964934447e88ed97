"""The decay rate against the load, and the errors of its heavy-traffic series."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from common.figure import legend, line, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [[rates, errors]] = panels(columns=2)
    exact = data.drop_duplicates("rho")
    rates.plot(exact["rho"], exact["eta"], color="black", label="Exact")
    errors.axhline(0, color="black", linewidth=0.7)
    for index, (terms, curve) in enumerate(data.groupby("terms")):
        label = "1 term" if terms == 1 else f"{terms} terms"
        rates.plot(curve["rho"], curve["partial_sum"], label=label, **line(index))
        errors.plot(curve["rho"], curve["error"], **line(index))
    rates.set(xlabel=r"Load $\rho$", xlim=(0, 1), ylabel=r"Decay rate $\eta$", ylim=(0, None))
    errors.set(xlabel=r"Load $\rho$", xlim=(0, 1), ylabel=r"Relative error $\eta_k/\eta - 1$")
    errors.yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
