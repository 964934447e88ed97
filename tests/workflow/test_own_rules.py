"""A newcomer's rules, written as Snakemake's manual or docs/pipeline.md shows them."""

import hashlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

PLAIN_RULES = """
rule copied:
    input: rules.birth_death_models_data.output
    output: "results/mine/copy.csv"
    shadow: "minimal"
    shell: "cp {input} {output}"

rule linked:
    input: rules.copied.output
    output: "results/mine/link.csv"
    shell: "ln -sr {input} {output}"

rule named:
    output: "results/mine/name.txt"
    shell: "echo {output} > {output}"

rule scripted:
    output: "results/mine/table.csv"
    script: "table.py"

draw("birth_death_copy", "plot_models.py", rules.copied.output)
numbers("birth_death_shell", "shell.sh", {"word": "hello"})

use rule birth_death_models as redrawn with:
    input: rules.copied.output
    output: "figures/mine/redrawn.png"
"""
# It leaves its file open and ends with sys.exit, as a script may.
PROBE = """
import json, sys
from snakemake.iocontainers import Snakemake
from neighbour import FACTOR

file = open(snakemake.output[0], "w")
seen = [list(snakemake.params), dict(**snakemake.params), snakemake.input, snakemake.output]
points = snakemake.config["birth_death"]["points"]
json.dump([isinstance(snakemake, Snakemake), snakemake.rule, *seen, FACTOR * points], file)
sys.exit(0)
"""
TWO_RUNS = """
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import DAGSettings, ResourceSettings

script = Path("workflow/scripts/birth_death/models.py")
for edit in ("", "Path(snakemake.output[0]).write_text('edited')"):
    script.write_text(script.read_text() + "from pathlib import Path;" + edit + "\\n")
    with SnakemakeApi() as api:
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=Path("Snakefile"))
        workflow.dag(DAGSettings(targets={"birth_death_models_data"})).execute_workflow()
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    for name in ("figures", "profiles", "results", "src", "workflow"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("cache"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    return folder


def append(path, text):
    path.parent.mkdir(exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def snakemake(project, *arguments, fails=False):
    command = [sys.executable, "-m", "snakemake", *arguments]
    run = subprocess.run(command, cwd=project, check=False, **PIPES)
    assert bool(run.returncode) == fails, run.stdout
    return run.stdout


def settings(project, path):
    """Those in the file's entry, once that is seen to fit it."""
    document = json.loads((project / "results/provenance.json").read_bytes())
    entry = document["outputs"][path]
    assert entry["sha256"] == hashlib.sha256((project / path).read_bytes()).hexdigest()
    assert (path in document["exceptions"]) == (entry["settings"] is None)
    return entry["settings"]


def follow(folder, start, end):
    """Write the files and run the commands of docs/pipeline.md, between two headings."""
    page = (ROOT / "docs/pipeline.md").read_text(encoding="utf-8")
    paragraph = r"((?:.+\n)+)\n```(\w+)\n((?s:.*?))```"
    for words, language, block in re.findall(paragraph, page[page.index(start) : page.index(end)]):
        if language == "sh":
            snakemake(folder, *block.split()[1:])
        else:
            append(folder / re.search(r"(?:Write|Add to) `(.*?)`", words)[1], block)


def test_the_recipes_of_the_manual(project):
    follow(project, "## Adding a figure", "## In another paper")
    snakemake(project, "erlang_b")
    figure = settings(project, "figures/birth_death/blocking.png")
    assert figure == {"birth_death_blocking_data": {"servers": 10}}
    assert settings(project, "results/birth_death/erlang_b.csv") == {"erlang_b": {"servers": 20}}
    assert "(The blocking probability of 10 servers" in snakemake(project, "--list-rules")


def test_another_paper_uses_ours_as_a_module(project):
    paper = project.parent
    project.rename(paper / "mmloss")
    follow(paper, "## In another paper", "## Adding a paper")
    assert (paper / "paper/blocking.pdf").read_bytes().startswith(b"%PDF")
    figure = settings(paper, "figures/mandjes/figure1.pdf")
    assert figure["mandjes_figure1_data"]["servers"] == 120
    assert "Nothing to be done" in snakemake(paper, "--cores", "1")
    snakemake(paper, "--report", "report.html")


@pytest.mark.parametrize("rules", ["*", "birth_death_models_data, birth_death_models"])
def test_a_module_needs_no_configuration(project, rules):
    paper = project.parent
    use = f"module mm:\n snakefile: 'my project/Snakefile'\nuse rule {rules} from mm\n"
    append(paper / "Snakefile", use)
    snakemake(paper, "birth_death_models", "--cores", "1")
    assert (paper / "figures/birth_death/models.png").exists()


def test_a_module_with_a_prefix_is_refused(project):
    use = "module mm:\n snakefile: 'my project/Snakefile'\n prefix: 'mm'\nuse rule * from mm\n"
    append(project.parent / "Snakefile", use)
    assert "takes no `prefix:`" in snakemake(project.parent, "--dry-run", fails=True)


def test_plain_rules_are_snakemakes_own_and_have_their_hashes_recorded(project):
    append(project / "Snakefile", PLAIN_RULES)
    append(
        project / "table.py", "from common import tidy\ntidy.write(*snakemake.output, [{'a': 1}])"
    )
    shell = "echo ${snakemake_params[word]} > ${snakemake_output[0]}"
    append(project / "workflow/scripts/birth_death/shell.sh", shell)
    targets = ["linked", "named", "scripted", "birth_death_copy", "birth_death_shell", "redrawn"]
    snakemake(project, *targets)
    expected = {
        "mine/link.csv": (project / "results/birth_death/models.csv").read_text(encoding="utf-8"),
        "mine/name.txt": "results/mine/name.txt\n",
        "mine/table.csv": "a\n1\n",
        "birth_death/shell.csv": "hello\n",
    }
    for name, content in expected.items():
        assert (project / "results" / name).read_text(encoding="utf-8") == content
        assert settings(project, f"results/{name}") is None
    assert settings(project, "figures/birth_death/copy.png") is None
    assert settings(project, "figures/mine/redrawn.png") is None
    assert "Nothing to be done" in snakemake(project, *targets)

    snakefile = project / "Snakefile"
    snakefile.write_text(snakefile.read_text("utf-8").replace("echo {", "echo -n {"), "utf-8")
    assert "results/mine/name.txt" in snakemake(project, "named", "--list-changes", "code")


def test_a_script_gets_snakemakes_object_and_reruns_for_what_it_reads(project):
    scripts, data = project / "workflow/scripts/birth_death", "results/birth_death/models.csv"
    line = f"numbers('birth_death_probe', 'probe.py', dict(a=1, script=2), data=['{data}'])\n"
    append(project / "Snakefile", line)
    append(scripts / "probe.py", PROBE)
    append(scripts / "neighbour.py", "FACTOR = 2\n")
    snakemake(project, "birth_death_probe")
    output = "results/birth_death/probe.csv"
    seen = [True, "birth_death_probe", [1, 2], {"a": 1, "script": 2}, [data], [output], 300]
    assert json.loads((project / output).read_bytes()) == seen
    assert settings(project, output)["birth_death_probe"]["config"]["birth_death"]["points"] == 150

    variant = ("--config", "mandjes={quantiles: {hedge: 1}}")
    assert "rule birth_death_probe" in snakemake(project, "birth_death_probe", "-n", *variant)
    append(scripts / "neighbour.py", "FACTOR = 3\n")
    assert output in snakemake(project, "birth_death_probe", "--list-changes", "params")
    snakemake(project, "birth_death_probe", "--touch")
    assert "Nothing to be done" in snakemake(project, "birth_death_probe")


def test_one_process_runs_the_workflow_twice(project):
    run = subprocess.run([sys.executable, "-c", TWO_RUNS], cwd=project, check=False, **PIPES)
    assert run.returncode == 0, run.stdout
    assert (project / "results/birth_death/models.csv").read_text(encoding="utf-8") == "edited"
