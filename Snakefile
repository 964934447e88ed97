"""Regenerate every figure and table, and compare them with the numbers that the papers print."""

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


configfile: Path(workflow.basedir, "workflow/config.yaml")


report: "workflow/captions/workflow.rst"


include: "workflow/rules/environment.smk"
include: "workflow/rules/common.smk"


# Every other rule that runs a script inherits from this one, so it has no files of its own.
rule script:
    params:
        settings=settings(),
    log:
        log("script"),
    conda:
        str(ROOT / "environment.yml")
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        "python -P {input.script:q} --inputs {input.data:q} --outputs {output:q}"
        " --settings {params.settings:q} --threads {threads} 2>&1 | tee {log:q} >&2"


for paper in PAPERS:

    include: f"workflow/rules/{paper}.smk"


include: "workflow/rules/reproduction.smk"
include: "workflow/rules/documents.smk"
include: "workflow/rules/benchmarks.smk"


onstart:
    environment.lock(Path(".snakemake/run.lock"))


rule all:
    default_target: True
    input:
        all_outputs(),
        rules.reproduction.output,
        rules.provenance.output,
