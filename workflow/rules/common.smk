"""How a line of a paper's file becomes rules. Every path follows from the name <paper>_<item>."""

import re

# What `snakemake <paper>` makes: each item adds its files.
TARGETS = {paper: [] for paper in PAPERS}
MINUTES = 30


def figure(name, script, settings=None, data=()):
    """The rule <name>_data, which runs `script`, and the rule <name>, which runs plot_<script>."""
    compute(f"{name}_data", script, [csv(name)], settings, data)
    draw(name, f"plot_{script}", [csv(name)])


def table(name, script, settings=None, data=(), layout=None):
    """The rule <name>_data, which runs `script`, and the rule <name>, which sets it in LaTeX."""
    compute(f"{name}_data", script, [captioned(csv(name))], settings, data)
    typeset(name, layout)


def numbers(name, script, settings=None, data=()):
    """The rule <name>, for a CSV file that is neither drawn nor set."""
    compute(name, script, [csv(name)], settings, data)


def parts(name, script, pattern, settings, minutes=MINUTES):
    """The rule <name>, with a job for each file that fits `pattern`. Returns the files' pattern.

    The script finds the pattern's wildcards among its settings, as text.
    """
    paper, _ = split(name)
    path = f"results/cache/{paper}/{pattern}"
    job(name, f"{paper}/{script}", [path], settings, minutes=minutes)
    return path


def compute(name, script, outputs, settings=None, data=()):
    """The rule <name>, in which scripts/<paper>/<script> writes CSV files."""
    paper, _ = split(name)
    job(name, f"{paper}/{script}", outputs, settings, data)
    TARGETS[paper] += outputs


def draw(name, script, data, settings=None):
    """The rule <name>, in which scripts/<paper>/<script> draws `data` as a PDF and a PNG file."""
    paper, item = split(name)
    outputs = [f"figures/{paper}/{item}.pdf", captioned(f"figures/{paper}/{item}.png")]
    job(name, f"{paper}/{script}", outputs, settings, data, also=[STYLE])
    TARGETS[paper] += outputs


def typeset(name, layout=None):
    """The rule <name>, which sets its CSV file by layouts/<paper>/<layout>, or else <item>.yaml."""
    paper, item = split(name)
    output = f"results/{paper}/{item}.tex"
    layout = source(f"layouts/{paper}/{layout or f'{item}.yaml'}")
    job(name, "common/table.py", [output], data=[layout, csv(name)])
    TARGETS[paper].append(output)


def job(name, script, outputs, settings=None, data=(), also=(), minutes=MINUTES):
    """The rule <name>, which hands `data`, `outputs` and `settings` to scripts/<script>.

    It reruns when one of them changes, or a module that the script imports, or a file of `also`.
    """
    modules = dependencies.imported(ROOT / "workflow/scripts" / script, IMPORT_ROOTS)
    wildcards = "".join(f"_{key}{{{key}}}" for key in re.findall(r"\{(\w+)\}", outputs[0]))
    data, also = list(map(str, data)), list(map(str, also))
    STEPS.append(plan.Step(name, list(map(str, outputs)), data + also, settings or {}))

    rule:
        name:
            name
        input:
            script=source(f"scripts/{script}"),
            data=data,
            also=[*map(os.path.relpath, modules), *also, str(VERSIONS)],
            audit=audit(outputs),
        output:
            outputs,
        params:
            settings=as_json(settings or {}),
        log:
            f"results/cache/logs/{name}{wildcards}.log",
        conda:
            str(ROOT / "environment.yml")
        resources:
            mem_mb=1000,
            runtime=minutes,
        shell:
            "python -P -m common.launch {input.script:q} --inputs {input.data:q} --outputs {output:q}"
            " --settings {params.settings:q} --threads {threads} 2>&1 | tee {log:q} >&2"


def split(name):
    """The paper and the item of a rule's name."""
    for paper in sorted(PAPERS, key=len, reverse=True):
        if name.startswith(f"{paper}_"):
            return paper, name.removeprefix(f"{paper}_")
    raise WorkflowError(f"The rule {name} must begin with one of {', '.join(PAPERS)}.")


def csv(name):
    """The CSV file of <paper>_<item>."""
    return "results/{}/{}.csv".format(*split(name))


def source(name):
    """A file under workflow/, as seen from the working directory."""
    return os.path.relpath(ROOT / "workflow" / name)


STYLE = source("../src/mmloss/_core/style.mplstyle")


def as_json(settings):
    return lambda wildcards: json.dumps(settings | dict(wildcards.items()), sort_keys=True)


def only(section, *keys):
    return {key: section[key] for key in keys}


def without(section, *keys):
    return {key: value for key, value in section.items() if key not in keys}


def captioned(path):
    """Put <folder>/<paper>/<item>.<suffix> in the report, with captions/<paper>/<item>.rst."""
    paper, item = Path(path).parent.name, Path(path).stem
    caption = ROOT / f"workflow/captions/{paper}/{item}.rst"
    return report(path, caption=str(caption), category=paper, labels={"item": item})


def all_outputs():
    return [str(path) for paths in TARGETS.values() for path in paths]
