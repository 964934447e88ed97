"""Run a job's script, and then write a receipt for each of its outputs. See rules/common.smk."""

import atexit
import gc
import os
import sys
import traceback
from contextlib import redirect_stderr
from pathlib import Path
from types import ModuleType
from typing import Any

# Importing numba, SciPy or Matplotlib makes a few hundred thousand objects and little garbage.
# By default, Python would search them for garbage again and again, and once more at its exit.
gc.set_threshold(1_000_000)
atexit.register(gc.freeze)

# One BLAS thread keeps the results' last digits from depending on the cores.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
ROOT = Path(__file__).parents[2]
sys.path[:0] = [str(ROOT / folder) for folder in ("workflow/scripts", "src", "planner/src")]

from bookkeeping import dependencies, receipts  # noqa: E402


def take_ticket(job: Any) -> receipts.Record:
    """Leave the job with the params and inputs of its script, and return the first param."""
    params = job.params
    ticket = params.pop(0)
    # `params` is a property that gives a new list each time, so only a subclass can shorten it.
    job.__class__ = type("Snakemake", (type(job),), {"params": params})
    if stamp := job.input.get("stamp"):  # which `use rule ... with: input:` replaces
        job.input.remove(stamp)
    return ticket


def run(script: Path, job: Any) -> None:
    """Run the script as Snakemake would."""
    job.scriptdir = str(script.parent)
    sys.path.append(job.scriptdir)
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__file__=str(script), snakemake=job)
    try:
        exec(compile(script.read_bytes(), script, "exec"), vars(main))
    except SystemExit as stop:
        if stop.code:
            raise
    vars(main).clear()  # which closes the files that the script has left open


def settings(rule: str, script: Path, job: Any) -> receipts.Record | None:
    """The job's own settings, and those behind the results that it reads."""
    own = receipts.own_settings(script, job.params, job.wildcards, job.config)
    published = receipts.load(receipts.PROVENANCE)
    results = (path for path in job.input if path.startswith(receipts.FOLDERS))
    earlier = (receipts.entry(path, published)["settings"] for path in results)
    return receipts.merged([{rule: own}, *earlier])


snakemake: Any
ticket = take_ticket(snakemake)
script = dependencies.SCRIPTS / ticket["script"]
record = {"settings": settings(ticket["rule"], script, snakemake)} | receipts.machine()

with Path(snakemake.log[0]).open("a", encoding="utf-8") as log, redirect_stderr(log):
    try:
        run(script, snakemake)
    except BaseException:
        traceback.print_exc()
        raise

for output in snakemake.output:
    receipts.write(output, record)
