"""The servers for a target delay: by the square-root rule, exactly, and by Erlang C or A."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from common import tidy
from mandjes.burstiness import bursty
from mmloss import Traffic, fast_regime, waiting


def rows(
    system: dict[str, Any],
    delays: list[float],
    abandonment_rates: list[float],
    switching_rates: list[float],
) -> Iterator[dict[str, Any]]:
    for theta, target, q in product(abandonment_rates, delays, switching_rates):
        traffic = bursty(1, q, **system)
        poisson = Traffic.poisson(traffic.mean_arrival_rate, traffic.mean_service_rate)
        servers = {
            "rule": fast_regime.square_root_delay_servers(traffic, target, theta),
            "exact": waiting.required_servers(traffic, abandonment_rate=theta, delay=target),
            "erlang": waiting.required_servers(poisson, abandonment_rate=theta, delay=target),
        }
        row = {"abandonment_rate": theta, "target": target, "switching_rate": q}
        for name, count in servers.items():
            row[f"servers_{name}"] = count
            row[f"delay_{name}"] = waiting.solve(traffic, int(count), abandonment_rate=theta).delay
        yield row


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
