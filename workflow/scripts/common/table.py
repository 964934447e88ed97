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
"""

import re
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


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def render(layout: dict[str, Any], rows: list[Row]) -> str:
    columns, pivot = layout["columns"], layout.get("pivot")
    if pivot:
        columns, spanners, body = _pivoted(columns, pivot, rows)
    else:
        spanners, body = [], [(row, [_cell(column, row) for column in columns]) for row in rows]
    alignment = "".join(column.get("align", "r") for column in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *spanners]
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
