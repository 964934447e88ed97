"""The public surface of mmloss as plain data, which a release records and later ones must keep.

To record a release, run `python tests/project/surface.py` in its checkout, and store what it
prints as released/N/surface.json.
"""

import csv
import dataclasses
import inspect
import json
import pkgutil
import shlex
import subprocess
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner

import mmloss
from mmloss.cli._main import main

EXAMPLES = Path(__file__).parents[2] / "planner/examples"
CALLS = "--calls 100 --interval 30min --handling-time 3min"
JSON_COMMANDS = (
    "solve examples/bursty_trunks.toml",
    "solve examples/call_centre.toml --within 20s",
    "staff examples/bursty_trunks.toml --blocking 1%",
    "staff examples/call_centre.toml --service-level 80% --within 20s",
    f"erlang {CALLS} --blocking 1%",
    f"erlang {CALLS} --service-level 80% --within 20s --shrinkage 30%",
    f"erlang {CALLS} --patience 2min --agents 12",
    "fit examples/simulated_calls.csv --phases 2",
    "plan examples/simulated_month.csv --blocking 1%",
    "plan examples/forecast.csv --holding-time 3min --service-level 80% --within 20s",
)
REQUIRED = "(required)"


def parameters(function):
    """[name, kind, default] for each argument."""
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def class_members(cls):
    names = {name for base in cls.__mro__[:-1] for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def describe(value):
    if inspect.isclass(value) and issubclass(value, Exception):
        return {"bases": [base.__name__ for base in value.__mro__]}
    if inspect.isclass(value):
        return {"parameters": parameters(value), "members": class_members(value)}
    return {"parameters": parameters(value)} if callable(value) else {}


def library():
    """Each public name, with its arguments, members or base classes."""
    found = {name: describe(getattr(mmloss, name)) for name in mmloss.__all__}
    for package in pkgutil.iter_modules(mmloss.__path__):
        if package.name.startswith("_") or package.name == "cli":
            continue
        module = import_module(f"mmloss.{package.name}")
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{package.name}.{name}"] = describe(value)
            if inspect.isclass(value):
                for member, method in inspect.getmembers(value):
                    in_python = inspect.isfunction(method) or inspect.ismethod(method)
                    if in_python and not member.startswith("_"):
                        found[f"{package.name}.{name}.{member}"] = describe(method)
    return found


def flags():
    return {
        name: sorted(flag for option in command.params for flag in option.opts if flag[0] == "-")
        for name, command in main.commands.items()
    }


def json_keys(line):
    """The keys that a command prints, with nested ones as outer.inner."""
    with chdir(EXAMPLES.parent):
        result = CliRunner().invoke(main, [*shlex.split(line), "--json"], catch_exceptions=False)
    record = json.loads(result.stdout)
    if "intervals" in record:
        record["intervals"] = record["intervals"][0]  # the columns of a plan's table
    nested = [
        f"{key}.{inner}" for key in record if type(record[key]) is dict for inner in record[key]
    ]
    return sorted([*record, *nested])


def rules(root):
    command = [sys.executable, "-m", "snakemake", "--list-rules"]
    listing = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout
    return sorted(line.split()[0] for line in listing.splitlines() if line[:1].isalpha())


def csv_columns(root):
    tables = sorted([*root.glob("results/*.csv"), *root.glob("results/*/*.csv")])
    return {
        path.relative_to(root).as_posix(): next(csv.reader(path.read_text("utf-8").splitlines()))
        for path in tables
        if path.parent.name != "cache"
    }


if __name__ == "__main__":
    here = Path.cwd()
    sections = {
        "library": library(),
        "flags": flags(),
        "json": {line: json_keys(line) for line in JSON_COMMANDS},
        "csv": csv_columns(here),
        "rules": {"all": rules(here)},
        "provenance": {"keys": list(json.loads(Path("results/provenance.json").read_bytes()))},
    }
    # One entry a line, so that the records of two releases can be compared with diff.
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    print("{" + ",\n".join(blocks) + "}")
