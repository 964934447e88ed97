"""Our figure: the errors of Theorem 4.3 against s, beside the orders that it states."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figure import legend, line, mark_as_ours, panels, render

FORMS = {
    "printed": "As printed",
    "corrected_h": "Corrected $h$",
    "corrected_h_and_k": "Corrected $h$, with $K$",
}
ORDERS = {"delay": 1, "rejection": 1.5}


def draw(data: pd.DataFrame) -> Figure:
    figure, grid = panels(2, 2, height=5, sharex=True, sharey="row")
    for row, (measure, order) in zip(grid, ORDERS.items(), strict=True):
        for axes, (control, curves) in zip(row, data.groupby("control"), strict=True):
            for index, (form, curve) in enumerate(curves.groupby("form", sort=False)):
                s, errors = curve["servers"], curve[f"{measure}_error"].abs()
                axes.loglog(s, errors, marker="o", label=FORMS[form], **line(index))
            guide = errors.iloc[-1] / 4 * (s / s.iloc[-1]) ** -order
            axes.loglog(s, guide, color="0.6", linewidth=0.8, label="Stated order")
            axes.annotate(
                f"$s^{{-{order}}}$",
                (s.iloc[len(s) // 2], guide.iloc[len(s) // 2]),
                color="0.4",
                ha="right",
                va="top",
            )
            axes.set_title(f"{control.capitalize()} control")
        row[0].set_ylabel(f"Absolute error of the {measure}")
    for axes in grid[-1]:
        axes.set_xlabel("Servers $s$")
    mark_as_ours(figure)
    legend(figure)
    return figure


if __name__ == "__main__":
    snakemake: Any
    render(draw, snakemake)
