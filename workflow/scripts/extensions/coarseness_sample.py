"""The coarseness of each random system, and the error of (24) on it at each hedge."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from common import tidy
from extensions import sampling
from mmloss import Traffic, fast_regime


def rows(
    seed: int,
    samples: int,
    phases: list[int],
    scales: list[int],
    shifts: list[list[float]],
    hedges: list[float],
) -> Iterator[dict[str, Any]]:
    for d, scale, shift in product(phases, scales, shifts):
        sample = sampling.draw(seed, d, scale, shift, samples)
        errors = {tidy.text(hedge): sample.errors(hedge)[1].tolist() for hedge in hedges}
        for index, rates in enumerate(zip(*sample.rates, strict=True)):
            row = {"phases": d, "coarseness": fast_regime.coarseness(Traffic(*rates))}
            yield row | {hedge: error[index] for hedge, error in errors.items()}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
