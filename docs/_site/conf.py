"""How Sphinx builds the manual; run `make docs`.

The source folder is the whole repository, so a relative link means the same on the site as in a
clone. The pages of the reference and the gallery are written afresh by each build.
"""

import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

import mmloss

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(Path(__file__).parent))

import gallery  # noqa: E402
import reference  # noqa: E402

# The sidebar. A page of docs/ that is not named here joins the guides.
CONTENTS = {
    "Guides": [
        "docs/tutorial",
        "docs/questions",
        "docs/planning",
        "docs/fitting",
        "docs/logs",
        "docs/pipeline",
    ],
    "Look up": ["docs/notation", "docs/reference", "docs/commands", "docs/interface"],
    "The papers": [
        "docs/gallery",
        "docs/notebooks",
        "docs/errata",
        "results/reproduction",
        "docs/open_problems",
        "docs/citing",
    ],
    "How it works": ["docs/methods", "docs/benchmarks"],
}
# The pages that stand under another in the sidebar.
CHILDREN = {
    "docs/reference": ["reference/*"],
    "docs/gallery": ["gallery/mandjes", "gallery/*"],
    "docs/notebooks": ["/notebooks/mandjes", "/notebooks/*"],
    "docs/methods": ["methods/loss", "methods/*"],
}

project = "mmloss"
release = mmloss.__version__
extensions = [
    "markup",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb", "results/reproduction.md"]
exclude_patterns = [".*", "**/.*", "build", "results/cache"]

default_role = "code"
smartquotes = False  # they would turn --flag into a dash
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types, with shapes
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

myst_enable_extensions = ["amsmath", "dollarmath", "html_image"]
myst_heading_anchors = 4
nb_execution_mode = "off"
# Sliders need a running kernel, and their scripts would come from the network.
nb_ipywidgets_js = {}
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

html_theme = "furo"
html_title = f"mmloss {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser cannot fetch summaries from file://


def write_pages(app: Sphinx) -> None:
    for folder, pages in (("reference", reference.pages()), ("gallery", gallery.pages(ROOT))):
        place = ROOT / "docs" / folder
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir()
        for name, text in pages.items():
            (place / f"{name}.rst").write_text(text, encoding="utf-8")


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site can show, so that the files themselves stay plain Markdown."""
    if page == root_doc:
        named = {entry for entries in CONTENTS.values() for entry in entries}
        others = sorted({f"docs/{path.stem}" for path in ROOT.glob("docs/*.md")} - named)
        for caption, entries in (CONTENTS | {"Guides": CONTENTS["Guides"] + others}).items():
            source[0] += toctree(entries, ":hidden:", f":caption: {caption}")
    elif page == "docs/commands":
        source[0] += reference.commands()
    elif page in ("docs/gallery", "docs/notebooks"):
        source[0] += toctree(CHILDREN[page], ":glob:", ":maxdepth: 1")
    elif page in CHILDREN:
        source[0] += toctree(CHILDREN[page], ":glob:", ":hidden:")
    if page == "docs/reference":
        source[0] += reference.overview()


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.set_html_assets_policy("always")  # Sphinx does not see the formulas in the gallery's HTML
    app.connect("builder-inited", write_pages)
    app.connect("source-read", extend_page)
    app.connect("build-finished", write_index)
