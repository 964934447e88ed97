"""A Sphinx extension that lets pages and docstrings be written as plain text."""

import re
from itertools import pairwise
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.ext.napoleon import NumpyDocstring

BEFORE_NAPOLEON = 400  # a priority


def escape_symbols(app: Sphinx, *details: Any) -> None:
    """A description that opens with "C." or "(4)" names a symbol or an equation, and is no list."""
    lines = details[-1]
    for number, (before, line) in enumerate(pairwise(["", *lines])):
        opening = re.match(r"( *)([A-Za-z]\.|\(\d+\))( |$)", line)
        in_formula = opening and opening[1] and not before
        if opening and not in_formula:
            lines[number] = f"{opening[1]}\\{line.lstrip()}"


def describe_property(app: Sphinx, kind: str, *details: Any) -> None:
    """Read a property as a method: napoleon would take all before its first colon for a type."""
    lines = details[-1]
    if kind == "property":
        lines[:] = ["..", "", *NumpyDocstring(lines, app.config, what="method").lines()]


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Make each name such as `loss.solve` a link to its entry in the reference, if it has one."""
    for code in list(tree.findall(nodes.literal)):
        name = re.fullmatch(r"(?:mmloss\.)?(Traffic|\w+(?:\.\w+)+|(?<=\.)\w+)", code.astext())
        if name and not isinstance(code.parent, nodes.reference | addnodes.pending_xref):
            target = f"mmloss.{name[1]}"
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.parent.replace(code, link)
            link += code


def mark_tests(app: Sphinx, tree: nodes.document) -> None:
    for code in tree.findall(nodes.literal):
        if code.astext().startswith("test_"):
            code["classes"].append("test")


def mend_fields(app: Sphinx, tree: nodes.document) -> None:
    """In a type, link classes and not the words of a shape. After it, set a proper dash."""
    for field in tree.findall(nodes.field_body):
        for link in list(field.findall(addnodes.pending_xref)):
            if link.get("reftype") == "class" and link["reftarget"].islower():
                link.parent.replace(link, link.children)
        for text in list(field.findall(nodes.Text)):
            if " --" in text and not isinstance(text.parent, nodes.literal):
                text.parent.replace(text, nodes.Text(re.sub(r" --(?=\s|$)", " –", text)))


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autodoc")
    for step in (escape_symbols, describe_property):
        app.connect("autodoc-process-docstring", step, priority=BEFORE_NAPOLEON)
    for step in (link_names, mark_tests, mend_fields):
        app.connect("doctree-read", step)
