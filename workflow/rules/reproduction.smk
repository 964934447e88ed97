"""Every printed number against ours. Judging is a rule apart, so a failure leaves the evidence."""

PRINTED, COMPUTED = published()


use rule script as reproduction_data with:
    input:
        **run("reproduction/compare.py", *PRINTED, also=COMPUTED),
    output:
        report("results/reproduction.csv", caption="../captions/reproduction.rst", category="reproduction"),
        "results/reproduction.md",
    log:
        log("reproduction_data"),


use rule script as reproduction with:
    input:
        **run("reproduction/check.py", "results/reproduction.csv"),
    output:
        "results/cache/reproduction.passed",
    log:
        log("reproduction"),
