"""Documents about all results: what they were made with, and one PDF of them."""


use rule script as provenance with:
    input:
        **run("documents/provenance.py", str(VERSIONS), os.path.relpath(ROOT / "pyproject.toml"), also=all_outputs()),
    output:
        "results/provenance.json",
    params:
        settings=settings(config),
    log:
        log("provenance"),


use rule script as pdf_source with:
    input:
        **run(
            "documents/report.py",
            *all_outputs(),
            also=[*rules.reproduction_data.output, *map(os.path.relpath, sorted(ROOT.glob("workflow/captions/*/*.rst")))],
        ),
    output:
        "results/cache/report.tex",
    params:
        settings=settings(config),
    log:
        log("pdf_source"),


# Not in the default target, since it needs pdflatex.
use rule script as pdf with:
    input:
        **run("documents/typeset.py", *rules.pdf_source.output, also=all_outputs()),
    output:
        "results/report.pdf",
    log:
        log("pdf"),
