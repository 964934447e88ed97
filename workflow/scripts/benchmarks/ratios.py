"""The headline ratios of a peer's time to ours. docs/benchmarks.md describes each row."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import measure, peers
from common import tidy
from mandjes.sampling import Block
from mmloss import Traffic, bmap, erlang, loss, schedule, transient

Row = dict[str, Any]

SERVERS = 5070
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


def _race_once(
    work: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object]
) -> Row:
    """For a peer that takes seconds, and so is timed once."""
    [mine] = measure.seconds(ours)
    return _row(work, mine, peer, timeit.timeit(theirs, number=1))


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


def batch_arrivals(servers: int = 5000) -> Iterator[Row]:
    for d, size in ((1, 1), (1, 5), (2, 1), (2, 5), (8, 1), (8, 5)):
        system = measure.batch_arrivals(d, size, servers), 1, servers
        yield _race(
            f"many_servers, d = {d}, batches of {size}, C = {servers}",
            partial(bmap.many_servers, *system),
            "solve_banded",
            partial(peers.banded_batches, *system),
        )


def poisson(t: float = 2) -> Iterator[Row]:
    yield _race(
        "erlang_b, s = 1000000",
        partial(erlang.erlang_b, 10**6, 999_000.0),
        "recursion in Python",
        partial(peers.erlang_recursion, 10**6, 999_000.0),
    )
    yield _race_once(
        f"transient.all_busy, c = 10200, t = {t}",
        partial(transient.all_busy, Traffic.poisson(1e4, 1), 10_200, 9700, t),
        "expm_multiply",
        partial(peers.matrix_exponential, 1e4, 10_200, 9700, t),
    )


def whole_day(half_hours: int = 48) -> Row:
    traffic, factors, servers = measure.day(peak_load=200, intervals=half_hours)
    return _race_once(
        f"schedule.solve, {half_hours} half hours, d = 2, C up to {max(servers)}",
        partial(schedule.solve, traffic, factors, servers, interval=30),
        "expm_multiply",
        partial(peers.day_of_exponentials, traffic, factors, servers, interval=30),
    )


def first_calls() -> Iterator[Row]:
    ours, imports = measure.first_seconds(ERLANG.split(), ["-c", IMPORTS])
    yield _row("mmloss erlang, first run", ours, IMPORTS, imports)
    ours, imports = measure.first_seconds(["-i", "-c", FIRST_CALL], ["-c", IMPORTS])
    yield _row("import and first call, at a prompt", ours, IMPORTS, imports)
    with TemporaryDirectory() as kernels:
        for work in ("import and first call, compiling", "import and first call, cached"):
            yield {"work": work, "seconds": measure.process_seconds(["-c", FIRST_CALL], kernels)}


def rows() -> Iterator[Row]:
    yield from batches()
    yield from single_systems()
    yield from batch_arrivals()
    yield from poisson()
    yield whole_day()
    yield from first_calls()


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows())
