"""What a run needs of its machine: its profile, the packages' versions, the folder to itself."""

import argparse
import fcntl
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import yaml

PACKAGES = ("llvmlite", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


def profile_configfiles(arguments: list[str], root: Path) -> list[Path]:
    """The configuration files that the profiles on Snakemake's command line name."""
    profiles = _values(arguments, "--profile", "--workflow-profile")
    # Snakemake may have left the folder in which the command was given.
    starts = (Path(os.environ.get("PWD", root)), root, root / "profiles")
    files = []
    for name in profiles or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]):
        places = (start / name / file for start in starts for file in ("config.yaml", ""))
        if profile := next(filter(Path.is_file, places), None):
            require_utf8(profile)
            named = yaml.safe_load(profile.read_bytes()).get("configfile", [])
            for file in [named] if isinstance(named, str) else named:
                beside = profile.parent / file
                files.append((beside if beside.exists() else root / file).resolve())
    return files


def _values(arguments: list[str], *flags: str, nargs: int | str = 1) -> list[str]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(*flags, dest="values", action="extend", nargs=nargs, default=[])
    return list(parser.parse_known_args(arguments)[0].values)


def require_utf8(path: Path) -> None:
    """Snakemake reads only UTF-8, with or without a byte order mark, and else has a traceback."""
    text = path.read_bytes().decode("utf-8", "surrogateescape") if path.is_file() else ""
    # A byte that is no UTF-8, or the zero that UTF-16 puts beside each letter.
    if fault := re.search("[\0\udc80-\udcff]", text):
        line = text.count("\n", 0, fault.start()) + 1
        sys.exit(f"Bad configuration: {path}, line {line}: this is not UTF-8. Save it as UTF-8.")


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}


def pinned_versions(conda_file: Path) -> dict[str, str]:
    """The versions that a conda environment asks for, which need not be those installed here."""
    python, _, pip = yaml.safe_load(conda_file.read_bytes())["dependencies"]
    pins = dict(line.split("==") for line in pip["pip"])
    return {"python": python.removeprefix("python=")} | {p: pins[p] for p in PACKAGES if p in pins}


def lock(path: Path) -> None:
    """Hold a lock until this process ends. Unlike Snakemake's own, it does not outlive a kill."""
    try:
        fcntl.flock(os.open(path, os.O_CREAT | os.O_WRONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("Another run of snakemake is at work in this folder.")
    except OSError as error:
        print(f"This file system cannot lock ({error}): start no second run.", file=sys.stderr)


if __name__ == "__main__":
    # Run by profiles/default/config.yaml, since Snakemake opens these files before the Snakefile.
    os.environ["PWD"] = str(Path.cwd())  # which only a shell keeps true
    given = _values(sys.argv[1:], "--configfile", "--configfiles", nargs="*")
    for file in [*map(Path, given), *profile_configfiles(sys.argv[1:], Path.cwd())]:
        require_utf8(file)
