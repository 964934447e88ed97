"""The relative errors of the partial sums in Tables 7 and 9, some of which the text quotes."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from common import tidy

KEYS = ("r", "gamma", "arrivals_per_visit", "rho")


def rows(tables: Iterable[dict[str, str]]) -> Iterator[dict[str, Any]]:
    for row in {tuple(row[key] for key in KEYS): row for row in tables}.values():
        errors = {
            f"error_{k}": abs(float(row[f"eta_{k}"]) / float(row["eta"]) - 1) for k in range(1, 8)
        }
        # The tables hold ten digits, so later decimals would be noise.
        yield {key: row[key] for key in KEYS} | {name: round(x, 8) for name, x in errors.items()}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(chain.from_iterable(map(tidy.read, snakemake.input))))
