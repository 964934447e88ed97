"""Join a paper's printed numbers to our results, and judge each.

published/<paper>/<item>.csv has key columns, then `quantity` and `printed`. The row of
results/<paper>/<item>.csv with the same keys has our value in the column that `quantity` names.
A cell is called "<key>=<value> ... <quantity>". Columns after `printed` must match too, but are no
part of that name: they state the paper's parameters, so that a result for others is not compared.

Two optional files lie beside those:
- errata.csv: item, cell, corrected, evidence.
- sampled.csv: item, quantity, statistic (share, mean or sd), samples (as the paper states them)
  and, for a mean, sd (the quantity that is its standard deviation). The results then need the
  columns `samples` and <quantity>_se.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from common import tidy
from reproduction import effective_size, sampled
from reproduction.printed import Printed, is_exact, parse
from reproduction.sampled import Pair

Row = dict[str, str]

PRINTED_COLUMNS = ("quantity", "printed")
STRENGTHS = ("digits", "statistical", "loose")
# A tolerance above this share of the printed value would let a gross error pass.
LOOSE = 0.5


@dataclass(frozen=True)
class Cell:
    paper: str
    item: str
    cell: str
    text: str
    printed: float
    quantity: str
    sampled: bool
    computed: float | None = None
    tolerance: float | None = None
    verdict: str | None = None
    """None if this configuration does not compute the cell."""
    evidence: str = ""
    strength: str | None = None
    pair: Pair | None = None


def judge(published: Path, results: Path) -> list[Cell]:
    """Every printed cell of one paper, given its two folders."""
    errata = {(row["item"], row["cell"]): row for row in _optional(published / "errata.csv")}
    plans, items, size = _plans(published), _items(published), sample_size(published)
    family = sum((item, row["quantity"]) in plans for item in items for row in items[item])
    level = sampled.FAMILY_LEVEL / max(family, 1)
    cells = []
    for item, rows in items.items():
        numbers = _numbers(rows)
        for row, ours in _joined(rows, results / f"{item}.csv"):
            quantity, printed = row["quantity"], parse(row["printed"])
            name, plan = _name(row, quantity), plans.get((item, quantity))
            erratum = errata.pop((item, name), None)
            cell = Cell(
                published.name, item, name, row["printed"], printed.value, quantity, bool(plan)
            )
            if ours and plan and size:
                pair = _pair(plan, row, numbers, ours, size.lower)
                # A smaller sample than theirs has seen too little of the tails to judge an sd.
                if pair.statistic != "sd" or pair.m >= pair.n:
                    tolerance = printed.unit + _reach(pair, level)
                    cell = _judged(replace(cell, pair=pair), pair.ours, tolerance, erratum)
            elif ours:
                cell = _judged(cell, float(ours[quantity]), printed.unit, erratum)
            cells.append(cell)
    if errata:
        raise ValueError(f"{published / 'errata.csv'} lists cells not printed: {list(errata)}")
    return cells


def sample_size(published: Path) -> effective_size.Size | None:
    """The number of samples that a paper's sampled cells behave like, if it has any."""
    plans = _plans(published)
    if not plans:
        return None
    estimates: dict[effective_size.Keys, effective_size.Estimates] = defaultdict(dict)
    for item, rows in _items(published).items():
        numbers = _numbers(rows)
        for row in rows:
            plan = plans.get((item, row["quantity"]))
            if not plan or plan["statistic"] == "sd":
                continue
            value = numbers[_name(row, row["quantity"])]
            variance = numbers[_name(row, plan["sd"])] ** 2 if plan["sd"] else value * (1 - value)
            keys = frozenset((key, _canonical(row[key])) for key in _keys(row))
            estimates[keys | {("item", item)}][row["quantity"]] = value, variance
    return effective_size.derive(estimates, min(int(plan["samples"]) for plan in plans.values()))


def _plans(published: Path) -> dict[tuple[str, str], Row]:
    return {(row["item"], row["quantity"]): row for row in _optional(published / "sampled.csv")}


def _items(published: Path) -> dict[str, list[Row]]:
    paths = sorted(published.glob("*.csv"))
    return {p.stem: _printed_rows(p) for p in paths if p.stem not in ("errata", "sampled")}


def printed_count(published: Path) -> int:
    """How many of a paper's numbers we hold."""
    return sum(map(len, _items(published).values()))


def _printed_rows(path: Path) -> list[Row]:
    rows = list(tidy.read(path))
    if not rows:
        raise ValueError(f"{path} has no rows")
    _require(path, rows[0], PRINTED_COLUMNS)
    return rows


def _require(path: Path, row: Row, columns: Iterable[str]) -> None:
    if missing := set(columns) - set(row):
        raise ValueError(f"{path} lacks the columns {sorted(missing)}")


def _numbers(rows: list[Row]) -> dict[str, float]:
    return {_name(row, row["quantity"]): parse(row["printed"]).value for row in rows}


def _keys(row: Row) -> list[str]:
    return [key for key in row if key not in PRINTED_COLUMNS]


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
    keys = _keys(rows[0])
    needed = {*keys, *(row["quantity"] for row in rows)}
    index: dict[tuple[str, ...], list[Row]] = {}
    for ours in tidy.read(results):
        _require(results, ours, needed)
        index.setdefault(tuple(_canonical(ours[key]) for key in keys), []).append(ours)
    for row in rows:
        matches = index.get(tuple(_canonical(row[key]) for key in keys), [])
        found = [ours for ours in matches if ours[row["quantity"]]]
        if len({ours[row["quantity"]] for ours in found}) > 1:
            raise ValueError(f"{results} has several values for {_name(row, row['quantity'])}")
        yield row, found[0] if found else None


def _pair(plan: Row, row: Row, numbers: dict[str, float], ours: Row, n: int) -> Pair:
    quantity, printed = plan["quantity"], parse(row["printed"])
    return Pair(
        plan["statistic"],
        printed.value,
        printed.unit,
        ours=float(ours[quantity]),
        our_error=float(ours[f"{quantity}_se"]),
        m=int(ours["samples"]),
        n=n,
        their_sd=numbers[_name(row, plan["sd"])] if plan["sd"] else 0.0,
        our_sd=float(ours[plan["sd"]]) if plan["sd"] else 0.0,
    )


def _reach(pair: Pair, level: float) -> float:
    """The distance from ours to the end of the acceptable range, on the printed side."""
    low, high = sampled.acceptable(pair, level)
    return max(high - pair.ours if pair.printed > pair.ours else pair.ours - low, 0)


def _judged(cell: Cell, computed: float, tolerance: float, erratum: Row | None) -> Cell:
    if tolerance > LOOSE * abs(cell.printed) and not is_exact(cell.text):
        strength = "loose"
    else:
        strength = "statistical" if cell.sampled else "digits"
    return replace(
        cell,
        computed=computed,
        tolerance=tolerance,
        verdict=_verdict(computed, Printed(cell.printed, tolerance), erratum),
        evidence=erratum["evidence"] if erratum else "",
        strength=strength,
    )


def _verdict(computed: float, printed: Printed, erratum: Row | None) -> str:
    if _within(computed, printed):
        return "agrees"
    if erratum and erratum["evidence"].strip() and _within(computed, parse(erratum["corrected"])):
        return "erratum"
    return "differs"


def _within(computed: float, number: Printed) -> bool:
    # The last factor keeps a difference of exactly one unit inside, whatever its binary rounding.
    return abs(computed - number.value) <= number.unit * (1 + 1e-6)
