"""The exact probability of delay and its Normal approximation, as the scale grows."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from common import tidy
from mmloss import Traffic, fast_regime, waiting


def rows(
    traffic: dict[str, Any],
    hedge: float,
    abandonment_rates: list[float],
    f: list[float],
    scales: list[int],
) -> Iterator[dict[str, Any]]:
    unscaled = Traffic(**traffic)
    for theta, power, scale in product(abandonment_rates, f, scales):
        scaled = fast_regime.scaled(unscaled, scale, power)
        servers = fast_regime.servers(unscaled.load, scale, power, hedge)
        if theta == 0 and servers <= round(scaled.load, 6):
            continue  # rounding down took the whole hedge, and the queue is unstable
        exact = waiting.solve(scaled, servers, abandonment_rate=theta).delay
        approximate = fast_regime.delay(scaled, servers, theta)
        yield {
            "abandonment_rate": theta,
            "f": power,
            "scale": scale,
            "servers": servers,
            "exact": exact,
            "approximate": approximate,
            "difference": exact - approximate,
        }


if __name__ == "__main__":
    snakemake: Any
    columns = ["abandonment_rate", "f", "scale", "servers", "exact", "approximate", "difference"]
    tidy.write(snakemake.output[0], rows(**snakemake.params), columns)
