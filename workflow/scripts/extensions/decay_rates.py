"""The decay rate against the capacity in each regime, and exact values for growing N."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, large_deviations, loss


def rows(
    traffic: dict[str, Any],
    slow_f: float,
    fast_f: float,
    reach: float,
    scales: list[float],
    points: int,
) -> Iterator[dict[str, Any]]:
    base = Traffic(**traffic)
    lam, mu, q = base.arrival_rates, base.service_rates, base.generator
    with np.errstate(divide="ignore"):
        peak = max(lam[lam > 0] / mu[lam > 0])
    largest = reach * base.load
    regimes = [
        ("fast", fast_f, base.load, largest),
        ("balanced", 1, base.load, largest),
        ("slow_below", slow_f, base.load, min(peak, largest)),
        ("slow_above", slow_f, peak, largest),
    ]
    for regime, f, low, high in regimes:
        if high < low or np.isclose(high, low, atol=0):
            continue  # this traffic has no such capacities
        for capacity in low + (high - low) * (np.arange(points) + 0.5) / points:
            limit = large_deviations.decay(base, capacity, f)
            for n in scales:
                exact = loss.solve(Traffic(n * lam, mu, n**f * q), round(n * capacity))
                yield {
                    "regime": regime,
                    "f": f,
                    "capacity": capacity,
                    "speed": limit.speed,
                    "rate": limit.rate,
                    "scale": n,
                    "exact": -exact.log_blocking / n**limit.speed,
                }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
