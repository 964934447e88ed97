"""The caudal characteristic curve of Example 6.1, with the partial sums of its series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from choudhury_whitt import approximations
from common import tidy


def rows(
    smallest_load: float, largest_load: float, points: int, **model: Any
) -> Iterator[dict[str, Any]]:
    loads = np.linspace(smallest_load, largest_load, points).tolist()
    for row in approximations.rows(loads=loads, **model):
        for terms in (1, 2, 4, model["order"]):
            partial_sum = row[f"eta_{terms}"]
            yield {
                "rho": row["rho"],
                "eta": row["eta"],
                "terms": terms,
                "partial_sum": partial_sum,
                "error": partial_sum / row["eta"] - 1,
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
