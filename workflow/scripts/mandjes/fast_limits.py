"""Sections 4.1 D and E, Figures 3 and 4: scaled variance or blocking, its limit and prelimit."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, fast_regime, loss


def rows(
    traffic: dict[str, Any], hedges: list[float], scales: list[int], f: dict[str, Any], of: str
) -> Iterator[dict[str, Any]]:
    base = Traffic(**traffic)
    speeds = set(np.linspace(f["from"], f["to"], f["points"]).round(12).tolist())
    if f["from"] <= 1 <= f["to"]:
        speeds.add(1.0)  # the limit has an isolated value there
    for hedge, scale, speed in product(hedges, scales, sorted(speeds)):
        servers = fast_regime.servers(base.load, scale, speed, hedge)
        exact = loss.solve(fast_regime.scaled(base, scale, speed), servers)
        gamma = fast_regime.exponent(speed)
        power = {"variance": -2 * gamma, "blocking": 1 - gamma}[of]
        yield {
            "quantity": of,
            "hedge": hedge,
            "scale": scale,
            "f": speed,
            "servers": servers,
            "exact": getattr(exact, of) * scale**power,
            "prelimit": getattr(fast_regime.prelimit(base, scale, speed, hedge), of),
            "limit": getattr(fast_regime.limit(base, speed, hedge), of),
        }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
