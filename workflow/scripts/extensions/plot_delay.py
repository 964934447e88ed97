"""The approximate delay closes in on the exact one."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render


def draw(data: pd.DataFrame) -> Figure:
    columns = max(data["abandonment_rate"].nunique(), 1)
    figure, [top, bottom] = panels(2, columns, height=4.8, sharex=True, sharey="row")
    for column, (theta, panel) in enumerate(data.groupby("abandonment_rate")):
        values, differences = top[column], bottom[column]
        for index, (f, curve) in enumerate(panel.groupby("f")):
            scales = curve["scale"]
            values.semilogx(scales, curve["approximate"], label=f"$f = {f:g}$", **line(index))
            values.semilogx(scales, curve["exact"], "o", color=f"C{index}", fillstyle="none")
            differences.loglog(scales, curve["difference"].abs(), **line(index))
        values.set_title(rf"$\theta = {theta:g}$")
        differences.set_xlabel("Scale $N$")
    top[0].set_ylabel("Delay (circles: exact)")
    bottom[0].set_ylabel("Size of the difference")
    legend(figure)
    mark_as_ours(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
