"""Test a sampled column as a whole: an error common to its rows adds up, while their noise cancels.

Each test gives the relative difference of the printed column from ours, and the range that chance
and rounding allow it. docs/methods/verdicts.md has the reasons and the measured power.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from reproduction import sampled
from reproduction.cells import Cell
from reproduction.sampled import Pair

ALL_ITEMS = "all"
# With fewer, a sum of rare counts or of heavy-tailed means is too far from Normal.
FEWEST_SAMPLES = 1000


@dataclass(frozen=True)
class Column:
    paper: str
    item: str
    quantity: str
    rows: int
    difference: float | None = None
    """Printed over ours, less 1."""
    lowest: float | None = None
    highest: float | None = None
    verdict: str = "left out"


def judge(cells: Sequence[Cell]) -> list[Column]:
    """Each sampled quantity of one paper: in each of its tables, and in all of them together."""
    columns: dict[tuple[str, str], list[Cell]] = defaultdict(list)
    for cell in cells:
        # A wrong print, with its evidence, says nothing about ours.
        if cell.sampled and cell.verdict != "erratum":
            columns[cell.item, cell.quantity].append(cell)
    for quantity in dict.fromkeys(quantity for _, quantity in columns):
        parts = [part for (_, name), part in columns.items() if name == quantity]
        if len(parts) > 1:
            columns[ALL_ITEMS, quantity] = [cell for part in parts for cell in part]
    level = sampled.FAMILY_LEVEL / max(len(columns), 1)
    judged = []
    for (item, quantity), column in columns.items():
        identity = (column[0].paper, item, quantity, len(column))
        pairs = [cell.pair for cell in column if cell.pair and cell.pair.m >= FEWEST_SAMPLES]
        if len(pairs) < max(len(column), 2):
            judged.append(Column(*identity))
            continue
        test = _log_ratios if pairs[0].statistic == "sd" else _weighted_sums
        difference, lowest, highest = test(pairs, level)
        verdict = "agrees" if lowest <= difference <= highest else "differs"
        judged.append(Column(*identity, difference, lowest, highest, verdict))
    return judged


def _weighted_sums(pairs: list[Pair], level: float) -> tuple[float, float, float]:
    """Shares or means, weighted as is best for finding a common factor: by value over variance.

    The weights come from both samples merged. Those of one alone would follow its noise, and bias
    the sum.
    """
    printed, ours, unit, m, n = np.array([(p.printed, p.ours, p.unit, p.m, p.n) for p in pairs]).T
    merged = (n * printed + m * ours) / (n + m)
    if pairs[0].statistic == "share":
        variance = merged * (1 - merged)
        # Value over variance would be 1/(1 − p), which lets a few shares near 1 decide.
        weights = np.ones(len(pairs))
    else:
        theirs, own = np.array([(pair.their_sd, pair.our_sd) for pair in pairs]).T ** 2
        variance = np.maximum(theirs, own)
        weights = merged * (n + m) / (n * theirs + m * own)
    noise = math.sqrt(weights**2 @ (variance * (1 / n + 1 / m)))
    reach = sampled.normal_quantile(level) * noise + abs(weights) @ unit
    size = abs(weights @ ours)
    if not size:
        return math.inf, 0.0, 0.0
    return float(weights @ (printed - ours) / size), float(-reach / size), float(reach / size)


def _log_ratios(pairs: list[Pair], level: float) -> tuple[float, float, float]:
    """Standard deviations, by Student's test. Its noise is the rows' scatter, outliers included."""
    printed, ours, unit, m, n = np.array([(p.printed, p.ours, p.unit, p.m, p.n) for p in pairs]).T
    if not ours.min() > 0:
        return math.inf, 0.0, 0.0
    logs = np.log(printed / ours)
    noise = logs.std(ddof=1) / math.sqrt(len(logs))
    reach = -stdtrit(len(logs) - 1, level / 2) * noise + np.mean(unit / printed)
    # A small sample mostly misses the rare outliers. If s² is log-normal, with relative
    # variance v, then log s is too low by log(1 + v)/4. Ours has v, and theirs has m/n times that.
    v = (2 * np.array([pair.our_error for pair in pairs]) / ours) ** 2
    bias = np.mean(np.log1p(v * m / n) - np.log1p(v)) / 4
    return math.expm1(logs.mean()), math.expm1(-reach - bias), math.expm1(reach)
