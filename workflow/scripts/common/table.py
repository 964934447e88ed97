"""Set a CSV file as a booktabs tabular, as a layout file says.

    columns:                       # headers are LaTeX; whatever comes from the CSV is escaped
      - {value: time, header: $t$}
      - {value: blocking, header: $B$, format: .2e}   # a Python format; without one, as in the CSV
      - {value: gap, header: $g$, noise: 1.0e-14}     # less is rounding error, and is set as ≈0
      - {value: name, header: Name, align: l}         # the default is r
      - {value: [c1, c2], header: $c$}                # several values, in brackets
      - {value: low, header: Low, over: Bounds}       # neighbours share the heading over them
    group: [c1, c2]                # optional: a gap wherever these change; each is given once
    column_gap: 8                  # optional: the points between columns; LaTeX's own are 12
    size: small                    # optional: a LaTeX size; without one, that of the text around
    pivot: {rows: [time], across: case, header: Case}

With the optional `pivot`, there is one line for each value of `rows`, and the other columns are
repeated for each value of `across`, under the heading "<header> <value>". A list for both
`across` and `header`, or for `over`, gives several lines of headings.

Only zero is set as zero. A number that its format would round to zero is given to its first digit,
as 0.04%, or, if it is very small, with a power of ten. A list in the CSV is set number by number.

Numbers in a column that is set to the right line up on the decimal point: each is followed by a
blank as wide as what the others have more. That takes no package, and neither do the rules.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import yaml

from common import tidy

Row = dict[str, str]

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    # Bare, these would be read as an option of the line break before them.
    | {character: "{" + character + "}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)

# Ordinary rules, for a document that does not load booktabs.
_WITHOUT_BOOKTABS = (
    r"\ifdefined\toprule\else % without booktabs, use ordinary rules",
    r"  \def\toprule{\hline\addlinespace}\def\midrule{\addlinespace\toprule}%",
    r"  \def\bottomrule{\addlinespace\hline}\def\addlinespace{\noalign{\smallskip}}%",
    r"  \def\cmidrule(#1){\cline}%",
    r"\fi",
)
# Below this, a number that its format would hide is easier to read with a power of ten.
_SMALLEST_DECIMAL = 1e-4
_NUMBER = re.compile(r"-?(?:inf|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")
_LIST = re.compile(rf"\[+{_NUMBER.pattern}(?:\]*, \[*{_NUMBER.pattern})*\]+")
_SET_NUMBER = re.compile(
    r"\$(?:-|\{\\approx\})?(?:\d*|\\infty)(?P<point>\.?)(?P<decimals>\d*)"
    r"(?: \\times 10\^\{(?P<minus>-?)(?P<exponent>\d+)\})?(?P<percent>\\%)?\$"
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def render(layout: dict[str, Any], rows: list[Row]) -> str:
    columns, pivot = layout["columns"], layout.get("pivot")
    if pivot:
        columns, body = _pivoted(columns, pivot, rows)
    else:
        body = [(row, [_cell(column, row) for column in columns]) for row in rows]
    for index, column in enumerate(columns):
        if column.get("align", "r").endswith("r"):
            aligned = _on_the_point([cells[index] for _, cells in body])
            for (_, cells), cell in zip(body, aligned, strict=True):
                cells[index] = cell
    lines = [*_opening(layout, columns), r"\toprule", *_spanners(columns)]
    lines += [_line(column["header"] for column in columns), r"\midrule"]
    group = layout.get("group", [])
    labels = [index for index, column in enumerate(columns) if _shows_only(column, group)]
    previous = None
    for row, cells in body:
        current = [row[name] for name in group]
        if current == previous:
            cells = ["" if index in labels else cell for index, cell in enumerate(cells)]
        elif previous is not None:
            lines.append(r"\addlinespace")
        lines.append(_line(cells))
        previous = current
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}\endgroup", ""])


def _opening(layout: dict[str, Any], columns: list[dict[str, Any]]) -> list[str]:
    """The lines that begin the tabular, in a TeX group that keeps its settings to itself."""
    lines = [r"\noindent\begingroup", *_WITHOUT_BOOKTABS]
    if "size" in layout:
        lines.append("\\" + layout["size"])
    if "column_gap" in layout:
        lines.append(rf"\setlength{{\tabcolsep}}{{{layout['column_gap'] / 2:g}pt}}%")
    alignment = "".join(column.get("align", "r") for column in columns)
    return [*lines, r"\begin{tabular}{@{}" + alignment + "@{}}"]


def _spanners(columns: list[dict[str, Any]]) -> Iterator[str]:
    """Each line of headings over several columns, and the rules under it."""
    overs = [_listed(column.get("over", [])) for column in columns]
    for tier in range(max(map(len, overs))):
        cells, rules, last = [], [], 0
        for headings, run in groupby(over[: tier + 1] for over in overs):
            width = len(list(run))
            first, last = last + 1, last + width
            if tier < len(headings):
                align, trim = ("c@{}", "l") if last == len(columns) else ("c", "lr")
                cells.append(rf"\multicolumn{{{width}}}{{{align}}}{{{headings[tier]}}}")
                rules.append(rf"\cmidrule({trim}){{{first}-{last}}}")
            else:
                cells += [""] * width
        yield _line(cells)
        yield " ".join(rules) + r" \noalign{\vskip 2pt}"  # room for superscripts


def _listed(names: str | list[str]) -> list[str]:
    return names if isinstance(names, list) else [names]


def _shows_only(column: dict[str, Any], names: list[str]) -> bool:
    return set(_listed(column["value"])) <= set(names)


def _pivoted(
    columns: list[dict[str, Any]], pivot: dict[str, Any], rows: list[Row]
) -> tuple[list[dict[str, Any]], list[tuple[Row, list[str]]]]:
    """The wide table's columns and its body."""
    fixed = [column for column in columns if _shows_only(column, pivot["rows"])]
    repeated = [column for column in columns if column not in fixed]
    names, headers = _listed(pivot["across"]), _listed(pivot.get("header", ""))
    across: dict[tuple[str, ...], list[str]] = {}  # the headings of each case
    grid: dict[tuple[str, ...], dict[tuple[str, ...], Row]] = {}
    for row in rows:
        key, case = tuple(row[name] for name in pivot["rows"]), tuple(row[name] for name in names)
        across[case] = [f"{h} {_value(x, {})}".strip() for h, x in zip(headers, case, strict=True)]
        if grid.setdefault(key, {}).setdefault(case, row) is not row:
            raise ValueError(f"the pivot puts two rows at {key} and {', '.join(case)}")
    body = []
    for found in grid.values():
        first = next(iter(found.values()))
        cells = [_cell(column, first) for column in fixed]
        cells += [_cell(c, found[x]) if x in found else "" for x in across for c in repeated]
        body.append((first, cells))
    return fixed + [c | {"over": over} for over in across.values() for c in repeated], body


def _on_the_point(cells: list[str]) -> list[str]:
    """The cells of a column, with every number padded to the same width after its units."""
    tails = {cell: _tail(number) for cell in cells if (number := _SET_NUMBER.fullmatch(cell))}
    widest = Counter[str]()
    for tail in tails.values():
        widest |= tail
    blanks = {cell: "".join((widest - tail).elements()) for cell, tail in tails.items()}
    return [rf"{cell}\hphantom{{${blanks[cell]}$}}" if blanks.get(cell) else cell for cell in cells]


def _tail(number: re.Match[str]) -> Counter[str]:
    """How often each sign follows the units of a number. Any digit is as wide as a zero."""
    parts = number.groupdict(default="")
    return Counter(
        {
            ".": len(parts["point"]),
            "0": len(parts["decimals"]),
            r"{{} \times 10^{}}": int(bool(parts["exponent"])),
            r"{\scriptstyle -}": len(parts["minus"]),
            r"{\scriptstyle 0}": len(parts["exponent"]),
            r"\%": int(bool(parts["percent"])),
        }
    )


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(column: dict[str, Any], row: Row) -> str:
    names = column["value"]
    if isinstance(names, list):
        return "{[}" + ", ".join(_value(row[name], column) for name in names) + "{]}"
    return _value(row[names], column)


def _value(text: str, column: dict[str, Any]) -> str:
    """A number is set as mathematics, also within a list, and anything else as text."""
    if _NUMBER.fullmatch(text) or _LIST.fullmatch(text):
        return _NUMBER.sub(lambda number: _mathematics(number[0], column), escape(text))
    return escape(text)


def _mathematics(text: str, column: dict[str, Any]) -> str:
    if text.endswith("inf"):
        return "$" + text.replace("inf", r"\infty") + "$"
    form = column.get("format")
    if 0 < abs(float(text)) < float(column.get("noise", 0)):
        number = r"{\approx}" + format(0, form or "")
    else:
        number = _formatted(float(text), form) if form else text
    number = re.sub(r"e([-+]?\d+)", lambda match: rf" \times 10^{{{int(match[1])}}}", number)
    return "$" + number.replace("%", r"\%") + "$"


def _formatted(number: float, form: str) -> str:
    """The number in its format, unless that shows none of its digits. Zero has no minus sign."""
    text = format(number + 0.0, form)
    if number == 0 or re.search("[1-9]", text):
        return text
    shown, unit = (100 * number, "%") if form.endswith("%") else (number, "")
    return format(shown, ".1e" if abs(shown) < _SMALLEST_DECIMAL else ".1g") + unit


if __name__ == "__main__":
    snakemake: Any
    layout_file, data = map(Path, snakemake.input)
    latex = render(yaml.safe_load(layout_file.read_bytes()), list(tidy.read(data)))
    Path(snakemake.output[0]).write_text(latex, encoding="utf-8")
