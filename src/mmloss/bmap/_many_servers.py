"""Batch Markovian arrivals on many exponential servers: the BMAP/M/C/N queue, with abandonment.

The level is the number present. It jumps up by batches, but falls by one at a time. So the levels
can be censored out from the top. Watch the chain only while it is at level k or below. A batch
that lands above k then seems to land on k, in the phase in which the chain comes back down. Let
A_i hold the rates from level k − i to level k in that chain, and let level k be left downwards at
the rate n_k. At the top level A_i = D_i + … + D_K, since a batch that does not fit fills it. Then

    G_k = n_k (n_k I − A_0)⁻¹       is the law of the phase on first reaching level k − 1,
    A_i ← D_i + A_(i+1) G_k         for i = 0, …, K − 1, censors out level k.

The diagonal of A_0 is minus the rest of its row, so `levels.absorb` inverts without subtracting.
Each measure is a reward that accrues at a rate set by the level and the phase. What a trip above k
collects rides along in further columns of the A_i. In the end only level 0 is left, and its
stationary law weighs those columns. No law is stored.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmloss._core import checks, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, inlined, kernel, raised
from mmloss._core.kernels.levels import HUGE, SHIFT, absorb, new_table, settle
from mmloss._core.traffic import refuse_extreme
from mmloss.bmap._arrivals import Bmap, checked_bmap

# The rewards: time itself, customers who are lost or delayed, and those in service or waiting.
_TIME, _LOST, _DELAYED, _BUSY, _QUEUED = range(5)
_REWARDS = 5
_FEW_PHASES = 2  # up to here, the pass is compiled for each number of phases
_MAX_COUNT = 10**9  # of servers, and of waiting places


@dataclass(frozen=True)
class Measures:
    """The stationary measures of batches on many servers, from `many_servers`.

    Attributes
    ----------
    blocking : float
        The share of customers who are lost, since there is no room for them.
    log_blocking : float
        Its natural logarithm, also where `blocking` underflows.
    delay : float
        The share of customers who find no free server, whether or not there is room to wait.
    abandonment : float
        The share of customers who leave the queue unserved.
    mean : float
        The mean number present, in service or waiting.
    mean_queue_length : float
        The mean number waiting.
    mean_wait : float
        The mean time in the queue, until service or abandonment, of those admitted.
    """

    blocking: float
    log_blocking: float
    delay: float
    abandonment: float
    mean: float
    mean_queue_length: float
    mean_wait: float


def many_servers(
    arrivals: Bmap,
    service_rate: float,
    servers: int,
    waiting_places: int = 0,
    abandonment_rate: float = 0.0,
) -> Measures:
    """The exact measures of a BMAP on C exponential servers, with no waiting room or a finite one.

    The arrivals are those of Choudhury and Whitt (1994). If they are modulated Poisson and nobody
    waits, this is the loss system of Mandjes, Taylor and De Turck (2017) with one service rate.

    A batch is admitted as far as there is room, and the rest of it is lost.

    Parameters
    ----------
    arrivals : Bmap
        The arrival process. `Bmap.renewal` makes one from a law of the gaps.
    service_rate : float
        μ, per unit of time: 1 over the mean service time, from 1e-30 to 1e30.
    servers : int
        C, from 0 to 10⁹.
    waiting_places : int
        From 0 to 10⁹. Unlike that of `waiting.solve`, the room cannot be unlimited. By default
        there is none, and then `abandonment_rate` has no effect.
    abandonment_rate : float
        θ, per unit of time, at which each waiting customer gives up.

    Returns
    -------
    Measures
        Each to a relative error of 1e-10, however small it is and however far apart the rates
        are, for up to a million servers and places. Beyond that the error grows in proportion.

    Raises
    ------
    ValueError
        If the call would take over three minutes. The time grows as (C + places) · K · d³, for
        d phases and batches of up to K.

    Examples
    --------
    Poisson batches of five, on eight servers:

    >>> from mmloss import bmap
    >>> fives = bmap.Bmap([[[-1]], [[0]], [[0]], [[0]], [[0]], [[1]]])
    >>> found = bmap.many_servers(fives, service_rate=1, servers=8)
    >>> round(found.blocking, 6), round(found.mean, 6)
    (0.274172, 3.629139)
    """
    matrices = checked_bmap(arrivals).matrices
    mu = checks.number("service_rate", service_rate, checks.positive)
    servers = checks.count("servers", servers, _MAX_COUNT)
    if waiting_places is None:
        raise ValueError("waiting_places must be a whole number: the room cannot be unlimited")
    top = servers + checks.count("waiting_places", waiting_places, _MAX_COUNT)
    theta = checks.number("abandonment_rate", abandonment_rate, checks.nonnegative)
    refuse_extreme("service_rate", mu)
    refuse_extreme("abandonment_rate", theta)
    if top and not servers and not theta:
        raise ValueError("servers is 0, so those who wait never leave unless they abandon")

    largest_batch, d = len(matrices) - 1, arrivals.phases
    seconds = top * (work.level(d) + largest_batch * _seconds_of_a_product(d))
    cause = f"{top} servers and waiting_places, for {d} phases and batches of {largest_batch}"
    work.affordable(seconds, cause)

    # Row j: the rate of batches of j or more, and so that of customers with j or more ahead.
    from_size = np.cumsum(matrices[::-1], axis=0)[::-1].copy()
    behind = np.cumsum(from_size[:0:-1].sum(axis=2), axis=0)[::-1].copy()
    few_phases = (0,) * d if d <= _FEW_PHASES else ()
    system = matrices, from_size, behind, mu, theta, servers, top, few_phases
    totals, exponents = work.run(seconds, _censor, *system)
    if not (np.isfinite(totals).all() and totals[[_TIME, _LOST]].all()):
        raise stationary.too_far_apart("this system")
    return _measures(totals / totals[_TIME], exponents - exponents[_TIME], arrivals.rate, mu, theta)


def _seconds_of_a_product(d: int) -> float:
    return 1e-9 * (5 + 4 * d**2 + 0.3 * d**3)


def _measures(
    means: Floats, exponents: np.ndarray, rate: float, mu: float, theta: float
) -> Measures:
    """The mean of each reward per unit of time is `means` · 2^`exponents`."""
    per_customer = np.ldexp(means / rate, exponents).tolist()
    busy, queued = np.ldexp(means, exponents)[[_BUSY, _QUEUED]].tolist()
    admitted = mu * busy + theta * queued
    if admitted < rate / 2:
        log_blocking = math.log1p(-admitted / rate)
    else:
        log_blocking = math.log(means[_LOST] / rate) + math.log(2) * int(exponents[_LOST])
    return Measures(
        blocking=min(per_customer[_LOST], 1.0),
        log_blocking=log_blocking,
        delay=min(per_customer[_DELAYED], 1.0),
        abandonment=min(theta * per_customer[_QUEUED], 1.0),
        mean=busy + queued,
        mean_queue_length=queued,
        mean_wait=queued / admitted if queued else 0.0,
    )


@kernel
def _censor(
    matrices: Floats,
    from_size: Floats,
    behind: Floats,
    mu: float,
    theta: float,
    servers: int,
    top: int,
    few_phases: tuple[int, ...],
    stop: Flag,
) -> tuple[Floats, np.ndarray]:
    """The rewards per unit of time at level 0, as `totals` · 2^`exponents`.

    The length of a tuple is part of its type, so the loops are unrolled for `few_phases`.
    """
    sizes, d = len(matrices), len(few_phases) or matrices.shape[1]
    step = np.zeros((d, d + _REWARDS))  # [A_0 | rewards], and then [G_k | rewards until k − 1]
    jumps = np.zeros((sizes, d, d + _REWARDS))  # each [A_i | rewards]
    for i in range(sizes):
        for row in range(d):
            for j in range(d):
                jumps[i, row, j] = from_size[i, row, j]  # a batch that does not fit fills the top
    units, exponents = np.ones(_REWARDS), np.zeros(_REWARDS, np.int64)
    down, scratch = np.empty(d), new_table(d, _REWARDS)[1]
    for k in range(top, -1, -1):
        busy = min(k, servers)
        for row in range(d):
            for j in range(step.shape[1]):
                step[row, j] = jumps[0, row, j]
            step[row, d + _TIME] += units[_TIME]
            step[row, d + _BUSY] += units[_BUSY] * busy
            if k > servers:
                step[row, d + _QUEUED] += units[_QUEUED] * (k - servers)
            if servers - busy < len(behind):
                step[row, d + _DELAYED] += units[_DELAYED] * behind[servers - busy, row]
            if top - k < len(behind):
                step[row, d + _LOST] += units[_LOST] * behind[top - k, row]
            down[row] = mu * busy + theta * (k - busy)
        if k == 0 or raised(stop):
            break
        if d == 1:  # there is nothing to eliminate, and the call would double the time
            step[0, 0] = down[0]
            for j in range(1 + _REWARDS):
                step[0, j] *= 1 / down[0]
        else:
            absorb(step, down, scratch)
        _bring_down(jumps, matrices, step)
        _rescale(jumps, units, exponents)

    law, totals = np.empty(d), np.zeros(_REWARDS)
    settle(step, law)
    for row in range(d):
        for reward in range(_REWARDS):
            totals[reward] += law[row] * step[row, d + reward]
    return totals, exponents


@inlined
def _bring_down(jumps: Floats, matrices: Floats, step: Floats) -> None:
    """A_i ← D_i + A_(i+1) G_k. Each keeps the rewards of A_(i+1), and gains those of the step."""
    sizes, d, width = jumps.shape
    for i in range(sizes - 1):
        for row in range(d):
            for j in range(width):
                jumps[i, row, j] = matrices[i, row, j] if j < d else jumps[i + 1, row, j]
            for phase in range(d):
                rate = jumps[i + 1, row, phase]
                for j in range(width):
                    jumps[i, row, j] += rate * step[phase, j]


@inlined
def _rescale(jumps: Floats, units: Floats, exponents: np.ndarray) -> None:
    """Keep each reward within the range of a double, by powers of 2, which is exact."""
    sizes, d, _ = jumps.shape
    for reward in range(_REWARDS):
        size = 0.0
        for row in range(d):
            size += jumps[0, row, d + reward]
        while HUGE < size < math.inf or 0 < size < 1 / HUGE:
            factor = 1 / HUGE if size > 1 else HUGE
            exponents[reward] += SHIFT if size > 1 else -SHIFT
            size *= factor
            units[reward] *= factor
            for i in range(sizes):
                for row in range(d):
                    jumps[i, row, d + reward] *= factor
