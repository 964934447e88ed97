"""Each approximation's median error, to 1%, and its share of large errors, from histograms."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, product
from typing import Any

from common import tidy

STEPS = 64  # bins for each doubling of the error


def rows(
    bins: Iterable[dict[str, str]], shifts: list[list[float]], hedges: list[float]
) -> Iterator[dict[str, Any]]:
    counts: dict[tuple[str, str, str], Counter[int]] = defaultdict(Counter)
    for entry in bins:
        histogram = counts[entry["shifts"], entry["beta"], entry["error"]]
        histogram[int(entry["bin"])] += int(entry["count"])
    for c, hedge in product(shifts, hedges):
        row: dict[str, Any] = dict(zip(("c1", "c2", "c3", "c4"), c, strict=True), beta=hedge)
        for name in ("paper", "actual", "hayward"):
            histogram = counts[tidy.text(c), tidy.text(hedge), name]
            row["samples"] = samples = histogram.total()
            order = sorted(histogram)
            below = accumulate(histogram[k] for k in order)
            middle = next(k for k, n in zip(order, below, strict=True) if 2 * n >= samples)
            row[f"median_{name}"] = 0.05 * 2 ** ((middle - 0.5) / STEPS)
            for share, edge in (("p5", 0), ("p10", STEPS)):
                row[f"{share}_{name}"] = sum(histogram[k] for k in order if k > edge) / samples
        yield row


if __name__ == "__main__":
    snakemake: Any
    tidy.write(
        snakemake.output[0], rows(chain(*map(tidy.read, snakemake.input)), **snakemake.params)
    )
