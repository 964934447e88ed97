"""One job's share of Table 1 or 2: solve each sample, and sum the errors of (23) and (24).

As in the paper, f = 1 and C = ⌊N + β√N⌋, but the approximations use β itself, not (C − N)/√N.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mandjes import error_sums, sampling
from mmloss import fast_regime, loss


def rows(block: sampling.Block, threads: int) -> Iterator[dict[str, Any]]:
    systems = block.draw()
    servers = fast_regime.servers(1, block.scale, 1, block.hedge)
    exact = loss.solve_many(*systems, servers, threads=threads)
    # The scaled system has load N and μ∞ = 1, and so σ² = U + N.
    sigma = np.sqrt(fast_regime.modulation_constants(*systems) + block.scale)
    law = fast_regime.TruncatedNormal(sigma, block.hedge * math.sqrt(block.scale), block.scale)
    yield error_sums.of_block(block, "s", np.sqrt(law.variance), np.sqrt(exact.variance))
    yield error_sums.of_block(block, "b", law.blocking, exact.blocking)


if __name__ == "__main__":
    snakemake: Any
    blocks = sampling.blocks(**snakemake.params, **snakemake.wildcards)
    tidy.write(
        snakemake.output[0], (row for block in blocks for row in rows(block, snakemake.threads))
    )
