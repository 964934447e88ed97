"""The search for (λ, Q), in units of the mean gap between arrivals.

The likeliest model need not offer the load that was seen. It leaves each phase as often as the
data did, and that gives the phases their observed shares of the time only if each was entered as
often as it was left. Days that open in a rush and close in a lull break this balance once a day,
and the stationary law of Q then favours the wrong phases.

So there are two steps. The maximum of the likelihood tells what was seen: each phase's arrival
rate, and its share of the time. These are kept, and Q is the likeliest generator that has those
shares as its stationary law. A phase's rate is its arrivals over its time, so the load is right.

The variables are `logs`: the logarithms of a d × d matrix, row by row, that has λ on its diagonal
and the switching rates of Q off it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import optimize

from mmloss import markov
from mmloss._core import chains
from mmloss._core.checks import Floats
from mmloss.fit._likelihood import Counts, Gaps

Progress = Callable[[str], object] | None
Objective = Callable[[Floats], tuple[float, Floats]]

_STARTS, _TRIAL_STEPS, _MAX_STEPS = 6, 8, 1000
_USUAL_VISIT, _RARE_VISIT = 100, 10  # arrivals in a visit, in the starts that have a rare phase
_FAR = 10  # the factor between the arrival rate of a rare phase and the nearest other
_SKETCH_STEPS = 20  # of refinement on a sketch, whose maximum is only a start for the next
# A search slows down as it goes. So it gives up if 10 times the gain of its last 6 steps would
# still leave it short of the model with one phase fewer.
_RECENT, _PATIENCE = 6, 10
_HOPELESS = 1e11  # stands for a likelihood that cannot be computed, and turns the search back
_SLOPE = 0.02  # converged: no log-rate moves the log-likelihood by more than this times √events
_LEAST_SHARE = 1e-12  # of a phase that the data does not use
_ROUNDS = 3  # of descent, each with its scales set anew
_LOG_ARRIVAL_RATES = (-14.0, 14.0)  # the bounds of the search
_LOG_FASTEST_SWITCH = 12.0
_LOG_FEWEST_SWITCHES = -7  # that a rate may give in the whole log
_LOWER_FLOOR, _UNMOVED = 1e10, 1e-6  # dividing the floor by this may move the log-likelihood so far
_ON_BOUND = 1e-3  # a log-rate this near to a bound is held by it
_QUASI_NEWTON = {"maxcor": 30, "ftol": 1e-11, "gtol": 3e-3}


def rates(
    data: Gaps | Counts, d: int, rng: np.random.Generator, progress: Progress, to_beat: float
) -> tuple[Floats, Floats, bool]:
    """λ and Q of d phases, with a mean arrival rate of 1, and whether the search converged.

    The search is left unfinished if the log-likelihood `to_beat` is out of its reach.
    """

    def report(step: str) -> None:
        if progress:
            progress(f"{d} phases, {step}")

    # The starts are tried on a cheap sketch of a large log, and only the best sees all of it.
    stages: list[Gaps | Counts] = [*data.sketches(rng), data]
    logs = _best_start(stages[0], d, rng, report)
    refining = partial(report, "refining")
    switching = ~_diagonal(d)
    for sketch, fuller in pairwise(stages):
        function, scales = partial(objective, data=sketch), _scales(logs, _times(logs, sketch))
        logs = _descend(function, logs, scales, sketch, _SKETCH_STEPS, refining).x
        logs = logs + switching * math.log(fuller.unit / sketch.unit)
    logs, converged = _refine(partial(objective, data=data), logs, data, refining, to_beat)
    lam, q = _rates(logs)
    if not converged or _leans_on_floor(logs, data):
        return lam, q, False

    times = _times(logs, data)
    shares = np.maximum(times / times.sum(), _LEAST_SHARE)
    shares /= shares.sum()
    lam /= shares @ lam  # 1 but for the tolerance of the search
    balanced = partial(balanced_objective, data=data, lam=lam, shares=shares)
    logs, converged = _refine(balanced, logs, data, partial(report, "matching the load"))
    return lam, _with_shares(_rates(logs)[1], shares), converged


def objective(logs: Floats, data: Gaps | Counts) -> tuple[float, Floats]:
    """Minus the log-likelihood, and its gradient. α moves with Q as dα = α dQ D.

    D is the deviation matrix of Q.
    """
    lam, q = _rates(logs)
    alpha = chains.stationary(q)
    with np.errstate(all="ignore"):
        value, by_lam, by_q, by_alpha = data.score(lam, q, alpha)
        by_q = by_q + np.outer(alpha, markov.deviation_matrix(q) @ by_alpha)
        slopes = (_off_diagonal(by_q) + np.diag(by_lam)).ravel() * np.exp(logs)
    return _to_minimise(value, slopes)


def balanced_objective(
    logs: Floats, data: Gaps | Counts, lam: Floats, shares: Floats
) -> tuple[float, Floats]:
    """`objective` for a given λ, and for Q with its spells stretched to give these `shares`."""
    free = _rates(logs)[1]
    alpha, q = chains.stationary(free), _with_shares(free, shares)
    with np.errstate(all="ignore"):
        value, _, by_q, _ = data.score(lam, q, shares)
        direct = _off_diagonal(by_q) * q
        by_alpha = direct.sum(axis=1) / alpha
        by_free = np.outer(alpha, markov.deviation_matrix(free) @ by_alpha)
        slopes = direct + _off_diagonal(by_free) * free
    return _to_minimise(value, slopes.ravel())


def _diagonal(d: int) -> np.ndarray:
    """Which of the `logs` are those of λ."""
    return np.eye(d, dtype=bool).ravel()


def _rates(logs: Floats) -> tuple[Floats, Floats]:
    """λ and Q."""
    matrix = np.exp(logs).reshape(math.isqrt(len(logs)), -1)
    return np.diag(matrix).copy(), chains.balanced(matrix)


def _with_shares(q: Floats, shares: Floats) -> Floats:
    """The generator with the flows of Q between phases, and `shares` as its stationary law."""
    return (chains.stationary(q) / shares)[:, None] * q


def _off_diagonal(by_q: Floats) -> Floats:
    """The derivatives by the rates off the diagonal, when the diagonal keeps the rows' sums 0."""
    return by_q - np.diag(by_q)[:, None]


def _to_minimise(value: float, slopes: Floats) -> tuple[float, Floats]:
    if not (math.isfinite(value) and np.isfinite(slopes).all()):
        return _HOPELESS, np.ones_like(slopes)
    return -value, -slopes


def _times(logs: Floats, data: Gaps | Counts) -> Floats:
    """How long each phase is expected to have lasted, given the data."""
    lam, q = _rates(logs)
    with np.errstate(all="ignore"):
        score = data.score(lam, q, chains.stationary(q))
    return np.nan_to_num(np.diag(score.by_q)).clip(0)


def _leans_on_floor(logs: Floats, data: Gaps | Counts) -> bool:
    """Whether some count is so unlikely that its probability underflows."""
    if isinstance(data, Gaps):
        return False
    value, _ = objective(logs, data)
    with_lower_floor, _ = objective(logs, replace(data, floor=data.floor / _LOWER_FLOOR))
    return abs(with_lower_floor - value) > _UNMOVED


def _bounds(data: Gaps | Counts, d: int) -> tuple[Floats, Floats]:
    lowest, highest = _LOG_ARRIVAL_RATES
    slowest_switch = _LOG_FEWEST_SWITCHES - math.log(data.arrivals)
    low = np.where(_diagonal(d), lowest, slowest_switch)
    high = np.where(_diagonal(d), highest, _LOG_FASTEST_SWITCH)
    return low, high


def _scales(logs: Floats, times: Floats) -> Floats:
    """Units in which the surface is about as steep in every direction, so that few steps do.

    A log-rate is known to about 1/√events, and arrivals far outnumber changes of phase.
    """
    events = np.exp(logs) * np.repeat(times, len(times))
    return np.sqrt(1 + events)


def _out_of_reach(to_beat: float, reached: list[float]) -> bool:
    """Whether the log-likelihoods `reached`, step by step, rise far too slowly to get there."""
    if len(reached) <= _RECENT:
        return False
    gain = reached[-1] - reached[-1 - _RECENT]
    return reached[-1] + _PATIENCE * gain < to_beat


def _descend(
    function: Objective,
    logs: Floats,
    scales: Floats,
    data: Gaps | Counts,
    steps: int,
    report: Callable[[], None],
    to_beat: float = -math.inf,
) -> optimize.OptimizeResult:
    """Quasi-Newton steps in the variables `logs` × `scales`. The result is in `logs` again."""
    reached: list[float] = []

    def after_step(intermediate_result: optimize.OptimizeResult) -> None:
        report()
        reached.append(-intermediate_result.fun)
        if _out_of_reach(to_beat, reached):
            raise StopIteration

    def scaled(x: Floats) -> tuple[float, Floats]:
        value, slopes = function(x / scales)
        return value, slopes / scales

    low, high = _bounds(data, math.isqrt(len(logs)))
    found = optimize.minimize(
        scaled,
        logs * scales,
        method="L-BFGS-B",
        jac=True,
        bounds=optimize.Bounds(low * scales, high * scales),
        callback=after_step,
        options={"maxiter": steps, **_QUASI_NEWTON},
    )
    found.x = found.x / scales
    room_downhill = np.where(found.jac > 0, found.x - low, high - found.x)
    found.jac = np.where(room_downhill < _ON_BOUND, 0, found.jac * scales)
    return found


def _best_start(
    data: Gaps | Counts, d: int, rng: np.random.Generator, report: Callable[[str], None]
) -> Floats:
    """Each start gets a few steps. Their phases last from a few arrivals to a thousand."""

    def trial(logs: Floats, name: str) -> optimize.OptimizeResult:
        scales = _scales(logs, data.arrivals * chains.stationary(_rates(logs)[1]))
        function = partial(objective, data=data)
        return _descend(function, logs, scales, data, _TRIAL_STEPS, partial(report, name))

    shortest = 3 if isinstance(data, Gaps) else data.counts.mean()
    visits = np.geomspace(shortest, max(1000, 30 * shortest), _STARTS)
    trials = [
        trial(_random_start(d, visit, rng), f"start {start} of {_STARTS}")
        for start, visit in enumerate(visits, 1)
    ]
    if isinstance(data, Gaps):  # a few steps from those starts do not reach a brief, far phase
        name = "trying a rare phase"
        usual = trial(_random_start(d - 1, _USUAL_VISIT, rng), name).x if d > 2 else np.zeros(1)
        lam, _ = _rates(usual)
        for rate in (lam.max() * _FAR, lam.min() / _FAR):
            trials.append(trial(_with_rare_phase(usual, rate, data.arrivals), name))
    return min(trials, key=lambda trial: trial.fun).x


def _random_start(d: int, visit: float, rng: np.random.Generator) -> Floats:
    """Switching rates around those that give such visits, and arrival rates fanned around 1."""
    logs = rng.normal(-math.log(visit * (d - 1)), 0.5, d * d)
    spread = rng.uniform(0.2, 1.2)
    logs[_diagonal(d)] = np.linspace(-1, 1, d) * spread + rng.normal(0, 0.1, d)
    return logs


def _with_rare_phase(logs: Floats, rate: float, arrivals: int) -> Floats:
    """`logs` with one more phase, of this arrival rate, that is entered about once in the log."""
    d = math.isqrt(len(logs))
    wider = np.pad(logs.reshape(d, d), (0, 1), constant_values=-math.log(arrivals))
    wider[d, :d] = math.log(rate / (_RARE_VISIT * d))
    wider[d, d] = math.log(rate)
    return wider.ravel()


def _refine(
    function: Objective,
    logs: Floats,
    data: Gaps | Counts,
    report: Callable[[], None],
    to_beat: float = -math.inf,
) -> tuple[Floats, bool]:
    """Descend to a minimum, and say whether one was reached that is likelier than `to_beat`.

    A round that falls short of `to_beat` is followed by another, as its scales may be to blame.
    """
    for _ in range(_ROUNDS):
        scales = _scales(logs, _times(logs, data))
        found = _descend(function, logs, scales, data, _MAX_STEPS, report, to_beat)
        logs = found.x
        flat = abs(found.jac) <= _SLOPE * np.maximum(scales, math.sqrt(data.size))
        if flat.all() and found.fun < _HOPELESS:
            return logs, -found.fun > to_beat
    return logs, False
