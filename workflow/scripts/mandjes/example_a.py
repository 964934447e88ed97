"""Section 4.1 A: blocking under modulation, beside Erlang B at each of two notions of load."""

from collections.abc import Iterator
from typing import Any

from common import tidy
from mmloss import Traffic, interpret_small_problems, loss


def rows(servers: int, cases: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for case, rates in enumerate(cases, start=1):
        traffic = Traffic(**rates)
        # Σ α_i λ_i/μ_i does not exist if some phase has no service.
        mean_phase_load = None
        if traffic.service_rates.all():
            phase_loads = traffic.arrival_rates / traffic.service_rates
            mean_phase_load = float(traffic.phase_probabilities @ phase_loads)
        yield {
            "case": case,
            "servers": servers,
            "arrival_rates": traffic.arrival_rates,
            "service_rates": traffic.service_rates,
            "generator": traffic.generator,
            "blocking": loss.solve(traffic, servers).blocking,
            "load": traffic.load,
            "erlang_b": _erlang_b(servers, traffic.load),
            "mean_phase_load": mean_phase_load,
            "erlang_b_at_mean_phase_load": _erlang_b(servers, mean_phase_load),
        }


def _erlang_b(servers: int, load: float | None) -> float | None:
    return None if load is None else loss.solve(Traffic.poisson(load, 1), servers).blocking


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
