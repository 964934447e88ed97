"""The stored notebooks are clean, and show what their code gives today."""

import base64
import copy
import io
import re
from decimal import Decimal
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook, new_output
from PIL import Image
from scipy import ndimage

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "notebooks"
every_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)

# nbconvert passes over cells with this tag, so no widget, with its random name, is stored.
SLIDERS = "skip-execution"
DECIMAL = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?)")
COMPILING = re.compile(r"mmloss is compiling .*\n")  # said only if the cache is cold
COLOUR_TOLERANCE = 32  # of 255
LARGEST_PICTURE = 60_000  # bytes


def read(path):
    return nbformat.read(path, as_version=4)


def has_sliders(cell):
    return SLIDERS in cell.metadata.get("tags", [])


def code_cells(notebook):
    """Those whose outputs are stored."""
    return [cell for cell in notebook.cells if cell.cell_type == "code" and not has_sliders(cell)]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def complaints(outputs):
    """Errors and warnings."""
    return [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]


def executed(stored, **options):
    # Beside a widget's messages, nbclient can notice a cell's reply only at the time limit.
    client = NotebookClient(copy.deepcopy(stored), timeout=120, coalesce_streams=True, **options)
    fresh = client.execute(cwd=FOLDER)
    for cell in fresh.cells:
        if cell.cell_type == "code":
            cell.outputs = [o for o in cell.outputs if not COMPILING.fullmatch(o.get("text", ""))]
    return fresh


def same_number(first, second):
    """Equal to nine digits, or, if six or more are shown, but for a rounding of the last."""
    first, second = Decimal(first), Decimal(second)
    _, digits, exponent = min(first.as_tuple(), second.as_tuple(), key=lambda t: t.exponent)
    rounding = Decimal(10) ** exponent if len(digits) >= 6 else 0
    return abs(first - second) <= max(rounding, first * Decimal("1e-9"))


def same_text(first, second):
    """Equal but for spacing and the last digits of decimals. Whole numbers must match."""
    first, second = (DECIMAL.split(" ".join(text.split())) for text in (first, second))
    return first[::2] == second[::2] and all(map(same_number, first[1::2], second[1::2]))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), dtype=int)


def colours_are_near(picture, other):
    """Whether each pixel is within the range of colours that `other` has around the same place."""
    darkest = ndimage.minimum_filter(other, size=(3, 3, 1)) - COLOUR_TOLERANCE
    lightest = ndimage.maximum_filter(other, size=(3, 3, 1)) + COLOUR_TOLERANCE
    return np.all((darkest <= picture) & (picture <= lightest))


def same_picture(first, second):
    """Equal but for shading and moves of one pixel."""
    first, second = pixels(first), pixels(second)
    if first.shape != second.shape:
        return False
    return colours_are_near(first, second) and colours_are_near(second, first)


def shown(cell):
    """The media types and contents of a cell's outputs, in order."""
    return [
        item
        for output in cell.outputs
        for item in sorted(output.get("data", {"text/plain": output.get("text", "")}).items())
    ]


def same_outputs(first, second):
    first, second = shown(first), shown(second)
    if [kind for kind, _ in first] != [kind for kind, _ in second]:
        return False
    return all(
        same_picture(one, other) if kind == "image/png" else same_text(one, other)
        for (kind, one), (_, other) in zip(first, second, strict=True)
    )


def stale_cells(stored, fresh):
    pairs = zip(code_cells(stored), code_cells(fresh), strict=True)
    return [before.source for before, after in pairs if not same_outputs(before, after)]


def test_there_are_notebooks():
    assert list(FOLDER.glob("*.ipynb"))


@every_notebook
def test_notebook_is_stored_with_the_outputs_of_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert outputs(notebook)
    assert not complaints(outputs(notebook))
    assert not any("execution" in cell.metadata for cell in cells), "timings are stored"


@every_notebook
def test_notebook_can_be_a_page_of_the_manual(path):
    notebook = read(path)
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert len(re.findall(r"^# ", text, flags=re.MULTILINE)) == 1
    assert not re.search(r"!\[.*\]\(http", text), "a picture needs the network"
    assert "widgets" not in notebook.metadata
    sliders = filter(has_sliders, notebook.cells)
    assert not any(cell.outputs for cell in sliders), "clear the outputs of the sliders"
    for output in outputs(notebook):
        assert len(base64.b64decode(output.get("data", {}).get("image/png", ""))) < LARGEST_PICTURE


@every_notebook
def test_links_lead_to_files_inside_the_root(path):
    text = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")
    for link in re.findall(r"\]\((?!https?://)([^)#]+)", text):
        target = (FOLDER / link).resolve()
        assert target.is_relative_to(ROOT), link
        assert target.is_file(), link


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/notebooks.md"])
def test_the_docs_start_jupyter_in_the_root(page):
    arguments = re.findall(r"jupyter lab([^`\n]*)", (ROOT / page).read_text(encoding="utf-8"))
    assert set(arguments) == {""}


@every_notebook
def test_notebook_runs(path):
    stored = read(path)
    fresh = executed(stored)
    assert not complaints(outputs(fresh))
    assert stale_cells(stored, fresh) == [], "run `make notebooks`, and read the difference"


def test_sliders_draw_at_both_ends():
    notebook = read(FOLDER / "mandjes.ipynb")
    to_the_ends = """
for draw in (burstiness, fast):
    for end in (0, -1):
        values = {}
        for name, slider in zip(draw.widget.kwargs, draw.widget.kwargs_widgets, strict=True):
            if isinstance(slider, SelectionSlider):
                values[name] = slider.options[end]
            elif isinstance(slider, FloatLogSlider):
                values[name] = slider.base ** (slider.min, slider.max)[end]
            else:
                values[name] = (slider.min, slider.max)[end]
        draw(**values)
"""
    notebook.cells.append(new_code_cell(to_the_ends))
    fresh = executed(notebook, skip_cells_with_tag="no cell has this tag")
    assert not complaints(outputs(fresh))
    assert [kind for kind, _ in shown(fresh.cells[-1])].count("image/png") == 4

    # A widget keeps what its function draws or raises to itself.
    widgets = fresh.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"].values()
    panels = [w["state"]["outputs"] for w in widgets if w["model_name"] == "OutputModel"]
    assert len(panels) == 2
    for panel in panels:
        assert not complaints(panel)
        assert "image/png" in panel[0]["data"]


def test_changed_code_makes_its_outputs_stale():
    sources = [
        "import matplotlib.pyplot as plt\nload = 9.0",
        "print(load / 7)",
        "plt.plot([0, load, 10]);",
        "print('the same at any load')",
    ]
    stored = executed(new_notebook(cells=[new_code_cell(source) for source in sources]))
    stored.cells[0].source = sources[0].replace("9.0", "9.2")
    assert stale_cells(stored, executed(stored)) == sources[1:3]


def test_a_missing_output_is_stale():
    cell = new_code_cell("print(1)", outputs=[new_output("stream", text="1\n")])
    assert not same_outputs(new_code_cell("print(1)"), cell)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("b 0.14791190793812345", "b  0.1479119079381299", True),
        ("0.147911", "0.147912", True),
        ("0.147911", "0.147913", False),
        ("8.6", "8.7", False),
        ("1.0e-20", "1.0e-21", False),
        ("0.5", "-0.5", False),
        ("0.5", "nan", False),
        ("0.5", "0.5 0.5", False),
        ("1000000 servers", "1000001 servers", False),
        ("agrees", "erratum", False),
    ],
)
def test_text_may_differ_only_in_last_digits(first, second, same):
    assert same_text(first, second) == same


def drawn(height, colour="C0"):
    figure, png = Figure(figsize=(4, 3), dpi=84), io.BytesIO()
    figure.add_subplot(ylim=(0, 1)).plot([0, height, 1], color=colour)
    figure.savefig(png, format="png")
    return base64.b64encode(png.getvalue())


def test_pictures_may_differ_only_within_a_pixel():
    assert not np.array_equal(pixels(drawn(0.5)), pixels(drawn(0.502)))
    assert same_picture(drawn(0.5), drawn(0.502))
    assert not same_picture(drawn(0.5), drawn(0.52))
    assert not same_picture(drawn(0.5), drawn(0.5, colour="C1"))
