"""The decay rate for f = 1 as the generator is scaled, with the rates of f > 1 and f < 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, interpret_small_problems, large_deviations

SLOW_F, FAST_F = 0.5, 2  # the rates are the same for any f on that side of 1


def rows(
    traffic: dict[str, Any], capacities_per_load: list[float], decades: float, points: int
) -> Iterator[dict[str, Any]]:
    base = Traffic(**traffic)
    for capacity in base.load * np.array(capacities_per_load):
        fast = large_deviations.decay(base, capacity, FAST_F)
        slow = large_deviations.decay(base, capacity, SLOW_F)
        for factor in np.logspace(-decades, decades, points):
            scaled = Traffic(base.arrival_rates, base.service_rates, factor * base.generator)
            yield {
                "capacity": capacity,
                "factor": factor,
                "rate": large_deviations.decay(scaled, capacity, 1).rate,
                "fast_rate": fast.rate,
                # The rate of a fluid is proportional to Q.
                "slow_rate": slow.rate if slow.speed == 1 else factor * slow.rate,
            }


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
