"""Figure 2: the delay with a scaled buffer, exactly and by (4.33), against η."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from janssen import variants
from mmloss import interpret_small_problems, qed


def rows(
    servers: int, gammas: list[float], largest_eta: float, points: int
) -> Iterator[dict[str, Any]]:
    root = math.sqrt(servers)
    jumps = np.arange(1, math.floor(largest_eta * root) + 1) / root
    # Drawn as steps, the exact curve needs a point at each jump, unless they are too many to see.
    etas = np.union1d(np.linspace(0, largest_eta, points + 1)[1:], jumps[: 10 * points])
    for gamma in gammas:
        for eta in etas:
            control = qed.scaled_buffer(eta)
            series = root * variants.two_terms(qed.series_terms(gamma, control), servers)
            yield {
                "servers": servers,
                "gamma": gamma,
                "eta": eta,
                "exact": qed.solve(servers, gamma, control).delay,
                "approximation": qed.delay_from_series(servers, gamma, series),
            }


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
