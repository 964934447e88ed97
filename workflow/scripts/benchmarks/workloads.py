"""Work that is timed in a process of its own, with whichever mmloss is on the import path.

So it uses only names that the release has. The arguments are a workload's name and its arguments
as a JSON list. The seconds are printed.
"""

import csv
import json
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numba.core import event

from mmloss import Traffic, fit, transient, waiting

# A call centre, in minutes: spells of four hours, and an hour's patience.
SPELLS = Traffic([1200, 600], [1 / 4, 1 / 4], [[-1 / 240, 1 / 240], [1 / 240, -1 / 240]])
ABANDONMENT_RATE = 1 / 60
WITHIN = 1 / 3
# Work that takes fewer seconds than this is timed again.
SHORT = 2


def staffing(level: float) -> object:
    return waiting.required_servers(
        SPELLS, abandonment_rate=ABANDONMENT_RATE, service_level=level, within=WITHIN
    )


def wait_tail(agents: int) -> object:
    return waiting.wait_tail(SPELLS, agents, WITHIN, abandonment_rate=ABANDONMENT_RATE)


def full_start(servers: int, t: float) -> object:
    return transient.all_busy(Traffic.poisson(0.9 * servers, 1), servers, servers, t)


def fit_arrivals(path: str) -> object:
    return fit.from_arrivals(np.load(path), mean_holding_time=1)


def fit_counts(path: str) -> object:
    """The file has the columns `start`, an ISO date and time, and `calls` in five minutes."""
    days = defaultdict(list)
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            days[row["start"][: len("yyyy-mm-dd")]].append(int(row["calls"]))
    return fit.from_counts(list(map(np.array, days.values())), interval=5, mean_holding_time=3)


def seconds(call: Callable[[], object]) -> float:
    """The time of one call, less what numba takes to compile or load its kernels."""
    compiling: list[float] = []
    start = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        call()
    return time.perf_counter() - start - sum(compiling)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    workloads: list[Callable[..., object]]
    workloads = [staffing, wait_tail, full_start, fit_arrivals, fit_counts]
    by_name = {workload.__name__: workload for workload in workloads}
    work = partial(by_name[sys.argv[1]], *json.loads(sys.argv[2]))
    first = seconds(work)
    print(min(seconds(work), seconds(work)) if first < SHORT else first)
