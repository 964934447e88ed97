"""Set a CSV file as a booktabs tabular, as a layout file says.

    columns:                       # headers are LaTeX; whatever comes from the CSV is escaped
      - {value: time, header: $t$}
      - {value: blocking, header: $B$, format: .2e}   # a Python format; without one, as in the CSV
      - {value: name, header: Name, align: l}         # the default is r
      - {value: [c1, c2], header: $c$}                # several values, in brackets
    group: [c1, c2]                # optional: a gap wherever these change
    pivot: {rows: [time], across: case, header: Case}

With the optional `pivot`, there is one line for each value of `rows`, and the other columns are
repeated for each value of `across`, under the heading "<header> <value>".

Numbers in a column that is set to the right line up on the decimal point: each is followed by a
blank as wide as what the others have more. That takes no package, and neither do the rules.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import yaml

from common import tidy
from common.job import Job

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
    r"  \def\toprule{\hline}\def\midrule{\hline}\def\bottomrule{\hline}%",
    r"  \def\cmidrule(#1){\cline}\def\addlinespace{\noalign{\smallskip}}%",
    r"\fi",
)
_SET_NUMBER = re.compile(
    r"\$-?(?:\d*|\\infty)(?P<point>\.?)(?P<decimals>\d*)"
    r"(?: \\times 10\^\{(?P<minus>-?)(?P<exponent>\d+)\})?(?P<percent>\\%)?\$"
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def render(layout: dict[str, Any], rows: list[Row]) -> str:
    columns, pivot = layout["columns"], layout.get("pivot")
    if pivot:
        columns, spanners, body = _pivoted(columns, pivot, rows)
    else:
        spanners, body = [], [(row, [_cell(column, row) for column in columns]) for row in rows]
    alignment = "".join(column.get("align", "r") for column in columns)
    for index, column in enumerate(columns):
        if column.get("align", "r").endswith("r"):
            aligned = _on_the_point([cells[index] for _, cells in body])
            for (_, cells), cell in zip(body, aligned, strict=True):
                cells[index] = cell
    lines = [*_WITHOUT_BOOKTABS, rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *spanners]
    lines += [_line(column["header"] for column in columns), r"\midrule"]
    previous = None
    for row, cells in body:
        group = [row[name] for name in layout.get("group", [])]
        if previous not in (None, group):
            lines.append(r"\addlinespace")
        lines.append(_line(cells))
        previous = group
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _pivoted(
    columns: list[dict[str, Any]], pivot: dict[str, Any], rows: list[Row]
) -> tuple[list[dict[str, Any]], list[str], list[tuple[Row, list[str]]]]:
    """The wide table's columns, the lines of headings over them, and its body."""
    fixed = [column for column in columns if column["value"] in pivot["rows"]]
    repeated = [column for column in columns if column not in fixed]
    across = list(dict.fromkeys(row[pivot["across"]] for row in rows))
    grid: dict[tuple[str, ...], dict[str, Row]] = {}
    for row in rows:
        key = tuple(row[name] for name in pivot["rows"])
        if grid.setdefault(key, {}).setdefault(row[pivot["across"]], row) is not row:
            raise ValueError(f"the pivot puts two rows at {key} and {row[pivot['across']]}")
    body = []
    for found in grid.values():
        first = next(iter(found.values()))
        cells = [_cell(column, first) for column in fixed]
        cells += [_cell(c, found[x]) if x in found else "" for x in across for c in repeated]
        body.append((first, cells))
    width = len(repeated)
    headings = [f"{pivot.get('header', '')} {_value(x, None)}".strip() for x in across]
    starts = [len(fixed) + 1 + width * index for index in range(len(across))]
    spanners = [
        _line([""] * len(fixed) + [rf"\multicolumn{{{width}}}{{c}}{{{x}}}" for x in headings]),
        " ".join(rf"\cmidrule(lr){{{start}-{start + width - 1}}}" for start in starts),
    ]
    return fixed + repeated * len(across), spanners, body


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
    names, form = column["value"], column.get("format")
    if isinstance(names, list):
        return "{[}" + ", ".join(_value(row[name], form) for name in names) + "{]}"
    return _value(row[names], form)


def _value(text: str, form: str | None) -> str:
    """A number is set as mathematics, and anything else as text."""
    if text in ("inf", "-inf"):
        return "$" + text.replace("inf", r"\infty") + "$"
    if not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text):
        return escape(text)
    number = format(float(text), form) if form else text
    number = re.sub(r"e([-+]?\d+)", lambda match: rf" \times 10^{{{int(match[1])}}}", number)
    return "$" + number.replace("%", r"\%") + "$"


if __name__ == "__main__":
    job = Job.from_command_line()
    layout_file, data = job.inputs
    latex = render(yaml.safe_load(layout_file.read_bytes()), list(tidy.read(data)))
    job.outputs[0].write_text(latex, encoding="utf-8")
