"""Regenerate every figure and table, and compare them with the numbers that the papers print."""

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/captions/workflow.rst"


include: "workflow/rules/environment.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/validation.smk"


for paper in PAPERS:

    include: f"workflow/rules/{paper}.smk"

    rule:
        name:
            paper
        input:
            [str(path) for path in TARGETS[paper]],


include: "workflow/rules/reproduction.smk"
include: "workflow/rules/documents.smk"
include: "workflow/rules/benchmarks.smk"


onstart:
    environment.lock(Path(".snakemake/run.lock"))


rule all:
    """Every figure and table, the comparison with the printed numbers, and the record."""
    default_target: True
    input:
        all_outputs(),
        rules.reproduction.output,
        rules.provenance.output,


rule script:
    """A released name, which makes nothing."""
    input:
        [],
