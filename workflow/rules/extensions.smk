# Our own additions to Mandjes, Taylor and De Turck (2017). None of these is in the paper.

EXTENSIONS = config["extensions"]
BURSTY = {"system": without(config["mandjes"]["burstiness"], "switching_rates", "points")}

validation_parts("extensions_validation_part")
validation_table("extensions_validation1", scale="table1")
validation_table("extensions_validation2", scale="table2")

figure("extensions_staffing", "staffing.py", EXTENSIONS["staffing"] | BURSTY)
figure("extensions_waiting_room", "waiting_room.py", EXTENSIONS["waiting_room"] | BURSTY)
figure("extensions_burst", "burst.py", EXTENSIONS["burst"] | BURSTY)
figure("extensions_day", "day.py", EXTENSIONS["day"])

PRINTED_BY_MANDJES = [os.path.relpath(path) for path in sorted(ROOT.glob("workflow/published/mandjes/*.csv"))]
COMPARED = [csv(f"mandjes_{item}") for item in ("example_a", "prose", "table1", "table2")]
figure("extensions_agreement", "agreement.py", data=PRINTED_BY_MANDJES + COMPARED)

FAST_TRAFFIC = {"traffic": config["mandjes"]["fast_traffic"]}
figure("extensions_delay", "delay.py", EXTENSIONS["delay"] | FAST_TRAFFIC)
table("extensions_delay_staffing", "delay_staffing.py", EXTENSIONS["delay_staffing"] | BURSTY)

PAPERS_ROWS = only(config["mandjes"]["validation"], "shifts", "hedges", "scales")
table("extensions_phases", "phases.py", EXTENSIONS["phases"] | PAPERS_ROWS)

RANDOM_SYSTEMS = EXTENSIONS["coarseness"] | only(PAPERS_ROWS, "shifts")
ERRORS = parts("extensions_coarseness_sample", "coarseness_sample.py", "coarseness_sample.csv", RANDOM_SYSTEMS)
figure("extensions_coarseness", "coarseness.py", EXTENSIONS["trust"], data=[ERRORS])
table("extensions_trust", "trust.py", EXTENSIONS["trust"], data=[ERRORS])

figure("extensions_decay_rates", "decay_rates.py", EXTENSIONS["decay_rates"] | FAST_TRAFFIC)
figure("extensions_decay_crossover", "decay_crossover.py", EXTENSIONS["decay_crossover"] | FAST_TRAFFIC)

SADDLE = EXTENSIONS["saddle_point"]
SADDLE_SYSTEMS = without(SADDLE, "threshold") | only(PAPERS_ROWS, "shifts")
SADDLE_ERRORS = parts("extensions_saddle_sample", "saddle_sample.py", "saddle_sample.csv", SADDLE_SYSTEMS)
table("extensions_saddle_point", "saddle_point.py", only(SADDLE, "scale", "threshold"), data=[SADDLE_ERRORS])
figure(
    "extensions_saddle_errors", "saddle_errors.py", only(SADDLE, "scale", "hedge", "threshold"), data=[SADDLE_ERRORS]
)
