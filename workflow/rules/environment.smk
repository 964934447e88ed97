# The jobs' environment, and the checked configuration.

import gc
import os
import shlex
import sys
from pathlib import Path

import yaml

# What Snakemake has imported lasts as long as the run: spare it the searches for garbage.
gc.freeze()

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
sys.path[:0] = [str(ROOT / "workflow/scripts"), str(ROOT / "src")]

from bookkeeping import configuration, dependencies, schema

dependencies.forget()

# Jobs use this Python, activated or not.
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))
# Snakemake starts a script's Python without quotes. If its path needs them, go by the PATH above.
if shlex.quote(sys.executable) != sys.executable:
    sys.executable = os.path.basename(sys.executable)

# A plain rule gets what scripts/run.py gives ours: this checkout's modules, and one BLAS thread. The shell exports the
# path, since --use-conda removes an inherited one. A workflow that uses ours as a module keeps its shell as it is.
if Path(workflow.basedir).resolve().is_relative_to(ROOT):
    IMPORT_PATH = shlex.quote(os.pathsep.join(map(str, dependencies.IMPORT_ROOTS)))
    shell.prefix(f"set -euo pipefail; export PYTHONPATH={IMPORT_PATH} OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; ")

DEFAULTS = ROOT / "workflow/config.yaml"
# A profile can put a file of its own between the defaults and the command line: see profiles/slurm.
CONFIGFILES = [DEFAULTS, *globals().get("PROFILE_CONFIGFILES", [])]

for file in [*CONFIGFILES, *workflow.configfiles]:
    if problem := configuration.misreading(Path(file)):
        sys.exit(f"Bad configuration: {problem}")

for file in CONFIGFILES:

    configfile: file


# A module that is given a `config:` skips every `configfile:`, and still needs the defaults.
DEFAULT_CONFIG = configuration.with_numbers(yaml.safe_load(DEFAULTS.read_bytes()))
config.update(configuration.completed(config, DEFAULT_CONFIG))
if problem := schema.problem(config, ROOT / "workflow/schemas"):
    sys.exit(f"Bad configuration: {problem}")

PAPERS = list(config)
