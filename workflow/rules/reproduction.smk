# Every printed number against ours. Judging is a rule apart, so a failure leaves the evidence.

# The files of printed numbers and of notes on them, and the results that they are held to.
PRINTED = sorted(ROOT.glob("workflow/published/*/*.csv"))
COMPUTED = [f"results/{p.parent.name}/{p.name}" for p in PRINTED if p.stem not in ("errata", "sampled")]
COMPARISON = report(
    "results/reproduction.csv",
    caption=str(ROOT / "workflow/captions/reproduction.rst"),
    category="reproduction",
)
POOLED = "results/reproduction_pooled.csv"

job(
    "reproduction_data",
    "reproduction/compare.py",
    [COMPARISON, "results/reproduction.md", POOLED],
    data=map(os.path.relpath, PRINTED),
    also=COMPUTED,
)
job(
    "reproduction",
    "reproduction/check.py",
    ["results/cache/reproduction.passed"],
    {"varied": [paper for paper in sorted(PAPERS) if config[paper] != DEFAULT_CONFIG[paper]]},
    data=[COMPARISON, POOLED],
)
