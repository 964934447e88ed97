"""The benchmark's systems, and how time and memory are taken."""

import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.peers import Floats
from mmloss import Traffic, fast_regime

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
