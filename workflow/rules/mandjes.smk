# Mandjes, Taylor and De Turck (2017): the Markov-modulated Erlang loss system.

MANDJES = config["mandjes"]
FAST = {"traffic": MANDJES["fast_traffic"]}

table("mandjes_example_a", "example_a.py", MANDJES["example_a"])
figure("mandjes_figure1", "burstiness.py", MANDJES["burstiness"])
figure("mandjes_figure2", "quantiles.py", MANDJES["quantiles"] | FAST)
figure("mandjes_figure3", "fast_limits.py", MANDJES["fast_limits"] | FAST | {"of": "variance"})
figure("mandjes_figure4", "fast_limits.py", MANDJES["fast_limits"] | FAST | {"of": "blocking"})
figure("mandjes_figure5", "slow_series.py", MANDJES["slow_series"] | {"of": "blocking"})
figure("mandjes_figure6", "slow_series.py", MANDJES["slow_series"] | {"of": "variance"})

validation_parts("mandjes_validation_part")
validation_table("mandjes_table1", scale="table1")
validation_table("mandjes_table2", scale="table2")

numbers("mandjes_prose", "prose.py", only(MANDJES, "burstiness", "slow_series"))
