"""The law of the loss system in time, by uniformization (Jensen 1953).

Let events come at one constant rate, and let each be an arrival, a departure, a change of phase or
nothing. The law at a later time is a Poisson mixture of the laws after 0, 1, 2, … events. No term
is negative, so small probabilities keep their digits.

A phase is a row here, with level n in column n + 1, so that every inner loop is vectorised.
"""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised

NEIGHBOURS, GROUP = 2, 4  # the phases that feed a row in its first pass, and in each later one
_PADDING = 8  # rows are filled up to a multiple of this many levels
_SIZE = 2**31 - 1  # a mask that leaves any number of levels as it is
_NEGLIGIBLE = 1e-150  # a smaller probability is dropped, since subnormal numbers are slow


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
    leads from phase sources[j, i] to j with inflows[j, i]. The second mixture is 0 below `lowest`.
    """
    d, levels = law.shape
    width = (levels + _PADDING - 1) // _PADDING * _PADDING
    old, new = np.zeros((d, width + 2)), np.zeros((d, width + 2))
    end, average = np.zeros((d, levels)), np.zeros((d, levels))
    busy, admits = np.zeros(width + 2), np.zeros(width + 2)
    for n in range(levels):
        busy[n + 1] = n
        admits[n + 1] = 1.0 if n < servers else 0.0
        for j in range(d):
            old[j, n + 1] = law[j, n]

    skipped = lowest & _SIZE  # the compiler thus knows that no index is negative
    counted = (levels - skipped) & _SIZE

    for k in range(len(at_end)):
        if raised(stop):
            break
        end_weight, average_weight = at_end[k], on_average[k]
        for j in range(d):
            if end_weight > 0:
                for n in range(levels):
                    end[j, n] += end_weight * old[j, n + 1]
            for above in range(counted):
                average[j, skipped + above] += average_weight * old[j, skipped + above + 1]

            up, down, same = arrive[j], leave[j], remain[j]
            a, b = sources[j, 0], sources[j, 1]
            from_a, from_b = inflows[j, 0], inflows[j, 1]
            for n in range(width):
                total = (same - up * admits[n + 1] - down * busy[n + 1]) * old[j, n + 1]
                total += up * admits[n] * old[j, n] + down * busy[n + 2] * old[j, n + 2]
                total += from_a * old[a, n + 1] + from_b * old[b, n + 1]
                new[j, n + 1] = total if total > _NEGLIGIBLE else 0.0
            for i in range(NEIGHBOURS, sources.shape[1], GROUP):
                a, b, c, e = sources[j, i], sources[j, i + 1], sources[j, i + 2], sources[j, i + 3]
                from_a, from_b = inflows[j, i], inflows[j, i + 1]
                from_c, from_e = inflows[j, i + 2], inflows[j, i + 3]
                for n in range(width):
                    total = new[j, n + 1] + from_a * old[a, n + 1] + from_b * old[b, n + 1]
                    new[j, n + 1] = total + from_c * old[c, n + 1] + from_e * old[e, n + 1]
        old, new = new, old
    return end, average
