"""The jobs' environment, and the checked configuration."""

import gc
import os
import shlex
import sys
from pathlib import Path

from snakemake import __version__ as SNAKEMAKE_VERSION

# What Snakemake has imported lasts as long as the run: spare it the searches for garbage.
gc.freeze()

ROOT = Path(workflow.basedir)
sys.path[:0] = [str(ROOT / "workflow/scripts"), str(ROOT / "src")]

if int(SNAKEMAKE_VERSION.split(".")[0]) >= 10:
    sys.exit("This workflow needs Snakemake 9: pip install 'snakemake>=9.27,<10'")

import mmloss
from bookkeeping import configuration, dependencies, environment, internals

# Jobs use this Python and this checkout, activated or not. The shell exports the import path,
# since --use-conda removes an inherited one. One BLAS thread keeps the results' last digits from
# depending on the cores.
IMPORT_PATH = os.pathsep.join(map(str, dependencies.IMPORT_ROOTS))
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))
# Snakemake starts a script's Python without quotes. If its path needs them, go by the PATH above.
if shlex.quote(sys.executable) != sys.executable:
    sys.executable = os.path.basename(sys.executable)
shell.prefix("set -euo pipefail; export PYTHONPATH={IMPORT_PATH:q} OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; ")

DEFAULTS = ROOT / "workflow/config.yaml"
environment.require_utf8(DEFAULTS)


configfile: DEFAULTS


def check_configuration():
    """Give the configuration its profile's file and its numbers, and stop if it has a fault."""
    of_profiles = environment.profile_configfiles(sys.argv[1:], ROOT)
    files = [DEFAULTS, *internals.restore_configfiles(workflow, config, of_profiles)]
    config.update(configuration.with_numbers(config))
    for problem in filter(None, map(configuration.misreading, files)):
        sys.exit(f"Bad configuration: {problem}")

    # Importing jsonschema takes seconds, so what has passed in this folder is not checked again.
    schemas = ROOT / "workflow/schemas"
    limits = (path.read_text(encoding="utf-8") for path in [DEFAULTS, *sorted(schemas.glob("*.yaml"))])
    checker = ROOT / "workflow/scripts/bookkeeping/schema.py"
    passed = Path(".snakemake/checked", dependencies.digest([checker], repr(config), *limits))
    if not passed.exists():
        from bookkeeping import schema

        if problem := schema.problem(config, schemas):
            sys.exit(f"Bad configuration: {problem}")
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.touch()


check_configuration()
PAPERS = list(config)

CONDA_FILE = ROOT / "environment.yml"
VERSIONS = {"mmloss": mmloss.__version__} | (
    environment.pinned_versions(CONDA_FILE) if internals.uses_conda(workflow) else environment.installed_versions()
)
