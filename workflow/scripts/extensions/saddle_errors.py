"""The errors of the three approximations against the scale and against the hedge."""

from collections.abc import Iterable, Iterator
from typing import Any

from common import tidy
from extensions.saddle_summary import summaries


def rows(
    sample: Iterable[dict[str, str]], scale: int, hedge: float, threshold: float
) -> Iterator[dict[str, Any]]:
    for row in summaries(sample, ["N", "beta", "phases"], threshold):
        if float(row["beta"]) == hedge:
            yield {"against": "N"} | row
        if int(row["N"]) == scale:
            yield {"against": "beta"} | row


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(tidy.read(snakemake.input[0]), **snakemake.params))
