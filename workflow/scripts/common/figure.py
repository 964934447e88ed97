"""Start a figure in the one style, and save it so that its bytes repeat."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure

STYLE = Path(__file__).parents[3] / "src/mmloss/_core/style.mplstyle"
WIDTH = 6.5  # inches: the text of a page
DASHES = ("-", "--", "-.", ":")


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, always of shape (rows, columns). `options` go to `subplots`."""
    style.use(["default", STYLE])
    figure = Figure(figsize=(width, height))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def line(index: int) -> dict[str, Any]:
    """The look of a series, which differs from the next in its dashes as well as its colour."""
    return {"color": f"C{index}", "linestyle": DASHES[index % len(DASHES)]}


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend above all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def mark_as_ours(figure: Figure) -> None:
    figure.supxlabel("Our own figure, not in the paper", fontsize=9, fontstyle="italic")


def render(draw: Callable[[pd.DataFrame], Figure], snakemake: Any) -> None:
    """Draw the job's first input, a CSV file, and save the figure to each of its outputs."""
    figure = draw(pd.read_csv(snakemake.input[0]))
    for path in snakemake.output:
        figure.savefig(path, metadata={"CreationDate": None} if path.endswith(".pdf") else None)
