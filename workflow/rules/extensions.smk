"""Our own additions to Mandjes, Taylor and De Turck (2017). None of these is in the paper."""

EXTENSIONS = config["extensions"]
BURSTY = without(config["mandjes"]["burstiness"], "switching_rates", "points")
SAMPLES = config["mandjes"]["validation"]
HISTOGRAMS = "results/cache/extensions/validation/scale{scale}_part{part}.csv"


use rule script as extensions_validation_part with:
    input:
        **run("extensions/validation_part.py"),
    output:
        HISTOGRAMS,
    params:
        settings=settings(without(SAMPLES, "scales")),
    log:
        log("extensions_validation_scale{scale}_part{part}"),
    resources:
        mem_mb=1000,
        runtime=minutes_to_sample(SAMPLES),


use rule script as extensions_validation1_data with:
    input:
        **run(
            "extensions/validation_table.py",
            *expand(HISTOGRAMS, scale=SAMPLES["scales"]["table1"], part=range(SAMPLES["jobs"])),
        ),
    output:
        captioned("results/extensions/validation1.csv"),
    params:
        settings=settings(shifts=SAMPLES["shifts"], hedges=SAMPLES["hedges"]),
    log:
        log("extensions_validation1_data"),


use rule script as extensions_validation1 with:
    input:
        **typeset("extensions/validation.yaml", "results/extensions/validation1.csv"),
    output:
        "results/extensions/validation1.tex",
    log:
        log("extensions_validation1"),


use rule script as extensions_validation2_data with:
    input:
        **run(
            "extensions/validation_table.py",
            *expand(HISTOGRAMS, scale=SAMPLES["scales"]["table2"], part=range(SAMPLES["jobs"])),
        ),
    output:
        captioned("results/extensions/validation2.csv"),
    params:
        settings=settings(shifts=SAMPLES["shifts"], hedges=SAMPLES["hedges"]),
    log:
        log("extensions_validation2_data"),


use rule script as extensions_validation2 with:
    input:
        **typeset("extensions/validation.yaml", "results/extensions/validation2.csv"),
    output:
        "results/extensions/validation2.tex",
    log:
        log("extensions_validation2"),


use rule script as extensions_staffing_data with:
    input:
        **run("extensions/staffing.py"),
    output:
        "results/extensions/staffing.csv",
    params:
        settings=settings(EXTENSIONS["staffing"], system=BURSTY),
    log:
        log("extensions_staffing_data"),


use rule script as extensions_staffing with:
    input:
        **plot("extensions/plot_staffing.py", "results/extensions/staffing.csv"),
    output:
        figure("extensions/staffing"),
    log:
        log("extensions_staffing"),


use rule script as extensions_waiting_room_data with:
    input:
        **run("extensions/waiting_room.py"),
    output:
        "results/extensions/waiting_room.csv",
    params:
        settings=settings(EXTENSIONS["waiting_room"], system=BURSTY),
    log:
        log("extensions_waiting_room_data"),


use rule script as extensions_waiting_room with:
    input:
        **plot("extensions/plot_waiting_room.py", "results/extensions/waiting_room.csv"),
    output:
        figure("extensions/waiting_room"),
    log:
        log("extensions_waiting_room"),


use rule script as extensions_burst_data with:
    input:
        **run("extensions/burst.py"),
    output:
        "results/extensions/burst.csv",
    params:
        settings=settings(EXTENSIONS["burst"], system=BURSTY),
    log:
        log("extensions_burst_data"),


use rule script as extensions_burst with:
    input:
        **plot("extensions/plot_burst.py", "results/extensions/burst.csv"),
    output:
        figure("extensions/burst"),
    log:
        log("extensions_burst"),


rule extensions:
    input:
        rules.extensions_validation1.output,
        rules.extensions_validation2.output,
        rules.extensions_staffing.output,
        rules.extensions_waiting_room.output,
        rules.extensions_burst.output,
