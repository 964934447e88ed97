"""The errors of (24), of Hayward's approximation and of the saddle point, on random systems."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from common import tidy
from extensions import sampling
from mmloss import Traffic, erlang, fast_regime, large_deviations, loss


def errors(sample: sampling.Sample, hedge: float) -> Iterator[dict[str, float]]:
    """The sizes of the relative errors for each system, and its jump. A refusal is infinite."""
    load = sample.scale
    servers = fast_regime.servers(1, load, 1, hedge)
    exact = loss.solve_many(*sample.rates, servers).blocking
    modulation = fast_regime.modulation_constants(*sample.rates)
    normal = fast_regime.TruncatedNormal(np.sqrt(load + modulation), servers - load, load).blocking
    peakedness = 1 + modulation / load
    hayward = erlang.erlang_b(servers / peakedness, load / peakedness)
    for index, rates in enumerate(zip(*sample.rates, strict=True)):
        try:
            found = large_deviations.saddle_point(Traffic(*rates), servers)
            blocking, jump = found.blocking, found.jump
        except ValueError:
            blocking = jump = math.inf
        yield {
            "normal": abs(normal[index] / exact[index] - 1),
            "hayward": abs(hayward[index] / exact[index] - 1),
            "saddle": abs(blocking / exact[index] - 1),
            "jump": jump,
        }


def rows(
    seed: int,
    samples: int,
    phases: list[int],
    shifts: list[list[float]],
    scale: int,
    hedges: list[float],
    hedge: float,
    scales: list[int],
) -> Iterator[dict[str, Any]]:
    cases = sorted({*product([scale], hedges), *product(scales, [hedge])})
    for (n, beta), d, shift in product(cases, phases, shifts):
        case = {"N": n, "beta": beta, "phases": d, "shift": shift}
        for found in errors(sampling.draw(seed, d, n, shift, samples), beta):
            yield case | found


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
