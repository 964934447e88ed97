"""The docs' examples run and print what they show, and what the docs name exists."""

import doctest
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mmloss
from mmloss.cli._main import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
every_page = pytest.mark.parametrize("page", sorted(PAGES), ids=lambda path: path.stem)


@pytest.mark.parametrize(
    "page",
    [page for page in sorted(PAGES) if re.search("```(console|pycon)", PAGES[page])],
    ids=str,
)
def test_examples(page, run):
    for line, shown in re.findall(r"^\$ mmloss (.*)\n((?:(?!```|\$ ).*\n)*)", PAGES[page], re.M):
        assert shown in run(line)
    examples = doctest.DocTestParser().get_doctest(PAGES[page], {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([\w./-]+)(?:#([\w-]+))?', PAGES[page]):
        target = (page.parent / file).resolve()
        assert target.exists(), file
        if anchor:
            assert re.search(f"^#+ {anchor.replace('-', '.')}$", PAGES[target], re.M | re.I)


@every_page
def test_the_functions_and_tests_that_are_named_exist(page):
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    assert [
        name for name in re.findall(r"`(test_\w+)`", PAGES[page]) if f"{name}(" not in tests
    ] == []
    for name in re.findall(rf"`((?:{'|'.join(mmloss._MODULES)})\.(?!toml)[\w.]+)[`(]", PAGES[page]):
        assert resolve_name(f"mmloss.{name}") is not None


def test_the_interface_page_lists_exactly_the_public_names():
    text = PAGES[ROOT / "docs/interface.md"]
    rows = dict(re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", text, re.M))
    for name in mmloss._MODULES:
        assert sorted(re.findall(r"`(\w+)`", rows[name])) == sorted(getattr(mmloss, name).__all__)
    flags = {flag for command in main.commands.values() for p in command.params for flag in p.opts}
    assert {flag for flag in flags if flag.startswith("--") and f"`{flag}`" not in text} == set()
