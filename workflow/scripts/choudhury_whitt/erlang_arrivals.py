"""Example 3.1: the eigenvalue's derivatives, and what leads to them, for Erlang arrivals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from common import tidy
from mmloss import bmap, markov


def rows(stages: int, order: int) -> Iterator[dict[str, Any]]:
    d0 = stages * (np.eye(stages, k=1) - np.eye(stages))
    d1 = stages * np.eye(stages, k=1 - stages)
    arrivals = bmap.Bmap([d0, d1])
    pi, z = arrivals.phase_probabilities, markov.deviation_matrix(arrivals.generator)
    delta = bmap.eigenvalue_derivatives(arrivals, order)[1:]
    # Factorial cumulants are to cumulants as falling factorials are to powers.
    cumulants: list[float] = []
    for k, value in enumerate(delta, 1):
        cumulants.append(value - polyfromroots(range(k))[1:k] @ cumulants)
    arrays = {
        "pi": pi,
        "Y": z + pi,
        "Z": z,
        "u1": pi @ d1 @ z,
        "v1": z @ d1.sum(axis=1),
        "delta": delta,
        "cumulant": cumulants,
        "moment": [bmap.Gamma(1, stages).moment(k) for k in range(1, order + 1)],
    }
    for symbol, array in arrays.items():
        for index, value in np.ndenumerate(np.asarray(array)):
            entry = ",".join(str(i + 1) for i in index)
            yield {"stages": stages, "symbol": symbol, "entry": entry, "value": value}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
