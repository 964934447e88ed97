"""The tables in an author's own document, as pdflatex sets them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from common import table

ROOT = Path(__file__).parents[2]
TABLES = [path for path in sorted(ROOT.glob("results/*/*.tex")) if path.parent.name != "cache"]
pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def typeset(folder, source):
    """The log of a run that succeeded."""
    (folder / "paper.tex").write_text(source, encoding="utf-8")
    options = ["-interaction=nonstopmode", "-halt-on-error", f"-output-directory={folder}"]
    run = subprocess.run(
        ["pdflatex", *options, folder / "paper.tex"], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout
    return run.stdout


def article(body, preamble=""):
    return rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}"


@pytest.mark.parametrize("preamble", ["", r"\usepackage{booktabs}"])
@pytest.mark.parametrize(
    "place", [r"%s\par", r"\begin{table}\centering\caption{A caption}%s\end{table}"]
)
def test_every_table_fits_a_plain_article(tmp_path, preamble, place):
    names = [path.relative_to(ROOT).as_posix() for path in TABLES]
    pages = [rf"\typeout{{TABLE {name}}}" + place % rf"\input{{{name}}}" for name in names]
    log = typeset(tmp_path, article(r"\clearpage".join(pages), preamble))
    parts = log.split("TABLE ")[1:]
    assert len(parts) == len(TABLES) > 0
    assert [part.split()[0] for part in parts if re.search("Overfull|too large", part)] == []


def test_a_table_keeps_its_settings_to_itself(tmp_path):
    state = r"\typeout{STATE \the\tabcolsep, \fontname\font, \meaning\toprule}"
    body = "".join(rf"\input{{{path.relative_to(ROOT).as_posix()}}}\par{state}" for path in TABLES)
    states = re.findall("STATE (.*)", typeset(tmp_path, article(body)))
    assert set(states) == {"6.0pt, cmr10, undefined"}


def test_the_document_in_the_docs_compiles_and_fits(tmp_path):
    page = (ROOT / "docs/citing.md").read_text(encoding="utf-8")
    [source] = re.findall("```latex\n(.*?)```", page, re.S)
    assert "Overfull" not in typeset(tmp_path, source)


@pytest.mark.parametrize(("align", "aligned"), [("r", True), ("c", False)])
@pytest.mark.parametrize("form", [{}, {"format": ".2f"}, {"format": ".1%"}])
def test_numbers_line_up_on_the_decimal_point(tmp_path, align, aligned, form):
    numbers = ["1", "-12.5", "0.125", "1000", "2.5e-07", "3e+12", "0", "0.0004", "1e-20"]
    layout = {"columns": [{"value": "x", "header": "X", "align": align, "noise": 1e-14} | form]}
    latex = table.render(layout, [{"x": number} for number in numbers])
    mark = r"\pdfsavepos\write16{point at \the\pdflastxpos}"
    marked = re.sub(r"^\$(-|\{\\approx\})?\d+", lambda units: units[0] + mark, latex, flags=re.M)
    places = [int(x) for x in re.findall(r"point at (\d+)", typeset(tmp_path, article(marked)))]
    assert len(places) == len(numbers)
    assert (max(places) - min(places) < 100) == aligned  # 65536 of these units make a point
