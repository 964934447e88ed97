"""The LaTeX source of one document with every figure and table, its caption and its verdicts."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import yaml
from jinja2 import StrictUndefined, Template

from common import table, tidy

Cells = list[dict[str, str]]  # rows of reproduction.csv or reproduction_pooled.csv

CAPTIONS = Path(__file__).parents[2] / "captions"
LAYOUTS = Path(__file__).parents[2] / "layouts"
VERDICTS = {"agrees": "Agree", "erratum": "Errata", "differs": "Differ"}
STRENGTHS = {"digits": "To the digits", "statistical": "Statistical", "loose": "Too loose"}
# Parameters that are a column of no table.
NAMES = {"gamma": r"$\gamma$"}
SYMBOLS = {"±": "pm", "×": "times", "√": "surd", "∞": "infty", "⌊": "lfloor", "⌋": "rfloor"}
SYMBOLS |= {"≤": "le", "≥": "ge", "ϱ": "varrho", "φ": "varphi", "λ": "lambda"}
PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[textwidth=6.5in,vmargin=2cm]{geometry}
\usepackage{booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\raggedbottom\raggedright
\pdfinfoomitdate=1 \pdftrailerid{} \pdfsuppressptexinfo=-1
\begin{document}
\begin{center}
{\LARGE The Markov-modulated Erlang loss system, recomputed}\par\medskip
{\large Figures, tables and verdicts from mmloss}
\end{center}
"""
METHOD = r"""
A printed number \emph{agrees} if it is within one unit of its last digit, or a statistical
tolerance if it was sampled. It is an \emph{erratum} if it is listed as one, with evidence, and ours
agrees with the corrected value. Otherwise it \emph{differs}.
"""
STRENGTH = """
Not every agreement says as much. A number may match to the printed digits, or be within what
chance allows a sample. If its tolerance exceeds half its value, it is too loose to tell alone.
The numbers that agree divide as follows.
"""


def latex(text: str) -> str:
    """Plain text, with Greek letters, indices and signs set as mathematics."""

    def mathematics(match: re.Match[str]) -> str:
        sign, name = match[0], unicodedata.name(match[0])
        kind = unicodedata.decomposition(sign).split(" ")[0]
        if kind in ("<sub>", "<super>"):
            return f"${{}}{'_' if kind == '<sub>' else '^'}{unicodedata.normalize('NFKC', sign)}$"
        if sign in SYMBOLS:
            return f"$\\{SYMBOLS[sign]}$"
        if name.startswith("GREEK"):
            letter = name.split()[-1]
            return f"$\\{letter.title() if sign.isupper() else letter.lower()}$"
        return "$-$" if sign == "−" else sign

    return re.sub(r"[^\x00-\x7f]", mathematics, table.escape(text))


def caption(name: str, config: dict[str, Any]) -> str:
    text = (CAPTIONS / f"{name}.rst").read_text(encoding="utf-8")
    return latex(Template(text, undefined=StrictUndefined).render(snakemake={"config": config}))


def title(item: str) -> str:
    """table1_limits is "Table 1 limits", and example3_1 is "Example 3.1"."""
    words = re.sub(r"(?<=[a-z])(?=\d)|_", " ", re.sub(r"(?<=\d)_(?=\d)", ".", item))
    return latex(re.sub(r"\b[a-z]\b", lambda letter: letter[0].upper(), words.capitalize()))


def paper_title(paper: str, config: dict[str, Any]) -> str:
    return caption(f"{paper}/_title", config).strip()


def long_table(columns: str, header: list[str], rows: list[list[Any]]) -> str:
    """A table that may run over pages. Its cells are LaTeX."""
    head, *body = (" & ".join(map(str, row)) + r" \\" for row in (header, *rows))
    opening = rf"{{\small\begin{{longtable}}{{{columns}}}\toprule {head} \midrule\endhead"
    return "\n".join([opening, *body, r"\bottomrule\end{longtable}}"])


def counts(cells: Cells, column: str, headings: dict[str, str], config: dict[str, Any]) -> str:
    """A table of how often each value of a column occurs, by paper and in all."""
    papers = defaultdict[str, Counter[str]](Counter)
    for cell in cells:
        papers[cell["paper"]][cell[column]] += 1
    lines = {paper_title(paper, config): n for paper, n in papers.items()}
    lines[r"\midrule All"] = Counter(cell[column] for cell in cells)
    rows = [[name, *(n[value] for value in headings), n.total()] for name, n in lines.items()]
    return long_table("l" + "r" * (len(headings) + 1), ["Paper", *headings.values(), "Total"], rows)


def first_page(cells: Cells, pooled: Cells, config: dict[str, Any]) -> Iterator[str]:
    n = Counter(cell["verdict"] for cell in cells)
    yield r"\section*{Summary}"
    yield "Every figure and table in this report is recomputed from its model. We compared"
    yield f"{n.total()} numbers that the papers print with ours: {n['agrees']} agree,"
    yield f"{n['erratum']} are errata and {n['differs']} differ."
    yield METHOD
    yield counts(cells, "verdict", VERDICTS, config)
    yield STRENGTH
    yield counts([c for c in cells if c["verdict"] == "agrees"], "strength", STRENGTHS, config)
    if tested := [column["verdict"] for column in pooled if column["verdict"] in VERDICTS]:
        yield "Each sampled column is also tested as a whole, which can show an error that no"
        yield "single number would. These tests are not counted above:"
        yield rf"{tested.count('agrees')} of {len(tested)} agree.\par"
    yield r"{\setlength{\parskip}{0pt}\tableofcontents}"


def symbols(paper: str, item: str) -> dict[str, str]:
    """The LaTeX heading of each CSV column in a paper's tables. The item's own come first."""
    layouts = sorted((LAYOUTS / paper).glob("*.yaml"), key=lambda path: path.stem == item)
    columns = (c for path in layouts for c in yaml.safe_load(path.read_bytes())["columns"])
    return {c["value"]: c["header"] for c in columns if isinstance(c["value"], str)}


def entry(cell: dict[str, str]) -> str:
    """The key "case=V time=1 blocking" in the paper's notation: "$B$ at case V, $t$ = 1"."""
    known = NAMES | symbols(cell["paper"], cell["item"])
    quantities, places = [], []
    for word in cell["cell"].split():
        name, _, value = word.partition("=")
        symbol = known.get(name) or latex(name.replace("_", " "))
        if not value:
            quantities.append(symbol)
        elif symbol.startswith("$"):
            places.append(f"{symbol}~=~{latex(value)}")
        else:
            places.append(f"{latex(name.replace('_', ' '))}~{latex(value)}")
    return " at ".join(filter(None, [" ".join(quantities), ", ".join(places)]))


def disagreements(cells: Cells, config: dict[str, Any]) -> Iterator[str]:
    if others := [cell for cell in cells if cell["verdict"] != "agrees"]:
        yield section("Printed numbers that do not agree")
        yield r"The evidence for each erratum is in \texttt{results/reproduction.md}."
    for paper, group in groupby(others, lambda cell: cell["paper"]):
        rows = [
            [title(c["item"]), entry(c), *map(latex, (c["printed"], c["computed"], c["verdict"]))]
            for c in group
        ]
        yield rf"\subsection*{{{paper_title(paper, config)}}}"
        columns = r"p{0.8in} p{2.6in} p{0.7in} p{0.95in} p{0.55in}"
        yield long_table(columns, ["Where", "Entry", "Printed", "Recomputed", "Verdict"], rows)


def tally(cells: Cells) -> str:
    """The counts under a caption, with those that agree apart by strength."""
    words = {
        "digits": "agreeing to the digits",
        "statistical": "agreeing statistically",
        "loose": "too loose to tell alone",
        "erratum": "in the errata",
        "differs": "differing",
    }
    n = Counter(c["strength"] if c["verdict"] == "agrees" else c["verdict"] for c in cells)
    return ", ".join(f"{n[outcome]} {words[outcome]}" for outcome in words if n[outcome])


def section(heading: str) -> str:
    return rf"\clearpage\section{{{heading}}}"


def document(
    files: list[Path], cells: Cells, pooled: Cells, config: dict[str, Any]
) -> Iterator[str]:
    yield PREAMBLE
    yield from first_page(cells, pooled, config)
    shown = [path for path in files if path.suffix in (".pdf", ".tex")]
    for paper, paths in groupby(shown, lambda path: path.parent.name):
        yield section(paper_title(paper, config))
        for path in paths:
            own = [c for c in cells if (c["paper"], c["item"]) == (paper, path.stem)]
            command = "input" if path.suffix == ".tex" else "includegraphics"
            yield r"\begin{minipage}{\textwidth}"
            yield rf"\textbf{{{title(path.stem)}.}} {caption(f'{paper}/{path.stem}', config)}"
            yield rf"\emph{{Printed numbers: {tally(own)}.}}" if own else ""
            yield rf"\par\medskip\centering\small\{command}{{{path.as_posix()}}}"
            yield r"\end{minipage}\par\vspace{5ex}"
    yield from disagreements(cells, config)
    yield r"\end{document}"


if __name__ == "__main__":
    snakemake: Any
    cells = list(tidy.read(Path("results/reproduction.csv")))
    pooled = list(tidy.read(Path("results/reproduction_pooled.csv")))
    lines = document(
        list(map(Path, snakemake.input.data)), cells, pooled, dict(snakemake.params.items())
    )
    Path(snakemake.output[0]).write_text("\n".join(lines), encoding="utf-8")
