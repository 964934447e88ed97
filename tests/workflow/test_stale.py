"""The comparison behind `make fresh` passes rounding noise, and nothing more."""

import hashlib
import json
import shutil

import pytest
from matplotlib.figure import Figure

from documents import stale

FILES = {
    "results/a/table.csv": "samples,blocking,tail\n100000000,0.1234567891,2.5e-40\n",
    "results/a/table.tex": "0.123 & 5 \\\\\n",
    "results/janssen/orders.csv": "error\n2.843115874e-11\n",
    "results/reproduction.md": "| table1 | 224 | agrees |\n",
}


def write_provenance(root, *outputs, machine="one"):
    hashes = {n: {"sha256": hashlib.sha256((root / n).read_bytes()).hexdigest()} for n in outputs}
    record = {"versions": {"python": machine}, "platform": machine, "seed": 2017, "outputs": hashes}
    (root / "results/provenance.json").write_text(json.dumps(record), encoding="utf-8")


def draw(root, height):
    figure = Figure(figsize=(2, 2))
    figure.subplots().plot([0, 1, 2], [0, height, 1])
    (root / "figures").mkdir(exist_ok=True)
    figure.savefig(root / "figures/line.png")
    figure.savefig(root / "figures/line.pdf", metadata={"CreationDate": None})


@pytest.fixture
def pair(tmp_path):
    old, new = tmp_path / "committed", tmp_path / "rebuilt"
    for name, text in FILES.items():
        (old / name).parent.mkdir(parents=True, exist_ok=True)
        (old / name).write_text(text, encoding="utf-8")
    write_provenance(old)
    shutil.copytree(old, new)
    return old, new


def named(pair):
    return [fault.split()[0] for fault in stale.faults(*pair)]


@pytest.mark.parametrize(
    ("name", "before", "after", "is_stale"),
    [
        ("results/a/table.csv", "0.1234567891", "0.1234567892", False),
        ("results/a/table.csv", "0.1234567891", "0.1234568891", True),
        ("results/a/table.csv", "2.5e-40", "2.6e-40", True),
        ("results/a/table.csv", "100000000", "100000001", True),
        ("results/a/table.csv", "e-40\n", "e-40\n1,2,3\n", True),
        ("results/a/table.tex", "0.123", "0.124", True),
        ("results/a/table.tex", "0.123", "0.1230", True),
        ("results/janssen/orders.csv", "2.843115874", "2.843125874", False),
        ("results/janssen/orders.csv", "2.843115874", "2.943115874", True),
        ("results/reproduction.md", "agrees", "differs", True),
        ("results/provenance.json", '"seed": 2017', '"seed": 2018', True),
    ],
)
def test_an_edited_file(pair, name, before, after, is_stale):
    path = pair[0] / name
    path.write_text(path.read_text(encoding="utf-8").replace(before, after), encoding="utf-8")
    assert named(pair) == [name] * is_stale


def test_hashes_may_differ_between_machines_but_must_fit_their_files(pair):
    (old, new), name = pair, "results/janssen/orders.csv"
    (new / name).write_text("error\n2.843125874e-11\n", encoding="utf-8")
    write_provenance(old, name)
    write_provenance(new, name, machine="another")
    assert named(pair) == []
    shutil.copy(new / name, old / name)
    assert named(pair) == ["results/provenance.json"]


@pytest.mark.parametrize(
    ("height", "faults"), [(0.3 + 1e-7, []), (0.303, ["figures/line.pdf", "figures/line.png"])]
)
def test_a_moved_point_of_a_figure(pair, height, faults):
    draw(pair[0], 0.3)
    draw(pair[1], height)
    assert named(pair) == faults


def test_files_that_are_missing_or_left_over(pair):
    (pair[0] / "results/a/table.tex").rename(pair[0] / "results/a/old.tex")
    (pair[0] / "results/report.pdf").touch()
    assert list(stale.faults(*pair)) == [
        "results/a/old.tex is left over: no rule makes it",
        "results/a/table.tex is missing",
    ]
