"""Erlang's formulas for Poisson traffic, and their inverses.

`load` is the offered load a = λ/μ, in erlangs. All arguments broadcast. Servers may be any real
number from 0 to 10¹²: B is continued by 1/B = eᵃ a⁻ˢ Γ(s + 1, a), as in Jagerman (1974). A value
costs O(√s) steps, and arrays that would take over five minutes are refused. A result below 1e-300
may lose its digits or be 0.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, search
from mmloss._core.checks import Floats
from mmloss._core.kernels import poisson

__all__ = [
    "erlang_b",
    "erlang_b_load",
    "erlang_b_servers",
    "erlang_c",
    "erlang_c_load",
    "erlang_c_servers",
    "log_erlang_b",
]

_MAX_SERVERS = 1e12
_NEAR_ONE = -1e-3  # above this, a logarithm of C that is found as a difference loses digits
_SECONDS_PER_STEP = 2e-9
_STEPS_OF_LOGARITHMS = 50  # what a value costs besides its series
_SECONDS_PER_SEARCH, _VALUES_PER_SEARCH = 1e-4, 20
_STEPS_PER_SLICE = 5e7  # compiled code returns this often, so that Ctrl-C is heard
_Real = float | Floats


def log_erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """The natural logarithm of B, to a relative 1e-11, also where B underflows or is near 1."""
    return _log_b(*_arguments(servers, load))


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """B(s, a), the fraction of arrivals that M/M/s/s loses, to a relative 1e-11. B(0, a) = 1."""
    return np.exp(log_erlang_b(servers, load))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Floats:
    """C(s, a) = sB/(s − a + aB), the fraction of arrivals that wait in M/M/s.

    It needs a < s. The relative error is below 1e-11.
    """
    s, a = _arguments(servers, load)
    if (a >= s).any():
        checks.refuse(a >= s, "load", a, "be below the servers, or there is no steady state")
    return np.exp(_log_c(s, a, s - a, _log_b(s, a)))


def erlang_b_servers(load: ArrayLike, blocking: ArrayLike) -> Floats:
    """The real s with B(s, load) = blocking, to a relative 1e-11.

    `loss.required_servers` gives the whole number.
    """

    def solve(a: float, log_p: float) -> float:
        return search.root(lambda s: log_p - poisson.log_erlang_b(s, a), a + 1, _MAX_SERVERS)

    return _each(solve, "load", load, "blocking", blocking)


def erlang_b_load(servers: ArrayLike, blocking: ArrayLike) -> Floats:
    """The load a with B(servers, a) = blocking, to a relative 1e-11; 0 for no servers."""

    def solve(s: float, log_p: float) -> float:
        return search.root(lambda a: poisson.log_erlang_b(s, a) - log_p, s)

    return _each(solve, "servers", servers, "blocking", blocking)


def erlang_c_servers(load: ArrayLike, delay: ArrayLike) -> Floats:
    """The real s with C(s, load) = delay, to a relative 1e-11.

    `waiting.required_servers` gives the whole number.
    """

    def solve(a: float, log_p: float) -> float:
        def margin(spare: float) -> float:
            return log_p - _precise_log_c(a + spare, a, spare)

        return a + search.root(margin, math.sqrt(a) + 1, _MAX_SERVERS)

    return _each(solve, "load", load, "delay", delay)


def erlang_c_load(servers: ArrayLike, delay: ArrayLike) -> Floats:
    """The load a with C(servers, a) = delay, to a relative 1e-11; 0 for no servers."""

    def solve(s: float, log_p: float) -> float:
        def excess(a: float) -> float:
            return _precise_log_c(s, a, s - a) - log_p

        return search.root(excess, s, s)

    return _each(solve, "servers", servers, "delay", delay)


def _arguments(servers: ArrayLike, load: ArrayLike) -> tuple[Floats, Floats]:
    s, a = checks.real("servers", servers), checks.real("load", load)
    if s.ndim == a.ndim == 0 and 0 <= float(s) <= _MAX_SERVERS and 0 <= float(a) < math.inf:
        return s, a  # the full checks would take longer than the formula
    s, a = checks.nonnegative("servers", s), checks.nonnegative("load", a)
    checks.refuse(s > _MAX_SERVERS, "servers", s, f"be at most {_MAX_SERVERS:g}")
    shape = checks.common_shape(servers=s, load=a)
    return np.broadcast_to(s, shape), np.broadcast_to(a, shape)


def _log_b(s: Floats, a: Floats) -> Floats:
    if s.size <= 1:
        return poisson.log_erlang_bs(s.flatten(), a.flatten()).reshape(s.shape)[()]
    slices = _slices(s, a)
    servers, loads = s.flatten(), a.flatten()
    logs = [poisson.log_erlang_bs(servers[part], loads[part]) for part in slices]
    return np.concatenate(logs).reshape(s.shape)


def _slices(s: Floats, a: Floats) -> list[slice]:
    """Parts of the flattened arguments that each take a fraction of a second."""
    what = f"{s.size} values of servers and load"
    checks.affordable(s.size * _STEPS_OF_LOGARITHMS * _SECONDS_PER_STEP, what)
    if s.size * _steps(s.max()) <= _STEPS_PER_SLICE:
        return [slice(None)]
    # Away from a = s the terms fall geometrically, and reach 1e-18 = e⁻⁴² sooner.
    with np.errstate(all="ignore"):
        geometric = _STEPS_OF_LOGARITHMS + 42 / abs(np.log(a / s))
    work = np.cumsum(np.fmin(_steps(s), geometric))
    checks.affordable(work[-1] * _SECONDS_PER_STEP, what)
    starts = np.unique(np.searchsorted(work, np.arange(0, work[-1], _STEPS_PER_SLICE)))
    return [slice(start, end) for start, end in pairwise([*starts, s.size])]


def _steps(s: _Real) -> _Real:
    """The most steps that one value of B takes."""
    return _STEPS_OF_LOGARITHMS + 9 * np.sqrt(s)


def _log_c(s: _Real, a: _Real, spare: _Real, log_b: _Real) -> Floats:
    return np.minimum(log_b - np.log((spare + a * np.exp(log_b)) / s), 0)


def _precise_log_c(s: float, a: float, spare: float) -> float:
    """log C, which keeps its relative accuracy near C = 1 by 1/C − 1 = (1/B − 1)(s − a)/s."""
    log_b = poisson.log_erlang_b(s, a)
    log_c = float(_log_c(s, a, spare, log_b))
    return log_c if log_c < _NEAR_ONE else -math.log1p(math.expm1(-log_b) * (spare / s))


def _each(
    solve: Callable[[float, float], float], name: str, sizes: ArrayLike, goal: str, p: ArrayLike
) -> Floats:
    sizes, p = checks.nonnegative(name, sizes), checks.probability(goal, p)
    checks.refuse(sizes > _MAX_SERVERS, name, sizes, f"be at most {_MAX_SERVERS:g}")
    shape = checks.common_shape(**{name: sizes, goal: p})
    searches = math.prod(shape)
    if searches > 1:
        seconds = _SECONDS_PER_SEARCH + _VALUES_PER_SEARCH * _SECONDS_PER_STEP * _steps(sizes)
        total = searches * float(np.mean(seconds))
        checks.affordable(total, f"{searches} values of {name} and {goal}")
    found = [solve(x, math.log(y)) if x else 0.0 for x, y in np.broadcast(sizes, p)]
    return np.reshape(found, shape)[()]
