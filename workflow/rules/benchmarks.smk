"""Speed, memory and error beside other solvers. Not in the default target: run `make benchmark`."""


use rule script as benchmarks_ratios with:
    input:
        **run("benchmarks/ratios.py"),
    output:
        "docs/benchmarks/ratios.csv",
    log:
        log("benchmarks_ratios"),


use rule script as benchmarks_accuracy with:
    input:
        **run("benchmarks/accuracy.py"),
    output:
        "docs/benchmarks/accuracy.csv",
    log:
        log("benchmarks_accuracy"),


use rule script as benchmarks_cost_data with:
    input:
        **run("benchmarks/cost.py"),
    output:
        "docs/benchmarks/cost.csv",
    log:
        log("benchmarks_cost_data"),


use rule script as benchmarks_cost with:
    input:
        **plot("benchmarks/plot_cost.py", "docs/benchmarks/cost.csv"),
    output:
        "docs/benchmarks/cost.png",
    log:
        log("benchmarks_cost"),


rule benchmarks:
    input:
        rules.benchmarks_ratios.output,
        rules.benchmarks_accuracy.output,
        rules.benchmarks_cost.output,
