"""The sampled errors of the three approximations, summed up for each group of systems."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

METHODS = ("normal", "hayward", "saddle")
TOLERANCE = 0.05


def rounded(error: float) -> float:
    """To four digits. An error is a small difference, whose later digits depend on the CPU."""
    return float(f"{error:.4g}")


def summaries(
    sample: Iterable[dict[str, str]], keys: list[str], threshold: float
) -> Iterator[dict[str, Any]]:
    """A row for each value of `keys`. A system is trusted if its jump is below the threshold."""
    groups = defaultdict(list)
    for system in sample:
        group = tuple(system[key] for key in keys)
        groups[group].append([float(system[name]) for name in (*METHODS, "jump")])
    for group, systems in groups.items():
        *errors, jumps = np.transpose(systems)
        row: dict[str, Any] = dict(zip(keys, group, strict=True)) | {"systems": len(systems)}
        for method, error in zip(METHODS, errors, strict=True):
            row[f"median_{method}"] = rounded(np.median(error))
            row[f"p5_{method}"] = np.mean(error > TOLERANCE)
        trusted = errors[-1][jumps < threshold]
        row["trusted"] = trusted.size / len(systems)
        row["worst_trusted"] = rounded(trusted.max()) if trusted.size else None
        yield row
