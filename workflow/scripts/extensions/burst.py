"""Blocking after a burst begins, from as many busy servers as the quiet phase offers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mandjes.burstiness import bursty
from mmloss import loss, transient


def rows(
    system: dict[str, Any], switching_rates: list[float], duration: float, points: int
) -> Iterator[dict[str, Any]]:
    servers = system["servers"]
    for q in switching_rates:
        traffic = bursty(1, q, **system)
        quiet = min(round(traffic.arrival_rates[1] / traffic.service_rates[1]), servers)
        steady = loss.solve(traffic, servers).blocking
        for t in np.linspace(0, duration, points):
            yield {
                "switching_rate": q,
                "time": t,
                "blocking": transient.blocking(traffic, servers, quiet, t, phase=0),
                "steady_blocking": steady,
                "has_been_full": transient.first_passage_cdf(traffic, servers, quiet, t, phase=0),
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
