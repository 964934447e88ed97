"""Erlang's formulas for Poisson traffic, and their inverses.

Calls arrive at rate λ and each holds one of s servers for a time of mean 1/μ, so the offered load
is a = λ/μ erlangs. A call that finds every server busy is lost in M/M/s/s, with probability
B(s, a), and waits in M/M/s, with probability C(s, a).

All arguments broadcast, and numbers give a number. Servers may be any real number from 0 to 10¹²,
since B is continued as in Jagerman (1974)::

    1/B(s, a) = eᵃ a⁻ˢ Γ(s + 1, a).

A value costs O(√s) steps, and arrays that would take over three minutes are refused. A result below
1e-300 may lose its digits or be 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, search, work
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

# The cost of the work. A step is one term of the series for 1/B.
_SECONDS_PER_STEP = 2e-9
_STEPS_OF_LOGARITHMS = 50  # what a value costs besides its series
_E_FOLDS = 42  # the series ends when its terms have fallen to 1e-18 = e⁻⁴²
_DEVIATIONS = 9  # at a = s they fall like a Normal density, and get there in this many times √s
_SECONDS_PER_SEARCH = 1e-4
_VALUES_PER_SEARCH = 20
_STEPS_PER_SLICE = 5e7  # compiled code returns this often, so that Ctrl-C is heard

_Real = float | Floats


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """The fraction of arrivals that M/M/s/s loses, whatever the law of the holding times.

    For whole s this is (1) of Mandjes, Taylor and De Turck (2017)::

        B(s, a) = (aˢ/s!) / Σ_(k ≤ s) aᵏ/k!.

    Parameters
    ----------
    servers : array_like
        s, whole or not.
    load : array_like
        a, in erlangs.

    Returns
    -------
    float or ndarray
        B(s, a), to a relative 1e-11. B(0, a) = 1.

    Examples
    --------
    >>> from mmloss import erlang
    >>> erlang.erlang_b([1, 2, 3], load=1).round(4).tolist()
    [0.5, 0.2, 0.0625]
    """
    return np.exp(log_erlang_b(servers, load))


def log_erlang_b(servers: ArrayLike, load: ArrayLike) -> Floats:
    """The natural logarithm of `erlang_b`.

    Parameters
    ----------
    servers : array_like
        s, whole or not.
    load : array_like
        a, in erlangs.

    Returns
    -------
    float or ndarray
        log B(s, a), to a relative 1e-11, also where B underflows or is near 1.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.log_erlang_b(1000, load=1)), 2)
    -5913.13
    """
    return _log_b(*_checked(servers, load))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Floats:
    """The fraction of arrivals that wait in M/M/s.

    Parameters
    ----------
    servers : array_like
        s, whole or not.
    load : array_like
        a, in erlangs. It must be below s, or there is no steady state.

    Returns
    -------
    float or ndarray
        C(s, a) = sB/(s − a + aB), to a relative 1e-11.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.erlang_c(2, load=1)), 4)
    0.3333
    """
    s, a = _checked(servers, load)
    overloaded = a >= s
    if overloaded.any():
        checks.refuse(overloaded, "load", a, "be below the servers, or there is no steady state")
    return np.exp(_log_c(s, a, spare=s - a, log_b=_log_b(s, a)))


def erlang_b_servers(load: ArrayLike, blocking: ArrayLike) -> Floats:
    """The servers at which Erlang B meets a target. `loss.required_servers` gives a whole number.

    Parameters
    ----------
    load : array_like
        a, in erlangs, up to 10¹².
    blocking : array_like
        The fraction of arrivals that may be lost, strictly between 0 and 1.

    Returns
    -------
    float or ndarray
        The real s with B(s, a) = blocking, to a relative 1e-11; 0 for no load.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.erlang_b_servers(100, blocking=0.01)), 2)
    116.88
    """

    def servers_for(a: float, log_target: float) -> float:
        def margin(s: float) -> float:
            return log_target - poisson.log_erlang_b(s, a)

        return search.root(margin, guess=a + 1, most=_MAX_SERVERS)

    return _invert_each(servers_for, "load", load, "blocking", blocking)


def erlang_b_load(servers: ArrayLike, blocking: ArrayLike) -> Floats:
    """The load at which Erlang B meets a target.

    Parameters
    ----------
    servers : array_like
        s, whole or not.
    blocking : array_like
        The fraction of arrivals that may be lost, strictly between 0 and 1.

    Returns
    -------
    float or ndarray
        The a with B(s, a) = blocking, in erlangs, to a relative 1e-11; 0 for no servers.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.erlang_b_load(10, blocking=0.01)), 2)
    4.46
    """

    def load_for(s: float, log_target: float) -> float:
        def excess(a: float) -> float:
            return poisson.log_erlang_b(s, a) - log_target

        return search.root(excess, guess=s)

    return _invert_each(load_for, "servers", servers, "blocking", blocking)


def erlang_c_servers(load: ArrayLike, delay: ArrayLike) -> Floats:
    """The servers at which Erlang C meets a target. `waiting.required_servers` gives whole ones.

    Parameters
    ----------
    load : array_like
        a, in erlangs, up to 10¹².
    delay : array_like
        The fraction of arrivals that may wait, strictly between 0 and 1.

    Returns
    -------
    float or ndarray
        The real s with C(s, a) = delay, to a relative 1e-11; 0 for no load.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.erlang_c_servers(1, delay=1 / 3)), 6)
    2.0
    """

    def servers_for(a: float, log_target: float) -> float:
        def margin(spare: float) -> float:
            return log_target - _precise_log_c(a + spare, a, spare)

        return a + search.root(margin, guess=math.sqrt(a) + 1, most=_MAX_SERVERS)

    return _invert_each(servers_for, "load", load, "delay", delay)


def erlang_c_load(servers: ArrayLike, delay: ArrayLike) -> Floats:
    """The load at which Erlang C meets a target.

    Parameters
    ----------
    servers : array_like
        s, whole or not.
    delay : array_like
        The fraction of arrivals that may wait, strictly between 0 and 1.

    Returns
    -------
    float or ndarray
        The a with C(s, a) = delay, in erlangs, to a relative 1e-11; 0 for no servers.

    Examples
    --------
    >>> from mmloss import erlang
    >>> round(float(erlang.erlang_c_load(2, delay=1 / 3)), 6)
    1.0
    """

    def load_for(s: float, log_target: float) -> float:
        def excess(a: float) -> float:
            return _precise_log_c(s, a, spare=s - a) - log_target

        return search.root(excess, guess=s, most=s)

    return _invert_each(load_for, "servers", servers, "delay", delay)


def _checked(servers: ArrayLike, load: ArrayLike) -> tuple[Floats, Floats]:
    """The servers and the load, in their common shape."""
    s, a = checks.real("servers", servers), checks.real("load", load)
    two_numbers = s.ndim == a.ndim == 0
    if two_numbers and 0 <= float(s) <= _MAX_SERVERS and 0 <= float(a) < math.inf:
        return s, a  # the full checks would take longer than the formula
    s, a = checks.nonnegative("servers", s), checks.nonnegative("load", a)
    checks.refuse(s > _MAX_SERVERS, "servers", s, f"be at most {_MAX_SERVERS:g}")
    shape = checks.common_shape(servers=s, load=a)
    return np.broadcast_to(s, shape), np.broadcast_to(a, shape)


def _log_b(s: Floats, a: Floats) -> Floats:
    if s.size <= 1:
        logs = poisson.log_erlang_bs(s.flatten(), a.flatten())
    else:
        slices = _slices(s, a)  # before the copies, since it may refuse their size
        servers, loads = s.flatten(), a.flatten()
        parts = [poisson.log_erlang_bs(servers[part], loads[part]) for part in slices]
        logs = np.concatenate(parts)
    return logs.reshape(s.shape)[()]  # [()] turns an array of no dimensions into a number


def _log_c(s: _Real, a: _Real, spare: _Real, log_b: _Real) -> Floats:
    """log C. The spare servers s − a are given apart, since s may have rounded them away."""
    b_over_c = (spare + a * np.exp(log_b)) / s
    return np.minimum(log_b - np.log(b_over_c), 0)


def _precise_log_c(s: float, a: float, spare: float) -> float:
    """log C, which keeps its relative accuracy near C = 1 by 1/C − 1 = (1/B − 1)(s − a)/s."""
    log_b = poisson.log_erlang_b(s, a)
    log_c = float(_log_c(s, a, spare, log_b))
    if log_c < _NEAR_ONE:
        return log_c
    return -math.log1p(math.expm1(-log_b) * (spare / s))


def _invert_each(
    invert: Callable[[float, float], float],
    size_name: str,
    sizes: ArrayLike,
    target_name: str,
    targets: ArrayLike,
) -> Floats:
    """invert(size, log target) for each pair, where a size is a load or a number of servers."""
    sizes = checks.nonnegative(size_name, sizes)
    targets = checks.probability(target_name, targets)
    checks.refuse(sizes > _MAX_SERVERS, size_name, sizes, f"be at most {_MAX_SERVERS:g}")
    shape = checks.common_shape(**{size_name: sizes, target_name: targets})
    searches = math.prod(shape)
    if searches > 1:
        seconds = _SECONDS_PER_SEARCH + _VALUES_PER_SEARCH * _SECONDS_PER_STEP * _most_steps(sizes)
        total = searches * float(np.mean(seconds))
        work.affordable(total, f"{searches} values of {size_name} and {target_name}")
    found = [
        invert(size, math.log(target)) if size > 0 else 0.0
        for size, target in np.broadcast(sizes, targets)
    ]
    return np.reshape(found, shape)[()]


def _slices(s: Floats, a: Floats) -> list[slice]:
    """Parts of the flattened arguments that each take a fraction of a second."""
    what = f"{s.size} values of servers and load"
    work.affordable(s.size * _STEPS_OF_LOGARITHMS * _SECONDS_PER_STEP, what)
    if s.size * _most_steps(s.max()) <= _STEPS_PER_SLICE:
        return [slice(None)]
    # Away from a = s the terms fall geometrically, and the series ends sooner.
    with np.errstate(all="ignore"):
        geometric_steps = _STEPS_OF_LOGARITHMS + _E_FOLDS / abs(np.log(a / s))
    steps_so_far = np.cumsum(np.fmin(_most_steps(s), geometric_steps))
    work.affordable(steps_so_far[-1] * _SECONDS_PER_STEP, what)
    marks = np.arange(0, steps_so_far[-1], _STEPS_PER_SLICE)
    starts = np.unique(np.searchsorted(steps_so_far, marks))
    return [slice(start, end) for start, end in pairwise([*starts, s.size])]


def _most_steps(s: _Real) -> _Real:
    """The most steps that one value of B takes."""
    return _STEPS_OF_LOGARITHMS + _DEVIATIONS * np.sqrt(s)
