"""What a run means to make, and which files on disk are not that. See records.py."""

import csv
import json
import platform
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bookkeeping import dependencies, records
from bookkeeping.records import Record

# A tenth of the run on a cluster: from here on, sampling takes too long to discard unasked.
COSTLY_SAMPLES = 10**7
# How a script, a shell command and a `run:` block read the configuration.
READS_CONFIG = re.compile(r"snakemake\.config\b|\bconfig(\[|\.get\()")


@dataclass(frozen=True)
class Step:
    """A job. It runs either a script, or a command: its `shell:` or `run:` block."""

    rule: str
    params: Record = field(default_factory=dict)
    wildcards: dict[str, str] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    script: Path | None = None
    command: str = ""


class Plan:
    """The opening of provenance.json, and the settings and code behind each output."""

    def __init__(self, config: Record, versions: dict[str, str]) -> None:
        self.machine = {
            "versions": versions,
            "platform": f"{platform.system()} {platform.machine()}",
        }
        seed = config["mandjes"]["validation"]["seed"]
        self.header = self.machine | {"seed": seed, "configuration": _plain(config)}

    def follow(self, maker: Callable[[str], Step | None], outputs: list[str]) -> None:
        """Take the rules: `maker` finds the job of a file, and `outputs` have no wildcards."""
        self.maker, self.outputs = maker, outputs
        self.forget()

    def forget(self) -> None:
        self._known: dict[str, Record | None] = {}

    def origin(self, path: str) -> Record | None:
        """The `settings` of each rule behind a file and a digest of their `code`, if it has any."""
        known = self._known
        if path not in known:
            step = self.maker(path)
            known[path] = self._origin(step) if step else None
        return known[path]

    def _origin(self, step: Step) -> Record:
        own = dict(step.params)
        if step.wildcards:
            own["wildcards"] = {key: [value] for key, value in step.wildcards.items()}
        if READS_CONFIG.search(dependencies.code(step.script) if step.script else step.command):
            own["config"] = self.header["configuration"]
        earlier = list(filter(None, map(self.origin, step.inputs)))
        scripts = [Path(path) for path in step.inputs if path.endswith(".py")]
        scripts = [path for path in scripts if not self.origin(str(path))]
        scripts += filter(None, [step.script])
        return {
            "settings": _merged([_plain({step.rule: own}), *(e["settings"] for e in earlier)]),
            "code": dependencies.digest(scripts, step.command, *(e["code"] for e in earlier)),
        }

    def settings(self, path: str) -> Record | None:
        return origin["settings"] if (origin := self.origin(path)) else None

    def unfit_inputs(self, path: str) -> list[str]:
        """The inputs of a file's job that a rule should have made for this run, but has not."""
        files = (file for file in self._inputs(path) if not Path(file).is_fifo())
        return [file for file in files if self.origin(file) and self._departure(file)]

    def _inputs(self, path: str) -> list[str]:
        step = self.maker(path)
        return [file for file in step.inputs if file != str(records.PROVENANCE)] if step else []

    def _departure(self, path: str) -> str | None:
        """How the file differs from one built here with the plan's settings and versions."""
        record = records.receipt(path)
        if not record:
            return "Output was not made in this folder, as in a fresh clone"
        if record["sha256"] != records.digest(path):
            return "Output was edited or replaced since it was made"
        if any(record[key] != value for key, value in self.machine.items()):
            return "Versions of the software have changed"
        return "Params have changed" if record["settings"] != self.settings(path) else None

    def fault(self, path: str) -> str | None:
        """Why the file must be made, whatever its time says."""
        if not Path(path).exists():
            return "Missing output files" if records.is_cited(path) else None
        if path == str(records.PROVENANCE):
            document = records.load(records.PROVENANCE)
            same = all(document.get(key) == value for key, value in self.header.items())
            is_whole = set(document.get("exceptions", [])).isdisjoint(self._inputs(path))
            return None if same and is_whole else "The record is that of another run"
        if departure := self._departure(path):
            return departure
        record = records.receipt(path)
        if record.pop("code", None) != (self.origin(path) or {}).get("code"):
            return "Code has changed"
        if records.is_cited(path) and record != records.published().get(path):
            return "Output does not have its entry in results/provenance.json"
        return None

    def costly_loss(self, path: str) -> str | None:
        """A warning, if the plan would replace a long run's samples with fewer."""
        wanted = _samples(self.settings(path) or {})
        if not wanted or not Path(path).exists():
            return None
        record = records.receipt(path)
        is_ours = record and record["sha256"] == records.digest(path)
        held = _samples(record["settings"]) if is_ours else _samples_in_table(Path(path))
        if held < COSTLY_SAMPLES or held <= wanted:
            return None
        return (
            f"{path} comes from {held} samples, and this run would replace it with {wanted}. Give "
            "the configuration that made it, or another folder with -d. To discard it, add "
            "--forceall."
        )


def _merged(parts: Iterable[Record]) -> Record:
    """Settings by rule, for those that have any. Jobs with equal params pool their wildcards."""
    merged: Record = {}
    for part in parts:
        for rule, settings in part.items():
            if rule in merged and "wildcards" in settings:
                seen, own = merged[rule]["wildcards"], settings["wildcards"]
                if settings | {"wildcards": seen} == merged[rule]:
                    pooled = {key: sorted({*seen[key], *own[key]}) for key in own}
                    merged[rule] = settings | {"wildcards": pooled}
                else:
                    values = (f"{key}={'|'.join(own[key])}" for key in own)
                    merged[f"{rule} {' '.join(values)}"] = settings
            elif settings:
                merged[rule] = settings
    return merged


def _plain(value: Any) -> Any:
    """As JSON holds it, with sorted keys, and infinity as in the configuration file."""
    text = json.dumps(json.loads(json.dumps(value, default=_as_data)), sort_keys=True)
    return json.loads(text, parse_constant=lambda name: name.replace("Infinity", ".inf"))


def _as_data(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    for method in ("tolist", "to_dict"):  # of NumPy and pandas, whose text leaves out entries
        if hasattr(value, method):
            return getattr(value, method)()
    return str(value)


def _samples(settings: Record) -> int:
    counts = (own.get("samples") for own in settings.values())
    return max((count for count in counts if isinstance(count, int)), default=0)


def _samples_in_table(path: Path) -> int:
    """A table that was copied here has no receipt, but says how many samples it has."""
    if path.suffix != ".csv":
        return 0
    with path.open(encoding="utf-8", errors="replace") as file:
        count = next(csv.DictReader(file), {}).get("samples") or ""
    return int(count) if count.isdecimal() else 0
