"""Choudhury and Whitt (1994): decay rates of the BMAP/G/1 queue in heavy traffic."""

CHOUDHURY = config["choudhury_whitt"]
CHOUDHURY_QUEUE = CHOUDHURY["queue"]
CHOUDHURY_PERCENTILES = CHOUDHURY["percentiles"]

# Example 6.1 as a grid of one point. Tables 8 and 9 each replace one of its lists.
CHOUDHURY_GRID = {
    "ratios": [CHOUDHURY_QUEUE["ratio"]],
    "shapes": [CHOUDHURY_QUEUE["shape"]],
    "arrivals_per_visit": CHOUDHURY_QUEUE["arrivals_per_visit"],
    "order": CHOUDHURY["order"],
}


use rule script as choudhury_whitt_example3_1_data with:
    input:
        **run("choudhury_whitt/erlang_arrivals.py"),
    output:
        captioned("results/choudhury_whitt/example3_1.csv"),
    params:
        settings=settings(CHOUDHURY["example3_1"]),
    log:
        log("choudhury_whitt_example3_1_data"),


use rule script as choudhury_whitt_example3_1 with:
    input:
        **typeset("choudhury_whitt/example3_1.yaml", "results/choudhury_whitt/example3_1.csv"),
    output:
        "results/choudhury_whitt/example3_1.tex",
    log:
        log("choudhury_whitt_example3_1"),


use rule script as choudhury_whitt_eq60_data with:
    input:
        **run("choudhury_whitt/coefficients.py"),
    output:
        captioned("results/choudhury_whitt/eq60.csv"),
    params:
        settings=settings(CHOUDHURY_QUEUE, order=CHOUDHURY["order"]),
    log:
        log("choudhury_whitt_eq60_data"),


use rule script as choudhury_whitt_eq60 with:
    input:
        **typeset("choudhury_whitt/eq60.yaml", "results/choudhury_whitt/eq60.csv"),
    output:
        "results/choudhury_whitt/eq60.tex",
    log:
        log("choudhury_whitt_eq60"),


use rule script as choudhury_whitt_table7_data with:
    input:
        **run("choudhury_whitt/approximations.py"),
    output:
        captioned("results/choudhury_whitt/table7.csv"),
    params:
        settings=settings(CHOUDHURY_GRID, CHOUDHURY["table7"]),
    log:
        log("choudhury_whitt_table7_data"),


use rule script as choudhury_whitt_table7 with:
    input:
        **typeset("choudhury_whitt/table7.yaml", "results/choudhury_whitt/table7.csv"),
    output:
        "results/choudhury_whitt/table7.tex",
    log:
        log("choudhury_whitt_table7"),


use rule script as choudhury_whitt_table8_data with:
    input:
        **run("choudhury_whitt/approximations.py"),
    output:
        captioned("results/choudhury_whitt/table8.csv"),
    params:
        settings=settings(CHOUDHURY_GRID, CHOUDHURY["table8"]),
    log:
        log("choudhury_whitt_table8_data"),


use rule script as choudhury_whitt_table8 with:
    input:
        **typeset("choudhury_whitt/table8.yaml", "results/choudhury_whitt/table8.csv"),
    output:
        "results/choudhury_whitt/table8.tex",
    log:
        log("choudhury_whitt_table8"),


use rule script as choudhury_whitt_table9_data with:
    input:
        **run("choudhury_whitt/approximations.py"),
    output:
        captioned("results/choudhury_whitt/table9.csv"),
    params:
        settings=settings(CHOUDHURY_GRID, CHOUDHURY["table9"]),
    log:
        log("choudhury_whitt_table9_data"),


use rule script as choudhury_whitt_table9 with:
    input:
        **typeset("choudhury_whitt/table9.yaml", "results/choudhury_whitt/table9.csv"),
    output:
        "results/choudhury_whitt/table9.tex",
    log:
        log("choudhury_whitt_table9"),


use rule script as choudhury_whitt_table10_data with:
    input:
        **run("choudhury_whitt/percentiles.py"),
    output:
        captioned("results/choudhury_whitt/table10.csv"),
    params:
        settings=settings(
            CHOUDHURY_QUEUE,
            without(CHOUDHURY_PERCENTILES, "loads"),
            load=CHOUDHURY_PERCENTILES["loads"]["table10"],
        ),
    log:
        log("choudhury_whitt_table10_data"),


use rule script as choudhury_whitt_table10 with:
    input:
        **typeset("choudhury_whitt/percentiles.yaml", "results/choudhury_whitt/table10.csv"),
    output:
        "results/choudhury_whitt/table10.tex",
    log:
        log("choudhury_whitt_table10"),


use rule script as choudhury_whitt_table11_data with:
    input:
        **run("choudhury_whitt/percentiles.py"),
    output:
        captioned("results/choudhury_whitt/table11.csv"),
    params:
        settings=settings(
            CHOUDHURY_QUEUE,
            without(CHOUDHURY_PERCENTILES, "loads"),
            load=CHOUDHURY_PERCENTILES["loads"]["table11"],
        ),
    log:
        log("choudhury_whitt_table11_data"),


use rule script as choudhury_whitt_table11 with:
    input:
        **typeset("choudhury_whitt/percentiles.yaml", "results/choudhury_whitt/table11.csv"),
    output:
        "results/choudhury_whitt/table11.tex",
    log:
        log("choudhury_whitt_table11"),


use rule script as choudhury_whitt_example6_3_data with:
    input:
        **run("choudhury_whitt/renewal_series.py"),
    output:
        captioned("results/choudhury_whitt/example6_3.csv"),
    params:
        settings=settings(without(CHOUDHURY["renewal"], "loads")),
    log:
        log("choudhury_whitt_example6_3_data"),


use rule script as choudhury_whitt_example6_3 with:
    input:
        **typeset("choudhury_whitt/example6_3.yaml", "results/choudhury_whitt/example6_3.csv"),
    output:
        "results/choudhury_whitt/example6_3.tex",
    log:
        log("choudhury_whitt_example6_3"),


use rule script as choudhury_whitt_table12_data with:
    input:
        **run("choudhury_whitt/renewal.py"),
    output:
        captioned("results/choudhury_whitt/table12.csv"),
    params:
        settings=settings(CHOUDHURY["renewal"]),
    log:
        log("choudhury_whitt_table12_data"),


use rule script as choudhury_whitt_table12 with:
    input:
        **typeset("choudhury_whitt/table12.yaml", "results/choudhury_whitt/table12.csv"),
    output:
        "results/choudhury_whitt/table12.tex",
    log:
        log("choudhury_whitt_table12"),


use rule script as choudhury_whitt_prose with:
    input:
        **run(
            "choudhury_whitt/prose.py",
            "results/choudhury_whitt/table7.csv",
            "results/choudhury_whitt/table9.csv",
        ),
    output:
        "results/choudhury_whitt/prose.csv",
    log:
        log("choudhury_whitt_prose"),


use rule script as choudhury_whitt_caudal_curve_data with:
    input:
        **run("choudhury_whitt/caudal_curve.py"),
    output:
        "results/choudhury_whitt/caudal_curve.csv",
    params:
        settings=settings(CHOUDHURY_GRID, CHOUDHURY["caudal_curve"]),
    log:
        log("choudhury_whitt_caudal_curve_data"),


use rule script as choudhury_whitt_caudal_curve with:
    input:
        **plot("choudhury_whitt/plot_caudal_curve.py", "results/choudhury_whitt/caudal_curve.csv"),
    output:
        figure("choudhury_whitt/caudal_curve"),
    log:
        log("choudhury_whitt_caudal_curve"),


rule choudhury_whitt:
    input:
        rules.choudhury_whitt_example3_1.output,
        rules.choudhury_whitt_eq60.output,
        rules.choudhury_whitt_table7.output,
        rules.choudhury_whitt_table8.output,
        rules.choudhury_whitt_table9.output,
        rules.choudhury_whitt_table10.output,
        rules.choudhury_whitt_table11.output,
        rules.choudhury_whitt_example6_3.output,
        rules.choudhury_whitt_table12.output,
        rules.choudhury_whitt_prose.output,
        rules.choudhury_whitt_caudal_curve.output,
