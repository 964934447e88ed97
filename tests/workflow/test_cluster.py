"""The Slurm profile and a node's job without a cluster, and --use-conda without conda."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Its environments have this Python's packages but not mmloss, and note that they were used.
CONDA = """#!/usr/bin/env bash
case $1 in
    info) echo '{{"conda_prefix": "{base}", "platform": "linux-64"}}' ;;
    --version) echo conda 25.1.0 ;;
    config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
    env)
        prefix=${{@: -1}}
        "{python}" -m venv --without-pip "$prefix"
        packages=$(echo "$prefix"/lib/python*/site-packages)
        echo "{packages}" > "$packages/packages.pth"
        echo "import os; os.close(os.open('{base}/used', os.O_CREAT))" > "$packages/used.pth" ;;
esac
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster") / "my project"
    for name in ("profiles", "src", "workflow"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    return folder


def snakemake(project, *arguments, **environment):
    command = [sys.executable, "-m", "snakemake", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    run = subprocess.run(command, cwd=project, env=os.environ | environment, **pipes)
    assert run.returncode == 0, run.stdout
    return run.stdout


@pytest.mark.parametrize(
    ("mine", "samples"), [("{seed: 1}", 10**8), ("{seed: 1, samples: 1e6}", 10**6)]
)
@pytest.mark.parametrize("way", ["file", "line", "both"])
def test_a_setting_changes_only_what_it_names_in_the_slurm_profile(project, mine, samples, way):
    (project / "mine.yaml").write_text(f"mandjes: {{validation: {mine}}}", encoding="utf-8")
    shown = "print('Settings', dict(rules.mandjes_validation_part.params.items()))\n"
    snakefile = (ROOT / "Snakefile").read_text(encoding="utf-8")
    (project / "Snakefile").write_text(snakefile + shown, encoding="utf-8")
    file, line = ["--configfile", "mine.yaml"], ["--config", f"mandjes={{validation: {mine}}}"]
    given = {"file": file, "line": line, "both": file + line}[way]
    options = ["--profile", "profiles/slurm", "--dry-run"]
    output = snakemake(project, "mandjes_table1", *options, *given)
    assert set(re.findall(r"'samples': ([^,]+),", output)) == {str(samples)}
    assert set(re.findall(r"'seed': ([^,]+),", output)) == {"1"}
    assert (project / "variants/slurm/.snakemake").is_dir()


def test_jobs_that_start_as_on_a_node_write_their_receipts(project, tmp_path):
    for rule in ("mandjes_example_a_data", "mandjes_example_a"):
        job = ["--target-jobs", f"{rule}:", "--allowed-rules", rule, "--force", "--mode", "remote"]
        snakemake(project, *job, "--cores", "1", "--directory", tmp_path)
    receipt = tmp_path / ".snakemake/receipts/results/mandjes/example_a.tex.json"
    assert list(json.loads(receipt.read_bytes())["settings"]) == [f"{rule}_data"]
    assert "Nothing to be done" in snakemake(project, rule, "--directory", tmp_path)


def test_jobs_run_in_the_conda_environment(project, tmp_path):
    (tmp_path / "bin").mkdir()
    places = {"base": tmp_path, "python": sys.executable, "packages": sysconfig.get_path("purelib")}
    (tmp_path / "bin/conda").write_text(CONDA.format(**places), encoding="utf-8")
    (tmp_path / "bin/conda").chmod(0o755)
    (tmp_path / "bin/activate").write_text('export PATH="$1/bin:$PATH"\n', encoding="utf-8")
    path = os.pathsep.join([str(tmp_path / "bin"), os.environ["PATH"]])
    snakemake(project, "mandjes_example_a", "--use-conda", PATH=path)
    assert (tmp_path / "used").exists()
    assert "tabular" in (project / "results/mandjes/example_a.tex").read_text(encoding="utf-8")
    record = json.loads((project / "results/provenance.json").read_bytes())
    assert record["versions"]["python"] == platform.python_version()
    assert record["exceptions"] == []


def test_python_may_be_in_a_folder_with_a_space(tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)
    command = [python, "-m", "snakemake", "mandjes_example_a", "--directory", tmp_path / "run"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert (tmp_path / "run/results/mandjes/example_a.tex").exists()
