"""Join a paper's printed numbers to our results, and judge each.

published/<paper>/<item>.csv has key columns, then `quantity` and `printed`. The row of
results/<paper>/<item>.csv with the same keys has our value in the column that `quantity` names.
A cell is called "<key>=<value> ... <quantity>". Columns after `printed` must match too, but are no
part of that name: they state the paper's parameters, so that a result for others is not compared.

Two optional files lie beside those:
- errata.csv: item, cell, corrected, evidence.
- sampled.csv: item, quantity, statistic (share, mean or sd), samples (the paper's effective number)
  and, for a mean, sd (the quantity that is its standard deviation). The results then need the
  column `samples`, and <quantity>_se for a standard deviation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from common import tidy
from reproduction import sampled
from reproduction.printed import Printed, parse

Row = dict[str, str]


@dataclass(frozen=True)
class Cell:
    paper: str
    item: str
    cell: str
    text: str
    printed: float
    computed: float | None = None
    tolerance: float | None = None
    verdict: str | None = None
    """None if this configuration does not compute the cell."""
    evidence: str = ""


def judge(published: Path, results: Path) -> list[Cell]:
    """Every printed cell of one paper, given its two folders."""
    errata = {(row["item"], row["cell"]): row for row in _optional(published / "errata.csv")}
    plans = {(row["item"], row["quantity"]): row for row in _optional(published / "sampled.csv")}
    items = {
        path.stem: list(tidy.read(path))
        for path in sorted(published.glob("*.csv"))
        if path.stem not in ("errata", "sampled")
    }
    family = sum((item, row["quantity"]) in plans for item in items for row in items[item])
    level = sampled.FAMILY_LEVEL / max(family, 1)
    cells = []
    for item, rows in items.items():
        texts = {_name(row, row["quantity"]): row["printed"] for row in rows}
        for row, ours in _joined(rows, results / f"{item}.csv"):
            name, printed = _name(row, row["quantity"]), parse(row["printed"])
            identity = (published.name, item, name, row["printed"], printed.value)
            erratum, plan = errata.pop((item, name), None), plans.get((item, row["quantity"]))
            if not ours or (plan and _too_few(plan, ours)):
                cells.append(Cell(*identity))
                continue
            computed, tolerance = float(ours[row["quantity"]]), printed.unit
            if plan:
                their_sd = parse(texts[_name(row, plan["sd"])]).value if plan["sd"] else 0.0
                low, high = _range(plan, ours, their_sd, level)
                tolerance += max(high - computed if printed.value > computed else computed - low, 0)
            verdict = _verdict(computed, Printed(printed.value, tolerance), erratum)
            evidence = erratum["evidence"] if erratum else ""
            cells.append(Cell(*identity, computed, tolerance, verdict, evidence))
    if errata:
        raise ValueError(f"{published / 'errata.csv'} lists cells not printed: {list(errata)}")
    return cells


def _optional(path: Path) -> list[Row]:
    return list(tidy.read(path)) if path.exists() else []


def _name(row: Row, quantity: str) -> str:
    keys = list(row)[: list(row).index("quantity")]
    return " ".join([*(f"{key}={_canonical(row[key])}" for key in keys if row[key]), quantity])


def _canonical(text: str) -> str:
    try:
        return tidy.text(float(text))
    except ValueError:
        return text


def _joined(rows: list[Row], results: Path) -> Iterator[tuple[Row, Row | None]]:
    """Each printed row with ours, or with None if we have no value for it."""
    keys = [key for key in rows[0] if key not in ("quantity", "printed")]
    needed = {*keys, *(row["quantity"] for row in rows)}
    index: dict[tuple[str, ...], list[Row]] = {}
    for ours in tidy.read(results):
        if missing := needed - set(ours):
            raise ValueError(f"{results} lacks the columns {sorted(missing)}")
        index.setdefault(tuple(_canonical(ours[key]) for key in keys), []).append(ours)
    for row in rows:
        matches = index.get(tuple(_canonical(row[key]) for key in keys), [])
        found = [ours for ours in matches if ours[row["quantity"]]]
        if len({ours[row["quantity"]] for ours in found}) > 1:
            raise ValueError(f"{results} has several values for {_name(row, row['quantity'])}")
        yield row, found[0] if found else None


def _too_few(plan: Row, ours: Row) -> bool:
    return plan["statistic"] == "sd" and int(ours["samples"]) < int(plan["samples"])


def _range(plan: Row, ours: Row, their_sd: float, level: float) -> tuple[float, float]:
    value, sizes = float(ours[plan["quantity"]]), (int(ours["samples"]), int(plan["samples"]))
    match plan["statistic"]:
        case "share":
            return sampled.share(value, *sizes, level)
        case "mean":
            return sampled.mean(value, max(float(ours[plan["sd"]]), their_sd), *sizes, level)
        case "sd":
            return sampled.sd(value, float(ours[plan["quantity"] + "_se"]), *sizes, level)
    raise ValueError(f"a statistic must be share, mean or sd, but is {plan['statistic']!r}")


def _verdict(computed: float, printed: Printed, erratum: Row | None) -> str:
    if _within(computed, printed):
        return "agrees"
    if erratum and erratum["evidence"].strip() and _within(computed, parse(erratum["corrected"])):
        return "erratum"
    return "differs"


def _within(computed: float, number: Printed) -> bool:
    # The last factor keeps a difference of exactly one unit inside, whatever its binary rounding.
    return abs(computed - number.value) <= number.unit * (1 + 1e-6)
