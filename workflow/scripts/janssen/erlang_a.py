"""Table 1: the delay under local Erlang A control, and the limits that its caption quotes."""

import math
from collections.abc import Iterator
from typing import Any

from common import tidy
from janssen import variants
from mmloss import interpret_small_problems, qed


def rows(gamma: float, thetas: list[float], servers: list[int]) -> Iterator[dict[str, Any]]:
    for theta in thetas:
        terms = qed.erlang_a_series_terms(gamma, theta)
        printed = variants.expand(gamma, theta, printed_h=True)
        corrected = qed.expand(gamma, qed.erlang_a(theta))
        for s in servers:
            exact = qed.erlang_a_series(s, gamma, theta)
            series = math.sqrt(s) * variants.two_terms(terms, s)
            yield {
                "servers": s,
                "gamma": gamma,
                "theta": theta,
                "delay_exact": qed.delay_from_series(s, gamma, exact),
                "delay_asympt": qed.delay_from_series(s, gamma, series),
                "delay_approx": variants.two_terms(printed.delay, s),
                "delay_corrected": variants.two_terms(corrected.delay, s),
            }


def limits(gamma: float, thetas: list[float]) -> Iterator[dict[str, Any]]:
    for theta in thetas:
        first, second = qed.expand(gamma, qed.erlang_a(theta)).delay
        yield {
            "gamma": gamma,
            "theta": theta,
            "delay_limit_t1": first,
            "t2_printed": variants.expand(gamma, theta, printed_h=True).delay[1],
            "t2_corrected": second,
        }


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
    tidy.write(snakemake.output[1], limits(snakemake.params.gamma, snakemake.params.thetas))
