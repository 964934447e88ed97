"""Record, audit and describe every rule. scripts/bookkeeping/records.py says how."""

import ast
import re

from jinja2 import StrictUndefined, Template, TemplateError

from bookkeeping.plan import Plan

# Whole sentences, until there is more than a remark such as "Ours, not the paper's."
OPENING = re.compile(r".{50,}?\.(?= [A-Z])|.*")


def describe(name, script):
    """A line for --list-rules: the opening of the item's caption, or else of its script's docstring."""
    if name in PAPERS:
        return f"Every figure and table of: {caption_text(name, '_title') or name}"
    for paper in PAPERS:
        if name.startswith(f"{paper}_") and (text := caption_text(paper, name.removeprefix(f"{paper}_"))):
            return OPENING.match(text)[0]
    try:
        docstring = script and ast.get_docstring(ast.parse(script.read_bytes()))
        return docstring and docstring.splitlines()[0]
    except (OSError, SyntaxError, ValueError):  # the job will say what is wrong
        return None


def caption_text(paper, item):
    try:
        text = (ROOT / f"workflow/captions/{paper}/{item}.rst").read_text(encoding="utf-8")
        return " ".join(Template(text, undefined=StrictUndefined).render(snakemake={"config": config}).split())
    except (OSError, ValueError, TemplateError):  # the reports will say what is wrong
        return None


internals.adopt(workflow, Plan(config, VERSIONS), describe, CONDA_FILE)
