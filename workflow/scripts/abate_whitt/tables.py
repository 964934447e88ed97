"""The tables of Abate and Whitt, for cases of load a, c = a + γ₂√a servers and start a + γ₁√a."""

import math
from collections.abc import Iterator
from typing import Any

from common import tidy
from mmloss import Traffic, loss, transient

NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")


def values(item: str, a: int, c: int, i: int, t: float) -> dict[str, Any]:
    traffic, root = Traffic.poisson(a, 1), math.sqrt(a)
    steady = loss.solve(traffic, c)
    match item:
        case "table1":
            return {
                "initial": i,
                "blocking": steady.blocking,
                "mean": steady.mean,
                "variance": steady.variance,
                "sqrt_load_times_blocking": root * steady.blocking,
                "variance_over_load": steady.variance / a,
            }
        case "table2":
            ratio = transient.all_busy(traffic, c, i, t) / steady.blocking
            return {"initial": i, "blocking_over_steady_blocking": ratio}
        case "table3":
            cdf = transient.first_passage_cdf(traffic, c, a, t)
            return {"initial": a, "first_passage_cdf": cdf}
        case "table4":
            deficit = a - transient.mean(traffic, c, i, t)
            return {"initial": i, "load_minus_mean_over_sqrt_load": deficit / root}
        case "table5":
            return {
                "covariance_over_load": transient.covariance(traffic, c, t) / a,
                "benes_over_load": transient.benes_covariance(traffic, c, t) / a,
            }
        case "mean_passage_times":
            time = transient.mean_first_passage_time(traffic, c, a)
            return {"initial": a, "mean_first_passage_time": time}
    raise ValueError(f"there is no item {item!r}")


def rows(
    item: str,
    loads: list[int],
    servers_hedge: float,
    initial_hedge: float,
    times: list[float] | None = None,
) -> Iterator[dict[str, Any]]:
    for t in times or [0.0]:
        for index, a in enumerate(loads):
            c, i = (math.floor(a + x * math.sqrt(a)) for x in (servers_hedge, initial_hedge))
            case = NUMERALS[index] if index < len(NUMERALS) else index + 1
            keys = {"case": case, "servers": c, "load": a} | ({"time": t} if times else {})
            yield keys | values(item, a, c, i, t)


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(**snakemake.params))
