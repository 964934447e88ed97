"""Figures 5 and 6: blocking or variance of (nλ, μ, εQ, C), exactly and by the series (22)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from common import tidy
from mmloss import Traffic, fast_regime, loss, slow_regime


def rows(
    traffic: dict[str, Any],
    servers_per_scale: float,
    scales: list[int],
    order: int,
    largest_epsilon: float,
    points: int,
    of: str,
) -> Iterator[dict[str, Any]]:
    base = Traffic(**traffic)
    for scale in scales:
        lam, mu, q = scale * base.arrival_rates, base.service_rates, base.generator
        servers = fast_regime.servers(servers_per_scale, scale, f=1, hedge=0)
        coefficients = getattr(slow_regime.expand(Traffic(lam, mu, q), servers, order), of)
        for epsilon in np.linspace(0, largest_epsilon, points + 1)[1:]:
            yield {
                "quantity": of,
                "scale": scale,
                "servers": servers,
                "order": order,
                "epsilon": epsilon,
                "exact": getattr(loss.solve(Traffic(lam, mu, epsilon * q), servers), of),
                "series": polyval(epsilon, coefficients),
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
