"""Run a rule's script, and put its outputs in place with their record. See records.py.

The arguments are the script, then those of job.py.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from common import plan, records
from common.job import Job

DRAFTS = Path("results/cache/drafts")


def main(script: str, job: Job, drafts: Path) -> int:
    planned = plan.announced()
    for path in map(str, job.inputs):
        if path in planned["outputs"] and not plan.was_followed(planned, path):
            sys.exit(f"{path} was not made with this run's settings. Let its rule run too.")

    # This file is no output like the others: its script rewrites it in place.
    in_place = job.outputs == [records.PROVENANCE]
    files = {str(path): path if in_place else drafts / path.name for path in job.outputs}
    command = [sys.executable, "-P", script, "--inputs", *job.inputs, "--outputs", *files.values()]
    command += ["--settings", json.dumps(job.settings), "--threads", str(job.threads)]
    if status := subprocess.run(list(map(str, command)), check=False).returncode:
        return status
    if missing := [path for path, file in files.items() if not file.exists()]:
        sys.exit(f"{script} did not write {', '.join(missing)}.")
    if not in_place:
        records.land(planned, files)
    return 0


if __name__ == "__main__":
    DRAFTS.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=DRAFTS) as folder:
        sys.exit(main(sys.argv.pop(1), Job.from_command_line(), Path(folder)))
