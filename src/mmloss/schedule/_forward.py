"""The law of the loss system in time, by uniformization (Jensen 1953).

Let events come at one constant rate, and let each be an arrival, a departure, a change of phase or
nothing. The law at a later time is a Poisson mixture of the laws after 0, 1, 2, … events. No term
is negative, so small probabilities keep their digits.

A phase is a row here, so that every inner loop is vectorised. Level 0 is in column `LINE`, at the
start of a cache line, and the empty columns on either side stand for levels that do not exist.
"""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.levels import LINE, aligned_zeros

NEIGHBOURS, GROUP = 2, 4  # the phases that feed a row in its first pass, and in each later one
_SIZE = 2**31 - 1  # a mask that leaves any number of levels as it is
_NEGLIGIBLE = 1e-150  # a smaller probability is dropped, since subnormal numbers are slow
_STRETCH = 16  # the events between two looks for such numbers


@kernel
def mixtures(
    law: Floats,
    servers: int,
    arrive: Floats,
    leave: Floats,
    remain: Floats,
    sources: np.ndarray,
    inflows: Floats,
    at_end: Floats,
    on_average: Floats,
    lowest: int,
    stop: Flag,
) -> tuple[Floats, Floats]:
    """Two mixtures of the laws after k events, with the weights at_end[k] and on_average[k].

    Laws have the shape (d, levels). In phase j an event is an arrival with the probability
    arrive[j], the end of a given call with leave[j], and no change of phase with remain[j]. It
    leads from phase sources[j, i] to j with inflows[j, i]. The second mixture starts at `lowest`.
    """
    d, levels = law.shape
    width = (levels + LINE - 1) // LINE * LINE
    columns = width + 2 * LINE
    laws = aligned_zeros(4 * d * columns).reshape((4, d, columns))
    old, new, end, average = laws[0], laws[1], laws[2], laws[3]
    for j in range(d):
        for n in range(levels):
            old[j, n + LINE] = law[j, n]
    skipped = lowest // LINE * LINE & _SIZE  # the compiler thus knows that no index is negative
    counted = (width - skipped) & _SIZE
    full = float(servers)

    for k in range(len(at_end)):
        if raised(stop):
            break
        end_weight, average_weight = at_end[k], on_average[k]
        for j in range(d):
            if end_weight > 0:
                for n in range(width):
                    end[j, n + LINE] += end_weight * old[j, n + LINE]
            for n in range(counted):
                here = skipped + n + LINE
                average[j, here] += average_weight * old[j, here]

            up, down, same = arrive[j], leave[j], remain[j]
            a, b = sources[j, 0], sources[j, 1]
            from_a, from_b = inflows[j, 0], inflows[j, 1]
            for n in range(width):
                here, busy = n + LINE, float(np.int32(n))
                total = (same - (up if busy < full else 0.0) - down * busy) * old[j, here]
                total += (up if busy <= full else 0.0) * old[j, here - 1]
                total += down * (busy + 1) * old[j, here + 1]
                new[j, here] = total + from_a * old[a, here] + from_b * old[b, here]
            for i in range(NEIGHBOURS, sources.shape[1], GROUP):
                a, b, c, e = sources[j, i], sources[j, i + 1], sources[j, i + 2], sources[j, i + 3]
                from_a, from_b = inflows[j, i], inflows[j, i + 1]
                from_c, from_e = inflows[j, i + 2], inflows[j, i + 3]
                for n in range(width):
                    here = n + LINE
                    total = new[j, here] + from_a * old[a, here] + from_b * old[b, here]
                    new[j, here] = total + from_c * old[c, here] + from_e * old[e, here]
            if k % _STRETCH == 0:
                for n in range(columns):
                    new[j, n] = new[j, n] if new[j, n] > _NEGLIGIBLE else 0.0
        old, new = new, old
    return end[:, LINE : LINE + levels], average[:, LINE : LINE + levels]
