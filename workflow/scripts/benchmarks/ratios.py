"""The headline ratios of a peer's time to ours. docs/benchmarks.md describes each row."""

import os
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import measure, peers, processes
from common import tidy
from common.job import Job
from mandjes.sampling import Block
from mmloss import Traffic, erlang, loss, simulate, transient

Row = dict[str, Any]

SERVERS = 5070
# The variable of the environment in which `make benchmark COUNTS=path` hands on the path.
COUNTS = "MMLOSS_BENCHMARK_COUNTS"
BURSTY = Traffic([0.5, 2.25], [1, 1], [[-0.02, 0.02], [0.05, -0.05]])
FIRST_CALL = "from mmloss import Traffic, loss; loss.solve(Traffic.poisson(1, 1), 1)"
IMPORTS = "import numpy, scipy.special, click"
ERLANG = (
    "-m mmloss erlang --calls 100 --interval 30min --handling-time 3min"
    " --service-level 80% --within 20s"
)


def _row(work: str, seconds: float, peer: str, peer_seconds: float) -> Row:
    row = {"work": work, "seconds": seconds, "peer": peer, "peer_seconds": peer_seconds}
    return row | {"ratio": peer_seconds / seconds}


def _race(
    work: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object], systems: int = 1
) -> Row:
    """Time both in turns. Our call may solve many systems, and the peer's solves one."""
    mine, other = measure.seconds(ours, theirs)
    return _row(work, mine / systems, peer, other)


def batches(two_phases: int = 50_000, more_phases: int = 4096) -> Iterator[Row]:
    samples = {2: Block(2017, 5000, (0, 0, 0, 0), 1, 0, two_phases).draw()}
    samples |= {d: measure.batch(d, SERVERS, more_phases) for d in (3, 4, 6)}
    for d, batch in samples.items():
        many = partial(loss.solve_many, *batch, SERVERS, threads=1)
        banded = partial(peers.banded, Traffic(*(rates[0] for rates in batch)), SERVERS)
        work = f"solve_many, d = {d}, C = {SERVERS}"
        yield _race(work, many, "solve_banded", banded, len(batch[0]))


def single_systems() -> Iterator[Row]:
    rates = list(zip(*Block(2017, 5000, (0, 0, 0, 0), 1, 0, 200).draw(), strict=True))
    systems = [Traffic(*system) for system in rates]
    banded = partial(peers.banded, systems[0], SERVERS)
    calls = {
        "solve": lambda: [loss.solve(traffic, SERVERS) for traffic in systems],
        "Traffic and solve": lambda: [loss.solve(Traffic(*system), SERVERS) for system in rates],
    }
    for name, call in calls.items():
        yield _race(f"{name}, d = 2, C = {SERVERS}", call, "solve_banded", banded, len(systems))
    for d, servers, theirs in ((8, 2050, 2050), (32, 2050, 2050), (2, 10**9, 10**6)):
        yield _race(
            f"solve, d = {d}, C = {servers}",
            partial(loss.solve, measure.system(d, servers), servers),
            "solve_banded" + f", C = {theirs}" * (theirs != servers),
            partial(peers.banded, measure.system(d, theirs), theirs),
        )


def poisson(t: float = 2) -> Iterator[Row]:
    yield _race(
        "erlang_b, s = 1000000",
        partial(erlang.erlang_b, 10**6, 999_000.0),
        "recursion in Python",
        partial(peers.erlang_recursion, 10**6, 999_000.0),
    )
    [ours] = measure.seconds(partial(transient.all_busy, Traffic.poisson(1e4, 1), 10_200, 9700, t))
    theirs = timeit.timeit(partial(peers.matrix_exponential, 1e4, 10_200, 9700, t), number=1)
    yield _row(f"transient.all_busy, c = 10200, t = {t}", ours, "expm_multiply", theirs)


def first_calls(checkout: Path) -> Iterator[Row]:
    ours, imports = processes.first_seconds(checkout, ERLANG.split(), ["-c", IMPORTS])
    yield _row("mmloss erlang, first run", ours, IMPORTS, imports)
    for work in ("import and first call, compiling", "import and first call, cached"):
        seconds = processes.wall_seconds(checkout, ["-c", FIRST_CALL], checkout / "kernels")
        yield {"work": work, "seconds": seconds}


def workloads(scratch: Path, counts: Path | None, arrivals: int = 200_000) -> dict[str, list[Any]]:
    """For each row, a function of workloads.py and its arguments."""
    times, _ = simulate.calls(BURSTY, arrivals / BURSTY.mean_arrival_rate, seed=0)
    np.save(log := scratch / "arrivals.npy", times)
    found: dict[str, list[Any]] = {
        "waiting.required_servers, service level of 80%": ["staffing", 0.8],
        "waiting.wait_tail, 4000 agents": ["wait_tail", 4000],
        "transient.all_busy, full start, c = 100000, t = 1": ["full_start", 10**5, 1],
        f"fit.from_arrivals, {arrivals} arrivals": ["fit_arrivals", str(log)],
    }
    if counts:
        found["fit.from_counts, bank counts"] = ["fit_counts", str(counts)]
    return found


def against_release(checkout: Path, release: Path, work: dict[str, list[Any]]) -> Iterator[Row]:
    for name, call in work.items():
        ours, theirs = (processes.workload_seconds(tree, *call) for tree in (checkout, release))
        yield _row(name, ours, "the release", theirs)


def rebuild(checkout: Path, release: Path) -> Row:
    targets = processes.released_items(release)
    ours, theirs = (processes.rebuild_seconds(tree, targets) for tree in (checkout, release))
    return _row("forced rebuild of the released items, two cores", ours, "the release", theirs)


def rows(scratch: Path, counts: Path | None) -> Iterator[Row]:
    yield from batches()
    yield from single_systems()
    yield from poisson()
    checkout = processes.copy_of_checkout(scratch / "checkout")
    yield from first_calls(checkout)
    if release := processes.copy_of_release(scratch / "release"):
        yield from against_release(checkout, release, workloads(scratch, counts))
        yield rebuild(checkout, release)
    else:
        print(f"Skipped the rows against the release: git has no commit {processes.RELEASE}.")


def announced(row: Row) -> Row:
    print(f"{row['work']}: {row['seconds']:.3g} s", flush=True)
    return row


if __name__ == "__main__":
    counts = Path(os.environ[COUNTS]).resolve() if os.environ.get(COUNTS) else None
    if counts is None:
        print("Skipping the bank counts: name their file with `make benchmark COUNTS=path`.")
    elif not counts.is_file():
        sys.exit(f"COUNTS names {counts}, which is not a file.")
    with TemporaryDirectory() as scratch:
        tidy.write(Job.from_command_line().outputs[0], map(announced, rows(Path(scratch), counts)))
