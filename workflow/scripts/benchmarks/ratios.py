"""The headline ratios of a peer's time to ours, on one core, and the cost of a first call."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks import measure, peers
from common import tidy
from common.job import Job
from mandjes.sampling import Block
from mmloss import Traffic, erlang, fit, loss, simulate, transient

FIRST_CALL = "from mmloss import Traffic, loss; loss.solve(Traffic.poisson(1, 1), 1)"


def _row(
    work: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object], systems: int = 1
) -> dict[str, Any]:
    mine, other = measure.seconds(ours, theirs)
    row = {"work": work, "seconds": mine / systems, "peer": peer, "peer_seconds": other}
    return row | {"ratio": other / mine * systems}


def rows() -> Iterator[dict[str, Any]]:
    batch = Block(2017, 5000, (0, 0, 0, 0), 1, 0, 50_000).draw()
    first = Traffic(*(rates[0] for rates in batch))
    banded = partial(peers.banded, first, 5070)
    many = partial(loss.solve_many, *batch, 5070, threads=1)
    yield _row("solve_many, d = 2, C = 5070", many, "solve_banded", banded, len(batch[0]))
    systems = [Traffic(*(rates[n] for rates in batch)) for n in range(200)]
    yield _row(
        "solve, d = 2, C = 5070",
        lambda: [loss.solve(traffic, 5070) for traffic in systems],
        "solve_banded",
        banded,
        len(systems),
    )
    for d, servers, theirs in ((8, 2050, 2050), (32, 2050, 2050), (2, 10**9, 10**6)):
        yield _row(
            f"solve, d = {d}, C = {servers}",
            partial(loss.solve, measure.system(d, servers), servers),
            "solve_banded" + f", C = {theirs}" * (theirs != servers),
            partial(peers.banded, measure.system(d, theirs), theirs),
        )
    yield _row(
        "erlang_b, s = 1000000",
        partial(erlang.erlang_b, 10**6, 999_000.0),
        "recursion in Python",
        partial(peers.erlang_recursion, 10**6, 999_000.0),
    )
    yield _row(
        "transient.all_busy, c = 10200, t = 2",
        partial(transient.all_busy, Traffic.poisson(1e4, 1), 10_200, 9700, 2),
        "expm_multiply",
        partial(peers.matrix_exponential, 1e4, 10_200, 9700, 2),
    )
    bursty = Traffic([0.5, 2.25], [1, 1], [[-0.02, 0.02], [0.05, -0.05]])
    for arrivals in (10**5, 10**6):
        times, _ = simulate.calls(bursty, arrivals / bursty.mean_arrival_rate, seed=0)
        fit.from_arrivals(times[:100], 1, 2)
        seconds = timeit.timeit(partial(fit.from_arrivals, times, 1, 2), number=1)
        yield {"work": f"fit.from_arrivals, d = 2, {arrivals} arrivals", "seconds": seconds}
    with tempfile.TemporaryDirectory() as cache:
        for work in ("import and first call, compiling", "import and first call, cached"):
            start = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", FIRST_CALL], env=environment, check=True)
            yield {"work": work, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    tidy.write(Job.from_command_line().outputs[0], rows())
