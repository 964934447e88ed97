"""The errors of the three approximations for each shift and hedge, as in the paper's Table 1."""

from collections.abc import Iterable, Iterator
from typing import Any

from common import tidy
from extensions.saddle_summary import summaries


def rows(
    sample: Iterable[dict[str, str]], scale: int, threshold: float
) -> Iterator[dict[str, Any]]:
    systems = [system for system in sample if int(system["N"]) == scale]
    shifts = list(dict.fromkeys(system["shift"] for system in systems))
    systems.sort(key=lambda system: shifts.index(system["shift"]))
    pooled = [system | {"shift": "all"} for system in systems]
    return summaries(systems + pooled, ["shift", "beta"], threshold)


if __name__ == "__main__":
    snakemake: Any
    tidy.write(snakemake.output[0], rows(tidy.read(snakemake.input[0]), **snakemake.params))
