r"""The pages' formulas are written so that GitHub renders them, as the site does.

GitHub reads a page as Markdown first, and looks for formulas in what is left. By then `\,` has lost
its backslash and a pair of underscores may have become emphasis. The site shows no such fault.
"""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("planner/**/*.md")])

FENCED_CODE = re.compile(r"^ *(`{3,}).*?^ *\1", re.M | re.S)
INLINE_CODE = re.compile(r"(`+).+?\1", re.S)
DISPLAYED = re.compile(r"\$\$\n([^$]+)\n\$\$")
INLINE = re.compile(r"(?<!\\)\$([^$\n]+)\$")

IN_ANY_FORMULA = {
    "backslash before punctuation": r"(?<!\\)\\[^\\A-Za-z\s]",
    "asterisk": r"\*",
    "HTML tag": r"<[A-Za-z/]",
    "link": r"\]\(",
    "forbidden macro": r"\\operatorname",
}
IN_A_DISPLAY = {"line that starts a list, quote or heading": r"(?m)^ *([-+>#] |\d+[.)] |[-=]+$)"}
IN_AN_INLINE_FORMULA = {"line break": r"\\\\", "space inside a dollar": r"^\s|\s$"}

# These apply to the text, once each inline formula has been replaced by the mark.
MARK = "∎∎"
AROUND_FORMULAS = {
    "unpaired dollar": r"(?<!\\)\$",
    "text against a dollar": rf"[^\s(]{MARK}|{MARK}\w",
    "formula in a heading": rf"(?m)^#+ .*{MARK}",
    "formula in a link": rf"\[[^\[\]]*{MARK}[^\[\]]*\]\(",
}
# An underscore after punctuation can open emphasis, and one before punctuation can close it.
EMPHASIS = re.compile(r"(?<![A-Za-z0-9])_\S.*?(?<=\S)_(?![A-Za-z0-9])", re.S)


def matching(rules, text):
    return {name for name, pattern in rules.items() if re.search(pattern, text)}


def faults_of_display(formula):
    found = matching(IN_ANY_FORMULA | IN_A_DISPLAY, formula)
    if EMPHASIS.search(formula):
        found.add("emphasis")
    return found


def faults_of_text(block):
    found = matching(AROUND_FORMULAS, INLINE.sub(MARK, block))
    is_table = block.startswith("|")
    for formula in INLINE.findall(block):
        found |= matching(IN_ANY_FORMULA | IN_AN_INLINE_FORMULA, formula)
        if is_table and "|" in formula:
            found.add("bar in a table")
    # Emphasis can run from one formula to another, but not out of a cell or an item.
    for passage in re.split(r"\|" if is_table else r"\n *(?:-|\d+\.) ", block):
        if EMPHASIS.search("$".join(INLINE.findall(passage))):
            found.add("emphasis")
    return found


def faults(page):
    """List what GitHub would break, each fault with its paragraph or table."""
    found = []
    for block in re.split(r"\n\s*\n", FENCED_CODE.sub("", page)):
        text = INLINE_CODE.sub("code", block).strip("\n")
        if display := DISPLAYED.fullmatch(text):
            names = faults_of_display(display[1])
        elif "$$" in text:
            names = {"display not set apart"}
        else:
            names = faults_of_text(text)
        found += [(name, block) for name in sorted(names)]
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_github_leaves_the_formulas_intact(page):
    assert faults(page.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (r"$a\,b$", "backslash before punctuation"),
        ("$$\n\\{a\\}\n$$", "backslash before punctuation"),
        ("$a^*$", "asterisk"),
        ("$a<b$", "HTML tag"),
        ("$[a](b)$", "link"),
        (r"$\operatorname{diag}(a)$", "forbidden macro"),
        ("$$\na\n+ b\n$$", "line that starts a list, quote or heading"),
        (r"$a \\ b$", "line break"),
        ("$ a$", "space inside a dollar"),
        ("$a $", "space inside a dollar"),
        ("$a +\nb$", "unpaired dollar"),
        ("the $n$th", "text against a dollar"),
        ("level-$k$", "text against a dollar"),
        ("## The case $f = 1$", "formula in a heading"),
        ("[the case $f = 1$](page.md)", "formula in a link"),
        ("| $|a|$ |", "bar in a table"),
        (r"$\bar{p}_k$ and $T_{k-1}$", "emphasis"),
        ("$$\n\\bar{p}_k T_{k-1}\n$$", "emphasis"),
        ("So\n$$\na\n$$", "display not set apart"),
        ("$$a$$", "display not set apart"),
        ("- So\n\n  $$\n  a\n  $$", "display not set apart"),
    ],
)
def test_a_form_that_github_breaks_is_caught(text, fault):
    assert [name for name, _ in faults(text)] == [fault]


@pytest.mark.parametrize(
    "text",
    [
        r"With $a < b$ ($\pi_{k+1} = \pi_k R_{k}$), $\lbrace a \rbrace \thinspace b^\ast$.",
        "So\n\n$$\n\\sum_{n \\ge 0} |a_n|\n$$\n\nconverges.",
        r"| $(x)_l$ | $T_{k-1}$ |",
        "```console\n$ mmloss solve\n\n$ echo $$\n```",
        r"`$HOME` costs \$5.",
    ],
)
def test_sound_formulas_and_other_dollars_pass(text):
    assert faults(text) == []
