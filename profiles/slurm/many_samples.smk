# The workflow, with many_samples.yaml over its defaults and under whatever the command line sets.

from pathlib import Path

PROFILE_CONFIGFILES = [Path(workflow.basedir, "many_samples.yaml").resolve()]


include: "../../Snakefile"


rule all_with_many_samples:
    """The rule `all`, which an include does not make the default."""
    default_target: True
    input:
        rules.all.input,
