"""The LaTeX source of one document with every figure and table, its caption and its verdicts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, Template

from common import table, tidy
from common.job import Job

CAPTIONS = Path(__file__).parents[2] / "captions"
SYMBOLS = {"±": "pm", "×": "times", "√": "surd", "∞": "infty", "⌊": "lfloor", "⌋": "rfloor"}
SYMBOLS |= {"≤": "le", "≥": "ge", "ϱ": "varrho", "φ": "varphi", "λ": "lambda"}
PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[textwidth=6.5in,vmargin=2cm]{geometry}
\usepackage{booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\raggedbottom\raggedright
\pdfinfoomitdate=1 \pdftrailerid{} \pdfsuppressptexinfo=-1
\begin{document}
{\LARGE mmloss: figures, tables and verdicts}\par\bigskip
Every number here is recomputed. A printed number \emph{agrees} if it is within one unit of its last
digit, or a statistical tolerance if it was sampled. It is an \emph{erratum} if it is listed as one,
with evidence, and ours agrees with the corrected value. Otherwise it \emph{differs}.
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


def long_table(columns: str, header: list[str], rows: list[list[Any]]) -> str:
    head, *body = (
        " & ".join(latex(str(x).replace("_", " ")) for x in row) + r" \\" for row in (header, *rows)
    )
    opening = rf"{{\small\begin{{longtable}}{{{columns}}}\toprule {head} \midrule\endhead"
    return "\n".join([opening, *body, r"\bottomrule\end{longtable}}"])


def verdicts(cells: list[dict[str, str]]) -> Iterator[str]:
    papers = {cell["paper"]: Counter[str]() for cell in cells}
    for cell in cells:
        papers[cell["paper"]][cell["verdict"]] += 1
    rows = [[p, n.total(), n["agrees"], n["erratum"], n["differs"]] for p, n in papers.items()]
    yield long_table("lrrrr", ["Paper", "Compared", "Agree", "Errata", "Differ"], rows)
    names = ["paper", "item", "cell", "printed", "computed", "verdict"]
    if others := [[cell[name] for name in names] for cell in cells if cell["verdict"] != "agrees"]:
        columns = r"ll p{1.75in} rrl"
        yield long_table(columns, [name.capitalize() for name in names], others)


def document(
    files: list[Path], cells: list[dict[str, str]], config: dict[str, Any]
) -> Iterator[str]:
    yield PREAMBLE
    yield from verdicts(cells)
    shown = [path for path in files if path.suffix in (".pdf", ".tex")]
    for paper, paths in groupby(shown, lambda path: path.parent.name):
        yield rf"\clearpage\section*{{{caption(f'{paper}/_title', config)}}}"
        for path in paths:
            n = Counter(
                c["verdict"] for c in cells if (c["paper"], c["item"]) == (paper, path.stem)
            )
            tally = f"agree {n['agrees']}, errata {n['erratum']}, differ {n['differs']}"
            command = "input" if path.suffix == ".tex" else "includegraphics"
            yield r"\begin{minipage}{\textwidth}"
            yield rf"\textbf{{{title(path.stem)}.}} {caption(f'{paper}/{path.stem}', config)}"
            yield rf"\emph{{Printed numbers: {tally}.}}" if n else ""
            yield rf"\par\medskip\centering\small\{command}{{{path.as_posix()}}}"
            yield r"\end{minipage}\par\vspace{5ex}"
    yield r"\end{document}"


if __name__ == "__main__":
    job = Job.from_command_line()
    cells = list(tidy.read(Path("results/reproduction.csv")))
    job.outputs[0].write_text(
        "\n".join(document(job.inputs, cells, job.settings)), encoding="utf-8"
    )
