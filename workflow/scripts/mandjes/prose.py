"""The loads and phase probabilities that the text of Section 4.1 states in passing."""

from collections.abc import Iterator
from typing import Any

from common import tidy
from mandjes.burstiness import bursty
from mmloss import Traffic


def rows(burstiness: dict[str, Any], slow_series: dict[str, Any]) -> Iterator[dict[str, Any]]:
    burstiest = bursty(1, burstiness["switching_rates"][0], **burstiness)
    yield _row("burstiness", burstiest, burstiness["servers"])
    yield _row("slow", Traffic(**slow_series["traffic"]), slow_series["servers_per_scale"])


def _row(example: str, traffic: Traffic, servers: float) -> dict[str, Any]:
    """Loads by phase are for the first and the last, and absent if some phase has no service."""
    lam, mu, alpha = traffic.arrival_rates, traffic.service_rates, traffic.phase_probabilities
    per_server = lam / mu / servers if mu.all() else None
    return {
        "example": example,
        "servers": servers,
        "arrival_rates": lam,
        "service_rates": mu,
        "generator": traffic.generator,
        "alpha_1": alpha[0],
        "load": traffic.load,
        "load_per_server": None if per_server is None else alpha @ per_server,
        "load_per_server_1": None if per_server is None else per_server[0],
        "load_per_server_2": None if per_server is None else per_server[-1],
    }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
