"""Each solver's blocking probability on systems that are hard in floating point."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.cost import SOLVERS, reference
from common import tidy
from mmloss import Traffic, fast_regime

FAST = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])
CASES = {
    "Section 4.1 C, N = 4000": (fast_regime.scaled(FAST, 4000, 1), 4063),
    "Section 4.1 C, N = 5000": (fast_regime.scaled(FAST, 5000, 1), 6000),
    "switching at 1e-12": (Traffic([120, 20], [1, 1], [[-1e-12, 1e-12], [1e-12, -1e-12]]), 100),
    "switching at 1e14": (Traffic([120, 20], [1, 1], [[-1e14, 1e14], [1e14, -1e14]]), 100),
}


def rows() -> Iterator[dict[str, Any]]:
    for case, system in CASES.items():
        exact = reference(*system)
        for name, (solver, _) in SOLVERS.items():
            with np.errstate(all="ignore"):
                blocking = solver(*system)
            found = np.isfinite(blocking)
            yield {
                "case": case,
                "servers": system[1],
                "solver": name,
                "blocking": blocking if found else None,
                "error": float(abs(blocking / exact - 1)) if found else np.inf,
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows())
