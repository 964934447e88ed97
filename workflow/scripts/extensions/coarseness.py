"""The size of the error of (24), in bins of the coarseness."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from common import tidy

BINS_PER_DECADE = 6
FEWEST = 20  # systems in a bin: fewer have no 95th percentile


def rows(sample: Iterable[dict[str, str]], threshold: float) -> Iterator[dict[str, Any]]:
    bins = defaultdict(list)
    for system in sample:
        phases, coarseness = int(system.pop("phases")), float(system.pop("coarseness"))
        index = math.floor(BINS_PER_DECADE * math.log10(coarseness))
        for hedge, error in system.items():
            bins[float(hedge), phases, index].append((coarseness, abs(float(error))))
    for (beta, phases, _), found in sorted(bins.items()):
        if len(found) >= FEWEST:
            coarsenesses, errors = np.transpose(found)
            yield {
                "beta": beta,
                "phases": phases,
                "coarseness": np.median(coarsenesses),
                "systems": len(found),
                "median": np.median(errors),
                "percentile95": np.quantile(errors, 0.95),
                "threshold": threshold,
            }


if __name__ == "__main__":
    snakemake: Any
    columns = ["beta", "phases", "coarseness", "systems", "median", "percentile95", "threshold"]
    tidy.write(
        snakemake.output[0], rows(tidy.read(snakemake.input[0]), **snakemake.params), columns
    )
