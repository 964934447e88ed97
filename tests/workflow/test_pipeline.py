"""The real rules, on a tiny configuration, in a copy of the project whose path has a space."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy
import pytest

from common import tidy

ROOT = Path(__file__).parents[2]
TINY = sorted(Path(__file__).parent.glob("tiny/*.yaml"))
FILES = ("Snakefile", "environment.yml", "pyproject.toml")
FOLDERS = ("figures", "profiles", "results", "src", "workflow")


def start(project, *arguments, config="{}"):
    (project / "mine.yaml").write_text(config, encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", *arguments, "--configfile", *TINY, "mine.yaml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=project, start_new_session=True, **pipes)


def snakemake(project, *arguments, **options):
    with start(project, *arguments, **options) as process:
        output, _ = process.communicate()
    return subprocess.CompletedProcess(process.args, process.returncode, output)


def pending(project, **options):
    """The rules that a run would execute, except those that follow from any other."""
    run = snakemake(project, "--dry-run", **options)
    assert run.returncode == 0, run.stdout
    return set(re.findall(r"^(?:local)?rule (\w+):$", run.stdout, re.MULTILINE)) - {
        "all",
        "provenance",
    }


@contextmanager
def edited(path, change):
    text, stat = path.read_text(encoding="utf-8"), path.stat()
    path.write_text(change(text), encoding="utf-8")
    try:
        yield
    finally:
        path.write_text(text, encoding="utf-8")
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def with_more_code(text):
    return text + "MORE = 1\n"


def with_other_prose(text):
    return "# A comment.\n" + re.sub(r'(?m)^( *r?""")(?=\w)', r"\1Reworded. ", text) + "\n"


def outputs(project):
    files = (path for name in ("figures", "results") for path in (project / name).rglob("*.*"))
    return {path: path.stat().st_mtime_ns for path in files if "cache" not in path.parts}


def unrecorded(project):
    """The outputs on disk whose hash is not in provenance.json."""
    provenance = project / "results/provenance.json"
    entries = json.loads(provenance.read_bytes())["outputs"]
    known = {(project / path, entry["sha256"]) for path, entry in entries.items()}
    hashes = {(path, hashlib.sha256(path.read_bytes()).hexdigest()) for path in outputs(project)}
    return {path for path, _ in hashes - known} - {provenance}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """The project, and its outputs' times before the run. They come with it, as in a clone."""
    project = tmp_path_factory.mktemp("pipeline") / "my project"
    project.mkdir()
    for name in FILES:
        shutil.copy2(ROOT / name, project)
    for name in FOLDERS:
        ignored = shutil.ignore_patterns("cache", "report.pdf")
        shutil.copytree(ROOT / name, project / name, ignore=ignored)
    before = outputs(project)
    run = snakemake(project)
    assert run.returncode == 0, run.stdout
    return project, before


@pytest.fixture
def project(first_run):
    return first_run[0]


def test_a_fresh_clone_remakes_exactly_the_committed_outputs(first_run):
    project, before = first_run
    after = outputs(project)
    assert after.keys() == before.keys()
    assert [path for path in after if after[path] == before[path]] == []


def test_the_tables_have_their_promised_columns(project):
    rows = list(tidy.read(project / "results/mandjes/table2.csv"))
    assert ",".join(rows[0]).startswith(
        "c1,c2,c3,c4,beta,samples,p5_s,p10_s,mean_s,sd_s,p5_b,p10_b,mean_b,sd_b"
    )
    assert [row["samples"] for row in rows] == ["12000"] * 2


def test_our_validation_has_the_samples_of_the_papers(project):
    ours = tidy.read(project / "results/extensions/validation1.csv")
    papers = tidy.read(project / "results/mandjes/table1.csv")
    assert [(r["p5_paper"], r["p10_paper"]) for r in ours] == [
        (r["p5_b"], r["p10_b"]) for r in papers
    ]


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project).stdout


def test_a_changed_parameter_reruns_its_own_figure(project):
    config = "mandjes: {quantiles: {hedge: 1}}"
    assert pending(project, config=config) == {"mandjes_figure2_data", "mandjes_figure2"}


def test_restyling_a_figure_runs_no_solver(project):
    with edited(project / "workflow/scripts/mandjes/plot_quantiles.py", with_more_code):
        assert pending(project) == {"mandjes_figure2"}


def test_a_changed_module_reruns_its_users(project):
    with edited(project / "src/mmloss/slow_regime.py", with_more_code):
        figures = {f"mandjes_figure{n}{part}" for n in (5, 6) for part in ("", "_data")}
        assert pending(project) == figures


@pytest.mark.parametrize("file", ["src/mmloss/__init__.py", "workflow/scripts/common/tidy.py"])
def test_code_that_a_script_reaches_only_by_the_way_reruns_it(project, file):
    with edited(project / file, with_more_code):
        assert "mandjes_figure1_data" in pending(project)


def test_prose_reruns_nothing(project):
    with ExitStack() as edits:
        for path in [*project.glob("src/**/*.py"), *project.glob("workflow/scripts/**/*.py")]:
            if path.name != "run.py":  # which Snakemake itself watches, by its time
                edits.enter_context(edited(path, with_other_prose))
        assert "Nothing to be done" in snakemake(project, "--dry-run").stdout


def test_every_rule_is_described(project):
    lines = re.findall(r"^([a-z]\w*)(?: \((.*)\))?$", snakemake(project, "-l").stdout, re.MULTILINE)
    assert [name for name, description in lines if len(description) < 30] == []
    assert dict(lines)["birth_death_models"].startswith("The classical queues with s = 10 servers")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("mandjes: {validation: {samples: -5}}", "mandjes.validation.samples: -5"),
        ("mandjes: {validation: {sede: 1}}", "mandjes.validation.sede: unknown key"),
        ("mandjes: {fast_traffic: {generator: [[-1, 2], [2, -2]]}}", "row generator[0]"),
    ],
)
def test_a_bad_value_is_named(project, config, message):
    run = snakemake(project, config=config)
    assert run.returncode != 0
    assert message in run.stdout
    assert "Traceback" not in run.stdout


def test_the_workflow_passes_snakemakes_lint(project):
    run = snakemake(project, "--lint")
    assert run.returncode == 0, run.stdout


def test_the_record_has_the_configuration_that_was_used(project):
    record = json.loads((project / "results/provenance.json").read_bytes())
    assert record["configuration"]["mandjes"]["validation"]["samples"] == 12000
    assert record["versions"]["numpy"] == numpy.__version__
    assert record["exceptions"] == []
    assert not unrecorded(project)


def test_the_source_of_the_pdf_has_every_figure_and_table(project):
    run = snakemake(project, "pdf_source")
    assert run.returncode == 0, run.stdout
    source = (project / "results/cache/report.tex").read_text(encoding="utf-8")
    files = [*project.glob("figures/*/*.pdf"), *project.glob("results/*/*.tex")]
    missing = [path.name for path in files if str(path.relative_to(project)) not in source]
    assert missing == ["report.tex"]


def test_a_run_shuts_out_others_and_can_be_killed(project):
    table = project / "results/mandjes/table2.csv"
    before = table.read_bytes()
    table.unlink()  # so that the killed run leaves work undone, wherever it stops
    with start(project, "mandjes_table2", "--forceall") as process:
        next(line for line in process.stdout if "Finished jobid" in line)
        os.killpg(process.pid, signal.SIGSTOP)
        second = snakemake(project, "mandjes_table2", "--force")
        os.killpg(process.pid, signal.SIGKILL)
    assert "Directory cannot be locked" in second.stdout
    assert snakemake(project, "--unlock").returncode == 0
    run = snakemake(project, "mandjes_table2")
    assert run.returncode == 0, run.stdout
    assert "mandjes_table2_data" in run.stdout
    assert table.read_bytes() == before
    assert not unrecorded(project)


def test_a_number_that_differs_fails_the_run(project):
    printed = project / "workflow/published/mandjes/prose.csv"
    with edited(printed, lambda text: text.replace(",0.7,", ",0.9,")):
        run = snakemake(project, "reproduction")
    assert run.returncode != 0
    assert "load_per_server: printed 0.9, computed 0.7" in run.stdout
    log = project / "results/cache/logs/reproduction.log"
    assert "printed 0.9, computed 0.7" in log.read_text(encoding="utf-8")
    assert not unrecorded(project)


def test_nothing_to_compare_fails_the_run(project):
    published = project / "workflow/published"
    hidden = published.rename(project / "hidden")
    run = snakemake(project, "reproduction")
    hidden.rename(published)
    assert run.returncode != 0
    assert "There is nothing to compare" in run.stdout


def test_a_table_depends_on_the_seed_and_not_on_the_split(project):
    def table(config, cores):
        run = snakemake(project, "mandjes_table1_data", "--cores", cores, config=config)
        assert run.returncode == 0, run.stdout
        return path.read_bytes()

    path = project / "results/mandjes/table1.csv"
    first = path.read_bytes()
    assert table("mandjes: {validation: {jobs: 3}}", "1") == first
    assert table("mandjes: {validation: {seed: 1}}", "2") != first
