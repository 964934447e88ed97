"""The words and counts of the PDF's source."""

from documents import report

KEY = "case=V time=1 blocking_over_steady_blocking"


def cell(verdict, strength):
    place = {"paper": "abate_whitt", "item": "table2", "cell": KEY}
    return place | {"printed": "1", "computed": "2", "verdict": verdict, "strength": strength}


def test_an_entry_is_named_in_the_papers_notation():
    text = "\n".join(report.document([], [cell("erratum", "digits")], [], {}))
    assert "Table 2 & $P_{ic}/B$ at case~V, $t$~=~1 &" in text
    assert "abate" not in text


def test_the_first_page_counts_agreements_apart_by_strength():
    cells = [cell("agrees", "statistical")] * 2 + [cell("agrees", "digits")]
    pooled = [{"verdict": verdict} for verdict in ("agrees", "differs", "left out")]
    text = "\n".join(report.first_page([*cells, cell("erratum", "digits")], pooled, {}))
    assert "Abate and Whitt (1998) & 3 & 1 & 0 & 4" in text
    assert "To the digits & Statistical & Too loose & Total" in text
    assert "Abate and Whitt (1998) & 1 & 2 & 0 & 3" in text
    assert "1 of 2 agree" in text
