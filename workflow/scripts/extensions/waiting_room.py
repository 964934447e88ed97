"""What a waiting room and patience do for the burstiest traffic."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from common import tidy
from mandjes.burstiness import bursty
from mmloss import waiting


def rows(
    system: dict[str, Any],
    switching_rate: float,
    patiences: list[float],
    largest_room: int,
    points: int,
) -> Iterator[dict[str, Any]]:
    traffic = bursty(1, switching_rate, **system)
    for patience in (*patiences, math.inf):
        for places in np.unique(np.linspace(0, largest_room, points).round()):
            found = waiting.solve(traffic, system["servers"], places, 1 / patience)
            keys = {"patience": patience, "waiting_places": places}
            yield keys | asdict(found) | {"lost": found.blocking + found.abandonment}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
