# Documents about all results: what they were made with, and one PDF of them.

CAPTIONS = [os.path.relpath(path) for path in sorted(ROOT.glob("workflow/captions/*/*.rst"))]
# The PDF shows a figure or a table, and not its CSV file.
SHOWN = [path for path in all_outputs() if not path.endswith(".csv")]


# The old record speaks for files that were made elsewhere, so Snakemake must not delete it first.
rule provenance:
    """The hash and the settings of every result."""
    input:
        all_outputs(),
        rules.reproduction_data.output,
        stamps.of_record(PLAN),
    output:
        update("results/provenance.json"),
    log:
        "results/cache/logs/provenance.log",
    localrule: True
    run:
        write_provenance()


job(
    "pdf_source",
    "documents/report.py",
    ["results/cache/report.tex"],
    config,
    data=SHOWN,
    also=[*rules.reproduction_data.output, *CAPTIONS],
)
# Not in the default target, since it needs pdflatex.
job("pdf", "documents/typeset.py", ["results/report.pdf"], data=rules.pdf_source.output, also=SHOWN)
