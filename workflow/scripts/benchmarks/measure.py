"""The benchmark's systems, and how time and memory are taken."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.peers import Floats
from mmloss import Traffic, bmap, fast_regime

Solver = Callable[[Traffic, int], float]


def system(phases: int, servers: int, seed: int | None = None) -> Traffic:
    """Seeded traffic a standard deviation below capacity, with a dense Q of the load's order."""
    rng = np.random.default_rng(phases if seed is None else seed)
    lam, mu = rng.uniform(0.5, 1.5, (2, phases))
    q = rng.uniform(0.5, 1.5, (phases, phases))
    q -= np.diag(q.sum(axis=1))
    unit = Traffic(lam / Traffic(lam, mu, q).load, mu, q)
    return fast_regime.scaled(unit, servers - servers**0.5, f=1)


def batch(phases: int, servers: int, size: int) -> tuple[Floats, Floats, Floats]:
    """The rates of `size` different systems of that kind, as `solve_many` takes them."""
    systems = [system(phases, servers, seed) for seed in range(size)]
    return (
        np.array([traffic.arrival_rates for traffic in systems]),
        np.array([traffic.service_rates for traffic in systems]),
        np.array([traffic.generator for traffic in systems]),
    )


def batch_arrivals(phases: int, size: int, servers: int) -> bmap.Bmap:
    """Batches of one size, a standard deviation below capacity for μ = 1, in dense matrices."""
    matrices = np.zeros((size + 1, phases, phases))
    matrices[[0, size]] = np.random.default_rng(phases).uniform(0.5, 1.5, (2, phases, phases))
    matrices[0] -= np.diag(matrices.sum(axis=(0, 2)))
    unit = bmap.Bmap(matrices)
    return unit.scaled((servers - servers**0.5) / unit.rate)


def day(peak_load: float, intervals: int) -> tuple[Traffic, Floats, list[int]]:
    """Traffic in minutes, a profile that rises from a tenth of its peak and falls, and servers."""
    holding_time, busy_spell = 3, 1.1
    arrival_rates = np.array([busy_spell, 2 - busy_spell]) * peak_load / holding_time
    switching = np.array([[-1, 1], [1, -1]]) / 60
    traffic = Traffic(arrival_rates, [1 / holding_time] * 2, switching)
    factors = 0.1 + 0.9 * np.sin(np.pi * np.arange(intervals) / intervals) ** 2
    busy_loads = busy_spell * peak_load * factors
    servers = np.ceil(busy_loads + np.sqrt(busy_loads))
    return traffic, factors, [int(count) for count in servers]


def seconds(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each call's best time. The calls take turns, so that a slow spell falls on all alike."""
    # Freeing a large block makes glibc reuse memory, which spares the peers their page faults.
    np.empty(4 * 10**6)
    timers = [timeit.Timer(call) for call in calls]
    for call in calls:
        call()
    repeats = [max(1, int(0.03 / timer.timeit(1))) for timer in timers]
    turns = [[t.timeit(n) / n for t, n in zip(timers, repeats, strict=True)] for _ in range(rounds)]
    return np.min(turns, axis=0).tolist()


def process_seconds(arguments: list[str], kernels: str) -> float:
    """The time of `python arguments`, with its compiled kernels in the folder `kernels`."""
    # An installed package has its bytecode, so the process may keep what it compiles of that.
    environment = os.environ | {"NUMBA_CACHE_DIR": kernels, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-P", *arguments]
    start = time.perf_counter()
    subprocess.run(command, env=environment, input=b"", capture_output=True, check=True)
    return time.perf_counter() - start


def first_seconds(*commands: list[str], rounds: int = 5) -> list[float]:
    """Each command's best time with no kernel compiled. The commands take turns."""

    def first(arguments: list[str]) -> float:
        with TemporaryDirectory() as kernels:
            return process_seconds(arguments, kernels)

    turns = [[first(arguments) for arguments in commands] for _ in range(rounds)]
    return np.min(turns, axis=0).tolist()


def peak_megabytes(solver: Solver, traffic: Traffic, servers: int) -> float | None:
    """What one call adds to the peak resident memory of a fresh process. None outside Linux."""
    if not Path("/proc/self/clear_refs").exists():
        return None
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_peak, solver, traffic, servers).result()


def _peak(solver: Solver, traffic: Traffic, servers: int) -> float:
    def high_water() -> int:
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

    solver(traffic, 2)
    Path("/proc/self/clear_refs").write_text("5")
    before = high_water()
    solver(traffic, servers)
    return (high_water() - before) / 1024
