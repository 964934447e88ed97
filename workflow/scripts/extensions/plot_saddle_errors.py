"""The errors of the three approximations against the scale and against the hedge."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from common.figure import DASHES, legend, mark_as_ours, panels, render

METHODS = {"normal": "(24)", "hayward": "Hayward", "saddle": "Saddle point"}
LINEAR_BELOW = 0.001  # so that a share of 0 can be drawn


def draw(data: pd.DataFrame) -> Figure:
    figure, (medians, shares) = panels(2, 2, height=5.4, sharex="col", sharey="row")
    for top, bottom, against in zip(medians, shares, ("N", "beta"), strict=True):
        part = data[data["against"] == against]
        for colour, (method, name) in enumerate(METHODS.items()):
            for dashes, (d, curve) in enumerate(part.groupby("phases")):
                look = {"color": f"C{colour}", "linestyle": DASHES[dashes % len(DASHES)]}
                look |= {"marker": "os^"[colour], "label": f"{name}, $d = {d}$"}
                top.plot(curve[against], curve[f"median_{method}"], markersize=3, **look)
                bottom.plot(curve[against], curve[f"p5_{method}"], markersize=3, **look)
        if not part.empty:
            first = part.iloc[0]
            top.set_title(rf"$\beta = {first.beta:g}$" if against == "N" else f"$N = {first.N}$")
    medians[0].set(yscale="log", ylabel="Median relative error")
    shares[0].set(xscale="log", xlabel="Scale $N$", ylabel="Systems off by over 5%")
    shares[0].set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.4)
    shares[0].set_ylim(-LINEAR_BELOW / 4, 1.3)
    shares[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    shares[1].set_xlabel(r"Hedge $\beta$")
    legend(figure, columns=3)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
