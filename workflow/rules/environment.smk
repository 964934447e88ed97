"""The jobs' environment, and the checked configuration."""

import json
import os
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
IMPORT_ROOTS = (ROOT / "workflow/scripts", ROOT / "src")

# Jobs use this Python and this checkout, activated or not. One BLAS thread keeps the results'
# last digits from depending on the cores.
sys.path[:0] = map(str, IMPORT_ROOTS)
os.environ.update(
    PYTHONPATH=os.pathsep.join(map(str, IMPORT_ROOTS)),
    PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]),
)
shell.prefix("set -euo pipefail; export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; ")

# jsonschema would spend seconds loading this optional grammar of URLs, which no schema here uses.
sys.modules.setdefault("rfc3987_syntax", None)

from common import configuration, dependencies, environment

if problem := configuration.problem(config, ROOT / "workflow/schemas"):
    sys.exit(f"Bad configuration: {problem}")
PAPERS = list(config)

# Every job depends on this file, so all rerun when a package changes. They also run in a fresh
# clone, which with its committed outputs would otherwise look finished.
VERSIONS = Path(".snakemake/versions.json")
environment.record_versions(VERSIONS)
