"""The comparison with print: its verdicts, its tolerances and the committed result."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from common import tidy
from reproduction import check, sampled
from reproduction.cells import judge
from reproduction.printed import parse

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("0.031", 0.031, 1e-3),
        (".0056900", 0.00569, 1e-7),
        ("7.75%", 0.0775, 1e-4),
        ("1.95 (-02)", 0.0195, 1e-4),
        ("-2.5e3", -2500, 100),
        ("5/8", 0.625, 0.625e-9),
    ],
)
def test_a_printed_number_has_the_unit_of_its_last_digit(text, value, unit):
    assert (parse(text).value, parse(text).unit) == pytest.approx((value, unit), rel=1e-12, abs=0)


def test_verdicts(tmp_path):
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/table.csv").write_text(
        "t,quantity,printed\n" + "".join(f"{t},p,0.50\n" for t in range(1, 7))
    )
    (tmp_path / "paper/errata.csv").write_text(
        "item,cell,corrected,evidence\n"
        "table,t=3 p,0.70,two methods\ntable,t=4 p,0.70,two methods\ntable,t=5 p,0.70,\n"
    )
    (tmp_path / "table.csv").write_text("t,p\n1.0,0.51\n2,0.511\n3,0.7\n4,0.8\n5,0.7\n")
    verdicts = [cell.verdict for cell in judge(tmp_path / "paper", tmp_path)]
    assert verdicts == ["agrees", "differs", "erratum", "differs", "differs", None]


def test_a_tolerance_above_half_the_printed_value_is_loose(tmp_path):
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/table.csv").write_text("t,quantity,printed\n1,p,0.03\n2,p,0.01\n3,p,0\n")
    (tmp_path / "table.csv").write_text("t,p\n1,0.03\n2,0.01\n3,0\n")
    strengths = [cell.strength for cell in judge(tmp_path / "paper", tmp_path)]
    assert strengths == ["digits", "loose", "digits"]


@pytest.mark.parametrize("ours", [0, 3, 400])
def test_the_range_of_a_share_is_that_of_fishers_test(ours):
    m, n, level = 5000, 1000, 1e-3

    def accepted(theirs):
        table = [[theirs, n - theirs], [ours, m - ours]]
        sides = (stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))
        return min(sides) >= level / 2

    counts = np.flatnonzero([accepted(theirs) for theirs in range(150)])
    assert sampled.share(ours / m, m, n, level) == (counts[0] / n, counts[-1] / n)


def test_the_committed_comparison_covers_every_printed_number():
    cells = [
        cell
        for folder in sorted(ROOT.glob("workflow/published/*"))
        for cell in judge(folder, ROOT / "results" / folder.name)
    ]
    rows = list(tidy.read(ROOT / "results/reproduction.csv"))
    assert [(row["cell"], row["verdict"], row["strength"]) for row in rows] == [
        (c.cell, c.verdict, c.strength) for c in cells
    ]
    assert Counter(cell.verdict for cell in cells).keys() == {"agrees", "erratum"}


@pytest.fixture
def copy(tmp_path):
    """A folder with one paper's printed numbers and its committed results."""
    shutil.copytree(ROOT / "workflow/published/janssen", tmp_path / "published/janssen")
    shutil.copytree(ROOT / "results/janssen", tmp_path / "results")
    return tmp_path


def gaps(folder, varied=()):
    cells = judge(folder / "published/janssen", folder / "results")
    tidy.write(folder / "cells.csv", ({"paper": c.paper} for c in cells if c.verdict), ["paper"])
    return " ".join(check.gaps(folder / "cells.csv", folder / "published", varied))


def edit(path, change):
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")


def test_the_defaults_compare_every_number():
    assert list(check.gaps(ROOT / "results/reproduction.csv", check.PUBLISHED, [])) == []


def test_no_variant_excuses_a_lack_of_printed_numbers(copy):
    for path in list(copy.glob("published/*/*")):
        path.unlink()
    assert "nothing to compare" in gaps(copy, varied=["janssen"])


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("published/janssen", lambda text: text.splitlines()[0], "has no rows"),
        ("published/janssen", lambda text: text.replace("printed", "x"), "lacks the columns"),
        ("results", lambda text: text.replace("theta", "rate"), "lacks the columns"),
    ],
)
def test_a_broken_file_fails(copy, file, change, message):
    edit(copy / file / "table1_limits.csv", change)
    with pytest.raises(ValueError, match=message):
        gaps(copy)


@pytest.mark.parametrize(
    ("change", "compared"),
    [(lambda text: text.splitlines()[0], 99), (lambda text: text.replace(",100,", ",99,"), 101)],
)
def test_only_a_variant_of_its_paper_may_leave_a_number_out(copy, change, compared):
    edit(copy / "results/table1_limits.csv", change)
    assert f"Only {compared} of the 102 printed numbers" in gaps(copy, varied=["mandjes"])
    assert gaps(copy, varied=["janssen"]) == ""
