"""CSV and LaTeX output, and the statistics of the validation tables."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest

from common import table, tidy
from mandjes import error_sums, sampling
from mmloss import Traffic


def test_text_stays_text_and_numbers_become_mathematics():
    layout = {"columns": [{"value": "a", "header": "A"}, {"value": "b", "header": "B"}]}
    latex = table.render(layout, [{"a": r"[5% & \input{x}", "b": "-1.5e-07"}])
    assert r"{[}5\% \& \textbackslash{}input\{x\} & $-1.5 \times 10^{-7}$ \\" in latex


def cell(text, **column):
    latex = table.render({"columns": [{"value": "x", "header": "X", **column}]}, [{"x": text}])
    return re.search(r"\\midrule\n(.*) \\\\", latex)[1]


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("1.65e-07", ".5f", r"$1.7 \times 10^{-7}$"),
        ("-0.004", ".2f", "$-0.004$"),
        ("0.4", ".0f", "$0.4$"),
        ("4e-05", ".2%", r"$0.004\%$"),
        ("-3e-09", ".1%", r"$-3.0 \times 10^{-7}\%$"),
        ("0.006", ".2f", "$0.01$"),
        ("0", ".2%", r"$0.00\%$"),
        ("-0.0", ".2f", "$0.00$"),
        ("0", ".1e", r"$0.0 \times 10^{0}$"),
    ],
)
def test_only_zero_is_set_as_zero(text, form, expected):
    assert cell(text, format=form) == expected


@pytest.mark.parametrize("form", [".0f", ".5f", "+.2f", "#.0f", ".0%", ".3%", ".2e", "g"])
def test_no_format_hides_a_number_or_its_sign(form):
    for number in np.outer([-9.6, -1, 4.9, 5], 10.0 ** np.arange(-12, 1)).flat:
        shown = re.match(r"\$([-+]?[\d.]+)", cell(tidy.text(number), format=form))[1]
        assert np.sign(float(shown)) == np.sign(number)


def test_rounding_noise_is_set_neither_as_a_value_nor_as_zero():
    shown = [cell(text, format=".2f", noise=1e-14) for text in ("-2e-17", "0", "2e-14")]
    assert shown == [r"${\approx}0.00$", "$0.00$", r"$2.0 \times 10^{-14}$"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[0, -2]", "{[}$0$, $-2${]}"),
        ("[[-1, 1e-07], [inf]]", r"{[}{[}$-1$, $1 \times 10^{-7}${]}, {[}$\infty${]}{]}"),
        ("[a-2, 3]", "{[}a-2, 3{]}"),
    ],
)
def test_the_numbers_of_a_list_are_mathematics(text, expected):
    assert cell(text) == expected


def test_a_pivot_puts_cases_side_by_side():
    layout = {
        "columns": [{"value": "t", "header": "T"}, {"value": "p", "header": "P", "format": ".1f"}],
        "pivot": {"rows": ["t"], "across": "case"},
    }
    rows = [dict(zip(("t", "case", "p"), row, strict=True)) for row in ("1a3", "1b4", "2b5")]
    assert "$1$ & $3.0$ & $4.0$ \\\\\n$2$ &  & $5.0$ \\\\" in table.render(layout, rows)


def test_a_group_is_named_once():
    layout = {"columns": [{"value": name, "header": name} for name in "gx"], "group": ["g"]}
    latex = table.render(layout, [{"g": g, "x": x} for g, x in ("ap", "ap", "bp")])
    assert "a & p \\\\\n & p \\\\\n\\addlinespace\nb & p \\\\" in latex


def test_a_pivot_across_two_columns_has_two_lines_of_headings():
    layout = {
        "columns": [{"value": name, "header": name} for name in "tp"],
        "pivot": {"rows": ["t"], "across": ["d", "n"], "header": ["D", "N"]},
    }
    rows = [dict(zip("tdnp", row, strict=True)) for row in ("1ax3", "1ay4", "1by5")]
    latex = table.render(layout, rows)
    headings = re.findall(r"multicolumn\{(\d)\}.*?\{(\w \w)\}", latex)
    assert headings == [("2", "D a"), ("1", "D b"), ("1", "N x"), ("1", "N y"), ("1", "N y")]
    assert re.findall(r"\d-\d", latex) == ["2-3", "4-4", "2-2", "3-3", "4-4"]
    assert "$1$ & $3$ & $4$ & $5$" in latex


def test_nan_is_never_written(tmp_path):
    with pytest.raises(ValueError, match="p is NaN"):
        tidy.write(tmp_path / "x.csv", [{"p": math.nan}])


def test_samples_have_the_papers_law():
    lam, mu, q = sampling.Block(1, 50, (0, 2, -1, 0), 1, 0, 4000).draw()
    traffic = Traffic(lam[7], mu[7], q[7])
    assert (traffic.mean_arrival_rate, traffic.mean_service_rate) == pytest.approx((50, 1))
    logs = np.log10([q[:, 0, 1] / 50, q[:, 1, 0] / 50, lam[:, 0] / lam[:, 1], mu[:, 0] / mu[:, 1]])
    assert logs.mean(axis=1) == pytest.approx([0, 2, -1, 0], abs=5 / math.sqrt(4000))
    assert np.cov(logs) == pytest.approx(np.eye(4), abs=7 / math.sqrt(4000))


def test_statistics_from_sums_equal_those_of_the_sample():
    errors = np.random.default_rng(0).normal(0.02, 0.05, 1000)
    row = error_sums.of_block(sampling.Block(1, 1, (), 1, 0, 1000), "b", 1 + errors, np.ones(1000))
    found = error_sums.statistics({name: Fraction(row[name]) for name in error_sums.SUMS})
    shares = [np.mean(abs(errors) > limit) for limit in (0.05, 0.1)]
    expected = [*shares, errors.mean(), errors.std(ddof=1)]
    assert [value for value, _ in found.values()] == pytest.approx(expected, rel=1e-12)
