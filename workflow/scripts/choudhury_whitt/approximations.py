"""Tables 7 to 9: partial sums of the series beside the exact decay rates, in Example 6.1."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from choudhury_whitt.models import partial_sums, two_phases, unit_gamma
from common import tidy
from mmloss import bmap


def rows(
    ratios: list[float],
    shapes: list[float],
    loads: list[float],
    arrivals_per_visit: float,
    order: int,
) -> Iterator[dict[str, Any]]:
    for ratio, shape in product(ratios, shapes):
        arrivals, service = two_phases(ratio, arrivals_per_visit), unit_gamma(shape)
        series = bmap.heavy_traffic(arrivals, service, order)
        curve = bmap.caudal_curve(arrivals, service, loads)
        model = {"r": ratio, "gamma": shape, "arrivals_per_visit": arrivals_per_visit}
        for load, eta, sigma in zip(loads, curve.eta, curve.sigma, strict=True):
            sums = partial_sums(series, load)
            # σ₇ = 1/φ(η₇) is a decay rate only if η₇ lies between 0 and the pole of φ.
            log_phi = float(service.log_mgf(sums["eta_7"]))
            sigma_7 = math.exp(-log_phi) if 0 < log_phi < math.inf else None
            yield {**model, "rho": load, **sums, "eta": eta, "sigma_7": sigma_7, "sigma": sigma}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
