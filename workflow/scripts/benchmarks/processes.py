"""Timings that take a fresh process: first calls, rebuilds, and the release beside this code."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[3]
RELEASE = "5a696d1"
# These need every kernel that a rebuild does, so that it seldom has to be timed twice.
WARM_UP = [
    "results/cache/mandjes/validation/scale500_part0.csv",
    "abate_whitt_table2_data",
    "abate_whitt_mean_passage_times_data",
    "birth_death_models_data",
    "extensions_burst_data",
    "extensions_staffing_data",
    "extensions_waiting_room_data",
    "janssen_table1_data",
    "mandjes_figure1_data",
]


def copy_of_checkout(folder: Path) -> Path:
    """The code and the pipeline, with bytecode as after installing, but no compiled kernel."""
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    compileall.compile_dir(folder, quiet=1)
    return folder


def copy_of_release(folder: Path) -> Path | None:
    """The same for the release, or None if git does not have it."""
    archive = folder.with_suffix(".zip")
    command = ["git", "-C", str(ROOT), "archive", f"--output={archive}", RELEASE]
    if not shutil.which("git") or subprocess.run(command, check=False).returncode:
        return None
    shutil.unpack_archive(archive, folder)
    compileall.compile_dir(folder, quiet=1)
    return folder


def wall_seconds(tree: Path, arguments: list[str], cache: Path) -> float:
    """The time of `python arguments`, with its kernels cached in `cache`."""
    start = time.perf_counter()
    _python(tree, arguments, cache)
    return time.perf_counter() - start


def first_seconds(tree: Path, *commands: list[str], rounds: int = 5) -> list[float]:
    """Each command's best time with no kernel compiled. The commands take turns."""
    best = [float("inf")] * len(commands)
    for _ in range(rounds):
        for index, arguments in enumerate(commands):
            with TemporaryDirectory() as cache:
                best[index] = min(best[index], wall_seconds(tree, arguments, Path(cache)))
    return best


def workload_seconds(tree: Path, name: str, *arguments: object) -> float:
    """The time of a function in workloads.py."""
    script = Path(__file__).with_name("workloads.py")
    return float(_python(tree, [str(script), name, json.dumps(arguments)], tree / "kernels"))


def released_items(release: Path) -> list[str]:
    """As targets: the release's figures and tables, and their comparison with the papers."""
    files = [*release.glob("figures/*/*.p*"), *release.glob("results/*/*.*")]
    return [*sorted(str(file.relative_to(release)) for file in files), "reproduction"]


def rebuild_seconds(tree: Path, targets: list[str]) -> float:
    """The time of a forced rebuild on two cores. One that had to compile a kernel is repeated."""
    cache = tree / "kernels"
    snakemake = ["-m", "snakemake", "--cores=2", "--forceall", "--directory=rebuilt"]
    _python(tree, [*snakemake, *WARM_UP], cache)
    compiled = set(cache.rglob("*.nbc"))
    seconds = wall_seconds(tree, [*snakemake, *targets], cache)
    if set(cache.rglob("*.nbc")) != compiled:
        seconds = wall_seconds(tree, [*snakemake, *targets], cache)
    return seconds


def _python(tree: Path, arguments: list[str], cache: Path) -> str:
    """What Python prints, when it is run on the mmloss in `tree`."""
    own = {"PYTHONPATH": str(tree / "src"), "NUMBA_CACHE_DIR": str(cache), "PWD": str(tree)}
    command = [sys.executable, "-P", *arguments]
    run = subprocess.run(
        command, cwd=tree, env=os.environ | own, capture_output=True, text=True, check=False
    )
    if run.returncode:
        raise RuntimeError(f"{' '.join(command)} failed in {tree}:\n{run.stderr}")
    return run.stdout
