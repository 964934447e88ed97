"""What a call will cost, its refusal if that is too much, and Ctrl-C in compiled loops.

Costs are in seconds of one core of an ordinary machine, from formulas fitted to the kernels for
1 to 100 phases. No clock is read, so a call is answered or refused alike on every machine,
given its number of threads. There is one limit. A call that knows its cost beforehand asks
`affordable`, and one that learns it step by step keeps a `Budget`.

A long kernel runs in a thread of its own. The caller waits in Python, where Ctrl-C can reach it,
and then raises the kernel's flag.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mmloss._core.kernels import Kernel
from mmloss._core.kernels.interpreter import GivenUp

LIMIT = 180.0  # the seconds that one call may take
QUICK = 0.2  # the seconds for which Ctrl-C may go unheard

# Flags for a kernel that is to run to its end, and for one that is to return at once.
LOWERED = np.zeros(1, np.uint8)
_RAISED = np.ones(1, np.uint8)


def level(phases: int) -> float:
    """The seconds for one level of the stationary recursion."""
    return 1e-9 * (30 + 35 * phases + 2.5 * phases**2 + 0.06 * phases**3)


def transform_level(phases: int) -> float:
    """The seconds for one level of a Laplace transform, at one node."""
    return 2.5e-9 if phases == 1 else 1e-9 * (4 * phases**2 + 0.45 * phases**3)


def elimination_level(phases: int) -> float:
    """The seconds to prepare one level for steps in time, at one node."""
    return 1e-9 * (30 * phases**2 + 3 * phases**3)


def step_level(phases: int) -> float:
    """The seconds for one level in one step of Padé's approximant."""
    return 1e-9 * (5 + 12 * phases**2)


def series_level(phases: int) -> float:
    """The seconds for one level in one step of uniformization."""
    return 1e-9 * (phases + 0.3 * phases**2)


def event(levels: int, phases: int, sources: int) -> float:
    """The seconds for one event of a day's uniformization, if so many phases lead to each."""
    return 1e-9 * phases * (30 + levels) * (0.25 + 0.05 * sources)


def squaring(states: int) -> float:
    """The seconds to square a dense matrix."""
    return 5e-11 * states**3


def affordable(seconds: float, cause: str) -> None:
    """Refuse work that is over the limit. `cause` names the work, or the arguments at fault."""
    if seconds > LIMIT:
        raise ValueError(
            f"{cause}: that is too much work for one call. It would take about "
            f"{seconds / 60:.3g} minutes, and the limit is {LIMIT / 60:g}"
        )


@dataclass
class Budget:
    """The account of one call. `cause` opens its refusal, and names the arguments at fault."""

    cause: str
    spent: float = 0.0

    def allows(self, seconds: float) -> bool:
        """Whether the call can afford this much more."""
        return self.spent + seconds <= LIMIT

    def foresee(self, seconds: float) -> None:
        """Refuse the call if it cannot afford this much more."""
        affordable(self.spent + seconds, self.cause)

    def spend(self, seconds: float) -> None:
        """Charge work that is about to be done, or refuse it."""
        self.foresee(seconds)
        self.spent += seconds

    def run(self, seconds: float, kernel: Any, *arguments: Any) -> Any:
        """Charge for a kernel, and `run` it."""
        self.spend(seconds)
        return run(seconds, kernel, *arguments)


def run(seconds: float, kernel: Any, *arguments: Any) -> Any:
    """Call a kernel that takes a flag after these arguments, and runs for at most `seconds`."""
    if seconds <= QUICK:
        return kernel(*arguments, LOWERED)
    return run_in_threads(kernel, [arguments], 1)[0]


def run_in_threads(kernel: Any, calls: Sequence[tuple], threads: int) -> list:
    """The kernel's result for each tuple of arguments. Ctrl-C ends all threads."""
    if isinstance(kernel, Kernel) and not kernel.signatures:
        with suppress(GivenUp):  # the interpreter soon ends, and hears Ctrl-C by itself
            return [kernel.interpreted(*arguments, LOWERED) for arguments in calls]
        kernel(*calls[0], _RAISED)  # compile here, since no flag stops the compiler
    stop = np.zeros(1, np.uint8)
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(partial(kernel, *arguments, stop)) for arguments in calls]
        while wait(futures, timeout=QUICK).not_done:
            pass  # on Windows, Ctrl-C does not end a wait
        return [future.result() for future in futures]
    finally:
        stop[0] = 1
        pool.shutdown(cancel_futures=True)
