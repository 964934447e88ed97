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

from mmloss._core import checks, search, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import ascent, window
from mmloss._core.records import compared_by_value
from mmloss._core.stationary import MAX_SERVERS
from mmloss._core.traffic import Traffic, checked_rates, rates_of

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

_CHUNK = 25_000  # systems that a thread takes at a time
_ROOT_STEPS = 20  # about as many calls of `solve` as `greatest_load` makes
_TOO_WIDE = -1.0  # the kernel's mark of a system that needs more levels than it was allowed

_Value = TypeVar("_Value", float, Floats)


@compared_by_value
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
    servers = checks.count("servers", servers, MAX_SERVERS)
    lam, mu, q = rates_of(traffic)
    rates = lam[None], mu[None], q[None]
    plan = window.plan(*rates, servers)
    # Most systems need so few levels, even if the window grows, that a thread would not pay.
    few = _few_levels(len(lam))
    fields = [_TOO_WIDE]
    if servers <= few or 8 * plan[window.WIDTH, 0] <= few:
        fields = window.solve(*rates, servers, plan, few, work.LOWERED)[:, 0].tolist()
    if fields[0] == _TOO_WIDE:
        plan, most = window.plan(*rates, servers), _most_levels(len(lam))
        budget = work.Budget(f"servers is too large for this system, at {servers}")
        budget.foresee(_seconds(lam[None], mu[None], servers, plan))
        fields = work.run(math.inf, window.solve, *rates, servers, plan, most)[:, 0].tolist()
    if not fields[0] >= 0:
        raise stationary.refusal("this system", fields[0], _most_levels(len(lam)))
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
    servers = checks.count("servers", servers, MAX_SERVERS)
    threads = _default_threads() if threads is None else checks.count("threads", threads, 4096, 1)
    lam, mu, q = checked_rates(arrival_rates, service_rates, generators, batch=True)
    n, d = lam.shape
    most = _most_levels(d)
    parts = [slice(first, first + _CHUNK) for first in range(0, max(n, 1), _CHUNK)]
    chunks = [(lam[part], mu[part], q[part], servers) for part in parts]
    plans = [window.plan(*chunk) for chunk in chunks]
    threads = min(threads, len(chunks))
    longest = n * servers * work.level(d)  # if no level can be skipped
    shares_passes = d == 2 and servers <= 10**5  # few widths, so the vector registers are full
    if (n * servers * work.SHARED_LEVEL if shares_passes else longest) > work.LIMIT:
        seconds = sum(
            _seconds(lam[part], mu[part], servers, plan)
            for part, plan in zip(parts, plans, strict=True)
        )
        budget = work.Budget(f"servers is too large for {n} systems of {d} phases, at {servers}")
        budget.foresee(seconds / min(threads, os.cpu_count() or 1))
    calls = [(*chunk, plan, most) for chunk, plan in zip(chunks, plans, strict=True)]
    if len(calls) == 1:
        fields = work.run(longest, window.solve, *calls[0])
    else:
        fields = np.hstack(work.run_in_threads(window.solve, calls, threads))
    for system in np.flatnonzero(~(fields[0] >= 0)):
        raise stationary.refusal(f"system {system}", fields[0, system], most)
    fields.flags.writeable = False
    return Measures(*fields)


def required_servers(traffic: Traffic, blocking: float) -> int:
    """The fewest servers, at least one, that lose at most the fraction `blocking` of the arrivals.

    One upward pass reads off the blocking of every number of servers, and two calls of `solve`
    confirm where it stopped. So the answer is exact, unless the blocking of some number of
    servers is within the accuracy of `solve` of the target.
    """
    target = checks.number("blocking", blocking, checks.probability)
    lam, mu, q = rates_of(traffic)
    # C servers carry at most C erlangs.
    least = checks.count("the load to carry", int(traffic.load * (1 - target)), MAX_SERVERS)
    if not lam.any():
        return 1
    # In one visit to a phase, C servers admit at most C arrivals and one more for each departure.
    lost = traffic.phase_probabilities @ np.maximum(lam - MAX_SERVERS * (mu - np.diag(q)), 0)
    if lost > target * traffic.mean_arrival_rate:
        raise ValueError(f"the bursts of traffic need more than {MAX_SERVERS} servers")
    floor = least - int(window.plan(lam[None], mu[None], q[None], least)[window.WIDTH, 0])
    step = 1.4 * work.level(len(lam))  # a level, and the reading of its blocking
    top = min(floor + int(work.QUICK / step), MAX_SERVERS)
    guess = top
    if least < top:
        guess = work.run(work.QUICK, ascent.ascend, lam, mu, q, floor, top, target)[0]
    if guess == top:
        rough = max(_rough_servers(traffic, target), least)
        seconds = (rough - floor) * (step + 2 * _pass_level(len(lam)))
        work.Budget(f"traffic needs roughly {rough:.2g} servers").foresee(seconds)
        top = min(floor + int(work.LIMIT / step), MAX_SERVERS)
        guess = work.run(math.inf, ascent.ascend, lam, mu, q, floor, top, target)[0]
        if guess == top:
            raise ValueError(f"traffic needs more than {top} servers, too many for one call")
    return search.fewest(lambda n: solve(traffic, n).blocking <= target, guess, least=1)


def greatest_load(traffic: Traffic, servers: int, blocking: float) -> float:
    """The load, in erlangs, at which `servers` lose the fraction `blocking` of the arrivals.

    All arrival rates are scaled by one factor, the result over `traffic.load`; μ and Q stay.
    At this load, log(blocking) meets its target to the accuracy of `solve`.
    """
    log_target = math.log(checks.number("blocking", blocking, checks.probability))
    servers = checks.count("servers", servers, MAX_SERVERS, 1)
    lam, mu, q = rates_of(traffic)
    shape = lam / checks.positive("the load of traffic", traffic.load)
    if _ROOT_STEPS * servers * work.level(len(lam)) > work.LIMIT:
        critical = [rates[None] for rates in rates_of(Traffic(servers * shape, mu, q))]
        seconds = _seconds(critical[0], mu[None], servers, window.plan(*critical, servers))
        budget = work.Budget(f"servers is too large for this traffic, at {servers}")
        budget.foresee(_ROOT_STEPS * seconds)
    return search.root(
        lambda load: solve(Traffic(load * shape, mu, q), servers).log_blocking - log_target, servers
    )


def distribution(traffic: Traffic, servers: int) -> Floats:
    """The stationary law π of (M, J), of shape (servers + 1, phases).

    Every entry above 1e-300 has a relative error of at most 1e-10. No level is skipped, and the
    memory is O(Cd²): (C + 1)(d + 2)² may be at most 2·10⁸.
    """
    shapes, exponents = stationary.scaled_distribution(traffic, servers)
    return np.ldexp(shapes, exponents[:, None])


def factorial_moments(traffic: Traffic, servers: int, order: int) -> Floats:
    """E[M(M − 1)…(M − k + 1); J = j] for k = 0, …, `order`, of shape (order + 1, phases).

    Row k is Π⁽ᵏ⁾(1) of (11); its sum is the k-th factorial moment of M. The accuracy and the limits
    are those of `distribution`, and an order at which the moments overflow is refused.
    """
    order = checks.count("order", order, 10**4)
    servers = checks.count("servers", servers, MAX_SERVERS)
    checks.count("order × servers", order * (servers + 1), 10**10)
    shapes, exponents = stationary.scaled_distribution(traffic, servers)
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


@cache
def _few_levels(phases: int) -> int:
    """The widest window that is quick, together with all the narrower ones tried before it."""
    return int(work.QUICK / 4 / work.level(phases))


def _most_levels(phases: int) -> int:
    return int(work.LIMIT / _pass_level(phases))


def _pass_level(phases: int) -> float:
    """The seconds for one level of `solve`."""
    return work.TWO_PHASE_LEVEL if phases == 2 else work.level(phases)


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
        return widths.sum() * work.level(d)
    # Two-phase systems of about one width share a pass, unless they lose most of their arrivals.
    swamped = plan[window.ARRIVALS] > 4 * servers * mu.max(axis=1)
    grades, counts = np.unique(np.round(16 * np.log2(widths + 1)), return_counts=True)
    per_level = np.maximum(counts * work.SHARED_LEVEL, work.TWO_PHASE_LEVEL)
    return 2 ** (grades / 16) @ per_level + widths[swamped].sum() * work.level(d)


def _rough_servers(traffic: Traffic, blocking: float) -> float:
    """A guess at `required_servers`, good enough to foresee the work."""
    lam, mu, q = rates_of(traffic)
    spread = stationary.spread(traffic)
    score = -NormalDist().inv_cdf(min(max(blocking * traffic.load / spread, 1e-300), 0.5))
    normal = min(traffic.load + score * spread, float(_heaviest_load(lam, mu)))
    # A rare, long burst hardly shows in the variance, but the servers must take most of it.
    allowed = blocking * traffic.mean_arrival_rate / traffic.phase_probabilities
    return max(normal, ((lam - allowed) / (mu - np.diag(q))).max())


def _default_threads() -> int:
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) else cores
