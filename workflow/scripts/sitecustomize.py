"""Python runs this as it starts, in each job that has a `script:`. It changes no result."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Any

# Importing numba, SciPy or Matplotlib makes a few hundred thousand objects and little garbage.
# By default, Python would search them for garbage again and again, and once more at its exit.
OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
LOGS = "results/cache/logs/"


class LoggedErrors:
    """Standard error, with a copy in the job's log. A log outside LOGS is the script's to write."""

    def __init__(self) -> None:
        self.stream = sys.stderr

    def write(self, text: str) -> int:
        job = getattr(sys.modules.get("__main__"), "snakemake", None)
        for log in getattr(job, "log", []):
            if log.startswith(LOGS):
                with Path(log).open("a", encoding="utf-8", errors="backslashreplace") as file:
                    file.write(text)
        return self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


if ".snakemake/scripts/" in sys.orig_argv[-1]:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    sys.stderr = LoggedErrors()
