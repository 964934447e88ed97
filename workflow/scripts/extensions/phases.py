"""The validation of Tables 1 and 2, for more phases than two."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from common import tidy
from extensions import sampling


def rows(
    seed: int,
    samples: int,
    phases: list[int],
    scales: dict[str, int],
    shifts: list[list[float]],
    hedges: list[float],
) -> Iterator[dict[str, Any]]:
    for shift, d, scale in product(shifts, phases, sorted(set(scales.values()))):
        sample = sampling.draw(seed, d, scale, shift, samples)
        for hedge in hedges:
            row: dict[str, Any] = dict(zip(("c1", "c2", "c3", "c4"), shift, strict=True))
            row |= {"beta": hedge, "phases": d, "N": scale, "samples": samples}
            row["case"] = f"d = {d}, N = {scale}"
            for name, error in zip("sb", sample.errors(hedge), strict=True):
                row[f"p5_{name}"] = np.mean(abs(error) > 0.05)
                row[f"p10_{name}"] = np.mean(abs(error) > 0.1)
                row[f"mean_{name}"] = error.mean()
                row[f"sd_{name}"] = error.std(ddof=1)
            yield row


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
