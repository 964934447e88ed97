# Tables of sampled systems. The paper's and our own have the same samples, and scripts apart.

VALIDATION = config["mandjes"]["validation"]


def validation_parts(name):
    """The rule that samples, with a job for each scale and part."""
    samples = VALIDATION["samples"] * len(VALIDATION["shifts"]) * len(VALIDATION["hedges"])
    minutes = 10 + samples // VALIDATION["jobs"] // 3_000_000  # 20 µs for each sample
    pattern = "validation/scale{scale}_part{part}.csv"
    parts(name, "validation_part.py", pattern, without(VALIDATION, "scales"), minutes)


def validation_table(name, scale):
    """The table that adds up the parts of one of the configuration's `scales`."""
    paper, _ = split(name)
    pattern = getattr(rules, f"{paper}_validation_part").output
    data = expand(pattern, scale=VALIDATION["scales"][scale], part=range(VALIDATION["jobs"]))
    settings = only(VALIDATION, "shifts", "hedges")
    table(name, "validation_table.py", settings, data, layout="validation.yaml")
