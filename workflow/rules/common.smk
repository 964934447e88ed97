# How a line of a paper's file becomes rules. Every path follows from the name <paper>_<item>.

import json
import re

from bookkeeping import plan, provenance, stamps

# What `snakemake <paper>` makes: each item adds its files.
TARGETS = {paper: [] for paper in PAPERS}
PLAN = plan.Plan(config)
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

    The script finds the pattern's wildcards in snakemake.wildcards, as text.
    """
    paper, _ = split(name)
    path = f"results/cache/{paper}/{pattern}"
    # These jobs are long. They start first, so that no core waits for one at the end.
    job(name, f"{paper}/{script}", [path], settings, minutes=minutes, priority=1)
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


def job(name, file, outputs, settings=None, data=(), also=(), minutes=MINUTES, priority=0):
    """The rule <name>, which runs scripts/<file> with `settings` as its params.

    `data` are its first inputs, and `also` those that the script finds by itself. The job runs scripts/run.py, which
    takes away the stamp and the ticket, runs the script, and writes a receipt for each output.
    """
    wildcards = "".join(f"_{key}{{{key}}}" for key in re.findall(r"\{(\w+)\}", outputs[0]))
    # In one order, so that no result depends on how the configuration was written.
    settings = json.loads(json.dumps(settings or {}, sort_keys=True))
    inputs = {"data": list(map(str, data)), "also": list(map(str, also))}
    planned = plan.Rule(name, file, settings, inputs["data"] + inputs["also"], list(map(str, outputs)))
    PLAN.rules.append(planned)
    program, ticket = planned.script, []
    if program.suffix == ".py":  # a script in another language runs as in a plain rule
        program = ROOT / "workflow/scripts/run.py"
        ticket = [lambda wildcards: PLAN.ticket(planned)]
        inputs["stamp"] = stamps.of_rule(PLAN, planned)
    if plan.samples(settings) >= plan.COSTLY_SAMPLES:
        outputs = list(map(protected, outputs))

    rule:
        name:
            name
        input:
            **inputs,
        output:
            outputs,
        log:
            f"results/cache/logs/{name}{wildcards}.log",
        priority: priority
        conda:
            str(ROOT / "environment.yml")
        resources:
            mem_mb=1000,
            runtime=minutes,
        params:
            *ticket,
            **settings,
        script:
            str(program)

    describe(name, opening_words(name, planned.script))
    if getattr(rules, name).output[0] != outputs[0]:
        raise WorkflowError(
            "mmloss writes to results/ and figures/, and takes no `prefix:`. Choose a folder with -d."
        )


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


def only(section, *keys):
    return {key: section[key] for key in keys}


def without(section, *keys):
    return {key: value for key, value in section.items() if key not in keys}


def captioned(path):
    """Put <folder>/<paper>/<item>.<suffix> in the report, with captions/<paper>/<item>.rst."""
    paper, item = Path(path).parent.name, Path(path).stem
    caption = ROOT / f"workflow/captions/{paper}/{item}.rst"
    return report(path, caption=str(caption), category=paper, labels={"item": item})


def write_provenance():
    """Bring results/provenance.json up to date."""
    provenance.publish(PLAN)


def all_outputs():
    return [str(path) for paths in TARGETS.values() for path in paths]
