"""Janssen, van Leeuwaarden and Sanders (2013): scaled control in the QED regime."""

JANSSEN = config["janssen"]


use rule script as janssen_figure1_data with:
    input:
        **run("janssen/drift.py"),
    output:
        "results/janssen/figure1.csv",
    params:
        settings=settings(JANSSEN["drift"]),
    log:
        log("janssen_figure1_data"),


use rule script as janssen_figure1 with:
    input:
        **plot("janssen/plot_drift.py", "results/janssen/figure1.csv"),
    output:
        figure("janssen/figure1"),
    log:
        log("janssen_figure1"),


use rule script as janssen_figure2_data with:
    input:
        **run("janssen/buffer.py"),
    output:
        "results/janssen/figure2.csv",
    params:
        settings=settings(JANSSEN["buffer"]),
    log:
        log("janssen_figure2_data"),


use rule script as janssen_figure2 with:
    input:
        **plot("janssen/plot_buffer.py", "results/janssen/figure2.csv"),
    output:
        figure("janssen/figure2"),
    log:
        log("janssen_figure2"),


use rule script as janssen_orders_data with:
    input:
        **run("janssen/orders.py"),
    output:
        "results/janssen/orders.csv",
    params:
        settings=settings(JANSSEN["orders"]),
    log:
        log("janssen_orders_data"),


use rule script as janssen_orders with:
    input:
        **plot("janssen/plot_orders.py", "results/janssen/orders.csv"),
    output:
        figure("janssen/orders"),
    log:
        log("janssen_orders"),


use rule script as janssen_table1_data with:
    input:
        **run("janssen/erlang_a.py"),
    output:
        captioned("results/janssen/table1.csv"),
        captioned("results/janssen/table1_limits.csv"),
    params:
        settings=settings(JANSSEN["erlang_a"]),
    log:
        log("janssen_table1_data"),


use rule script as janssen_table1 with:
    input:
        **typeset("janssen/table1.yaml", "results/janssen/table1.csv"),
    output:
        "results/janssen/table1.tex",
    log:
        log("janssen_table1"),


use rule script as janssen_table1_limits with:
    input:
        **typeset("janssen/table1_limits.yaml", "results/janssen/table1_limits.csv"),
    output:
        "results/janssen/table1_limits.tex",
    log:
        log("janssen_table1_limits"),


rule janssen:
    input:
        rules.janssen_figure1.output,
        rules.janssen_figure2.output,
        rules.janssen_table1.output,
        rules.janssen_table1_limits.output,
        rules.janssen_orders.output,
