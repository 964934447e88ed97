"""One job's share of the samples of Table 1 or 2: histograms of three approximations' errors.

Bin k holds the relative errors of sizes from 5% · 2^((k − 1)/STEPS) to 5% · 2^(k/STEPS). Counts
add up exactly, so the tables do not depend on the split, and memory does not grow with the samples.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from common import tidy
from extensions.validation_table import STEPS
from mandjes import sampling
from mmloss import erlang, fast_regime, loss


def errors(block: sampling.Block, threads: int) -> dict[str, sampling.Floats]:
    systems, load = block.draw(), block.scale
    servers = fast_regime.servers(1, load, 1, block.hedge)
    exact = loss.solve_many(*systems, servers, threads=threads).blocking
    z = 1 + fast_regime.modulation_constants(*systems) / load
    hedges = np.array([[block.hedge * math.sqrt(load)], [servers - load]])
    paper, actual = fast_regime.TruncatedNormal(np.sqrt(z * load), hedges, load).blocking
    found = {"paper": paper, "actual": actual, "hayward": erlang.erlang_b(servers / z, load / z)}
    return {name: approximation / exact - 1 for name, approximation in found.items()}


def rows(blocks: Iterable[sampling.Block], threads: int) -> Iterator[dict[str, Any]]:
    counts: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
    for block in blocks:
        for name, error in errors(block, threads).items():
            bins = np.ceil(STEPS * np.log2(abs(error).clip(1e-12, 1e12) / 0.05))
            keys, sizes = np.unique(bins.astype(int), return_counts=True)
            found = dict(zip(keys.tolist(), sizes.tolist(), strict=True))
            counts[tidy.text(block.shifts), tidy.text(block.hedge), name].update(found)
    for (shifts, hedge, name), histogram in counts.items():
        for index, count in histogram.items():
            yield {"shifts": shifts, "beta": hedge, "error": name, "bin": index, "count": count}


if __name__ == "__main__":
    snakemake: Any
    blocks = sampling.blocks(**snakemake.params, **snakemake.wildcards)
    tidy.write(snakemake.output[0], rows(blocks, snakemake.threads))
