"""Figure 1: the delay under modified drift, global and local, against p."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import interpret_small_problems, qed


def rows(servers: int, load_per_server: float, points: int) -> Iterator[dict[str, Any]]:
    gamma = (1 - load_per_server) * math.sqrt(servers)
    for p in np.linspace(0, 1, points + 1)[1:]:
        theta = -math.log(p)
        yield {
            "servers": servers,
            "load_per_server": load_per_server,
            "p": p,
            "global": qed.solve(servers, gamma, qed.modified_drift(theta, "global")).delay,
            "local": qed.solve(servers, gamma, qed.modified_drift(theta, "local")).delay,
        }


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
