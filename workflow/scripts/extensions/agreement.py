"""Each printed number of Tables 1 and 2 beside ours, both with their standard errors."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import tidy
from reproduction import cells

COLUMNS = ("item", "cell", "quantity", "printed", "printed_se", "computed", "computed_se")


def rows(published: Path, results: Path) -> Iterator[dict[str, Any]]:
    """The printed error is ours, scaled to the paper's effective number of samples."""
    size = cells.sample_size(published)
    for cell in cells.judge(published, results):
        if size and (pair := cell.pair):
            printed_error = pair.our_error * math.sqrt(pair.m / size.estimate)
            numbers = (pair.printed, printed_error, pair.ours, pair.our_error)
            yield dict(zip(COLUMNS, (cell.item, cell.cell, cell.quantity, *numbers), strict=True))


if __name__ == "__main__":
    snakemake: Any
    printed, *_, computed = map(Path, snakemake.input)
    tidy.write(snakemake.output[0], rows(printed.parent, computed.parent), COLUMNS)
