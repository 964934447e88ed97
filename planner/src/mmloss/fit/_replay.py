"""Check a fit by playing the recorded calls through a group of lines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmloss import erlang, loss
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel
from mmloss._core.records import compared_by_value
from mmloss._core.traffic import rates_of
from mmloss._planner.observed import COARSE
from mmloss.fit import _estimate
from mmloss.fit._estimate import Fit, Sequences
from mmloss.fit._search import Progress
from mmloss.traffic import Traffic

_TARGETS = (0.1, 0.05, 0.02, 0.01)  # the losses that planners staff for, and that a log can show
_FEWEST_LOST = 20  # calls that the replay must lose at a target for it to count
_TIE = 0.25  # lines: closer than this, the likelihood decides
_SHORT = (0.25, 0.5)  # of the mean holding time: such calls bring 3% and 9% of exponential work
_FEWEST_LONG = 100  # calls that must be left for a fit without the short ones
_AGREEING = 0.25  # times √lines, the spread of the number busy; one line is always allowed


@compared_by_value
@dataclass(frozen=True)
class Comparison:
    """A fit beside the replay of the calls that it was fitted to.

    Attributes
    ----------
    fit : Fit
        The model that was chosen.
    replay, model, erlang_b : ndarray, shape (lines + 1,)
        The share of calls that 0, 1, 2, … lines lose: in the replay, in the fitted model, and by
        Erlang B at the same load. They end where the replay loses none.
    gap : float or None
        The largest difference between the lines that model and replay need for 10%, 5%, 2% and 1%
        loss, in fractional lines. None if the log is too short to lose 20 calls at any of these.
    agrees : bool
        Whether each difference is at most 1, or √lines/4 if that is more.
    shortest : float
        Calls shorter than this had no say in the phases, but count in the load. Mostly 0.
    """

    fit: Fit
    replay: Floats
    model: Floats
    erlang_b: Floats
    gap: float | None
    agrees: bool
    shortest: float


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
    """Fit as `from_arrivals` does, and hold the model against the `replay` of the same calls.

    Without `phases`, the models that lower the BIC compete, and the closest to the replay wins.
    Bursts of very short calls mislead the likelihood, which knows nothing of holding times. So if
    no model agrees, the phases are also fitted to the calls longer than a quarter, and a half, of
    the mean holding time. Such a model is scaled up to the arrival rate of all calls.

    A coarse clock turns a stream of calls into batches, which lose more. So if over 5% of the
    times are tied, each call is replayed at a random moment within its tick of the clock.

    Parameters
    ----------
    times : array_like, shape (calls,), or a list of those for separate days
        When each call arrived, in any order and any one unit of time.
    holding_times : array_like, shaped as `times`
        How long each call lasted, in the same unit.
    phases : int, optional
        At most 8. By default up to 4 are tried.
    durations : array_like, shape (days,), optional
        How long each sequence was observed, from time 0; not the lengths of calls. By default it
        is observed from its first arrival to its last.
    warm_up : float
        The time for which the replay counts no losses, as in `replay`. The fit uses all calls.
    seed : int
        Of the search's random starts.
    progress : callable, optional
        Called with a line of text at each step of the search.

    Returns
    -------
    Comparison
        The fit, and the blocking of each number of lines by replay, model and Erlang B.

    Notes
    -----
    A model that does not agree is returned all the same, so look at `agrees`. The search can
    fail, and a long one is refused, as in `from_arrivals`.

    Examples
    --------
    Four calls are too few for a check:

    >>> from mmloss import fit
    >>> check = fit.from_calls([0, 1, 2, 9], [5, 5, 5, 5], phases=1, durations=[10])
    >>> print(check.replay, check.model.round(2), check.gap)
    [1.   0.5  0.25 0.  ] [1.   0.67 0.4  0.21] None
    """
    days, held = _checked(times, holding_times)
    joined = np.concatenate(held)
    _estimate.check_work(len(joined), phases)
    taken = _lines_taken(_scattered(days, seed), held, warm_up)
    lost = _lost(taken)
    mean = checks.number("the mean of holding_times", joined.mean(), checks.positive)
    data, rate = _estimate.arrival_data(days, durations)
    judge = _Judge(lost, len(taken))

    best = judge.closest(_estimate.candidates(data, rate, mean, phases, seed, progress))
    shortest = 0.0
    free_to_choose = phases is None and judge.targets
    for cut in mean * np.array(_SHORT):
        if not free_to_choose or judge.agrees(best) or (joined >= cut).sum() < _FEWEST_LONG:
            break
        long_calls = [day[lengths >= cut] for day, lengths in zip(days, held, strict=True)]
        long_data, long_rate = _estimate.arrival_data(long_calls, durations)
        _, *bursty = _estimate.candidates(long_data, long_rate, mean, None, seed, progress)
        for fit in bursty:
            lam, mu, q = rates_of(fit.traffic)
            scaled = _estimate.assessed(Traffic(lam * rate / long_rate, mu, q), data, rate)
            if np.isfinite(scaled.bic) and judge.distance(scaled) < judge.distance(best) - _TIE:
                best, shortest = scaled, float(cut)

    lines = np.arange(len(lost))
    return Comparison(
        fit=best,
        replay=lost,
        model=loss.blocking_curve(best.traffic, lines),
        erlang_b=erlang.erlang_b(lines, rate * mean),
        gap=judge.distance(best) if judge.targets else None,
        agrees=judge.agrees(best),
        shortest=shortest,
    )


def replay(times: Sequences, holding_times: Sequences, *, warm_up: float = 0.0) -> Floats:
    """The fraction of the calls that 0, 1, 2, … lines would have lost, up to the first that is 0.

    Each sequence starts with all lines free. If calls take the first free line, the first C lines
    behave as a system of C lines, so one pass gives every C. Tied calls come in the order given.

    Parameters
    ----------
    times : array_like, shape (calls,), or a list of those for separate days
        When each call arrived, in any order and any one unit of time.
    holding_times : array_like, shaped as `times`
        How long each call lasted, in the same unit.
    warm_up : float
        For a system that was not empty when the log began. Calls that come sooner than this after
        the first of their sequence take lines, but are not counted.

    Returns
    -------
    ndarray, shape (lines + 1,)
        The share lost, by the number of lines. It is exact for these calls, but calls that the
        real system blocked are missing from most logs.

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
        lines = _first_free_lines(day[order], holding_times[order])
        taken.append(lines[day[order] >= day.min(initial=np.inf) + warm_up])
    if not any(map(len, taken)):
        raise ValueError(f"no call comes after the warm_up of {warm_up:g}")
    return np.concatenate(taken)


@kernel
def _first_free_lines(times: Floats, holding_times: Floats) -> np.ndarray:
    """The line, from 0, that each call takes if it takes the first one free. O(log n) a call."""
    leaves = 1
    while leaves < len(times):
        leaves *= 2
    # A binary tree whose leaves are the lines. The root is node 1, and node i has the children 2i
    # and 2i + 1. Each node holds the time at which the first of the lines below it comes free.
    free_at = np.full(2 * leaves, -np.inf)
    lines = np.empty(len(times), np.int64)
    for n in range(len(times)):
        node = 1
        while node < leaves:
            left = 2 * node
            node = left + 1 if free_at[left] > times[n] else left
        lines[n] = node - leaves
        free_at[node] = times[n] + holding_times[n]
        while node > 1:
            node //= 2
            free_at[node] = min(free_at[2 * node], free_at[2 * node + 1])
    return lines


def _lost(taken: np.ndarray) -> Floats:
    """The share lost by 0, 1, 2, … lines: C lines lose the calls that took line C or higher."""
    calls_from_line_on = np.bincount(taken)[::-1].cumsum()[::-1]
    return np.append(calls_from_line_on, 0) / len(taken)


def _checked(times: Sequences, holding_times: Sequences) -> tuple[list[Floats], list[Floats]]:
    days = _estimate.sequences("times", times, checks.finite)
    held = _estimate.sequences("holding_times", holding_times, checks.nonnegative)
    if [len(day) for day in days] != [len(day) for day in held]:
        raise ValueError("holding_times must have one entry for each of times")
    return days, held


def _scattered(days: list[Floats], seed: int) -> list[Floats]:
    """If the clock is coarse, each time moved to a random moment of its tick."""
    tied, resolution = _estimate.ties(days)
    rng = np.random.default_rng(checks.seed(seed))
    return [day + resolution * rng.random(len(day)) for day in days] if tied > COARSE else days


class _Judge:
    """Holds fits against a replay, by the fractional lines that each needs at the `_TARGETS`."""

    def __init__(self, lost: Floats, calls: int) -> None:
        self.targets = [target for target in _TARGETS if target * calls >= _FEWEST_LOST]
        self._needed = np.array([_lines_in_replay(lost, target) for target in self.targets])
        self._gaps: dict[Fit, Floats] = {}

    def gaps(self, fit: Fit) -> Floats:
        if fit not in self._gaps:
            needed = [_lines_in_model(fit.traffic, target) for target in self.targets]
            self._gaps[fit] = abs(needed - self._needed)
        return self._gaps[fit]

    def agrees(self, fit: Fit) -> bool:
        allowed = np.maximum(_AGREEING * np.sqrt(self._needed), 1)
        return bool(self.targets and (self.gaps(fit) <= allowed).all())

    def distance(self, fit: Fit) -> float:
        """The largest gap: a model that is far off at one target is no use for staffing."""
        return float(self.gaps(fit).max()) if self.targets else 0.0

    def closest(self, fits: list[Fit]) -> Fit:
        """Of those that are about equally close, the last, which has the lowest BIC."""
        least = min(map(self.distance, fits))
        return [fit for fit in fits if self.distance(fit) <= least + _TIE][-1]


def _lines_in_replay(lost: Floats, target: float) -> float:
    fewest = int((lost > target).sum())
    return _interpolated(fewest, lost[fewest - 1], lost[fewest], target)


def _lines_in_model(traffic: Traffic, target: float) -> float:
    fewest = loss.required_servers(traffic, target)
    above = loss.solve(traffic, fewest - 1).blocking
    below = loss.solve(traffic, fewest).blocking
    return _interpolated(fewest, above, below, target)


def _interpolated(fewest: int, above: float, below: float, target: float) -> float:
    """Where blocking passes the target, from `above` at `fewest` − 1 lines to `below`."""
    return fewest - (target - below) / (above - below)
