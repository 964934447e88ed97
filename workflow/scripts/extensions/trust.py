"""How often (24) is within 5%, among the systems below a threshold of coarseness and the rest."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from common import tidy

TOLERANCE = 0.05


def rows(sample: Iterable[dict[str, str]], threshold: float) -> Iterator[dict[str, Any]]:
    outcomes = defaultdict(list)
    for system in sample:
        phases, coarseness = int(system.pop("phases")), float(system.pop("coarseness"))
        for hedge, error in system.items():
            outcomes[phases, float(hedge)].append((coarseness, abs(float(error))))
    for (phases, beta), found in outcomes.items():
        coarsenesses, errors = np.transpose(found)
        below, above = errors[coarsenesses < threshold], errors[coarsenesses >= threshold]
        yield {
            "phases": phases,
            "beta": beta,
            "systems": len(found),
            "below": below.size,
            "covered": below.size / len(found),
            "within_below": np.mean(below <= TOLERANCE) if below.size else None,
            "worst_below": below.max() if below.size else None,
            "within_above": np.mean(above <= TOLERANCE) if above.size else None,
        }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(tidy.read(snakemake.input[0]), **snakemake.params))
