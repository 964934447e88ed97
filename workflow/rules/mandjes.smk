"""Mandjes, Taylor and De Turck (2017): the Markov-modulated Erlang loss system."""

MANDJES = config["mandjes"]


use rule script as mandjes_example_a_data with:
    input:
        **run("mandjes/example_a.py"),
    output:
        captioned("results/mandjes/example_a.csv"),
    params:
        settings=settings(MANDJES["example_a"]),
    log:
        log("mandjes_example_a_data"),


use rule script as mandjes_example_a with:
    input:
        **typeset("mandjes/example_a.yaml", "results/mandjes/example_a.csv"),
    output:
        "results/mandjes/example_a.tex",
    log:
        log("mandjes_example_a"),


use rule script as mandjes_figure1_data with:
    input:
        **run("mandjes/burstiness.py"),
    output:
        "results/mandjes/figure1.csv",
    params:
        settings=settings(MANDJES["burstiness"]),
    log:
        log("mandjes_figure1_data"),


use rule script as mandjes_figure1 with:
    input:
        **plot("mandjes/plot_burstiness.py", "results/mandjes/figure1.csv"),
    output:
        figure("mandjes/figure1"),
    log:
        log("mandjes_figure1"),


use rule script as mandjes_figure2_data with:
    input:
        **run("mandjes/quantiles.py"),
    output:
        "results/mandjes/figure2.csv",
    params:
        settings=settings(MANDJES["quantiles"], traffic=MANDJES["fast_traffic"]),
    log:
        log("mandjes_figure2_data"),


use rule script as mandjes_figure2 with:
    input:
        **plot("mandjes/plot_quantiles.py", "results/mandjes/figure2.csv"),
    output:
        figure("mandjes/figure2"),
    log:
        log("mandjes_figure2"),


use rule script as mandjes_figure3_data with:
    input:
        **run("mandjes/fast_limits.py"),
    output:
        "results/mandjes/figure3.csv",
    params:
        settings=settings(MANDJES["fast_limits"], traffic=MANDJES["fast_traffic"], of="variance"),
    log:
        log("mandjes_figure3_data"),


use rule script as mandjes_figure3 with:
    input:
        **plot("mandjes/plot_fast_limits.py", "results/mandjes/figure3.csv"),
    output:
        figure("mandjes/figure3"),
    log:
        log("mandjes_figure3"),


use rule script as mandjes_figure4_data with:
    input:
        **run("mandjes/fast_limits.py"),
    output:
        "results/mandjes/figure4.csv",
    params:
        settings=settings(MANDJES["fast_limits"], traffic=MANDJES["fast_traffic"], of="blocking"),
    log:
        log("mandjes_figure4_data"),


use rule script as mandjes_figure4 with:
    input:
        **plot("mandjes/plot_fast_limits.py", "results/mandjes/figure4.csv"),
    output:
        figure("mandjes/figure4"),
    log:
        log("mandjes_figure4"),


use rule script as mandjes_figure5_data with:
    input:
        **run("mandjes/slow_series.py"),
    output:
        "results/mandjes/figure5.csv",
    params:
        settings=settings(MANDJES["slow_series"], of="blocking"),
    log:
        log("mandjes_figure5_data"),


use rule script as mandjes_figure5 with:
    input:
        **plot("mandjes/plot_slow_series.py", "results/mandjes/figure5.csv"),
    output:
        figure("mandjes/figure5"),
    log:
        log("mandjes_figure5"),


use rule script as mandjes_figure6_data with:
    input:
        **run("mandjes/slow_series.py"),
    output:
        "results/mandjes/figure6.csv",
    params:
        settings=settings(MANDJES["slow_series"], of="variance"),
    log:
        log("mandjes_figure6_data"),


use rule script as mandjes_figure6 with:
    input:
        **plot("mandjes/plot_slow_series.py", "results/mandjes/figure6.csv"),
    output:
        figure("mandjes/figure6"),
    log:
        log("mandjes_figure6"),


use rule script as mandjes_prose with:
    input:
        **run("mandjes/prose.py"),
    output:
        "results/mandjes/prose.csv",
    params:
        settings=settings(burstiness=MANDJES["burstiness"], slow_series=MANDJES["slow_series"]),
    log:
        log("mandjes_prose"),


VALIDATION = MANDJES["validation"]
SUMS = "results/cache/mandjes/validation/scale{scale}_part{part}.csv"


use rule script as mandjes_validation_part with:
    input:
        **run("mandjes/validation_part.py"),
    output:
        SUMS,
    params:
        settings=settings(without(VALIDATION, "scales")),
    log:
        log("mandjes_validation_scale{scale}_part{part}"),
    resources:
        mem_mb=1000,
        runtime=minutes_to_sample(VALIDATION),


use rule script as mandjes_table1_data with:
    input:
        **run(
            "mandjes/validation_table.py",
            *expand(SUMS, scale=VALIDATION["scales"]["table1"], part=range(VALIDATION["jobs"])),
        ),
    output:
        captioned("results/mandjes/table1.csv"),
    params:
        settings=settings(shifts=VALIDATION["shifts"], hedges=VALIDATION["hedges"]),
    log:
        log("mandjes_table1_data"),


use rule script as mandjes_table1 with:
    input:
        **typeset("mandjes/validation.yaml", "results/mandjes/table1.csv"),
    output:
        "results/mandjes/table1.tex",
    log:
        log("mandjes_table1"),


use rule script as mandjes_table2_data with:
    input:
        **run(
            "mandjes/validation_table.py",
            *expand(SUMS, scale=VALIDATION["scales"]["table2"], part=range(VALIDATION["jobs"])),
        ),
    output:
        captioned("results/mandjes/table2.csv"),
    params:
        settings=settings(shifts=VALIDATION["shifts"], hedges=VALIDATION["hedges"]),
    log:
        log("mandjes_table2_data"),


use rule script as mandjes_table2 with:
    input:
        **typeset("mandjes/validation.yaml", "results/mandjes/table2.csv"),
    output:
        "results/mandjes/table2.tex",
    log:
        log("mandjes_table2"),


rule mandjes:
    input:
        rules.mandjes_example_a.output,
        rules.mandjes_figure1.output,
        rules.mandjes_figure2.output,
        rules.mandjes_figure3.output,
        rules.mandjes_figure4.output,
        rules.mandjes_figure5.output,
        rules.mandjes_figure6.output,
        rules.mandjes_table1.output,
        rules.mandjes_table2.output,
        rules.mandjes_prose.output,
