"""Time, peak memory and error of each solver, against the servers and against the phases."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import mpmath
import numpy as np

from benchmarks import measure, peers
from common import tidy
from mmloss import Traffic, loss

SIZES = {
    "servers": [(2, 10**power) for power in range(1, 10)],
    "phases": [(2**power, 2050) for power in range(1, 7)],
}


def ours(traffic: Traffic, servers: int) -> float:
    return loss.solve(traffic, servers).blocking


# Each solver with the most servers that it is given.
SOLVERS: dict[str, tuple[measure.Solver, int]] = {
    "mmloss": (ours, 10**9),
    "solve_banded": (peers.banded, 10**6),
    "spsolve": (peers.superlu, 10**5),
}
if find_spec("line_solver"):
    SOLVERS["line-solver"] = (peers.line_solver, 10**4)


def reference(traffic: Traffic, servers: int) -> Any:
    """Blocking by block elimination of the balance equations, in 40 digits."""
    with mpmath.workdps(40):
        q = mpmath.matrix(traffic.generator.tolist())
        ones = mpmath.ones(traffic.phases, 1)
        q -= mpmath.diag(q * ones)
        up, down = mpmath.diag(traffic.arrival_rates), mpmath.diag(traffic.service_rates)
        censored, mass, arrivals = q, ones, up * ones
        for k in range(1, servers + 1):
            ratio = k * down * (up - censored) ** -1
            censored = q + ratio * up
            censored -= mpmath.diag(censored * ones)
            mass, arrivals = ones + ratio * mass, up * ones + ratio * arrivals
        censored[:, 0] = ones
        top = (censored**-1)[0, :]
        return (top * up * ones)[0] / (top * arrivals)[0]


def rows() -> Iterator[dict[str, Any]]:
    for against, sizes in SIZES.items():
        for phases, servers in sizes:
            traffic = measure.system(phases, servers)
            affordable = servers <= 10**4 and phases <= 8
            exact = reference(traffic, servers) if affordable else None
            for name, (solver, most) in SOLVERS.items():
                if servers <= most:
                    with np.errstate(all="ignore"):
                        blocking = solver(traffic, servers)
                        [time] = measure.seconds(partial(solver, traffic, servers), rounds=3)
                    error = float(abs(blocking / exact - 1)) if exact else None
                    yield {
                        "against": against,
                        "solver": name,
                        "phases": phases,
                        "servers": servers,
                        "seconds": time,
                        "megabytes": measure.peak_megabytes(solver, traffic, servers),
                        "error": error if np.isfinite(blocking) else np.inf,
                    }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows())
