"""Section 4.1 B, Figure 1: blocking as the arrival rates of two phases move apart."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import Traffic, interpret_small_problems, loss


def bursty(
    delta: float, q: float, mean_arrival_rate: float, swing: float, service_rate: float, **_: Any
) -> Traffic:
    arrival_rates = [mean_arrival_rate + delta * swing, mean_arrival_rate - delta * swing]
    return Traffic(arrival_rates, [service_rate] * 2, [[-q, q], [q, -q]])


def rows(
    servers: int, switching_rates: list[float], points: int, **rates: float
) -> Iterator[dict[str, Any]]:
    for q in switching_rates:
        erlang_b = loss.solve(bursty(0, q, **rates), servers).blocking
        for delta in np.linspace(0, 1, points):
            blocking = loss.solve(bursty(delta, q, **rates), servers).blocking
            yield {"switching_rate": q, "delta": delta, "blocking": blocking, "erlang_b": erlang_b}


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
