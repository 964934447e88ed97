"""What can be said of a loss system before it is solved: its constants, and the levels it needs."""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel
from mmloss._core.kernels.levels import absorb, new_table, settle, start
from mmloss._core.kernels.poisson import log_erlang_b

_NARROWEST = 32  # levels
_DEPTH = 29  # −log of the probability that a first window leaves below it, for few servers
NEGLIGIBLE = 1e-270  # against a smaller P(M = C), no bound can be held in double precision
_MANY_SERVERS = 10**6  # up to here, a pass over all levels is quick

# The rows of a plan: αλ, h, and guesses at the mean, the levels needed and the offered variance.
ARRIVALS, STAY, CENTRE, WIDTH, VARIANCE = range(5)


@kernel
def _is_idle_poisson(lam: Floats, mu: Floats, servers: int) -> bool:
    """Whether one phase has so many servers to spare that it needs no pass: M is Poisson."""
    if len(lam) > 1 or servers <= _MANY_SERVERS:
        return False
    return log_erlang_b(float(servers), lam[0] / mu[0]) < math.log(NEGLIGIBLE)


@kernel
def plan(lam: Floats, mu: Floats, q: Floats, servers: int) -> Floats:
    """The constants of each system of a batch, and a guess at its window. Shape (5, n).

    The guess takes the lower tail for Normal, lengthened by the mean fall of the level during a
    visit to the phase that drains it most. A poor guess costs time, never accuracy.
    """
    n, d = lam.shape
    plans = np.empty((5, n))
    table, rows = new_table(d, 1)
    law, exits = np.empty(d), np.empty(d)
    for m in range(n):
        start(table, q[m])
        settle(table, law)
        start(table, q[m])
        arrivals = service = stay = 0.0
        for j in range(d):
            arrivals += law[j] * lam[m, j]
            service += law[j] * mu[m, j]
            table[j, d], exits[j] = 1.0, mu[m, j]
        absorb(table, exits, rows)  # column d is then the mean service time from each phase
        load = arrivals / service
        variance, fall, lightest = load, 0.0, load
        for j in range(d):
            stay = max(stay, table[j, d])
            if d > 1:
                visit = (1 - law[j]) / -q[m, j, j]
                drift = lam[m, j] - load * mu[m, j]
                variance += law[j] * drift * drift * visit / service
                fall = max(fall, (min(load, servers) * mu[m, j] - lam[m, j]) / -q[m, j, j])
            if lam[m, j] < lightest * mu[m, j]:
                lightest = lam[m, j] / mu[m, j]
        depth = _DEPTH + math.log(1 + servers) / 2
        spare = servers - load
        floor = load - math.sqrt(2 * depth * variance + spare**2 + (depth * fall) ** 2)
        # M is stochastically above the busy servers at the lightest load of any phase.
        lowest = min(lightest, servers) - math.sqrt(2 * depth * lightest + max(spare, 0) ** 2)
        plans[ARRIVALS, m], plans[STAY, m], plans[VARIANCE, m] = arrivals, stay, variance
        plans[CENTRE, m] = np.rint(min(load, servers))
        plans[WIDTH, m] = min(max(servers - max(floor, lowest), _NARROWEST), servers)
        if d == 1 and _is_idle_poisson(lam[m], mu[m], servers):
            plans[WIDTH, m] = 0
    return plans
