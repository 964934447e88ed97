"""Example 6.3: moments, factorial cumulants and series coefficients for gamma renewal arrivals."""

from collections.abc import Iterator
from typing import Any

from choudhury_whitt.models import unit_gamma
from common import tidy
from mmloss import bmap


def rows(arrival_shape: float, service_shape: float, order: int) -> Iterator[dict[str, Any]]:
    arrivals = bmap.Renewal(unit_gamma(arrival_shape))
    delta = bmap.eigenvalue_derivatives(arrivals, order)
    series = bmap.heavy_traffic(arrivals, unit_gamma(service_shape), order)
    for k in range(1, order + 1):
        yield {
            "arrival_shape": arrival_shape,
            "service_shape": service_shape,
            "k": k,
            "moment": arrivals.interarrival.moment(k),
            "delta": delta[k],
            "eta": series.eta[k],
        }


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
