"""pyproject.toml, the lock and environment.yml describe one environment."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
LOCK = (ROOT / "requirements.lock").read_text(encoding="utf-8")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PYTHON = "3.11"
FOR_THE_TUTORIALS_TESTS = ["mpmath", "pytest"]


def locked():
    python = {"python_version": PYTHON, "python_full_version": f"{PYTHON}.0"}
    return {
        line.name: next(iter(line.specifier)).version
        for line in map(Requirement, LOCK.splitlines())
        if line.marker is None or line.marker.evaluate(python)
    }


def test_the_lock_pins_every_package_and_names_no_host():
    assert all("==" in line for line in LOCK.splitlines())
    assert "://" not in LOCK


def test_the_lock_satisfies_pyproject():
    versions = locked()
    for group in (PROJECT["dependencies"], EXTRAS["workflow"], EXTRAS["docs"], EXTRAS["dev"]):
        for needed in map(Requirement, group):
            assert versions[needed.name] in needed.specifier


def test_environment_yml_has_the_workflows_and_the_tutorials_packages_at_their_locked_versions():
    versions = locked()
    needed = PROJECT["dependencies"] + EXTRAS["workflow"] + FOR_THE_TUTORIALS_TESTS
    names = sorted(Requirement(line).name for line in needed)
    pins = [f"{name}=={versions[name]}" for name in names]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    assert environment["dependencies"] == [f"python={PYTHON}", "pip", {"pip": pins}]


def test_snakemakes_next_major_version_is_kept_out():
    [needed] = (line for line in map(Requirement, EXTRAS["workflow"]) if line.name == "snakemake")
    assert "10.0" not in needed.specifier
