"""The classical birth-death queues."""


use rule script as birth_death_models_data with:
    input:
        **run("birth_death/models.py"),
    output:
        "results/birth_death/models.csv",
    params:
        settings=settings(config["birth_death"]),
    log:
        log("birth_death_models_data"),


use rule script as birth_death_models with:
    input:
        **plot("birth_death/plot_models.py", "results/birth_death/models.csv"),
    output:
        figure("birth_death/models"),
    log:
        log("birth_death_models"),


rule birth_death:
    input:
        rules.birth_death_models.output,
