"""Section 4.1 C, Figure 2: quantiles of (M − Nϱ)/N^γ beside those of its truncated Normal limit."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, fast_regime, interpret_small_problems, loss


def rows(
    traffic: dict[str, Any],
    hedge: float,
    scales: list[int],
    f: list[float],
    smallest_probability: float,
) -> Iterator[dict[str, Any]]:
    """One row for each number k of busy servers, which is the quantile of order P(M ≤ k)."""
    base = Traffic(**traffic)
    for speed, scale in product(f, scales):
        servers = fast_regime.servers(base.load, scale, speed, hedge)
        law = loss.distribution(fast_regime.scaled(base, scale, speed), servers)
        cdf = law.sum(axis=1).cumsum()
        cdf /= cdf[-1]
        busy = np.flatnonzero(cdf >= smallest_probability)
        exact = (busy - scale * base.load) / scale ** fast_regime.exponent(speed)
        limit = fast_regime.limit(base, speed, hedge).quantile(cdf[busy])
        for p, x, y in zip(cdf[busy], exact, limit, strict=True):
            yield {"f": speed, "scale": scale, "probability": p, "exact": x, "limit": y}


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
