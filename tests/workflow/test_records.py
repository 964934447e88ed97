"""No output disagrees with results/provenance.json, whatever was asked for and however it ended."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from bookkeeping import provenance, receipts
from bookkeeping.plan import Plan, Rule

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


def test_a_deleted_csv_is_rebuilt(folder, default):
    (folder / CSV).unlink()
    snakemake(folder, "birth_death")
    assert contents(folder) == default


@pytest.mark.parametrize("target", [CSV, PNG, "birth_death_models"])
def test_an_edit_that_keeps_the_time_is_noticed(folder, target):
    stat = (folder / CSV).stat()
    (folder / CSV).write_text("edited", encoding="utf-8")
    os.utime(folder / CSV, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert "rule birth_death_models_data" in snakemake(folder, target, "-n")


def test_a_fresh_clone_makes_a_file_once_that_is_asked_for_by_its_path(folder):
    shutil.rmtree(folder / ".snakemake")
    snakemake(folder, CSV, *VARIANT)
    assert servers(record(folder), CSV) == 3
    assert servers(record(folder), PNG) == 10
    assert "Nothing to be done" in snakemake(folder, CSV, *VARIANT)


def test_params_that_change_places_rerun_the_job(folder):
    swapped = ("--config", "birth_death={servers: 5, waiting_places: 10}")
    assert "rule birth_death_models_data" in snakemake(folder, "birth_death", "-n", *swapped)
    assert CSV in snakemake(folder, "birth_death", "--list-changes", "params", *swapped)


def test_a_figure_of_old_data_has_the_old_settings(folder):
    only = ("--force", "--allowed-rules", "birth_death_models")
    snakemake(folder, "birth_death_models", *only, *VARIANT)
    assert servers(record(folder), PNG) == 10
    assert PNG in record(folder)["exceptions"]


def test_touching_does_not_change_what_the_record_says_of_a_file(folder):
    snakemake(folder, "birth_death", "--touch", *VARIANT)
    assert "Nothing to be done" in snakemake(folder, "birth_death", *VARIANT)
    assert servers(record(folder), CSV) == 10


def test_a_record_without_outputs_is_kept_for_the_files_that_came_with_it(folder):
    old = {key: record(folder)[key] for key in ("versions", "platform", "seed", "configuration")}
    (folder / "results/provenance.json").write_text(json.dumps(old), encoding="utf-8")
    shutil.rmtree(folder / ".snakemake")
    snakemake(folder, "birth_death_models_data", *VARIANT)
    document = record(folder)
    assert document["inherited"] == old
    assert document["outputs"][PNG]["settings"] is None
    assert PNG in document["exceptions"]


def test_a_long_runs_table_is_not_replaced_by_a_shorter_ones(folder):
    table = folder / "results/mandjes/table1.csv"
    table.parent.mkdir()
    table.write_text("beta,samples\n1,100000000\n", encoding="utf-8")
    before = contents(folder)
    assert "comes from 100000000 samples" in snakemake(folder, fails=True)
    assert contents(folder) == before
    assert "Nothing to be done" in snakemake(folder, "birth_death")


def test_the_parts_of_an_unfinished_long_run_are_kept(folder):
    def long_run(samples):
        return "--config", f"mandjes={{validation: {{samples: {samples}, jobs: 1000}}}}"

    part = "results/cache/mandjes/validation/scale20_part0.csv"
    snakemake(folder, part, *long_run(10**7))
    assert (folder / part).stat().st_mode & 0o222 == 0
    assert "comes from 10000000 samples" in snakemake(folder, part, *long_run(10**6), fails=True)
    assert "Nothing to be done" in snakemake(folder, part, *long_run(10**7))


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    return tmp_path


def sampling_plan(scale=20):
    parts = [f"results/cache/scale{scale}_part{part}.csv" for part in range(2)]
    pattern = "results/cache/scale{scale}_part{part}.csv"
    rules = [
        Rule("part", "part.py", {"samples": 5}, [], [pattern]),
        Rule("table", "table.py", {}, parts, ["results/table.csv"]),
    ]
    return Plan({"mandjes": {"validation": {"seed": 1}}}, rules)


def land(path, settings, **machine):
    Path(path).write_text("numbers", encoding="utf-8")
    receipts.write(path, {"settings": settings} | receipts.machine() | machine)


def test_a_table_of_other_parts_is_an_exception(empty):
    settings = {"part": {"samples": 5, "wildcards": {"part": ["0", "1"], "scale": ["20"]}}}
    land("results/table.csv", settings)
    for scale, exceptions in ((20, []), (30, ["results/table.csv"])):
        provenance.publish(sampling_plan(scale))
        assert record(empty)["exceptions"] == exceptions


@pytest.mark.parametrize("other", [None, {"part": {"seed": 2}}])
def test_inputs_that_are_unknown_or_disagree_leave_the_origin_unknown(other):
    assert receipts.merged([{"part": {"seed": 1}}, other]) is None


def test_an_output_keeps_the_versions_that_made_it(empty):
    land("results/old.csv", {}, versions={"numpy": "1"})
    os.utime(receipts.place("results/old.csv"), (0, 0))
    land("results/new.csv", {}, versions={"numpy": "2"})
    provenance.publish(sampling_plan())
    document = record(empty)
    assert document["versions"] == {"numpy": "2"}
    assert document["outputs"]["results/old.csv"]["versions"] == {"numpy": "1"}


@pytest.mark.parametrize(
    "released",
    sorted(ROOT.glob("tests/project/released/*/provenance.json")),
    ids=lambda path: path.parent.name,
)
def test_a_released_record_opens_whole(empty, monkeypatch, released):
    stored = json.loads(released.read_bytes())
    shutil.copy(released, "results")
    # As if the files of that release lay here.
    for path in map(Path, stored["outputs"]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.setattr(receipts, "digest", lambda path: stored["outputs"][path]["sha256"])
    provenance.publish(Plan(yaml.safe_load(released.with_name("config.yaml").read_bytes())))
    document = json.loads(receipts.PROVENANCE.read_bytes())
    assert list(document) == list(stored)
    for path, entry in stored["outputs"].items():
        assert receipts.entry(path, document) == entry | {k: stored[k] for k in receipts.MACHINE}
