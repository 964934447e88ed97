"""The servers needed as the traffic gets burstier, by three rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mandjes.burstiness import bursty
from mmloss import fast_regime, loss


def rows(
    system: dict[str, Any], blocking: float, switching_rates: list[float], points: int
) -> Iterator[dict[str, Any]]:
    for q in switching_rates:
        erlang_b = loss.required_servers(bursty(0, q, **system), blocking)
        for delta in np.linspace(0, 1, points):
            traffic = bursty(delta, q, **system)
            yield {
                "switching_rate": q,
                "delta": delta,
                "erlang_b": erlang_b,
                "square_root": fast_regime.square_root_servers(traffic, blocking),
                "exact": loss.required_servers(traffic, blocking),
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
