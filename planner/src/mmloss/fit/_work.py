"""How long a fit will take, so that one of more than a few minutes is refused before it starts.

The time is that of one likelihood with its gradient, times the number that a search needs on
the whole of the data. The constants are rough measurements on one core.
"""

from collections.abc import Callable

from mmloss._core import checks, work

_MAX_PHASES, _MOST_CHOSEN = 8, 4
_EVALUATIONS = 25  # for each phase
_TRIALS = 80  # further evaluations, for the starts, which go through every row of counts
_GAP = 8e-9  # seconds for each arrival and each pair of phases
_ROW = 5e-9  # seconds for each interval and each pair of phases
_SQUARING = 3e-10  # seconds for the largest count squared, and each triple of phases


def phases_to_try(phases: int | None) -> range:
    if phases is None:
        return range(1, _MOST_CHOSEN + 1)
    phases = checks.count("phases", phases, _MAX_PHASES, 1)
    return range(phases, phases + 1)


def check_arrivals(arrivals: int, phases: int | None) -> None:
    def seconds(d: int) -> float:
        return _EVALUATIONS * d * _GAP * arrivals * d**2

    _check(seconds, phases, f"{arrivals} arrivals", "fewer days, or counts of calls per interval")


def check_counts(rows: int, largest: int, phases: int | None) -> None:
    def seconds(d: int) -> float:
        passes = (_TRIALS + _EVALUATIONS * d) * _ROW * rows * d**2
        return passes + _EVALUATIONS * d * _SQUARING * largest**2 * d**3

    _check(seconds, phases, f"{rows} counts of up to {largest}", "fewer or smaller counts")


def _check(seconds: Callable[[int], float], phases: int | None, data: str, remedy: str) -> None:
    tried = phases_to_try(phases)
    needed = sum(seconds(d) for d in tried if d > 1)
    if needed > work.LIMIT:
        quick = [d for d in range(2, tried.stop) if seconds(d) <= work.LIMIT]
        affordable = max(quick, default=1)  # one phase needs no search
        raise ValueError(
            f"a fit to {data} would take about {needed / 60:.0f} minutes; "
            f"set `phases` to {affordable}, or fit {remedy}"
        )
