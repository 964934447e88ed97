import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
every_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def complaints(notebook):
    """Errors and warnings among the outputs."""
    return [
        output
        for cell in code_cells(notebook)
        for output in cell.outputs
        if output.output_type == "error" or output.get("name") == "stderr"
    ]


def test_there_are_notebooks():
    assert list(FOLDER.glob("*.ipynb"))


@every_notebook
def test_notebook_is_stored_with_the_outputs_of_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells)
    assert not complaints(notebook)
    assert not any("execution" in cell.metadata for cell in cells), "timings are stored"


@every_notebook
def test_linked_files_exist(path):
    text = "\n".join(
        cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"
    )
    links = re.findall(r"\]\((\.\./[^)#]+)", text)
    assert [link for link in links if not (FOLDER / link).exists()] == []


@every_notebook
def test_notebook_runs(path):
    stored, notebook = (nbformat.read(path, as_version=4) for _ in range(2))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    assert not complaints(notebook)
    for before, after in zip(code_cells(stored), code_cells(notebook), strict=True):
        assert bool(before.outputs) == bool(after.outputs), after.source
