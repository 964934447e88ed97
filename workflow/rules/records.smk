"""Hold the files on disk to their records; scripts/common/records.py says how."""

import mmloss
from common import plan

# Every rule that runs a script. The Snakefile makes PLAN from them.
STEPS = []


def make_plan():
    versions = {"mmloss": mmloss.__version__} | json.loads(VERSIONS.read_bytes())
    made = plan.make(STEPS, config, versions)
    plan.announce(made)
    return made


def audit(outputs):
    """An input function that adds no file, but forces the job if an output is not as planned.

    Snakemake goes by times and by its notes of the last run, and a checkout misleads both.
    """

    def force_if_stale(wildcards):
        if workflow.is_main_process:
            for path in (str(output).format(**wildcards) for output in outputs):
                if not workflow.dag_settings.forceall and (warning := plan.costly_loss(PLAN, path)):
                    sys.exit(warning)
                if plan.is_stale(PLAN, path):
                    workflow.dag.forcefiles.add(path)
        return []

    return force_if_stale
