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

# The sidebar. Sphinx warns of a page that is left out.
CONTENTS = {
    "The papers": [
        "docs/tutorial",
        "docs/gallery",
        "docs/notebooks",
        "results/reproduction",
        "docs/errata",
        "docs/open_problems",
        "docs/notation",
        "docs/citing",
    ],
    "The library": [
        "docs/questions",
        "docs/methods",
        "docs/reference",
        "docs/benchmarks",
        "docs/interface",
    ],
    "The pipeline": ["docs/pipeline", "docs/cluster"],
    "The planner": [
        "Overview <planner/README>",
        "Tutorial <planner/docs/tutorial>",
        "planner/docs/logs",
        "planner/docs/fitting",
        "planner/docs/planning",
        "planner/docs/daily",
        "planner/docs/accuracy",
        "planner/docs/commands",
        "Interface and modules <planner/docs/interface>",
    ],
}
# The pages that stand under another in the sidebar.
CHILDREN = {
    "docs/reference": [f"reference/{name}" for name in reference.LIBRARY],
    "docs/gallery": ["gallery/mandjes", "gallery/*"],
    "docs/notebooks": ["/notebooks/mandjes", "/notebooks/*"],
    "docs/methods": ["methods/loss", "methods/*"],
    "planner/docs/interface": [f"/docs/reference/{name}" for name in reference.PLANNER],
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
include_patterns = [
    "README.md",
    "docs/**",
    "notebooks/*.ipynb",
    "results/reproduction.md",
    "planner/README.md",
    "planner/docs/*.md",
]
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
        for caption, entries in CONTENTS.items():
            source[0] += toctree(entries, ":hidden:", f":caption: {caption}")
    elif page == "planner/docs/commands":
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
