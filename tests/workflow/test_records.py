"""No output disagrees with results/provenance.json, whatever was asked for and however it ended."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bookkeeping import plan, records

ROOT = Path(__file__).parents[2]
TINY = sorted(Path(__file__).parent.glob("tiny/*.yaml"))
CSV, PNG = "results/birth_death/models.csv", "figures/birth_death/models.png"
VARIANT = ("--config", "birth_death={servers: 3}")


def snakemake(folder, *arguments, fails=False):
    command = [sys.executable, "-m", "snakemake", *arguments, "-d", folder, "--configfile", *TINY]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    run = subprocess.run(command, cwd=ROOT, check=False, **pipes)
    assert bool(run.returncode) == fails, run.stdout
    return run.stdout


def contents(folder):
    paths = (path.relative_to(folder) for path in folder.glob("[fr]*/**/*.*"))
    return {str(path): (folder / path).read_bytes() for path in paths if "cache" not in path.parts}


def record(folder):
    """provenance.json, once it is seen to have the hash of every output."""
    files = contents(folder)
    document = json.loads(files.pop("results/provenance.json"))
    hashes = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    assert {path: entry["sha256"] for path, entry in document["outputs"].items()} == hashes
    return document


def servers(document, path):
    return document["outputs"][path]["settings"]["birth_death_models_data"]["servers"]


def check_out_results(folder, committed):
    for path, content in committed.items():
        if path.startswith("results/"):
            (folder / path).write_bytes(content)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records") / "my variant"
    snakemake(folder, "birth_death_models")
    return folder, contents(folder)


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built[0], tmp_path / "my variant")


@pytest.fixture
def default(built):
    return built[1]


def test_a_variant_of_one_file_is_recorded_and_its_old_figure_is_set_apart(folder):
    snakemake(folder, CSV, *VARIANT)
    document = record(folder)
    assert document["configuration"]["birth_death"]["servers"] == servers(document, CSV) == 3
    assert servers(document, PNG) == 10
    assert document["exceptions"] == ["figures/birth_death/models.pdf", PNG]


def test_a_checkout_fools_neither_the_variant_nor_the_default(folder, default):
    snakemake(folder, "birth_death_models", *VARIANT)
    variant = contents(folder)
    assert all(variant[path] != default[path] for path in default)
    for arguments, expected in ((VARIANT, variant), ((), default)):
        check_out_results(folder, default)
        snakemake(folder, "birth_death_models", *arguments)
        assert contents(folder) == expected


def test_a_dry_run_of_a_variant_leaves_nothing_to_do(folder):
    assert "birth_death_models_data" in snakemake(folder, "birth_death", "-n", *VARIANT)
    assert "Nothing to be done" in snakemake(folder, "birth_death")


def test_a_deleted_csv_is_rebuilt_while_its_figure_exists(folder, default):
    (folder / CSV).unlink()
    snakemake(folder, "birth_death_models")
    assert contents(folder) == default


def test_an_edit_that_keeps_the_time_is_noticed(folder):
    stat = (folder / CSV).stat()
    (folder / CSV).write_text("edited", encoding="utf-8")
    os.utime(folder / CSV, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert "rule birth_death_models_data" in snakemake(folder, "birth_death_models", "-n")


def test_a_job_refuses_data_of_other_settings(folder):
    only = ("--allowed-rules", "birth_death_models")
    output = snakemake(folder, "birth_death_models", *only, *VARIANT, fails=True)
    assert "was not made with this run's settings" in output
    assert not (folder / PNG).exists()


def test_a_record_without_outputs_is_kept_for_the_files_that_came_with_it(folder):
    old = {key: record(folder)[key] for key in ("versions", "platform", "seed", "configuration")}
    (folder / "results/provenance.json").write_text(json.dumps(old), encoding="utf-8")
    shutil.rmtree(folder / ".snakemake")
    snakemake(folder, "birth_death_models_data", *VARIANT)
    document = record(folder)
    assert document["inherited"] == old
    assert document["outputs"][PNG]["settings"] is None
    assert PNG in document["exceptions"]


def test_a_long_runs_table_is_replaced_only_on_demand(folder):
    table = folder / "results/mandjes/table1.csv"
    table.parent.mkdir()
    table.write_text("beta,samples\n1,100000000\n", encoding="utf-8")
    before = contents(folder)
    assert "comes from 100000000 samples" in snakemake(folder, fails=True)
    assert contents(folder) == before
    assert "rule mandjes_table1_data" in snakemake(folder, "mandjes_table1", "--forceall", "-n")


def sampling_plan(samples, parts=1, numpy="1", each=lambda part: {}):
    steps = {
        f"results/cache/part{n}.csv": plan.Step(
            "part", {"samples": samples} | each(n), {"part": str(n)}
        )
        for n in range(parts)
    }
    steps["results/table.csv"] = plan.Step("table", inputs=list(steps))
    planned = plan.Plan({"mandjes": {"validation": {"seed": 1}}}, {"numpy": numpy})
    planned.follow(steps.get, ["results/table.csv"])
    return planned


def land(planned, path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with records.making(planned, [path]) as drafts:
        drafts[path].write_text("numbers", encoding="utf-8")


def test_a_record_has_the_settings_of_the_jobs_upstream():
    settings = sampling_plan(5, parts=2).settings("results/table.csv")
    assert settings == {"part": {"samples": 5, "wildcards": {"part": ["0", "1"]}}}


def test_jobs_of_one_rule_keep_the_params_in_which_they_differ():
    planned = sampling_plan(5, parts=2, each=lambda part: {"seed": 10 + part})
    settings = planned.settings("results/table.csv")
    assert {rule: own["seed"] for rule, own in settings.items()} == {"part": 10, "part part=1": 11}


def test_the_released_record_opens_whole(tmp_path, monkeypatch):
    released = ROOT / "tests/project/released/2/provenance.json"
    stored = json.loads(released.read_bytes())
    machine = {key: stored[key] for key in ("versions", "platform")}
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    shutil.copy(released, "results")
    # As if the files of that release lay here.
    hashes = {path: entry["sha256"] for path, entry in stored["outputs"].items()}
    monkeypatch.setattr(records, "digest", lambda path: hashes.get(str(path), "new"))
    land(sampling_plan(5), "results/table.csv")
    assert list(json.loads(records.PROVENANCE.read_bytes())) == list(stored)
    kept = records.published()
    del kept["results/table.csv"]
    assert kept == {path: entry | machine for path, entry in stored["outputs"].items()}


def test_the_parts_of_an_unfinished_long_run_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    part = "results/cache/part0.csv"
    land(sampling_plan(10**8), part)
    assert sampling_plan(50_000).costly_loss(part)
    assert not sampling_plan(10**8).costly_loss(part)


def test_an_output_keeps_the_versions_that_made_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    land(sampling_plan(5), "results/table.csv")
    upgraded = sampling_plan(5, numpy="2")
    records.publish(upgraded)
    assert record(tmp_path)["outputs"]["results/table.csv"]["versions"] == {"numpy": "1"}
    assert "Versions" in upgraded.fault("results/table.csv")


def test_an_output_never_arrives_before_its_record(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(records, "_publish", interrupted)
    with pytest.raises(KeyboardInterrupt):
        land(sampling_plan(5), "results/table.csv")
    assert not Path("results/table.csv").exists()
