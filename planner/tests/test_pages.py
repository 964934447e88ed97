"""The examples in the planner's pages run, and print what they show."""

import doctest
import re
from pathlib import Path

import pytest

PAGES = {path: path.read_text("utf-8") for path in sorted(Path(__file__).parents[1].rglob("*.md"))}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(console|pycon)", PAGES[page])], ids=str
)
def test_examples(page, run):
    for line, shown in re.findall(r"^\$ mmloss (.*)\n((?:(?!```|\$ ).*\n)*)", PAGES[page], re.M):
        assert shown in run(line)
    examples = doctest.DocTestParser().get_doctest(PAGES[page], {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
