"""What a run needs of its machine: a note of the packages' versions, and the folder to itself."""

import fcntl
import json
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("llvmlite", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


def record_versions(path: Path) -> None:
    """Write the file only if it would change."""
    text = json.dumps({"python": platform.python_version()} | {p: version(p) for p in PACKAGES})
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
