"""The jobs' environment, and the checked configuration."""

import gc
import json
import os
import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.settings.types import DeploymentMethod
from snakemake.utils import update_config

# What Snakemake has imported lasts as long as the run: spare it the searches for garbage.
gc.freeze()

ROOT = Path(workflow.basedir)
IMPORT_ROOTS = (ROOT / "workflow/scripts", ROOT / "src")

# Jobs use this Python and this checkout, activated or not. The shell exports the import path,
# since --use-conda removes an inherited one. One BLAS thread keeps the results' last digits from
# depending on the cores.
sys.path[:0] = map(str, IMPORT_ROOTS)
IMPORT_PATH = os.pathsep.join(map(str, IMPORT_ROOTS))
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))
shell.prefix("set -euo pipefail; export PYTHONPATH={IMPORT_PATH:q} OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; ")

# jsonschema would spend seconds loading this optional grammar of URLs, which no schema here uses.
sys.modules.setdefault("rfc3987_syntax", None)

from common import configuration, dependencies, environment

# Snakemake lets --configfile replace a profile's file. Put that back, beneath the command line's
# settings, and at the head of the list of files that Snakemake hands to the jobs on other nodes.
OVERRIDES = workflow.config_settings
for path in reversed(environment.profile_configfiles(sys.argv[1:], ROOT)):
    if path not in map(Path.resolve, OVERRIDES.configfiles):
        OVERRIDES.configfiles.insert(0, path)
for path in OVERRIDES.configfiles:
    update_config(config, load_configfile(path))
update_config(config, OVERRIDES.overwrite_config)
config.update(configuration.with_numbers(config))

for path in [ROOT / "workflow/config.yaml", *OVERRIDES.configfiles]:
    if problem := configuration.misreading(path):
        sys.exit(f"Bad configuration: {problem}")
if problem := configuration.problem(config, ROOT / "workflow/schemas"):
    sys.exit(f"Bad configuration: {problem}")
PAPERS = list(config)

# Every job depends on this file, so all rerun when a package changes. They also run in a fresh
# clone, which with its committed outputs would otherwise look finished.
VERSIONS = Path(".snakemake/versions.json")
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
environment.record_versions(VERSIONS, ROOT / "environment.yml" if USES_CONDA else None)


def spare_the_scheduler():
    """Lift Snakemake's default limit of 100 jobs a second, which no run here reaches.

    Under a limit, each job that ends adds a round of scheduling to every later second.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
