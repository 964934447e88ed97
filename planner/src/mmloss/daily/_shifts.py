"""Play calls through servers whose number changes with the clock."""

import heapq

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import kernel

SERVED, BLOCKED, ABANDONED = range(3)


@kernel
def play(
    times: Floats,
    holding_times: Floats,
    patience: Floats,
    servers: np.ndarray,
    every: float,
    places: int,
) -> tuple[np.ndarray, Floats]:
    """The fate and the wait of each call, first come first served, from an empty system.

    `servers[k]` holds from `k * every` on. Calls in progress go on when the servers fall. The last
    interval's servers, or one if it has none, stay until the queue is empty.
    """
    fates = np.full(len(times), SERVED)
    waits = np.zeros(len(times))
    last = len(servers) - 1
    ends = [np.inf]  # of the calls in service; the infinite entry keeps a heap from being empty
    queue = [np.inf]  # when each waiting call leaves the queue
    clock = 0.0  # before this, no server is free for a new call
    for n in range(len(times)):
        while queue[0] <= times[n]:
            heapq.heappop(queue)
        full = len(queue) - 1 >= places
        clock = max(clock, times[n])
        k = int(clock / every)
        free = False
        while True:
            while ends[0] <= clock:
                heapq.heappop(ends)
            on_duty = servers[k] if k <= last else max(servers[last], 1)
            free = len(ends) - 1 < on_duty
            if free or full:
                break
            if k <= last and (k + 1) * every <= ends[0]:
                k += 1
                clock = max(clock, k * every)
            else:
                clock = ends[0]
        wait = clock - times[n]
        if full and (wait > 0 or not free):
            fates[n] = BLOCKED
            continue
        if wait > patience[n]:
            fates[n] = ABANDONED
        else:
            heapq.heappush(ends, clock + holding_times[n])
        waits[n] = min(wait, patience[n])
        if wait > 0:
            heapq.heappush(queue, times[n] + waits[n])
    return fates, waits
