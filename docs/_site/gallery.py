"""The gallery: a page for each paper, with every figure and table that has a caption.

Captions are filled in from the configuration in results/provenance.json, which made the results.
Tables are converted from the LaTeX of workflow/scripts/common/table.py, so they show its digits.
"""

import html
import json
import re
import textwrap
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, Template

LATEX_SIGNS = {
    "textbackslash": "\\",
    "textasciitilde": "~",
    "textasciicircum": "^",
    "textless": "<",
    "textgreater": ">",
    "textbar": "|",
}


def pages(root: Path) -> dict[str, str]:
    """The reStructuredText of each page, by the name of its paper."""
    record = json.loads((root / "results/provenance.json").read_bytes())
    # A plain rule's file has no settings on record, and so none that a caption could contradict.
    if others := [path for path in record["exceptions"] if record["outputs"][path]["settings"]]:
        raise ValueError(f"{others[0]} has other settings than its caption would give; run make")
    config = record["configuration"]
    titles = sorted(root.glob("workflow/captions/*/_title.rst"))
    return {title.parent.name: _page(root, title.parent, config) for title in titles}


def _page(root: Path, captions: Path, config: dict[str, Any]) -> str:
    parts = [_heading(_caption(captions / "_title.rst", config), "=")]
    for caption in sorted(captions.glob("[!_]*.rst"), key=_natural_order):
        item = f"{captions.name}/{caption.stem}"
        picture, table = f"figures/{item}.png", f"results/{item}.tex"
        parts += [_heading(_title(caption.stem), "-"), _caption(caption, config)]
        if (root / picture).exists():
            parts.append(f".. image:: /{picture}\n   :alt: {_title(caption.stem)}")
        elif (root / table).exists():
            markup = html_table((root / table).read_text(encoding="utf-8"))
            parts.append(".. raw:: html\n\n" + textwrap.indent(markup, "   "))
        else:
            raise FileNotFoundError(f"{item} has a caption, but no figure or table; run make")
        files = {"CSV": f"results/{item}.csv", "PDF": f"figures/{item}.pdf", "LaTeX": table}
        links = [
            f":download:`{k} </{file}>`" for k, file in files.items() if (root / file).exists()
        ]
        parts.append(" · ".join([*links, f"``snakemake {captions.name}_{caption.stem}``"]))
    return "\n\n".join(parts) + "\n"


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(4), path.stem)


def _heading(text: str, underline: str) -> str:
    return f"{text}\n{underline * len(text)}"


def _title(item: str) -> str:
    """table1_limits is "Table 1 limits", and example3_1 is "Example 3.1"."""
    numbered = re.sub(r"(?<=\d)_(?=\d)", ".", item)
    words = re.sub(r"(?<=[a-z])(?=\d)|_", " ", numbered).capitalize()
    return re.sub(r"\b[a-z]\b", lambda letter: letter[0].upper(), words)


def _caption(path: Path, config: dict[str, Any]) -> str:
    """A caption is plain text, so the signs that reStructuredText would act on are escaped."""
    template = Template(path.read_text(encoding="utf-8"), undefined=StrictUndefined)
    text = " ".join(template.render(snakemake={"config": config}).split())
    return re.sub(r"[\\*`|_]", r"\\\g<0>", text)


def html_table(latex: str) -> str:
    rows, tag, gap = [], "th", False
    for line in latex.splitlines():
        if line == r"\midrule":
            tag = "td"
        elif line == r"\addlinespace":
            gap = True
        elif line.endswith(r" \\"):
            cells = "".join(_cell(cell, tag) for cell in line.removesuffix(r" \\").split(" & "))
            rows.append(f'<tr class="gap">{cells}</tr>' if gap else f"<tr>{cells}</tr>")
            gap = False
    opening = '<div class="table-wrapper"><table class="docutils results">'
    return "\n".join([opening, *rows, "</table></div>"])


def _cell(latex: str, tag: str) -> str:
    span = ""
    latex = latex.partition(r"\hphantom")[0]  # the blank that aligns a number on its point
    if wide := re.fullmatch(r"\\multicolumn\{(\d+)\}\{c(?:@\{\})?\}\{(.*)\}", latex):
        span, latex = f' colspan="{wide[1]}"', wide[2]
    pieces = re.split(r"(?<!\\)\$", latex)  # text and mathematics take turns
    content = "".join(_formula(x) if i % 2 else _text(x) for i, x in enumerate(pieces))
    return f"<{tag}{span}>{content}</{tag}>"


def _formula(latex: str) -> str:
    if re.fullmatch(r"-?[\d.]+(\\%)?", latex):  # a plain number can be searched and copied
        return latex.replace("\\", "").replace("-", "−")
    return rf'<span class="math">\({html.escape(latex)}\)</span>'


def _text(latex: str) -> str:
    def plain(match: re.Match[str]) -> str:
        return LATEX_SIGNS.get(match[1]) or match[2] or match[3]

    escaped = rf"\\({'|'.join(LATEX_SIGNS)})\{{\}}|\\([&%$#_{{}}])|\{{([][*])\}}"
    return html.escape(re.sub(escaped, plain, latex))
