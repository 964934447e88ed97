"""Table 12: partial sums beside the exact decay rate, for gamma renewal arrivals."""

from collections.abc import Iterator
from typing import Any

from choudhury_whitt.models import partial_sums, unit_gamma
from common import tidy
from mmloss import bmap


def rows(
    arrival_shape: float, service_shape: float, order: int, loads: list[float]
) -> Iterator[dict[str, Any]]:
    arrivals, service = bmap.Renewal(unit_gamma(arrival_shape)), unit_gamma(service_shape)
    series = bmap.heavy_traffic(arrivals, service, order)
    model = {"arrival_shape": arrival_shape, "service_shape": service_shape}
    for load, eta in zip(loads, bmap.caudal_curve(arrivals, service, loads).eta, strict=True):
        yield {**model, "rho": load, **partial_sums(series, load), "eta": eta}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
