"""What a release offered keeps working, and what it stored still opens.

Each folder of released/ holds a release's surface, and files as that release wrote them.
Nothing there is ever edited.
"""

import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pickled
import surface
from mmloss import bmap, call_log, model, planning, qed
from mmloss.cli._main import main

ROOT = Path(__file__).parents[2]
RELEASES = Path(__file__).with_name("released")
SURFACES = [json.loads(path.read_bytes()) for path in sorted(RELEASES.glob("*/surface.json"))]
every_release = pytest.mark.parametrize("released", SURFACES, ids=range(1, len(SURFACES) + 1))


def broken_calls(before, after):
    """The ways in which a call that fitted the parameters `before` does not fit those `after`."""
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(after)}
    for place, (name, kind, default) in enumerate(before):
        if name not in current:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = current.pop(name)
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        if default not in (surface.REQUIRED, new_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in current.items():
        if default == surface.REQUIRED and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def missing(before, after):
    return sorted(set(before) - set(after))


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a: 0, ["b is gone"]),
        (lambda a, *, b=1: 0, ["b has moved"]),
        (lambda a, c=2, b=1: 0, ["b has moved"]),
        (lambda a, b=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c: 0, ["c is new and required"]),
    ],
)
def test_a_break_is_noticed(changed, faults):
    before = surface.parameters(lambda a, b=1: 0)
    assert list(broken_calls(before, surface.parameters(changed))) == faults


@every_release
def test_names_and_arguments(released):
    current = surface.library()
    assert missing(released["library"], current) == []
    for name, before in released["library"].items():
        after = current[name]
        calls = before.get("parameters", []), after.get("parameters", [])
        assert list(broken_calls(*calls)) == [], name
        for part in ("members", "bases"):
            assert missing(before.get(part, []), after.get(part, [])) == [], name


@every_release
def test_flags(released):
    current = surface.flags()
    for command, flags in released["flags"].items():
        assert missing(flags, current[command]) == [], command


@every_release
def test_json_keys(released):
    for line, keys in released["json"].items():
        assert missing(keys, surface.json_keys(line)) == [], line


@every_release
def test_rule_names(released):
    assert missing(released["rules"]["all"], surface.rules(ROOT)) == []


@every_release
def test_result_files_keep_their_columns_in_order(released):
    current = surface.csv_columns(ROOT)
    for path, columns in released["csv"].items():
        assert current[path][: len(columns)] == columns, path
    provenance = json.loads((ROOT / "results/provenance.json").read_bytes())
    assert missing(released["provenance"]["keys"], provenance) == []


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.toml")), ids=str)
def test_model_files_open_whole(path):
    stored, opened = tomllib.loads(path.read_text("utf-8")), model.read(path)
    for name in ("arrival_rates", "service_rates", "generator"):
        np.testing.assert_allclose(getattr(opened.traffic, name), stored.pop(name), rtol=1e-14)
    if stored.get("waiting_places") == "unlimited":
        stored["waiting_places"] = None
    assert {name: getattr(opened, name) for name in stored} == stored


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.yaml")), ids=str)
def test_configurations_are_accepted(path, tmp_path):
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--quiet", "--directory", tmp_path]
    run = subprocess.run([*command, "--configfile", path], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def lacking(stored, fresh):
    """The attributes of today's record that a stored one lacks, in the records within it too."""
    if type(fresh).__module__.startswith("mmloss") and hasattr(fresh, "__dict__"):
        for name, value in vars(fresh).items():
            if hasattr(stored, name):
                yield from lacking(getattr(stored, name), value)
            else:
                yield f"{type(fresh).__name__}.{name}"


@pytest.fixture(scope="module")
def fresh_records():
    return {type(record): record for record in pickled.of_the_library() + pickled.of_the_planner()}


def test_a_record_of_each_public_class_is_stored(fresh_records):
    classes = [name for name, entry in surface.library().items() if "members" in entry]
    assert [name for name in classes if resolve_name(f"mmloss.{name}") not in fresh_records] == []


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.pickle")), ids=lambda p: p.parent.name)
def test_pickled_records_open_whole_and_work(path, fresh_records):
    stored = {type(record): record for record in pickle.loads(path.read_bytes())}
    for kind, record in stored.items():
        assert list(lacking(record, fresh_records[kind])) == []
    uses = {
        bmap.Delay: lambda delay: delay.tail(0.5),
        qed.LocalControl: lambda control: qed.solve(50, 1, control).delay,
        qed.GlobalControl: lambda control: qed.solve(50, 1, control).delay,
        call_log.Log: lambda log: log.select()[1].times,
        model.Model: lambda system: planning.measures(system)["blocking"],
    }
    for kind, use in uses.items():
        np.testing.assert_allclose(use(stored[kind]), use(fresh_records[kind]), rtol=1e-9)


def test_a_lacking_attribute_is_noticed():
    old, new = bmap.Renewal(bmap.Gamma(1, 2)), bmap.Renewal(bmap.Gamma(1, 2))
    del vars(old.interarrival)["shape"]
    assert list(lacking(old, new)) == ["Gamma.shape"]


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/plan.csv")), ids=lambda p: p.parent.name)
def test_a_plan_keeps_the_columns_of_its_table(path, tmp_path):
    targets = "--holding-time 3min --service-level 80% --within 20s --shrinkage 30%"
    own, table = path.with_name("forecast.csv"), tmp_path / "plan.csv"
    forecast = own if own.exists() else surface.EXAMPLES / "forecast.csv"
    CliRunner().invoke(main, ["plan", str(forecast), *targets.split(), "-o", str(table)])
    stored, written = pd.read_csv(path), pd.read_csv(table)
    pd.testing.assert_frame_equal(written.iloc[:, : stored.shape[1]], stored, rtol=1e-9)
