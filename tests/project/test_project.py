"""The shape of the package, and what describes it."""

import json
import re
import tarfile
import zipfile
from graphlib import TopologicalSorter
from pathlib import Path

import yaml
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

import mmloss
from bookkeeping import dependencies
from common import tidy

ROOT = Path(__file__).parents[2]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_imports_run_one_way():
    roots = ROOT / "src", ROOT / "planner/src"
    modules = [path for root in roots for path in root.rglob("*.py") if path.stem != "__init__"]
    graph = {
        path: [other for other in dependencies.imported(path, roots) if other in modules]
        for path in modules
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)
    users = {path.parent.name for path in graph if any("cli" in p.parts[-2:] for p in graph[path])}
    assert users == {"cli", "mmloss"}  # the latter is __main__.py


def test_a_wheel_built_from_the_source_archive_has_the_library_and_the_planner(tmp_path):
    [archive] = SdistBuilder(str(ROOT)).build(directory=str(tmp_path))
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    unpacked = tmp_path / f"mmloss-{mmloss.__version__}"
    [wheel] = WheelBuilder(str(unpacked)).build(directory=str(tmp_path), versions=["standard"])
    expected = {
        path.relative_to(root).as_posix()
        for root in (ROOT / "src", ROOT / "planner/src")
        for path in root.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as packed:
        assert {name for name in packed.namelist() if ".dist-info/" not in name} == expected


def test_the_citation_files_agree_with_the_package():
    citation, bibliography = yaml.safe_load(text("CITATION.cff")), text("references.bib")
    version = mmloss.__version__
    assert citation["version"] == version
    assert json.loads(text("results/provenance.json"))["versions"]["mmloss"] == version
    assert f"Version {version}" in bibliography
    assert all(
        paper["title"] in re.sub("[{}]", "", bibliography) for paper in citation["references"]
    )


def test_the_readme_counts_the_verdicts_rightly():
    rows = list(tidy.read(ROOT / "results/reproduction.csv"))
    outcomes = [row["strength" if row["verdict"] == "agrees" else "verdict"] for row in rows]
    sentence = re.search(r"Of \d+ numbers.*?are errata", text("README.md"), re.DOTALL).group()
    expected = [len(rows), *map(outcomes.count, ("digits", "statistical", "loose", "erratum"))]
    assert list(map(int, re.findall(r"\d+", sentence))) == expected
