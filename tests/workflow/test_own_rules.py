"""A newcomer's rules, written as Snakemake's manual or docs/pipeline.md shows them."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

SCRIPT = """
import sys, time
from helper import FACTOR

with open(snakemake.output.table, "w") as file:
    print(FACTOR * int(snakemake.wildcards.n), snakemake.params.loads, file=file)
print("Written", flush=True)
if snakemake.wildcards.n == "13":
    sys.exit("Unlucky")
if snakemake.wildcards.n == "99":
    time.sleep(60)
"""
RULES = """
import numpy

rule mine:
    output: table="results/mine/{n}.csv"
    params: loads=numpy.arange(2), servers=config["birth_death"]["servers"]
    script: "mine/table.py"

rule copied:
    input: "results/mine/2.csv"
    output: "figures/mine/copy.txt", touch("results/mine/done"), directory("results/mine/folder")
    params: cores=lambda wildcards, threads: threads, stem=lambda wildcards, input: input[0][:-4]
    shell: "cp {input} {output[0]}; mkdir {output[2]}; cp {input} {output[2]}"

rule passing:
    output: temp("results/mine/passing.txt")
    shell: "echo 1 > results/mine/passing.txt"

rule ran:
    input: rules.passing.output
    output: "results/mine/ran.txt"
    run:
        Path(output[0]).write_text(str(config["birth_death"]["points"]))
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    for name in ("figures", "profiles", "results", "src", "workflow"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("cache"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture
def mine(project):
    append(project / "Snakefile", RULES)
    append(project / "mine/table.py", SCRIPT)
    append(project / "mine/helper.py", "FACTOR = 2\n")
    return project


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
    assert path not in document["exceptions"]
    return entry["settings"]


def test_the_recipes_of_the_manual(project):
    page = (ROOT / "docs/pipeline.md").read_text(encoding="utf-8")
    recipes = page[page.index("## Adding a figure") :]
    paragraph = r"((?:.+\n)+)\n```(\w+)\n((?s:.*?))```"
    for instruction, language, block in re.findall(paragraph, recipes):
        if language == "sh":
            snakemake(project, *block.split()[1:])
        else:
            append(project / re.search(r"(?:Write|Add to) `(.*?)`", instruction)[1], block)
    figure = settings(project, "figures/birth_death/blocking.png")
    assert figure == {"birth_death_blocking_data": {"servers": 10}}
    table = settings(project, "results/birth_death/erlang_b_20.csv")
    assert table == {"erlang_b": {"servers": 20, "wildcards": {"servers": ["20"]}}}
    assert "(The blocking probability of 10 servers" in snakemake(project, "--list-rules")


def test_plain_rules_are_recorded_and_rerun_for_their_code_and_params(mine):
    snakemake(mine, "copied", "ran", "birth_death_models_data")
    own = {"mine": {"loads": [0, 1], "servers": 10, "wildcards": {"n": ["2"]}}}
    assert settings(mine, "results/mine/2.csv") == own
    assert settings(mine, "figures/mine/copy.txt") == own | {"copied": {"stem": "results/mine/2"}}
    assert settings(mine, "results/mine/ran.txt")["ran"]["config"]["birth_death"]["points"] == 150
    assert (mine / "results/mine/folder/2.csv").read_text(encoding="utf-8") == "4 [0 1]\n"

    append(mine / "mine/table.py", "# A remark.\n")
    assert "Nothing to be done" in snakemake(mine, "copied", "ran", "--cores", "1")
    variant = snakemake(mine, "copied", "ran", "-n", "--config", "birth_death={points: 3}")
    assert re.findall(r"rule (\w+):", variant) == ["passing", "ran"]
    append(mine / "mine/helper.py", "FACTOR = 3\n")
    assert "reason: Code has changed" in snakemake(mine, "copied")
    assert (mine / "figures/mine/copy.txt").read_text(encoding="utf-8") == "6 [0 1]\n"
    assert settings(mine, "results/mine/2.csv") == own


def test_a_job_that_fails_or_is_killed_leaves_no_file(mine):
    assert "Unlucky" in snakemake(mine, "results/mine/13.csv", "--keep-incomplete", fails=True)
    command = [sys.executable, "-m", "snakemake", "results/mine/99.csv"]
    with subprocess.Popen(command, cwd=mine, start_new_session=True, **PIPES) as process:
        next(line for line in process.stdout if "Written" in line)
        os.killpg(process.pid, signal.SIGKILL)
    assert list(mine.glob("results/mine/*")) == []


def test_an_output_that_was_not_written_is_named(project):
    append(project / "Snakefile", "rule a:\n output: 'results/a'\n shell: 'true'\n")
    assert "The rule a did not write results/a." in snakemake(project, "a", fails=True)


def test_a_shadow_is_refused(project):
    append(project / "Snakefile", "rule a:\n output: 'a'\n shadow: 'minimal'\n shell: 'true'\n")
    assert "cannot be recorded with `shadow:`" in snakemake(project, "a", fails=True)
