"""The classical queues side by side, as the load grows. The service rate is 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common import tidy
from mmloss import birth_death


def rows(
    servers: int,
    waiting_places: int,
    abandonment_rate: float,
    largest_load_per_server: float,
    points: int,
) -> Iterator[dict[str, Any]]:
    models = {
        "M/M/s/s (Erlang B)": (servers, 0, 0.0),
        "M/M/s/N": (servers, waiting_places, 0.0),
        "M/M/s (Erlang C)": (servers, None, 0.0),
        "Erlang A": (servers, None, abandonment_rate),
        "M/M/∞": (None, None, 0.0),
    }
    for model, (s, places, theta) in models.items():
        for load in np.linspace(0, largest_load_per_server * servers, points + 1)[1:]:
            if s and places is None and not theta and load > 0.999 * servers:
                continue
            state = birth_death.queue(load, 1, s, places, theta)
            law = state.probabilities
            blocked = 0.0 if places is None else law[servers + places :].sum()
            yield {
                "model": model,
                "load_per_server": load / servers,
                "all_busy": law[servers:].sum(),
                "lost": blocked + theta * state.mean_queue_length / load,
                "mean_wait": state.mean_wait,
            }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
