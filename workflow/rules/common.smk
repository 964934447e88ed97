"""What the rules share: their inputs, settings and names of files."""


def source(name):
    """A file under workflow/, as seen from the working directory."""
    return os.path.relpath(ROOT / "workflow" / name)


def run(script, *data, also=()):
    """The inputs of a job: its script, the modules that this imports, and the data to hand it."""
    modules = dependencies.imported(ROOT / "workflow/scripts" / script, IMPORT_ROOTS)
    return {
        "script": source(f"scripts/{script}"),
        "data": list(data),
        "also": [*map(os.path.relpath, modules), *also, str(VERSIONS)],
    }


def plot(script, *data):
    """The inputs of a job that draws a figure."""
    return run(script, *data, also=[os.path.relpath(ROOT / "src/mmloss/_core/style.mplstyle")])


def typeset(layout, data):
    """The inputs of a job that sets a CSV file as a LaTeX table."""
    return run("common/table.py", source(f"layouts/{layout}"), data)


def settings(*sections, **values):
    """A job's own settings and wildcards as JSON. It reruns when they change, and no others do."""
    merged = {key: value for part in (*sections, values) for key, value in part.items()}
    return lambda wildcards: json.dumps(merged | dict(wildcards.items()), sort_keys=True)


def without(section, *keys):
    return {key: value for key, value in section.items() if key not in keys}


def minutes_to_sample(section):
    """A time limit for one job of a validation: ten minutes, and 20 µs for each of its samples."""
    samples = section["samples"] * len(section["shifts"]) * len(section["hedges"])
    return 10 + samples // section["jobs"] // 3_000_000


def captioned(path):
    """Put <folder>/<paper>/<item>.<suffix> in the report, with captions/<paper>/<item>.rst."""
    paper, item = Path(path).parent.name, Path(path).stem
    caption = ROOT / f"workflow/captions/{paper}/{item}.rst"
    return report(path, caption=str(caption), category=paper, labels={"item": item})


def figure(name):
    """The outputs of the figure <paper>/<item>."""
    return [f"figures/{name}.pdf", captioned(f"figures/{name}.png")]


def log(name):
    return f"results/cache/logs/{name}.log"


def all_outputs():
    return [path for paper in PAPERS for path in getattr(rules, paper).input]


def published():
    """The files of printed numbers and notes on them, and the results that they are held to."""
    files = sorted(ROOT.glob("workflow/published/*/*.csv"))
    items = [path for path in files if path.stem not in ("errata", "sampled")]
    results = [f"results/{path.parent.name}/{path.name}" for path in items]
    return [*map(os.path.relpath, files)], results
