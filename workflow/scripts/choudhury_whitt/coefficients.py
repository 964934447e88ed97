"""Equation (60): the heavy-traffic series of η in Example 6.1, and that of 1/σ beside it."""

from collections.abc import Iterator
from typing import Any

from choudhury_whitt.models import two_phases, unit_gamma
from common import tidy
from mmloss import bmap


def rows(
    ratio: float, arrivals_per_visit: float, shape: float, order: int
) -> Iterator[dict[str, Any]]:
    series = bmap.heavy_traffic(two_phases(ratio, arrivals_per_visit), unit_gamma(shape), order)
    model = {"r": ratio, "gamma": shape, "arrivals_per_visit": arrivals_per_visit}
    for k in range(1, order + 1):
        yield model | {"k": k, "eta": series.eta[k], "inverse_sigma": series.inverse_sigma[k]}


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
