"""Fits to arrival times and to counts, and the choice of the number of phases."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.traffic import rates_of
from mmloss.fit import _search
from mmloss.fit._likelihood import Counts, Gaps
from mmloss.fit._search import Progress
from mmloss.traffic import Traffic

Sequences = ArrayLike | Sequence[ArrayLike]

_MAX_ROWS, _MAX_COUNT = 10**7, 5000
_MAX_PHASES, _MOST_CHOSEN = 8, 4  # that can be asked for, and that are tried unasked
_HIGHEST_TICK_QUANTILE = 0.05  # of the gaps, at which the clock's tick is looked for
_OFF_TICK = 0.01  # of a tick: a gap this near to a whole number of ticks is on the clock
_MOSTLY = 0.8  # the share of the gaps that must be on the clock

# A fit takes the time of one likelihood with its gradient, times the number that a search needs
# on the whole of the data. These are rough measurements on one core.
_EVALUATIONS = 25  # for each phase
_TRIALS = 80  # further evaluations, for the starts, which go through every row of counts
_GAP = 8e-9  # seconds for each arrival and each pair of phases
_ROW = 5e-9  # seconds for each interval and each pair of phases
_SQUARING = 3e-10  # seconds for the largest count squared, and each triple of phases


@dataclass(frozen=True)
class Fit:
    """A fitted model, with its likelihood.

    Attributes
    ----------
    traffic : Traffic
        Its phases are in order of arrival rate, and share one service rate. Its mean arrival rate
        is that of the data, and its phases have the shares of time that were seen.
    log_likelihood : float
        Of all the data under `traffic`, with each sequence starting in a stationary phase.
    bic : float
        The Bayesian information criterion, for d² parameters with d phases. Lower is better.
    """

    traffic: Traffic
    log_likelihood: float
    bic: float


def from_arrivals(
    times: Sequences,
    mean_holding_time: float,
    phases: int | None = None,
    *,
    durations: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Fit:
    """Fit a Markov-modulated Poisson process to the times of arrivals.

    The likelihood is that of Rydén (1996). Its maximum gives each phase's arrival rate and its
    share of the time observed. The switching rates are the likeliest that have these shares as
    their stationary law, so that the model offers the load of the data.

    Parameters
    ----------
    times : array_like, shape (calls,), or a list of those for separate days
        In any order; numbers in the unit of `mean_holding_time`, not dates. Ties would make the
        likelihood unbounded, so they are spread evenly over the clock's resolution, which the
        shortest gaps show.
    mean_holding_time : float
        The mean length of a call. The fitted rates are per its unit of time.
    phases : int, optional
        At most 8. By default phases are added, up to 4, while the BIC falls.
    durations : array_like, shape (days,), optional
        How long each sequence was observed, from time 0. These are not the lengths of calls,
        which are called holding times here. By default a sequence is observed from its first
        arrival, which then only starts the clock, to its last.
    seed : int
        Of the search's random starts.
    progress : callable, optional
        Called with a line of text at each step of the search.

    Returns
    -------
    Fit
        The traffic, per unit of `mean_holding_time`, and its likelihood.

    Notes
    -----
    The search may end at a local maximum, and raises ConvergenceError if it ends at none. The time
    is linear in the arrivals, of which 10⁷ are allowed. A fit that would take more than a few
    minutes is refused at once.

    Examples
    --------
    >>> from mmloss import fit
    >>> found = fit.from_arrivals([[1, 4, 6], [2, 3, 9]], 5, durations=[10, 10])
    >>> print(found.traffic.phases, round(found.traffic.load, 6))
    1 1.5
    """
    days = sequences("times", times, checks.finite)
    check_work(sum(map(len, days)), phases)
    data, rate = arrival_data(days, durations)
    return candidates(data, rate, mean_holding_time, phases, seed, progress)[-1]


def from_counts(
    counts: Sequences,
    interval: float,
    mean_holding_time: float,
    phases: int | None = None,
    *,
    seed: int = 0,
    progress: Progress = None,
) -> Fit:
    """Fit a Markov-modulated Poisson process to the numbers of arrivals in equal intervals.

    The method is that of `from_arrivals`, with the exact likelihood of the counts.

    Parameters
    ----------
    counts : array_like, shape (intervals,), or a list of those for separate days
        Whole numbers, up to 5000. The time grows with the square of the largest.
    interval : float
        The length of each interval, in the unit of `mean_holding_time`.
    mean_holding_time : float
        The mean length of a call. The fitted rates are per its unit of time.
    phases : int, optional
        At most 8. By default phases are added, up to 4, while the BIC falls.
    seed : int
        Of the search's random starts.
    progress : callable, optional
        Called with a line of text at each step of the search.

    Returns
    -------
    Fit
        The traffic, per unit of `mean_holding_time`, and its likelihood.

    Notes
    -----
    The phase may change within an interval, but much shorter bursts cannot be told apart. The
    search can fail, and a long one is refused, as in `from_arrivals`.

    Examples
    --------
    >>> from mmloss import fit
    >>> traffic = fit.from_counts([[90, 90, 10, 10, 10, 10, 10, 10]] * 5, 30, 3, phases=2).traffic
    >>> print(round(traffic.load, 6), traffic.phase_probabilities.round(2))
    3.0 [0.76 0.24]
    """
    interval = checks.number("interval", interval, checks.positive)
    days = sequences("counts", counts, checks.nonnegative)
    joined = np.concatenate(days)
    checks.refuse(joined % 1 != 0, "counts", joined, "be a whole number")
    checks.refuse(joined > _MAX_COUNT, "counts", joined, f"be at most {_MAX_COUNT}")
    if not joined.any():
        raise ValueError("counts holds no arrivals")
    _check_work_on_counts(len(joined), int(joined.max()), phases)
    data = Counts(joined.astype(np.int64), _edges(days))
    rate = joined.mean() / interval
    return candidates(data, rate, mean_holding_time, phases, seed, progress)[-1]


def sequences(name: str, values: Any, check: Callable[[str, ArrayLike], Floats]) -> list[Floats]:
    """One vector, or several, as a list of checked vectors."""
    several = isinstance(values, list | tuple) and len(values) and hasattr(values[0], "__len__")
    if several:
        days = [check(f"{name}[{index}]", day) for index, day in enumerate(values)]
    else:
        days = [check(name, values)]
    if any(day.ndim != 1 for day in days):
        raise ValueError(f"{name} must be a vector, or a list of vectors")
    checks.count(f"the length of {name}", sum(map(len, days)), _MAX_ROWS, 2)
    return days


def _edges(days: list[Floats]) -> np.ndarray:
    """Where each sequence starts when they are joined, and where the last ends."""
    return np.cumsum([0, *map(len, days)])


def arrival_data(times: list[Floats], durations: ArrayLike | None) -> tuple[Gaps, float]:
    """The gaps in units of their mean, and the mean arrival rate."""
    days = [np.sort(day) for day in times]
    _, resolution = ties(days)
    if durations is None:
        gaps = [np.append(np.diff(_untied(day, resolution)), 0) for day in days]
    else:
        ends = np.atleast_1d(checks.nonnegative("durations", durations))
        if ends.shape != (len(days),):
            raise ValueError(f"durations must have one entry for each of {len(days)} sequences")
        gaps = [_gaps_until(end, day, resolution) for day, end in zip(days, ends, strict=True)]
    joined = np.concatenate(gaps)
    arrivals = len(joined) - len(gaps)  # the last gap of a sequence ends in none
    rate = arrivals / joined.sum()
    return Gaps(joined * rate, _edges(gaps)), float(rate)


def _gaps_until(end: float, day: Floats, resolution: float) -> Floats:
    """The gaps of a sequence that is observed from 0 to `end`."""
    checks.refuse((day < 0) | (day > end), "sorted times", day, f"be from 0 to {end:g}")
    spread = _untied(day, resolution)
    if spread.max(initial=0) > end:  # ties in the last tick must not add to the time
        spread *= end / spread.max()
    return np.diff(spread, prepend=0, append=end).clip(0)


def ties(days: list[Floats]) -> tuple[float, float]:
    """The share of the gaps that are 0, and the clock's resolution.

    A clock that causes ties leaves at least as large a share of gaps of one tick. So a low quantile
    of the gaps finds the tick, where their minimum would be misled by one finer time. If the
    gaps are not multiples of it, the ties are true batches, and the minimum keeps them together.
    """
    steps = np.concatenate([np.diff(np.sort(day)) for day in days])
    if not steps.any():
        raise ValueError("times must hold two different times in one sequence")
    tied = float(np.mean(steps == 0))
    steps = steps[steps > 0]
    tick = np.quantile(steps, min(tied / 4, _HIGHEST_TICK_QUANTILE), method="lower")
    in_ticks = steps / tick
    on_clock = abs(in_ticks - np.rint(in_ticks)) < _OFF_TICK
    return tied, float(tick if on_clock.mean() > _MOSTLY else steps.min())


def _untied(times: Floats, resolution: float) -> Floats:
    """Sorted times, with each group of ties spread evenly over one tick of the clock."""
    first = times.searchsorted(times)
    group_size = times.searchsorted(times, "right") - first
    place_in_group = np.arange(len(times)) - first
    return np.sort(times + resolution * place_in_group / group_size)


def candidates(
    data: Gaps | Counts,
    rate: float,
    mean_holding_time: float,
    phases: int | None,
    seed: int,
    progress: Progress,
) -> list[Fit]:
    """The fit with `phases`, or else those of 1, 2, … phases for as long as the BIC falls."""
    mu = 1 / checks.number("mean_holding_time", mean_holding_time, checks.positive)
    seed = checks.seed(seed)
    fits: list[Fit] = []
    lowest_bic = math.inf
    failed_phases = None
    for d in _phases_to_try(phases):
        if d == 1:
            lam, q, converged = np.ones(1), np.zeros((1, 1)), True
        else:
            rng = np.random.default_rng([seed, d])
            to_beat = (_penalty(d, data) - lowest_bic) / 2 - _change_of_unit(data, rate)
            lam, q, converged = _search.rates(data, d, rng, progress, to_beat)
        order = np.argsort(lam)
        traffic = Traffic(rate * lam[order], np.full(d, mu), rate * q[np.ix_(order, order)])
        fit = assessed(traffic, data, rate)
        if fit.bic >= lowest_bic:
            break
        lowest_bic = fit.bic
        # A search that failed is passed over only if one with more phases then does better.
        if converged and math.isfinite(fit.bic):
            fits.append(fit)
            failed_phases = None
        else:
            failed_phases = d
    if failed_phases:
        raise ConvergenceError(
            f"the fit with {failed_phases} phases did not converge; try another number of phases "
            "or another seed, select more uniform hours, and leave out closures and outages"
        )
    return fits


def assessed(traffic: Traffic, data: Gaps | Counts, rate: float) -> Fit:
    """`traffic`, whose mean arrival rate is the `rate` of the `data`, with its likelihood."""
    lam, _, q = rates_of(traffic)
    with np.errstate(all="ignore"):
        if traffic.phases == 1:
            value = data.poisson()
        else:
            value = data.score(lam / rate, q / rate, traffic.phase_probabilities).value
    value += _change_of_unit(data, rate)
    return Fit(traffic, float(value), float(_penalty(traffic.phases, data) - 2 * value))


def _penalty(phases: int, data: Gaps | Counts) -> float:
    """What the BIC adds for the parameters."""
    return phases**2 * math.log(data.size)


def _change_of_unit(data: Gaps | Counts, rate: float) -> float:
    """What the log-likelihood gains in the user's unit of time: that of gaps is of a density."""
    return data.size * math.log(rate) if isinstance(data, Gaps) else 0.0


def _phases_to_try(phases: int | None) -> range:
    if phases is None:
        return range(1, _MOST_CHOSEN + 1)
    phases = checks.count("phases", phases, _MAX_PHASES, 1)
    return range(phases, phases + 1)


def check_work(arrivals: int, phases: int | None) -> None:
    """Refuse a fit to so many arrivals, before it starts, if it would take over a few minutes."""

    def seconds(d: int) -> float:
        return _EVALUATIONS * d * _GAP * arrivals * d**2

    _afford(seconds, phases, f"{arrivals} arrivals", "fewer days, or counts of calls per interval")


def _check_work_on_counts(rows: int, largest: int, phases: int | None) -> None:
    def seconds(d: int) -> float:
        passes = (_TRIALS + _EVALUATIONS * d) * _ROW * rows * d**2
        return passes + _EVALUATIONS * d * _SQUARING * largest**2 * d**3

    _afford(seconds, phases, f"{rows} counts of up to {largest}", "fewer or smaller counts")


def _afford(seconds: Callable[[int], float], phases: int | None, data: str, remedy: str) -> None:
    tried = _phases_to_try(phases)
    needed = sum(seconds(d) for d in tried if d > 1)
    if needed > work.LIMIT:
        quick = [d for d in range(2, tried.stop) if seconds(d) <= work.LIMIT]
        affordable = max(quick, default=1)  # one phase needs no search
        raise ValueError(
            f"a fit to {data} would take about {needed / 60:.0f} minutes; "
            f"set phases= to {affordable}, or fit {remedy}"
        )
