# Choudhury and Whitt (1994): decay rates of the BMAP/G/1 queue in heavy traffic.

CHOUDHURY = config["choudhury_whitt"]
QUEUE = CHOUDHURY["queue"]

# Example 6.1 as a grid of one point. Tables 8 and 9 each replace one of its lists.
GRID = {
    "ratios": [QUEUE["ratio"]],
    "shapes": [QUEUE["shape"]],
    "arrivals_per_visit": QUEUE["arrivals_per_visit"],
    "order": CHOUDHURY["order"],
}


def percentile_table(name):
    _, item = split(name)
    section = CHOUDHURY["percentiles"]
    settings = QUEUE | without(section, "loads") | {"load": section["loads"][item]}
    table(name, "percentiles.py", settings, layout="percentiles.yaml")


table("choudhury_whitt_example3_1", "erlang_arrivals.py", CHOUDHURY["example3_1"])
table("choudhury_whitt_eq60", "coefficients.py", QUEUE | only(CHOUDHURY, "order"))
table("choudhury_whitt_table7", "approximations.py", GRID | CHOUDHURY["table7"])
table("choudhury_whitt_table8", "approximations.py", GRID | CHOUDHURY["table8"])
table("choudhury_whitt_table9", "approximations.py", GRID | CHOUDHURY["table9"])
percentile_table("choudhury_whitt_table10")
percentile_table("choudhury_whitt_table11")
table("choudhury_whitt_example6_3", "renewal_series.py", without(CHOUDHURY["renewal"], "loads"))
table("choudhury_whitt_table12", "renewal.py", CHOUDHURY["renewal"])
numbers("choudhury_whitt_prose", "prose.py", data=[csv("choudhury_whitt_table7"), csv("choudhury_whitt_table9")])
figure("choudhury_whitt_caudal_curve", "caudal_curve.py", GRID | CHOUDHURY["caudal_curve"])
