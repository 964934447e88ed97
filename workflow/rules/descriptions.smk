# The lines of --list-rules.

import ast
import re
from contextlib import suppress

from jinja2 import StrictUndefined, Template, TemplateError

# Whole sentences, until there is more than a remark such as "Ours, not the paper's."
OPENING = re.compile(r".{50,}?\.(?= [A-Z])|.*")


def describe(name, text):
    """Give a generated rule its docstring. Snakemake documents no way to, so this may do nothing."""
    with suppress(AttributeError):
        getattr(rules, name).rule.docstring = text


def opening_words(name, script):
    """The opening of the item's caption, or else of its script's docstring."""
    for paper in PAPERS:
        if name.startswith(f"{paper}_") and (text := caption_text(paper, name.removeprefix(f"{paper}_"))):
            return OPENING.match(text)[0]
    try:
        docstring = ast.get_docstring(ast.parse(script.read_bytes()))
        return docstring and docstring.splitlines()[0]
    except (OSError, SyntaxError, ValueError):  # the job will say what is wrong
        return None


def caption_text(paper, item):
    try:
        text = (ROOT / f"workflow/captions/{paper}/{item}.rst").read_text(encoding="utf-8")
        return " ".join(Template(text, undefined=StrictUndefined).render(snakemake={"config": config}).split())
    except (OSError, ValueError, TemplateError):  # the reports will say what is wrong
        return None
