"""Run a rule's script, and put its outputs in place with their record. See records.py.

The arguments are the script, then those of job.py.
"""

import gc
import json
import runpy
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from common import plan, records
from common.job import Job

DRAFTS = Path("results/cache/drafts")
# Importing numba, SciPy or Matplotlib makes a few hundred thousand objects and little garbage.
# By default, Python would search them for garbage again and again, and once more at its exit.
OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def run(script: str, arguments: list[str]) -> None:
    """Run a script in this process, as Python would in a new one. If it fails, so does the job."""
    sys.argv = [script, *arguments]
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as ending:
        if ending.code not in (None, 0):
            raise
    gc.freeze()


def main(script: str, job: Job, drafts: Path) -> None:
    planned = plan.announced()
    for path in map(str, job.inputs):
        if path in planned["outputs"] and not plan.was_followed(planned, path):
            sys.exit(f"{path} was not made with this run's settings. Let its rule run too.")

    # This file is no output like the others: its script rewrites it in place.
    in_place = job.outputs == [records.PROVENANCE]
    files = {str(path): path if in_place else drafts / path.name for path in job.outputs}
    arguments = ["--inputs", *job.inputs, "--outputs", *files.values()]
    arguments += ["--settings", json.dumps(job.settings), "--threads", str(job.threads)]
    run(script, list(map(str, arguments)))
    if missing := [path for path, file in files.items() if not file.exists()]:
        sys.exit(f"{script} did not write {', '.join(missing)}.")
    if not in_place:
        records.land(planned, files)


if __name__ == "__main__":
    DRAFTS.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=DRAFTS) as folder:
        main(sys.argv.pop(1), Job.from_command_line(), Path(folder))
