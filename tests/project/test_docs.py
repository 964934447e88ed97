"""The docs' examples run and print what they show, and what the docs name exists."""

import doctest
import re
import runpy
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mmloss
from common import table
from mmloss.cli._main import main

ROOT = Path(__file__).parents[2]
FILES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("planner/**/*.md")]
PAGES = {path: path.read_text(encoding="utf-8") for path in FILES}
every_page = pytest.mark.parametrize("page", sorted(PAGES), ids=lambda p: str(p.relative_to(ROOT)))


@pytest.mark.parametrize(
    "page",
    [p for p in sorted(PAGES) if "```pycon" in PAGES[p] and not p.is_relative_to(ROOT / "planner")],
    ids=str,
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(PAGES[page], {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([\w./-]+)(?:#([\w-]+))?', PAGES[page]):
        target = (page.parent / file).resolve()
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", PAGES[target].lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@every_page
def test_the_functions_and_tests_that_are_named_exist(page):
    files = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("planner/tests/*.py")]
    tests = "".join(path.read_text(encoding="utf-8") for path in files)
    assert [
        name for name in re.findall(r"`(test_\w+)`", PAGES[page]) if f"{name}(" not in tests
    ] == []
    for name in re.findall(rf"`((?:{'|'.join(mmloss._MODULES)})\.(?!toml)[\w.]+)[`(]", PAGES[page]):
        assert resolve_name(f"mmloss.{name}") is not None


@every_page
def test_the_flags_that_are_shown_with_a_command_exist(page):
    for name, line in re.findall(r"`mmloss (\w+) ([^`]*)`", PAGES[page]):
        if name != "COMMAND":
            flags = {flag for option in main.commands[name].params for flag in option.opts}
            assert set(re.findall(r"--[\w-]+", line)) <= flags | {"--help"}


def test_a_question_leads_to_every_module():
    text = PAGES[ROOT / "docs/questions.md"]
    assert [name for name in mmloss._MODULES if f"`{name}." not in text] == []


def test_every_page_of_methods_is_listed():
    text = PAGES[ROOT / "docs/methods.md"]
    assert [p.name for p in ROOT.glob("docs/methods/*.md") if f"/{p.name})" not in text] == []


@pytest.fixture(scope="module")
def gallery():
    return runpy.run_path(str(ROOT / "docs/_site/gallery.py"))


def test_the_reference_has_every_public_name_and_flag():
    reference = runpy.run_path(str(ROOT / "docs/_site/reference.py"))
    pages, commands = reference["pages"](), reference["commands"]()
    for module in mmloss._MODULES:
        entries = re.findall(r"(?:autofunction|autoclass|py:data):: (\w+)", pages[module])
        assert sorted(entries) == sorted(getattr(mmloss, module).__all__)
    flags = {flag for command in main.commands.values() for p in command.params for flag in p.opts}
    assert {flag for flag in flags if flag.startswith("--") and flag not in commands} == set()


def test_the_gallery_has_every_figure_and_table(gallery):
    text = "".join(gallery["pages"](ROOT).values())
    files = [*ROOT.glob("figures/*/*.png"), *ROOT.glob("results/*/*.tex")]
    names = [path.relative_to(ROOT).as_posix() for path in files if path.parent.name != "cache"]
    assert [name for name in names if name not in text] == []
    assert "{{" not in text


def test_a_table_of_the_gallery_keeps_its_numbers_and_its_text(gallery):
    layout = {"columns": [{"value": "name", "header": "Name"}, {"value": "p", "header": "$p$"}]}
    rows = [{"name": r"<b> & $1_[x]\ 5%", "p": "-0.25"}, {"name": "tiny", "p": "2e-09"}]
    markup = gallery["html_table"](table.render(layout, rows))
    assert r"<td>&lt;b&gt; &amp; $1_[x]\ 5%</td><td>−0.25</td>" in markup
    assert r"\(2 \times 10^{-9}\)" in markup
