"""Tables 10 and 11: percentiles of the wait, exactly and from three exponential tails."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

from choudhury_whitt.models import two_phases, unit_gamma
from common import tidy
from mmloss import bmap

COLUMNS = (
    "r", "gamma", "arrivals_per_visit", "rho", "streams", "eta", "alpha", "eta_times_mean",
    "percentile", "x_exact", "x_alpha_exact", "x_alpha_eta_mean", "x_alpha_one",
)  # fmt: skip


def rows(
    ratio: float,
    arrivals_per_visit: float,
    shape: float,
    load: float,
    streams: list[int],
    percentiles: list[float],
) -> Iterator[dict[str, Any]]:
    """For each number of streams, a row of constants and then one for each percentile."""
    model = {"r": ratio, "gamma": shape, "arrivals_per_visit": arrivals_per_visit, "rho": load}
    for count in streams:
        stream = two_phases(ratio, arrivals_per_visit).scaled(load / count)
        wait = bmap.waiting_time(reduce(bmap.Bmap.superpose, [stream] * count), unit_gamma(shape))
        eta, alpha = wait.decay_rate, wait.asymptotic_constant
        case = model | {"streams": count}
        yield case | {"eta": eta, "alpha": alpha, "eta_times_mean": eta * wait.mean}
        constants = {"x_alpha_exact": alpha, "x_alpha_eta_mean": eta * wait.mean, "x_alpha_one": 1}
        for percentile in percentiles:
            p = percentile / 100
            estimates = {name: max(math.log(a / (1 - p)), 0) / eta for name, a in constants.items()}
            yield case | {"percentile": percentile, "x_exact": float(wait.quantile(p))} | estimates


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params), COLUMNS)
