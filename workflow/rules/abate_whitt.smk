"""Abate and Whitt (1998): transient characteristics of the Erlang loss model."""

CASES = without(config["abate_whitt"], "times")
TIMES = config["abate_whitt"]["times"]


use rule script as abate_whitt_table1_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/table1.csv"),
    params:
        settings=settings(CASES, item="table1"),
    log:
        log("abate_whitt_table1_data"),


use rule script as abate_whitt_table1 with:
    input:
        **typeset("abate_whitt/table1.yaml", "results/abate_whitt/table1.csv"),
    output:
        "results/abate_whitt/table1.tex",
    log:
        log("abate_whitt_table1"),


use rule script as abate_whitt_table2_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/table2.csv"),
    params:
        settings=settings(CASES, item="table2", times=TIMES["table2"]),
    log:
        log("abate_whitt_table2_data"),


use rule script as abate_whitt_table2 with:
    input:
        **typeset("abate_whitt/table2.yaml", "results/abate_whitt/table2.csv"),
    output:
        "results/abate_whitt/table2.tex",
    log:
        log("abate_whitt_table2"),


use rule script as abate_whitt_table3_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/table3.csv"),
    params:
        settings=settings(CASES, item="table3", times=TIMES["table3"]),
    log:
        log("abate_whitt_table3_data"),


use rule script as abate_whitt_table3 with:
    input:
        **typeset("abate_whitt/table3.yaml", "results/abate_whitt/table3.csv"),
    output:
        "results/abate_whitt/table3.tex",
    log:
        log("abate_whitt_table3"),


use rule script as abate_whitt_table4_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/table4.csv"),
    params:
        settings=settings(CASES, item="table4", times=TIMES["table4"]),
    log:
        log("abate_whitt_table4_data"),


use rule script as abate_whitt_table4 with:
    input:
        **typeset("abate_whitt/table4.yaml", "results/abate_whitt/table4.csv"),
    output:
        "results/abate_whitt/table4.tex",
    log:
        log("abate_whitt_table4"),


use rule script as abate_whitt_table5_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/table5.csv"),
    params:
        settings=settings(CASES, item="table5", times=TIMES["table5"]),
    log:
        log("abate_whitt_table5_data"),


use rule script as abate_whitt_table5 with:
    input:
        **typeset("abate_whitt/table5.yaml", "results/abate_whitt/table5.csv"),
    output:
        "results/abate_whitt/table5.tex",
    log:
        log("abate_whitt_table5"),


use rule script as abate_whitt_mean_passage_times_data with:
    input:
        **run("abate_whitt/tables.py"),
    output:
        captioned("results/abate_whitt/mean_passage_times.csv"),
    params:
        settings=settings(CASES, item="mean_passage_times"),
    log:
        log("abate_whitt_mean_passage_times_data"),


use rule script as abate_whitt_mean_passage_times with:
    input:
        **typeset("abate_whitt/mean_passage_times.yaml", "results/abate_whitt/mean_passage_times.csv"),
    output:
        "results/abate_whitt/mean_passage_times.tex",
    log:
        log("abate_whitt_mean_passage_times"),


rule abate_whitt:
    input:
        rules.abate_whitt_table1.output,
        rules.abate_whitt_table2.output,
        rules.abate_whitt_table3.output,
        rules.abate_whitt_table4.output,
        rules.abate_whitt_table5.output,
        rules.abate_whitt_mean_passage_times.output,
