"""What a run needs of its machine: its profile, the packages' versions, the folder to itself."""

import argparse
import fcntl
import json
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import yaml

PACKAGES = ("llvmlite", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


def profile_configfiles(arguments: list[str], root: Path) -> list[Path]:
    """The configuration files that the profiles on Snakemake's command line name."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--profile", "--workflow-profile", action="append")
    profiles = parser.parse_known_args(arguments)[0].profile
    # Snakemake has already left the folder in which the command was given.
    starts = (Path(os.environ.get("PWD", root)), root, root / "profiles")
    files = []
    for name in profiles or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]):
        places = (start / name / file for start in starts for file in ("config.yaml", ""))
        if profile := next(filter(Path.is_file, places), None):
            named = yaml.safe_load(profile.read_bytes()).get("configfile", [])
            for file in [named] if isinstance(named, str) else named:
                beside = profile.parent / file
                files.append((beside if beside.exists() else root / file).resolve())
    return files


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}


def pinned_versions(conda_file: Path) -> dict[str, str]:
    """The versions that a conda environment asks for, which need not be those installed here."""
    python, _, pip = yaml.safe_load(conda_file.read_bytes())["dependencies"]
    pins = dict(line.split("==") for line in pip["pip"])
    return {"python": python.removeprefix("python=")} | {p: pins[p] for p in PACKAGES if p in pins}


def record_versions(path: Path, conda_file: Path | None = None) -> None:
    """Note the versions that the jobs use. Write the file only if it would change."""
    text = json.dumps(pinned_versions(conda_file) if conda_file else installed_versions())
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")


def lock(path: Path) -> None:
    """Hold a lock until this process ends. Unlike Snakemake's own, it does not outlive a kill."""
    try:
        fcntl.flock(os.open(path, os.O_CREAT | os.O_WRONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("Another run of snakemake is at work in this folder.")
    except OSError as error:
        print(f"This file system cannot lock ({error}): start no second run.", file=sys.stderr)
