"""Maximum likelihood, by a quasi-Newton search from several seeded starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from mmloss import _checks, markov
from mmloss._checks import Floats
from mmloss.fit._likelihood import Counts, Gaps
from mmloss.inversion import ConvergenceError
from mmloss.traffic import Traffic

Sequences = ArrayLike | Sequence[ArrayLike]
Progress = Callable[[str], object] | None

_MAX_PHASES, _MOST_CHOSEN = 8, 4
_MAX_ROWS, _MAX_COUNT = 10**7, 5000
_STARTS, _TRIAL_STEPS, _MAX_STEPS = 6, 20, 1000
_HOPELESS = 1e11  # stands for a likelihood that cannot be computed, and turns the search back
_SLOPE = 0.02  # converged: no log-rate moves the log-likelihood by more than this times √rows


@dataclass(frozen=True)
class Fit:
    """A fitted model. Its phases are in order of arrival rate, and share one service rate."""

    traffic: Traffic
    log_likelihood: float
    bic: float
    """The Bayesian information criterion, for d² parameters: lower is better."""


def from_arrivals(
    times: Sequences,
    mean_holding_time: float,
    phases: int | None = None,
    *,
    durations: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Fit:
    """Fit the arrival `times`, in any order: one array, or a list of arrays for separate days.

    They are numbers in the unit of `mean_holding_time`, not dates, and the rates are per that unit.
    A sequence is observed from 0 to its entry of `durations`, or by default from its first arrival,
    which then only starts the clock, to its last. Tied times would make the likelihood unbounded,
    so they are spread evenly over the clock's resolution, which the shortest gaps show.

    Without `phases` (at most 8), phases are added, up to 4, while the BIC falls. The search may end
    at a local maximum, and raises ConvergenceError if it ends at none. `progress` is called with
    a line of text at each step. The time is linear in the arrivals, of which 10⁷ are allowed.
    """
    return candidates(*arrival_data(times, durations), mean_holding_time, phases, seed, progress)[
        -1
    ]


def from_counts(
    counts: Sequences,
    interval: float,
    mean_holding_time: float,
    phases: int | None = None,
    *,
    seed: int = 0,
    progress: Progress = None,
) -> Fit:
    """`from_arrivals` for the numbers of arrivals in successive intervals of one length.

    Bursts much shorter than an interval cannot be told apart. The time grows with the square of
    the largest count, which may be 5000.
    """
    interval = _checks.number("interval", interval, _checks.positive)
    days = sequences("counts", counts, _checks.nonnegative)
    joined = np.concatenate(days)
    _checks.refuse(joined % 1 != 0, "counts", joined, "be a whole number")
    _checks.refuse(joined > _MAX_COUNT, "counts", joined, f"be at most {_MAX_COUNT}")
    if not joined.any():
        raise ValueError("counts holds no arrivals")
    data = Counts(joined.astype(np.int64), np.cumsum([0, *map(len, days)]))
    return candidates(data, joined.mean() / interval, mean_holding_time, phases, seed, progress)[-1]


def sequences(name: str, values: Any, check: Callable[[str, ArrayLike], Floats]) -> list[Floats]:
    """One vector, or several, as a list of checked vectors."""
    several = isinstance(values, list | tuple) and len(values) and hasattr(values[0], "__len__")
    if several:
        days = [check(f"{name}[{index}]", day) for index, day in enumerate(values)]
    else:
        days = [check(name, values)]
    if any(day.ndim != 1 for day in days):
        raise ValueError(f"{name} must be a vector, or a list of vectors")
    _checks.count(f"the length of {name}", sum(map(len, days)), _MAX_ROWS, 2)
    return days


def arrival_data(times: Sequences, durations: ArrayLike | None) -> tuple[Gaps, float]:
    """The gaps in units of their mean, and the mean arrival rate."""
    days = [np.sort(day) for day in sequences("times", times, _checks.finite)]
    _, resolution = ties(days)
    if durations is None:
        gaps = [np.append(np.diff(_untied(day, resolution)), 0) for day in days]
    else:
        ends = np.atleast_1d(_checks.nonnegative("durations", durations))
        if ends.shape != (len(days),):
            raise ValueError(f"durations must have one entry for each of {len(days)} sequences")
        gaps = []
        for day, end in zip(days, ends, strict=True):
            _checks.refuse((day < 0) | (day > end), "sorted times", day, f"be from 0 to {end:g}")
            gaps.append(np.diff(_untied(day, resolution), prepend=0, append=end).clip(0))
    joined = np.concatenate(gaps)
    rate = (len(joined) - len(gaps)) / joined.sum()
    return Gaps(joined * rate, np.cumsum([0, *map(len, gaps)])), float(rate)


def ties(days: list[Floats]) -> tuple[float, float]:
    """The share of the gaps that are 0, and the clock's resolution.

    A clock that causes ties leaves at least as large a share of gaps of one tick. So a low quantile
    of the gaps finds the tick, where their minimum would be misled by one finer time. If the
    gaps are not multiples of it, the ties are true batches, and the minimum keeps them together.
    """
    steps = np.concatenate([np.diff(np.sort(day)) for day in days])
    if not steps.any():
        raise ValueError("times must hold two different times in one sequence")
    tied, steps = float(np.mean(steps == 0)), steps[steps > 0]
    tick = np.quantile(steps, min(tied / 4, 0.05), method="lower")
    on_ticks = np.mean(abs(steps / tick - np.rint(steps / tick)) < 0.01) > 0.8
    return tied, float(tick if on_ticks else steps.min())


def _untied(times: Floats, resolution: float) -> Floats:
    first, last = times.searchsorted(times), times.searchsorted(times, "right")
    return np.sort(times + resolution * (np.arange(len(times)) - first) / (last - first))


def candidates(
    data: Gaps | Counts,
    rate: float,
    mean_holding_time: float,
    phases: int | None,
    seed: int,
    progress: Progress,
) -> list[Fit]:
    """The fit with `phases`, or else those of 1, 2, … phases for as long as the BIC falls."""
    mu = 1 / _checks.number("mean_holding_time", mean_holding_time, _checks.positive)
    seed = _checks.seed(seed)
    sizes = range(1, _MOST_CHOSEN + 1)
    if phases is not None:
        phases = _checks.count("phases", phases, _MAX_PHASES, 1)
        sizes = range(phases, phases + 1)
    fits: list[Fit] = []
    for d in sizes:
        if d == 1:
            value, lam, q, converged = data.poisson(), np.ones(1), np.zeros((1, 1)), True
        else:
            value, lam, q, converged = _maximise(
                data, d, np.random.default_rng([seed, d]), progress
            )
        if isinstance(data, Gaps):
            value += data.size * math.log(rate)
        bic = d * d * math.log(data.size) - 2 * value
        if fits and bic >= fits[-1].bic:
            break
        if not converged:
            raise ConvergenceError(
                f"the fit with {d} phases did not converge; try another number of phases or "
                "another seed, and leave out closures and outages"
            )
        order = np.argsort(lam)
        traffic = Traffic(rate * lam[order], np.full(d, mu), rate * q[np.ix_(order, order)])
        fits.append(Fit(traffic, float(value), float(bic)))
    return fits


def _rates(logs: Floats) -> tuple[Floats, Floats]:
    """λ and Q, from one matrix of logarithms that has λ on its diagonal."""
    rates = np.exp(logs).reshape(math.isqrt(len(logs)), -1)
    return np.diag(rates).copy(), markov._balanced(rates)


def objective(logs: Floats, data: Gaps | Counts) -> tuple[float, Floats]:
    """Minus the log-likelihood, and its gradient. α moves with Q as dα = α dQ D."""
    lam, q = _rates(logs)
    alpha = markov._stationary(q)
    with np.errstate(all="ignore"):
        value, by_lam, by_q, by_alpha = data.score(lam, q, alpha)
        by_q = by_q + np.outer(alpha, markov.deviation_matrix(q) @ by_alpha)
        slopes = (by_q - np.diag(by_q)[:, None] + np.diag(by_lam)).ravel() * np.exp(logs)
    if not (math.isfinite(value) and np.isfinite(slopes).all()):
        return _HOPELESS, np.ones_like(logs)
    return -value, -slopes


def _maximise(
    data: Gaps | Counts, d: int, rng: np.random.Generator, progress: Progress
) -> tuple[float, Floats, Floats, bool]:
    """Each start gets a few steps, and the best goes on until it converges."""
    diagonal = np.eye(d, dtype=bool).ravel()
    arrivals = data.size if isinstance(data, Gaps) else data.counts.sum()
    low, high = np.where(diagonal, -14, -math.log(arrivals) - 7), np.where(diagonal, 14, 12)

    def search(logs: Floats, steps: int, label: str) -> Any:
        return optimize.minimize(
            objective,
            logs,
            (data,),
            "L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(low, high),
            callback=lambda _: progress and progress(f"{d} phases, {label}"),
            options={"maxiter": steps, "maxcor": 30, "ftol": 1e-11, "gtol": 1e-2},
        )

    trials = []
    # The starts range from phases that last a few arrivals to those that last a thousand.
    shortest = 3 if isinstance(data, Gaps) else data.counts.mean()
    for start, visit in enumerate(np.geomspace(shortest, max(1000, 30 * shortest), _STARTS), 1):
        logs = rng.normal(-math.log(visit * (d - 1)), 0.5, d * d)
        logs[diagonal] = np.linspace(-1, 1, d) * rng.uniform(0.2, 1.2) + rng.normal(0, 0.1, d)
        trials.append(search(logs, _TRIAL_STEPS, f"start {start} of {_STARTS}"))
    found = min(trials, key=lambda trial: trial.fun)
    for _ in range(3):
        found = search(found.x, _MAX_STEPS, "refining")
        slope = np.clip(found.jac, found.x - high, found.x - low)
        if converged := bool(abs(slope).max() <= _SLOPE * math.sqrt(data.size)):
            break
    if isinstance(data, Counts):
        unaided = objective(found.x, replace(data, floor=data.floor / 1e10))[0]
        converged &= bool(abs(unaided - found.fun) < 1e-6)
    return -found.fun, *_rates(found.x), converged and found.fun < _HOPELESS
