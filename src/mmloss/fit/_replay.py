"""Check a fit by playing the recorded calls through a group of lines."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from mmloss import erlang, loss
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.kernels import hunting
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import rates_of
from mmloss.fit import _work
from mmloss.fit._estimate import Fit, Sequences, arrival_data, assessed, candidates, sequences, ties
from mmloss.fit._search import Progress
from mmloss.traffic import Traffic

_TARGETS = (0.1, 0.05, 0.02, 0.01)
_FEWEST_LOST = 20  # calls that the replay must lose at a target for it to count
_TIE = 0.25  # lines: closer than this, the likelihood decides
_SHORT = (0.25, 0.5)  # of the mean holding time
COARSE = 0.05  # the share of tied times from which the clock would distort the replay


@compared_by_value
@dataclass(frozen=True)
class Comparison:
    """A fit beside the replay. The arrays are the blocking of 0, 1, 2, … lines."""

    fit: Fit
    replay: Floats
    model: Floats
    erlang_b: Floats
    gap: float | None
    """The largest difference between the lines that model and replay need for 10%, 5%, 2% and 1%
    loss, in fractional lines. None if the log is too short to lose 20 calls at any of these."""
    agrees: bool
    """Whether each difference is at most 1, or √lines/4 if that is more."""
    shortest: float
    """Calls shorter than this had no say in the phases, but count in the load. Mostly 0."""


def from_calls(
    times: Sequences,
    holding_times: Sequences,
    phases: int | None = None,
    *,
    durations: ArrayLike | None = None,
    warm_up: float = 0.0,
    seed: int = 0,
    progress: Progress = None,
) -> Comparison:
    """`from_arrivals`, held against the `replay` of the same calls.

    Without `phases`, the models that lower the BIC compete, and the closest to the replay wins.
    Bursts of very short calls mislead the likelihood, which knows nothing of holding times. So if
    no model agrees, the phases are also fitted to the calls longer than a quarter, and a half, of
    the mean holding time. Such a model is scaled up to the arrival rate of all calls.

    A coarse clock turns a stream of calls into batches, which lose more. So if over 5% of the
    times are tied, each call is replayed at a random moment within its tick of the clock.

    Parameters
    ----------
    times, phases, durations, seed, progress
        As for `from_arrivals`.
    holding_times, warm_up
        As for `replay`. The fit uses the calls of the warm-up too.

    Returns
    -------
    Comparison
    """
    days, held = _checked(times, holding_times)
    joined = np.concatenate(held)
    _work.check_arrivals(len(joined), phases)
    taken = _lines_taken(_scattered(days, seed), held, warm_up)
    lost = _lost(taken)
    _work.check_lines(len(lost))
    mean = checks.number("the mean of holding_times", joined.mean(), checks.positive)
    data, rate = arrival_data(days, durations)
    targets = [target for target in _TARGETS if target * len(taken) >= _FEWEST_LOST]
    wanted = np.array([_lines(lost.__getitem__, int((lost > p).sum()), p) for p in targets])

    @cache
    def gaps(fit: Fit) -> Floats:
        blocking = partial(_blocking, fit.traffic)
        found = [_lines(blocking, loss.required_servers(fit.traffic, p), p) for p in targets]
        return abs(found - wanted)

    def agrees(fit: Fit) -> bool:
        return bool(targets and (gaps(fit) <= np.maximum(np.sqrt(wanted) / 4, 1)).all())

    def distance(fit: Fit) -> float:
        return float(gaps(fit).mean()) if targets else 0.0

    fits = candidates(data, rate, mean, phases, seed, progress)
    least = min(map(distance, fits))
    best, shortest = [fit for fit in fits if distance(fit) <= least + _TIE][-1], 0.0
    for cut in mean * np.array(_SHORT):
        if phases is not None or not targets or agrees(best) or (joined >= cut).sum() < 100:
            break
        long = [day[h >= cut] for day, h in zip(days, held, strict=True)]
        long_data, long_rate = arrival_data(long, durations)
        for fit in candidates(long_data, long_rate, mean, None, seed, progress)[1:]:
            lam, mu, q = rates_of(fit.traffic)
            scaled = assessed(Traffic(lam * rate / long_rate, mu, q), data, rate)
            if np.isfinite(scaled.bic) and distance(scaled) < distance(best) - _TIE:
                best, shortest = scaled, float(cut)
    lines = np.arange(len(lost))
    model = np.array([_blocking(best.traffic, n) for n in lines.tolist()])
    gap = float(gaps(best).max()) if targets else None
    poisson = erlang.erlang_b(lines, rate * mean)
    return Comparison(best, lost, model, poisson, gap, agrees(best), shortest)


def replay(times: Sequences, holding_times: Sequences, *, warm_up: float = 0.0) -> Floats:
    """The fraction of the calls that 0, 1, 2, … lines would have lost, up to the first that is 0.

    Each sequence starts with all lines free. If calls take the first free line, the first C lines
    behave as a system of C lines, so one pass gives every C. Tied calls come in the order given.

    Parameters
    ----------
    times, holding_times : vector, or list of vectors for separate days
        One entry for each call, in any one unit of time.
    warm_up : float
        For a system that was not empty when the log began. Calls that come sooner than this after
        the first of their sequence take lines, but are not counted.

    Returns
    -------
    vector

    Examples
    --------
    >>> from mmloss import fit
    >>> fit.replay([0, 1, 2, 9], [5, 5, 5, 5]).tolist()
    [1.0, 0.5, 0.25, 0.0]
    """
    return _lost(_lines_taken(*_checked(times, holding_times), warm_up))


def _lines_taken(days: list[Floats], held: list[Floats], warm_up: float) -> np.ndarray:
    """The line, from 0, of each call after the warm-up."""
    warm_up = checks.number("warm_up", warm_up, checks.nonnegative)
    taken = []
    for day, holding_times in zip(days, held, strict=True):
        order = day.argsort(kind="stable")
        lines = hunting.first_free_lines(day[order], holding_times[order])
        taken.append(lines[day[order] >= day.min(initial=np.inf) + warm_up])
    if not any(map(len, taken)):
        raise ValueError(f"no call comes after the warm_up of {warm_up:g}")
    return np.concatenate(taken)


def _lost(taken: np.ndarray) -> Floats:
    return np.append(np.bincount(taken)[::-1].cumsum()[::-1], 0) / len(taken)


def _checked(times: Sequences, holding_times: Sequences) -> tuple[list[Floats], list[Floats]]:
    days = sequences("times", times, checks.finite)
    held = sequences("holding_times", holding_times, checks.nonnegative)
    if [len(day) for day in days] != [len(day) for day in held]:
        raise ValueError("holding_times must have one entry for each of times")
    return days, held


def _scattered(days: list[Floats], seed: int) -> list[Floats]:
    tied, resolution = ties(days)
    rng = np.random.default_rng(checks.seed(seed))
    return [day + resolution * rng.random(len(day)) for day in days] if tied > COARSE else days


def _blocking(traffic: Traffic, lines: int) -> float:
    return loss.solve(traffic, lines).blocking


def _lines(blocking: Callable[[int], float], fewest: int, target: float) -> float:
    """Where the blocking passes the target, between `fewest` − 1 lines and `fewest`."""
    above, below = blocking(fewest - 1), blocking(fewest)
    return fewest - (target - below) / (above - below)
