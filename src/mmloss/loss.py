"""The Markov-modulated Erlang loss system of Mandjes, Taylor and De Turck (2017), solved exactly.

C servers and no waiting room are offered a `Traffic`. M is the number of busy servers and J the
phase. Their stationary law π solves the balance equations (4) of the paper.

A call whose work is estimated at over three minutes is refused with a ValueError.
"""

import math
import os
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Generic, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from mmloss import _checks, _search, _work
from mmloss._checks import Floats
from mmloss._kernels import ascent, levels, window
from mmloss.traffic import Traffic, _checked, _checked_rates

__all__ = [
    "MAX_SERVERS",
    "Measures",
    "distribution",
    "factorial_moments",
    "greatest_load",
    "required_servers",
    "solve",
    "solve_many",
]

MAX_SERVERS = 10**10
_MAX_STORED = 2 * 10**8  # numbers kept for a distribution: 1.6 GB
_CHUNK = 25_000  # systems that a thread takes at a time
_ROOT_STEPS = 20  # about as many calls of `solve` as `greatest_load` makes
_TOO_WIDE = -1.0  # the kernel's mark of a system that needs more levels than it was allowed

_Value = TypeVar("_Value", float, Floats)


@dataclass(frozen=True)
class Measures(Generic[_Value]):
    """The stationary measures of a loss system, or arrays of them for a batch."""

    blocking: _Value
    """The fraction of arrivals that are lost, π_C λ / αλ (Corollary 2.1)."""
    log_blocking: _Value
    """Its natural logarithm, right also where `blocking` underflows; −∞ without arrivals."""
    all_busy: _Value
    """The fraction of time that all servers are busy, π_C e."""
    mean: _Value
    """The mean number of busy servers."""
    variance: _Value
    """The variance of the number of busy servers."""


def solve(traffic: Traffic, servers: int) -> Measures[float]:
    """The measures of one system, in O(d²) memory.

    Each is within a relative 1e-10 of the measure for rates within rounding of those given.
    The time is O(d³) a level. Levels are skipped where a bound shows that they do not matter. That
    leaves O(√C) of them near critical load, and all C when a slow phase spreads the law or blocking
    is below 1e-270. In that last case, one phase with over 10⁶ servers takes Erlang's formula.
    """
    servers = _checks.count("servers", servers, MAX_SERVERS)
    lam, mu, q = _checked(traffic)._rates()
    rates = lam[None], mu[None], q[None]
    plan = window.plan(*rates, servers)
    # Most systems need so few levels, even if the window grows, that a thread would not pay.
    few = _few_levels(len(lam))
    fields = [_TOO_WIDE]
    if servers <= few or 8 * plan[window.WIDTH, 0] <= few:
        fields = window.solve(*rates, servers, plan, few, _work.LOWERED)[:, 0].tolist()
    if fields[0] == _TOO_WIDE:
        plan, most = window.plan(*rates, servers), _most_levels(len(lam))
        budget = _work.Budget(f"servers is too large for this system, at {servers}")
        budget.foresee(_seconds(lam[None], mu[None], servers, plan))
        fields = _work.run(math.inf, window.solve, *rates, servers, plan, most)[:, 0].tolist()
    if not fields[0] >= 0:
        raise _refusal("this system", fields[0], _most_levels(len(lam)))
    return Measures(*fields)


def solve_many(
    arrival_rates: ArrayLike,
    service_rates: ArrayLike,
    generators: ArrayLike,
    servers: int,
    *,
    threads: int | None = None,
) -> Measures[Floats]:
    """`solve` for n systems, given by arrays of shapes (n, d), (n, d) and (n, d, d).

    Two-phase systems are vectorised across the batch. A system's result depends neither on the
    rest of the batch nor on `threads`. By default every core is used, or as many as
    NUMBA_NUM_THREADS or OMP_NUM_THREADS say; Snakemake sets the latter to a rule's threads.
    The accuracy is that of `solve`, and the limit on work holds for the whole batch.
    """
    servers = _checks.count("servers", servers, MAX_SERVERS)
    threads = _default_threads() if threads is None else _checks.count("threads", threads, 4096, 1)
    lam, mu, q = _checked_rates(arrival_rates, service_rates, generators, batch=True)
    n, d = lam.shape
    most = _most_levels(d)
    parts = [slice(first, first + _CHUNK) for first in range(0, max(n, 1), _CHUNK)]
    chunks = [(lam[part], mu[part], q[part], servers) for part in parts]
    plans = [window.plan(*chunk) for chunk in chunks]
    threads = min(threads, len(chunks))
    longest = n * servers * _work.level(d)  # if no level can be skipped
    shares_passes = d == 2 and servers <= 10**5  # few widths, so the vector registers are full
    if (n * servers * _work.SHARED_LEVEL if shares_passes else longest) > _work.LIMIT:
        seconds = sum(
            _seconds(lam[part], mu[part], servers, plan)
            for part, plan in zip(parts, plans, strict=True)
        )
        budget = _work.Budget(f"servers is too large for {n} systems of {d} phases, at {servers}")
        budget.foresee(seconds / min(threads, os.cpu_count() or 1))
    calls = [(*chunk, plan, most) for chunk, plan in zip(chunks, plans, strict=True)]
    if len(calls) == 1:
        fields = _work.run(longest, window.solve, *calls[0])
    else:
        fields = np.hstack(_work.run_in_threads(window.solve, calls, threads))
    for system in np.flatnonzero(~(fields[0] >= 0)):
        raise _refusal(f"system {system}", fields[0, system], most)
    fields.flags.writeable = False
    return Measures(*fields)


def required_servers(traffic: Traffic, blocking: float) -> int:
    """The fewest servers, at least one, that lose at most the fraction `blocking` of the arrivals.

    One upward pass reads off the blocking of every number of servers, and two calls of `solve`
    confirm where it stopped. So the answer is exact, unless the blocking of some number of
    servers is within the accuracy of `solve` of the target.
    """
    target = _checks.number("blocking", blocking, _checks.probability)
    lam, mu, q = _checked(traffic)._rates()
    # C servers carry at most C erlangs.
    least = _checks.count("the load to carry", int(traffic.load * (1 - target)), MAX_SERVERS)
    if not lam.any():
        return 1
    # In one visit to a phase, C servers admit at most C arrivals and one more for each departure.
    lost = traffic.phase_probabilities @ np.maximum(lam - MAX_SERVERS * (mu - np.diag(q)), 0)
    if lost > target * traffic.mean_arrival_rate:
        raise ValueError(f"the bursts of traffic need more than {MAX_SERVERS} servers")
    floor = least - int(window.plan(lam[None], mu[None], q[None], least)[window.WIDTH, 0])
    step = 1.4 * _work.level(len(lam))  # a level, and the reading of its blocking
    top = min(floor + int(_work.QUICK / step), MAX_SERVERS)
    guess = top
    if least < top:
        guess = _work.run(_work.QUICK, ascent.ascend, lam, mu, q, floor, top, target)[0]
    if guess == top:
        rough = max(_rough_servers(traffic, target), least)
        seconds = (rough - floor) * (step + 2 * _pass_level(len(lam)))
        _work.Budget(f"traffic needs roughly {rough:.2g} servers").foresee(seconds)
        top = min(floor + int(_work.LIMIT / step), MAX_SERVERS)
        guess = _work.run(math.inf, ascent.ascend, lam, mu, q, floor, top, target)[0]
        if guess == top:
            raise ValueError(f"traffic needs more than {top} servers, too many for one call")
    return _search.fewest(lambda n: solve(traffic, n).blocking <= target, guess, least=1)


def greatest_load(traffic: Traffic, servers: int, blocking: float) -> float:
    """The load, in erlangs, at which `servers` lose the fraction `blocking` of the arrivals.

    All arrival rates are scaled by one factor, the result over `traffic.load`; μ and Q stay.
    At this load, log(blocking) meets its target to the accuracy of `solve`.
    """
    log_target = math.log(_checks.number("blocking", blocking, _checks.probability))
    servers = _checks.count("servers", servers, MAX_SERVERS, 1)
    lam, mu, q = _checked(traffic)._rates()
    shape = lam / _checks.positive("the load of traffic", traffic.load)
    if _ROOT_STEPS * servers * _work.level(len(lam)) > _work.LIMIT:
        critical = [rates[None] for rates in Traffic(servers * shape, mu, q)._rates()]
        seconds = _seconds(critical[0], mu[None], servers, window.plan(*critical, servers))
        budget = _work.Budget(f"servers is too large for this traffic, at {servers}")
        budget.foresee(_ROOT_STEPS * seconds)
    return _search.root(
        lambda load: solve(Traffic(load * shape, mu, q), servers).log_blocking - log_target, servers
    )


def distribution(traffic: Traffic, servers: int) -> Floats:
    """The stationary law π of (M, J), of shape (servers + 1, phases).

    Every entry above 1e-300 has a relative error of at most 1e-10. No level is skipped, and the
    memory is O(Cd²): (C + 1)(d + 2)² may be at most 2·10⁸.
    """
    shapes, exponents = _scaled_distribution(traffic, servers)
    return np.ldexp(shapes, exponents[:, None])


def factorial_moments(traffic: Traffic, servers: int, order: int) -> Floats:
    """E[M(M − 1)…(M − k + 1); J = j] for k = 0, …, `order`, of shape (order + 1, phases).

    Row k is Π⁽ᵏ⁾(1) of (11); its sum is the k-th factorial moment of M. The accuracy and the limits
    are those of `distribution`, and an order at which the moments overflow is refused.
    """
    order = _checks.count("order", order, 10**4)
    servers = _checks.count("servers", servers, MAX_SERVERS)
    _checks.count("order × servers", order * (servers + 1), 10**10)
    shapes, exponents = _scaled_distribution(traffic, servers)
    moments = np.empty((order + 1, traffic.phases))
    weights = np.ones(len(shapes))
    for k in range(order + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            moments[k] = np.ldexp(weights, exponents) @ shapes
        if not np.isfinite(moments[k]).all():
            raise ValueError(f"order must be below {k}, at which the moments overflow a double")
        weights, shifts = np.frexp(weights * np.maximum(np.arange(len(shapes)) - k, 0))
        exponents = exponents + shifts
    return moments


def _scaled_distribution(
    traffic: Traffic, servers: int, places: int = 0, theta: float = 0.0
) -> tuple[Floats, np.ndarray]:
    """π as shapes[k] · 2^exponents[k], with a waiting room if `places` is given."""
    lam, mu, q = _checked(traffic)._rates()
    d = len(lam)
    servers = _checks.count("servers", servers, _most_stored(d) - 1)
    if not lam.any():
        shapes = np.zeros((servers + 1, d))
        shapes[0] = traffic.phase_probabilities
        return shapes, np.zeros(servers + 1, np.int64)
    k = np.arange(servers + places + 1)[:, None]
    down = np.minimum(k, servers) * mu + np.maximum(k - servers, 0) * theta
    seconds = len(down) * _stored_level(d)
    shapes, exponents = _work.run(seconds, levels.stationary_levels, lam, down, q, q.copy(), 0 * q)
    exponents -= exponents.max()
    total = np.ldexp(shapes.sum(axis=1), exponents).sum()
    if not math.isfinite(total):
        raise _refusal("this system", math.nan, 0)
    return shapes / total, exponents


def _longest_stay(traffic: Traffic) -> float:
    """h, the mean service time from the worst phase."""
    return window.plan(*(rates[None] for rates in traffic._rates()), 1)[window.STAY, 0]


@cache
def _few_levels(phases: int) -> int:
    """The widest window that is quick, together with all the narrower ones tried before it."""
    return int(_work.QUICK / 4 / _work.level(phases))


def _most_levels(phases: int) -> int:
    return int(_work.LIMIT / _pass_level(phases))


def _most_stored(phases: int) -> int:
    """The most levels of a law that is kept whole."""
    return min(_MAX_STORED // (phases + 2) ** 2, int(_work.LIMIT / _stored_level(phases)))


def _pass_level(phases: int) -> float:
    """The seconds for one level of `solve`."""
    return _work.TWO_PHASE_LEVEL if phases == 2 else _work.level(phases)


def _stored_level(phases: int) -> float:
    """The seconds for one level of a law that is kept whole."""
    return 2 * _work.level(phases)


def _heaviest_load(lam: Floats, mu: Floats) -> Floats:
    """The greatest load of a phase. M is stochastically below a Poisson count of this mean."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nanmax(lam / mu, axis=-1)


def _seconds(lam: Floats, mu: Floats, servers: int, plan: Floats) -> float:
    """The time that `window.solve` is expected to take for a batch with this plan."""
    d, widths = lam.shape[1], plan[window.WIDTH]
    # No level is skipped if P(M = C) underflows, which Chernoff's bound can show beforehand.
    load = np.clip(_heaviest_load(lam, mu), 1e-100, max(servers, 1))
    underflows = servers * np.log(max(servers, 1) / load) - servers + load > 700
    widths = np.where(underflows & (widths > 0), servers, widths) * (plan[window.ARRIVALS] > 0)
    if d != 2:
        return widths.sum() * _work.level(d)
    # Two-phase systems of about one width share a pass, unless they lose most of their arrivals.
    swamped = plan[window.ARRIVALS] > 4 * servers * mu.max(axis=1)
    grades, counts = np.unique(np.round(16 * np.log2(widths + 1)), return_counts=True)
    per_level = np.maximum(counts * _work.SHARED_LEVEL, _work.TWO_PHASE_LEVEL)
    return 2 ** (grades / 16) @ per_level + widths[swamped].sum() * _work.level(d)


def _rough_servers(traffic: Traffic, blocking: float) -> float:
    """A guess at `required_servers`, good enough to foresee the work."""
    lam, mu, q = traffic._rates()
    spread = _spread(traffic)
    score = -NormalDist().inv_cdf(min(max(blocking * traffic.load / spread, 1e-300), 0.5))
    normal = min(traffic.load + score * spread, float(_heaviest_load(lam, mu)))
    # A rare, long burst hardly shows in the variance, but the servers must take most of it.
    allowed = blocking * traffic.mean_arrival_rate / traffic.phase_probabilities
    return max(normal, ((lam - allowed) / (mu - np.diag(q))).max())


def _spread(traffic: Traffic) -> float:
    """About the standard deviation of the number of busy servers, if there were no limit."""
    lam, mu, q = traffic._rates()
    fast = window.plan(lam[None], mu[None], q[None], 1)[window.VARIANCE, 0]
    if not mu.all():
        return math.sqrt(fast)
    # The first guess is for phases that change fast. Slow ones each reach their own load.
    slow = traffic.load + traffic.phase_probabilities @ (lam / mu - traffic.load) ** 2
    return math.sqrt(min(fast, slow))


def _refusal(system: str, code: float, most: int) -> ValueError:
    if math.isnan(code):
        return ValueError(f"the rates of {system} are too far apart for double precision")
    return ValueError(
        f"servers is too large for {system}: it needs more than {most} levels, "
        "the limit for its number of phases"
    )


def _default_threads() -> int:
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) else cores
