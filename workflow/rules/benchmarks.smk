# Speed, memory and error beside other solvers. Not in the default target: run `make benchmark`.

COST = "docs/benchmarks/cost.csv"

job("benchmarks_ratios", "benchmarks/ratios.py", ["docs/benchmarks/ratios.csv"])
job("benchmarks_accuracy", "benchmarks/accuracy.py", ["docs/benchmarks/accuracy.csv"])
job("benchmarks_cost_data", "benchmarks/cost.py", [COST])
job("benchmarks_cost", "benchmarks/plot_cost.py", ["docs/benchmarks/cost.png"], data=[COST], also=[STYLE])


rule benchmarks:
    """Speed, memory and error beside other solvers. Run it with `make benchmark`."""
    input:
        rules.benchmarks_ratios.output,
        rules.benchmarks_accuracy.output,
        rules.benchmarks_cost.output,
