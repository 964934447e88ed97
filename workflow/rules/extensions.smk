"""Our own additions to Mandjes, Taylor and De Turck (2017). None of these is in the paper."""

EXTENSIONS = config["extensions"]
BURSTY = {"system": without(config["mandjes"]["burstiness"], "switching_rates", "points")}

validation_parts("extensions_validation_part")
validation_table("extensions_validation1", scale="table1")
validation_table("extensions_validation2", scale="table2")

figure("extensions_staffing", "staffing.py", EXTENSIONS["staffing"] | BURSTY)
figure("extensions_waiting_room", "waiting_room.py", EXTENSIONS["waiting_room"] | BURSTY)
figure("extensions_burst", "burst.py", EXTENSIONS["burst"] | BURSTY)

PRINTED_BY_MANDJES = [os.path.relpath(path) for path in sorted(ROOT.glob("workflow/published/mandjes/*.csv"))]
COMPARED = [csv(f"mandjes_{item}") for item in ("example_a", "prose", "table1", "table2")]
figure("extensions_agreement", "agreement.py", data=PRINTED_BY_MANDJES + COMPARED)
