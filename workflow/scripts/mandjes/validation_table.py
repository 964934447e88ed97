"""Tables 1 and 2 from their blocks' sums, which are added exactly, so that order cannot matter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, product
from typing import Any

from common import tidy
from mandjes import error_sums


def rows(
    blocks: Iterable[dict[str, str]], shifts: list[list[float]], hedges: list[float]
) -> Iterator[dict[str, Any]]:
    """For each error x: p5_x, p10_x, mean_x and sd_x. Then N, and the standard errors, *_se."""
    totals: dict[tuple[str, str], dict[str, dict[str, Fraction]]] = defaultdict(dict)
    for block in blocks:
        scale = block["N"]
        errors = totals[block["shifts"], block["beta"]]
        sums = errors.setdefault(block["error"], defaultdict(Fraction))
        for name in error_sums.SUMS:
            sums[name] += Fraction(block[name])
    for c, hedge in product(shifts, hedges):
        row: dict[str, Any] = dict(zip(("c1", "c2", "c3", "c4"), c, strict=True), beta=hedge)
        standard_errors = {}
        for error, sums in totals[tidy.text(c), tidy.text(hedge)].items():
            row["samples"] = int(sums["samples"])
            for name, (value, standard_error) in error_sums.statistics(sums).items():
                row[f"{name}_{error}"] = value
                standard_errors[f"{name}_{error}_se"] = standard_error
        yield row | {"N": scale} | standard_errors


if __name__ == "__main__":
    snakemake: Any
    tidy.write(
        snakemake.output[0], rows(chain(*map(tidy.read, snakemake.input)), **snakemake.params)
    )
