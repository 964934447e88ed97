# Regenerate every figure and table, and compare them with the numbers that the papers print.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/captions/workflow.rst"


include: "workflow/rules/environment.smk"
include: "workflow/rules/descriptions.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/validation.smk"


for paper in PAPERS:

    include: f"workflow/rules/{paper}.smk"

    rule:
        name:
            paper
        input:
            [str(path) for path in TARGETS[paper]],

    describe(paper, f"Every figure and table of: {caption_text(paper, '_title') or paper}")


include: "workflow/rules/reproduction.smk"
include: "workflow/rules/documents.smk"
include: "workflow/rules/benchmarks.smk"


onsuccess:
    write_provenance()


onerror:
    write_provenance()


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
