"""Erlang's formulas for Poisson traffic, and their inverses.

`load` is the offered load a = λ/μ, in erlangs. All arguments broadcast. Servers may be any real
number from 0 to 10¹²: B is continued by 1/B = eᵃ a⁻ˢ Γ(s + 1, a), as in Jagerman (1974). A value
costs O(√s) steps. Its relative error is below 1e-11 up to 10⁷ servers, and down to 1e-300.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mmloss import _checks, _search
from mmloss._checks import Floats
from mmloss._kernels import poisson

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
_Real = float | Floats


def log_erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """The natural logarithm of B, right also where B underflows."""
    return _log_b(*_arguments(servers, load))


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """B(s, a), the fraction of arrivals that M/M/s/s loses. B(0, a) = 1."""
    return np.exp(log_erlang_b(servers, load))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Floats:
    """C(s, a) = sB/(s − a + aB), the fraction of arrivals that wait in M/M/s. It needs a < s."""
    s, a = _arguments(servers, load)
    if (a >= s).any():
        _checks.refuse(a >= s, "load", a, "be below the servers, or there is no steady state")
    return np.exp(_log_c(s, a, s - a, _log_b(s, a)))


def erlang_b_servers(load: ArrayLike, blocking: ArrayLike) -> Floats:
    """The real s with B(s, load) = blocking. `loss.required_servers` gives the whole number."""

    def solve(a: float, log_p: float) -> float:
        return _search.root(lambda s: log_p - poisson.log_erlang_b(s, a), a + 1, _MAX_SERVERS)

    return _each(solve, "load", load, "blocking", blocking)


def erlang_b_load(servers: ArrayLike, blocking: ArrayLike) -> Floats:
    """The load a with B(servers, a) = blocking; 0 for no servers."""

    def solve(s: float, log_p: float) -> float:
        return _search.root(lambda a: poisson.log_erlang_b(s, a) - log_p, s)

    return _each(solve, "servers", servers, "blocking", blocking)


def erlang_c_servers(load: ArrayLike, delay: ArrayLike) -> Floats:
    """The real s with C(s, load) = delay. `waiting.required_servers` gives the whole number."""

    def solve(a: float, log_p: float) -> float:
        def margin(spare: float) -> float:
            return log_p - float(_log_c(a + spare, a, spare, poisson.log_erlang_b(a + spare, a)))

        return a + _search.root(margin, math.sqrt(a) + 1, _MAX_SERVERS)

    return _each(solve, "load", load, "delay", delay)


def erlang_c_load(servers: ArrayLike, delay: ArrayLike) -> Floats:
    """The load a with C(servers, a) = delay; 0 for no servers."""

    def solve(s: float, log_p: float) -> float:
        def excess(a: float) -> float:
            return float(_log_c(s, a, s - a, poisson.log_erlang_b(s, a))) - log_p

        return _search.root(excess, s, s)

    return _each(solve, "servers", servers, "delay", delay)


def _arguments(servers: ArrayLike, load: ArrayLike) -> tuple[Floats, Floats]:
    s, a = _checks.real("servers", servers), _checks.real("load", load)
    if s.ndim == a.ndim == 0 and 0 <= float(s) <= _MAX_SERVERS and 0 <= float(a) < math.inf:
        return s, a  # the full checks would take longer than the formula
    s, a = _checks.nonnegative("servers", s), _checks.nonnegative("load", a)
    _checks.refuse(s > _MAX_SERVERS, "servers", s, f"be at most {_MAX_SERVERS:g}")
    shape = _checks.common_shape(servers=s, load=a)
    return np.broadcast_to(s, shape), np.broadcast_to(a, shape)


def _log_b(s: Floats, a: Floats) -> Floats:
    return poisson.log_erlang_bs(s.flatten(), a.flatten()).reshape(s.shape)[()]


def _log_c(s: _Real, a: _Real, spare: _Real, log_b: _Real) -> Floats:
    return np.minimum(log_b - np.log((spare + a * np.exp(log_b)) / s), 0)


def _each(
    solve: Callable[[float, float], float], name: str, sizes: ArrayLike, goal: str, p: ArrayLike
) -> Floats:
    sizes, p = _checks.nonnegative(name, sizes), _checks.probability(goal, p)
    _checks.refuse(sizes > _MAX_SERVERS, name, sizes, f"be at most {_MAX_SERVERS:g}")
    shape = _checks.common_shape(**{name: sizes, goal: p})
    found = [solve(x, math.log(y)) if x else 0.0 for x, y in np.broadcast(sizes, p)]
    return np.reshape(found, shape)[()]
