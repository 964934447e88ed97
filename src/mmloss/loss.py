"""The Markov-modulated Erlang loss system of Mandjes, Taylor and De Turck (2017), solved exactly.

C servers and no waiting room are offered a `Traffic`. M is the number of busy servers and J the
phase. Their stationary law π solves the balance equations (4) of the paper.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Generic, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from mmloss import _checks, _search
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
_MAX_WORK = 4 * 10**12  # levels × (d + 4)³ in one call: minutes, not hours
_MAX_STORED = 2 * 10**8  # numbers kept for a distribution: 1.6 GB
_CHUNK = 25_000  # systems that a thread takes at a time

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
    """The measures of one system, each to a relative 1e-10, in O(d²) memory.

    The time is O(d³) a level. Levels are skipped where a bound shows that they do not matter,
    which leaves O(√C) of them near critical load, and all C when a slow phase spreads the law
    or blocking is below 1e-270. More than 4·10¹²/(d + 4)³ levels are refused.
    """
    servers = _checks.count("servers", servers, MAX_SERVERS)
    lam, mu, q = _checked(traffic)._rates()
    rates = lam[None], mu[None], q[None]
    most = _most_levels(len(lam))
    fields = window.solve(*rates, servers, window.plan(*rates, servers), most)[:, 0].tolist()
    if not fields[0] >= 0:
        raise _refusal("this system", fields[0], most)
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
    The limit of `solve` holds for the levels of the whole batch, times 16 for two phases.
    """
    servers = _checks.count("servers", servers, MAX_SERVERS)
    threads = _default_threads() if threads is None else _checks.count("threads", threads, 4096, 1)
    lam, mu, q = _checked_rates(arrival_rates, service_rates, generators, batch=True)
    n, d = lam.shape
    most = _most_levels(d)
    parts = [slice(first, first + _CHUNK) for first in range(0, max(n, 1), _CHUNK)]
    chunks = [(lam[part], mu[part], q[part], servers) for part in parts]
    plans = [window.plan(*chunk) for chunk in chunks]
    if sum(plan[window.WIDTH].sum() for plan in plans) > most * (16 if d == 2 else 1):
        raise ValueError(
            f"{n} systems of {d} phases with servers={servers} are too much work for one call"
        )
    with ThreadPoolExecutor(threads) as pool:
        run = pool.map if threads > 1 and len(chunks) > 1 else map
        fields = np.hstack(list(run(lambda c, plan: window.solve(*c, plan, most), chunks, plans)))
    for system in np.flatnonzero(~(fields[0] >= 0)):
        raise _refusal(f"system {system}", fields[0, system], most)
    fields.flags.writeable = False
    return Measures(*fields)


def required_servers(traffic: Traffic, blocking: float) -> int:
    """The fewest servers, at least one, that lose at most the fraction `blocking` of the arrivals.

    One upward pass reads off the blocking of every number of servers, and two calls of `solve`
    confirm where it stopped. The limits are those of `solve`.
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
    width = int(window.plan(lam[None], mu[None], q[None], least)[window.WIDTH, 0])
    floor, most = least - width, _most_levels(len(lam))
    if width > most:
        raise _refusal("this system", -1, most)
    guess = ascent.ascend(lam, mu, q, floor, min(floor + most, MAX_SERVERS), target)[0]
    return _search.fewest(lambda n: solve(traffic, n).blocking <= target, guess, least=1)


def greatest_load(traffic: Traffic, servers: int, blocking: float) -> float:
    """The load, in erlangs, at which `servers` lose the fraction `blocking` of the arrivals.

    All arrival rates are scaled by one factor, the result over `traffic.load`; μ and Q stay.
    """
    log_target = math.log(_checks.number("blocking", blocking, _checks.probability))
    servers = _checks.count("servers", servers, MAX_SERVERS, 1)
    lam, mu, q = _checked(traffic)._rates()
    shape = lam / _checks.positive("the load of traffic", traffic.load)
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

    Row k is Π⁽ᵏ⁾(1) of (11); its sum is the k-th factorial moment of M. The limits are those of
    `distribution`, and an order at which the moments exceed the largest double is refused.
    """
    order = _checks.count("order", order, 10**4)
    shapes, exponents = _scaled_distribution(traffic, servers)
    _checks.count("order × servers", order * len(shapes), 10**10)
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
    servers = _checks.count(
        "servers", servers, min(_MAX_STORED // (d + 2) ** 2 - 1, _most_levels(d))
    )
    if not lam.any():
        shapes = np.zeros((servers + 1, d))
        shapes[0] = traffic.phase_probabilities
        return shapes, np.zeros(servers + 1, np.int64)
    k = np.arange(servers + places + 1)[:, None]
    down = np.minimum(k, servers) * mu + np.maximum(k - servers, 0) * theta
    shapes, exponents = levels.stationary_levels(lam, down, q, q.copy(), 0 * q)
    exponents -= exponents.max()
    total = np.ldexp(shapes.sum(axis=1), exponents).sum()
    if not math.isfinite(total):
        raise _refusal("this system", math.nan, 0)
    return shapes / total, exponents


def _longest_stay(traffic: Traffic) -> float:
    """h, the mean service time from the worst phase."""
    return window.plan(*(rates[None] for rates in traffic._rates()), 1)[window.STAY, 0]


def _most_levels(phases: int) -> int:
    return _MAX_WORK // (phases + 4) ** 3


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
