"""Numbers are read as they were meant, and faults are named."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from snakemake.cli import parse_config
from snakemake.utils import update_config

from bookkeeping import configuration, schema

WORKFLOW = Path(__file__).parents[2] / "workflow"


def problem(override, workflow=WORKFLOW):
    config = yaml.safe_load((workflow / "config.yaml").read_bytes())
    update_config(config, yaml.safe_load(override))
    return schema.problem(configuration.with_numbers(config), workflow / "schemas")


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("1e-3", "0.001"),
        ("1e6", "1000000"),
        ("1.5E+3", "1500"),
        ("1.0e+6", "1000000"),
        ("1_000", "1000"),
        ("-2e0", "-2"),
        (".5", "0.5"),
        (".inf", "Infinity"),
        ("123456789012345678901", "123456789012345678901"),
    ],
)
def test_a_number_is_the_same_however_it_is_written(written, plain):
    in_file = yaml.safe_load(f"paper: {{values: [{written}]}}")
    on_command_line = parse_config([f"paper={{values: [{written}]}}"])
    for config in (in_file, on_command_line):
        read = json.dumps(configuration.with_numbers(config))
        assert read == f'{{"paper": {{"values": [{plain}]}}}}'


@pytest.mark.parametrize("value", ["many", "1e", "1,000", "10^8", "1e-3", "2.5", "nan", "yes", ""])
def test_what_is_no_whole_number_is_refused(value):
    message = problem(f"mandjes:\n validation:\n  samples: {value}")
    assert message.startswith("mandjes.validation.samples: ")
    assert "a whole number" in message


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("a: 1\nb: 010", "line 2: YAML does not read 010"),
        ("a: [1,000]", "line 1: YAML does not read 000"),
        ("a: 1:30", "line 1: YAML does not read 1:30"),
        ("a: {b: 1}\na: {c: 2}", "line 2: a is given twice"),
    ],
)
def test_what_yaml_would_misread_is_refused(tmp_path, text, fault):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    assert fault in configuration.misreading(tmp_path / "mine.yaml")


def test_a_new_figure_needs_no_schema(tmp_path):
    shutil.copytree(WORKFLOW / "schemas", tmp_path / "schemas")
    text = (WORKFLOW / "config.yaml").read_text(encoding="utf-8")
    (tmp_path / "config.yaml").write_text(text + "new: {rate: 1, loads: [1]}\n", encoding="utf-8")
    assert problem("new: {rate: 1e-3, loads: [0.5, 2]}", tmp_path) is None
    assert problem("new: {loads: [1, high]}", tmp_path).startswith("new.loads[1]: 'high' is not")
    assert problem("new: {rat: 1}", tmp_path).startswith("new.rat: unknown key")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-8-sig"])
def test_the_defaults_are_read_as_utf8_or_refused(tmp_path, encoding):
    shutil.copytree(WORKFLOW, tmp_path / "workflow")
    shutil.copy(WORKFLOW.with_name("Snakefile"), tmp_path)
    text = "# café\n" + (WORKFLOW / "config.yaml").read_text(encoding="utf-8")
    (tmp_path / "workflow/config.yaml").write_text(text, encoding=encoding, errors="replace")
    command = [sys.executable, "-m", "snakemake", "--list-rules"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    if encoding == "utf-8-sig":
        assert run.returncode == 0, run.stderr
    else:
        assert run.returncode != 0
        assert "workflow/config.yaml, line 1: this is not UTF-8" in run.stderr
        assert "Traceback" not in run.stderr


def test_a_file_on_the_command_line_is_checked_too(tmp_path):
    (tmp_path / "mine.yaml").write_text("birth_death: {servers: 010}", encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", "-l", "--configfile", tmp_path / "mine.yaml"]
    run = subprocess.run(command, cwd=WORKFLOW.parent, capture_output=True, text=True, check=False)
    assert run.returncode != 0
    assert "mine.yaml, line 1: YAML does not read 010" in run.stderr
