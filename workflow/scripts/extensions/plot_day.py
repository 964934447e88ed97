"""Two plans through the day, and the calls that they lose."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from common.figure import legend, line, mark_as_ours, panels, render

NAMES = {"exact": "Exact plan", "erlang": "Erlang B by interval"}


def draw(data: pd.DataFrame) -> Figure:
    figure, [[left, right]] = panels(1, 2)
    for index, (plan, name) in enumerate(NAMES.items()):
        day = data[data["plan"] == plan]
        hours, look = day["hour"], line(index)
        left.plot(hours, day["servers"], drawstyle="steps-mid", label=name, **look)
        right.plot(hours, day["blocking"], drawstyle="steps-mid", **look)
        dots = {"fmt": ".", "color": look["color"], "markersize": 4, "elinewidth": 0.6}
        right.errorbar(hours, day["simulated"], 2 * day["standard_error"], **dots)
    left.fill_between(hours, day["load"], step="mid", color="0.85", label="Offered load")
    right.plot(hours, day["target"], color="black", linestyle=":", label="Target")
    for axes, label in ((left, "Servers"), (right, "Calls lost")):
        axes.set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 6))
        axes.set(ylabel=label, ylim=(0, None))
    right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
