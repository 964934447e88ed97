"""Blocking, and the chance of having been full, in the time after a burst begins."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render


def draw(data: pd.DataFrame) -> Figure:
    figure, [[left, right]] = panels(1, 2)
    for index, (q, curve) in enumerate(data.groupby("switching_rate")):
        left.plot(curve["time"], curve["blocking"], label=f"$q = {q:g}$", **line(index))
        left.axhline(curve["steady_blocking"].iloc[0], color=f"C{index}", linewidth=0.5)
        right.plot(curve["time"], curve["has_been_full"], **line(index))
    right.plot([], color="gray", linewidth=0.5, label="Steady state")
    left.set(xlabel="Time since the burst began", ylabel="Blocking probability")
    right.set(xlabel="Time since the burst began", ylabel="Probability of having been full")
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
