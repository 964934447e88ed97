"""The shape of the package, and what describes it."""

import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import yaml

from common import dependencies, tidy

ROOT = Path(__file__).parents[2]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_imports_run_one_way():
    modules = [path for path in ROOT.glob("src/**/*.py") if path.name != "__init__.py"]
    graph = {
        path: [other for other in dependencies._direct(path, (ROOT / "src",)) if other in modules]
        for path in modules
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)
    users = {path.parent.name for path in graph if any("cli" in p.parts[-2:] for p in graph[path])}
    assert users == {"cli", "mmloss"}  # the latter is __main__.py


def test_the_citation_files_agree_with_the_package():
    citation, bibliography = yaml.safe_load(text("CITATION.cff")), text("references.bib")
    version = tomllib.loads(text("pyproject.toml"))["project"]["version"]
    assert citation["version"] == version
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
